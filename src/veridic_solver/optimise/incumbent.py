"""The incumbent solution, and the proved bound."""

from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import TYPE_CHECKING, Final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.budget import Stopped, overtime
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.limits import NARROW
from veridic_model.source.intervals import Interval, Rational
from veridic_model.source.model import Model
from veridic_model.source.numerals import numeral
from veridic_prooflog.framing import BOUND, PROGRESS, Claim
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import bound_of, literal
from veridic_solver.core.objective import Objective
from veridic_solver.core.random import Random
from veridic_solver.core.trail import PREVIOUS, STEP
from veridic_solver.optimise.listener import Listener
from veridic_solver.parameters import BOUND_NOTE_INTERVAL, WIND_UP_SECONDS
from veridic_solver.search.search import Search
from veridic_solver.structure.fleets import Fleet
from veridic_solver.symmetry.leaders import LexLeaders

if TYPE_CHECKING:
    from veridic_solver.relaxation.propagator import Relaxation


class Incumbent:
    def __init__(self, search: Search, model: Model, listener: Listener) -> None:
        kernel = search.e.layout.kernel
        self.search: Final = search
        self.model: Final = model
        self.kernel: Final = kernel
        self.listener: Final = listener
        self.cost: i64 = 0 if kernel.cost is None else signed(kernel.cost)  # of the present level
        self.level = 0
        self.tolerance = Fraction(0)  # the relative gap to settle for
        self._first: Final = self.cost
        self._reported: tuple[Rational | None, Rational | None] = (None, None)
        self.best: list[int] | None = None  # the kernel's values
        self.solutions = 0
        self.sum: Objective | None = None  # the cost as a sum, if cores may reformulate it
        self.fleet: Fleet | None = None
        self.leaders: LexLeaders | None = None
        self.guide: list[int] | None = None  # the best solution, as symmetry breaking allows it
        self.solved_at: i64 = 0  # the work
        self.is_led = False  # by a search that was made for its structure
        self.projected = False  # solutions count as one if their output variables agree
        self.local = False  # local search claims its solution, and nothing else
        self.flips = 0
        self.boxed: Final = len(model.narrowed) > 0 and not kernel.exact  # so nothing is refuted
        self.candidate: dict[int, Interval] | None = None  # a box, by source variable
        self.remark: str | None = None  # why the search ended early
        self.ray: dict[int, int] = {}  # by source variable; it shows that there is no optimum
        self.endless = False  # the kernel has a ray, which the model as written does not confirm
        self.multipliers: dict[int, int] = {}  # by constraint, of a linear program's dual
        self._saved: Rational | None = None  # the last bound that was logged early
        self._note_at: i64 = BOUND_NOTE_INTERVAL
        self._stated: i64 = 0  # the bound to settle for, if the root's could not be logged in time
        self._noted: tuple[Rational | None, Rational | None] = (None, None)

    def source_values(self, values: list[int]) -> list[int]:
        return self.kernel.project(values)

    def is_better(self, values: list[int]) -> bool:
        kernel, best = self.kernel, self.best
        better = best is None or kernel.cost_of(values) < kernel.cost_of(best)
        return kernel.cost is not None and better

    def is_satisfied(self) -> bool:
        """Whether there is a solution, and nothing more to gain on the present level."""
        if self.best is None or self.kernel.cost is None:
            return self.best is not None
        if self.level + 1 < len(self.kernel.levels):
            view = self.kernel.levels[self.level][1]
            if int(self.search.e.lo(self.cost)) + view.offset >= view.value(self.best):
                return True
        return self.is_close_enough()

    def _sufficient(self) -> int:
        """A bound on the cost that would do."""
        reached = self.kernel.cost_of(self.best or [])
        return reached - int(self.tolerance * abs(reached))

    def is_close_enough(self) -> bool:
        return bool(self.best and self.tolerance) and self._least() >= self._sufficient()

    def worthwhile(self) -> vec[i64]:
        """What to assume of the cost, beyond what the root says, while looking for a solution."""
        kernel, best = self.kernel, self.best
        if best is None or kernel.cost is None or not (self.tolerance or kernel.levels):
            return vec[i64]()
        view = kernel.weighted_costs()[self.level][1]
        most = view.value(best) - 1 if kernel.levels else self._sufficient() - 1
        return vec[i64]([literal(self.cost ^ 1, view.offset - max(most, kernel.domain(view).lo))])

    def below(self, value: float) -> i64:
        """A literal for the cost's variable being less than about that."""
        return literal(self.cost ^ 1, 1 - max(min(ceil(value), NARROW), 1 - NARROW))

    def next_level(self) -> bool:
        """After `is_satisfied`. False if the search is over."""
        last = self.level + 1 >= len(self.kernel.levels)
        if last or self.search.exhausted or self.is_close_enough():
            return False
        self.level, self.sum = self.level + 1, None
        self.cost = signed(self.kernel.levels[self.level][1])
        return True

    def log(self, kind: i64, values: list[int]) -> i64:
        """Checks the solution against the model as written, and returns its step."""
        faults = self.model.faults(self.kernel.project(values))
        if faults:
            raise ProofError(f"solver fault: in the solution found, {faults[0]}")
        logger = self.search.logger
        return 0 if logger is None else logger.solution(kind, values)

    def announce(self, values: list[int]) -> None:
        """The solution is logged. The listener may raise Stopped."""
        self.best, self.guide, self.solved_at = values, None, self.search.e.work
        self.solutions += 1
        self.note_progress()
        self.listener.on_solution(self.source_values(values))

    def take_solution(self) -> None:
        """After SOLVED."""
        values = self.search.solution()
        self.search.stay_near_solution()
        self.improve(values)

    def relax(self, random: Random) -> "Relaxation":
        from veridic_solver.relaxation import duals, propagator, rows

        pool = rows.Pool(self.search.e, self.search.logger)
        return propagator.Relaxation(
            pool, duals.Duals, self.cost, random, self.fleet if self.is_routing() else None
        )

    def is_routing(self) -> bool:
        """Whether the cost is that of a circuit's arcs."""
        return self.fleet is not None and self.fleet.is_costed

    def kernel_values(self) -> list[int] | None:
        return self.guide or self.best

    def admissible(self, lits: vec[i64]) -> vec[i64]:
        """A proposal, permuted so that symmetry breaking is likely to allow it."""
        return lits if self.leaders is None else self.leaders.arranged(lits)

    def improve(self, values: list[int]) -> None:
        """At the root: takes a better solution, and demands a better one still."""
        cost, step = self.kernel.cost, self.log(SOLUTION, values)
        self.announce(values)
        if self.kernel.levels:
            self._demand_by_levels(values, step)
        elif cost is not None:
            self.search.impose(literal(self.cost ^ 1, 1 + cost.offset - cost.value(values)), step)

    def _demand_by_levels(self, values: list[int], step: int) -> None:
        """No level may be worse where the earlier ones are no better, nor the last the same."""
        layout, levels, tied = self.search.e.layout, self.kernel.levels, list[int]()
        for k, (_, view) in enumerate(levels):
            nogood = [*tied, view.at_least(view.value(values) + (k + 1 < len(levels)))]
            tied.append(view.at_least(view.value(values)))
            if not self.search.exhausted:
                self.search.borrow(layout.problem.journal.infer(step, nogood, "sum", []), nogood, 0)

    def report_progress(self) -> None:
        """The listener may raise Stopped."""
        self.note_progress()
        now = (self.objective(), None if self.boxed else self.bound())
        if self.search.e.work >= self._note_at and now[1] is not None and now[1] != self._saved:
            self._save_bound()
        if now != self._reported:
            self._reported = now
            self.listener.on_progress(*now)

    def _save_bound(self) -> None:
        """So that a run which is killed has certified it."""
        e, logger = self.search.e, self.search.logger
        if logger is not None and not self.kernel.exact and not self.search.exhausted:
            position, self._saved = e.root_last[self._first], self.bound()
            logger.note(BOUND, f"{logger.fact(position) if position else 0} {self._saved}")
            logger.scaffold.flush()
        self._note_at = e.work + BOUND_NOTE_INTERVAL

    def note_progress(self) -> None:
        logger, now = self.search.logger, (self.objective(), self.bound())
        if logger is not None and now != self._noted and now[1] is not None:
            self._noted = now
            conflicts = self.search.database.conflicts
            objective = "-" if now[0] is None else numeral(now[0])
            logger.note(PROGRESS, f"{conflicts} {objective} {numeral(now[1])}")

    def objective(self) -> Rational | None:
        cost = self.kernel.cost
        if cost is None or self.best is None:
            return None
        return self.kernel.cost_of(self.best) * (-1 if self.model.maximise else 1)

    def bound(self) -> Rational | None:
        """The best value that is not ruled out, in the model's sense."""
        if self.local:
            return None
        if self.kernel.cost is None or self.search.exhausted:
            return self.objective()
        return -self._least() if self.model.maximise else self._least()

    def _least(self) -> int:
        kernel, root = self.kernel, self.search.e.root
        offset = 0 if kernel.cost is None else kernel.cost.offset
        least = kernel.least_cost(int(bound_of(self._stated or root[self._first])) + offset)
        return least if self.best is None else min(least, kernel.cost_of(self.best))

    def conclusion(self) -> Claim:
        """What the proof shows by now. A bound that is not yet a step is logged."""
        claim, search = Claim("UNKNOWN" if self.best is None else "SAT"), self.search
        claim.objective = self.objective()
        self.note_progress()
        if self.boxed or self.local:
            return claim
        if self.ray:
            claim.status = "UNBOUNDED"
            claim.ray.update(self.ray)
        elif search.exhausted:
            claim.by, claim.bound = search.last_step, claim.objective
            if self.best is None:
                claim.status = "UNSAT"
            elif self.kernel.cost is None:
                claim.solutions, claim.projected = self.solutions, self.projected
            else:
                claim.status = "OPTIMUM"
        else:
            claim.by = self._log_bound()
            claim.bound = self.bound()
        return claim

    def _log_bound(self) -> i64:
        e, logger = self.search.e, self.search.logger
        position = e.root_last[self._first]
        if logger is None or position == 0:
            return 0
        with suppress(Stopped):
            return logger.fact(position)
        try:
            with overtime(WIND_UP_SECONDS):
                return logger.fact(position)
        except Stopped:
            while position and not e.trail[position + STEP]:
                position = e.trail[position + PREVIOUS]
            self._stated = e.trail[position] if position else e.initial[self._first]
            return e.trail[position + STEP]
