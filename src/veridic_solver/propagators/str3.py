"""STR3 (Lecoutre, Likitvivatanavong and Yap, 2015): along a branch, no row is looked at twice."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.tables import TablePropagator


@final
class Str3(TablePropagator):
    """A slot's rows from its separator on are invalid. It depends on one row, which was valid."""

    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, True)
        starts = self.members.starts
        self.invalid: Final = e.new_cell(0)  # how many of `rows`, from the first, are so
        self.separators: Final = self.invalid + 1
        for slot in range(len(self.absent)):
            e.new_cell(starts[slot + 1])
        self.ends: Final[i64] = len(e.cells)  # of each column's present slots
        for column in range(self.arity):
            e.new_cell(self.starts[column + 1])
        self.present: Final = vec[i64](range(len(self.absent)))
        self.rows: Final = vec[i64](range(self.row_count))
        self.places: Final = vec[i64](range(self.row_count))
        self.dependents: Final = zeros(len(self.cells))  # by cell: whether its slot is one
        for slot in range(len(self.absent)):
            if starts[slot] < starts[slot + 1]:
                self._depend(slot, self.members.words[starts[slot + 1] - 2])

    def _depend(self, slot: i64, row: i64) -> None:
        at = row * self.arity
        while self.cells[at] != slot:
            at += 1
        self.dependents[at] = 1

    def _is_lost(self, e: Engine, slot: i64) -> bool:
        return e.cells[self.separators + slot] == self.members.starts[slot]

    def propagate(self, e: Engine) -> bool:
        before, present = e.cells[self.invalid], self.present
        for column in range(self.arity):
            end = e.cells[self.ends + column]
            for k in range(end - 1, self.starts[column], -1):
                if e.is_true(self.absent[present[k]]):
                    self._invalidate(e, present[k])
                    end -= 1
                    present[k], present[end] = present[end], present[k]
            e.write(self.ends + column, end)
        if e.cells[self.invalid] == self.row_count:
            return self.fail(e)
        for k in range(before, e.cells[self.invalid]):
            for column in range(self.arity):
                at = self.rows[k] * self.arity + column
                if self.dependents[at] and not self._replace(e, at, column):
                    return False
        return True

    def _invalidate(self, e: Engine, slot: i64) -> None:
        rows, places, count = self.rows, self.places, e.cells[self.invalid]
        for k in range(self.members.starts[slot], e.cells[self.separators + slot], 2):
            row = self.members.words[k]
            if places[row] >= count:
                other, place = rows[count], places[row]
                rows[count], rows[place], places[row], places[other] = row, other, count, place
                count += 1
        e.pace(count - e.cells[self.invalid])
        e.write(self.invalid, count)

    def _replace(self, e: Engine, at: i64, column: i64) -> bool:
        """Finds another row for the slot of that cell, or removes what has none."""
        slot, star, words = self.cells[at], self.starts[column], self.members.words
        if e.is_true(self.absent[slot]):
            return True
        k, first = e.cells[self.separators + slot], self.members.starts[slot]
        while k > first and self.places[words[k - 2]] < e.cells[self.invalid]:
            k -= 2
        e.write(self.separators + slot, k)
        if k > first:
            self.dependents[at] = 0
            self._depend(slot, words[k - 2])
        elif self._is_lost(e, star):
            end = self.starts[column + 1] if slot == star else slot + 1
            for one in range(max(slot, star + 1), end):
                if self._is_lost(e, one) and not e.assign(self.absent[one], self.reason(one)):
                    return False
        return True
