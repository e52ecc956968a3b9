"""Branching on the relaxation's solution: by pseudo-costs, or as a dive."""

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
    STRONG_ITERATIONS,
)
from veridic_solver.relaxation.propagator import Relaxation
from veridic_solver.search.branching.base import Brancher

_TINY: Final = 1e-6


@final
class Fractional(Brancher):
    """Reliability branching (Achterberg, Koch and Martin, 2005). Follows an integral solution."""

    def __init__(self, relaxation: Relaxation, random: Random) -> None:
        count = 2 * relaxation.pool.columns.count
        self._relaxation: Final = relaxation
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
        self._diving = False
        self._careful = False
        self._conflicts_left: i64 = 0
        self._until: i64 = 0
        self._credit: i64 = 0  # of work, for trials
        self._clock: i64 = 0
        self._raised: i64 = -1  # the signed column of the last decision
        self._distance = 0.0
        self._parent = 0.0
        self._followed: i64 = -1  # the solve whose integral solution is being followed
        self._scanned: i64 = -1  # or whose settled columns are
        self._cursor: i64 = 0

    def begin(self, diving: bool, careful: bool, conflicts: i64, until: i64) -> None:
        """For so many conflicts, or until that work is done. `careful` tries doubtful branches."""
        self._diving, self._careful, self._conflicts_left = diving, careful, conflicts
        self._until, self._raised, self._clock = until, -1, self._e.work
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
        gap = self._relaxation.program.ceiling(1.0) - value
        return min(gap, 10.0 * self._average + abs(value) * 0.01 + 1.0)

    def on_conflict(self, analysis: Analysis) -> None:
        self._conflicts_left -= 1
        self.escapes += i64(analysis.level <= self._fixed_to)
        if self._raised >= 0:
            self._observe(self._raised, self._distance, self._room(self._parent))
        self._raised = -1

    def decide(self) -> i64:
        relaxation, program = self._relaxation, self._relaxation.program
        lit = relaxation.next_fixing()
        if lit != ALWAYS:
            self._fixed_to = self._e.level + 1
        if lit != ALWAYS or not relaxation.is_current():
            return lit
        if self._raised >= 0:
            self._observe(self._raised, self._distance, program.value - self._parent)
        self._raised = -1
        if self._followed != relaxation.solves:
            lit = self._settled() if self._diving else ALWAYS
            if lit != ALWAYS:
                return lit
            candidates = self._fractional()
            if len(candidates):
                k = self._dive(candidates) if self._diving else self._choose(candidates)
                return self._raise(k)
            self._followed, self._cursor = relaxation.solves, 0
        return self._follow()

    def _settled(self) -> i64:
        """A dive keeps the binary columns that have come to their upper bounds."""
        program, solves = self._relaxation.program, self._relaxation.solves
        if self._scanned != solves:
            self._scanned, self._cursor = solves, 0
        while self._cursor < len(program.members):
            j, self._cursor = program.members[self._cursor], self._cursor + 1
            if self._columns.is_binary(j) and program.rise(2 * j) > 1.0 - INTEGRALITY:
                lit = self._columns.at_least(2 * j, floor(program.values[j] + 0.5))
                if self._e.is_open(lit):
                    return lit
        return ALWAYS

    def _fractional(self) -> vec[i64]:
        """The sums that were defined to branch on, or else the binary ones, if there are any."""
        program, binary, wide = self._relaxation.program, vec[i64](), vec[i64]()
        values, sums, first = program.values, vec[i64](), self._e.layout.problem.common
        for j in program.integers:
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
        value = self._relaxation.program.values[k >> 1]
        return -value if k & 1 else value

    def _gap(self, k: i64) -> float:
        """From the signed column's value up to the next integer."""
        return float(floor(self._value(k)) + 1) - self._value(k)

    def _estimate(self, k: i64) -> float:
        return max((self._gains[k] if self._counts[k] else self._average) * self._gap(k), _TINY)

    def _raise(self, k: i64) -> i64:
        self._raised, self._distance, self._parent = k, self._gap(k), self._relaxation.program.value
        return self._columns.at_least(k, floor(self._value(k)) + 1)

    def _guided(self, j: i64) -> i64:
        return 2 * j + i64(self.guide[j] < self._value(2 * j))

    def _dive(self, candidates: vec[i64]) -> i64:
        """The shortest way up, or towards the guide."""
        best, chosen = 2.0, i64(0)
        for j in candidates:
            k = self._guided(j) if len(self.guide) else 2 * j
            distance = self._gap(k) + 0.1 * self._random.fraction()
            if distance < best:
                best, chosen = distance, k
        return chosen

    def _choose(self, candidates: vec[i64]) -> i64:
        e, program = self._e, self._relaxation.program
        scores = [(-self._estimate(2 * j) * self._estimate(2 * j + 1), int(j)) for j in candidates]
        e.spend(2 * len(scores))
        self._credit += (e.work - self._clock) >> 1
        best, chosen, trials, start = -1.0, i64(0), 0, e.work
        for _, j in sorted(scores)[: 2 * STRONG_BRANCHES]:
            up, down = self._estimate(2 * j), self._estimate(2 * j + 1)
            doubtful = min(self._counts[2 * j], self._counts[2 * j + 1]) < RELIABILITY
            affordable = trials < STRONG_BRANCHES and (self._credit > 0 or e.level < 4)
            if self._careful and doubtful and affordable:
                trials += 1
                up, down = self._try(2 * j), self._try(2 * j + 1)
                if max(up, down) + program.value > program.ceiling(0.05):
                    chosen = 2 * j + int(down > up)  # it fails at once, and is learned from
                    break
            if up * down > best:
                best, chosen = up * down, self._guided(j) if len(self.guide) else 2 * j
        self._credit, self._clock = self._credit - (e.work - start), e.work
        return chosen

    def _try(self, k: i64) -> float:
        program = self._relaxation.program
        gain = program.trial(k, floor(self._value(k)) + 1, STRONG_ITERATIONS) - program.value
        self._observe(k, self._gap(k), min(gain, self._room(program.value)))
        return max(gain, _TINY)

    def _follow(self) -> i64:
        """Raises each column to its value first, since that settles most of the others."""
        e, columns, program = self._e, self._columns, self._relaxation.program
        while self._cursor < 2 * columns.count:
            j, side = self._cursor % columns.count, self._cursor // columns.count
            if j != program.cost >> 1 and program.places[j] >= 0 and not columns.is_real(j):
                lit = columns.at_least(2 * j + side, floor(self._value(2 * j + side) + 0.5))
                if e.is_open(lit):
                    return lit
            self._cursor += 1
        return ALWAYS
