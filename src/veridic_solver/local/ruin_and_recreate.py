"""Ruin and recreate with string removals, under annealing (Christiaens and Vanden Berghe, 2020)."""

from math import log
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.local.giant_tour import GiantTour
from veridic_solver.local.tours import TourSearch
from veridic_solver.structure.fleets import Fleet


@final
class RuinAndRecreate(TourSearch):
    """Each cycle of cooling is twice as long as the last."""

    def __init__(self, fleet: Fleet, random: Random) -> None:
        super().__init__(fleet)
        most = parameters.ROUTE_NEIGHBOURS
        self._fleet: Final = fleet
        self._random: Final = random
        self._tour: Final = GiantTour(fleet)
        self._near: Final = [fleet.nearest(node, 4 * most, 3) for node in range(fleet.count)]
        self._ruined: Final = zeros(2 * fleet.count)  # by depot: when
        self._moves: i64 = 0
        self._cycle: i64 = parameters.RUIN_CYCLE * len(self._tour.stops)
        self._began: i64 = 0
        self._scale = 0.0  # a stop's cost
        self._recreate(self._tour.stops)
        self._tour.keep()
        self._note()

    def _note(self) -> None:
        tour = self._tour
        if tour.cost < self.best_cost:
            self.best_cost, self.best = tour.cost, tour.listed()
        if self._scale == 0.0 or self._moves % 256 == 0:
            self._scale = tour.mean_leg()

    def _ruin(self) -> vec[i64]:
        """Strings round the neighbours of one stop, from different routes if there are many."""
        tour, random, removed = self._tour, self._random, vec[i64]()
        seed, routes = tour.stops[random.index(len(tour.stops))], max(tour.depot_count - 1, 1)
        longest = max(min(len(tour.stops) // routes, parameters.RUIN_STRING), 2)
        strings = 1 + random.index(max(4 * parameters.RUIN_STOPS // (1 + longest) - 1, 1))
        for k in range(-1, len(self._near[seed])):
            node = self._near[seed][k] if k >= 0 else seed
            if strings == 0 or tour.is_depot(node):
                continue
            if tour.route(node) < 0:
                continue
            if self._ruined[tour.route(node)] == self._moves and routes > 3:
                continue
            size, strings = 1 + random.index(longest), strings - 1
            self._ruined[tour.route(node)] = self._moves
            gap = random.index(size) if random.index(2) else -1  # where some stops are spared
            spared = 1 + random.index(longest) if gap > 0 else 0
            for _ in range(random.index(size + spared)):
                node = node if tour.is_depot(tour.before(node)) else tour.before(node)
            for place in range(size + spared):
                if tour.is_depot(node):
                    break
                node, last = tour.after(node), node
                if not gap <= place < gap + spared:
                    tour.remove(last)
        tour.refresh_touched()
        for node in tour.stops:
            if tour.route(node) < 0:
                removed = append(removed, node)
        return removed

    def _recreate(self, stops: vec[i64]) -> None:
        """In a random order, by how little room they leave, or by their distance from the depot."""
        tour, random, kind = self._tour, self._random, self._random.index(8)
        keys: list[tuple[int, int]] = []
        for node in stops:
            key = (
                random.index(1 << 20)
                if kind < 3
                else tour.room(node)
                if kind < 6
                else -tour.distance(node)
            )
            keys.append((-key if kind == 7 and self._moves & 1 else key, node))
        keys.sort()
        for _, stop in keys:
            tour.insert_cheapest(stop, self._near[stop], random)

    def step(self) -> None:
        tour, before = self._tour, self._tour.cost
        if len(tour.stops) == 0:
            self.work += 1 << 20
            return
        self._moves += 1
        if self._moves - self._began > self._cycle:
            self._began, self._cycle = self._moves, 2 * self._cycle
        cooled = parameters.RUIN_COOLING ** (float(self._moves - self._began) / float(self._cycle))
        allowed = -parameters.RUIN_HEAT * self._scale * cooled * log(self._random.fraction())
        self._recreate(self._ruin())
        if float(tour.cost - before) <= allowed and tour.is_feasible():
            tour.keep()
            self._note()
        else:
            tour.restore()
        self.work = tour.work

    def variants(self) -> list[vec[i64]]:
        """Models often order like vehicles by their first stops."""
        routes: list[list[int]] = []
        for node in self.best:
            routes += [[]] if self._tour.is_depot(node) else []
            routes[-1].append(node)
        depots = sorted([route[0] for route in routes])
        stops = sorted([route[1:] for route in routes if len(route) > 1])
        ordered = [[depot, *(stops[k] if k < len(stops) else [])] for k, depot in enumerate(depots)]
        return [self.best, vec[i64]([node for route in ordered for node in route])]
