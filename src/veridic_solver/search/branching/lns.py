"""Large neighbourhood search (LNS), as a brancher: a neighbourhood is decided, never imposed."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.source.model import Model
from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS, bound_of, literal
from veridic_solver.core.random import Random
from veridic_solver.parameters import LNS_ARRAYS, LNS_BANDIT_DECAY, LNS_CONFLICTS, LNS_GROWTH
from veridic_solver.search.branching.base import Brancher, Variables
from veridic_solver.search.branching.neighbourhoods import SHAPES, Neighbourhoods, families_of

# What is kept of a wide variable, if not its value: a task may start sooner, or anywhere in order.
_AT_MOST: Final = 1
_ORDERS: Final = 2


@final
class Bandit:
    """Picks each arm about as often as it has lately won, for the work that it took."""

    def __init__(self, count: int, random: Random) -> None:
        self.last = 0
        self._random: Final = random
        self._wins: Final = [0.0] * count
        self._work: Final = [0.0] * count

    def pick(self) -> int:
        usual = sum(self._work) / len(self._work) + 1.0
        rates = [(w + 0.15) / (self._work[k] + 0.15 * usual) for k, w in enumerate(self._wins)]
        left, self.last = self._random.fraction() * sum(rates), 0
        while self.last + 1 < len(rates) and left > rates[self.last]:
            left, self.last = left - rates[self.last], self.last + 1
        return self.last

    def note(self, won: bool, work: float) -> None:
        for k in range(len(self._wins)):
            self._wins[k] *= LNS_BANDIT_DECAY
            self._work[k] *= LNS_BANDIT_DECAY
        self._wins[self.last] += 1.0 if won else 0.0
        self._work[self.last] += work


@final
class LargeNeighbourhoodSearch(Brancher):
    """Gives most variables of one family their values in the best solution, where it can.

    The others may follow from those, and keeping them would leave no room. The share that is freed
    grows while neighbourhoods are exhausted, and shrinks while they are not.
    """

    def __init__(self, model: Model, variables: Variables, random: Random) -> None:
        self._model: Final = model
        self._families: list[vec[i64]] = []
        self._variables: Final = variables
        self._random: Final = random
        self._shapes: Final = Neighbourhoods(variables, random)
        arms = (
            1,
            SHAPES,
            len(LNS_CONFLICTS),
            3 if variables.e.layout.problem.flagged else 2,
        )
        self._bandits: Final = [Bandit(n, random) for n in arms]
        self._freed: Final = [0.15] * ((LNS_ARRAYS + 1) * SHAPES)
        self._kept = vec[i64]()
        self._left = 0
        self._began: i64 = -1
        self._ended: i64 = 0
        self._depth: i64 = 0  # the last level at which a kept variable was decided
        self._escapes = 0  # conflicts that came of the kept variables alone
        self._won = False
        self._cursor: Final = variables.e.new_cell(0)

    def on_solution(self) -> None:
        self._shapes.best = self._variables.e.bounds[:]
        if self._left > 0:
            self._won, self._left, self._ended = True, 0, self._variables.e.work

    def _learn(self) -> None:
        family, shape, budget = [bandit.last for bandit in self._bandits[:3]]
        for bandit in self._bandits:
            bandit.note(self._won, float(self._ended - self._began))
        if not self._won:
            k, tight = family * SHAPES + shape, 3 * self._escapes > LNS_CONFLICTS[budget]
            growth = LNS_GROWTH if tight else 1.0 / LNS_GROWTH
            self._freed[k] = min(max(self._freed[k] * growth, 0.002), 0.8)

    def on_restart(self) -> None:
        e, random = self._variables.e, self._random
        if not self._families:
            self._families = families_of(self._model, self._variables)
            self._bandits[0] = Bandit(len(self._families), random)
        if self._began >= 0 and self._left <= 0:
            self._learn()
        family, shape, budget, keeping = [bandit.pick() for bandit in self._bandits]
        members = self._families[family]
        share = self._freed[family * SHAPES + shape] * (0.6 + 0.8 * random.fraction())
        freed = min(int(share * float(len(members))) + 2, len(members))
        kept = self._shapes.kept(shape, members, freed)
        kept = self._shapes.by_orders(kept) if keeping == _ORDERS else kept
        for k in range(len(kept) - 1, 0, -1):
            other = random.below(k + 1)
            kept[k], kept[other] = kept[other], kept[k]
        self._kept, self._left, self._began = kept, LNS_CONFLICTS[budget], e.work
        self._depth, self._escapes, self._won = 0, 0, False
        e.write(self._cursor, 0)

    def on_conflict(self, analysis: Analysis) -> None:
        self._left, self._ended = self._left - 1, self._variables.e.work
        self._escapes += 1 if analysis.level <= self._depth else 0

    def is_spent(self) -> bool:
        return self._left <= 0

    def decide(self) -> i64:
        e, kept, best = self._variables.e, self._kept, self._shapes.best
        loose = self._bandits[3].last == _AT_MOST
        for at in range(e.cells[self._cursor], len(kept)):
            x = kept[at]
            value = bound_of(best[2 * x])
            if e.lo(2 * x) <= value <= e.hi(2 * x) and not e.is_fixed(2 * x):
                falling = loose and not e.layout.encoded[x]
                if not falling or value < e.hi(2 * x):
                    e.write(self._cursor, at)
                    self._depth = e.level + 1
                    below = literal(2 * x + 1, -value)
                    return below if falling else self._variables.towards(x, value)
        e.write(self._cursor, len(kept))
        return ALWAYS
