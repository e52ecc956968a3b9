"""Reads an SMT-LIB script that asks one question."""

import hashlib
from pathlib import Path
from typing import Final, final

from veridic_model.formats.reals import type_objective
from veridic_model.formats.smtlib.operators import OPERATORS, SORTS, Operators, Term, constant_named
from veridic_model.formats.smtlib.syntax import commands, list_of, symbol_of
from veridic_model.runtime.errors import InputError, UnsupportedError, located
from veridic_model.runtime.files import as_bytes, read_text
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model, Output
from veridic_model.source.versions import Rules

LOGICS: Final = (
    "QF_IDL",
    "QF_LIA",
    "QF_NIA",
    "QF_RDL",
    "QF_LRA",
    "QF_NRA",
    "QF_NRAT",
    "QF_LIRA",
    "QF_NIRA",
    "ALL",
)
_REQUESTS: Final = (
    "get-model",
    "get-objectives",
    "get-value",
    "get-info",
    "get-option",
    "get-assignment",
    "get-proof",
    "get-unsat-core",
    "get-assertions",
    "echo",
)


@final
class _Macro:
    def __init__(self, parameters: list[tuple[str, str]], sort: str, body: object) -> None:
        self.parameters: Final = parameters
        self.sort: Final = sort
        self.body: Final = body


@final
class SmtDocument:
    def __init__(self) -> None:
        self.commands: Final[list[str]] = []
        self.asserted: Final[dict[int, int]] = {}  # by constraint, its command
        self.goal = 0  # the objective's command


def read_smtlib(path: Path, rules: Rules) -> Model:
    reader, line = _Reader(Model(str(path), "smtlib", rules)), 1
    for line, tree, text in commands(str(path), read_text(path, rules.earlier)):
        try:
            reader.command(line, tree, text)
        except InputError as error:
            raise located(error, f"{path}:{line}") from None
    if not reader.asked:
        raise InputError(f"{path}:{line}: the command check-sat is missing")
    model = reader.model
    model.digest = hashlib.sha256(as_bytes("\n".join(reader.document.commands))).hexdigest()
    return model


def _sort(item: object) -> str:
    if not isinstance(item, str) or item not in SORTS:
        raise UnsupportedError(f"the sort {str(item)[:40]} is not supported")
    return item


def _as_sort(term: Term, sort: str) -> Term:
    if term.sort != sort and (term.sort, sort) != ("Int", "Real"):
        raise InputError(f"expected a term of the sort {sort}, not {term.sort}")
    return Term(term.expr, sort, term.size)


@final
class _Reader:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.document: Final = SmtDocument()
        model.document = self.document
        self.asked = False
        self._ended = False
        self._operators: Final = Operators(model)
        self._constants: Final[dict[str, Term]] = {}
        self._macros: Final[dict[str, _Macro]] = {}
        self._deepest: Final = limit("nesting")
        self._label: str | None = None

    def command(self, line: int, tree: list[object], text: str) -> None:
        self.document.commands.append(text)
        self._operators.line, name = line, symbol_of(tree[0] if tree else "0")
        if self._ended:
            raise InputError("a command follows exit")
        if name == "exit":
            self._ended = True
        elif name in _REQUESTS:
            if name not in ("get-model", "get-objectives"):
                self.model.remarks.append(f"{self.model.path}:{line}: {name} is not answered")
        elif name in ("set-info", "set-option"):  # these change no meaning, but must hide nothing
            if not 2 <= len(tree) <= 3 or not str(tree[1]).startswith(":"):
                raise InputError(f"{name} takes a keyword and at most one value")
        elif self.asked:
            raise UnsupportedError(f"{name} after check-sat is not supported")
        else:
            self._statement(name, tree)

    def _statement(self, name: str, tree: list[object]) -> None:
        if name == "check-sat":
            list_of(tree, 1)
            self.asked = True
        elif name == "set-logic":
            if (logic := symbol_of(list_of(tree, 2)[1])) not in LOGICS:
                raise UnsupportedError(f"the logic {logic[:30]} is not supported")
        elif name in ("declare-fun", "declare-const"):
            if list_of(tree, 4 if name == "declare-fun" else 3)[2:-1] not in ([], [[]]):
                raise UnsupportedError("uninterpreted functions are not supported")
            own = self._new(tree[1])
            term = self._constants[own] = self._operators.declare(own, _sort(tree[-1]))
            self.model.outputs.append(Output(own, [term.expr], term.sort == "Bool", []))
            self.model.outputs[-1].real = term.sort == "Real"
        elif name in ("define-fun", "define-const"):
            self._define(
                list_of(tree, 5) if name == "define-fun" else [*list_of(tree, 4)[:2], [], *tree[2:]]
            )
        elif name == "assert":
            fact = _as_sort(self._term(list_of(tree, 2)[1], {}, 0), "Bool")
            self.document.asserted[len(self.model.constraints)] = len(self.document.commands) - 1
            self._operators.state("assertion", _conjuncts(fact.expr), self._label)
            self._label = None
        elif name in ("minimize", "maximize") and not self.model.rules.earlier:
            self._optimise(name, list_of(tree, 2)[1])
        else:
            raise UnsupportedError(f"the command {name[:30]} is not supported")

    def _optimise(self, sense: str, goal: object) -> None:
        model = self.model
        if model.objective is not None:
            raise UnsupportedError("a second objective is not supported")
        model.objective = _as_sort(self._term(goal, {}, 1), "Real").expr
        model.objective_line, model.maximise = self._operators.line, sense == "maximize"
        self.document.goal = len(self.document.commands) - 1
        type_objective(model)

    def _new(self, item: object) -> str:
        name = symbol_of(item)
        if name in self._constants or name in self._macros or name in ("true", "false"):
            raise InputError(f"{name[:30]!r} is declared twice")
        return name

    def _define(self, tree: list[object]) -> None:
        name, sort = self._new(tree[1]), _sort(tree[3])
        parameters = [
            (symbol_of(list_of(one, 2)[0]), _sort(list_of(one, 2)[1])) for one in list_of(tree[2])
        ]
        if len(dict(parameters)) < len(parameters) or (parameters and _mentions(tree[4], name)):
            raise InputError(f"{name[:30]!r} repeats a parameter, or mentions itself")
        if parameters:
            self._macros[name] = _Macro(parameters, sort, tree[4])
        else:
            self._constants[name] = self._operators.shared(
                _as_sort(self._term(tree[4], {}, 0), sort)
            )

    def _term(self, item: object, bound: dict[str, Term], depth: int) -> Term:
        """A chain of lets, which may be very long, takes no depth."""
        if depth > self._deepest:
            raise exceeded("nesting", "the depth of a term")
        hidden: list[tuple[str, Term | None]] = []
        while isinstance(item, list) and item and item[0] == "let":
            pairs = [list_of(pair, 2) for pair in list_of(list_of(item, 3)[1])]
            new = {
                symbol_of(name): self._operators.shared(self._term(x, bound, depth + 1))
                for name, x in pairs
            }
            if len(new) < len(pairs):
                raise InputError("a let binds one name twice")
            hidden += [(name, bound.get(name)) for name in new]
            bound.update(new)
            item = item[2]
        found = (
            self._application(item, bound, depth)
            if isinstance(item, list)
            else self._word(str(item), bound)
        )
        for name, old in reversed(hidden):
            if old is None:
                del bound[name]
            else:
                bound[name] = old
        return found

    def _word(self, word: str, bound: dict[str, Term]) -> Term:
        name = word.strip("|")
        found = None if word[0].isdigit() else bound.get(name) or self._constants.get(name)
        found = found or constant_named(word)
        if found is None:
            raise InputError(f"unknown symbol {word[:30]!r}")
        self.model.spend(found.size)
        return found

    def _application(self, tree: list[object], bound: dict[str, Term], depth: int) -> Term:
        if not tree or not isinstance(tree[0], str):
            raise UnsupportedError("an indexed or qualified operator is not supported")
        name = symbol_of(tree[0])
        if name == "!":
            return self._annotated(tree, bound, depth)
        if name not in OPERATORS and name not in self._macros:
            raise UnsupportedError(f"the operator {name[:30]!r} is not supported")
        xs = [self._term(x, bound, depth + 1) for x in tree[1:]]
        macro = self._macros.get(name)
        if macro is None:
            return self._operators.applied(name, xs)
        if len(xs) != len(macro.parameters):
            raise InputError(f"{name} takes {len(macro.parameters)} operands")
        given = {
            own: self._operators.shared(_as_sort(xs[k], sort))
            for k, (own, sort) in enumerate(macro.parameters)
        }
        return _as_sort(self._term(macro.body, given, depth + 1), macro.sort)

    def _annotated(self, tree: list[object], bound: dict[str, Term], depth: int) -> Term:
        if len(tree) != 4 or tree[2] != ":named":
            raise UnsupportedError("an annotation other than :named is not supported")
        term = self._operators.shared(self._term(tree[1], bound, depth + 1))
        name = self._new(tree[3])
        self._constants[name], self._label = term, name if depth == 0 else self._label
        return term


def _mentions(tree: object, name: str) -> bool:
    pending = [tree]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            if item and item[0] in (name, f"|{name}|"):
                return True
            pending.extend(item)
    return False


def _conjuncts(fact: Expr) -> list[Expr]:
    found, pending = list[Expr](), [fact]
    while pending:
        one = pending.pop()
        if one.op == "and":
            pending.extend(reversed(one.args))
        else:
            found.append(one)
    return found
