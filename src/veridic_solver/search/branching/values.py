"""The simple value orders, and those that remember earlier assignments."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.literals import bound_of, literal, negation, signed_of
from veridic_solver.core.random import Random
from veridic_solver.parameters import LISTED_VALUES
from veridic_solver.search.branching.base import ValueOrder, Variables


@final
class Greatest(ValueOrder):
    def target(self, x: i64) -> i64:
        return self.e.hi(2 * x)


@final
class Split(ValueOrder):
    def __init__(self, variables: Variables, upper_half: bool) -> None:
        super().__init__(variables)
        self._upper_half: Final = upper_half

    def branch(self, x: i64) -> i64:
        lower = literal(2 * x + 1, -((self.e.lo(2 * x) + self.e.hi(2 * x)) >> 1))
        return negation(lower) if self._upper_half else lower


@final
class Central(ValueOrder):
    """The median value, or the one nearest the middle of the range."""

    def __init__(self, variables: Variables, median: bool) -> None:
        super().__init__(variables)
        self._median: Final = median

    def target(self, x: i64) -> i64:
        values, twice = self.variables.values(x, LISTED_VALUES), self.e.lo(2 * x) + self.e.hi(2 * x)
        if len(values) < self.variables.size(x):
            return twice >> 1
        if self._median:
            return values[(len(values) - 1) >> 1]
        return min([(abs(2 * int(value) - int(twice)), int(value)) for value in values])[1]


@final
class Outside(ValueOrder):
    """The negation of another order's decision."""

    def __init__(self, inner: ValueOrder) -> None:
        super().__init__(inner.variables)
        self._inner: Final = inner

    def branch(self, x: i64) -> i64:
        return negation(self._inner.branch(x))


@final
class RandomValue(ValueOrder):
    def __init__(self, variables: Variables, random: Random) -> None:
        super().__init__(variables)
        self._random: Final = random

    def target(self, x: i64) -> i64:
        values, size = self.variables.values(x, LISTED_VALUES), self.variables.size(x)
        if len(values) < size:
            return self.e.lo(2 * x) + self._random.below(size)
        return values[self._random.below(len(values))]


@final
class Saved(ValueOrder):
    """The value last held; with `from_solution`, that of the best solution once there is one."""

    def __init__(self, variables: Variables, from_solution: bool) -> None:
        super().__init__(variables)
        self._from_solution: Final = from_solution
        self._phases: vec[i64] = variables.e.saved
        self._best: vec[i64] = variables.e.saved

    def target(self, x: i64) -> i64:
        return bound_of(self._phases[2 * x])

    def polarity(self, lit: i64) -> i64:
        return lit if self._phases[signed_of(lit)] >= lit else negation(lit)

    def on_solution(self) -> None:
        if self._from_solution:
            self._phases = self._best = self.e.bounds[:]

    def stray(self, wanted: bool) -> None:
        self._phases = self.e.saved if wanted else self._best
