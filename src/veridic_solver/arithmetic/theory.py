"""Combines the arithmetic solvers, and runs their final check."""

from collections.abc import Callable
from fractions import Fraction
from math import floor, lcm
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.runtime.limits import NARROW
from veridic_solver.arithmetic.bounds import Scale
from veridic_solver.arithmetic.contraction import FunctionContractor, RowContractor
from veridic_solver.arithmetic.curves import Curves, Point
from veridic_solver.arithmetic.integers import Integers
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import is_clash
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, bound_of, literal, negation, signed_of
from veridic_solver.core.random import Random
from veridic_solver.options import Use
from veridic_solver.parameters import MIP_VARIABLES
from veridic_solver.search.branching.base import Steering

if TYPE_CHECKING:
    from veridic_solver.arithmetic.programs import ExactProgram, Outcome
    from veridic_solver.relaxation.propagator import Relaxation


@final
class Arithmetic(Steering):
    """When it has nothing left to decide, `accept` has taken a point, or the box is too narrow.

    A point is a numerator for each variable, and their denominator. The cost falls without end
    along `ray`, if that is not empty. `root` is the program's outcome, if it needed no decision.
    """

    def __init__(
        self, e: Engine, random: Random, use: Use, accept: Callable[[dict[int, int], int], bool]
    ) -> None:
        problem, kernel, scale = e.layout.problem, e.layout.kernel, Scale(e)
        cost, linear = kernel.cost, Linear(e, scale)
        curved = any(isinstance(c, Function) for c in problem.constraints)
        large = use == "on" or (use == "auto" and len(kernel.domains) > MIP_VARIABLES)
        rows = [c for c in problem.constraints if isinstance(c, Comparison)]
        program = cost is not None or all(c.guard == TRUE and not c.strict for c in rows)
        self.pure: Final = (
            kernel.is_linear_program() and (large or cost is not None) and use != "off"
        )
        # If so, the LP prunes, and the tableau is only the last resort.
        self.relaxed: Final = self.pure or (program and not curved and large)
        for index, c in enumerate([] if self.pure else problem.constraints):
            if isinstance(c, Function):
                FunctionContractor(scale, problem.steps[index], c)
            elif isinstance(c, Comparison) and (curved or cost is not None or self.relaxed):
                RowContractor(scale, problem.steps[index], c, not curved)
        self.linear: Final = linear
        self.integers: Final = Integers(linear, random)
        self.curves: Final = Curves(linear, random, self._take)
        self.relaxation: Relaxation | None = None
        self.ray: dict[int, int] = {}
        self.root: Outcome | None = None
        self._cost: Final = -1 if cost is None else linear.places[cost.variable]
        self._accept: Final = accept
        self._program: ExactProgram | None = None
        self._falling = curved and cost is not None  # whether to look for a ray
        if not self.relaxed:
            linear.load()
            e.relaxation = linear

    def steer(self, lit: i64) -> i64:
        if self.relaxed:
            return self._leaf() if lit == ALWAYS else lit
        own = self.curves.second_half()
        if own == ALWAYS and self.linear.e.level == 0:
            own = self.integers.indivisible()
        return own if own != ALWAYS else self._finish() if lit == ALWAYS else self._phase(lit)

    def _exact(self) -> "ExactProgram":
        from veridic_solver.arithmetic.programs import ExactProgram

        program = self._program = self._program or ExactProgram(self.linear)
        return program

    def _offer(self, tops: dict[int, int], bottom: int) -> bool:
        if not self._accept(tops, bottom):
            return False
        e = self.linear.e
        if self._falling and bound_of(e.root[2 * self.linear.columns[self._cost]]) <= -NARROW:
            self.ray = self._exact().ray()
        return True

    def _take(self, point: Point) -> bool:
        bottom = lcm(*{value.denominator for value in point})
        tops = [value.numerator * (bottom // value.denominator) for value in point]
        return self._offer(dict(zip(self.linear.columns, tops, strict=True)), bottom)

    def _leaf(self) -> i64:
        """Takes the LP's vertex, or refutes the node by its duals, or else asks the tableau."""
        linear, found = self.linear, self._exact().solve()
        self._falling = self._falling or (self._cost >= 0 and not found.clash)
        self.root = found if linear.e.level == 0 else None
        if found.tops and self._offer(found.tops, found.bottom):
            return ALWAYS
        if self.refutes(found):
            return NEVER
        self.root = None
        linear.load()
        return self._finish() if linear.propagate(linear.e) else NEVER

    def refutes(self, found: "Outcome") -> bool:
        """If so, the engine is left with the conflict."""
        cutoff, clash = self.linear.cutoff, found.clash
        if found.worth:
            clash = [] if cutoff is None else [*clash, (found.worth, cutoff)]
        return len(clash) > 0 and is_clash(clash) and not self.linear.refute(clash)

    def _finish(self) -> i64:
        """Every ordinary variable is fixed."""
        linear, curved = self.linear, len(self.curves.functions) > 0
        if not linear.check():
            return NEVER
        if self._cost >= 0 and not curved and not linear.tableau.minimise(self._cost):
            self._falling = True
        lit = self.integers.branch()
        if lit != ALWAYS:
            return lit
        if curved:
            return self.curves.decide()
        self._take(linear.tableau.point(len(linear.columns)))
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
