"""Compact-Table (Demeulenaere et al., 2016): the live rows as a reversible sparse bit set."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import signed_of
from veridic_solver.core.vectors import zeros
from veridic_solver.propagators.tables import ALL_ONES, BITS, TablePropagator


@final
class CompactTable(TablePropagator):
    def __init__(self, e: Engine, constraint: i64, c: Table) -> None:
        super().__init__(e, constraint, c, False)
        self.limit: Final = e.new_cell(self.words)
        self.live: Final = self.limit + 1
        for w in range(self.words):
            e.new_cell(ALL_ONES >> max((w + 1) * BITS - self.row_count, 0))
        self.ends: Final = self.live + self.words  # of each column's present slots
        for column in range(self.arity):
            e.new_cell(self.starts[column + 1])
        self.started: Final = e.new_cell(0)
        self.nonzero: Final = vec[i64](range(self.words))
        self.present: Final = vec[i64](range(len(self.absent)))
        self.residues: Final = zeros(len(self.absent))

    def effort(self) -> i64:
        return self.words * self.arity

    def propagate(self, e: Engine) -> bool:
        cells, present, absent, bounds = e.cells, self.present, self.absent, e.bounds
        changes: i64 = 0 if cells[self.started] else 2
        changed: i64 = -1
        for column in range(self.arity):
            first, old_end = self.starts[column] + 1, cells[self.ends + column]
            end = old_end
            for k in range(old_end - 1, first - 1, -1):
                lit = absent[present[k]]
                if bounds[signed_of(lit)] >= lit:
                    end -= 1
                    present[k], present[end] = present[end], present[k]
            if end < old_end:
                e.write(self.ends + column, end)
                if self._update(e, first, end, old_end):
                    changes += 1
                    changed = column
                if cells[self.limit] == 0:
                    return self.fail(e)
        if changes == 0:
            return True
        if not cells[self.started]:
            e.write(self.started, 1)
        for column in range(self.arity):
            first, end = self.starts[column] + 1, cells[self.ends + column]
            if (changes > 1 or column != changed) and not self._is_supported(cells, first - 1):
                for k in range(end - 1, first - 1, -1):
                    slot = present[k]
                    if not self._is_supported(cells, slot):
                        if not e.assign(absent[slot], self.reason(slot)):
                            return False
                        end -= 1
                        present[k], present[end] = present[end], slot
                if end < cells[self.ends + column]:
                    e.write(self.ends + column, end)
        return True

    def _update(self, e: Engine, first: i64, end: i64, old_end: i64) -> bool:
        """Drop the rows of the slots `present[end:old_end]`, and say whether there were any."""
        cells, masks, nonzero, present = e.cells, self.masks, self.nonzero, self.present
        limit, words = cells[self.limit], self.words
        reset = end - first + 1 < old_end - end
        start, stop = (first - 1, end) if reset else (end, old_end)
        changed = False
        for k in range(limit - 1, -1, -1):
            w = nonzero[k]
            mask: i64 = 0
            for at in range(start, stop):
                mask |= masks[present[at] * words + w]
            word = cells[self.live + w] & (mask if reset else ~mask)
            if word != cells[self.live + w]:
                changed = True
                e.write(self.live + w, word)
                if word == 0:
                    limit -= 1
                    nonzero[k], nonzero[limit] = nonzero[limit], w
        if limit != cells[self.limit]:
            e.write(self.limit, limit)
        return changed

    def _is_supported(self, cells: vec[i64], slot: i64) -> bool:
        base, w = slot * self.words, self.residues[slot]
        if cells[self.live + w] & self.masks[base + w]:
            return True
        for k in range(cells[self.limit]):
            w = self.nonzero[k]
            if cells[self.live + w] & self.masks[base + w]:
                self.residues[slot] = w
                return True
        return False
