"""All-different: domain consistency by matching, with each domain held in one word."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import NEVER, literal, negation, signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.recorded import Optional

MOST_VALUES: Final = 62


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
        self.absent: Final = vec[i64](
            [negation(e.layout.equals(item, value)) for item in items for value in values]
        )
        self.domains: Final = zeros(len(items))
        self.reach: Final = zeros(len(items))
        self.open: Final = zeros(len(items))
        self.matches: Final = vec[i64]([-1] * len(items))
        self.owners: Final = vec[i64]([-1] * len(values))
        self.visited: i64 = 0
        e.register(self)
        for lit in self.absent:
            e.wake_on(self, lit)

    def _augment(self, i: i64) -> bool:
        for v in range(len(self.values)):
            if self.domains[i] >> v & 1 and self.owners[v] < 0:
                self.owners[v], self.matches[i] = i, v
                return True
        for v in range(len(self.values)):
            if (self.domains[i] & ~self.visited) >> v & 1:
                self.visited |= 1 << v
                if self._augment(self.owners[v]):
                    self.owners[v], self.matches[i] = i, v
                    return True
        return False

    def filter(self, e: Engine) -> bool:
        domains, reach, matches, unfixed = self.domains, self.reach, self.matches, self.open
        absent, bounds, width = self.absent, e.bounds, len(self.values)
        count: i64 = 0
        for i in range(len(domains)):
            mask: i64 = 0
            if e.is_fixed(self.items[i]):
                # Its value is gone from the others already.
                if matches[i] >= 0:
                    self.owners[matches[i]] = -1
                    matches[i] = -1
                continue
            for v in range(width):
                lit = absent[i * width + v]
                mask |= i64(bounds[signed_of(lit)] < lit) << v
            domains[i] = reach[i] = mask
            unfixed[count] = i
            count += 1
            if matches[i] >= 0 and not mask >> matches[i] & 1:
                self.owners[matches[i]] = -1
                matches[i] = -1
        matched: i64 = 0
        for k in range(count):
            self.visited = 0
            if matches[unfixed[k]] < 0 and not self._augment(unfixed[k]):
                return self._remove(e, self.visited, unfixed[k], -1)
        for k in range(count):
            through = unfixed[k]
            matched |= 1 << matches[through]
            for m in range(count):
                if reach[unfixed[m]] >> matches[through] & 1:
                    reach[unfixed[m]] |= reach[through]
        for k in range(count):
            i = unfixed[k]
            for v in range(width):
                if (domains[i] & matched) >> v & 1:
                    hall = reach[self.owners[v]]
                    if hall & ~matched == 0 and not hall >> matches[i] & 1:
                        if not self._remove(e, hall, i, v):
                            return False
        return True

    def _confine(self, e: Engine, i: i64, hall: i64) -> None:
        """Record that item `i` has no value outside `hall`."""
        first, final = i64(0), len(self.values) - 1
        while not hall >> first & 1:
            first += 1
        while not hall >> final & 1:
            final -= 1
        e.record(literal(self.items[i], self.values[first] - self.offsets[i]))
        e.record(literal(self.items[i] ^ 1, self.offsets[i] - self.values[final]))
        for v in range(first, final):
            if not hall >> v & 1:
                e.record(self.absent[i * len(self.values) + v])

    def _remove(self, e: Engine, hall: i64, i: i64, value: i64) -> bool:
        """Take `value` from item `i`; with -1, fail because `i` has only values of `hall`."""
        record, width = self.begin(e), len(self.values)
        for v in range(width):
            if hall >> v & 1:
                self._confine(e, self.owners[v], hall)
        if value < 0:
            self._confine(e, i, hall)
        self.end_premises(e, record)
        for v in range(width):
            if hall >> v & 1:
                e.record(self.positions[self.owners[v]])
        e.record(self.positions[i])
        return e.assign(NEVER if value < 0 else self.absent[i * width + value], self.end(e, record))
