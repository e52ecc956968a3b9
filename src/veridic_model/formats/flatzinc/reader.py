"""Reads a FlatZinc file, item by item."""

import hashlib
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Final, final

from veridic_model.formats.flatzinc.builtins import read_builtin
from veridic_model.formats.flatzinc.floats import within_range
from veridic_model.formats.flatzinc.json_form import is_json, json_items
from veridic_model.formats.flatzinc.sets import members_of, set_builtin
from veridic_model.formats.flatzinc.syntax import (
    Annotation,
    FloatRange,
    Parser,
    SetVariable,
    constants_of,
    domain_of,
    is_name,
    items,
    list_of,
    number_of,
    scalar_of,
)
from veridic_model.formats.reals import over_reals, type_objective
from veridic_model.formats.rounding import widen_range
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError, located
from veridic_model.runtime.files import as_bytes
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, Domain, span
from veridic_model.source.expressions import Constants, Expr, Lookup, call, const, member, minus
from veridic_model.source.intervals import EVERYTHING, Interval, between
from veridic_model.source.model import Constraint, Model, Output, Phase
from veridic_model.source.ranges import ENDLESS
from veridic_model.source.relations import Intension
from veridic_model.source.versions import Rules

_SHORT: Final = 64  # entries of an array


@final
class FlatZincDocument:
    def __init__(self) -> None:
        self.item_of: Final[list[int]] = []  # for each constraint
        self.definitions: Final[dict[int, int]] = {}  # by constraint, the variable it defines
        self.texts: list[str] = []  # of the constraints, once a writer has needed them
        self.aliases: Final[dict[str, Expr]] = {}  # variables that only name a value or another


def items_of(path: Path, earlier: bool) -> Iterator[tuple[int, list[str]]]:
    return json_items(path, earlier) if is_json(path) else items(path, earlier)


def read_flatzinc(path: Path, rules: Rules) -> Model:
    reader, digest = _Reader(path, rules), hashlib.sha256()
    for line, tokens in items_of(path, rules.earlier):
        # A token may hold a space, but not a line end.
        digest.update(as_bytes(" ".join(tokens) if rules.earlier else "\n".join([*tokens, ""])))
        try:
            reader.item(line, tokens)
        except InputError as error:
            raise located(error, f"{path}:{line}") from None
    if not reader.solved:
        raise InputError(f"{path}:{max(reader.line, 1)}: the solve item is missing")
    reader.model.digest = digest.hexdigest()
    return reader.model


@final
class _Reader:
    def __init__(self, path: Path, rules: Rules) -> None:
        self.model: Final = Model(str(path), "flatzinc", rules)
        self.document: Final = FlatZincDocument()
        self.model.document = self.document
        self.parser: Final = Parser()
        self._arrays: Final[dict[int, tuple[object, Constants | None]]] = {}  # by identity
        self.solved = False
        self.line = 0
        self._number = -1

    def item(self, line: int, tokens: list[str]) -> None:
        parser = self.parser
        self.line = line
        self._number += 1
        self.model.spend(len(tokens) >> 3)
        parser.begin(tokens)
        if parser.accept("predicate"):
            parser.predicate()
        elif parser.accept("constraint"):
            self._constraint()
        elif parser.accept("solve"):
            self._solve()
        else:
            self._declaration()
        parser.expect(";")

    def _add(self, constraint: Constraint) -> None:
        self.model.add(constraint)
        self.document.item_of.append(self._number)

    def _constraint(self) -> None:
        name = self.parser.take()
        self.parser.expect("(")
        args = self.parser.sequence(")", False, 0)
        label: str | None = None
        for annotation in self.parser.annotations():
            if annotation.name == "mzn_constraint_name" and annotation.args:
                label = _word(annotation.args[0]).strip('"')
            elif annotation.name == "mzn_expression_name" and annotation.args:
                label = label or _word(annotation.args[0]).strip('"')
            elif annotation.name == "defines_var":
                for x in [x for x in annotation.args if isinstance(x, Expr) and x.op == "var"]:
                    self.document.definitions[len(self.model.constraints)] = x.value
        if name == "array_int_element" and len(args) == 3 and (shared := self._shared(args[1])):
            picked = Lookup(minus(self._integer(args[0]), 1), shared)
            fact = Intension(call("eq", picked, self._integer(args[2])))
            self._add(Constraint(name, [fact], self.line, label))
            return
        self.model.spend(sum([len(arg) for arg in args if isinstance(arg, list)]))
        parts = read_builtin(self.model, name, args)
        constraint = Constraint(name, parts, self.line, label)
        if "float" in name:
            constraint = over_reals(self.model, constraint)
        elif self.model.reals and self._has_real(args):
            raise InputError(f"{name} is given a float where it takes an integer")
        self._add(constraint)

    def _shared(self, array: object) -> Constants | None:
        """A long array of constants is read once, however many constraints name it."""
        if not isinstance(array, list) or len(array) <= _SHORT:
            return None
        if id(array) not in self._arrays:
            self.model.spend(len(array))
            fixed = all(isinstance(x, Expr) and x.op == "const" for x in array)
            self._arrays[id(array)] = (array, Constants(constants_of(array)) if fixed else None)
        return self._arrays[id(array)][1]

    def _integer(self, value: object) -> Expr:
        if self._has_real(value):
            raise InputError("a float is given where an integer belongs")
        return scalar_of(value)

    def _has_real(self, value: object) -> bool:
        if isinstance(value, list):
            return any(self._has_real(item) for item in value)
        return isinstance(value, Expr) and value.op == "var" and value.value in self.model.reals

    def _declaration(self) -> None:
        parser, size = self.parser, -1
        if parser.accept("array"):
            parser.expect("[")
            indexes = domain_of(parser.value(False, 0))
            size = indexes.size
            if size and (indexes.lo != 1 or indexes.has_holes):
                raise AmbiguityError("FlatZinc arrays start at 1, and have no holes")
            parser.expect("]")
            parser.expect("of")
        variable, is_set = parser.accept("var"), parser.accept("set")
        if is_set:
            parser.expect("of")
        boolean = parser.accept("bool")
        domain: Domain | None = BOOLEAN if boolean else None
        floats = parser.accept("float")
        allowed: FloatRange | None = None
        if not boolean and not floats and not parser.accept("int"):
            stated = parser.value(False, 0)
            if isinstance(stated, FloatRange):
                floats, allowed = True, stated
            else:
                domain = domain_of(stated)
        if floats and is_set:
            raise UnsupportedError("a set of floats is not supported")
        parser.expect(":")
        name = parser.take()
        if name in parser.names or not is_name(name):
            raise InputError(f"{name[:30]!r} is declared twice, or is not a name")
        annotations = parser.annotations()
        if parser.accept("="):
            value = parser.value(False, 0)
            values = [value] if size < 0 else list_of(value)
            if size >= 0 and len(values) != size:
                raise InputError(f"{name} has {len(values)} elements, not {size}")
            for one in values:
                if floats:
                    self._confine_float(name, number_of(one), allowed)
                else:
                    self._confine(name, one, domain, is_set)
            if variable and isinstance(value, Expr):
                self.document.aliases[name] = value
        elif not variable:
            raise InputError(f"the parameter {name} has no value")
        else:
            self.model.spend(max(size, 0))
            names = [name] if size < 0 else [f"{name}[{i + 1}]" for i in range(size)]
            within = EVERYTHING if allowed is None else between(allowed.lo, allowed.hi)
            values = [
                self._float(one, within) if floats else self._fresh(one, domain, is_set)
                for one in names
            ]
        parser.names[name] = values[0] if size < 0 else values
        for annotation in annotations:
            if annotation.name in ("output_var", "output_array"):
                shown: list[object] = [number_of(x) for x in values] if floats else values
                self._output(name, shown, boolean, is_set, annotation)
                self.model.outputs[-1].real = floats

    def _float(self, name: str, within: Interval) -> Expr:
        x = self.model.declare_real(name, within)
        widen_range(self.model, x.value)
        return x

    def _confine_float(self, name: str, x: Expr, allowed: FloatRange | None) -> None:
        if allowed is not None:
            inside = Constraint("domain", [Intension(within_range(x, allowed))], self.line, name)
            self._add(over_reals(self.model, inside))

    def _fresh(self, name: str, domain: Domain | None, is_set: bool) -> object:
        tick(4)
        if domain is None:
            if is_set:
                raise UnsupportedError(f"the set variable {name} needs a finite universe")
            return self.model.declare(name, ENDLESS)
        if not is_set:
            return self.model.declare(name, domain)
        self.model.spend(domain.size)
        return SetVariable(
            {v: self.model.declare(f"{name}{{{v}}}", BOOLEAN) for v in domain.values()}
        )

    def _confine(self, name: str, value: object, domain: Domain | None, is_set: bool) -> None:
        """The declared domain also binds a variable that is only another name for `value`."""
        if is_set:
            if not isinstance(value, Domain | SetVariable):
                raise InputError(f"{name} must hold sets")
            if domain is None:
                return
            fact = set_builtin(self.model, "set_subset", [value, domain])
        else:
            x = self._integer(value)
            if domain is None or (x.op == "const" and domain.contains(x.value)):
                return
            if x.op == "var" and domain is BOOLEAN and self.model.domains[x.value] is BOOLEAN:
                return
            fact = member(x, domain)
        self._add(Constraint("domain", [Intension(fact)], self.line, name))

    def _output(
        self, name: str, values: list[object], boolean: bool, is_set: bool, annotation: Annotation
    ) -> None:
        shape = list_of(annotation.args[0]) if annotation.args else []
        ranges = [one if isinstance(one, Domain) else span(1, 0) for one in shape]
        if not ranges and len(values) != 1:
            raise InputError(f"the array {name} needs output_array with its index sets")
        if ranges and prod([one.size for one in ranges]) != len(values):
            raise AmbiguityError(f"the index sets of output_array do not fit the size of {name}")
        if not is_set:
            self.model.outputs.append(Output(name, [scalar_of(x) for x in values], boolean, ranges))
            return
        sets = [members_of(self.model, value) for value in values]
        output = Output(name, [x for one in sets for x in one.values()], False, ranges)
        output.universes = [list(one) for one in sets]
        self.model.outputs.append(output)

    def _solve(self) -> None:
        if self.solved:
            raise InputError("there is a second solve item")
        self.solved = True
        for annotation in self.parser.annotations():
            self._search(annotation)
        goal = self.parser.take()
        if goal in ("minimize", "maximize"):
            self.model.objective = number_of(self.parser.value(False, 0))
            self.model.objective_line, self.model.maximise = self.line, goal == "maximize"
            type_objective(self.model)
        elif goal != "satisfy":
            raise InputError(f"expected satisfy, minimize or maximize, found {goal[:30]!r}")

    def _search(self, annotation: object) -> None:
        """Annotations are advice, and the specification lets a solver pass over unknown ones."""
        if not isinstance(annotation, Annotation) or not annotation.args:
            return
        name, args = annotation.name, annotation.args
        if name in ("seq_search", "warm_start_array"):
            for inner in list_of(args[0]):
                self._search(inner)
        elif name in ("int_search", "bool_search", "set_search") and len(args) >= 3:
            variables = [
                x.value for x in _leaves(args[0]) if x.op == "var" and not self._has_real(x)
            ]
            value_choice = _word(args[2])
            if name == "set_search":
                value_choice = "indomain_min" if "outdomain" in value_choice else "indomain_max"
            self.model.phases.append(Phase(variables, _word(args[1]), value_choice))
        elif name == "warm_start" and len(args) == 2:
            for x, value in zip(_leaves(args[0]), _leaves(args[1]), strict=False):
                if x.op == "var" and value.op == "const" and not self._has_real(x):
                    self.model.hints.setdefault(x.value, value.value)


def _word(value: object) -> str:
    return value.name if isinstance(value, Annotation) else ""


def _leaves(array: object) -> list[Expr]:
    found: list[Expr] = []
    for value in list_of(array):
        if isinstance(value, SetVariable):
            found.extend(value.members.values())
        else:
            found.append(value if isinstance(value, Expr) else const(0))
    return found
