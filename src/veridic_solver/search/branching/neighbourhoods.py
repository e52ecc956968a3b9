"""Large-neighbourhood search as a brancher: a neighbourhood is decided, never imposed."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.chance import Chance
from veridic_solver.core.literals import ALWAYS, bound_of
from veridic_solver.search.branching.base import Brancher, Variables

_CONFLICTS: Final = 15  # for one neighbourhood
_FREED: Final = (0.05, 0.1, 0.2, 0.3, 0.5)


@final
class Neighbourhoods(Brancher):
    """Gives all but some variables their values in the best solution, where they still can."""

    def __init__(self, candidates: vec[i64], variables: Variables, chance: Chance) -> None:
        self._candidates: Final = candidates
        self._variables: Final = variables
        self._chance: Final = chance
        self._best = vec[i64]()
        self._kept = vec[i64]()
        self._left = 0
        self._cursor: Final = variables.e.new_cell(0)

    def on_solution(self) -> None:
        self._best = self._variables.e.bounds[:]

    def on_restart(self) -> None:
        """Frees variables at random, or a run of them: neighbours often belong together."""
        chance, count = self._chance, len(self._candidates)
        share, start = _FREED[chance.below(len(_FREED))], chance.below(count)
        scattered, kept = chance.below(2) == 0, vec[i64]()
        for k in range(count):
            if (chance.fraction() if scattered else float(k) / float(count)) >= share:
                kept = append(kept, self._candidates[(start + k) % count])
        for k in range(len(kept) - 1, 0, -1):
            other = chance.below(k + 1)
            kept[k], kept[other] = kept[other], kept[k]
        self._kept, self._left = kept, _CONFLICTS
        self._variables.e.write(self._cursor, 0)

    def on_conflict(self, analysis: Analysis) -> None:
        self._left -= 1

    def is_spent(self) -> bool:
        return self._left <= 0

    def decide(self) -> i64:
        e, kept = self._variables.e, self._kept
        for at in range(e.cells[self._cursor], len(kept)):
            x = kept[at]
            value = bound_of(self._best[2 * x])
            if e.lo(2 * x) <= value <= e.hi(2 * x) and not e.is_fixed(2 * x):
                e.write(self._cursor, at)
                return self._variables.towards(x, value)
        e.write(self._cursor, len(kept))
        return ALWAYS
