"""No-overlap without precedence Booleans: detectable precedences, one pair at a time."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Cumulative, Kernel, NoOverlap, View
from veridic_model.source.domain import span
from veridic_solver.core.engine import MEDIUM, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import bound_of, literal, negation, signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import CUMULATIVE_LARGE
from veridic_solver.propagators.recorded import Recording, is_waiting, sort_by


def as_resource(kernel: Kernel, c: NoOverlap) -> Cumulative | None:
    """A large no-overlap of tasks that are all present, as a cumulative for `FirstFit`."""
    if len(c.starts) > 1 or len(c.present) <= CUMULATIVE_LARGE or set(c.present) != {TRUE}:
        return None
    first, one = min([kernel.domain(start).lo for start in c.starts[0]]), View(1, 0, 1)
    return Cumulative(c.starts[0], c.lengths[0], [one] * len(c.present), one, span(first, first))


@final
class Disjunctive(Recording):
    """A side is one task in one dimension. Like `TimeTable`, a large one leaves the first dive
    to `FirstFit`.
    """

    def __init__(self, e: Engine, constraint: i64, c: NoOverlap) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule = b"pair"
        count: i64 = len(c.present)
        starts = [view for side in c.starts for view in side]
        lengths = [view for side in c.lengths for view in side]
        self.starts: Final = vec[i64]([signed(view) for view in starts])
        self.start_offsets: Final = vec[i64]([view.offset for view in starts])
        self.lengths: Final = vec[i64]([signed(view) for view in lengths])
        self.length_offsets: Final = vec[i64]([view.offset for view in lengths])
        self.present: Final = vec[i64]([e.layout.literal(packed) for packed in c.present])
        # For time as it runs and in a mirror: the earliest ends, latest starts, and their orders.
        self.ends: Final = zeros(count)
        self.latest: Final = zeros(count)
        self.orders: Final = [vec[i64](range(count)) for _ in range(4)]
        first_fit = as_resource(e.layout.kernel, c) is not None
        self.unfixed: Final = e.new_cell(0 if first_fit else len(starts))
        self.seen: Final = e.new_cell(0)  # the trail's top when boxes were last compared
        self.changed: Final = zeros(count)
        e.register(self)
        for side in range(len(starts)):
            e.wake_on_bounds(self, self.starts[side])
            e.wake_on_bound(self, self.lengths[side])
        for lit in self.present:
            e.wake_on(self, lit)

    def _length(self, e: Engine, side: i64) -> i64:
        return e.lo(self.lengths[side]) + self.length_offsets[side]

    def _earliest_end(self, e: Engine, side: i64) -> i64:
        return e.lo(self.starts[side]) + self.start_offsets[side] + self._length(e, side)

    def _latest_start(self, e: Engine, side: i64) -> i64:
        return e.hi(self.starts[side]) + self.start_offsets[side]

    def propagate(self, e: Engine) -> bool:
        if e.diving and is_waiting(e, self.starts, self.unfixed):
            return True
        if len(self.starts) == len(self.present):
            return self._sweep(e, False) and self._sweep(e, True)
        count, changed, seen = len(self.present), self.changed, e.cells[self.seen]
        e.write(self.seen, e.top)
        for i in range(count):
            changed[i] = i64(self._last_change(e, i) >= seen)
        for i in range(count):
            e.spend(changed[i] * count >> 2)
            for j in range(count if changed[i] else 0):
                if (j < i or not changed[j]) and not self._separate(e, i, j):
                    return False
        return True

    def _last_change(self, e: Engine, i: i64) -> i64:
        """Its place on the trail."""
        last = e.last[signed_of(self.present[i])]
        for side in range(i, len(self.starts), len(self.present)):
            s = self.starts[side]
            last = max(max(last, e.last[self.lengths[side]]), max(e.last[s], e.last[s ^ 1]))
        return last

    def _sweep(self, e: Engine, mirrored: bool) -> bool:
        """Of the tasks that one cannot precede, the one that ends last pushes it furthest."""
        ends, latest, count = self.ends, self.latest, len(self.present)
        for i in range(count):
            end, start = self._earliest_end(e, i), self._latest_start(e, i)
            ends[i], latest[i] = -start if mirrored else end, -end if mirrored else start
        by_end, by_latest = self.orders[2 * mirrored], self.orders[2 * mirrored + 1]
        sort_by(by_end, ends)
        sort_by(by_latest, latest)
        passed, last, second = i64(0), i64(-1), i64(-1)
        for i in by_end:
            while passed < count and latest[by_latest[passed]] < ends[i]:
                j = by_latest[passed]
                passed += 1
                if e.is_true(self.present[j]):
                    if last < 0 or ends[j] > ends[last]:
                        last, second = j, last
                    elif second < 0 or ends[j] > ends[second]:
                        second = j
            j = second if last == i else last
            if j >= 0 and ends[j] > ends[i] - self._length(e, i) and not self._separate(e, i, j):
                return False
        return True

    def _separate(self, e: Engine, i: i64, j: i64) -> bool:
        """Enforces their order if only one is left, and makes a task absent if none is."""
        one, other = self.present[i], self.present[j]
        if not e.is_true(other):
            one, other = other, one
        if not e.is_true(other) or e.is_false(one):
            return True
        first, second = i64(-1), i64(-1)
        for base in range(0, len(self.starts), len(self.present)):
            for turn in range(i64(2)):
                a, b = base + (j if turn else i), base + (i if turn else j)
                if self._earliest_end(e, a) <= self._latest_start(e, b):
                    if first >= 0:
                        return True
                    first, second = a, b
        if first < 0:
            record = self._record_others(e, i, j, -1, other)
            return e.assign(negation(one), self._close(e, record, i, j))
        if not e.is_true(one):
            return True
        end = self._earliest_end(e, first) - self.start_offsets[second]
        if not self._push(e, i, j, first, self.starts[first], literal(self.starts[second], end)):
            return False
        start = self._latest_start(e, second) - self._length(e, first) - self.start_offsets[first]
        lowered = literal(self.starts[first] ^ 1, -start)
        return self._push(e, i, j, first, self.starts[second] ^ 1, lowered)

    def _push(self, e: Engine, i: i64, j: i64, first: i64, cause: i64, lit: i64) -> bool:
        if e.is_true(lit):
            return True
        record = self._record_others(e, i, j, first, self.present[i])
        e.record(self.present[j])
        e.record(e.bounds[cause])
        e.record(e.bounds[self.lengths[first]])
        return e.assign(lit, self._close(e, record, i, j))

    def _record_others(self, e: Engine, i: i64, j: i64, first: i64, present: i64) -> i64:
        """Why no side but `first` can end before the other task starts."""
        record = self.begin(e)
        e.record(present)
        for base in range(0, len(self.starts), len(self.present)):
            for turn in range(i64(2)):
                a, b = base + (j if turn else i), base + (i if turn else j)
                if a != first:
                    s, late = self.starts[a], self._latest_start(e, b) - self._length(e, a) + 1
                    least = max(late - self.start_offsets[a], bound_of(e.initial[s]))
                    e.record(literal(s, least))
                    e.record(e.bounds[self.starts[b] ^ 1])
                    e.record(e.bounds[self.lengths[a]])
        return record

    def _close(self, e: Engine, record: i64, i: i64, j: i64) -> i64:
        self.end_premises(e, record)
        e.record(i)
        e.record(j)
        for _ in range(2 * len(self.starts) // len(self.present)):
            e.record(0)
        return self.end(e, record)
