"""Cumulative: time-table filtering explained by a time point, or by tasks that overlap."""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative, NoOverlap
from veridic_model.runtime.limits import NARROW
from veridic_solver.core.engine import MEDIUM, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import literal
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import CUMULATIVE_HOPS, CUMULATIVE_LARGE
from veridic_solver.propagators.recorded import Recording, is_waiting, sort_by

# The word after a record says which rule it is for.
_WINDOW: Final = 0
_OVERLAP: Final = 1


@final
class TimeTable(Recording):
    """Until the first conflict, a crowded resource is only checked, once it is all fixed.

    Filtering would move every waiting task after each decision. `FirstFit` stands in for it.
    A projection of rectangles has for its capacity the range that they can span `across` it.
    """

    def __init__(self, e: Engine, constraint: i64, c: Cumulative) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule = b"window"
        count: i64 = len(c.starts)
        # Three views for each task: start, length and height.
        views = [view for i in range(count) for view in (c.starts[i], c.lengths[i], c.heights[i])]
        self.signs: Final = vec[i64]([signed(view) for view in views])
        self.offsets: Final = vec[i64]([view.offset for view in views])
        self.capacity: Final = signed(c.capacity)
        self.capacity_offset: i64 = c.capacity.offset
        self.across = vec[i64]()  # by rectangle: its signed start, the offset, and its presence
        self.dimension: i64 = 0
        self.floor: i64 = 0
        self.tasks: Final = zeros(count)  # the tasks of the present explanation
        self.task_count: i64 = 0
        # The compulsory parts when the profile was built.
        self.begins: Final = zeros(count)
        self.ends: Final = zeros(count)
        self.lengths: Final = zeros(count)
        self.heights: Final = zeros(count)
        self.by_begin: Final = vec[i64](range(count))
        self.by_end: Final = vec[i64](range(count))
        self.times: Final = zeros(2 * count + 1)
        self.loads: Final = zeros(2 * count + 1)  # from each time until the next
        self.steps: i64 = 0
        self.leaps = not c.time_indexed  # a short horizon bounds the number of hops
        self.covers = vec[i64]()  # for some steps of the profile: where it ends, and its tasks
        self.cover_at: Final = zeros(2 * count + 1)
        self.unfixed: Final = e.new_cell(0 if count > CUMULATIVE_LARGE else 3 * count)
        e.register(self)
        e.wake_on_bound(self, self.capacity ^ 1)
        for i in range(count):
            e.wake_on_bounds(self, self.signs[3 * i])
            e.wake_on_bound(self, self.signs[3 * i + 1])
            e.wake_on_bound(self, self.signs[3 * i + 2])

    def project(self, e: Engine, c: NoOverlap, dimension: i64) -> None:
        self.dimension, self.leaps = dimension, True
        for i, start in enumerate(c.starts[dimension]):
            present = e.layout.literal(c.present[i])
            self.across = extend(self.across, vec[i64]([signed(start), start.offset, present]))
            e.wake_on_bounds(self, signed(start))
            e.wake_on(self, present)

    def _span(self, e: Engine) -> None:
        across, floor, top = self.across, i64(NARROW) << 2, -i64(NARROW) << 2
        for i in range(len(self.heights)):
            if e.is_true(across[3 * i + 2]) and self.heights[i] > 0:
                floor = min(floor, e.lo(across[3 * i]) + across[3 * i + 1])
                top = max(top, e.hi(across[3 * i]) + across[3 * i + 1] + self.heights[i])
            else:
                self.heights[i] = 0
        self.floor, self.capacity_offset = floor, top - floor

    def _build_profile(self, e: Engine) -> i64:
        """Fill `times` and `loads`, and return where the load is highest."""
        signs, offsets, begins, ends = self.signs, self.offsets, self.begins, self.ends
        heights, by_begin, by_end = self.heights, self.by_begin, self.by_end
        count = len(begins)
        for i in range(count):
            self.lengths[i] = e.lo(signs[3 * i + 1]) + offsets[3 * i + 1]
            heights[i] = e.lo(signs[3 * i + 2]) + offsets[3 * i + 2]
            begins[i] = e.hi(signs[3 * i]) + offsets[3 * i]
            ends[i] = e.lo(signs[3 * i]) + offsets[3 * i] + self.lengths[i]
        if len(self.across):
            self._span(e)
        sort_by(by_begin, begins)
        sort_by(by_end, ends)
        steps = peak = load = next_begin = next_end = i64(0)
        while next_end < count:
            rising = next_begin < count and begins[by_begin[next_begin]] < ends[by_end[next_end]]
            i = by_begin[next_begin] if rising else by_end[next_end]
            next_begin += i64(rising)
            next_end += i64(not rising)
            if begins[i] < ends[i] and heights[i] > 0:
                time = begins[i] if rising else ends[i]
                load += heights[i] if rising else -heights[i]
                if steps == 0 or self.times[steps - 1] != time:
                    steps += 1
                self.times[steps - 1], self.loads[steps - 1] = time, load
        self.covers = vec[i64]([0])
        for k in range(steps):
            self.cover_at[k] = 0
            if self.loads[k] > self.loads[peak]:
                peak = k
        self.steps = steps
        return peak

    def propagate(self, e: Engine) -> bool:
        if e.diving and is_waiting(e, self.signs, self.unfixed):
            return True
        peak = self._build_profile(e)
        if self.steps == 0:
            return True
        capacity, highest = e.hi(self.capacity) + self.capacity_offset, self.loads[peak]
        least = min(highest, capacity + 1)
        if least > e.lo(self.capacity) + self.capacity_offset:
            time = (self.times[peak] + self.times[peak + 1] - 1) >> 1
            record = self.begin(e)
            self._record_others(e, -1, peak, time, time, highest - least)
            lifted = literal(self.capacity, least - self.capacity_offset)
            if not e.assign(lifted, self._close(e, record, time, time)):
                return False
        for i in range(len(self.begins)):
            if self.lengths[i] > 0:
                e.pace(self.steps >> 3)
                s = self.signs[3 * i]
                tallest = e.hi(self.signs[3 * i + 2]) + self.offsets[3 * i + 2]
                if highest + self.heights[i] > capacity and not e.is_fixed(s):
                    if not (self._delay(e, i, capacity) and self._advance(e, i, capacity)):
                        return False
                if tallest > max(self.heights[i], capacity - highest) and len(self.across) == 0:
                    if not self._flatten(e, i, capacity):
                        return False
        return True

    def _step_at(self, time: i64) -> i64:
        """The last step of the profile that starts by then; 0 if there is none."""
        low, high = i64(0), self.steps - 1
        while low < high:
            middle = (low + high + 1) >> 1
            if self.times[middle] <= time:
                low = middle
            else:
                high = middle - 1
        return low

    def _blocks(self, i: i64, k: i64, capacity: i64) -> bool:
        own = self.begins[i] <= self.times[k] < self.ends[i]
        return self.loads[k] + self.heights[i] > capacity and self.loads[k] > 0 and not own

    def _delay(self, e: Engine, i: i64, capacity: i64) -> bool:
        s, offset = self.signs[3 * i], self.offsets[3 * i]
        length, times = self.lengths[i], self.times
        earliest = e.lo(s) + offset
        for k in range(self._step_at(earliest), self.steps - 1):
            if times[k] >= earliest + length:
                break
            while earliest < times[k + 1] and self._blocks(i, k, capacity):
                time = min(times[k + 1], earliest + length) - 1
                far = self.leaps and times[k + 1] - earliest > CUMULATIVE_HOPS * length
                last = times[k + 1] - 1 if far else time
                premise = literal(s, time - length + 1 - offset)
                if not self._push(e, i, k, time, last, premise, literal(s, last + 1 - offset)):
                    return False
                earliest = last + 1
        return True

    def _advance(self, e: Engine, i: i64, capacity: i64) -> bool:
        s, offset = self.signs[3 * i], self.offsets[3 * i]
        length, times = self.lengths[i], self.times
        latest = e.hi(s) + offset
        for k in range(min(self._step_at(latest + length), self.steps - 2), -1, -1):
            if times[k + 1] <= latest:
                break
            while latest + length > times[k] and self._blocks(i, k, capacity):
                time = max(times[k], latest)
                far = self.leaps and latest + length - times[k] > CUMULATIVE_HOPS * length
                first = times[k] if far else time
                premise = literal(s ^ 1, offset - time)
                lowered = literal(s ^ 1, offset + length - first)
                if not self._push(e, i, k, first, time, premise, lowered):
                    return False
                latest = first - length
        return True

    def _push(
        self, e: Engine, i: i64, k: i64, first: i64, last: i64, premise: i64, conclusion: i64
    ) -> bool:
        """Task `i` cannot run at any time of `first..last`, which is within step `k`."""
        record = self.begin(e)
        capacity = self._record_capacity(e)
        spare = self.loads[k] + self.heights[i] - capacity - 1
        self._record_others(e, i, k, first, last, spare)
        self._record_size(e, i)
        e.record(premise)
        return e.assign(conclusion, self._close(e, record, first, last))

    def rule_of(self, e: Engine, data: i64) -> bytes:
        if len(self.across):
            return b"energy"
        return b"overlap" if e.records[e.records[data + 1]] == _OVERLAP else b"window"

    def _flatten(self, e: Engine, i: i64, capacity: i64) -> bool:
        """Lower the height of task `i` to what its compulsory part leaves room for."""
        time, load = self.begins[i], self.heights[i]
        if time >= self.ends[i]:
            return True
        for k in range(self.steps - 1):
            if self.times[k] < self.ends[i] and self.times[k + 1] > self.begins[i]:
                if self.loads[k] > load:
                    time, load = max(self.times[k], self.begins[i]), self.loads[k]
        room = capacity - load + self.heights[i]
        lowered = literal(self.signs[3 * i + 2] ^ 1, self.offsets[3 * i + 2] - room)
        if e.is_true(lowered):
            return True
        record = self.begin(e)
        self._record_capacity(e)
        if load > self.heights[i]:
            self._record_others(e, i, self._step_at(time), time, time, 0)
        self._record_cover(e, i, time, time)
        return e.assign(lowered, self._close(e, record, time, time))

    def _record_capacity(self, e: Engine) -> i64:
        e.record(e.bounds[self.capacity ^ 1])
        return e.hi(self.capacity) + self.capacity_offset

    def _needed(self, e: Engine, skipped: i64, k: i64, spare: i64) -> vec[i64]:
        """The tasks in step `k` of the profile, without some whose heights sum to `spare`."""
        if self.cover_at[k] == 0:
            e.pace(len(self.begins))
            at = self.cover_at[k] = len(self.covers)
            covers, time = append(self.covers, 0), self.times[k]
            for i in range(len(self.begins)):
                if self.begins[i] <= time < self.ends[i] and self.heights[i] > 0:
                    covers = append(covers, i)
            covers[at] = len(covers)
            self.covers = covers
        needed = vec[i64]()
        for at in range(self.cover_at[k] + 1, self.covers[self.cover_at[k]]):
            i = self.covers[at]
            if i != skipped and self.heights[i] <= spare:
                spare -= self.heights[i]
            elif i != skipped:
                needed = append(needed, i)
        return needed

    def _record_others(
        self, e: Engine, skipped: i64, k: i64, first: i64, last: i64, spare: i64
    ) -> None:
        for i in self._needed(e, skipped, k, spare):
            self._record_cover(e, i, first, last)

    def _record_cover(self, e: Engine, i: i64, first: i64, last: i64) -> None:
        s, offset = self.signs[3 * i], self.offsets[3 * i]
        e.pace(8)
        e.record(literal(s ^ 1, offset - first))
        e.record(literal(s, last - self.lengths[i] + 1 - offset))
        self._record_size(e, i)

    def _record_size(self, e: Engine, i: i64) -> None:
        self.tasks[self.task_count] = i
        self.task_count += 1
        if len(self.across):
            s, least = self.across[3 * i], self.floor - self.across[3 * i + 1]
            e.record(literal(s, least))
            e.record(literal(s ^ 1, self.heights[i] - least - self.capacity_offset))
            e.record(self.across[3 * i + 2])
        if self.signs[3 * i + 1] > 1:
            e.record(literal(self.signs[3 * i + 1], self.lengths[i] - self.offsets[3 * i + 1]))
        if self.signs[3 * i + 2] > 1:
            e.record(literal(self.signs[3 * i + 2], self.heights[i] - self.offsets[3 * i + 2]))

    def _close(self, e: Engine, record: i64, first: i64, last: i64) -> i64:
        self.end_premises(e, record)
        pointwise = first == last and len(self.across) == 0
        if len(self.across):
            e.record(self.dimension)
        if pointwise:
            e.record(first)
            e.record(first + 1)
        for k in range(0 if pointwise else self.task_count):
            e.record(self.tasks[k])
        reason, self.task_count = self.end(e, record), 0
        e.record(_WINDOW if pointwise else _OVERLAP)
        return reason
