"""Routes for several vehicles, as one circuit through a copy of the depot for each."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import lcm
from typing import Any

from veridic.modelling.arrays import Array, built
from veridic.modelling.collections import keys_of, members
from veridic.modelling.expressions import Expression, as_expression, exactly
from veridic.modelling.globals import GlobalConstraints
from veridic.modelling.labels import (
    Axis,
    integers_on,
    label_text,
    labelled,
    numbers_on,
    place_text,
    square,
)
from veridic_model.runtime.errors import InputError

_FINEST = 10**6  # the greatest denominator of a distance


class Routes:
    """Made by `Model.routes`. Data about places has an entry for each, the depot included.

    Its value lists, for each vehicle that leaves, the places that it visits. For vehicles with
    labels, that is a dict, which has them all.
    """

    def __init__(
        self,
        model: GlobalConstraints,
        places: Axis,
        fleet: Axis,
        name: str | None,
        optional: Iterable[Any],
        points: Any,
    ) -> None:
        if places.size < 2 or fleet.size < 1:
            raise InputError("routes need a depot, another place and a vehicle")
        self._model, self._name, self._places, self._fleet = model, name, places, fleet
        self._stops, self._legs = places.size - 1, dict[tuple[int, ...], list[Expression]]()
        self._optional = {self._node(place) for place in keys_of(optional) or optional}
        self._at = [*range(1, places.size), *[0] * fleet.size]  # by node, its place
        texts = [[*map(label_text, axis.labels())] for axis in (places, fleet)]
        self._texts = texts[0][1:] + [f"{texts[0][0]} for {vehicle}" for vehicle in texts[1]]
        count = len(self._at)
        self._after = after = self._helpers([(0, count - 1)] * count, "next")
        if not self._optional:
            model.circuit(after, self._rule("one visit"))
        else:
            # With one more node, the circuit is not empty even if every stop is left out.
            nodes = [*after[:-1], count, after[-1]] if len(self._optional) == count - 1 else after
            model._post("circuit", self._rule("one visit"), list=model._text(*nodes))
            for node in sorted(set(range(count)) - self._optional) if nodes is after else []:
                model._require(after[node] != node, self._rule("visited", node))
        if fleet.places is None:  # they are alike, so they are ordered by their first stops
            firsts = [Expression("min", [x, self._stops]) for x in after[self._stops :]]
            for a, b in pairwise(firsts):
                model._require(a <= b, self._rule("order of the vehicles"))
        self._drawing: dict[str, Any] = {
            "name": name or "Routes",
            "places": texts[0],
            "vehicles": texts[1],
        }
        self._drawing |= {"next": [x._label for x in after]}
        if points is not None:
            rows = (
                members(points)
                if keys_of(points) is None
                else {
                    k: [*row] for k, row in zip(keys_of(points) or [], members(points), strict=True)
                }
            )
            self._drawing["points"] = [
                *map(float, numbers_on([places, Axis(2)], rows, "the point"))
            ]
        model._drawings.append(self._drawing)

    def _node(self, place: Any) -> int:
        if self._places.position(place) == 0:
            raise InputError(f"{place!r} is the depot, and no stop")
        return self._places.position(place) - 1

    def _rule(self, wanted: str, node: int | None = None, name: str | None = None) -> str:
        family = name or (f"{self._name}[{wanted}]" if self._name else wanted)
        return family if node is None else f"{family}[{self._texts[node]}]"

    def _helpers(self, ranges: list[tuple[int, int]], wanted: str) -> list[Expression]:
        """One for each of the first so many nodes."""
        return self._model._helper_array(labelled(self._texts[: len(ranges)]), ranges, wanted)

    def _following(
        self, items: list[Any], lo: int, hi: int, wanted: str, name: str | None, count: int
    ) -> list[Expression]:
        """For each of the first nodes, the item of the next."""
        found = self._helpers([(lo, hi)] * count, wanted)
        for node, value in enumerate(found):
            self._model.element(items, self._after[node], value, self._rule(wanted, node, name))
        return found

    def _visited(self, node: int) -> Any:
        return self._after[node] != node if node in self._optional else 1

    def _per_vehicle(self, given: Any, what: str) -> list[int]:
        found = integers_on([self._fleet], given, what)
        if len(set(found)) > 1:
            self._expect_labels()
            _ = self._vehicles  # which ties each route to its own end
        return found

    def _expect_labels(self) -> None:
        if self._fleet.places is None:
            raise InputError("vehicles that differ need labels: give `routes` a list of them")

    @cached_property
    def _vehicles(self) -> list[Any]:
        """By node, its vehicle's position. Each route ends at the next vehicle's depot."""
        count = self._fleet.size
        own = [*self._helpers([(0, count - 1)] * self._stops, "vehicle"), *range(count)]
        arriving = own[: self._stops] + [(k - 1) % count for k in range(count)]
        for node, x in enumerate(own):
            self._model.element(arriving, self._after[node], x, self._rule("same vehicle", node))
        return own

    @cached_property
    def _ranks(self) -> list[Expression]:
        stops = self._stops
        ranks = self._helpers([(0, stops - 1)] * stops, "rank")
        later = self._following(
            ranks + [stops] * self._fleet.size, 0, stops, "next rank", None, stops
        )
        for node, rank in enumerate(ranks):
            fact = rank + self._visited(node) <= later[node]
            self._model._require(fact, self._rule("rank", node))
        return ranks

    @property
    def visited(self) -> Array:
        """By place, whether a vehicle comes. The depot counts as visited."""
        stops = [as_expression(self._visited(node)) for node in range(self._stops)]
        return built([self._places], [as_expression(1), *stops])

    @property
    def used(self) -> Array:
        """By vehicle, whether it leaves the depot."""
        return built([self._fleet], [x < self._stops for x in self._after[self._stops :]])

    def _legs_of(self, matrix: list[int], wanted: str) -> list[Expression]:
        """By node, the matrix's entry for the leg that leaves it."""
        if tuple(matrix) not in self._legs:
            size, at = self._places.size, self._at
            rows = [[matrix[a * size + b] if a != b else 0 for b in at] for a in at]
            legs = self._legs[tuple(matrix)] = self._helpers(
                [(min(x), max(x)) for x in rows], wanted
            )
            for node, row in enumerate(rows):
                self._model.element(row, self._after[node], legs[node], self._rule(wanted, node))
        return self._legs[tuple(matrix)]

    def cost(self, distances: Any, vehicle: Any = None) -> Expression:
        """The sum over all legs, or over one vehicle's. One that never leaves adds nothing."""
        cells, scale = square(distances, "the distance", self._places, False)[1], 1
        for k, cell in enumerate(cells):
            scale = scale if type(cell) is int else lcm(scale, exactly(cell).denominator)
            if scale > _FINEST:
                place = place_text([self._places] * 2, k)
                raise InputError(f"the distance{place} is {cell}; round them to at most 6 decimals")
        whole = [x * scale if type(x) is int else int(exactly(x) * scale) for x in cells]
        legs = self._legs_of(whole, "leg")
        if vehicle is not None:
            self._expect_labels()
            own = self._fleet.position(vehicle)
            legs = [x * (self._vehicles[node] == own) for node, x in enumerate(legs)]
        total = Expression("add", legs)
        return total if scale == 1 else total * Fraction(1, scale)

    def penalty(self, penalties: Any) -> Expression:
        """The sum over the places left out. Give one number, or a dict or a Series by place."""
        keys = keys_of(penalties)
        stops = self._places.taken([node + 1 for node in sorted(self._optional)])
        nodes = sorted(self._optional) if keys is None else [*map(self._node, keys)]
        amounts = numbers_on([stops if keys is None else labelled(keys)], penalties, "the penalty")
        terms = [(self._after[node] == node) * x for node, x in zip(nodes, amounts, strict=True)]
        return Expression("add", terms or [0])

    def limit(self, demands: Any, capacity: Any, name: str | None = None) -> None:
        """A vehicle sets out empty. After each stop, its load is from zero to its capacity.

        A stop adds its demand, so a delivery of what was picked up is negative.
        """
        m, stops, rooms = self._model, self._stops, self._per_vehicle(capacity, "the capacity")
        needs, most = integers_on([self._places], demands, "the demand")[1:], max(rooms)
        loads, falls = self._helpers([(0, most)] * stops, "load on arrival"), min(needs) < 0
        count = len(self._at) if falls else stops
        following = self._following(
            loads + rooms[-1:] + rooms[:-1], 0, most, "next load", name, count
        )
        for node, then in enumerate(following):
            rule, visited = self._rule("capacity", node, name), self._visited(node)
            left = as_expression(0) if node >= stops else loads[node] + needs[node] * visited
            m._require(left <= then, rule)
            if falls:
                m._require((left >= 0) & (self._after[node] < stops).implies(left == then), rule)
            for k, room in enumerate(rooms if falls and node < stops else []):
                if room < most:
                    m._require((self._vehicles[node] == k).implies(left <= room), rule)
        if not falls:
            carried = Expression("add", [n * self._visited(node) for node, n in enumerate(needs)])
            m._require(self.used @ rooms >= carried, self._rule("capacity", None, name))

    def time_windows(
        self,
        travel: Any,
        earliest: Any,
        latest: Any,
        service: Any = 0,
        name: str | None = None,
        *,
        leave: Any = None,
        back: Any = None,
    ) -> Array:
        """Service at each stop begins within its window, and a vehicle may wait for that.

        Vehicles `leave` no sooner and are `back` no later than the depot's window says, or than is
        given here for each. Times are integers. Returns when service begins, by stop.
        """
        places, stops = self._places, self._stops
        given = {
            "the earliest time": earliest,
            "the latest time": latest,
            "the service time": service,
        }
        lo, hi, stays = (integers_on([places], data, what) for what, data in given.items())
        for k in range(places.size):
            if lo[k] > hi[k]:
                raise InputError(f"the window of {places.labels()[k]!r} ends before it begins")
        starts = [
            max(x, lo[0]) for x in self._per_vehicle(lo[0] if leave is None else leave, "leave")
        ]
        ends = [min(x, hi[0]) for x in self._per_vehicle(hi[0] if back is None else back, "back")]
        if any(start > end for start, end in zip(starts, ends, strict=True)):
            raise InputError("a vehicle must be back before it may leave")
        matrix = square(travel, "the travel time", places)[1]
        stays[0] = 0
        legs = self._legs_of(
            [x + stays[k // places.size] for k, x in enumerate(matrix)], "service and travel"
        )
        times = self._helpers([*zip(lo[1:], hi[1:], strict=True)], "time")
        items = times + ends[-1:] + ends[:-1]
        following = self._following(items, min(lo), max(hi), "next time", name, len(self._at))
        for node, now in enumerate([*times, *map(as_expression, starts)]):
            self._model._require(
                now + legs[node] <= following[node], self._rule("in time", node, name)
            )
        self._drawing |= {"times": [x._label for x in times], "service": stays}
        by_stop = labelled(places.labels()[1 : stops + 1])._replace(title=places.title)
        return built([by_stop], list(times))

    def pickup_and_delivery(self, pickup: Any, delivery: Any, name: str | None = None) -> None:
        """One vehicle visits both places, and the pickup first. Or both are left out."""
        a, b = self._node(pickup), self._node(delivery)
        together = (self._vehicles[a] == self._vehicles[b]) & (self._ranks[a] < self._ranks[b])
        rule, both = self._rule("pickup before delivery", a, name), as_expression(self._visited(a))
        self._model._require((both == self._visited(b)) & both.implies(together), rule)

    def allow(self, place: Any, vehicles: Iterable[Any], name: str | None = None) -> None:
        """Only these vehicles may visit the place."""
        self._expect_labels()
        node, listed = self._node(place), [vehicles] if isinstance(vehicles, str) else vehicles
        cases = [self._vehicles[node] == self._fleet.position(one) for one in listed]
        fact = Expression("or", [self._after[node] == node, *cases])
        self._model._require(fact, self._rule("allowed vehicles", node, name))

    def _value(self, solution: Mapping[str, int | str]) -> Any:
        after, labels = [int(x._value(solution)) for x in self._after], self._places.labels()
        routes = [[labels[node + 1] for node in route] for route in walked(after, self._stops)]
        if self._fleet.places is None:
            return [route for route in routes if route]
        return dict(zip(self._fleet.places, routes, strict=True))


def walked(after: list[int], stops: int) -> list[list[int]]:
    """By vehicle, its nodes in turn."""
    routes = list[list[int]]()
    for node in after[stops:]:
        routes.append([])
        while node < stops and len(routes[-1]) < stops:
            routes[-1].append(node)
            node = after[node]
    return routes
