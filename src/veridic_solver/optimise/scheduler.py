"""The scheduler. It runs methods at the root, each for a share of the work."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.parameters import HINT_RESTARTS, PRIMAL_PATIENCE
from veridic_solver.presolve.probing import Probing
from veridic_solver.presolve.restating import SumSimplification
from veridic_solver.search.branching.annotations import giving
from veridic_solver.search.branching.base import Brancher
from veridic_solver.search.search import OUT_OF_BUDGET, REFUTED, SOLVED, UNLIMITED

NEVER_AGAIN: Final = 1e30


class Method:
    """`spent` is its work so far, divided by its share at the time. The least goes next."""

    def __init__(self, incumbent: Incumbent, share: float, delay: float) -> None:
        self.incumbent: Final = incumbent
        self.search: Final = incumbent.search
        self.e: Final = incumbent.search.e
        self.share = share
        self.spent = delay
        self.clock = 0.0  # the least that any method has spent

    def is_ready(self) -> bool:
        return True

    def reprice(self, share: float) -> None:
        """What it is ahead by counts at the new share too."""
        self.spent = self.clock + (self.spent - self.clock) * self.share / share
        self.share = share

    def run(self) -> None:
        """From the root's fixpoint to the root, or to a solution that the incumbent has taken."""
        raise NotImplementedError

    def at_root(self) -> None:
        """Called before anyone's turn."""

    def descend(self, assumptions: vec[i64], guest: Brancher | None) -> i64:
        """Searches until the next restart, and hands on a solution."""
        self.search.invite(guest)
        outcome = self.search.solve(assumptions, 1)
        if outcome == SOLVED:
            self.incumbent.take_solution()
        self.search.invite(None)
        return outcome


class PrimalSearch(Method):
    """A search of its own, whose solutions the engine completes. Its share follows its success."""

    def __init__(self, incumbent: Incumbent, shares: tuple[int, float, float]) -> None:
        super().__init__(incumbent, float(shares[0]), -2.5)
        self._shares: Final = shares
        self._weight = self.share
        self._patience = PRIMAL_PATIENCE

    def is_ready(self) -> bool:
        return self.search.takes_guests()

    def propose(self, variants: list[vec[i64]]) -> None:
        """After each run, with the ways to state its new solution, if it has one."""
        most, least, decay = self._shares
        self._weight = max(self._weight * decay, least)
        self.share = self._weight * self.search.remoteness()
        if variants and self._is_taken([self.incumbent.admissible(lits) for lits in variants]):
            self.share = self._weight = float(most)
            self._patience, self.incumbent.is_led = UNLIMITED, True
        self._patience -= 1
        if self._patience <= 0:
            self.spent = NEVER_AGAIN

    def _is_taken(self, variants: list[vec[i64]]) -> bool:
        """The first dive is left to `FirstFit`, so no search may begin with a proposal."""
        for cost in (self.incumbent.cost, i64(0)):
            if any(self.search.complete(lits, cost) for lits in variants):
                self.incumbent.take_solution()
                return True
        return not self.e.diving and self.descend(variants[0], None) == SOLVED


@final
class WarmStart(Method):
    """Assumes the model's hints. If they cannot all hold, they only guide the next descent."""

    def __init__(self, incumbent: Incumbent) -> None:
        super().__init__(incumbent, 1.0, -3.0)

    def run(self) -> None:
        model, e = self.incumbent.model, self.e
        lits, outcome, left = giving(model.hints, e.layout), i64(OUT_OF_BUDGET), HINT_RESTARTS
        while outcome == OUT_OF_BUDGET and (left > 0 or len(model.hints) == len(model.names)):
            outcome, left = self.descend(lits, None), left - 1
        if outcome == REFUTED:
            self.incumbent.listener.on_hints_refuted()
            self.descend(vec[i64](), None)
        self.spent = NEVER_AGAIN


@final
class Inprocessing(Method):
    """Probes once the search has run for a while, and for longer if that finds facts."""

    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        super().__init__(incumbent, 0.05, -2.0 if forced else 1_000_000.0)
        self._forced: Final = forced
        self._probing: Probing | None = None
        self._restating: Final = SumSimplification(self.e, self.search.logger, forced)

    def at_root(self) -> None:
        self._restating.run()

    def run(self) -> None:
        probing = self._probing = self._probing or Probing(self.e, self.search.logger)
        found = probing.found
        if not probing.run(UNLIMITED if self._forced else self.e.work + 100_000):
            self.search.fail()
        self.share = 0.15 if probing.found > found else 0.02
        if probing.is_done():
            self.spent = NEVER_AGAIN


def schedule(incumbent: Incumbent, methods: list[Method]) -> None:
    """Returns once no better solution is left, or the incumbent is satisfied."""
    search, e = incumbent.search, incumbent.search.e
    while not incumbent.is_satisfied() and search.solve(vec[i64](), 0) != REFUTED:
        if incumbent.remark or incumbent.is_satisfied():  # perhaps by the root's fixpoint
            return
        e.pace(1000)
        incumbent.report_progress()
        top, before = e.top, e.work
        for method in methods:
            if not search.exhausted and e.top == top:
                method.at_root()
        if e.top > top or search.exhausted or incumbent.is_satisfied():
            continue
        turn = min([method for method in methods if method.is_ready()], key=lambda m: m.spent)
        for method in methods:  # waiting earns no credit
            method.spent, method.clock = max(method.spent, turn.spent), turn.spent
        turn.run()
        turn.spent += float(e.work - before + 1) / turn.share
