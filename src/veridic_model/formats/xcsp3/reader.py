"""Reads an XCSP3 instance: its sections, blocks, groups, slides and objective."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Final, final

from veridic_model.formats.reals import over_reals, type_objective
from veridic_model.formats.xcsp3 import marks
from veridic_model.formats.xcsp3.constraints import READERS, matching, nonempty, reified
from veridic_model.formats.xcsp3.nodes import Node, parse_xml
from veridic_model.formats.xcsp3.scope import Scope
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError, located
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY, of_values
from veridic_model.source.expressions import Expr, call, const, times
from veridic_model.source.model import Constraint, Model, Phase, parse_integer
from veridic_model.source.ranges import INFINITY, range_of
from veridic_model.source.versions import Rules

_AGGREGATES: Final = {
    "sum": "add",
    "product": "mul",
    "minimum": "min",
    "maximum": "max",
    "nValues": "nvalues",
}


@final
class Xcsp3Document:
    def __init__(self, root: Node, scope: Scope) -> None:
        self.root: Final = root
        self.scope: Final = scope
        self.constraints: Final[list[Node]] = []  # with groups and slides unrolled


def read_xcsp3(path: Path, rules: Rules) -> Model:
    reader = _Reader(Model(str(path), "xcsp3", rules), parse_xml(path, rules.earlier))
    try:
        reader.read()
    except InputError as error:
        raise located(error, f"{path}:{reader.at.line}: <{reader.at.tag}>") from None
    return reader.model


def _digest(node: Node, update: Callable[[bytes], None]) -> None:
    attributes = "".join([f"{key}\0{node.attributes[key]}\0" for key in sorted(node.attributes)])
    update(f"\1{node.tag}\0{attributes}{node.content}".encode())
    tick(8)
    for child in node.children:
        _digest(child, update)
    update(b"\2")


@final
class _Reader:
    def __init__(self, model: Model, root: Node) -> None:
        self.model: Final = model
        self.scope: Final = Scope(self.model)
        self.document: Final = Xcsp3Document(root, self.scope)
        self.at = root

    def read(self) -> None:
        root, digest = self.document.root, hashlib.sha256()
        if root.tag != "instance":
            raise InputError("the root element must be <instance>")
        _digest(root, digest.update)
        self.model.digest, self.model.document = digest.hexdigest(), self.document
        root.choice("format", ["XCSP3"])
        optimises = root.choice("type", ["CSP", "COP"]) == "COP"
        root.finish(False)
        variables, constraints = root.one("variables"), root.find("constraints")
        objectives, annotations = root.find("objectives"), root.find("annotations")
        if optimises != (objectives is not None):
            raise InputError('an instance has <objectives> exactly if its type is "COP"')
        for node in root.children:
            self.at = node
            if not self.at.used:
                raise UnsupportedError("this section is not supported")
            self.at.finish(False)
        for node in variables.children:
            self.at = node
            if self.at.tag not in ("var", "array"):
                raise UnsupportedError("this declaration is not supported")
            first = len(self.model.names)
            self.scope.declare(self.at)
            marks.on_variables(self.model, node, first)
            self.at.finish()
        if len({self.model.name(i) for i in range(len(self.model.names))}) < len(self.model.names):
            raise InputError("two variables have one name")
        if constraints is not None:
            self._block(constraints)
        if objectives is not None:
            self._objective(objectives)
        if annotations is not None:
            self._annotations(annotations)
        self.model.misread = self.scope.guards.misreadings()
        marks.require_distinct_names(self.model)

    def _block(self, block: Node) -> None:
        for node in block.children:
            self.at = node
            if node.tag == "block":
                node.finish(False)
                self._block(node)
            elif node.tag == "group":
                self._group(node)
            elif node.tag == "slide":
                self._slide(node)
            else:
                self._constraint(node, node.attributes.get("id"), node)

    def _constraint(self, node: Node, name: str | None, holder: Node) -> None:
        self.at = node
        if node.tag not in READERS:
            raise UnsupportedError("this constraint is not supported")
        self.scope.origin = len(self.model.constraints)
        parts = reified(self.scope, node, READERS[node.tag](self.scope, node))
        constraint = Constraint(node.tag, parts, node.line, name)
        if self.model.is_real or self.scope.has_rounded:
            constraint = over_reals(self.model, constraint)
        node.finish()
        for part in constraint.parts:
            self.scope.symbols.check(part)
        constraint.note = node.attributes.get("note", holder.attributes.get("note", ""))
        self.model.add(constraint)
        self.document.constraints.append(node)

    def _template(self, holder: Node, others: str) -> tuple[Node, int, bool]:
        """The template, its number of numbered parameters, and whether it has `%...`."""
        templates = [child for child in holder.children if child.tag != others]
        if len(templates) != 1:
            raise InputError("exactly one constraint template is needed")
        names = templates[0].parameters()
        count = max([int(name) + 1 for name in names if name != "..."], default=0)
        return templates[0], count, "..." in names

    def _member(self, holder: Node, template: Node, index: int) -> None:
        name = holder.attributes.get("id")
        self._constraint(template, None if name is None else f"{name}[{index}]", holder)

    def _group(self, group: Node) -> None:
        template, count, open_ended = self._template(group, "args")
        group.finish(False)
        for index, args in enumerate(group.all("args")):
            self.at = args
            given = self.scope.expanded(args.text())
            args.finish()
            if len(given) < count or (len(given) > count and not open_ended):
                raise InputError(f"{len(given)} arguments for {count} parameters")
            self._member(group, template.bound(given, given[count:], args.line), index)

    def _slide(self, slide: Node) -> None:
        template, count, open_ended = self._template(slide, "list")
        if open_ended:
            raise AmbiguityError("%... has no meaning in a slide")
        circular, holders = slide.flag("circular", False), slide.all("list")
        lists = [self.scope.expanded(holder.text()) for holder in holders]
        offsets = [parse_integer(holder.get("offset", "1")) for holder in holders]
        width = str(count) if len(holders) == 1 else "1"
        widths = [parse_integer(holder.get("collect", width)) for holder in holders]
        for node in [slide, *holders]:
            node.finish(node is not slide)
        if not lists or sum(widths) != count or min(offsets + widths) < 1:
            raise InputError("the lists do not supply the template's parameters")
        reach = [len(xs) - (1 if circular else widths[k]) for k, xs in enumerate(lists)]
        for index in range(min([reach[k] // offsets[k] + 1 for k in range(len(lists))])):
            window = [
                xs[(index * offsets[k] + i) % len(xs)]
                for k, xs in enumerate(lists)
                for i in range(widths[k])
            ]
            self._member(slide, template.bound(window, [], template.line), index)

    def _objective(self, objectives: Node) -> None:
        self.at = objectives
        if len(objectives.children) != 1:
            raise UnsupportedError("exactly one objective is supported")
        self.at = node = objectives.children[0]
        if node.tag not in ("minimize", "maximize"):
            raise UnsupportedError("this objective is not supported")
        self.scope.origin = -1
        kind = node.choice("type", ["expression", "lex", *_AGGREGATES])
        if kind == "expression":
            self.model.objective = self.scope.expression(node.text())
        else:
            xs, coeffs = nonempty(self.scope, node.or_self("list")), node.find("coeffs")
            if coeffs is not None:
                xs = [
                    call("mul", c, xs[i])
                    for i, c in enumerate(matching(self.scope, coeffs, len(xs)))
                ]
            excepted = node.find("except") if kind == "nValues" else None
            spared = EMPTY if excepted is None else of_values(self.scope.integers(excepted, xs))
            self.model.objective = (
                self._ranked(xs) if kind == "lex" else Expr(_AGGREGATES[kind], xs, 0, spared)
            )
        self.model.objective_scale = marks.scale_of(node)
        node.finish()
        self.scope.symbols.require_numbers([self.model.objective])
        self.model.objective_line, self.model.maximise = node.line, node.tag == "maximize"
        if self.model.is_real or self.scope.has_rounded:
            type_objective(self.model)

    def _ranked(self, xs: list[Expr]) -> Expr:
        """A lexicographic objective as one number, each level a digit in a mixed radix."""
        terms: list[Expr] = []
        weight = 1
        for x in reversed(xs):
            terms.append(call("mul", const(weight), x))
            self.model.levels.insert(0, (weight, x))
            lo, hi = range_of(x, self.model.domains, {})
            # No weight is great enough to put a level above one that has no end.
            endless = max(-lo, hi) >= INFINITY and len(terms) < len(xs)
            if hi - lo >= INFINITY or (endless and not self.model.rules.earlier):
                raise UnsupportedError("a lexicographic objective needs bounded integers")
            if endless:
                self.model.misread_objective = "it ranked a level above an unbounded one"
            weight = times(weight, max(hi - lo, 0) + 1)
        return Expr("add", terms)

    def _annotations(self, annotations: Node) -> None:
        for node in annotations.children:
            self.at = node
            if node.tag != "decision":  # advice, which changes no answer
                place = f"{self.model.path}:{node.line}"
                self.model.remarks.append(f"{place}: the annotation <{node.tag}> is ignored")
                continue
            variables = [x.value for x in self.scope.items(self.at) if x.op == "var"]
            variables = [x for x in variables if x not in self.model.reals]
            self.at.finish()
            self.model.phases.append(Phase(variables, "dom_w_deg", "indomain_min"))
