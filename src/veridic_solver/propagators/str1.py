"""Simple tabular reduction (Ullmann, 2007): tests every live row in full, at every call."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.tables import TablePropagator


@final
class Str1(TablePropagator):
    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, c.is_sparse())
        self.live: Final = e.new_cell(self.row_count)
        self.rows: Final = vec[i64](range(self.row_count))
        self.stamps: Final = zeros(len(self.absent))
        self.stamp: i64 = 0

    def propagate(self, e: Engine) -> bool:
        rows, live = self.rows, e.cells[self.live]
        self.stamp += 1
        e.pace(live)
        for k in range(live - 1, -1, -1):
            if self.first_absent(e, rows[k]) < self.arity:
                live -= 1
                rows[k], rows[live] = rows[live], rows[k]
            else:
                for at in range(rows[k] * self.arity, (rows[k] + 1) * self.arity):
                    self.stamps[self.cells[at]] = self.stamp
        e.write(self.live, live)
        return self.prune_unsupported(e, self.stamps, self.stamp) if live else self.fail(e)
