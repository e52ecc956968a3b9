"""Finite sets of integers, held as intervals so that a wide range costs nothing."""

from collections.abc import Iterable
from typing import Final, final


@final
class Domain:
    """If they are `indexes`, its members are not the variable's values, but stand for them."""

    def __init__(self, intervals: Iterable[tuple[int, int]], indexes: bool = False) -> None:
        self.indexes: Final = indexes
        starts: list[int] = []
        ends: list[int] = []
        for start, end in sorted(intervals):
            if start > end:
                continue
            if ends and start <= ends[-1] + 1:
                ends[-1] = max(ends[-1], end)
            else:
                starts.append(start)
                ends.append(end)
        self.starts: Final = starts
        self.ends: Final = ends
        self.lo: Final[int] = starts[0] if starts else 1
        self.hi: Final[int] = ends[-1] if ends else 0
        self.size: Final[int] = sum(ends) - sum(starts) + len(starts)
        self.has_holes: Final[bool] = len(starts) > 1

    def _first_reaching(self, value: int) -> int:
        low, high = 0, len(self.ends)
        while low < high:
            middle = (low + high) >> 1
            if self.ends[middle] < value:
                low = middle + 1
            else:
                high = middle
        return low

    def contains(self, value: int) -> bool:
        return self.lo <= value <= self.hi and self.ceiling(value) == value

    def ceiling(self, value: int) -> int:
        """The least member that is at least `value`; `value` itself if there is none."""
        if value <= self.lo:
            return self.lo
        if value > self.hi or not self.has_holes:
            return value
        return max(value, self.starts[self._first_reaching(value)])

    def floor(self, value: int) -> int:
        """The greatest member that is at most `value`; `value` itself if there is none."""
        if value >= self.hi:
            return self.hi
        if value < self.lo or not self.has_holes:
            return value
        index = self._first_reaching(value)
        return value if self.starts[index] <= value else self.ends[index - 1]

    def intervals(self) -> list[tuple[int, int]]:
        return [(self.starts[i], self.ends[i]) for i in range(len(self.starts))]

    def gaps(self) -> list[tuple[int, int]]:
        """The members on either side of each hole."""
        return [(self.ends[i - 1], self.starts[i]) for i in range(1, len(self.starts))]

    def values(self) -> list[int]:
        return [value for start, end in self.intervals() for value in range(start, end + 1)]

    def clipped(self, lo: int, hi: int) -> "Domain":
        return Domain([(max(start, lo), min(end, hi)) for start, end in self.intervals()])

    def complement(self, lo: int, hi: int) -> "Domain":
        """Its holes, and what else it lacks of `lo..hi`."""
        holes = [(below + 1, above - 1) for below, above in self.gaps()]
        return Domain([(lo, self.lo - 1), (self.hi + 1, hi), *holes])

    def mapped(self, sign: int, offset: int) -> "Domain":
        if sign > 0:
            if offset == 0:
                return self
            return Domain([(start + offset, end + offset) for start, end in self.intervals()])
        return Domain([(offset - end, offset - start) for start, end in self.intervals()])


def span(lo: int, hi: int) -> Domain:
    return Domain([(lo, hi)])


def of_values(values: Iterable[int]) -> Domain:
    return Domain([(value, value) for value in set(values)])


def union(domains: Iterable[Domain]) -> Domain:
    return Domain([interval for domain in domains for interval in domain.intervals()])


BOOLEAN: Final = span(0, 1)
EMPTY: Final = Domain([])
