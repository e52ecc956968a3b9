"""Tabu search on the critical path of a shop's disjunctive graph.

Moves within a block are Zhang's N7, estimated as by Balas and Vazacopoulos (1998). Those to
another machine follow Mastrolilli and Gambardella (2000).
"""

from typing import Final, final

from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.local.disjunctive_graph import DisjunctiveGraph
from veridic_solver.parameters import TABU_DISTANCE, TABU_PATIENCE, TABU_TENURE
from veridic_solver.structure.projects import Project, Schedule

_FAR: Final = 1 << 60
_SLOTS: Final = (1 << 16) - 1


@final
class TabuSearch:
    def __init__(self, p: Project, random: Random, first: Schedule) -> None:
        self.graph: Final = DisjunctiveGraph(p)
        self.best = first
        self._p: Final = p
        self._random: Final = random
        self._clock: i64 = 0
        self._left: i64 = 0  # moves, unless one gains
        self._orders: Final = zeros(_SLOTS + 1)  # hashed: until when one may not come first again
        self._modes: Final = zeros(len(p.durations))
        self._block: Final = zeros(p.count)  # uses
        self._heads: Final = zeros(p.count)  # by place in the block, without its machine
        self._tails: Final = zeros(p.count)
        self._moved: Final = zeros(p.count)
        self._score: i64 = 0  # of the chosen move, which puts `_use` after `_after`
        self._ties: i64 = 0
        self._use: i64 = 0
        self._after: i64 = 0
        self._forward = False

    def start_from(self, schedule: Schedule) -> None:
        self.best, self._clock = schedule, self._clock + 4 * TABU_TENURE + self._p.count
        self._left = TABU_PATIENCE if self.graph.take(schedule) else 0

    def run(self, until: i64, enough: i64) -> bool:
        """Until the graph has done that work. False once it has stalled, or is short enough."""
        g = self.graph
        while g.work < until and self._left > 0 and self.best.length > enough:
            self._clock, self._left, self._score = self._clock + 1, self._left - 1, _FAR
            self._follow_critical_path()
            if self._score == _FAR:
                self._left = 0
            elif self._move() and g.length < self.best.length:
                self.best, self._left = g.schedule(), TABU_PATIENCE
        return self._left > 0 and self.best.length > enough

    def _slot(self, first: i64, second: i64) -> i64:
        return first * 40_503 + second & _SLOTS

    def _move(self) -> bool:
        g, use, after = self.graph, self._use, self._after
        i, tenure = g.owners[use], TABU_TENURE + self._random.index(TABU_TENURE)
        old = use if g.modes[i] == g.mode_of[use] else self._p.first_uses[g.modes[i]]
        back = g.before[old]
        if old != use:
            self._modes[g.modes[i]] = self._clock + 2 * tenure
        other = use if self._forward else after
        while old == use and (other != after if self._forward else g.after[other] != use):
            other = g.after[other]
            slot = self._slot(use, other) if self._forward else self._slot(other, use)
            self._orders[slot] = self._clock + tenure
        g.move(old, use, after)
        if g.evaluate():
            return True
        g.move(use, old, back)  # negative lags can hide a cycle
        self._left >>= 1
        return g.evaluate()

    def _follow_critical_path(self) -> None:
        g, random, size = self.graph, self._random, i64(0)
        i = g.critical_source(random)
        while i >= 0:
            self._offer_machines(i)
            use = g.critical_use(i, random)
            if size and (use < 0 or g.before[use] != self._block[size - 1]):
                self._block[size] = g.after[self._block[size - 1]]
                self._offer_block(size + 1)
                size = 0
            if use >= 0:
                self._block[size], size = use, size + 1
            i = g.owners[g.after[use]] if use >= 0 else g.critical_successor(i)

    def _offer(self, estimate: i64, tabu: bool, use: i64, after: i64, forward: bool) -> None:
        """If every move is tabu, any will do."""
        score = _FAR - 1 if tabu and estimate >= self.best.length else estimate
        if score <= self._score:
            self._ties = self._ties + 1 if score == self._score else 1
            if self._ties == 1 or self._random.index(self._ties) == 0:
                self._score, self._use, self._after, self._forward = score, use, after, forward

    def _offer_block(self, size: i64) -> None:
        g, last = self.graph, size - 1
        for k in range(size):
            i = g.owners[self._block[k]]
            self._heads[k] = g.head_without(i, self._block[k])
            self._tails[k] = g.tail_without(i, self._block[k])
        self._offer_shift(0, 1, True)
        for k in range(1, last):
            if k < TABU_DISTANCE:
                self._offer_shift(0, k + 1, True)
                self._offer_shift(0, k + 1, False)
            if last - k < TABU_DISTANCE or g.has_setups:
                self._offer_shift(k, last if last - k < TABU_DISTANCE else k + 1, True)
            if 1 < last - k < TABU_DISTANCE:
                self._offer_shift(k, last, False)

    def _offer_shift(self, first: i64, last: i64, forward: bool) -> None:
        """The block's `first` goes after its `last`, or the last before the first."""
        g, block, moved = self.graph, self._block, self._moved
        u, v = g.owners[block[first]], g.owners[block[last]]
        if forward and g.tails[v] < self._tails[first] - g.durations[u] and last > first + 1:
            return
        if not forward and g.heads[u] + g.durations[u] < self._heads[last]:
            return
        j, tabu = g.owners[g.before[block[first]]], False
        time = g.heads[j] + g.durations[j]
        for k in range(first, last + 1):
            at = (first if k == last else k + 1) if forward else (last if k == first else k - 1)
            i = g.owners[block[at]]
            moved[at] = max(self._heads[at], time + g.setup(j, i))
            time, j = moved[at] + g.durations[i], i
            slot = (
                self._slot(block[at], block[first])
                if forward
                else self._slot(block[last], block[at])
            )
            tabu = tabu or self._orders[slot] > self._clock
        j = g.owners[g.after[block[last]]]
        time, estimate = g.tails[j], -i64(_FAR)
        for k in range(last, first - 1, -1):
            at = (first if k == last else k + 1) if forward else (last if k == first else k - 1)
            i = g.owners[block[at]]
            time, j = max(self._tails[at], g.durations[i] + g.setup(i, j) + time), i
            estimate = max(estimate, moved[at] + time)
        g.work += 4 * (last - first) + 8
        after = block[last] if forward else g.before[block[first]]
        self._offer(estimate, tabu, block[first if forward else last], after, forward)

    def _offer_machines(self, i: i64) -> None:
        """Each place on another machine that can close no cycle."""
        g, p, mode = self.graph, self._p, self.graph.modes[i]
        own = p.first_uses[mode]
        if p.first_modes[i + 1] - p.first_modes[i] == 1 or p.first_uses[mode + 1] != own + 1:
            return
        head, tail = g.head_without(i, own), g.tail_without(i, own) - g.durations[i]
        a, b = g.owners[g.before[own]], g.owners[g.after[own]]
        closed = g.heads[a] + g.durations[a] + g.tails[b]
        for other in range(p.first_modes[i], p.first_modes[i + 1]):
            use = p.first_uses[other]
            if p.resources[use] == p.resources[own] or p.first_uses[other + 1] != use + 1:
                continue
            at, tabu = g.first_end + p.resources[use], self._modes[other] > self._clock
            while True:
                a, b, g.work = g.owners[at], g.owners[g.after[at]], g.work + 2
                if b == p.count or g.heads[b] + g.durations[b] > head:
                    start = max(head, g.heads[a] + g.durations[a] + g.setup(a, i))
                    through = start + p.durations[other] + max(tail, g.setup(i, b) + g.tails[b])
                    self._offer(max(through, closed), tabu, use, at, False)
                if b == p.count or g.tails[b] <= tail:
                    break
                at = g.after[at]
