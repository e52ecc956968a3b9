"""Chained Lin-Kernighan for a symmetric tour, with local double bridges as its kicks."""

from typing import Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.local.tours import TourSearch
from veridic_solver.parameters import LK_DEPTH, LK_KICK, LK_NEIGHBOURS
from veridic_solver.structure.fleets import Fleet


@final
class LinKernighan(TourSearch):
    def __init__(self, fleet: Fleet, random: Random) -> None:
        super().__init__(fleet)
        count = fleet.count
        self._random: Final = random
        self._count: Final = count
        self._costs: Final = fleet.costs
        self._near: Final = [fleet.nearest(node, LK_NEIGHBOURS, 1) for node in range(count)]
        self._tour: Final = vec[i64](range(count))
        self._places: Final = vec[i64](range(count))
        self._flips = vec[i64]()  # since the last tour that was kept
        self._queue = vec[i64](range(count))
        self._queued: Final = vec[i64]([1] * count)
        self._stamps: Final = zeros(count)
        self._stamp: i64 = 0
        self._cost: i64 = 0
        self._kept: i64 = 1 << 62
        self._stalled: i64 = 0
        for k in range(1, count):  # the nearest neighbour comes next
            last = self._tour[k - 1] * count
            at = min([(int(self._costs[last + self._tour[j]]), int(j)) for j in range(k, count)])[1]
            self._swap(k, at)
        for k in range(count):
            self._cost += self._between(self._tour[k - 1], self._tour[k])

    def _between(self, a: i64, b: i64) -> i64:
        return self._costs[a * self._count + b]

    def _next(self, node: i64) -> i64:
        at = self._places[node] + 1
        return self._tour[at if at < self._count else 0]

    def _previous(self, node: i64) -> i64:
        return self._tour[self._places[node] - 1]

    def _swap(self, i: i64, j: i64) -> None:
        a, b = self._tour[i], self._tour[j]
        self._tour[i], self._tour[j], self._places[a], self._places[b] = b, a, j, i

    def _exchange(self, a: i64, b: i64, c: i64, d: i64) -> None:
        """The edges (a, b) and (c, d), which point the same way, become (a, c) and (b, d)."""
        count, places = self._count, self._places
        i, j = (places[b], places[c]) if self._next(a) == b else (places[c], places[b])
        size = j - i + 1 + (count if j < i else 0)
        if 2 * size > count:
            i, j, size = j + 1, i - 1, count - size
        for _ in range(size >> 1):
            i, j = i if i < count else 0, j if j >= 0 else count - 1
            self._swap(i, j)
            i, j = i + 1, j - 1
        self._cost += (
            self._between(a, c) + self._between(b, d) - self._between(a, b) - self._between(c, d)
        )
        self.work += 16 + size

    def _flip(self, a: i64, b: i64, c: i64, d: i64) -> None:
        self._exchange(a, b, c, d)
        self._flips = append(append(append(append(self._flips, a), b), c), d)

    def _undo(self, size: i64) -> None:
        flips = self._flips
        while len(flips) > size:
            self._exchange(flips[-4], flips[-2], flips[-3], flips[-1])
            for _ in range(4):
                flips = pop(flips)[0]
        self._flips = flips

    def _wake(self, first: i64) -> None:
        for node in self._flips[first:]:
            if not self._queued[node]:
                self._queued[node], self._queue = 1, append(self._queue, node)

    def _chain(self, first: i64, second: i64, third: i64) -> bool:
        """Keeps the best part of a chain of exchanges that begins with these three nodes."""
        start, began = len(self._flips), self._cost
        best, size = began, start
        self._stamp += 1
        for _ in range(LK_DEPTH):
            fourth = self._previous(third) if self._next(first) == second else self._next(third)
            self._flip(first, second, fourth, third)
            self._stamps[second] = self._stamps[third] = self._stamp
            if self._cost < best:
                best, size = self._cost, len(self._flips)
            second, third, most = fourth, -1, -i64(1 << 62)
            gain, forward = (
                best - self._cost + self._between(first, second),
                self._next(first) == second,
            )
            for node in self._near[second]:
                if self._between(second, node) >= gain:
                    break
                after = self._previous(node) if forward else self._next(node)
                promise = self._between(node, after) - self._between(second, node)
                if (
                    node != first
                    and after != second
                    and self._stamps[node] != self._stamp
                    and promise > most
                ):
                    third, most = node, promise
            self.work += 4 * LK_NEIGHBOURS
            if third < 0:
                break
        self._undo(size)
        self._wake(start)
        return size > start

    def _improve_at(self, first: i64) -> None:
        for side in range(2):
            second = self._next(first) if side else self._previous(first)
            for third in self._near[second]:
                if self._between(second, third) >= self._between(first, second):
                    break
                beside = third == self._next(second) or third == self._previous(second)
                if not beside and self._chain(first, second, third):
                    return

    def _kick(self) -> None:
        """Three segments in a row change their order."""
        random, count = self._random, self._count
        at, ends = random.index(count), list[i64]()
        for _ in range(4):
            ends += [self._tour[at % count], self._tour[(at + 1) % count]]
            at += 1 + random.index(min(LK_KICK, (count - 2) // 3))
        a, b1, b2, c1, c2, d1, d2, e = ends
        self._flip(a, b1, d2, e)
        self._flip(a, d2, d1, c2)
        self._flip(d2, c2, c1, b2)
        self._flip(c2, b2, b1, e)
        self._wake(0)

    def step(self) -> None:
        if len(self._queue):
            self._queue, node = pop(self._queue)
            self._queued[node] = 0
            self._improve_at(node)
            self.work += 16
            return
        self._stalled = 0 if self._cost < self._kept else self._stalled + 1
        if self._cost < self.best_cost:
            self.best_cost, self.best = self._cost, self._tour[:]
        if self._cost > self._kept and self._stalled < self._count:  # or else it moves on
            self._undo(0)
        self._stalled = self._stalled if self._cost <= self._kept else 0
        self._kept, self._flips = self._cost, vec[i64]()
        self._kick()
