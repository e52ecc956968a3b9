"""The serial schedule generation scheme, and double justification (Valls et al., 2005)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.vectors import Heap, zeros
from veridic_solver.structure.projects import Project, Schedule

_NEVER: Final = 1 << 50
_INDEX_BITS: Final = 24


@final
class ListScheduler:
    """Each resource has a profile: from each of its times until the next, what is left of it."""

    def __init__(self, p: Project) -> None:
        bases = zeros(len(p.capacities) + 1)
        for r in [int(r) for r in p.resources] + [task.resource for task in p.fixed]:
            bases[r + 1] += 2
        for r in range(len(p.capacities)):
            bases[r + 1] += bases[r] + 2
        self._p: Final = p
        self._bases: Final = bases
        self._ends: Final = zeros(len(bases))
        self._times: Final = zeros(bases[len(bases) - 1])
        self._rooms: Final = zeros(len(self._times))
        self._last: Final = zeros(len(bases))  # the activity that each took last
        self._waiting: Final = zeros(p.count)
        self._heap: Final = Heap()
        self.work: i64 = 0

    def _step_at(self, r: i64, time: i64) -> i64:
        low, high = self._bases[r], self._ends[r] - 2
        while low < high:
            middle = (low + high + 1) >> 1
            low, high = (middle, high) if self._times[middle] <= time else (low, middle - 1)
        return low

    def _fit(self, r: i64, start: i64, length: i64, height: i64) -> i64:
        times, k = self._times, self._step_at(r, start)
        first = k
        while times[k] < start + length:
            if self._rooms[k] < height:
                start = times[k + 1]
            k += 1
        self.work += 16 + k - first
        return start

    def _cut_at(self, r: i64, time: i64) -> i64:
        times, rooms, k = self._times, self._rooms, self._step_at(r, time)
        if times[k] == time:
            return k
        for at in range(self._ends[r], k, -1):
            times[at], rooms[at] = times[at - 1], rooms[at - 1]
        self.work += 16 + self._ends[r] - k
        times[k + 1], self._ends[r] = time, self._ends[r] + 1
        return k + 1

    def _take(self, r: i64, start: i64, length: i64, height: i64) -> None:
        first = self._cut_at(r, start)
        for k in range(first, self._cut_at(r, start + length)):
            self._rooms[k] -= height

    def _earliest(self, i: i64, mode: i64, start: i64, ends: vec[i64], backward: bool) -> i64:
        """With set-up times, a machine's activities keep the order of the list."""
        p, first, last = self._p, self._p.first_uses[mode], self._p.first_uses[mode + 1]
        for use in range(first, last if p.setups else first):
            j = self._last[p.resources[use]]
            if j >= 0 and p.capacities[p.resources[use]] == 1:
                start = max(start, ends[j] + (p.setup(i, j) if backward else p.setup(j, i)))
        use, settled = first, i64(0)
        while settled < last - first:
            later = self._fit(p.resources[use], start, p.durations[mode], p.heights[use])
            settled, start = settled + 1 if later == start else 1, later
            use = use + 1 if use + 1 < last else first
        return start

    def generate(self, keys: vec[i64], given: vec[i64], backward: bool) -> Schedule | None:
        """Takes the activities by rising keys. A negative mode stands for the one that ends first.

        None if the precedences have a cycle.
        """
        p, heap, waiting, modes = self._p, self._heap, self._waiting, given[:]
        before, after = (
            (p.successors, p.predecessors) if backward else (p.predecessors, p.successors)
        )
        starts, ends = (p.tails if backward else p.releases)[:], zeros(p.count)
        for r in range(len(p.capacities)):
            at = self._bases[r]
            self._times[at], self._times[at + 1], self._rooms[at] = -_NEVER, _NEVER, p.capacities[r]
            self._ends[r], self._last[r] = at + 2, -1
        for task in p.fixed:
            self._take(task.resource, task.offset, task.length, task.height)
        for i in range(p.count):
            waiting[i] = before.starts[i + 1] - before.starts[i] >> 1
            if waiting[i] == 0:
                heap.push(-(keys[i] << _INDEX_BITS | i))
        length, left = -i64(_NEVER), p.count
        while heap.size:
            i = -heap.pop() & (1 << _INDEX_BITS) - 1
            ready, ends[i], left = starts[i], _NEVER, left - 1
            for mode in range(p.first_modes[i], p.first_modes[i + 1]):
                if given[i] < 0 or given[i] == mode:
                    start = self._earliest(i, mode, ready, ends, backward)
                    if start + p.durations[mode] < ends[i]:
                        starts[i], ends[i], modes[i] = start, start + p.durations[mode], mode
            for use in range(p.first_uses[modes[i]], p.first_uses[modes[i] + 1]):
                self._take(p.resources[use], starts[i], ends[i] - starts[i], p.heights[use])
                self._last[p.resources[use]] = i
            for at in range(after.starts[i], after.starts[i + 1], 2):
                j = after.words[at]
                starts[j], waiting[j] = (
                    max(starts[j], ends[i] + after.words[at + 1]),
                    waiting[j] - 1,
                )
                if waiting[j] == 0:
                    heap.push(-(keys[j] << _INDEX_BITS | j))
            length = max(length, ends[i] + (p.releases[i] if backward else p.tails[i]))
        self.work += 32 * p.count + len(after.words)
        return None if left else Schedule(starts, modes, length)

    def justified(self, schedule: Schedule) -> Schedule:
        """Shifts every activity to the right, and then to the left."""
        now, p = schedule, self._p
        for turn in range(0 if p.fixed else 2):
            keys = vec[i64]([-now.starts[i] - p.durations[now.modes[i]] for i in range(p.count)])
            now = self.generate(keys, now.modes, turn == 0) or now
        return now if now.length <= schedule.length else schedule
