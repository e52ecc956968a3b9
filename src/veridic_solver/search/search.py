"""The search loop: decide, propagate, learn and restart, under assumptions."""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, LT, atom, is_met, variable_of
from veridic_model.runtime.budget import pulse
from veridic_model.source.model import Model
from veridic_solver.core.aliases import Aliases
from veridic_solver.core.analysis import TO_DECISIONS, TO_UIP, Analysis
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, literal, negation, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.random import Random
from veridic_solver.core.reasons import DECISION, by_clause, by_fact
from veridic_solver.options import Settings
from veridic_solver.parameters import SAC_VALUES
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.alternation import SECOND, Alternation
from veridic_solver.search.branching.annotations import Literals, giving
from veridic_solver.search.branching.base import Brancher, InOrder, Steering, Variables
from veridic_solver.search.branching.choice import make_brancher, make_value_order, variable_order
from veridic_solver.search.learning.backjumping import Refutations
from veridic_solver.search.learning.choice import make_learner
from veridic_solver.search.nogoods.database import Database
from veridic_solver.search.restarts import make_restarts

# What `solve` answers.
SOLVED: Final = 0
REFUTED: Final = 1
OUT_OF_BUDGET: Final = 2
UNLIMITED: Final = 1 << 61


@final
class Search:
    """Once `exhausted`, no solution is left, and `last_step` is the empty nogood that shows it."""

    def __init__(
        self,
        e: Engine,
        logger: Logger | None,
        model: Model,
        settings: Settings,
        seed: int,
        measure: bool,
    ) -> None:
        random, analysis, variables = Random(seed), Analysis(e, logger), Variables(e)
        analysis.shrinking.forced = settings.presolve == "on"
        database = Database(analysis, settings, random, measure)
        values = make_value_order(settings.value_order, model, variables, random)
        if logger is not None:  # the other learners keep steps of their own
            logger.releasing = settings.learning == "uip"
        self.e: Final = e
        self.logger: Final = logger
        self.database: Final = database
        self.variables: Final = variables
        self.aliases: Final = Aliases(e)
        self.decisions: i64 = 0
        self.restarts: i64 = 0
        self.exhausted = False
        self.last_step: i64 = 0
        self.core = vec[i64]()
        self.steering: Steering | None = None
        self._settings: Final = settings
        self._analysis: Final = analysis
        self._values: Final = values
        self.learner: Final = make_learner(settings.learning, database)
        order = variable_order(settings.var_order, model, values, random)
        self.alternation: Final = order if isinstance(order, Alternation) else None
        if self.alternation is not None and settings.follows_model:
            self.alternation.loyal = True
            self.alternation.choose(SECOND)
        self._brancher: Final = make_brancher(order, settings.last_conflict, values)
        self._rest: Final = InOrder(vec[i64](range(len(e.layout.kernel.domains))), values)
        self._guest: Brancher | None = None
        self._hints: Final = Literals(variables, giving(model.hints, e.layout))
        self._hinting = len(model.hints) > 0
        self.policy: Final = make_restarts(settings)
        self._exclusions: Final = Refutations(e)
        self._assumed: Final = e.new_cell(0)  # how many of the assumptions are known to hold

    def load(self) -> None:
        """Posts the constraints. Call it once, before `solve`."""
        if not Loader(self.e, self._settings.table, self._settings.consistency).load():
            self._resolve(False)
        elif self._settings.preprocess == "sac":
            self._enforce_singleton_consistency()

    def solve(self, assumptions: vec[i64], budget: i64) -> i64:
        """Searches for a solution in which the literals `assumptions` hold.

        SOLVED: every variable is fixed, and the trail holds the solution.
        REFUTED: the literals of `core`, each implied by an assumption, cannot all hold, by the
        nogood `last_step`. If it is empty the search is `exhausted`, and otherwise at the root.
        OUT_OF_BUDGET: after `budget` conflicts or more, it came to the root and propagated there.

        A call with assumptions starts at the root. Nogoods never depend on them.
        """
        e, learner = self.e, self.learner
        limit = self.database.conflicts + budget
        e.write(self._assumed, 0)
        while not self.exhausted:
            if not learner.propagate():
                self._resolve(False)
                continue
            if e.level == 0 and self.database.conflicts >= limit:
                return OUT_OF_BUDGET
            lit = self._next_assumption(assumptions)
            if lit == ALWAYS:
                lit = self._next_decision()
                if self.steering is not None and (lit := self.steering.steer(lit)) == NEVER:
                    self._resolve(False)
                    continue
            elif e.is_false(lit):
                self._analyse_assumption(lit)
                return REFUTED
            if lit == ALWAYS:
                self._hinting = False
                return SOLVED
            self.decisions += 1
            e.decide(lit)
        self.core = vec[i64]()
        return REFUTED

    def _next_assumption(self, assumptions: vec[i64]) -> i64:
        e = self.e
        at = e.cells[self._assumed]
        if at == len(assumptions):
            return ALWAYS
        while at < len(assumptions) and e.is_true(assumptions[at]):
            at += 1
        e.write(self._assumed, at)
        return assumptions[at] if at < len(assumptions) else ALWAYS

    def _analyse_assumption(self, lit: i64) -> None:
        """`lit` is false, and every decision so far is an assumption."""
        e, analysis = self.e, self._analysis
        e.assign(lit, DECISION)
        e.diving = False
        analysis.run(TO_DECISIONS)
        self.core = append(analysis.nogood[: analysis.size], lit)
        self.last_step = 0 if self.logger is None else self.logger.nogood(self.core, len(self.core))
        self.learner.restart()

    def _next_decision(self) -> i64:
        if self.decisions & 15 == 0:
            pulse()
        lit = self.learner.next_decision()
        if lit == ALWAYS and self._hinting:
            lit = self._hints.decide()
        if lit == ALWAYS and self._guest is not None:
            lit = self._guest.decide()
        return self.aliases.agreeing(self._brancher.decide() if lit == ALWAYS else lit)

    def _analyse(self, goal: i64) -> bool:
        """False if the conflict ends the search."""
        self._analysis.run(goal)
        self.database.note_conflict()
        if self._analysis.size == 0:
            self.last_step, self.exhausted = self._analysis.log(), True
        return not self.exhausted

    def _resolve(self, permanent: bool) -> None:
        """Learns from the engine's conflict, and goes back."""
        self.e.diving = False
        if not self._analyse(TO_UIP if permanent else self.learner.goal):
            return
        if permanent:
            self.database.learn(True)
            return
        self._brancher.on_conflict(self._analysis)
        if self._guest is not None:
            self._guest.on_conflict(self._analysis)
        lbd = self.learner.resume()
        if self._guest is not None:
            due = self._guest.is_spent()
        else:
            due = self._brancher.is_spent() or self.policy.is_due(lbd)
        if due:
            self.restart()
        self.database.reduce_if_full()

    def restart(self) -> None:
        self.restarts += 1
        self._hinting = self.e.diving = False
        if self.database.meter is not None:
            self.database.meter.count_propagations()
        self.learner.restart()
        if self._guest is None:
            self._brancher.on_restart()

    def takes_guests(self) -> bool:
        """Whether the user leaves it open how to branch."""
        free = self.alternation is not None and not self.alternation.loyal
        return free and self._settings.learning == "uip"

    def remoteness(self) -> float:
        """How far off a refutation looks, as a factor for the work spent on finding solutions."""
        return 1.0 if self.alternation is None else self.alternation.remoteness()

    def invite(self, guest: Brancher | None) -> None:
        """At the root. The guest decides first, and says when to restart, until None is invited."""
        self._guest = guest
        if self.alternation is not None:
            self.alternation.hosting = guest is not None

    def fail(self) -> None:
        """Someone else's propagation at the root has left the engine with a conflict."""
        self._resolve(False)

    def forbid(self, nogood: vec[i64], step: i64, lbd: i64 = 0) -> None:
        """At the root: adds a nogood, which that step states. An LBD of 0 keeps it for good."""
        e = self.e
        if any(e.is_false(lit) for lit in nogood):
            return
        free = vec[i64]([lit for lit in nogood if not e.is_true(lit)])
        lits = extend(free[:], vec[i64]([lit for lit in nogood if e.is_true(lit)]))
        ref = self.database.adopt(lits, step, lbd)
        if len(free) < 2 and not e.assign(negation(lits[0]), by_clause(ref)):
            self.fail()

    def borrow(self, step: int, atoms: list[int], lbd: int) -> None:
        """The same for another search's nogood, unless one of its atoms has no literal here."""
        layout, strongest = self.e.layout, dict[int, int]()
        self.e.spend(4 * len(atoms))
        if not self.exhausted and all(layout.has_literal(packed) for packed in atoms):
            for lit in [int(layout.literal(packed)) for packed in atoms]:
                strongest[signed_of(lit)] = max(lit, strongest.get(signed_of(lit), lit))
            if strongest:
                self.forbid(vec[i64](list(strongest.values())), step, lbd)
            else:
                self.impose(NEVER, step)

    def solution(self) -> list[int]:
        """After SOLVED, the values of the kernel's variables."""
        return [int(self.e.lo(2 * x)) for x in range(len(self.e.layout.kernel.domains))]

    def stay_near_solution(self) -> None:
        """After SOLVED: lets the heuristics remember the solution, and restarts."""
        self._values.on_solution()
        self._brancher.on_solution()
        self.restart()

    def complete(self, lits: vec[i64], cost: i64) -> bool:
        """At the root: decides all of these at once, then the least `cost`, and then the rest.

        True leaves a solution. It learns nothing, since the levels do not hold their consequences.
        """
        e = self.e
        for lit in lits:
            if e.is_open(lit):
                e.decide(lit)
        if not all(e.is_true(lit) for lit in lits):
            e.backtrack(0)
            return False
        while e.propagate():
            lit = self._rest.decide() if e.is_fixed(cost) else literal(cost ^ 1, -e.lo(cost))
            if lit == ALWAYS:
                return True
            e.decide(self.aliases.agreeing(lit))
        e.backtrack(0)
        return False

    def lean_to(self, values: list[int]) -> None:
        """At the root: stays near these values of the kernel, which need not be a solution."""
        e, layout = self.e, self.e.layout
        values = layout.problem.with_flags(values)
        atoms = [a ^ (not is_met(a, values[variable_of(a)])) for a in layout.meanings]
        for x, value in enumerate(values):
            atoms += [atom(x, GE, value), atom(x, LT, value + 1)]
        for packed in atoms:
            if e.is_open(layout.literal(packed)):
                e.decide(layout.literal(packed))
        e.spend(len(atoms))
        self.stay_near_solution()

    def move_to(self, values: list[int]) -> None:
        """At the root: stays near a solution from elsewhere, unless the nogoods rule it out."""
        lits = vec[i64]()
        self.e.spend(len(values))
        for x in range(1, len(values)):
            lits = append(append(lits, literal(2 * x, values[x])), literal(2 * x + 1, -values[x]))
        if self.solve(lits, UNLIMITED) == SOLVED:
            self.stay_near_solution()

    def impose(self, lit: i64, step: i64) -> None:
        """At the root: the proof step `step` states that `lit` holds."""
        if not self.e.assign(lit, by_fact(step)):
            self._resolve(False)

    def exclude(self, nogood: vec[i64], step: i64) -> None:
        """The literals all hold, but the proof step `step` forbids that from now on."""
        self._exclusions.refute(self.e, extend(vec[i64]([ALWAYS]), nogood), step)
        self._resolve(True)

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
            for x in self.variables.sources:
                for value in self.variables.values(x, SAC_VALUES):
                    if not e.is_fixed(2 * x):
                        pulse()
                        e.decide(self.variables.towards(x, value))
                        if not self._settle():
                            return
                        e.backtrack(0)
