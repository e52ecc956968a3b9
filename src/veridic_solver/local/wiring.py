"""Builds a network of invariants, and shares its common sub-expressions."""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.sums import Sum, constant, of_variable
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_solver.core.vectors import zeros
from veridic_solver.local.network import (
    ELEMENT,
    FROM,
    HI,
    INDICATOR,
    INDICATORS,
    KIND,
    LEVEL,
    LO,
    LOOKUP,
    MAXIMUM,
    NODE,
    OPERANDS,
    OPERANDS_END,
    PRODUCT,
    QUOTIENT,
    SUM,
    TEST,
    TO,
    TOTAL,
    VARIABLE,
    Network,
)
from veridic_solver.parameters import ANNEAL_INDEXED

_WIDEST: Final = 1 << 60  # so that no total wraps


class Unsuited(Exception):
    """The model has a part that no node computes."""


class OutOfRoom(Exception):
    pass


@final
class Wiring:
    """The terms of each Sum are nodes. `room` is how many more operands may be wired."""

    def __init__(self, room: int) -> None:
        self.nodes = zeros(NODE)  # node 0 stands for none
        self.room = room
        self._operands = vec[i64]()
        self._tables = zeros(1)
        self._known: Final[dict[object, int]] = {}

    def finish(self) -> Network:
        network = Network(self.nodes, self._operands, self._tables)
        network.start()
        return network

    def afford(self, amount: int) -> None:
        if amount > self.room:
            raise OutOfRoom

    def spend(self, amount: int) -> None:
        self.afford(amount)
        self.room -= amount
        tick(4 * amount)

    def range_of(self, form: Sum) -> tuple[int, int]:
        lo = hi = form.constant
        reach = abs(lo)
        for n, weight in form.terms.items():
            least, most = weight * int(self.nodes[n + LO]), weight * int(self.nodes[n + HI])
            lo, hi = lo + min(least, most), hi + max(least, most)
            reach += max(abs(least), abs(most), abs(weight))
        if reach > _WIDEST:
            raise Unsuited
        return lo, hi

    def _make(
        self, kind: int, operands: list[tuple[int, int]], total: int, lo: int, hi: int
    ) -> int:
        self.spend(2 + len(operands))
        if max(-lo, hi) > _WIDEST:
            raise Unsuited
        n, level = len(self.nodes), i64(0)
        nodes = self.nodes = extend(self.nodes, zeros(NODE))
        nodes[n + OPERANDS] = len(self._operands)
        for operand, weight in operands:
            self._operands = append(append(self._operands, operand), weight)
            level = max(level, nodes[operand + LEVEL] + 1)
        nodes[n + OPERANDS_END], nodes[n + LEVEL] = len(self._operands), level
        nodes[n + KIND], nodes[n + TOTAL], nodes[n + LO], nodes[n + HI] = kind, total, lo, hi
        return n

    def _shared(
        self, kind: int, operands: list[tuple[int, int]], total: int, lo: int, hi: int
    ) -> Sum:
        key = (kind, tuple(operands), total, lo, hi)
        if key not in self._known:
            self._known[key] = self._make(kind, operands, total, lo, hi)
        return of_variable(self._known[key])

    def variable(self, domain: Domain, value: int) -> int:
        return self._make(VARIABLE, [], min(domain.ceiling(value), domain.hi), domain.lo, domain.hi)

    def node(self, form: Sum) -> int:
        if form.constant or list(form.terms.values()) != [1]:
            lo, hi = self.range_of(form)
            form = self._shared(SUM, list(form.terms.items()), form.constant, lo, hi)
        return min(form.terms)

    def clamped(self, form: Sum, lo: int, hi: int) -> Sum:
        """Requires the range."""
        least, most = self.range_of(form)
        if lo <= least and most <= hi:
            return form
        lo, hi = (max(lo, least), min(hi, most)) if lo <= most and least <= hi else (lo, hi)
        found = self._shared(SUM, list(form.terms.items()), form.constant, lo, hi)
        return constant(lo) if lo == hi else found

    def is_within(self, form: Sum, lo: int, hi: int) -> Sum:
        least, most = self.range_of(form)
        lo, hi = max(lo, least), min(hi, most)
        if lo > hi or (lo, hi) == (least, most):
            return constant(int(lo <= hi))
        if most - least == 1:
            return form.shifted(-least) if lo == most else form.times(-1).shifted(most)
        key = (form.key(), lo, hi)
        if key not in self._known:
            self._known[key] = self._test(form, lo, hi, most - least)
        return of_variable(self._known[key])

    def _test(self, form: Sum, lo: int, hi: int, width: int) -> int:
        terms = list(form.terms.items())
        if lo == hi and len(terms) == 1 and abs(terms[0][1]) == 1 and width < ANNEAL_INDEXED:
            return self._indicator(terms[0][0], (lo - form.constant) * terms[0][1], width)
        n = self._make(TEST, terms, form.constant, 0, 1)
        self.nodes[n + FROM], self.nodes[n + TO] = lo, hi
        return n

    def _indicator(self, operand: int, value: int, width: int) -> int:
        if self.nodes[operand + INDICATORS] == 0:
            self.spend(width >> 4)
            self.nodes[operand + INDICATORS] = len(self._tables)
            self._tables = extend(self._tables, zeros(width + 1))
        at = self.nodes[operand + INDICATORS] + value - self.nodes[operand + LO]
        if self._tables[at] == 0:
            n = self._tables[at] = self._make(INDICATOR, [(operand, 0)], 0, 0, 1)
            self.nodes[n + FROM] = value
        return int(self._tables[at])

    def lookup(self, index: Sum, values: list[int]) -> Sum:
        """The caller keeps `values`, whose identity stands for them."""
        index, lo, hi = self.clamped(index, 0, len(values) - 1), min(values), max(values)
        self.spend(len(values) >> 6)
        if not index.terms or lo == hi:
            return constant(values[index.constant] if lo < hi else lo)
        n = self._make(LOOKUP, list(index.terms.items()), index.constant, lo, hi)
        if id(values) not in self._known:
            self._known[id(values)] = len(self._tables)
            self._tables = extend(self._tables, vec[i64](values))
        self.nodes[n + FROM] = self._known[id(values)]
        return of_variable(n)

    def element(self, index: Sum, items: list[Sum]) -> Sum:
        index = self.clamped(index, 0, len(items) - 1)
        if not index.terms:
            return items[index.constant]
        ends = [end for item in items for end in self.range_of(item)]
        operands = [(self.node(index), 1), *[(self.node(item), 0) for item in items]]
        return self._shared(ELEMENT, operands, 0, min(ends), max(ends))

    def maximum(self, items: list[Sum]) -> Sum:
        ranges = [self.range_of(item) for item in items]
        lo, hi = max([lo for lo, _ in ranges]), max([hi for _, hi in ranges])
        if lo == hi:
            return constant(lo)
        return self._shared(MAXIMUM, [(self.node(item), 0) for item in items], 0, lo, hi)

    def product(self, x: Sum, y: Sum) -> Sum:
        if not x.terms or not y.terms:
            return x.times(y.constant) if x.terms else y.times(x.constant)
        corners = [a * b for a in self.range_of(x) for b in self.range_of(y)]
        operands = [(self.node(x), 0), (self.node(y), 0)]
        return self._shared(PRODUCT, operands, 0, min(corners), max(corners))

    def quotient(self, x: Sum, y: Sum) -> Sum:
        """Requires a divisor other than zero."""
        self.clamped(self.is_within(y, 0, 0), 0, 0)
        lo, hi = self.range_of(x)
        most, signed = max(-lo, hi), lo < 0 or self.range_of(y)[0] < 0
        operands = [(self.node(x), 0), (self.node(y), 0)]
        return self._shared(QUOTIENT, operands, 0, -most if signed else 0, most)
