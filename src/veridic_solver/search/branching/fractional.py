"""Branching on the relaxation's solution: by pseudo-costs."""

from math import floor
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.random import Random
from veridic_solver.parameters import (
    INTEGRALITY,
    RELIABILITY,
    RINS_ESCAPES,
    STRONG_BRANCHES,
    STRONG_CREDIT,
    STRONG_ITERATIONS,
    TREE_OVERRUN,
)
from veridic_solver.relaxation.propagator import Relaxation
from veridic_solver.search.branching.base import Brancher

_TINY: Final = 1e-6


@final
class Fractional(Brancher):
    """Reliability branching (Achterberg, Koch and Martin, 2005). Follows an integral solution."""

    def __init__(self, relaxation: Relaxation, random: Random) -> None:
        count = 2 * relaxation.pool.columns.count
        self.relaxation: Final = relaxation
        self._columns: Final = relaxation.pool.columns
        self._e: Final = relaxation.pool.e
        self._random: Final = random
        self._gains: Final = vec[float]([0.0] * count)  # by signed column, per unit
        self._counts: Final = vec[float]([0.0] * count)
        self._average = 1.0
        self._observed = 0.0
        self.guide = vec[float]()  # values to lean towards, by column; or empty
        self.escapes: i64 = 0  # conflicts that undid a fixing
        self._fixed_to: i64 = 0  # the level of the last one
        self._careful = False
        self._conflicts_left: i64 = 0
        self._until: i64 = 0
        self._latest: i64 = 0
        self._credit: i64 = STRONG_CREDIT  # of work, for trials
        self._clock: i64 = 0
        self._raised: i64 = -1  # the signed column of the last decision
        self._distance = 0.0
        self._parent = 0.0
        self._followed: i64 = -1  # the solve whose integral solution is being followed
        self._cursor: i64 = 0

    def begin(self, careful: bool, conflicts: i64, until: i64) -> None:
        """For so many conflicts, or until that work is done. `careful` tries doubtful branches."""
        self._careful, self._conflicts_left = careful, conflicts
        self._until, self._raised, self._clock = until, -1, self._e.work
        self._latest = until + TREE_OVERRUN * (until - self._e.work)
        self.escapes = self._fixed_to = 0

    def is_spent(self) -> bool:
        late = self._conflicts_left <= 0 or self._e.work > self._until
        return late or self.escapes > RINS_ESCAPES

    def _observe(self, k: i64, distance: float, gain: float) -> None:
        gain = max(gain, 0.0) / distance
        self._counts[k] += 1.0
        self._gains[k] += (gain - self._gains[k]) / min(self._counts[k], 16.0)
        self._observed += 1.0
        self._average += (gain - self._average) / self._observed

    def _room(self, value: float) -> float:
        """What counts as the gain of a branch that fails."""
        gap = self.relaxation.program.ceiling(1.0) - value
        return min(gap, 10.0 * self._average + abs(value) * 0.01 + 1.0)

    def on_conflict(self, analysis: Analysis) -> None:
        self._conflicts_left -= 1
        self.escapes += i64(analysis.level <= self._fixed_to)
        if self._raised >= 0:
            self._observe(self._raised, self._distance, self._room(self._parent))
        self._raised = -1

    def decide(self) -> i64:
        relaxation, program = self.relaxation, self.relaxation.program
        lit = relaxation.next_fixing()
        if lit != ALWAYS:  # these need no LP, and cost no more than other decisions would
            self._fixed_to = self._e.level + 1
            return lit
        if self._e.work > self._latest:  # one descent can take many turns: plain search ends it
            self._e.relaxation = None
            return ALWAYS
        if not relaxation.is_current():
            return ALWAYS
        if self._raised >= 0:
            self._observe(self._raised, self._distance, program.value - self._parent)
        self._raised = -1
        candidates = self.candidates()
        if len(candidates) == 0:
            return self.follow()
        k = self._choose(candidates)
        self._raised, self._distance, self._parent = k, self.gap(k), program.value
        return self.raising(k)

    def candidates(self) -> vec[i64]:
        """The sums that were defined to branch on, or else the binary ones, if there are any."""
        program, binary, wide = self.relaxation.program, vec[i64](), vec[i64]()
        values, sums, first = program.values, vec[i64](), self._e.layout.problem.common
        for j in program.integers if self._followed != self.relaxation.solves else vec[i64]():
            if abs(values[j] - float(floor(values[j] + 0.5))) > INTEGRALITY:
                if self._e.is_open(self._columns.at_least(2 * j, floor(values[j]) + 1)):
                    if self._columns.is_binary(j):
                        binary = append(binary, j)
                    elif self._columns.terms[j] >= first and not self._columns.is_atom(j):
                        sums = append(sums, j)
                    else:
                        wide = append(wide, j)
        return sums if len(sums) else binary if len(binary) else wide

    def _value(self, k: i64) -> float:
        value = self.relaxation.program.values[k >> 1]
        return -value if k & 1 else value

    def gap(self, k: i64) -> float:
        """From the signed column's value up to the next integer."""
        return float(floor(self._value(k)) + 1) - self._value(k)

    def _estimate(self, k: i64) -> float:
        return max((self._gains[k] if self._counts[k] else self._average) * self.gap(k), _TINY)

    def raising(self, k: i64) -> i64:
        return self._columns.at_least(k, floor(self._value(k)) + 1)

    def side_of(self, j: i64) -> i64:
        """The signed column to raise: towards the guide, or else up."""
        return 2 * j + i64(len(self.guide) > 0 and self.guide[j] < self._value(2 * j))

    def _choose(self, candidates: vec[i64]) -> i64:
        e, program = self._e, self.relaxation.program
        scores = [(-self._estimate(2 * j) * self._estimate(2 * j + 1), int(j)) for j in candidates]
        e.spend(2 * len(scores))
        self._credit += (e.work - self._clock) >> 1
        best, chosen, trials, start = -1.0, i64(0), 0, e.work
        for _, j in sorted(scores)[: 2 * STRONG_BRANCHES]:
            up, down = self._estimate(2 * j), self._estimate(2 * j + 1)
            doubtful = min(self._counts[2 * j], self._counts[2 * j + 1]) < RELIABILITY
            affordable = trials < STRONG_BRANCHES and self._credit > e.work - start
            if self._careful and doubtful and affordable:
                trials += 1
                up, down = self._try(2 * j), self._try(2 * j + 1)
                if max(up, down) + program.value > program.ceiling(0.05):
                    chosen = 2 * j + int(down > up)  # it fails at once, and is learned from
                    break
            if up * down > best:
                best, chosen = up * down, self.side_of(j)
        self._credit, self._clock = self._credit - (e.work - start), e.work
        return chosen

    def _try(self, k: i64) -> float:
        program = self.relaxation.program
        gain = program.trial(k, floor(self._value(k)) + 1, STRONG_ITERATIONS) - program.value
        self._observe(k, self.gap(k), min(gain, self._room(program.value)))
        return max(gain, _TINY)

    def follow(self) -> i64:
        """Raises each column to its value first, since that settles most of the others."""
        e, columns, program = self._e, self._columns, self.relaxation.program
        if self._followed != self.relaxation.solves:
            self._followed, self._cursor = self.relaxation.solves, 0
        while self._cursor < 2 * columns.count:
            j, side = self._cursor % columns.count, self._cursor // columns.count
            if j != program.cost >> 1 and program.places[j] >= 0 and not columns.is_real(j):
                lit = columns.at_least(2 * j + side, floor(self._value(2 * j + side) + 0.5))
                if e.is_open(lit):
                    return lit
            self._cursor += 1
        return ALWAYS
