"""All-different: each value at most once, and bounds consistency by Hall intervals."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_model.source.domain import Domain
from veridic_solver.core.engine import FAST, MEDIUM, Engine, Propagator
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal, negation, signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional, Recording, sort_by


@final
class AtMostOne(Propagator):
    """`lits[i]` says that the item at `positions[i]` takes this value."""

    def __init__(self, e: Engine, constraint: i64, lits: vec[i64], positions: vec[i64]) -> None:
        super().__init__(e, constraint, FAST)
        self.rule = b"hall"
        self.lits: Final = lits
        self.positions: Final = positions
        e.register(self)
        for lit in lits:
            e.wake_on(self, lit)

    def propagate(self, e: Engine) -> bool:
        lits, bounds = self.lits, e.bounds
        count = len(lits)
        for i in range(count):
            if bounds[signed_of(lits[i])] >= lits[i]:
                for k in range(count):
                    off = negation(lits[k])
                    if bounds[signed_of(off)] < off and k != i:
                        if not e.assign(off, self.reason(i * count + k)):
                            return False
                break
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        e.emit(self.lits[data // len(self.lits)])

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def witness(self, e: Engine, data: i64) -> vec[i64]:
        count = len(self.lits)
        return vec[i64]([self.positions[data // count], self.positions[data % count]])


@final
class Apart(Recording):
    """Forward checking between one item and the others, where values have no literals."""

    def __init__(
        self, e: Engine, constraint: i64, items: vec[i64], offsets: vec[i64], i: i64, spared: Domain
    ) -> None:
        super().__init__(e, constraint, FAST)
        self.rule = b"hall"
        self._items: Final = items
        self._offsets: Final = offsets
        self._own: Final = i
        self._spared: Final = spared
        e.register(self)
        e.wake_on_bounds(self, items[i])

    def propagate(self, e: Engine) -> bool:
        items, i = self._items, self._own
        e.spend(len(items) >> 4)
        for j in range(len(items)):
            if j != i and e.is_fixed(items[j]) and not self._avoid(e, j, i):
                return False
            if j != i and e.is_fixed(items[i]) and not self._avoid(e, i, j):
                return False
        return True

    def _avoid(self, e: Engine, fixed: i64, other: i64) -> bool:
        taken, s = self._items[fixed], self._items[other]
        value = e.lo(taken) + self._offsets[fixed]
        s = s if e.lo(s) + self._offsets[other] == value else s ^ 1
        end = e.lo(s) if s == self._items[other] else -e.lo(s)
        if end + self._offsets[other] != value or self._spared.contains(value):
            return True
        record = self.begin(e)
        for side in (taken, taken ^ 1, s):
            e.record(e.bounds[side])
        self.end_premises(e, record)
        e.record(fixed)
        e.record(other)
        return e.assign(literal(s, e.lo(s) + 1), self.end(e, record))


@final
class HallIntervals(Optional):
    """Raises lower bounds; a second instance over the negated items lowers the upper ones.

    Items, by rising upper bound, each take the first free value. A run of taken values that ends
    at the upper bound just handled is a Hall interval.
    """

    def __init__(
        self, e: Engine, constraint: i64, items: list[View], positions: list[int], values: list[int]
    ) -> None:
        super().__init__(e, constraint, MEDIUM, 16)
        self.rule = b"hall"
        count: i64 = len(items)
        self.items: Final = vec[i64]([signed(item) for item in items])
        self.offsets: Final = vec[i64]([item.offset for item in items])
        self.positions: Final = vec[i64](positions)
        self.values: Final = vec[i64](values)
        self.order: Final = vec[i64](range(count))
        self.lows: Final = zeros(count)  # as ranks among `values`
        self.highs: Final = zeros(count)
        self.taken: Final = zeros(count)
        self.owners: Final = vec[i64]([-1] * (len(values) + 1))
        self.hall_ends: Final = vec[i64]([-1] * (len(values) + 1))
        e.register(self)
        for s in self.items:
            e.wake_on_bounds(self, s)

    def _rank(self, value: i64) -> i64:
        values = self.values
        low, high = i64(0), min(value - values[0], len(values) - 1)
        if values[high] == value:
            return high
        while low < high:
            middle = (low + high) >> 1
            if values[middle] < value:
                low = middle + 1
            else:
                high = middle
        return low

    def filter(self, e: Engine) -> bool:
        items, lows, highs, order = self.items, self.lows, self.highs, self.order
        owners, hall_ends = self.owners, self.hall_ends
        for i in range(len(items)):
            lows[i] = self._rank(e.lo(items[i]) + self.offsets[i])
            highs[i] = self._rank(e.hi(items[i]) + self.offsets[i])
        sort_by(order, highs)
        placed: i64 = 0
        consistent = True
        for i in order:
            at = lows[i]
            if hall_ends[at] >= 0:
                at = hall_ends[at] + 1
                consistent = self._lift(e, i, at - 1)
                if not consistent:
                    break
            while owners[at] >= 0:
                at += 1
            e.pace(at - lows[i] + placed >> 2)
            owners[at], self.taken[placed] = i, at
            placed += 1
            while owners[at + 1] >= 0:
                at += 1
            if at == highs[i]:
                while at >= 0 and owners[at] >= 0:
                    hall_ends[at] = highs[i]
                    at -= 1
        for k in range(placed):
            owners[self.taken[k]] = hall_ends[self.taken[k]] = -1
        return consistent

    def _lift(self, e: Engine, i: i64, end: i64) -> bool:
        """Item `i` starts within a Hall interval that ends at the rank `end`."""
        items, offsets, owners, values = self.items, self.offsets, self.owners, self.values
        start, at = self.lows[i], end
        while at >= start:
            start = min(start, self.lows[owners[at]])
            at -= 1
        record = self.begin(e)
        for at in range(start, end + 1):
            k = owners[at]
            e.record(literal(items[k], values[start] - offsets[k]))
            e.record(literal(items[k] ^ 1, offsets[k] - values[end]))
        e.record(literal(items[i], values[start] - offsets[i]))
        overfull = self.highs[i] <= end
        if overfull:
            e.record(literal(items[i] ^ 1, offsets[i] - values[end]))
        self.end_premises(e, record)
        for at in range(start, end + 1):
            e.record(self.positions[owners[at]])
        e.record(self.positions[i])
        lifted = NEVER if overfull else literal(items[i], values[end + 1] - offsets[i])
        return e.assign(lifted, self.end(e, record))
