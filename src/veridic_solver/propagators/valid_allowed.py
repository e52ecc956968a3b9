"""The valid-allowed search for supports (Lecoutre and Szymanek, 2006).

It leaps in turn to the next valid tuple and, by binary search, to the next allowed one.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.propagators.tables import TablePropagator


@final
class ValidAllowed(TablePropagator):
    """Each slot's rows are in lexicographic order. A star is a value that is always there."""

    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, True)
        arity, cells, ends = self.arity, self.cells, self.members.starts[:]
        keys = [[int(x) for x in cells[r * arity : (r + 1) * arity]] for r in range(self.row_count)]
        for row in sorted(range(len(keys)), key=keys.__getitem__):
            e.pace(arity)
            for slot in keys[row]:
                self.members.words[ends[slot]] = row
                ends[slot] += 2
        self.residues: Final = vec[i64]([-1] * len(self.absent))

    def propagate(self, e: Engine) -> bool:
        for column in range(self.arity):
            star = self.starts[column]
            supported = self._has_support(e, star, column)
            for slot in range(star + 1, star if supported else self.starts[column + 1]):
                if not e.is_true(self.absent[slot]):
                    if self._has_support(e, slot, column):
                        supported = True
                    elif not e.assign(self.absent[slot], self.reason(slot)):
                        return False
            if not supported:
                return self.fail(e)
        return True

    def _has_support(self, e: Engine, slot: i64, own: i64) -> bool:
        if self.residues[slot] >= 0 and self.first_absent(e, self.residues[slot]) == self.arity:
            return True
        words, cells, arity = self.members.words, self.cells, self.arity
        low, end = self.members.starts[slot] >> 1, self.members.starts[slot + 1] >> 1
        while low < end:
            e.pace(16)
            row = words[2 * low]
            column = self.first_absent(e, row)
            if column == arity:
                self.residues[slot] = row
                return True
            following: i64 = 0
            while following == 0:
                if column < 0:
                    return False
                if column != own:
                    following = self._next_present(e, cells[row * arity + column], column)
                column -= i64(following == 0)
            high = end
            while low < high:
                middle = (low + high) >> 1
                if self._precedes(words[2 * middle], row, column, following):
                    low = middle + 1
                else:
                    high = middle
        return False

    def _next_present(self, e: Engine, slot: i64, column: i64) -> i64:
        for later in range(slot + 1, self.starts[column + 1]):
            if not e.is_true(self.absent[later]):
                return later
        return 0

    def _precedes(self, other: i64, row: i64, column: i64, slot: i64) -> bool:
        """Whether a later row comes before `row` would with that slot in that column."""
        for k in range(column):
            if self.cells[other * self.arity + k] != self.cells[row * self.arity + k]:
                return False
        return self.cells[other * self.arity + column] < slot
