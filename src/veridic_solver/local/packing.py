"""Local search for bin packing. It empties one bin at a time, and weights those that overflow."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import PACKING_NOISE


@final
class Packer:
    """`homes` has each item's bin. `allowed` has a word for each item and bin."""

    def __init__(self, sizes: vec[i64], rooms: vec[i64], allowed: vec[i64], random: Random) -> None:
        self.homes: Final = zeros(len(sizes))
        self.work: i64 = 0
        self._sizes: Final = sizes
        self._free: Final = rooms[:]  # negative where it overflows
        self._rooms: Final = rooms
        self._allowed: Final = allowed
        self._weights: Final = vec[float]([1.0] * len(rooms))
        self._open: i64 = len(rooms)  # the first bins, which may be used
        self._random: Final = random

    def _place(self, i: i64) -> bool:
        """In the first bin that it fits, or else in the one with most room."""
        best: i64 = -1
        for b in range(self._open):
            if self._allowed[i * len(self._free) + b]:
                best = b if best < 0 or self._free[b] > self._free[best] else best
                if self._free[b] >= self._sizes[i]:
                    break
        self.work += self._open
        self.homes[i] = max(best, 0)
        self._free[self.homes[i]] -= self._sizes[i]
        return best >= 0

    def begin(self) -> None:
        """First fit decreasing."""
        for _, i in sorted([(-int(size), i) for i, size in enumerate(self._sizes)]):
            self._place(i)

    def close_bin(self) -> bool:
        """The last that is used. False if the rest cannot hold the items."""
        self._open = max([int(b) for b in self.homes])
        free = sum([int(self._free[b]) for b in range(self._open)])
        if free < self._rooms[self._open] - self._free[self._open]:
            return False
        return all([self._place(i) for i in range(len(self.homes)) if self.homes[i] == self._open])

    def _change(self, b: i64, load: i64) -> float:
        """Of its weighted overflow, if it gains that load."""
        return self._weights[b] * float(max(load - self._free[b], 0) - max(-self._free[b], 0))

    def _move(self, i: i64, b: i64) -> None:
        self._free[self.homes[i]] += self._sizes[i]
        self._free[b] -= self._sizes[i]
        self.homes[i] = b

    def _may_swap(self, i: i64, j: i64) -> bool:
        homes, allowed, count = self.homes, self._allowed, len(self._free)
        return (
            homes[i] != homes[j]
            and allowed[i * count + homes[j]] + allowed[j * count + homes[i]] == 2
        )

    def _relieve(self, b: i64) -> None:
        """By the best shift or swap of one of its items. If none gains, its weight rises."""
        homes, sizes, best = self.homes, self._sizes, 0.0
        item = partner = target = i64(-1)
        for i in range(len(homes)):
            if homes[i] == b:
                self.work += 4 * (len(homes) + self._open)
                for j in range(-self._open, len(homes)):
                    to, load = (~j, sizes[i]) if j < 0 else (homes[j], sizes[i] - sizes[j])
                    if load > 0 and to != b:
                        change = self._change(b, -load) + self._change(to, load)
                        if change < best and (
                            self._allowed[i * len(self._free) + to]
                            if j < 0
                            else i64(self._may_swap(i, j))
                        ):
                            best, item, partner, target = change, i, j, to
        if item < 0:
            self._weights[b] += 1.0
            return
        self._move(item, target)
        if partner >= 0:
            self._move(partner, b)

    def _stir(self) -> None:
        """A random swap that nothing overflows by. Most of them gather the free room."""
        random, homes, free = self._random, self.homes, self._free
        i, j = random.index(len(homes)), random.index(len(homes))
        one, other, load = homes[i], homes[j], self._sizes[i] - self._sizes[j]
        if self._change(one, -load) + self._change(other, load) <= 0.0 and self._may_swap(i, j):
            if (load > 0) == (free[other] - load < free[one]) or random.index(PACKING_NOISE) == 0:
                self._move(i, other)
                self._move(j, one)

    def run(self, work: i64) -> bool:
        """True once nothing overflows."""
        until = self.work + work
        while self.work < until:
            b, count = i64(-1), i64(0)
            for one in range(self._open):
                if self._free[one] < 0:
                    count += 1
                    b = one if self._random.index(count) == 0 else b
            if b < 0:
                return True
            self._relieve(b)
            for _ in range(len(self.homes)):
                self._stir()
            self.work += 10 * len(self.homes)
            tick(len(self.homes))
        return False
