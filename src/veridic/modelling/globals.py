"""The builder's global constraints, other than those on tasks."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from veridic.modelling.collections import aligned, cells_of, members, positions
from veridic.modelling.document import Document
from veridic.modelling.expressions import Expression, Operand, as_expression, integer
from veridic_model.runtime.errors import InputError


def _paired(first: Any, other: Iterable[Any], what: str) -> list[Any]:
    found = aligned(first, other)
    if len(found) != len(members(first)):
        raise InputError(f"there are {len(found)} {what}, for {len(members(first))} items")
    return found


class GlobalConstraints(Document):
    def all_different(
        self, items: Iterable[Operand], name: str | None = None, *, excepted: Iterable[int] = ()
    ) -> None:
        """No two items are equal, unless their value is `excepted`."""
        spared = " ".join(str(integer(value)) for value in excepted)
        children = {"list": self._text(*cells_of(items))} | ({"except": spared} if spared else {})
        self._post("allDifferent", name, None, **children)

    def all_different_rows(
        self, rows: Iterable[Iterable[Operand]], name: str | None = None
    ) -> None:
        """No two rows are equal in every place."""
        if len(lists := self._rows(rows)) > 1:
            self._post("allDifferent", name, list=lists)

    def all_equal(self, items: Iterable[Operand], name: str | None = None) -> None:
        """All items have one value."""
        self._post("allEqual", name, list=self._text(*cells_of(items)))

    def increasing(
        self, items: Iterable[Operand], name: str | None = None, *, strict: bool = False
    ) -> None:
        """Each item is at most the next; if `strict`, less."""
        if listed := members(items):
            self._post("ordered", name, list=self._text(*listed), operator="lt" if strict else "le")

    def lex_increasing(
        self, rows: Iterable[Iterable[Operand]], name: str | None = None, *, strict: bool = False
    ) -> None:
        """The rows are in lexicographic order."""
        if len(lists := self._rows(rows)) > 1:
            self._post("lex", name, list=lists, operator="lt" if strict else "le")

    def _rows(self, rows: Iterable[Iterable[Operand]]) -> list[str]:
        listed = members(rows)
        return [self._text(*_paired(listed[0], row, "cells")) for row in listed]

    def value_precedence(
        self, items: Iterable[Operand], values: Iterable[int], name: str | None = None
    ) -> None:
        """Each of `values` occurs among the items only after the one before it has."""
        chain = " ".join(str(integer(value)) for value in values)
        self._post("precedence", name, list=self._text(*members(items)), values=chain)

    def count(self, items: Iterable[Operand], value: Operand) -> Expression:
        """How many items equal `value`."""
        tests = [Expression("eq", [item, value]) for item in cells_of(items)]
        return Expression("add", tests or [0], self._family)

    def count_distinct(self, items: Iterable[Operand]) -> Expression:
        """How many different values the items have."""
        listed = cells_of(items)
        number = self._helper(min(len(listed), 1), len(listed), "distinct values")
        if listed:
            self._post("nValues", None, list=self._text(*listed), condition=f"(eq,{number})")
        return number

    def cardinality(
        self,
        items: Iterable[Operand],
        counts: Mapping[int, Operand | tuple[int, int]],
        name: str | None = None,
    ) -> None:
        """By value, how often it occurs: exactly, or as a pair of the least and the most."""
        given = dict(counts)
        occurs = [
            f"{integer(n[0])}..{integer(n[1])}" if isinstance(n, tuple | list) else self._text(n)
            for n in given.values()
        ]
        texts = {"values": " ".join(str(integer(v)) for v in given), "occurs": " ".join(occurs)}
        self._post("cardinality", name, None, list=self._text(*cells_of(items)), **texts)

    def inverse(
        self, forward: Iterable[Operand], backward: Iterable[Operand], name: str | None = None
    ) -> None:
        """`forward[i] == j` implies `backward[j] == i`, counting from zero."""
        sides = [self._text(*positions(side)) for side in (forward, backward)]
        self._post("channel", name, list=sides)

    def bin_packing(
        self,
        bins: Iterable[Operand],
        sizes: Iterable[int],
        capacities: Iterable[Operand],
        name: str | None = None,
    ) -> None:
        """Each item goes into the bin of that number, and no bin's sizes exceed its capacity."""
        texts = {"list": self._text(*members(bins))}
        texts["sizes"] = self._text(*map(integer, _paired(bins, sizes, "sizes")))
        self._post("binPacking", name, None, **texts, limits=self._text(*positions(capacities)))

    def reservoir(
        self,
        times: Iterable[Operand],
        changes: Iterable[Operand],
        lo: Operand,
        hi: Operand,
        name: str | None = None,
        *,
        start: Operand = 0,
    ) -> None:
        """A level begins at `start`, and changes at those times. It stays from `lo` to `hi`.

        Changes at one time count together. For an optional one, multiply by its Boolean.
        """
        events = [*zip(members(times), _paired(times, changes, "changes"), strict=True)]
        levels = [as_expression(start)]
        for now, _ in events:
            past = [Expression("le", [time, now]) * change for time, change in events]
            levels.append(Expression("add", [start, *past]))
        for level in levels:
            self._require((level >= lo) & (level <= hi), name)

    def element(
        self, items: Iterable[Operand], index: Operand, value: Operand, name: str | None = None
    ) -> None:
        """`items[index] == value`, counting from zero."""
        texts = {"index": self._text(index), "value": self._text(value)}
        self._post("element", name, list=self._text(*positions(items)), **texts)

    def table(
        self,
        items: Iterable[Operand],
        rows: Iterable[Sequence[int | None]],
        name: str | None = None,
        *,
        forbidden: bool = False,
    ) -> None:
        """The items equal one of the rows, or none that is `forbidden`. None matches any value."""
        listed = (aligned(items, row) for row in members(rows))
        cells = (",".join("*" if x is None else str(integer(x)) for x in row) for row in listed)
        tuples = {"conflicts" if forbidden else "supports": "".join(f"({row})" for row in cells)}
        self._post("extension", name, list=self._text(*members(items)), **tuples)

    def regular(
        self,
        items: Iterable[Operand],
        transitions: Iterable[tuple[object, int, object]],
        start: object,
        accepting: Iterable[object],
        name: str | None = None,
    ) -> None:
        """The items spell a word that this automaton accepts.

        A transition is a state, a value and the next state.
        """
        states: dict[object, str] = {}

        def state(label: object) -> str:
            return states.setdefault(label, f"q{len(states)}")

        if isinstance(transitions, Mapping):
            raise InputError("give the transitions as triples of state, value and next state")
        triples = map(members, members(transitions))
        arcs = "".join(f"({state(a)},{integer(v)},{state(b)})" for a, v, b in triples)
        ends = {"start": state(start), "final": " ".join(map(state, accepting))}
        self._post("regular", name, list=self._text(*members(items)), transitions=arcs, **ends)

    def circuit(self, successors: Iterable[Operand], name: str | None = None) -> None:
        """One cycle through every node, counting from zero."""
        nodes = positions(successors)
        self._post("circuit", name, list=self._text(*nodes), size=str(len(nodes)))
