"""All routes as one ring of stops and depots, with each dimension's earliest and latest values."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import ROUTE_NEIGHBOURS, RUIN_BLINK
from veridic_solver.structure.dimensions import Dimension
from veridic_solver.structure.fleets import Fleet

# A node's words: the one after it, then these, then two for each dimension.
_BEFORE: Final = 1
_ROUTE: Final = 2  # the depot that it follows, or -1
_TIMES: Final = 3


def _depots(fleet: Fleet) -> list[int]:
    """The nodes that must be visited, and over which nothing carries; each leads to the next."""
    count, costs = int(fleet.count), fleet.costs
    needed = [i for i in range(count) if costs[i * count + i] == fleet.forbidden] or [0]
    left = [i for i in needed if not any(d.carries_over(i) for d in fleet.dimensions)]
    if fleet.has_depot or not (left and fleet.dimensions):
        return [0 if fleet.has_depot else needed[0]]
    ring = [left.pop(0)]
    while left:
        ring.append(
            left.pop(min([(costs[ring[-1] * count + j], k) for k, j in enumerate(left)])[1])
        )
    return ring


@final
class GiantTour:
    """Where routes share a depot, the nodes from `count` on are copies of it.

    A stop that is left out costs its loop, or if it has none, much more than any tour.
    """

    def __init__(self, fleet: Fleet) -> None:
        count, ring = fleet.count, _depots(fleet)
        self._count: Final = count
        self._costs: Final = fleet.costs
        self._forbidden: Final = fleet.forbidden
        self._shared: Final = fleet.has_depot
        self._dimensions: Final = vec[Dimension](fleet.dimensions)
        self._first_transits: Final = (
            fleet.dimensions[0].transits if fleet.dimensions else vec[i64]()
        )
        self._width: Final[i64] = _TIMES + 2 * len(fleet.dimensions)
        self._words: Final = zeros(2 * count * self._width)
        self._kept: Final = zeros(len(self._words))
        self._depots: Final = vec[i64](ring + list(range(count, 2 * count)))
        self._is_stop: Final = vec[i64]([1] * count + [0] * count)
        self._touched = vec[i64]()  # depots
        self._feasible = True
        self.depot_count: i64 = len(ring)
        self.cost: i64 = 0
        self.work: i64 = 0
        for k, depot in enumerate(ring):
            self._is_stop[depot] = 0
            self._open(depot)
            self._join(ring[k - 1], depot)
            self.cost += self._leg(ring[k - 1], depot) if len(ring) > 1 else self._leg(depot, depot)
        self.stops: Final = vec[i64]([node for node in range(count) if self._is_stop[node]])
        for node in self.stops:
            self._words[node * self._width + _ROUTE] = -1
            self.cost += self._skipping(node)
        self._kept_cost: i64 = 0
        self._kept_depots: i64 = 0

    def is_depot(self, node: i64) -> bool:
        return self._is_stop[node] == 0

    def after(self, node: i64) -> i64:
        return self._words[node * self._width]

    def before(self, node: i64) -> i64:
        return self._words[node * self._width + _BEFORE]

    def route(self, node: i64) -> i64:
        return self._words[node * self._width + _ROUTE]

    def _place(self, node: i64) -> i64:
        return node if node < self._count else 0

    def _arc(self, a: i64, b: i64) -> i64:
        return self._place(a) * self._count + self._place(b)

    def _leg(self, a: i64, b: i64) -> i64:
        return self._costs[self._arc(a, b)]

    def _skipping(self, node: i64) -> i64:
        return min(self._leg(node, node), self._forbidden >> 1)

    def distance(self, node: i64) -> i64:
        return self._leg(self._depots[0], node)

    def room(self, node: i64) -> i64:
        """In its first dimension, less what it adds to that."""
        if len(self._dimensions) == 0:
            return 0
        d = self._dimensions[0]
        return d.most[node] - d.least[node]

    def mean_leg(self) -> float:
        legs = [
            abs(self._leg(node, self.after(node))) for node in self.stops if self.route(node) >= 0
        ]
        legs = [leg for leg in legs if leg < self._forbidden]
        return float(sum(legs)) / float(len(legs) + 1)

    def listed(self) -> vec[i64]:
        found, node = vec[i64]([self._depots[0]]), self.after(self._depots[0])
        while node != self._depots[0]:
            found, node = append(found, self._place(node)), self.after(node)
        return found

    def _size(self) -> i64:
        return (self._count + (self.depot_count if self._shared else 0)) * self._width

    def keep(self) -> None:
        for at in range(self._size()):
            self._kept[at] = self._words[at]
        self._kept_cost, self._kept_depots = self.cost, self.depot_count
        self.work += self._size() >> 2

    def restore(self) -> None:
        self.cost, self.depot_count, self._feasible = self._kept_cost, self._kept_depots, True
        for at in range(self._size()):
            self._words[at] = self._kept[at]
        self.work += self._size() >> 2

    def is_feasible(self) -> bool:
        """Removing a stop can make a route late, where a detour is quicker."""
        if not self._feasible:
            self._feasible = all(self._refresh(depot) for depot in self._depots[: self.depot_count])
        return self._feasible

    def _join(self, a: i64, b: i64) -> None:
        self._words[a * self._width], self._words[b * self._width + _BEFORE] = b, a

    def _open(self, depot: i64) -> None:
        at = depot * self._width
        self._words[at + _ROUTE] = depot
        for k in range(len(self._dimensions)):
            d = self._dimensions[k]
            self._words[at + _TIMES + 2 * k] = d.least[self._place(depot)]
            self._words[at + _TIMES + 2 * k + 1] = d.most[self._place(depot)]

    def _refresh(self, depot: i64) -> bool:
        words, width, feasible = self._words, self._width, True
        for k in range(len(self._dimensions)):
            d = self._dimensions[k]
            at, last, node = _TIMES + 2 * k, depot, self.after(depot)
            while not self.is_depot(node):
                arrival = words[last * width + at] + d.transits[self._arc(last, node)]
                words[node * width + at] = max(arrival, d.least[node])
                last, node, self.work = node, self.after(node), self.work + 8
            while True:
                latest = words[node * width + at + 1] - d.transits[self._arc(last, node)]
                if self.is_depot(last):
                    feasible = feasible and latest >= words[last * width + at]
                    break
                words[last * width + at + 1] = min(latest, d.most[last])
                feasible = feasible and words[last * width + at] <= words[last * width + at + 1]
                last, node = self.before(last), last
        return feasible

    def remove(self, node: i64) -> None:
        a, b = self.before(node), self.after(node)
        self.cost += (
            self._leg(a, b) - self._leg(a, node) - self._leg(node, b) + self._skipping(node)
        )
        if len(self._touched) == 0 or self._touched[-1] != self.route(node):
            self._touched = append(self._touched, self.route(node))
        self._join(a, b)
        self._words[node * self._width + _ROUTE] = -1

    def refresh_touched(self) -> None:
        for depot in self._touched:
            self._feasible = self._refresh(depot) and self._feasible
        self._touched = vec[i64]()
        self.work += len(self.stops)

    def _fits(self, a: i64, node: i64, b: i64) -> bool:
        words, width = self._words, self._width
        for k in range(len(self._dimensions)):
            d = self._dimensions[k]
            at = _TIMES + 2 * k
            time = max(words[a * width + at] + d.transits[self._arc(a, node)], d.least[node])
            if (
                time > d.most[node]
                or time + d.transits[self._arc(node, b)] > words[b * width + at + 1]
            ):
                return False
        return True

    def _keep_one_idle(self) -> None:
        """Where the depot is shared, there is always another vehicle."""
        words, width, depots = self._words, self._width, self._depots
        for k in range(self.depot_count - 1, -1, -1):
            if not self._shared or self.is_depot(words[depots[k] * width]):
                return
        copy = depots[self.depot_count]
        self._open(copy)
        self._join(self.before(depots[0]), copy)
        self._join(copy, depots[0])
        self.depot_count += 1

    def insert_cheapest(self, node: i64, near: vec[i64], random: Random) -> None:
        """Beside a neighbour or a depot, if that costs less than to leave it out."""
        self._keep_one_idle()
        best, chosen = self._skipping(node), i64(-1)
        count, depots = len(near), self.depot_count
        words, costs, width, places = self._words, self._costs, self._width, self._count
        blink, tried, first_transits = random.index(RUIN_BLINK), i64(0), self._first_transits
        checked, row = len(first_transits) > 0, node * places
        least = self._dimensions[0].least[node] if checked else i64(0)
        most = self._dimensions[0].most[node] if checked else i64(0)
        for k in range(depots + count):
            beside = self._depots[k] if k < depots else near[k - depots]
            if k - depots == ROUTE_NEIGHBOURS and chosen >= 0 and not self.is_depot(chosen):
                break
            sides = i64(1) if k - depots >= ROUTE_NEIGHBOURS else i64(2)
            for side in range(sides if words[beside * width + _ROUTE] >= 0 else i64(0)):
                a = words[beside * width + _BEFORE] if side else beside
                b, tried = words[a * width], tried + 1
                tail, head = a * places if a < places else 0, b if b < places else 0
                if checked:  # most places fail in the first dimension
                    time = max(words[a * width + _TIMES] + first_transits[tail + node], least)
                    if (
                        time > most
                        or time + first_transits[row + head] > words[b * width + _TIMES + 1]
                    ):
                        continue
                rise = costs[tail + node] + costs[row + head] - costs[tail + head]
                if rise < best and tried != blink and self._fits(a, node, b):
                    best, chosen = rise, a
        self.work += 4 * tried + 64
        if chosen >= 0:
            self.cost += best - self._skipping(node)
            self._join(node, self.after(chosen))
            self._join(chosen, node)
            self._words[node * self._width + _ROUTE] = self.route(chosen)
            self._refresh(self.route(chosen))
