"""Which variable of a violated clause to flip: Walksat's rule, or one of the 2006 workshop's."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.core.vectors import grown, zeros
from veridic_solver.options import Settings


@final
class Chooser:
    """`walksat` goes by the clauses that a flip breaks, and the others by those that it makes.

    `walksat-mvw` also shuns a variable by the number of its earlier flips.
    """

    def __init__(self, settings: Settings, variables: i64, random: Random) -> None:
        self.by_breaks: Final = settings.search == "walksat"
        self._noise: Final = settings.noise
        self._weight: Final = settings.flip_weight if settings.search == "walksat-mvw" else 0.0
        self._flips = zeros(variables)
        self._random: Final = random

    def widen(self, variables: i64) -> None:
        if variables > len(self._flips):
            self._flips = grown(self._flips, variables)

    def choose(self, variables: vec[i64], counts: vec[i64]) -> i64:
        """A place in `variables`, given each one's breaks or makes."""
        best, ties, most = i64(0), i64(0), -1e300
        for k in range(len(variables)):
            score = float(-counts[k] if self.by_breaks else counts[k])
            score -= self._weight * float(self._flips[variables[k]])
            if score >= most:
                ties = ties + 1 if score == most else 1
                best, most = k if ties == 1 or self._random.below(ties) == 0 else best, score
        freebie = self.by_breaks and counts[best] == 0
        if not freebie and self._random.fraction() < self._noise:
            best = self._random.below(len(variables))
        self._flips[variables[best]] += 1
        return best
