"""Combines the arithmetic solvers, and runs their final check."""

from collections.abc import Callable
from fractions import Fraction
from math import floor
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Comparison, Function
from veridic_solver.arithmetic.bounds import Scale
from veridic_solver.arithmetic.contraction import FunctionContractor, RowContractor
from veridic_solver.arithmetic.curves import Curves, Point
from veridic_solver.arithmetic.integers import Integers
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, literal, negation, signed_of
from veridic_solver.core.random import Random
from veridic_solver.options import Use
from veridic_solver.parameters import MIP_VARIABLES
from veridic_solver.search.branching.base import Steering

if TYPE_CHECKING:
    from veridic_solver.relaxation.propagator import Relaxation


@final
class Arithmetic(Steering):
    """When it has nothing left to decide, `accept` has taken a point, or the box is too narrow.

    `unbounded` says that the cost can fall without end from that point.
    """

    def __init__(
        self, e: Engine, random: Random, use: Use, accept: Callable[[Point], bool]
    ) -> None:
        problem, cost, scale = e.layout.problem, e.layout.kernel.cost, Scale(e)
        curved = any(isinstance(c, Function) for c in problem.constraints)
        large = use == "on" or (use == "auto" and len(problem.kernel.domains) > MIP_VARIABLES)
        linear = Linear(e, scale)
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
        # If so, the LP prunes, and the tableau is only the last resort.
        self.relaxed: Final = cost is not None and not curved and large
        e.relaxation = None if self.relaxed else linear

    def steer(self, lit: i64) -> i64:
        if self.relaxed:
            return self._leaf() if lit == ALWAYS else lit
        own = self.curves.second_half()
        if own == ALWAYS and self.linear.e.level == 0:
            own = self.integers.indivisible()
        return own if own != ALWAYS else self._finish() if lit == ALWAYS else self._phase(lit)

    def _leaf(self) -> i64:
        """Takes the LP's vertex, or refutes the node by its duals, or else asks the tableau."""
        from veridic_solver.arithmetic.relaxation import vertex
        from veridic_solver.relaxation.simplex import OPTIMAL

        linear, relaxation = self.linear, self.relaxation
        if relaxation is not None:
            program, columns = relaxation.without_cuts(), relaxation.pool.columns
            status = program.solve(10 * (len(program.rows) + columns.count))
            found = vertex(program) if status == OPTIMAL else None
            if found is not None:
                known = {columns.terms[j]: v for j, v in found.items() if not columns.is_atom(j)}
                values = [known.get(x, int(linear.e.lo(2 * x))) for x in linear.columns]
                if self._accept([Fraction(value) for value in values]):
                    return ALWAYS
            if not relaxation.apply(program, status):
                return NEVER
        return self._finish() if linear.propagate(linear.e) else NEVER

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
        linear, e, x = self.linear, self.linear.e, int(signed_of(lit) >> 1)
        if x in linear.places and x not in linear.scale.axes:
            value = floor(linear.tableau.value(linear.places[x]) + Fraction(1, 2))
            value = min(max(value, int(e.lo(2 * x))), int(e.hi(2 * x)))
            return literal(2 * x, value) if value > e.lo(2 * x) else literal(2 * x + 1, -value)
        upsets = self._is_upset_by(lit) and not self._is_upset_by(negation(lit))
        return negation(lit) if upsets else lit

    def _is_upset_by(self, lit: i64) -> bool:
        rules, tableau = self.linear.rules.get(int(signed_of(lit)), []), self.linear.tableau
        return any(rule.guard <= lit and tableau.room(rule.side, rule.bound) < 0 for rule in rules)
