"""STR2 (Lecoutre, 2011): keeps the live rows in a list, and tests only columns that changed."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.tables import TablePropagator


@final
class Str2(TablePropagator):
    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, c.is_sparse())
        self.live: Final = e.new_cell(self.row_count)
        self.sizes: Final = self.live + 1
        for _ in range(self.arity):
            e.new_cell(-1)
        self.rows: Final = vec[i64](range(self.row_count))
        self.stamps: Final = zeros(len(self.absent))
        self.lacking: Final = zeros(self.arity)  # present values with no support yet
        self.stamp: i64 = 0

    def propagate(self, e: Engine) -> bool:
        changed, unsupported = vec[i64](), vec[i64](range(self.arity))
        for column in range(self.arity):
            size: i64 = 0
            for slot in range(self.starts[column] + 1, self.starts[column + 1]):
                size += i64(not e.is_true(self.absent[slot]))
            self.lacking[column] = size
            if size != e.cells[self.sizes + column]:
                e.write(self.sizes + column, size)
                changed = append(changed, column)
        self.stamp += 1
        rows, live, wanting = self.rows, e.cells[self.live], self.arity
        for k in range(live - 1, -1, -1):
            base = rows[k] * self.arity
            if any(e.is_true(self.absent[self.cells[base + column]]) for column in changed):
                live -= 1
                rows[k], rows[live] = rows[live], rows[k]
                continue
            for at in range(wanting - 1, -1, -1):
                column = unsupported[at]
                slot = self.cells[base + column]
                if self.stamps[slot] != self.stamp:
                    self.stamps[slot] = self.stamp
                    self.lacking[column] -= 1
                    if self.lacking[column] == 0 or slot == self.starts[column]:
                        wanting -= 1
                        unsupported[at] = unsupported[wanting]
        e.write(self.live, live)
        return self.prune_unsupported(e, self.stamps, self.stamp) if live else self.fail(e)
