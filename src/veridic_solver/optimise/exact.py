"""The incumbent of a search over real or unbounded variables. Its solutions are source values."""

from fractions import Fraction
from math import gcd
from typing import TYPE_CHECKING, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.axes import FINEST, grid_point
from veridic_model.runtime.limits import NARROW
from veridic_model.source.expressions import Undecided, Undefined
from veridic_model.source.intervals import Rational, at, point
from veridic_model.source.model import Model
from veridic_model.source.printing import survives_doubles
from veridic_model.source.rays import ray_fault
from veridic_prooflog.composing import numbers_text
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.arithmetic.curves import is_long
from veridic_solver.arithmetic.theory import Arithmetic
from veridic_solver.core.literals import ALWAYS, bound_of, negation
from veridic_solver.core.random import Random
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Listener
from veridic_solver.options import Settings
from veridic_solver.parameters import BOX_PATIENCE, POINT_BITS, VERTEX_BITS
from veridic_solver.search.search import Search

if TYPE_CHECKING:
    from veridic_solver.relaxation.propagator import Relaxation

_NEGLIGIBLE: Final = Fraction(1, 1 << 26)  # a relative gap of a few points of the grid


@final
class ExactIncumbent(Incumbent):
    """`waiting` is a better solution that the arithmetic has found, until `improve` takes it."""

    def __init__(
        self, search: Search, model: Model, listener: Listener, settings: Settings, seed: int
    ) -> None:
        super().__init__(search, model, listener)
        self.waiting: list[int] | None = None
        self.reached: Rational | None = None  # the best cost
        self.gain = Fraction(0)  # of the last solution
        self.stuck = 0  # narrow boxes and negligible gains in a row
        self.thin = False  # the best solution can be bettered by next to nothing
        self._indexes: list[int] | None = None
        random = Random(seed + 1)
        self.arithmetic: Final = Arithmetic(search.e, random, settings.relaxation, self._accept)
        search.steering = self.arithmetic

    def source_values(self, values: list[int]) -> list[int]:
        return values

    def _cost_of(self, values: list[int]) -> Rational | None:
        found = self.model.cost(values)
        return -found if found is not None and self.model.maximise else found

    def is_better(self, values: list[int]) -> bool:
        """Whether it is a solution too."""
        model = self.model
        if not all(model.admits(i, model.number(i, values)) for i in range(len(model.names))):
            return False
        try:
            cost = self._cost_of(values)
        except (Undefined, Undecided):
            return False
        reached = self.reached
        if cost is not None and (self._is_long(cost) or (reached is not None and cost >= reached)):
            return False
        return all(c.holds(values) for c in model.constraints)

    def _is_long(self, value: Rational) -> bool:
        return is_long(value, POINT_BITS if self.arithmetic.curves.functions else VERTEX_BITS)

    def _accept(self, tops: dict[int, int], bottom: int) -> bool:
        model, kernel, whole = self.model, self.kernel, self.search.solution()
        for x, top in tops.items():
            whole[x] = top // bottom
            if top % bottom and self.arithmetic.linear.scale.is_integral(x):
                return False
        values = kernel.project(whole)
        if model.reals:
            reals = {i: tops[kernel.source_variables[i]] for i in model.reals}
            common = gcd(bottom, *reals.values())
            values.append(bottom // common)
            for i, top in reals.items():
                values[i] = top // common
        self.search.e.spend(10 * len(values))
        if self._is_long(max([abs(x) for x in values], default=0)) or not self.is_better(values):
            return False
        if self._is_needlessly_fine(values):
            self.thin = True
            return False
        self.waiting, self._indexes = values, whole
        return True

    def relax(self, random: Random) -> "Relaxation":
        from veridic_solver.arithmetic.relaxation import ExactDuals
        from veridic_solver.relaxation import propagator, rows

        pool, linear = rows.Pool(self.search.e, self.search.logger), self.arithmetic.linear
        found = propagator.Relaxation(
            pool, lambda _: ExactDuals(pool, linear), self.cost, random, None
        )
        self.arithmetic.relaxation = found
        return found

    def kernel_values(self) -> list[int] | None:
        return self._indexes

    def take_solution(self) -> None:
        e, reached, curved = self.search.e, self.reached, len(self.arithmetic.curves.functions) > 0
        if self.waiting is None:
            self._note_candidate()
            self.search.restart()
        else:
            before = bound_of(e.root[self.cost ^ 1])
            self.search.stay_near_solution()
            self.improve(self.waiting)
            self.gain = Fraction(0 if reached is None else reached - (self.reached or 0))
            now = bound_of(e.root[self.cost ^ 1])
            if self.arithmetic.ray:
                self._take_ray(self.arithmetic.ray)
            elif curved and self.cost and now >= NARROW:
                self.remark = "stopped: the objective has left every bound behind"
            if not curved or now > before + 16:
                self.stuck = -1
        self.stuck += 1
        if self.stuck > BOX_PATIENCE:
            self.remark = "a narrow box could be neither refuted nor shown to hold a solution"

    def _take_ray(self, found: dict[int, int]) -> None:
        ray = {i: found[x] for i, x in enumerate(self.kernel.source_variables) if x in found}
        common = gcd(*ray.values())
        ray = {i: step // common for i, step in ray.items()}
        if fault := ray_fault(self.model, self.best or [], ray):
            self.remark, self.endless = f"the objective improves without end, but {fault}", True
        else:
            self.ray = ray

    def worthwhile(self) -> vec[i64]:
        lit = self.cheaper_than(self.sufficient()) if self._gap() and self.best else ALWAYS
        return vec[i64]([lit] if self.search.e.is_open(lit) else [])

    def _is_needlessly_fine(self, values: list[int]) -> bool:
        """It gains next to nothing, by coming closer to a strict bound than a double can."""
        cost, reached = self._cost_of(values), self.reached
        if cost is None or reached is None or reached - cost > _NEGLIGIBLE * abs(Fraction(reached)):
            return False
        return not survives_doubles(self.model, values, True)

    def _note_candidate(self) -> None:
        """The present box could be neither refuted nor shown to hold a solution."""
        linear, kernel, e = self.arithmetic.linear, self.kernel, self.search.e
        linear.load()
        found = linear.tableau.point(len(linear.columns))
        values = kernel.project([int(e.lo(2 * x)) for x in range(len(kernel.domains))])
        self.candidate = {i: point(value) for i, value in enumerate(values)}
        for i, x in enumerate(kernel.source_variables):
            if x in kernel.axes:
                narrow = e.hi(2 * x) - e.lo(2 * x) < 16 and linear.scale.values(x).is_bounded()
                value = point(found[linear.places[x]])
                self.candidate[i] = linear.scale.values(x) if narrow else value

    def improve(self, values: list[int]) -> None:
        logger, cost, step = self.search.logger, self.kernel.cost, len(self.kernel.constraints) + 1
        reached = self._cost_of(values)  # first, since it may raise Stopped
        if logger is not None:
            step = logger.scaffold.step(SOLUTION, numbers_text(values))
            logger.scaffold.flush()
        self.reached, self.waiting, self.thin = reached, None, False
        self.announce(values)
        if cost is not None and reached is not None:
            whole = self.kernel.axes[cost.variable].integral
            linear, most = self.arithmetic.linear, reached - whole
            linear.cutoff = linear.state(ALWAYS, {cost.variable: 1}, most, not whole, step, 0).bound
            lit, layout = self.cheaper_than(reached), self.search.e.layout
            root = self.arithmetic.root
            if root is not None and self.arithmetic.refutes(root):
                self.multipliers = {bound.step: m for m, bound in root.clash if bound.step}
                self.search.fail()
            elif not self.search.e.is_true(lit):
                nogood = [layout.atom_of(negation(lit))]
                stated = layout.problem.journal.infer(step, nogood, "sum", [])
                self.search.impose(lit, stated)

    def below(self, value: float) -> i64:
        return self.cheaper_than(Fraction(value))

    def cheaper_than(self, cost: Rational) -> i64:
        """The strongest literal that follows."""
        return self.arithmetic.linear.scale.reaching(int(self.cost ^ 1), at(cost, -1))

    def floor(self) -> Rational | None:
        """The root's bound on the cost, which is a point of its grid."""
        index = int(bound_of(self._stated or self.search.e.root[self.cost]))
        if index <= -NARROW:
            return None
        whole = self.kernel.axes[int(self.cost >> 1)].integral
        return index if whole else Fraction(grid_point(index >> 1), 1 << FINEST)

    def _gap(self) -> Fraction:
        return max(self.tolerance, _NEGLIGIBLE) if self.thin else self.tolerance

    def sufficient(self) -> Rational:
        """A bound on the cost that would do."""
        reached = self.reached or 0
        return reached - self._gap() * abs(Fraction(reached))

    def is_satisfied(self) -> bool:
        if self.best is None or self.kernel.cost is None or self.ray:
            return self.best is not None
        least = self.floor()
        return bool(self._gap()) and least is not None and least >= self.sufficient()

    def objective(self) -> Rational | None:
        return -self.reached if self.reached is not None and self.model.maximise else self.reached

    def bound(self) -> Rational | None:
        if self.kernel.cost is None or self.search.exhausted:
            return self.objective()
        least = self.floor()
        if least is not None and self.reached is not None:
            least = min(least, self.reached)
        return -least if least is not None and self.model.maximise else least
