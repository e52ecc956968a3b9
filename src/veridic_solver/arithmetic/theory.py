"""Combines the arithmetic solvers, and runs their final check."""

from collections.abc import Callable
from fractions import Fraction
from math import floor
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Comparison, Equal, Function, Nogood
from veridic_model.kernel.constraints import Linear as IntegerRow
from veridic_model.kernel.inequalities import Inequality, row_of
from veridic_solver.arithmetic.bounds import Scale
from veridic_solver.arithmetic.contraction import FunctionContractor, RowContractor
from veridic_solver.arithmetic.curves import Curves, Point
from veridic_solver.arithmetic.integers import Integers
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, literal, negation, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.problem import Problem
from veridic_solver.core.random import Random
from veridic_solver.options import Use
from veridic_solver.parameters import MIP_VARIABLES
from veridic_solver.search.branching.base import Steering

if TYPE_CHECKING:
    from veridic_solver.arithmetic.relaxation import Relaxation


def _integer_rows(problem: Problem) -> list[tuple[int, int, Inequality]]:
    """Each with its step and its number."""
    found: list[tuple[int, int, Inequality]] = []
    for index, c in enumerate(problem.constraints):
        for part in (0, 1) if isinstance(c, (Nogood, IntegerRow, Equal)) else ():
            row = row_of(c, part, problem.domains)
            if row is not None and not row.atoms and any(row.variables.values()):
                found.append((problem.steps[index], part, row))
    return found


@final
class Arithmetic(Steering):
    """When it has nothing left to decide, `accept` has taken a point, or the box is too narrow.

    `unbounded` says that the cost can fall without end from that point.
    """

    def __init__(
        self,
        e: Engine,
        logger: Logger | None,
        random: Random,
        use: Use,
        accept: Callable[[Point], bool],
    ) -> None:
        problem, cost, scale = e.layout.problem, e.layout.kernel.cost, Scale(e)
        curved = any(isinstance(c, Function) for c in problem.constraints)
        relaxed = cost is not None and not curved and use != "off"
        relaxed = relaxed and (use == "on" or len(problem.kernel.domains) > MIP_VARIABLES)
        rows = _integer_rows(problem) if relaxed else []
        linear = Linear(e, scale, [x for _, _, row in rows for x in row.variables])
        for step, part, row in rows:
            guard = e.layout.literal(row.guards[0]) if row.guards else ALWAYS
            if not row.guards or e.is_open(guard):
                linear.state(guard, row.variables, row.bound, False, step, part)
        for index, c in enumerate(problem.constraints):
            if isinstance(c, Function):
                FunctionContractor(scale, problem.steps[index], c)
            elif isinstance(c, Comparison) and (curved or cost is not None):
                RowContractor(scale, problem.steps[index], c, not curved)
        self.linear: Final = linear
        self.integers: Final = Integers(linear, random)
        self.curves: Final = Curves(linear, random, accept)
        self.relaxation: Relaxation | None = None
        self.unbounded = False
        self._cost: Final = -1 if cost is None else linear.places[cost.variable]
        self._accept: Final = accept
        self._pure: Final = not linear.rules and len(linear.columns) + 1 == len(
            problem.kernel.domains
        )
        defining = [v for v, form in linear.forms.items() if self._cost in form]
        if relaxed and len(defining) == 1:
            from veridic_solver.arithmetic import program, relaxation

            linear.oracle = self.relaxation = relaxation.Relaxation(
                program.Program(linear, self._cost, defining[0]), logger
            )

    def steer(self, lit: i64) -> i64:
        relaxation = self.relaxation
        if relaxation is not None and relaxation.values:
            own = relaxation.branch()
            if own != ALWAYS:
                return own
            if self._pure or lit == ALWAYS:
                found = relaxation.plain.exact_point(relaxation.values)
                if found is not None and self._accept(found):
                    return ALWAYS
        own = self.curves.second_half()
        if own == ALWAYS and relaxation is None and self.linear.e.level == 0:
            own = self.integers.indivisible()
        return own if own != ALWAYS else self._finish() if lit == ALWAYS else self._phase(lit)

    def _finish(self) -> i64:
        """Every ordinary variable is fixed."""
        linear, curved = self.linear, len(self.curves.functions) > 0
        if not linear.check():
            return NEVER
        self.unbounded = self._cost >= 0 and not curved and not linear.tableau.minimise(self._cost)
        lit = self.integers.branch()
        if lit != ALWAYS:
            return lit
        if curved:
            return self.curves.decide()
        self._accept(linear.tableau.point(len(linear.columns)))
        return ALWAYS

    def _phase(self, lit: i64) -> i64:
        """The side that the present values are on."""
        linear, relaxation, x = self.linear, self.relaxation, int(signed_of(lit) >> 1)
        if x in linear.places and x not in linear.scale.axes:
            j, e = linear.places[x], linear.e
            known = relaxation is not None and len(relaxation.values) > 0
            value = (
                Fraction(relaxation.values[j]) if relaxation and known else linear.tableau.value(j)
            )
            nearest = min(max(floor(value + Fraction(1, 2)), int(e.lo(2 * x))), int(e.hi(2 * x)))
            return (
                literal(2 * x, nearest) if nearest > e.lo(2 * x) else literal(2 * x + 1, -nearest)
            )
        return (
            negation(lit)
            if self._is_upset_by(lit) and not self._is_upset_by(negation(lit))
            else lit
        )

    def _is_upset_by(self, lit: i64) -> bool:
        linear, relaxation = self.linear, self.relaxation
        for rule in linear.rules.get(int(signed_of(lit)), []):
            if rule.guard <= lit and relaxation is not None and relaxation.values:
                form = linear.forms.get(rule.side >> 1, {rule.side >> 1: 1})
                total = sum([weight * relaxation.values[j] for j, weight in form.items()])
                if (
                    -total if rule.side & 1 else total
                ) < rule.bound.value / linear.scale.unit - 1e-7:
                    return True
            elif rule.guard <= lit and linear.tableau.room(rule.side, rule.bound) < 0:
                return True
        return False
