"""Iterated local search, which may pass through solutions that are no better than the best.

The main engine has ruled those out, so this has an engine of its own. It logs only what it finds.
"""

from math import log
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.options import Settings
from veridic_solver.parameters import (
    ILS_BAND,
    ILS_DECAY,
    ILS_DELAY,
    ILS_DELAY_PER_TERM,
    ILS_KICKS,
    ILS_LEAST_SHARE,
    ILS_MOST_SHARE,
    ILS_RUNS,
    ILS_SLICE,
    ILS_TEMPERATURES,
    ILS_TERMS,
)
from veridic_solver.presolve.passes import presolve, reformulate
from veridic_solver.search.branching.lns import LargeNeighbourhoodSearch
from veridic_solver.search.branching.neighbourhoods import families_of
from veridic_solver.search.search import SOLVED, UNLIMITED, Search


@final
class _LocalSearch:
    """`values` is the solution where it stands, and `cost` its value of the signed cost."""

    def __init__(self, incumbent: Incumbent, settings: Settings, seed: int) -> None:
        problem = reformulate(incumbent.kernel, None, settings)
        presolve(problem, True)
        e = Engine(Layout(problem, False))
        search = Search(e, None, incumbent.model, settings, seed, False)
        search.load()
        families, random = families_of(incumbent.model, search.variables), Random(seed)
        self.search: Final = search
        self.values: list[int] = []
        self.cost: i64 = 0
        self._objective: Final = incumbent.cost
        self._random: Final = random
        self._families: Final = families
        self._repair: Final = LargeNeighbourhoodSearch(families, search.variables, random)
        self._descent: Final = LargeNeighbourhoodSearch(families, search.variables, random)

    def try_for(self, assumptions: vec[i64], guest: LargeNeighbourhoodSearch | None) -> None:
        """Moves to the solution, if one is found before the guest gives up."""
        search = self.search
        search.solve(vec[i64](), 0)
        search.invite(guest)
        if guest is not None:
            guest.on_restart()
        if search.solve(assumptions, UNLIMITED if guest is None else 1) == SOLVED:
            self.values, self.cost = search.solution(), search.e.lo(self._objective)
            search.e.spend(len(self.values) >> 2)
            self._repair.on_solution()
            self._descent.on_solution()
            search.stay_near_solution()
        search.invite(None)

    def descend(self) -> None:
        self.try_for(vec[i64]([literal(self._objective ^ 1, 1 - self.cost)]), self._descent)

    def kick(self, most: i64) -> None:
        """Changes one variable, and keeps as many others as a cost up to `most` allows."""
        random, variables, e = self._random, self.search.variables, self.search.e
        family = self._families[random.below(len(self._families))]
        x = family[random.below(len(family))]
        now, listed = i64(self.values[x]), variables.values(x, 1000)
        value = listed[random.below(len(listed))]
        if value == now:
            value = listed[0] if now > listed[0] else listed[len(listed) - 1]
        if not e.layout.encoded[x]:
            value = now + (1 if value > now else -1)
        lits = vec[i64]([literal(self._objective ^ 1, -most)])
        if e.layout.encoded[x] or value > now:
            lits = append(lits, literal(2 * x, value))
        if e.layout.encoded[x] or value < now:
            lits = append(lits, literal(2 * x + 1, -value))
        self.try_for(lits, self._repair)


@final
class IteratedLocalSearch(Method):
    """Starts from the best solution once the others have stalled, and stays within a band of it."""

    def __init__(self, incumbent: Incumbent, settings: Settings, seed: int) -> None:
        super().__init__(incumbent, ILS_MOST_SHARE, 0.0)
        self._settings: Final = settings._replace(follows_model=False)
        self._seed: Final = seed
        self._random: Final = Random(seed + 1)
        self._size = 0
        self._loaded: Final[int] = self.e.arena_top >> 2  # in terms, with what loading has added
        self._local: _LocalSearch | None = None
        self._costs: Final[list[int]] = []  # of the best solutions so far, as the signed variable
        self._solved_at: i64 = 0
        self._followed = 0  # how many of them there were when it last stood at the best
        self._turns = 0
        self._weight = ILS_MOST_SHARE

    def at_root(self) -> None:
        cost, best = self.incumbent.kernel.cost, self.incumbent.best
        if cost is not None and best is not None:
            reached = cost.value(best) - cost.offset
            if not self._costs or reached < self._costs[-1]:
                self._costs.append(reached)
                self._solved_at = self.e.work

    def is_ready(self) -> bool:
        if self._local is not None:
            return True
        stalled = self.e.work - self._solved_at if self._costs else 0
        if stalled < ILS_DELAY or not self.search.takes_guests():
            return False
        self._size = self._size or max(self.e.layout.problem.size(), self._loaded)
        return self._size < ILS_TERMS and stalled > ILS_DELAY_PER_TERM * self._size

    def _usual_gain(self) -> float:
        costs = self._costs[-10:]
        gains = sorted([costs[k - 1] - costs[k] for k in range(1, len(costs))]) or [1]
        return float(gains[len(gains) // 2])

    def run(self) -> None:
        try:
            local = self._local = self._local or _LocalSearch(
                self.incumbent, self._settings, self._seed
            )
        except MemoryError:  # the search can do without
            self.spent = NEVER_AGAIN
            return
        own, random, best = local.search.e, self._random, i64(self._costs[-1])
        heat = (
            ILS_TEMPERATURES[self._turns // ILS_RUNS % len(ILS_TEMPERATURES)] * self._usual_gain()
        )
        began, highest = own.work, min(best + int(ILS_BAND * heat), own.hi(self.incumbent.cost))
        if self._followed < len(self._costs):
            self._followed = len(self._costs)
            local.try_for(local.search.fixing(self.incumbent.best or []), None)
        while own.work < began + ILS_SLICE and local.cost >= best:
            own.spend(50)
            if local.cost <= highest and random.fraction() < ILS_KICKS:
                local.kick(min(local.cost + int(-heat * log(random.fraction())), highest))
            else:
                local.descend()
        self.e.spend(own.work - began)
        self._turns += 1
        self._followed = (
            0 if self._turns % (ILS_RUNS * len(ILS_TEMPERATURES)) == 0 else self._followed
        )
        self._weight = (
            ILS_MOST_SHARE if local.cost < best else max(self._weight * ILS_DECAY, ILS_LEAST_SHARE)
        )
        self.share = self._weight * self.search.remoteness()
        if local.cost < best and self.search.move_to(local.values):
            self._followed += 1
            self.incumbent.improve(local.values)
