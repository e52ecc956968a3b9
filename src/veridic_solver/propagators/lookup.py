"""An element of a long list of constants, without a literal for each index."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Element, View
from veridic_solver.core.engine import MEDIUM, Engine, Propagator
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import ALWAYS, bound_of, literal, negation, signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import LOOKUP_RANGE

_INDEX: Final = 0
_RESULT: Final = 1


@final
class Entries:
    """A list, as the rank of each entry among its distinct `values`."""

    def __init__(self, items: list[View]) -> None:
        values = sorted({item.offset for item in items})
        ranks = {value: k for k, value in enumerate(values)}
        self.values: Final = vec[i64](values)
        self.ranks: Final = vec[i64]([ranks[item.offset] for item in items])
        self.stamps: Final = zeros(len(values))
        self.stamp: i64 = 0


@final
class Lookup(Propagator):
    """Moves the index's bounds to entries that the result can be, and filters the result."""

    def __init__(self, e: Engine, constraint: i64, c: Element, entries: Entries) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule, self.brief = b"element", False
        self.at: Final = signed(c.index)
        self.shift: Final[i64] = c.index.offset
        self.result: Final = signed(c.result)
        self.offset: Final[i64] = c.result.offset
        self.entries: Final = entries
        absent = vec[i64]()  # by rank, if the result's values have literals
        if e.layout.encoded[c.result.variable]:
            for value in entries.values:
                absent = append(absent, negation(e.layout.equals(c.result, value)))
        self.absent: Final = absent
        e.register(self)
        e.wake_on_bounds(self, self.at)
        e.wake_on_bounds(self, self.result)
        for lit in absent:
            e.wake_on(self, lit)

    def _is_possible(self, e: Engine, position: i64) -> bool:
        rank = self.entries.ranks[position]
        if len(self.absent):
            return not e.is_true(self.absent[rank])
        return e.lo(self.result) <= self.entries.values[rank] - self.offset <= e.hi(self.result)

    def propagate(self, e: Engine) -> bool:
        first = max(e.lo(self.at) + self.shift, 0)
        last = min(e.hi(self.at) + self.shift, len(self.entries.ranks) - 1)
        width = last - first
        while first <= last and not self._is_possible(e, first):
            first += 1
        while first < last and not self._is_possible(e, last):
            last -= 1
        e.spend(width - last + first >> 4)
        if not e.assign(literal(self.at, first - self.shift), self.reason(_INDEX)):
            return False
        if not e.assign(literal(self.at ^ 1, self.shift - last), self.reason(_INDEX)):
            return False
        return first > last or last - first > LOOKUP_RANGE or self._filter(e, first, last)

    def _filter(self, e: Engine, first: i64, last: i64) -> bool:
        entries = self.entries
        entries.stamp += 1
        least = most = entries.ranks[first]
        for position in range(first, last + 1):
            rank = entries.ranks[position]
            entries.stamps[rank], least, most = entries.stamp, min(least, rank), max(most, rank)
        e.spend(last - first >> 4)
        lower, upper = entries.values[least] - self.offset, entries.values[most] - self.offset
        s, reason = self.result, self.reason(_RESULT)
        if not (e.assign(literal(s, lower), reason) and e.assign(literal(s ^ 1, -upper), reason)):
            return False
        for rank in range(least + 1, most if len(self.absent) else 0):
            if entries.stamps[rank] != entries.stamp and not e.assign(self.absent[rank], reason):
                return False
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        if data == _RESULT:
            e.emit(e.bound_before(self.at, at))
            e.emit(e.bound_before(self.at ^ 1, at))
            return
        entries, side = self.entries, signed_of(need)
        was, sign = e.bound_before(side, at), i64(1 if side == self.at else -1)
        lower, upper = e.bound_before(self.result, at), e.bound_before(self.result ^ 1, at)
        below = above = i64(ALWAYS)
        entries.stamp += 1
        e.emit(was)
        e.pace(bound_of(need) - bound_of(was))
        for value in range(bound_of(was), bound_of(need)):
            position = sign * value + self.shift
            inside = 0 <= position < len(entries.ranks)
            if inside and entries.stamps[entries.ranks[position]] != entries.stamp:
                rank = entries.ranks[position]
                entries.stamps[rank], own = entries.stamp, entries.values[rank] - self.offset
                if own < bound_of(lower):
                    lit = literal(self.result, own + 1)
                    below = lit if below == ALWAYS else max(below, lit)
                elif -own < bound_of(upper):
                    lit = literal(self.result ^ 1, 1 - own)
                    above = lit if above == ALWAYS else max(above, lit)
                else:
                    e.emit(self.absent[rank])
        e.emit(below)
        e.emit(above)

    def step(self, e: Engine, data: i64) -> i64:
        return 0
