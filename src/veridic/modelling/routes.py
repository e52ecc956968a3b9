"""Routes for several vehicles, as one circuit through a copy of the depot for each."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from veridic.modelling.collections import aligned, keys_of, positions
from veridic.modelling.expressions import Expression, integer
from veridic_model.runtime.errors import InputError


class Routes:
    """Made by `Model.routes`. Its value lists, for each vehicle that leaves, the places it visits.

    Place 0 is the depot. Each other place is visited once.
    """

    def __init__(self, model: Any, places: int, vehicles: int, name: str | None) -> None:
        if places < 2 or vehicles < 1:
            raise InputError("routes need a depot, another place and a vehicle")
        self._model, self._name, self._stops = model, name, places - 1
        self._places = [*range(1, places), *[0] * vehicles]  # by node
        self._after = model.ints(len(self._places), 0, len(self._places) - 1)
        model.circuit(self._after, name)
        # The vehicles are alike, so they are ordered by their first stops.
        firsts = [model.min([x, self._stops]) for x in self._after[self._stops :]]
        model.add([a <= b for a, b in pairwise(firsts)], name)

    def _per_place(self, given: Sequence[Any]) -> list[Any]:
        given = positions(given)
        if len(given) != self._stops + 1:
            raise InputError(f"expected an entry for each of the {self._stops + 1} places")
        return [given[place] for place in self._places]

    def cost(self, distances: Sequence[Sequence[int]]) -> Expression:
        """The sum over all legs. A vehicle that stays at the depot adds nothing."""
        legs, named = [], any(isinstance(key, str) for key in keys_of(distances) or [])
        for node, row in enumerate(self._per_place(distances)):
            if named and any(isinstance(key, str) for key in keys_of(row) or []):
                row = aligned(distances, row)
            own = [integer(x) for x in self._per_place(row)]
            own = [
                0 if place == self._places[node] else own[k] for k, place in enumerate(self._places)
            ]
            legs.append(self._model.int(min(own), max(own)))
            self._model.element(own, self._after[node], legs[-1], self._name)
        return Expression("add", legs)

    def limit(self, demands: Sequence[int], capacity: int, name: str | None = None) -> None:
        """On each route, the places' demands sum to at most the capacity."""
        m, needs = self._model, [integer(x) for x in self._per_place(demands)]
        if min(needs) < 0:
            raise InputError("a demand cannot be negative")
        loads = m.ints(self._stops, 0, integer(capacity))  # on arriving
        arriving = loads + [capacity] * (len(needs) - self._stops)
        for node, load in enumerate(loads):
            following = m.int(0, capacity)
            m.element(arriving, self._after[node], following, name)
            m.add(load + needs[node] <= following, name)
        used = Expression("add", [x < self._stops for x in self._after[self._stops :]])
        m.add(capacity * used >= sum(needs[: self._stops]), name)

    def _value(self, solution: Mapping[str, int | str]) -> list[list[int]]:
        after, routes = [x._value(solution) for x in self._after], list[list[int]]()
        for node in after[self._stops :]:
            routes.append([])
            while node < self._stops:
                routes[-1].append(self._places[node])
                node = after[node]
        return [route for route in routes if route]
