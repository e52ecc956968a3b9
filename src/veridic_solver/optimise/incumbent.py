"""The best solution so far, and what the search has proved beside it."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.runtime.budget import Stopped, overtime
from veridic_model.runtime.errors import ProofError
from veridic_model.source.model import Model
from veridic_prooflog.framing import PROGRESS, Claim
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import bound_of, literal
from veridic_solver.core.objective import Objective
from veridic_solver.core.trail import PREVIOUS, STEP
from veridic_solver.optimise.listener import Listener
from veridic_solver.search.search import Search

_WINDING_UP: Final = 0.3  # seconds


@final
class Incumbent:
    def __init__(self, search: Search, model: Model, listener: Listener) -> None:
        kernel = search.e.layout.kernel
        self.search: Final = search
        self.model: Final = model
        self.kernel: Final = kernel
        self.listener: Final = listener
        self.cost: Final[i64] = 0 if kernel.cost is None else signed(kernel.cost)
        self.best: list[int] | None = None  # the kernel's values
        self.solutions = 0
        self.sum: Objective | None = None  # the cost as a sum, if cores may reformulate it
        self.projected = False  # solutions count as one if their output variables agree
        self._stated: i64 = 0  # the bound to settle for, if the root's could not be logged in time
        self._noted: tuple[int | None, int | None] = (None, None)

    def is_better(self, values: list[int]) -> bool:
        cost, best = self.kernel.cost, self.best
        return cost is not None and (best is None or cost.value(values) < cost.value(best))

    def is_satisfied(self) -> bool:
        return self.best is not None and self.kernel.cost is None

    def log(self, kind: i64, values: list[int]) -> i64:
        """Checks the solution against the model as written, and returns its step."""
        faults = self.model.faults(self.kernel.project(values))
        if faults:
            raise ProofError(f"solver fault: in the solution found, {faults[0]}")
        logger = self.search.logger
        return 0 if logger is None else logger.solution(kind, values)

    def announce(self, values: list[int]) -> None:
        """The solution is logged. The listener may raise Stopped."""
        self.best = values
        self.solutions += 1
        self.note_progress()
        self.listener.on_solution(self.kernel.project(values))

    def improve(self, values: list[int]) -> None:
        """At the root: takes a better solution, and demands a better one still."""
        cost, step = self.kernel.cost, self.log(SOLUTION, values)
        self.announce(values)
        if cost is not None:
            self.search.impose(literal(self.cost ^ 1, 1 + cost.offset - cost.value(values)), step)

    def note_progress(self) -> None:
        logger, now = self.search.logger, (self.objective(), self.bound())
        if logger is not None and now != self._noted and now[1] is not None:
            self._noted = now
            conflicts = self.search.database.conflicts
            text = f" {conflicts} {'-' if now[0] is None else now[0]} {now[1]}\n"
            logger.text.out.write(PROGRESS + text.encode())

    def objective(self) -> int | None:
        cost = self.kernel.cost
        if cost is None or self.best is None:
            return None
        return -cost.value(self.best) if self.model.maximise else cost.value(self.best)

    def bound(self) -> int | None:
        """The best value that is not ruled out, in the model's sense."""
        e, cost = self.search.e, self.kernel.cost
        if cost is None or self.search.exhausted:
            return self.objective()
        least = int(bound_of(self._stated or e.root[self.cost])) + cost.offset
        if self.best is not None:
            least = min(least, cost.value(self.best))
        return -least if self.model.maximise else least

    def conclusion(self) -> Claim:
        """What the proof shows by now. A bound that is not yet a step is logged."""
        claim, search = Claim("UNKNOWN" if self.best is None else "SAT"), self.search
        claim.objective = self.objective()
        self.note_progress()
        if self.model.narrowed:
            return claim
        if search.exhausted:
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
        position = e.root_last[self.cost]
        if logger is None or position == 0:
            return 0
        try:
            with overtime(_WINDING_UP):
                return logger.fact(position)
        except Stopped:
            while position and not e.trail[position + STEP]:
                position = e.trail[position + PREVIOUS]
            self._stated = e.trail[position] if position else e.initial[self.cost]
            return e.trail[position + STEP]
