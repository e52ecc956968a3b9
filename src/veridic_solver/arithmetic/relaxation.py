"""Branch and bound on the LP, for mixed-integer programs."""

from math import floor
from typing import Final, final

from mypy_extensions import i64

from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.linear import Oracle
from veridic_solver.arithmetic.program import Program
from veridic_solver.arithmetic.tableau import Clash, Form, is_clash
from veridic_solver.core.literals import ALWAYS, literal, negation
from veridic_solver.core.logger import Logger
from veridic_solver.parameters import (
    MIP_INTEGRALITY,
    MIP_ITERATIONS,
    MIP_RELIABILITY,
    MIP_SLICES,
    MIP_STRONG_BRANCHES,
    MIP_STRONG_ITERATIONS,
)
from veridic_solver.relaxation.simplex import CUT_OFF, INFEASIBLE, INFINITY, OPTIMAL, UNFINISHED


@final
class Relaxation(Oracle):
    """`values` are those of the LP's optimum under the present bounds, if that is known."""

    def __init__(self, program: Program, logger: Logger | None) -> None:
        linear = program.linear
        self.program: Final = program
        self.plain: Final = Program(linear, program.cost, program.defining)  # it never gets cuts
        self.logger: Final = logger
        self.values: list[float] = []
        self.objective = 0.0
        self.guide: list[float] = []  # the best solution
        self.integers: Final = [
            j
            for j, x in enumerate(linear.columns)
            if linear.scale.is_integral(x) and j != program.cost
        ]
        self._linear: Final = linear
        self._cutoff = INFINITY
        self._gains: Final = [0.0] * (2 * len(linear.columns))  # per unit: down, then up
        self._counts: Final = [0] * (2 * len(linear.columns))
        self._parent: tuple[int, float, float, int] | None = (
            None  # side, distance, objective, level
        )

    def run(self, cutoff: float) -> int:
        lp = self.program.lp
        for _ in range(MIP_SLICES):
            status = lp.run(cutoff, MIP_ITERATIONS)
            self._linear.e.spend((lp.iterations + 8) * (len(self.program.rows) + 200 >> 2))
            if status != UNFINISHED:
                break
        return status

    def check(self) -> bool:
        program, e = self.program, self._linear.e
        cutoff = (program.ends(program.cost)[1] - program.offset()) / program.worth
        if (
            not program.follow(self._linear.tableau.changed, self.values)
            and cutoff == self._cutoff
            and self.values
        ):
            return True
        self._cutoff, self.values, slack = cutoff, [], 1e-9 * (1.0 + abs(cutoff))
        status = self.run(cutoff + slack)
        self._observe(program.lp.objective() if status == OPTIMAL else cutoff)
        if status == INFEASIBLE:
            return self._prune(program.multipliers(program.lp.ray(), False))
        if status != OPTIMAL and status != CUT_OFF:
            return True
        self.objective, duals = program.lp.objective(), program.lp.duals()
        if status == CUT_OFF or self.objective >= cutoff - slack:
            if not self._prune(program.multipliers(duals, True)):
                return False
            if status == CUT_OFF and self.run(INFINITY) != OPTIMAL:
                return True
        self.values = program.lp.values()
        if e.level == 0 or self._can_fix(cutoff - self.objective):
            return self._tighten(program.multipliers(duals, True))
        return True

    def _sides(self, multipliers: Form) -> dict[int, int]:
        """Weights for bounds, whose sum must not be positive. The cost's may be missing."""
        program, bounds = self.program, self._linear.tableau.bounds
        for attempt in (0, 1):
            sides = {
                2 * v + (1 if w > 0 else 0): abs(w)
                for v, w in program.identity(multipliers).items()
            }
            if all(bounds[side] is not None or side == 2 * program.cost + 1 for side in sides):
                return sides
            multipliers = program.cancelling(multipliers, False) if attempt == 0 else multipliers
        return {}

    def _prune(self, multipliers: Form) -> bool:
        """False if these, or their exact neighbours, refute the present bounds."""
        t = self._linear.tableau
        for attempt in (0, 1):
            sides = (
                self._sides(self.program.cancelling(multipliers, True) if attempt else multipliers)
                if multipliers
                else {}
            )
            clash = t.clash_of(sides)
            if len(clash) == len(sides) and is_clash(clash):
                excess = sum([m * (bound.value - 1) for m, bound in clash])
                return self._linear.refute(self._weakened(sides, excess))
        return True

    def _weakened(self, sides: dict[int, int], excess: int) -> Clash:
        """What the clash has to spare takes bounds back to the root's, the cheapest first."""
        linear, e = self._linear, self._linear.e
        chosen: dict[int, Bound] = {}
        losses: list[tuple[int, int]] = []
        for side, m in sides.items():
            bound = linear.tableau.bounds[side]
            assert bound is not None
            chosen[side] = bound
            if bound.lits and side >> 1 < len(linear.columns):
                root = linear.scale.bound(e.root[2 * linear.columns[side >> 1] + (side & 1)])
                if root is not None and root is not bound:
                    losses.append((m * (bound.value - root.value), side))
        for loss, side in sorted(losses):
            root = linear.scale.bound(e.root[2 * linear.columns[side >> 1] + (side & 1)])
            if loss < excess and root is not None:
                excess, chosen[side] = excess - loss, root
        return [(sides[side], bound) for side, bound in chosen.items()]

    def _can_fix(self, room: float) -> bool:
        if room >= INFINITY / 2.0:
            return False
        program, costs = self.program, self.program.lp.reduced_costs()
        return any(
            abs(costs[j]) * (program.upper[j] - program.lower[j]) > room for j in self.integers
        )

    def _tighten(self, multipliers: Form) -> bool:
        """Integers by their reduced costs, and at the root the cost itself."""
        linear, e, cost = self._linear, self._linear.e, 2 * self.program.cost + 1
        sides = self._sides(multipliers)
        clash, bounds = linear.tableau.clash_of(sides), linear.tableau.bounds
        room = -sum([m * (bound.value - 1) for m, bound in clash])
        for side in [cost] if e.level == 0 and cost in sides else []:
            if not self._push(clash, side, sides[side], room):
                return False
        if bounds[cost] is not None:
            for side in [2 * j + k for j in self.integers for k in (0, 1) if 2 * j + k in sides]:
                if not e.is_fixed(2 * linear.columns[side >> 1]) and not self._push(
                    clash, side, sides[side], room
                ):
                    return False
        return True

    def _push(self, clash: Clash, side: int, weight: int, room: int) -> bool:
        linear, own = self._linear, self._linear.tableau.bounds[side]
        most = room if own is None else room + weight * own.value
        signed = 2 * linear.columns[side >> 1] + (side & 1)
        lit = linear.scale.at_least(signed ^ 1, -most, weight * linear.scale.unit, False)
        return linear.e.is_true(lit) or linear.deny(clash, own, negation(lit))

    def _observe(self, objective: float) -> None:
        parent, self._parent = self._parent, None
        if parent is not None and parent[3] == self._linear.e.level and objective < INFINITY / 2.0:
            self._note(parent[0], (objective - parent[2]) / parent[1])

    def _note(self, side: int, gain: float) -> None:
        self._gains[side] += max(gain, 0.0)
        self._counts[side] += 1

    def fractional(self) -> list[int]:
        values = self.values
        return [
            j
            for j in self.integers
            if MIP_INTEGRALITY < values[j] - floor(values[j]) < 1.0 - MIP_INTEGRALITY
        ]

    def branch(self) -> i64:
        """By pseudo-costs, which strong branching starts off. ALWAYS if all integers are whole."""
        values, broken = self.values, self.fractional()
        for _, j in sorted([(-self._score(j), j) for j in broken])[:MIP_STRONG_BRANCHES]:
            if min(self._counts[2 * j], self._counts[2 * j + 1]) < MIP_RELIABILITY:
                self._try(j)
        if not broken:
            return ALWAYS
        j = max([(self._score(j), j) for j in broken])[1]
        below, linear = floor(values[j]), self._linear
        up = self.guide[j] > values[j] if self.guide else values[j] - below > 0.3
        lit = literal(2 * linear.columns[j], below + 1) if abs(below) < 1 << 35 else ALWAYS
        self._parent = (2 * j + up, abs(below + up - values[j]), self.objective, linear.e.level + 1)
        return (lit if up else negation(lit)) if linear.e.is_open(lit) else ALWAYS

    def _score(self, j: int) -> float:
        part = self.values[j] - floor(self.values[j])
        down, up = [
            self._gains[k] / self._counts[k] if self._counts[k] else 1e6 for k in (2 * j, 2 * j + 1)
        ]
        return max(down * part, 1e-6) * max(up * (1.0 - part), 1e-6)

    def _try(self, j: int) -> None:
        program, lp, below = self.program, self.program.lp, float(floor(self.values[j]))
        for up, ends in enumerate([(program.lower[j], below), (below + 1.0, program.upper[j])]):
            lp.set_bounds([j], [ends[0]], [ends[1]])
            status = lp.run(self._cutoff, MIP_STRONG_ITERATIONS)
            self._linear.e.spend((lp.iterations + 8) * (len(program.rows) + 200 >> 2))
            reached = (
                min(self._cutoff, self.objective + 1.0 + abs(self.objective) / 10.0)
                if status == INFEASIBLE
                else lp.objective()
            )
            self._note(2 * j + up, (reached - self.objective) / abs(below + up - self.values[j]))
        lp.set_bounds([j], [program.lower[j]], [program.upper[j]])
