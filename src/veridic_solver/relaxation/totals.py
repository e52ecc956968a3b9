"""An exact sum of rows, kept dense so that adding one costs only its length."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.vectors import zeros
from veridic_solver.relaxation.rows import Row


@final
class Total:
    """`touched[:size]` are the columns that may have a weight."""

    def __init__(self, count: i64) -> None:
        self.weights: Final = [0] * int(count)
        self.touched: Final = zeros(count)
        self.size: i64 = 0
        self.bound = 0
        self._listed: Final = zeros(count)

    def clear(self) -> None:
        for i in range(self.size):
            self.weights[self.touched[i]], self._listed[self.touched[i]] = 0, 0
        self.size, self.bound = 0, 0

    def add_term(self, column: i64, weight: int) -> None:
        if self._listed[column] == 0:
            self._listed[column], self.touched[self.size] = 1, column
            self.size += 1
        self.weights[column] += weight

    def add(self, row: Row, factor: int) -> None:
        columns, weights = row.columns, row.weights
        for i in range(len(columns)):
            self.add_term(columns[i], factor * weights[i])
        self.bound += factor * row.bound

    def support(self) -> vec[i64]:
        """The columns that have a weight, ascending."""
        touched = self.touched[: self.size]
        return vec[i64](sorted([int(j) for j in touched if self.weights[j] != 0]))
