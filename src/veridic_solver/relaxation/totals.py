"""Sums of rows, kept dense so that adding one costs only its length."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.vectors import zeros
from veridic_solver.relaxation.rows import LARGEST, Row


@final
class Total:
    """An exact sum. `touched[:size]` are its columns. Most weights stay in `words`."""

    def __init__(self, count: i64) -> None:
        self.words: Final = zeros(count)
        self.touched: Final = zeros(count)
        self.size: i64 = 0
        self.bound = 0
        self._listed: Final = zeros(count)
        self._rest: Final = [0] * count
        self._long = False  # whether any weight has a rest
        self._largest = 0.0  # that a word can be

    def clear(self) -> None:
        for i in range(self.size):
            self.words[self.touched[i]], self._listed[self.touched[i]] = 0, 0
            if self._long:
                self._rest[self.touched[i]] = 0
        self.size, self.bound, self._largest, self._long = 0, 0, 0.0, False

    def weight(self, column: i64) -> int:
        word = int(self.words[column])
        return word if not self._long else word + self._rest[column] if word else self._rest[column]

    def _add_word(self, column: i64, weight: i64) -> None:
        if self._listed[column] == 0:
            self._listed[column], self.touched[self.size] = 1, column
            self.size += 1
        self.words[column] += weight

    def add_term(self, column: i64, weight: int) -> None:
        self._add_word(column, 0)
        self._rest[column], self._long = self._rest[column] + weight, True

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


@final
class FloatTotal:
    """The same in doubles. `sizes` has, by column, the sum of its terms' magnitudes."""

    def __init__(self, count: i64) -> None:
        self.weights: Final = vec[float]([0.0] * count)
        self.sizes: Final = vec[float]([0.0] * count)
        self.touched: Final = zeros(count)
        self.size: i64 = 0
        self.bound = 0.0

    def clear(self) -> None:
        for i in range(self.size):
            self.weights[self.touched[i]], self.sizes[self.touched[i]] = 0.0, 0.0
        self.size, self.bound = 0, 0.0

    def add_term(self, column: i64, weight: float) -> None:
        if self.sizes[column] == 0.0:
            self.touched[self.size] = column
            self.size += 1
        self.weights[column] += weight
        self.sizes[column] += abs(weight) + 1e-300

    def add(self, row: Row, factor: float) -> None:
        columns, floats = row.columns, row.floats
        for i in range(len(columns)):
            self.add_term(columns[i], factor * floats[i])
        self.bound += factor * float(row.bound)

    def is_noise(self, column: i64) -> bool:
        return abs(self.weights[column]) <= 1e-10 * self.sizes[column]
