"""Schedules simulated annealing. The engine completes and logs its solutions."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.errors import InputError
from veridic_model.source.domain import Domain
from veridic_solver import parameters
from veridic_solver.core.literals import bound_of
from veridic_solver.core.random import Random
from veridic_solver.local.annealer import NO_BOUND, Annealer
from veridic_solver.local.invariants import Invariants
from veridic_solver.local.wiring import OutOfRoom, Unsuited, Wiring
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.search.branching.annotations import giving
from veridic_solver.search.search import SOLVED


@final
class Annealing(Method):
    """In a portfolio it is `eager`: it starts sooner, and takes twice the share."""

    def __init__(self, incumbent: Incumbent, seed: int, eager: bool) -> None:
        super().__init__(
            incumbent,
            parameters.ANNEAL_FIRST_SHARE,
            parameters.ANNEAL_DELAY / (4.0 if eager else 1.0),
        )
        self._random: Final = Random(seed)
        self._boost: Final = 2.0 if eager else 1.0
        self._room = parameters.ANNEAL_FIRST_SIZE
        self._annealer: Annealer | None = None
        self._decisions: list[int] = []
        self._weight = parameters.ANNEAL_FIRST_SHARE
        self._solutions = 0  # of the incumbent, when it last looked

    def is_ready(self) -> bool:
        return self.search.takes_guests()

    def _start(self) -> tuple[list[Domain], list[int]]:
        """For each source variable, the values that the root leaves, and one to start from."""
        incumbent, e = self.incumbent, self.e
        kernel, domains = incumbent.kernel, incumbent.model.domains.copy()
        for i, x in enumerate(kernel.source_variables):
            if x > 0 and i not in kernel.source_limbs:
                domains[i] = domains[i].clipped(e.lo(2 * x), e.hi(2 * x))
        saved = [int(bound_of(e.saved[2 * x])) for x in range(len(kernel.domains))]
        return domains, incumbent.source_values(incumbent.best or saved)

    def _wire(self) -> None:
        wiring, (domains, start) = Wiring(self._room), self._start()
        try:
            found = Invariants(wiring, self.incumbent.model, domains, start)
            self._decisions = sorted(found.decisions)
            if not self._decisions:
                raise Unsuited
            moved = {found.decisions[x]: domains[x] for x in self._decisions}
            cells = vec[i64]([found.decisions.get(x, 0) for x in range(len(domains))])
            self._annealer = Annealer(wiring.finish(), moved, cells, found.cost, self._random)
        except (Unsuited, InputError, MemoryError, RecursionError):  # the search can do without
            self.spent = NEVER_AGAIN
        except OutOfRoom:
            retry = self._room < parameters.ANNEAL_MOST_SIZE
            self.spent += parameters.ANNEAL_RETRY_WORK * self._room if retry else NEVER_AGAIN
        self.e.spend(parameters.ANNEAL_BUILD_WORK * (self._room - wiring.room))
        self._room *= 4

    def run(self) -> None:
        annealer, incumbent, best = self._annealer, self.incumbent, self.incumbent.best
        if annealer is None:
            self._wire()
            return
        began, before = annealer.network.work, annealer.bound
        reached = NO_BOUND if best is None else incumbent.kernel.cost_of(best)
        if best is not None and reached < before and self._solutions < incumbent.solutions:
            values, self._solutions = incumbent.source_values(best), incumbent.solutions
            annealer.home = [values[x] for x in self._decisions]
        annealer.run(parameters.ANNEAL_PACE * parameters.ANNEAL_SLICE)
        self.e.spend((annealer.network.work - began) // parameters.ANNEAL_PACE)
        lagging = annealer.bound == NO_BOUND or reached < annealer.bound == before
        decay = parameters.ANNEAL_LAG_DECAY if lagging else parameters.ANNEAL_DECAY
        self._weight = max(self._weight * decay, parameters.ANNEAL_LEAST_SHARE)
        if annealer.bound < min(reached, before):
            found = {x: int(annealer.best[k]) for k, x in enumerate(self._decisions)}
            if self.descend(incumbent.admissible(giving(found, self.e.layout)), None) == SOLVED:
                self._weight = parameters.ANNEAL_REWARDED_SHARE
            if incumbent.model.objective is None:
                self.spent = NEVER_AGAIN
        self.share = self._boost * self._weight * self.search.remoteness()
