"""The rule for a Table: with bit sets of rows, or with lists where values have few rows."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_model.kernel.constraints import Table
from veridic_model.runtime.pacing import tick


def row_masks(table: Table, column: int) -> dict[int, int]:
    """For each value in the column, its rows as the bits of an integer."""
    masks: dict[int, int] = {}
    for value, rows in table.rows_by_value(column).items():
        bits = bytearray(len(table.rows) // 8 + 1)
        for r in rows:
            bits[r >> 3] |= 1 << (r & 7)
        if value is not None:
            masks[value] = int.from_bytes(bits, "little")
    return masks


@final
class TableRule(Rule):
    def __init__(self, d: Domains, c: Table) -> None:
        super().__init__(b"table")
        self._scope: Final = [d.variables[x] for x in c.scope]
        self._masks: Final = [row_masks(c, column) for column in range(len(c.scope))]
        self._all: Final[int] = (1 << len(c.rows)) - 1
        self._stars: Final = [self._all - sum(masks.values()) for masks in self._masks]

    def is_violated(self, witness: list[int]) -> bool:
        live = self._all
        for column, x in enumerate(self._scope):
            if x.lo == x.hi:
                live &= self._stars[column] | self._masks[column].get(x.lo, 0)
            elif x.touched:
                for value, rows in self._masks[column].items():
                    if not x.contains(value):
                        live ^= live & rows
        return live == 0


@final
class SparseTableRule(Rule):
    def __init__(self, d: Domains, c: Table) -> None:
        super().__init__(b"table")
        self._scope: Final = [d.variables[x] for x in c.scope]
        self._rows: Final = c.rows
        self._lists: Final = [c.rows_by_value(column) for column in range(len(c.scope))]

    def is_violated(self, witness: list[int]) -> bool:
        rows = self._rows
        for column, x in enumerate(self._scope):
            lists = self._lists[column]
            if x.lo == x.hi and len(lists.get(x.lo, [])) + len(lists.get(None, [])) < len(rows):
                rows = [self._rows[r] for r in lists.get(x.lo, []) + lists.get(None, [])]
        tick(len(rows))
        for row in rows:
            if all(cell is None or self._scope[k].contains(cell) for k, cell in enumerate(row)):
                return False
        return True
