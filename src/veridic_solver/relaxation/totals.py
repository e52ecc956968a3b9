"""An exact sum of rows, kept dense so that adding one costs only its length."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.vectors import zeros
from veridic_solver.relaxation.rows import LARGEST, Row


@final
class Total:
    """`touched[:size]` are the columns that may have a weight. Most weights stay in `words`."""

    def __init__(self, count: i64) -> None:
        self.words: Final = zeros(count)
        self.touched: Final = zeros(count)
        self.size: i64 = 0
        self.bound = 0
        self._listed: Final = zeros(count)
        self._rest: Final[dict[int, int]] = {}
        self._largest = 0.0  # that a word can be

    def clear(self) -> None:
        for i in range(self.size):
            self.words[self.touched[i]], self._listed[self.touched[i]] = 0, 0
        self.size, self.bound, self._largest = 0, 0, 0.0
        self._rest.clear()

    def weight(self, column: i64) -> int:
        return int(self.words[column]) + (self._rest.get(column, 0) if self._rest else 0)

    def _add_word(self, column: i64, weight: i64) -> None:
        if self._listed[column] == 0:
            self._listed[column], self.touched[self.size] = 1, column
            self.size += 1
        self.words[column] += weight

    def add_term(self, column: i64, weight: int) -> None:
        self._add_word(column, 0)
        self._rest[column] = self._rest.get(column, 0) + weight

    def add(self, row: Row, factor: int) -> None:
        self._largest += float(min(abs(factor), 1 << 62)) * row.norm
        for i in range(len(row.columns)):
            if row.is_plain and self._largest < 2.0 * LARGEST:
                self._add_word(row.columns[i], i64(factor) * i64(row.floats[i]))
            else:
                self.add_term(row.columns[i], factor * row.weights[i])
        self.bound += factor * row.bound

    def support(self) -> vec[i64]:
        """The columns that have a weight, ascending."""
        touched = self.touched[: self.size]
        return vec[i64](sorted([int(j) for j in touched if self.weight(j) != 0]))
