"""The search loop: decide, propagate, learn, restart, and branch and bound."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_model.source.model import Model
from veridic_prooflog.framing import PROGRESS, Claim
from veridic_prooflog.scanner import EXCLUSION, SOLUTION
from veridic_prooflog.writer import Scaffold
from veridic_solver.core.analysis import TO_UIP, Analysis
from veridic_solver.core.chance import Chance
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout, signed
from veridic_solver.core.literals import ALWAYS, SHIFT, literal
from veridic_solver.core.logger import Inspector, Logger
from veridic_solver.core.trail import BY_FACT, ENTRY
from veridic_solver.options import Settings
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.annotations import warm_start
from veridic_solver.search.branching.base import Variables
from veridic_solver.search.branching.choice import make_brancher, make_value_order
from veridic_solver.search.learning.backjumping import Refutations
from veridic_solver.search.learning.choice import make_learner
from veridic_solver.search.listener import Listener
from veridic_solver.search.nogoods.database import Database
from veridic_solver.search.optimising import TrialBounds, lean_towards_objective
from veridic_solver.search.restarts import make_restarts

_LONGEST_ROOT: Final = 200_000 * ENTRY  # past this, stating the bound would delay a stop
_MOST_PROBED: Final = 1 << 12


@final
class Search:
    def __init__(
        self,
        model: Model,
        kernel: Kernel,
        settings: Settings,
        seed: int,
        scaffold: Scaffold | None,
        inspector: Inspector | None = None,
        measure: bool = False,
    ) -> None:
        plain = settings.word("var-order") in ("auto", "activity")
        e = Engine(Layout(kernel, not plain or settings.word("preprocess") == "sac"))
        logger = None if scaffold is None else Logger(e, scaffold, inspector)
        chance, analysis, variables = Chance(seed), Analysis(e, logger), Variables(e)
        database = Database(analysis, settings, chance, measure)
        values = make_value_order(settings.word("value-order"), model, variables, chance)
        cost: i64 = 0 if kernel.cost is None else signed(kernel.cost)
        self.e: Final = e
        self.model: Final = model
        self.kernel: Final = kernel
        self.database: Final = database
        self.decisions: i64 = 0
        self.restarts: i64 = 0
        self.solutions: i64 = 0
        self.best: list[int] | None = None  # the kernel's values
        self.exhausted = False
        self._settings: Final = settings
        self._logger: Final = logger
        self._analysis: Final = analysis
        self._variables: Final = variables
        self._values: Final = values
        self._cost: Final = cost
        self._learner: Final = make_learner(settings.word("learning"), database)
        self._brancher: Final = make_brancher(settings, model, values, chance)
        self._hints: Final = warm_start(model, variables)
        self._policy: Final = make_restarts(settings)
        self._trials: Final = TrialBounds(e, cost, settings.word("optimise"))
        if cost > 1:
            lean_towards_objective(e, cost)
        self._exclusions: Final = Refutations(e)
        self._listener = Listener()
        self._enumerating = False
        self._last_step: i64 = 0
        self._noted: tuple[int | None, int | None] = (None, None)

    def run(self, listener: Listener, enumerate_all: bool) -> None:
        """Returns when the answer is known; raises Stopped if the budget ends first."""
        e, learner = self.e, self._learner
        self._listener, self._enumerating = listener, enumerate_all and self.kernel.cost is None
        loader = Loader(e, self._settings.word("table"))
        consistent = loader.load()
        if self._logger is not None:
            self._logger.witnesses.update(loader.witnesses)
        if not consistent:
            self._resolve(False)
        elif self._settings.word("preprocess") == "sac":
            self._enforce_singleton_consistency()
        while not self.exhausted:
            if not learner.propagate():
                self._resolve(False)
                continue
            lit = self._next_decision()
            if lit != ALWAYS:
                self.decisions += 1
                e.decide(lit)
            elif not self._on_solution():
                return

    def _next_decision(self) -> i64:
        if self.decisions & 15 == 0:
            pulse()
        lit = self._learner.next_decision()
        if lit == ALWAYS and self.e.level == 0:
            lit = self._trials.assumption(self.database.conflicts)
        if lit == ALWAYS and self.restarts == 0 and self.solutions == 0 and self.model.hints:
            lit = self._hints.decide()
        return self._brancher.decide() if lit == ALWAYS else lit

    def _analyse(self, goal: i64) -> bool:
        """False if the conflict ends the search."""
        self._analysis.run(goal)
        self.database.note_conflict()
        if self._analysis.size == 0:
            self._last_step, self.exhausted = self._analysis.log(), True
        return not self.exhausted

    def _resolve(self, permanent: bool) -> None:
        if not self._analyse(TO_UIP if permanent else self._learner.goal):
            return
        if permanent:
            self.database.learn(True)
            return
        self._brancher.on_conflict(self._analysis)
        lbd = self._learner.resume()
        if self._brancher.is_spent() or self._policy.is_due(lbd):
            self._restart()
            self._note_progress()
            offer = self._listener.offered()
            if offer is not None and self._is_better(offer):
                self._accept(offer)
        self.database.reduce_if_full()

    def _restart(self) -> None:
        self.restarts += 1
        if self.database.meter is not None:
            self.database.meter.count_propagations()
        self._learner.restart()
        self._brancher.on_restart()

    def _is_better(self, values: list[int]) -> bool:
        cost, best = self.kernel.cost, self.best
        return cost is not None and (best is None or cost.value(values) < cost.value(best))

    def _on_solution(self) -> bool:
        """False if this solution is the answer."""
        e = self.e
        values = [int(e.lo(2 * x)) for x in range(self._variables.count)]
        if self.kernel.cost is not None:
            self._values.on_solution()
            self._brancher.on_solution()
            self._trials.on_solution(self.database.conflicts)
            self._restart()
        self._accept(values)
        return self.kernel.cost is not None or self._enumerating

    def adopt(self, values: list[int]) -> None:
        """After a stop, take in a solution from elsewhere if it is better."""
        if self._is_better(values):
            self._record(values)

    def _record(self, values: list[int]) -> i64:
        source = self.kernel.project(values)
        faults = self.model.faults(source)
        if faults:
            raise ProofError(f"solver fault: in the solution found, {faults[0]}")
        step: i64 = 0
        if self._logger is not None:
            step = self._logger.solution(EXCLUSION if self._enumerating else SOLUTION, values)
        self.best = values
        self.solutions += 1
        self._note_progress()
        self._listener.on_solution(source)
        return step

    def _note_progress(self) -> None:
        now = (self.objective(), self.bound())
        if self._logger is not None and now != self._noted and now[1] is not None:
            self._noted = now
            text = f" {self.database.conflicts} {'-' if now[0] is None else now[0]} {now[1]}\n"
            self._logger.text.out.write(PROGRESS + text.encode())

    def _accept(self, values: list[int]) -> None:
        e, step = self.e, self._record(values)
        if self._enumerating:
            nogood = vec[i64]([ALWAYS])
            for x in range(1, self._variables.count):
                nogood = append(append(nogood, e.bounds[2 * x]), e.bounds[2 * x + 1])
            self._exclusions.refute(e, nogood, step)
            self._resolve(True)
        elif self.kernel.cost is not None:
            reached = self.kernel.cost.value(values) - self.kernel.cost.offset
            if not e.assign(literal(self._cost ^ 1, 1 - reached), step << 2 | BY_FACT):
                self._resolve(False)

    def _settle(self) -> bool:
        while not self.exhausted and not self.e.propagate():
            if self._analyse(TO_UIP):
                self.database.learn(False)
        return not self.exhausted

    def _enforce_singleton_consistency(self) -> None:
        e = self.e
        top: i64 = 0
        while self._settle() and top != e.top:
            top = e.top
            for x in self._variables.sources:
                for value in self._variables.values(x, _MOST_PROBED):
                    if not e.is_fixed(2 * x):
                        pulse()
                        e.decide(self._variables.towards(x, value))
                        if not self._settle():
                            return
                        e.backtrack(0)

    def objective(self) -> int | None:
        cost = self.kernel.cost
        if cost is None or self.best is None:
            return None
        return -cost.value(self.best) if self.model.maximise else cost.value(self.best)

    def bound(self) -> int | None:
        """The best value that is not ruled out, in the model's sense."""
        e, cost = self.e, self.kernel.cost
        if cost is None or self.exhausted:
            return self.objective()
        known = e.root if self._root_is_short() else e.initial
        least = int(known[self._cost] >> SHIFT) + cost.offset
        if self.best is not None:
            least = min(least, cost.value(self.best))
        return -least if self.model.maximise else least

    def _root_is_short(self) -> bool:
        return self.e.root_last[self._cost] <= _LONGEST_ROOT

    def conclusion(self) -> Claim:
        claim = Claim("UNKNOWN" if self.best is None else "SAT")
        claim.objective = self.objective()
        self._note_progress()
        if self.model.narrowed:
            return claim
        if self.exhausted:
            claim.by, claim.bound = self._last_step, claim.objective
            if self.best is None:
                claim.status = "UNSAT"
            elif self._enumerating:
                claim.solutions = self.solutions
            else:
                claim.status = "OPTIMUM"
        else:
            claim.bound = self.bound()
            position = self.e.root_last[self._cost]
            if self._logger is not None and position and self._root_is_short():
                claim.by = self._logger.fact(position)
        return claim
