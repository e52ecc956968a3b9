"""Turns for violation-driven local search. The engine completes and logs what that finds."""

from typing import Final, final

from veridic_model.runtime.errors import InputError
from veridic_model.source.domain import Domain
from veridic_solver.core.chance import Chance
from veridic_solver.core.literals import bound_of
from veridic_solver.local.annealer import NO_BOUND, Annealer
from veridic_solver.local.invariants import Invariants
from veridic_solver.local.wiring import OutOfRoom, Unsuited, Wiring
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.turns import NEVER_AGAIN, Method
from veridic_solver.search.branching.annotations import giving
from veridic_solver.search.search import SOLVED

_DELAY: Final = 1_500_000.0  # work
_FIRST_ROOM: Final = 150_000
_MOST_ROOM: Final = 2_400_000
_WIRING: Final = 8  # work for each unit of room
_RETRY: Final = 200.0  # and before a try with four times as much
_PACE: Final = 12  # the network's work for one unit of the engine's
_SLICE: Final = 200_000
# Its share: at first, after its own solution, and at the least.
_TRIAL: Final = 0.3
_REWARDED: Final = 2.0
_DORMANT: Final = 0.02
# What a turn leaves of that: if it has no solution or stays behind, and otherwise.
_LAGGING: Final = 0.87
_FADE: Final = 0.95


@final
class Annealing(Method):
    """In a portfolio it is `eager`: it starts sooner, and takes twice the share."""

    def __init__(self, incumbent: Incumbent, seed: int, eager: bool) -> None:
        super().__init__(incumbent, _TRIAL, _DELAY / (4.0 if eager else 1.0))
        self._chance: Final = Chance(seed)
        self._boost: Final = 2.0 if eager else 1.0
        self._room = _FIRST_ROOM
        self._annealer: Annealer | None = None
        self._decisions: list[int] = []
        self._zeal = _TRIAL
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
            self._annealer = Annealer(wiring.finish(), moved, found.cost, self._chance)
        except (Unsuited, InputError, MemoryError, RecursionError):  # the search can do without
            self.spent = NEVER_AGAIN
        except OutOfRoom:
            self.spent += _RETRY * self._room if self._room < _MOST_ROOM else NEVER_AGAIN
        self.e.spend(_WIRING * (self._room - wiring.room))
        self._room *= 4

    def play(self) -> None:
        annealer, incumbent, best = self._annealer, self.incumbent, self.incumbent.best
        if annealer is None:
            self._wire()
            return
        began, before = annealer.network.work, annealer.bound
        reached = NO_BOUND if best is None else incumbent.kernel.cost_of(best)
        if best is not None and reached < before and self._solutions < incumbent.solutions:
            values, self._solutions = incumbent.source_values(best), incumbent.solutions
            annealer.home = [values[x] for x in self._decisions]
        annealer.run(_PACE * _SLICE)
        self.e.spend((annealer.network.work - began) // _PACE)
        lagging = annealer.bound == NO_BOUND or reached < annealer.bound == before
        self._zeal = max(self._zeal * (_LAGGING if lagging else _FADE), _DORMANT)
        if annealer.bound < min(reached, before):
            found = {x: int(annealer.best[k]) for k, x in enumerate(self._decisions)}
            if self.descend(giving(found, self.e.layout), None) == SOLVED:
                self._zeal = _REWARDED
            if incumbent.model.objective is None:
                self.spent = NEVER_AGAIN
        self.share = self._boost * self._zeal * self.search.remoteness()
