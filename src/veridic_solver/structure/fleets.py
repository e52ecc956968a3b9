"""The model as a vehicle routing problem: the costs of a circuit's arcs, and what they accumulate.

It may leave constraints out, so the engine has the last word on each solution.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, is_met, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Circuit, Element, Nogood, Routes, Table
from veridic_solver.core.engine import Engine
from veridic_solver.core.objective import Objective
from veridic_solver.core.problem import Problem
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import CORES_DEPTH, ROUTE_NODES
from veridic_solver.structure.arcs import Arcs
from veridic_solver.structure.differences import differences
from veridic_solver.structure.dimensions import Dimension, dimensions_of


@final
class Fleet:
    """Made at the root. An arc is `tail * count + head`, and a loop skips its node.

    `costs` are `forbidden` where there is no arc. Unless `is_costed`, they only guide the search.
    """

    def __init__(self, e: Engine, step: int, c: Circuit | Routes, weights: dict[int, int]) -> None:
        edges = differences(e.layout.kernel)
        arcs = Arcs(e, c, edges)
        self.step: Final = step
        self.arcs: Final = arcs
        self.count: Final[i64] = arcs.count
        self.has_depot: Final = isinstance(c, Routes) and c.depot
        self.costs = _costs(e, arcs, weights)
        self.is_costed: Final = any(cost != 0 for cost in self.costs)
        self.dimensions: Final[list[Dimension]] = dimensions_of(e, arcs, edges)
        if not self.is_costed and self.dimensions:
            timed = max(self.dimensions, key=_variety)
            self.costs = vec[i64]([max(transit, 0) for transit in timed.transits])
        most = max([abs(int(cost)) for cost in self.costs])
        self.forbidden: Final[i64] = min(16 * (most + 1) * self.count, 1 << 48)
        for arc in range(len(self.costs)):
            if e.is_false(arcs.lits[arc]):
                self.costs[arc] = self.forbidden
        if self.has_depot:
            self.costs[0] = 0
        e.spend(len(self.costs) >> 1)

    def nearest(self, node: i64, most: i64, sides: i64) -> vec[i64]:
        """By the arcs that leave it (1), those that enter it (2), or the cheaper of the two (3)."""
        costs, count, found = self.costs, self.count, list[tuple[int, int]]()
        worst = self.forbidden
        for other in range(count):
            leaving = costs[node * count + other] if sides & 1 else worst
            cost = min(leaving, costs[other * count + node] if sides & 2 else worst)
            if other != node and cost < worst:
                found.append((cost, other))
                if len(found) > 2 * most:
                    found = sorted(found)[:most]
                    worst = found[-1][0]
        return vec[i64]([other for _, other in sorted(found)[:most]])

    def is_symmetric_tour(self) -> bool:
        costs, count = self.costs, self.count
        if self.has_depot or self.dimensions or count < 8:
            return False
        for i in range(count):
            for j in range(i + 1):
                if costs[i * count + j] != (self.forbidden if i == j else costs[j * count + i]):
                    return False
        return True

    def literals_of(self, tour: vec[i64]) -> vec[i64]:
        """A depot may come several times. The nodes that are missing take their loops."""
        lits, count, seen = vec[i64](), self.count, zeros(self.count)
        for k, node in enumerate(tour):
            seen[node], last = 1, tour[k - 1]
            if node != last or not self.has_depot:
                lits = append(lits, self.arcs.lits[last * count + node])
        for node in range(count):
            lits = lits if seen[node] else append(lits, self.arcs.lits[node * count + node])
        return lits


def _variety(dimension: Dimension) -> int:
    return len({int(transit) for transit in dimension.transits})


def _costs(e: Engine, arcs: Arcs, weights: dict[int, int]) -> vec[i64]:
    """The terms of the cost that are arcs, or that an arc or a successor gives a value."""
    kernel, count, costs = e.layout.kernel, arcs.count, zeros(arcs.count * arcs.count)
    weights = {arcs.aliased(x)[0]: weight for x, weight in weights.items()}
    for packed, own in arcs.by_atom.items():
        x = variable_of(packed)
        domain = kernel.domains[x]
        for arc in own if domain.size == 2 else []:
            rise = (domain.hi - domain.lo) * (1 if is_met(packed, domain.hi) else -1)
            costs[arc] += _limited(rise * weights.get(x, 0))
    for c in kernel.constraints:
        if isinstance(c, Element) and all(item.variable == 0 for item in c.items):
            weight = weights.get(arcs.aliased(c.result.variable)[0], 0) * c.result.sign
            for arc, k in arcs.chosen_by(c) if weight else []:
                costs[arc] += _limited(weight * c.items[k].offset)
        elif isinstance(c, Table) and len(c.scope) == 2:
            for key in range(2):
                weight = weights.get(arcs.aliased(c.scope[1 - key])[0], 0)
                for row in c.rows if weight else []:
                    arc = arcs.at_value(c.scope[key], row[key] or 0)
                    if arc >= 0:
                        costs[arc] += _limited(weight * (row[1 - key] or 0))
        elif isinstance(c, Nogood) and len(c.nogood) == 2:
            for cause, denied in (c.nogood, c.nogood[::-1]):
                y = variable_of(denied)
                weight = weights.get(arcs.aliased(y)[0], 0)
                if weight > 0 and relation_of(denied ^ 1) == GE and denied not in arcs.by_atom:
                    for arc in arcs.of_atom(cause):
                        costs[arc] += _limited(weight * (value_of(denied) - kernel.domains[y].lo))
    e.spend(count * count >> 2)
    return costs


def _limited(cost: int) -> int:
    return max(min(cost, 1 << 32), -(1 << 32))


def find_fleet(e: Engine, cost: i64) -> Fleet | None:
    """Of the first two circuits, one whose arcs have costs, or else one that accumulates."""
    kernel, found = e.layout.kernel, list[Fleet]()
    tours = [
        (k, c) for k, c in enumerate(kernel.constraints, 1) if isinstance(c, (Circuit, Routes))
    ]
    terms = Objective(Problem(kernel), cost, CORES_DEPTH).terms() if tours and cost > 1 else {}
    weights = {s >> 1: -weight if s & 1 else weight for s, weight in terms.items()}
    for step, c in tours if len(tours) <= 2 else []:
        if 3 < len(c.successors if isinstance(c, Circuit) else c.arcs) <= ROUTE_NODES:
            found.append(Fleet(e, step, c, weights))
    found = [one for one in found if one.is_costed] or [one for one in found if one.dimensions]
    return found[0] if found else None
