"""A small model builder, which saves itself as XCSP3 so that its proof has a model to be about."""

import builtins
import operator
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import SupportsIndex, Union

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.source.expressions import PREDICATES

Operand = Union["Expression", SupportsIndex]
_NAME = re.compile(r"[^\W\d]\w*")


class Expression:
    """Made by `Model.int` and by operators. `//` and `%` truncate toward zero, as in XCSP3."""

    __slots__ = ("_boolean", "_head", "_operands", "_owner")

    def __init__(self, head: str, operands: Iterable[Operand] = (), owner: object = None) -> None:
        self._head = head
        self._operands = tuple(_expression(operand) for operand in operands)
        self._boolean = head in ("0", "1") or head in PREDICATES
        if head in ("mul", "min", "max"):
            self._boolean = all(operand._boolean for operand in self._operands)
        owners = {owner, *(operand._owner for operand in self._operands)} - {None}
        if len(owners) > 1:
            raise InputError("an expression mixes variables of two models")
        self._owner: object = owners.pop() if owners else None

    def __str__(self) -> str:
        """In XCSP3's notation. No recursion: `sum` nests as deep as its list is long."""
        out: list[str] = []
        pending: list[Expression | str] = [self]
        while pending:
            item = pending.pop()
            if isinstance(item, str) or not item._operands:
                out.append(item if isinstance(item, str) else item._head)
                continue
            out.append(f"{item._head}(")
            pending.append(")")
            operands = list(item._operands)
            while operands:
                operand = operands.pop()
                if operand._operands and operand._head == item._head in ("add", "and", "or"):
                    operands.extend(operand._operands)
                else:
                    pending.extend([operand, ","])
            pending.pop()
        return "".join(out)

    __repr__ = __str__

    def __bool__(self) -> bool:
        raise InputError("an expression has no truth value: use &, | and ~, and no `a < b < c`")

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: Operand) -> "Expression":  # type: ignore[override]
        return Expression("eq", [self, other])

    def __ne__(self, other: Operand) -> "Expression":  # type: ignore[override]
        return Expression("ne", [self, other])

    def __lt__(self, other: Operand) -> "Expression":
        return Expression("lt", [self, other])

    def __le__(self, other: Operand) -> "Expression":
        return Expression("le", [self, other])

    def __gt__(self, other: Operand) -> "Expression":
        return Expression("gt", [self, other])

    def __ge__(self, other: Operand) -> "Expression":
        return Expression("ge", [self, other])

    def __add__(self, other: Operand) -> "Expression":
        return Expression("add", [self, other])

    def __sub__(self, other: Operand) -> "Expression":
        return Expression("sub", [self, other])

    def __rsub__(self, other: Operand) -> "Expression":
        return Expression("sub", [other, self])

    def __mul__(self, other: Operand) -> "Expression":
        return Expression("mul", [self, other])

    def __floordiv__(self, other: Operand) -> "Expression":
        return Expression("div", [self, other])

    def __rfloordiv__(self, other: Operand) -> "Expression":
        return Expression("div", [other, self])

    def __mod__(self, other: Operand) -> "Expression":
        return Expression("mod", [self, other])

    def __rmod__(self, other: Operand) -> "Expression":
        return Expression("mod", [other, self])

    def __pow__(self, other: Operand) -> "Expression":
        return Expression("pow", [self, other])

    def __and__(self, other: Operand) -> "Expression":
        return _logical("and", self, other)

    def __or__(self, other: Operand) -> "Expression":
        return _logical("or", self, other)

    def __xor__(self, other: Operand) -> "Expression":
        return _logical("xor", self, other)

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__

    def __neg__(self) -> "Expression":
        return Expression("neg", [self])

    def __abs__(self) -> "Expression":
        return Expression("abs", [self])

    def __invert__(self) -> "Expression":
        return _logical("not", self)

    def implies(self, other: Operand) -> "Expression":
        return _logical("imp", self, other)


def _integer(value: object) -> int:
    if not isinstance(value, SupportsIndex):
        raise InputError(f"expected an integer, not {value!r}")
    return int(operator.index(value))


def _expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Expression(str(_integer(operand)))


def _expect_truth(role: str, operand: Expression, depth: int) -> None:
    """Only a warning, since a number has always counted as true unless it is zero."""
    if not operand._boolean:
        text = str(operand)
        warnings.warn(
            f"the number {text[:60]}{'...' * (len(text) > 60)} is used as {role}, and means "
            "'is not zero'. Python binds &, | and ^ before comparisons: write b & (x >= 3)",
            stacklevel=depth,
        )


def _logical(head: str, *operands: Operand) -> Expression:
    found = Expression(head, operands)
    for operand in found._operands:
        _expect_truth(f"an operand of '{head}'", operand, 4)
    return found


def _attribute(text: str) -> str:
    if re.search("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
        raise InputError(f"XML cannot hold the name {text!r}")
    return re.sub('[&<>"\t\n\r]', lambda found: f"&#{ord(found.group())};", text)


class Model:
    """Each method that adds a constraint takes a `name`, which cores and audits show."""

    def __init__(self) -> None:
        self._variables: dict[str, str] = {}
        self._constraints: list[str] = []
        self._objective = ""
        self._family = object()

    def __copy__(self) -> "Model":
        """A model that shares the variables so far, and can take further constraints."""
        other = Model()
        other._variables, other._constraints = self._variables.copy(), self._constraints.copy()
        other._objective, other._family = self._objective, self._family
        return other

    def _declare(self, domain: str, name: str | None) -> Expression:
        if name is None:
            name = f"v{len(self._variables)}"
            while name in self._variables:
                name += "_"
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name in self._variables:
            raise InputError(f"{name!r} is taken, or is not made of letters, digits and _")
        self._variables[name] = domain
        variable = Expression(name, (), self._family)
        variable._boolean = set(re.findall(r"-?[0-9]+", domain)) <= {"0", "1"}
        return variable

    def _text(self, *operands: Operand) -> str:
        joined = Expression("", operands, self._family)
        return " ".join(str(operand) for operand in joined._operands)

    def _post(self, tag: str, name: str | None, attributes: str = "", **children: str) -> None:
        label = "" if name is None else f' id="{_attribute(name)}"'
        inner = "".join(f" <{child}> {text} </{child}>" for child, text in children.items())
        self._constraints.append(f"<{tag}{label}{attributes}>{inner} </{tag}>")

    def int(self, lo: builtins.int, hi: builtins.int, name: str | None = None) -> Expression:
        return self._declare(f"{_integer(lo)}..{_integer(hi)}", name)

    def bool(self, name: str | None = None) -> Expression:
        return self.int(0, 1, name)

    def int_from(self, values: Iterable[builtins.int], name: str | None = None) -> Expression:
        return self._declare(" ".join(map(str, sorted(set(map(_integer, values))))), name)

    def add(self, constraint: Operand, name: str | None = None) -> None:
        _expect_truth("a constraint", _expression(constraint), 3)
        self._post("intension", name, function=self._text(constraint))

    def minimize(self, objective: Operand) -> None:
        self._objective = f"<minimize> {self._text(objective)} </minimize>"

    def maximize(self, objective: Operand) -> None:
        self._objective = f"<maximize> {self._text(objective)} </maximize>"

    def max(self, items: Iterable[Operand]) -> Expression:
        return self._aggregate("max", list(items))

    def min(self, items: Iterable[Operand]) -> Expression:
        return self._aggregate("min", list(items))

    def _aggregate(self, head: str, items: list[Operand]) -> Expression:
        if not items:
            raise InputError(f"{head} needs at least one item")
        return Expression(head, items, self._family)

    def all_different(self, items: Iterable[Operand], name: str | None = None) -> None:
        self._post("allDifferent", name, list=self._text(*items))

    def element(
        self, items: Iterable[Operand], index: Operand, value: Operand, name: str | None = None
    ) -> None:
        """`items[index] == value`, counting from zero."""
        texts = {"list": self._text(*items), "index": self._text(index), "value": self._text(value)}
        self._post("element", name, **texts)

    def table(
        self,
        items: Iterable[Operand],
        rows: Iterable[Sequence[builtins.int | None]],
        name: str | None = None,
        *,
        forbidden: builtins.bool = False,
    ) -> None:
        """None in a row matches every value."""
        cells = (",".join("*" if x is None else str(_integer(x)) for x in row) for row in rows)
        tuples = {"conflicts" if forbidden else "supports": "".join(f"({row})" for row in cells)}
        self._post("extension", name, list=self._text(*items), **tuples)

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

        arcs = "".join(f"({state(a)},{_integer(v)},{state(b)})" for a, v, b in transitions)
        ends = {"start": state(start), "final": " ".join(map(state, accepting))}
        self._post("regular", name, list=self._text(*items), transitions=arcs, **ends)

    def no_overlap(
        self,
        starts: Iterable[Operand],
        lengths: Iterable[Operand],
        name: str | None = None,
        *,
        strict: builtins.bool = False,
    ) -> None:
        """If `strict`, even a task of no length may not lie inside another."""
        flag = ' zeroIgnored="false"' if strict else ""
        self._post(
            "noOverlap", name, flag, origins=self._text(*starts), lengths=self._text(*lengths)
        )

    def cumulative(
        self,
        starts: Iterable[Operand],
        lengths: Iterable[Operand],
        heights: Iterable[Operand],
        capacity: Operand,
        name: str | None = None,
    ) -> None:
        sizes = {"lengths": self._text(*lengths), "heights": self._text(*heights)}
        limit = f"(le,{self._text(capacity)})"
        self._post("cumulative", name, origins=self._text(*starts), **sizes, condition=limit)

    def circuit(self, successors: Iterable[Operand], name: str | None = None) -> None:
        """One cycle through every node, counting from zero."""
        nodes = list(successors)
        self._post("circuit", name, list=self._text(*nodes), size=str(len(nodes)))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as XCSP3, one constraint to a line."""
        lines = [
            f'<instance format="XCSP3" type="{"COP" if self._objective else "CSP"}">',
            "  <variables>",
            *(f'    <var id="{name}"> {values} </var>' for name, values in self._variables.items()),
            "  </variables>",
            "  <constraints>",
            *(f"    {constraint}" for constraint in self._constraints),
            "  </constraints>",
            *([f"  <objectives> {self._objective} </objectives>"] if self._objective else []),
            "</instance>\n",
        ]
        write_text(Path(path), "\n".join(lines))
        return Path(path)
