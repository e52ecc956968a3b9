"""Variables, constraints and an objective, and their text in XCSP3."""

import builtins
import copy
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm
from pathlib import Path
from typing import Any, NamedTuple, cast

from lxml import etree

from veridic.modelling.collections import aligned, members, positions
from veridic.modelling.expressions import (
    Expression,
    Number,
    Operand,
    as_expression,
    exactly,
    expect_truth,
    floored,
    integer,
    over,
    range_of,
    spelled,
)
from veridic.modelling.intervals import Interval, apart, as_intervals
from veridic.modelling.piecewise import piecewise
from veridic.modelling.routes import Routes
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.source.intervals import between

_NAME = re.compile(r"[^\W\d]\w*")
Shape = int | Sequence[int]


def _element(tag: str, attributes: Mapping[str, str | None], text: str = "") -> etree._Element:
    given = {name: value for name, value in attributes.items() if value is not None}
    try:
        element = etree.Element(tag, given)
    except ValueError:
        raise InputError(
            f"XML cannot hold the name {given.get('note', given.get('id'))!r}"
        ) from None
    element.text = f" {text} " if text else None
    return element


def _marks(**marks: object) -> str | None:
    """The classes that `veridic_model.formats.xcsp3.marks` reads."""
    words = [f"veridic-{k}" + f"-{v}" * (v is not True) for k, v in marks.items() if v is not None]
    return " ".join(words) or None


def _range(lo: int | None, hi: int | None) -> str:
    first = "-infinity" if lo is None else integer(lo)
    return f"{first}..{'+infinity' if hi is None else integer(hi)}"


class _Declared(NamedTuple):
    domain: str
    size: str = ""  # of an array
    label: str | None = None  # if its id is not its name
    broken: str | None = None  # the soft constraint whose breach it is
    hint: int | None = None
    real: bool = False

    def element(self, identifier: str) -> etree._Element:
        named, kind = self.label is not None or None, "real" if self.real else None
        marks = _marks(named=named, broken=self.broken and True, hint=self.hint)
        attributes = {"id": identifier, "size": self.size or None, "type": kind, "class": marks}
        attributes["note"] = self.broken or self.label
        return _element("array" if self.size else "var", attributes, self.domain)


class _Posted(NamedTuple):
    tag: str
    name: str | None
    zero_ignored: str | None
    children: dict[str, str | list[str]]

    def element(self) -> etree._Element:
        element = _element(self.tag, {"id": self.name, "zeroIgnored": self.zero_ignored})
        for tag, texts in self.children.items():
            element.extend(
                [_element(tag, {}, x) for x in ([texts] if isinstance(texts, str) else texts)]
            )
        return element


class Model:
    """Each method that adds a constraint takes a `name`, which cores and audits show."""

    def __init__(self) -> None:
        self._variables: dict[str, _Declared] = {}
        self._names: set[str] = set()  # of variables and arrays
        self._constraints: list[_Posted] = []
        self._levels: list[Expression] = []
        self._maximise = False
        self._losses: list[Expression] = []
        self._family = object()

    def __copy__(self) -> "Model":
        """A model that shares the variables so far, and can take further constraints."""
        other = Model()
        vars(other).update({name: copy.copy(part) for name, part in vars(self).items()})
        other._family = self._family
        return other

    def _declare(self, domain: str, name: str | None, shape: Sequence[builtins.int] = ()) -> Any:
        if name is not None and (not isinstance(name, str) or not name or name in self._names):
            raise InputError(f"the name {name!r} is taken, or is no text")
        identifier = name or ""
        if not _NAME.fullmatch(identifier) or identifier in self._variables:
            identifier = f"v{len(self._variables)}"
            while identifier in self._names or identifier in self._variables:
                identifier += "_"
        label = None if name in (None, identifier) else name
        _element("var", {"note": label})
        real = domain[:1] in ("[", "]")
        ends = [] if real else re.findall(r"-?[0-9]+|infinity", domain)
        boolean = not real and set(ends) <= {"0", "1"}
        numbers = [builtins.int(end) for end in ends if end != "infinity"] or [0]
        within = between(
            None if "-infinity" in domain else min(numbers),
            None if "+infinity" in domain else max(numbers),
        )

        def cells(place: str, sizes: Sequence[builtins.int]) -> Any:
            if sizes:
                return [cells(f"{place}[{i}]", sizes[1:]) for i in range(sizes[0])]
            variable = Expression(identifier + place, (), self._family)
            variable._boolean, variable._label = boolean, (name or identifier) + place
            variable._real, variable._range = real, within
            if place and variable._label in self._names:
                raise InputError(f"the name {variable._label!r} is taken")
            self._names.add(variable._label)
            return variable

        found = cells("", shape)
        if all(shape):
            self._variables[identifier] = _Declared(
                domain, "".join(f"[{n}]" for n in shape), label, real=real
            )
        self._names.add(name or identifier)
        return found

    def _text(self, *operands: Operand) -> str:
        joined = Expression("", operands, self._family)
        return " ".join(str(operand) for operand in joined._operands)

    def _post(
        self, tag: str, name: str | None, zero: str | None = None, /, **children: str | list[str]
    ) -> None:
        _element(tag, {"id": name})  # which refuses a name that XML cannot hold
        self._constraints.append(_Posted(tag, name, zero, children))

    def int(
        self,
        lo: builtins.int | None = None,
        hi: builtins.int | None = None,
        name: str | None = None,
    ) -> Expression:
        """A side that is None is unbounded."""
        variable: Expression = self._declare(_range(lo, hi), name)
        return variable

    def real(
        self, lo: Number | None = None, hi: Number | None = None, name: str | None = None
    ) -> Expression:
        first = "]-infinity" if lo is None else f"[{spelled(lo)}"
        last = "+infinity[" if hi is None else f"{spelled(hi)}]"
        variable: Expression = self._declare(f"{first},{last}", name)
        return variable

    def bool(self, name: str | None = None) -> Expression:
        return self.int(0, 1, name)

    def int_from(self, values: Iterable[builtins.int], name: str | None = None) -> Expression:
        if isinstance(values, Mapping):
            raise InputError("give the dict's keys() or its values()")
        variable: Expression = self._declare(
            " ".join(map(str, sorted(set(map(integer, members(values)))))), name
        )
        return variable

    def ints(
        self,
        shape: Shape,
        lo: builtins.int | None = None,
        hi: builtins.int | None = None,
        name: str | None = None,
    ) -> list[Any]:
        """Nested lists of variables, named like `name[2][0]`."""
        sizes = [integer(n) for n in (shape if isinstance(shape, Sequence) else [shape])]
        if not sizes or min(sizes) < 0:
            raise InputError(f"{shape!r} is not a shape")
        return list(self._declare(_range(lo, hi), name, sizes))

    def bools(self, shape: Shape, name: str | None = None) -> list[Any]:
        return self.ints(shape, 0, 1, name)

    def interval(self, start: Operand, length: Operand, present: Operand | None = None) -> Interval:
        """A task for `no_overlap`, `no_overlap_2d` and `cumulative`, which ignore it if absent."""
        flag = None if present is None else as_expression(present)
        if flag is not None and not flag._boolean:
            raise InputError(f"'present' must be true or false, not {flag}")
        return Interval(as_expression(start), as_expression(length), flag)

    def routes(
        self, places: builtins.int, vehicles: builtins.int, name: str | None = None
    ) -> Routes:
        """Up to so many vehicles leave place 0, visit each other place once, and return."""
        return Routes(self, integer(places), integer(vehicles), name)

    def add(
        self,
        constraint: Operand | Iterable[Any],
        name: str | None = None,
        *,
        soft: builtins.int | Fraction | Decimal | None = None,
    ) -> None:
        """Each of a list or a dict is a constraint. Breaking a `soft` one costs that weight."""
        if isinstance(constraint, Iterable) and not isinstance(constraint, str):
            keyed = constraint.items() if isinstance(constraint, Mapping) else None
            for key, member in keyed or enumerate(members(constraint)):
                self.add(member, name and f"{name}[{key}]", soft=soft)
            return
        fact = as_expression(cast(Operand, constraint))
        expect_truth("a constraint", fact)
        if soft is None:
            self._post("intension", name, function=self._text(fact))
            return
        if isinstance(soft, Expression) or as_expression(soft)._head.startswith("-"):
            raise InputError("the weight of a soft constraint must be a number, and not negative")
        flag = self.bool()
        self._post(
            "intension",
            name,
            function=self._text(Expression("iff", [flag, Expression("not", [fact])])),
        )
        self._variables[flag._head] = _Declared("0..1", broken=name or self._spelled(fact))
        self._losses.append(flag * soft)

    def _spelled(self, x: Expression) -> str:
        labels = {variable._head: variable._label for variable in x._variables()}
        return re.sub(r"[^(),]+", lambda word: labels.get(word[0], word[0]), str(x))[:200]

    def minimize(self, objective: Operand | Sequence[Operand]) -> None:
        """A list is lexicographic: the first matters most."""
        self._aim(objective, False)

    def maximize(self, objective: Operand | Sequence[Operand]) -> None:
        self._aim(objective, True)

    def _aim(self, objective: Operand | Sequence[Operand], maximise: builtins.bool) -> None:
        levels = [
            as_expression(x)
            for x in (objective if isinstance(objective, Sequence) else [objective])
        ]
        Expression("add", levels, self._family)  # refuses another model's variables
        self._levels, self._maximise = levels, maximise

    def _objective(self) -> list[etree._Element]:
        levels, tag = self._levels.copy(), "maximize" if self._maximise else "minimize"
        if self._losses:
            loss = Expression("add", self._losses)
            levels[:1] = [
                loss if not levels else levels[0] - loss if self._maximise else levels[0] + loss
            ]
        scale = lcm(*(level._denominator for level in levels))
        texts = " ".join(str(over(level, scale)) for level in levels)
        marks = _marks(scale=scale if scale > 1 else None)
        attributes = {"type": "lex" if len(levels) > 1 else None, "class": marks}
        return [_element(tag, attributes, texts)] if levels else []

    def max(self, items: Iterable[Operand]) -> Expression:
        return self._aggregate("max", members(items))

    def min(self, items: Iterable[Operand]) -> Expression:
        return self._aggregate("min", members(items))

    def piecewise(self, x: Operand, xs: Iterable[Number], ys: Iterable[Number]) -> Expression:
        """The function of `x` that joins these points by lines. The outer two go on without end."""
        at, values = [list(map(exactly, members(one))) for one in (xs, ys)]
        if len(at) != len(values):
            raise InputError("a piecewise-linear function needs one y for each x")
        own = Expression("add", [x], self._family)
        return piecewise(own, list(zip(at, values, strict=True)))

    def _aggregate(self, head: str, items: list[Operand]) -> Expression:
        if not items:
            raise InputError(f"{head} needs at least one item")
        return Expression(head, items, self._family)

    @staticmethod
    def floor_div(x: Operand, y: Operand) -> Expression:
        """Python's `//`: the quotient is rounded down."""
        return floored("div", x, y)

    @staticmethod
    def floor_mod(x: Operand, y: Operand) -> Expression:
        """Python's `%`: the remainder has the sign of `y`."""
        return floored("mod", x, y)

    @staticmethod
    def trunc_div(x: Operand, y: Operand) -> Expression:
        """The quotient is rounded toward zero, as in C, XCSP3 and MiniZinc."""
        return Expression("div", [x, y])

    @staticmethod
    def trunc_mod(x: Operand, y: Operand) -> Expression:
        """The remainder has the sign of `x`."""
        return Expression("mod", [x, y])

    def sqrt(self, x: Operand) -> Expression:
        return Expression("sqrt", [x], self._family)

    def exp(self, x: Operand) -> Expression:
        return Expression("exp", [x], self._family)

    def log(self, x: Operand) -> Expression:
        return Expression("ln", [x], self._family)

    def sin(self, x: Operand) -> Expression:
        return Expression("sin", [x], self._family)

    def cos(self, x: Operand) -> Expression:
        return Expression("cos", [x], self._family)

    def all_different(self, items: Iterable[Operand], name: str | None = None) -> None:
        self._post("allDifferent", name, list=self._text(*members(items)))

    def element(
        self, items: Iterable[Operand], index: Operand, value: Operand, name: str | None = None
    ) -> None:
        """`items[index] == value`, counting from zero."""
        texts = {"index": self._text(index), "value": self._text(value)}
        self._post("element", name, list=self._text(*positions(items)), **texts)

    def table(
        self,
        items: Iterable[Operand],
        rows: Iterable[Sequence[builtins.int | None]],
        name: str | None = None,
        *,
        forbidden: builtins.bool = False,
    ) -> None:
        """None in a row matches every value."""
        listed = (aligned(items, row) for row in members(rows))
        cells = (",".join("*" if x is None else str(integer(x)) for x in row) for row in listed)
        tuples = {"conflicts" if forbidden else "supports": "".join(f"({row})" for row in cells)}
        self._post("extension", name, list=self._text(*members(items)), **tuples)

    def regular(
        self,
        items: Iterable[Operand],
        transitions: Iterable[tuple[object, builtins.int, object]],
        start: object,
        accepting: Iterable[object],
        name: str | None = None,
    ) -> None:
        """A transition is a state, a value and the next state."""
        states: dict[object, str] = {}

        def state(label: object) -> str:
            return states.setdefault(label, f"q{len(states)}")

        if isinstance(transitions, Mapping):
            raise InputError("give the transitions as triples of state, value and next state")
        triples = map(members, members(transitions))
        arcs = "".join(f"({state(a)},{integer(v)},{state(b)})" for a, v, b in triples)
        ends = {"start": state(start), "final": " ".join(map(state, accepting))}
        self._post("regular", name, list=self._text(*members(items)), transitions=arcs, **ends)

    def no_overlap(
        self,
        starts: Iterable[Operand] | Iterable[Interval],
        lengths: Iterable[Operand] | None = None,
        name: str | None = None,
        *,
        strict: builtins.bool = False,
    ) -> None:
        """Of intervals, or starts and lengths. If `strict`, a task of no length counts too."""
        self._keep_apart([(task,) for task in as_intervals(starts, lengths)], name, strict)

    def no_overlap_2d(
        self,
        xs: Iterable[Interval],
        ys: Iterable[Interval],
        name: str | None = None,
        *,
        strict: builtins.bool = False,
    ) -> None:
        """Each pair of intervals is a rectangle, which is present if both are."""
        across, up = as_intervals(xs, None), as_intervals(aligned(xs, ys), None)
        if len(across) != len(up):
            raise InputError("each rectangle needs two intervals")
        self._keep_apart(list(zip(across, up, strict=True)), name, strict)

    def _keep_apart(
        self, boxes: list[tuple[Interval, ...]], name: str | None, strict: builtins.bool
    ) -> None:
        sides = [side for box in boxes for side in box]
        if strict and any(side.present is not None for side in sides):
            if any(range_of(side.length).contains(0) for side in sides):
                self.add(Expression("and", [1, *apart(boxes)]), name)
                return
            strict = False  # only an absent task has no length

        def listed(part: Callable[[Interval], Expression]) -> str:
            cells = [",".join(self._text(part(side)) for side in box) for box in boxes]
            return " ".join(cells) if len(boxes[0]) == 1 else "".join(f"({cell})" for cell in cells)

        if boxes:
            origins, lengths = listed(lambda x: x.start), listed(lambda x: x._if_present(x.length))
            flag = "false" if strict else None
            self._post("noOverlap", name, flag, origins=origins, lengths=lengths)

    def cumulative(
        self,
        starts: Iterable[Operand] | Iterable[Interval],
        lengths: Iterable[Operand] | None = None,
        heights: Iterable[Operand] | Operand | None = None,
        capacity: Operand | None = None,
        name: str | None = None,
    ) -> None:
        """Or `cumulative(intervals, heights, capacity)`."""
        if capacity is None:
            lengths, heights, capacity = None, lengths, cast(Operand, heights)
        elif lengths is not None and heights is None:
            lengths, heights = None, lengths
        tasks, demands = (
            as_intervals(starts, lengths),
            aligned(starts, heights) if isinstance(heights, Iterable) else None,
        )
        if demands is None or capacity is None or len(demands) != len(tasks):
            raise InputError("a cumulative needs a height for each task, and a capacity")
        self._post(
            "cumulative",
            name,
            origins=self._text(*(task.start for task in tasks)),
            lengths=self._text(*(task.length for task in tasks)),
            heights=self._text(*map(Interval._if_present, tasks, demands)),
            condition=f"(le,{self._text(capacity)})",
        )

    def circuit(self, successors: Iterable[Operand], name: str | None = None) -> None:
        """One cycle through every node, counting from zero."""
        nodes = positions(successors)
        self._post("circuit", name, list=self._text(*nodes), size=str(len(nodes)))

    def _channel(self, forward: list[Operand], backward: list[Operand], name: str | None) -> None:
        self._post("channel", name, list=[self._text(*forward), self._text(*backward)])

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as XCSP3, one constraint to a line."""
        objective = self._objective()
        root = _element("instance", {"format": "XCSP3", "type": "COP" if objective else "CSP"})
        declared = [one.element(name) for name, one in self._variables.items()]
        sections = {"variables": declared, "constraints": [c.element() for c in self._constraints]}
        for tag, listed in (sections | ({"objectives": objective} if objective else {})).items():
            section = etree.SubElement(root, tag)
            section.extend(listed)
            section.text, section.tail = "\n    ", "\n  "
            for element in section:
                element.tail = "\n  " if element.getnext() is None else "\n    "
        root.text, root[-1].tail = "\n  ", "\n"
        write_text(Path(path), etree.tostring(root, encoding="unicode") + "\n")
        return Path(path)
