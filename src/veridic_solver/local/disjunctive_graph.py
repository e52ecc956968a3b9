"""A shop's disjunctive graph, with an order on each machine, and its heads and tails."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.structure.projects import Project, Schedule

_ABSENT: Final = -(1 << 50)


@final
class DisjunctiveGraph:
    """A machine's uses form a ring with its end, which a dummy activity owns.

    An activity's tail includes its duration. `order` is topological.
    """

    def __init__(self, p: Project) -> None:
        uses: i64 = len(p.resources)
        self._p: Final = p
        self.has_setups: Final = len(p.setups) > 0
        self.first_end: Final = uses
        self.owners: Final = vec[i64]([p.count] * (uses + len(p.capacities)))
        self.mode_of: Final = zeros(uses)
        self.before: Final = zeros(len(self.owners))
        self.after: Final = zeros(len(self.owners))
        self.modes: Final = zeros(p.count)
        self.durations: Final = zeros(p.count + 1)
        self.heads: Final = vec[i64]([_ABSENT] * (p.count + 1))
        self.tails: Final = vec[i64]([_ABSENT] * (p.count + 1))
        self.length: i64 = 0
        self.work: i64 = 0
        self._order: Final = zeros(p.count)
        self._waiting: Final = zeros(p.count + 1)
        self._needed: Final = zeros(p.count + 1)  # its predecessors, on machines too
        for i in range(p.count):
            for mode in range(p.first_modes[i], p.first_modes[i + 1]):
                for use in range(p.first_uses[mode], p.first_uses[mode + 1]):
                    self.owners[use], self.mode_of[use] = i, mode

    def take(self, schedule: Schedule) -> bool:
        p = self._p
        for end in range(self.first_end, len(self.owners)):
            self.before[end] = self.after[end] = end
        for _, i in sorted([(int(schedule.starts[i]), int(i)) for i in range(p.count)]):
            self._needed[i] = p.predecessors.starts[i + 1] - p.predecessors.starts[i] >> 1
            for use in range(p.first_uses[schedule.modes[i]], p.first_uses[schedule.modes[i] + 1]):
                self._insert(use, self.before[self.first_end + p.resources[use]])
        self.work += 64 * p.count
        return self.evaluate()

    def setup(self, first: i64, second: i64) -> i64:
        return self._p.setup(first, second) if self.has_setups else 0

    def schedule(self) -> Schedule:
        return Schedule(self.heads[: self._p.count], self.modes[:], self.length)

    def _insert(self, use: i64, after: i64) -> None:
        i, following = self.owners[use], self.after[after]
        self.before[use], self.after[use] = after, following
        self.after[after] = self.before[following] = use
        self._needed[i if after < self.first_end else self.owners[following]] += 1
        self.modes[i], self.durations[i] = self.mode_of[use], self._p.durations[self.mode_of[use]]

    def move(self, old: i64, new: i64, after: i64) -> None:
        """Takes one use out of its ring, and puts one of the same activity into a ring."""
        previous, following = self.before[old], self.after[old]
        self.after[previous], self.before[following] = following, previous
        self._needed[self.owners[old if previous < self.first_end else following]] -= 1
        self._insert(new, after)

    def head_without(self, i: i64, skipped: i64) -> i64:
        p, heads, durations = self._p, self.heads, self.durations
        head, words = p.releases[i], p.predecessors.words
        for at in range(p.predecessors.starts[i], p.predecessors.starts[i + 1], 2):
            head = max(head, heads[words[at]] + durations[words[at]] + words[at + 1])
        for use in range(p.first_uses[self.modes[i]], p.first_uses[self.modes[i] + 1]):
            if use != skipped:
                j = self.owners[self.before[use]]
                head = max(head, heads[j] + durations[j] + self.setup(j, i))
        return head

    def tail_without(self, i: i64, skipped: i64) -> i64:
        p, tails = self._p, self.tails
        tail, words = p.tails[i], p.successors.words
        for at in range(p.successors.starts[i], p.successors.starts[i + 1], 2):
            tail = max(tail, tails[words[at]] + words[at + 1])
        for use in range(p.first_uses[self.modes[i]], p.first_uses[self.modes[i] + 1]):
            if use != skipped:
                j = self.owners[self.after[use]]
                tail = max(tail, tails[j] + self.setup(i, j))
        return tail + self.durations[i]

    def evaluate(self) -> bool:
        """False if the graph has a cycle."""
        p, order, waiting, heads, tails = (
            self._p,
            self._order,
            self._waiting,
            self.heads,
            self.tails,
        )
        starts, words, uses = p.successors.starts, p.successors.words, p.first_uses
        owners, after, modes, durations = self.owners, self.after, self.modes, self.durations
        count, size, k, length = p.count, i64(0), i64(0), i64(_ABSENT)
        for i in range(count):
            heads[i], waiting[i], order[size] = p.releases[i], self._needed[i], i
            size += i64(waiting[i] == 0)
        while k < size:
            i, k = order[k], k + 1
            end = heads[i] + durations[i]
            for at in range(starts[i], starts[i + 1], 2):
                j = words[at]
                heads[j], waiting[j] = max(heads[j], end + words[at + 1]), waiting[j] - 1
                order[size] = j
                size += i64(waiting[j] == 0)
            for use in range(uses[modes[i]], uses[modes[i] + 1]):
                j = owners[after[use]]
                if j < count:
                    heads[j] = max(heads[j], end + self.setup(i, j))
                    waiting[j], order[size] = waiting[j] - 1, j
                    size += i64(waiting[j] == 0)
        for k in range(size - 1, -1, -1):
            i = order[k]
            tail = p.tails[i]
            for at in range(starts[i], starts[i + 1], 2):
                tail = max(tail, tails[words[at]] + words[at + 1])
            for use in range(uses[modes[i]], uses[modes[i] + 1]):
                j = owners[after[use]]
                tail = max(tail, tails[j] + self.setup(i, j))
            tails[i] = tail + durations[i]
            length = max(length, heads[i] + tails[i])
        self.length, self.work = length, self.work + 8 * count + len(words)
        return size == count

    def critical_source(self, random: Random) -> i64:
        """A critical activity that starts at its release."""
        found, count = i64(-1), i64(0)
        for i in range(self._p.count):
            if self._p.releases[i] + self.tails[i] == self.length:
                count += 1
                found = i if count == 1 or random.index(count) == 0 else found
        return found

    def critical_use(self, i: i64, random: Random) -> i64:
        """One by which a critical path goes on from the activity, or -1."""
        p, found, rest = self._p, i64(-1), self.tails[i] - self.durations[i]
        for use in range(p.first_uses[self.modes[i]], p.first_uses[self.modes[i] + 1]):
            j = self.owners[self.after[use]]
            if self.tails[j] + self.setup(i, j) == rest and (found < 0 or random.index(2)):
                found = use
        return -1 if found >= 0 and self.critical_successor(i) >= 0 and random.index(2) else found

    def critical_successor(self, i: i64) -> i64:
        words, starts = self._p.successors.words, self._p.successors.starts
        for at in range(starts[i], starts[i + 1], 2):
            if self.tails[words[at]] + words[at + 1] == self.tails[i] - self.durations[i]:
                return words[at]
        return -1
