"""Cumulative: time-table filtering with point-wise explanations, and overload checking."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative
from veridic_model.runtime.budget import pulse
from veridic_solver.core.engine import MEDIUM, SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional, Recording, sort_by


@final
class TimeTable(Recording):
    def __init__(self, e: Engine, constraint: i64, c: Cumulative) -> None:
        super().__init__(e, constraint, MEDIUM)
        count: i64 = len(c.starts)
        # Three views for each task: start, length and height.
        views = [view for i in range(count) for view in (c.starts[i], c.lengths[i], c.heights[i])]
        self.signs: Final = vec[i64]([signed(view) for view in views])
        self.offsets: Final = vec[i64]([view.offset for view in views])
        self.capacity: Final = signed(c.capacity)
        self.capacity_offset: Final[i64] = c.capacity.offset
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
        e.register(self)
        e.wake_on_bound(self, self.capacity ^ 1)
        for i in range(count):
            e.wake_on_bounds(self, self.signs[3 * i])
            e.wake_on_bound(self, self.signs[3 * i + 1])
            e.wake_on_bound(self, self.signs[3 * i + 2])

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
        for k in range(steps):
            if self.loads[k] > self.loads[peak]:
                peak = k
        self.steps = steps
        return peak

    def propagate(self, e: Engine) -> bool:
        peak = self._build_profile(e)
        if self.steps == 0:
            return True
        capacity, highest = e.hi(self.capacity) + self.capacity_offset, self.loads[peak]
        least = min(highest, capacity + 1)
        if least > e.lo(self.capacity) + self.capacity_offset:
            time = (self.times[peak] + self.times[peak + 1] - 1) >> 1
            record = self.begin(e)
            self._record_others(e, -1, time, highest - least)
            lifted = literal(self.capacity, least - self.capacity_offset)
            if not e.assign(lifted, self._close(e, record, time)):
                return False
        for i in range(len(self.begins)):
            if self.lengths[i] > 0:
                s, tallest = (
                    self.signs[3 * i],
                    e.hi(self.signs[3 * i + 2]) + self.offsets[3 * i + 2],
                )
                if highest + self.heights[i] > capacity and not e.is_fixed(s):
                    if not (self._delay(e, i, capacity) and self._advance(e, i, capacity)):
                        return False
                if tallest > self.heights[i] and highest + tallest > capacity:
                    if not self._flatten(e, i, capacity):
                        return False
        return True

    def _blocks(self, i: i64, k: i64, capacity: i64) -> bool:
        own = self.begins[i] <= self.times[k] < self.ends[i]
        return self.loads[k] + self.heights[i] > capacity and self.loads[k] > 0 and not own

    def _delay(self, e: Engine, i: i64, capacity: i64) -> bool:
        s, offset, length, times = (
            self.signs[3 * i],
            self.offsets[3 * i],
            self.lengths[i],
            self.times,
        )
        earliest = e.lo(s) + offset
        for k in range(self.steps - 1):
            if times[k] >= earliest + length:
                break
            while earliest < times[k + 1] and self._blocks(i, k, capacity):
                time = min(times[k + 1], earliest + length) - 1
                premise = literal(s, time - length + 1 - offset)
                if not self._push(e, i, k, time, premise, literal(s, time + 1 - offset)):
                    return False
                earliest = time + 1
        return True

    def _advance(self, e: Engine, i: i64, capacity: i64) -> bool:
        s, offset, length, times = (
            self.signs[3 * i],
            self.offsets[3 * i],
            self.lengths[i],
            self.times,
        )
        latest = e.hi(s) + offset
        for k in range(self.steps - 2, -1, -1):
            if times[k + 1] <= latest:
                break
            while latest + length > times[k] and self._blocks(i, k, capacity):
                time = max(times[k], latest)
                premise = literal(s ^ 1, offset - time)
                if not self._push(e, i, k, time, premise, literal(s ^ 1, offset + length - time)):
                    return False
                latest = time - length
        return True

    def _push(self, e: Engine, i: i64, k: i64, time: i64, premise: i64, conclusion: i64) -> bool:
        if e.top & 0xFFFF == 0:
            pulse()
        record = self.begin(e)
        capacity = self._record_capacity(e)
        self._record_others(e, i, time, self.loads[k] + self.heights[i] - capacity - 1)
        self._record_size(e, i)
        e.record(premise)
        return e.assign(conclusion, self._close(e, record, time))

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
        self._record_others(e, i, time, 0)
        self._record_cover(e, i, time)
        return e.assign(lowered, self._close(e, record, time))

    def _record_capacity(self, e: Engine) -> i64:
        e.record(e.bounds[self.capacity ^ 1])
        return e.hi(self.capacity) + self.capacity_offset

    def _record_others(self, e: Engine, skipped: i64, time: i64, spare: i64) -> None:
        for i in range(len(self.begins)):
            if self.begins[i] <= time < self.ends[i] and i != skipped:
                if self.heights[i] <= spare:
                    spare -= self.heights[i]
                else:
                    self._record_cover(e, i, time)

    def _record_cover(self, e: Engine, i: i64, time: i64) -> None:
        s, offset = self.signs[3 * i], self.offsets[3 * i]
        e.record(literal(s ^ 1, offset - time))
        e.record(literal(s, time - self.lengths[i] + 1 - offset))
        self._record_size(e, i)

    def _record_size(self, e: Engine, i: i64) -> None:
        if self.signs[3 * i + 1] > 1:
            e.record(literal(self.signs[3 * i + 1], self.lengths[i] - self.offsets[3 * i + 1]))
        if self.signs[3 * i + 2] > 1:
            e.record(literal(self.signs[3 * i + 2], self.heights[i] - self.offsets[3 * i + 2]))

    def _close(self, e: Engine, record: i64, time: i64) -> i64:
        self.end_premises(e, record)
        e.record(time)
        e.record(time + 1)
        return self.end(e, record)


@final
class Overload(Optional):
    """Fails when the tasks of constant size within a window need more than it offers."""

    def __init__(self, e: Engine, constraint: i64, c: Cumulative, tasks: list[int]) -> None:
        super().__init__(e, constraint, SLOW, 2)
        self.signs: Final = vec[i64]([signed(c.starts[i]) for i in tasks])
        self.offsets: Final = vec[i64]([c.starts[i].offset for i in tasks])
        self.lengths: Final = vec[i64]([c.lengths[i].offset for i in tasks])
        self.energies: Final = vec[i64]([c.lengths[i].offset * c.heights[i].offset for i in tasks])
        self.capacity: Final = signed(c.capacity)
        self.capacity_offset: Final[i64] = c.capacity.offset
        self.releases: Final = zeros(len(tasks))
        self.deadlines: Final = zeros(len(tasks))
        self.order: Final = vec[i64](range(len(tasks)))
        e.register(self)
        e.wake_on_bound(self, self.capacity ^ 1)
        for s in self.signs:
            e.wake_on_bounds(self, s)

    def filter(self, e: Engine) -> bool:
        releases, deadlines, order = self.releases, self.deadlines, self.order
        for i in range(len(order)):
            releases[i] = e.lo(self.signs[i]) + self.offsets[i]
            deadlines[i] = e.hi(self.signs[i]) + self.offsets[i] + self.lengths[i]
        sort_by(order, deadlines)
        capacity = e.hi(self.capacity) + self.capacity_offset
        for begin in releases:
            energy: i64 = 0
            for i in order:
                if releases[i] >= begin:
                    energy += self.energies[i]
                    if energy > capacity * (deadlines[i] - begin):
                        return self._fail(e, begin, deadlines[i])
        return True

    def _fail(self, e: Engine, begin: i64, end: i64) -> bool:
        record = self.begin(e)
        e.record(e.bounds[self.capacity ^ 1])
        for i in self.order:
            if self.releases[i] >= begin and self.deadlines[i] <= end:
                e.record(literal(self.signs[i], begin - self.offsets[i]))
                e.record(literal(self.signs[i] ^ 1, self.offsets[i] + self.lengths[i] - end))
        self.end_premises(e, record)
        e.record(begin)
        e.record(end)
        return e.assign(NEVER, self.end(e, record))
