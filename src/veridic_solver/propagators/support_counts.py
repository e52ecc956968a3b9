"""Tables by counting each value's live rows, as GAC4 does (Mohr and Masini, 1988).

This is also generalised CNF: a table is a clause of conjunctions, a count is a literal's number of
occurrences in it, and the inference rule removes a literal that has none left.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.propagators.tables import TablePropagator


@final
class SupportCounts(TablePropagator):
    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, True)
        starts = self.members.starts
        self.live: Final = e.new_cell(self.row_count)
        self.counts: Final = self.live + 1
        for slot in range(len(self.absent)):
            e.new_cell((starts[slot + 1] - starts[slot]) >> 1)
        self.dead: Final[i64] = len(e.cells)
        for _ in range(self.row_count):
            e.new_cell(0)
        self.ends: Final[i64] = len(e.cells)  # of each column's present slots
        for column in range(self.arity):
            e.new_cell(self.starts[column + 1])
        self.present: Final = vec[i64](range(len(self.absent)))

    def propagate(self, e: Engine) -> bool:
        cells, present, absent, top = e.cells, self.present, self.absent, e.top
        for column in range(self.arity):
            end = cells[self.ends + column]
            for k in range(end - 1, self.starts[column], -1):
                slot = present[k]
                if e.is_true(absent[slot]):
                    end -= 1
                    present[k], present[end] = present[end], slot
                    if cells[self.counts + slot]:
                        self._kill_rows(e, slot)
            e.write(self.ends + column, end)
        for column in range(self.arity):
            if cells[self.counts + self.starts[column]] == 0:  # no row with a star is left
                for k in range(self.starts[column] + 1, cells[self.ends + column]):
                    slot = present[k]
                    if cells[self.counts + slot] == 0:
                        if not e.assign(absent[slot], self.reason(slot)):
                            return False
        # Values that were just removed may empty a domain, which is cheaper to explain.
        return cells[self.live] > 0 or e.top > top or self.fail(e)

    def _kill_rows(self, e: Engine, slot: i64) -> None:
        cells, starts, members = e.cells, self.members.starts, self.members.words
        for k in range(starts[slot], starts[slot + 1], 2):
            row = members[k]
            if not cells[self.dead + row]:
                e.write(self.dead + row, 1)
                e.write(self.live, cells[self.live] - 1)
                for at in range(row * self.arity, (row + 1) * self.arity):
                    count = self.counts + self.cells[at]
                    e.write(count, cells[count] - 1)
