"""All-different: domain consistency by matching (Régin, 1994)."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal, negation, signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional


@final
class Matching(Optional):
    """The values that an item reaches by alternating paths form a Hall set, if none is free."""

    def __init__(
        self, e: Engine, constraint: i64, items: list[View], positions: list[int], values: list[int]
    ) -> None:
        super().__init__(e, constraint, SLOW, 2)
        self.rule = b"hall"
        self.items: Final = vec[i64]([signed(item) for item in items])
        self.offsets: Final = vec[i64]([item.offset for item in items])
        self.positions: Final = vec[i64](positions)
        self.values: Final = vec[i64](values)
        present = [e.layout.equals(item, value) for item in items for value in values]
        self.absent: Final = vec[i64]([negation(lit) for lit in present])
        self.matches: Final = vec[i64]([-1] * len(items))
        self.owners: Final = vec[i64]([-1] * len(values))
        self.open: Final = zeros(len(items))
        self.open_count: i64 = 0
        self.settled: Final = zeros(len(items))  # 1: its component is done; 2: it has a way out
        # The last search: the items that it reached, and for each value, its stamp and its parent.
        self.reached: Final = zeros(len(items))
        self.reached_count: i64 = 0
        self.stamps: Final = zeros(len(values))
        self.parents: Final = zeros(len(values))
        self.stamp: i64 = 0
        self.component: Final = zeros(len(items))
        e.register(self)
        for lit in self.absent:
            e.wake_on(self, lit)

    def _has(self, e: Engine, i: i64, v: i64) -> bool:
        lit = self.absent[i * len(self.values) + v]
        return e.bounds[signed_of(lit)] < lit

    def _explore(self, e: Engine, start: i64) -> i64:
        """A value that is free, or leads to one; -1 if the reached items have no others."""
        absent, bounds, stamps, owners = self.absent, e.bounds, self.stamps, self.owners
        reached, width, count, at = self.reached, len(self.values), i64(1), i64(0)
        stamp = self.stamp = self.stamp + 1
        reached[0] = start
        while at < count:
            i = reached[at]
            at += 1
            e.pace(width >> 2)
            for v in range(width):
                if stamps[v] != stamp:
                    lit = absent[i * width + v]
                    if bounds[signed_of(lit)] < lit:
                        stamps[v], self.parents[v] = stamp, i
                        if owners[v] < 0 or self.settled[owners[v]] == 2:
                            return v
                        if owners[v] != start:
                            reached[count] = owners[v]
                            count += 1
        self.reached_count = count
        return -1

    def filter(self, e: Engine) -> bool:
        matches, owners, unfixed, count = self.matches, self.owners, self.open, i64(0)
        for i in range(len(matches)):
            fixed = e.is_fixed(self.items[i])  # its value is gone from the others already
            if matches[i] >= 0 and (fixed or not self._has(e, i, matches[i])):
                owners[matches[i]] = -1
                matches[i] = -1
            self.settled[i], unfixed[count] = 0, i
            count += i64(not fixed)
        self.open_count = count
        for k in range(count):
            if matches[unfixed[k]] < 0:
                v = self._explore(e, unfixed[k])
                if v < 0:
                    return self._remove(e, -1, -1)
                while v >= 0:
                    i = owners[v] = self.parents[v]
                    matches[i], v = v, matches[i]
        for k in range(count):
            if self.settled[unfixed[k]] == 0:
                if self._explore(e, unfixed[k]) >= 0:
                    self.settled[unfixed[k]] = 2
                elif not self._reserve(e):
                    return False
        return True

    def _reserve(self, e: Engine) -> bool:
        """Keeps outsiders from the values of the reached items that lead back to the first."""
        component, size, at = self.component, i64(1), i64(0)
        component[0] = self.reached[0]
        self.settled[component[0]] = 1
        while at < size:
            v = self.matches[component[at]]
            at += 1
            e.pace(self.open_count >> 2)
            for k in range(self.open_count):
                i = self.open[k]
                if self.stamps[self.matches[i]] != self.stamp:
                    if self._has(e, i, v) and not self._remove(e, i, v):
                        return False
                elif self.settled[i] == 0 and self._has(e, i, v):
                    self.settled[i], component[size] = 1, i
                    size += 1
        return True

    def _remove(self, e: Engine, outsider: i64, value: i64) -> bool:
        """Takes the value from the outsider; with -1, fails because the reached are too many."""
        values, width, record = self.values, len(self.values), self.begin(e)
        first, final = i64(0), width - 1
        while first < final and self.stamps[first] != self.stamp:
            first += 1
        while first < final and self.stamps[final] != self.stamp:
            final -= 1
        for k in range(self.reached_count):
            i = self.reached[k]
            s, offset = self.items[i], self.offsets[i]
            # A value that has just been removed has not moved the bounds yet.
            lo, hi = min(values[first], e.lo(s) + offset), max(values[final], e.hi(s) + offset)
            e.pace(width)
            e.record(literal(s, lo - offset))
            e.record(literal(s ^ 1, offset - hi))
            for v in range(width):
                if lo <= values[v] <= hi and self.stamps[v] != self.stamp:
                    e.record(self.absent[i * width + v])
        self.end_premises(e, record)
        for k in range(self.reached_count):
            e.record(self.positions[self.reached[k]])
        if outsider < 0:
            return e.assign(NEVER, self.end(e, record))
        e.record(self.positions[outsider])
        return e.assign(self.absent[outsider * width + value], self.end(e, record))
