"""Schedules local search on routes."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.local.lin_kernighan import LinKernighan
from veridic_solver.local.ruin_and_recreate import RuinAndRecreate
from veridic_solver.local.tours import TourSearch
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.lp_schedule import BranchAndCut
from veridic_solver.optimise.scheduler import NEVER_AGAIN, PrimalSearch
from veridic_solver.parameters import LP_ATOMS, ROUTE_PACE, ROUTE_SHARES, ROUTE_SLICE
from veridic_solver.structure.fleets import Fleet, find_fleet


@final
class RouteSearch(PrimalSearch):
    """If the cost is that of the arcs, it calls for the LP too."""

    def __init__(self, incumbent: Incumbent, tree: BranchAndCut | None, seed: int) -> None:
        super().__init__(incumbent, ROUTE_SHARES)
        self._tree = tree  # until it has been called for
        self._random: Final = Random(seed)
        self._local: TourSearch | None = None
        self._proposed: i64 = 1 << 62

    def _begin(self, fleet: Fleet) -> TourSearch:
        self.e.spend(fleet.count * fleet.count >> 2)
        if fleet.is_symmetric_tour():
            return LinKernighan(fleet, self._random)
        return RuinAndRecreate(fleet, self._random)

    def run(self) -> None:
        e, incumbent = self.e, self.incumbent
        fleet = incumbent.fleet = incumbent.fleet or find_fleet(e, incumbent.cost)
        if fleet is None:
            self.spent = NEVER_AGAIN
            return
        local = self._local = self._local or self._begin(fleet)
        size = fleet.count * fleet.count
        until = e.work + min(ROUTE_SLICE, 40 * size) + 4 * size
        while e.work < until:
            began = local.work
            for _ in range(16):
                local.step()
            e.spend(1 + (local.work - began) // ROUTE_PACE)
        variants: list[vec[i64]] = []
        if len(local.best) and local.best_cost < self._proposed:
            self._proposed, variants = (
                local.best_cost,
                [fleet.literals_of(x) for x in local.variants()],
            )
        self.propose(variants)
        if incumbent.is_led and self._tree and fleet.is_costed and fleet.count <= LP_ATOMS:
            self._tree.hasten(True)
            self._tree = None
