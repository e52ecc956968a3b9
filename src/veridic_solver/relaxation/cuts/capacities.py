"""Rounded capacity cuts (Laporte and Nobert, 1983): a set of stops needs so many vehicles."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_model.kernel.inequalities import Inequality, precedence
from veridic_prooflog.composing import combined
from veridic_prooflog.implications import Implication
from veridic_solver.core.engine import Groups
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import CAPACITY_CUTS, CAPACITY_SIZE, SUBTOUR_VIOLATION
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.encodings import root_bounds
from veridic_solver.relaxation.rows import Row
from veridic_solver.structure.dimensions import Dimension

_UNIT: Final = 1 << 20  # of a flow


@final
class Capacities:
    """A stop's demand is the least that any arc adds as it enters, or else as it leaves."""

    def __init__(self, support: Support, d: Dimension, random: Random) -> None:
        count, sides = support.count, [dict[int, int](), dict[int, int]()]
        self._support: Final = support
        self._dimension: Final = d
        self._random: Final = random
        self._linked: Final = zeros(count * count)
        self._steps: Final[dict[int, int]] = {}  # by arc; a stop's two bounds have negative keys
        for i, own in enumerate(support.live):
            for j in own:
                if d.is_proved(i, j):
                    self._linked[i * count + j] = 1
                    for node, side in ((j, sides[0]), (i, sides[1])):
                        transit = int(d.transits[i * count + j])
                        side[node] = min(side.get(node, transit), transit)
        leaving = sum(sides[1].values()) > sum(sides[0].values())
        stops = [i for i in sorted({*sides[0], *sides[1]}) if sides[leaving].get(i, 0) >= 0]
        stops = [
            i for i in stops if support.has_degrees([i], False) and support.has_degrees([i], True)
        ]
        self._demands: Final = vec[i64]([-1] * count)
        self._offsets: Final = zeros(count)  # a load is the variable plus this
        for i in stops:
            self._demands[i] = sides[leaving].get(i, 0)
        base = min([d.least[i] - (0 if leaving else self._demands[i]) for i in stops], default=0)
        for i in stops:
            self._offsets[i] = (self._demands[i] if leaving else 0) - base
        self._limit: Final[i64] = max([d.most[i] + self._offsets[i] for i in stops] + [1])
        self._stops: Final = vec[i64](stops)
        self.can_cut: Final = sum([int(self._demands[i]) for i in stops]) > self._limit

    def separate(self) -> list[Row]:
        """Grows a set from each stop, by the one that is joined to it most."""
        support, graph = self._support, Groups(2, self._support.count)
        for i in self._stops:
            for j, weight in support.weights[i].items():
                if self._demands[j] >= 0:
                    graph.add(i, j, int(weight * _UNIT))
        graph.group()
        found: dict[int, tuple[float, list[int]]] = {}
        for seed in self._stops:
            violation, nodes = self._grown(graph, seed)
            if violation > SUBTOUR_VIOLATION:
                key = sum([(node + 1) ** 3 % 1_000_003 for node in nodes])
                found[key] = (-violation / float(len(nodes)) ** 0.5, nodes)
        cuts = [self._cut(nodes) for _, nodes in sorted(found.values())[:CAPACITY_CUTS]]
        return [cut for cut in cuts if cut is not None]

    def _grown(self, graph: Groups, seed: i64) -> tuple[float, list[int]]:
        demands, limit, joined = self._demands, self._limit, zeros(len(self._demands))
        nodes, border, node = vec[i64](), vec[i64]([seed]), seed
        inner = demand = size = effort = i64(0)
        best, depth, power = 0.0, 0.0, CAPACITY_SIZE * self._random.fraction()
        lean = self._random.fraction() * float(_UNIT) / float(limit)  # towards large demands
        while node >= 0:
            inner, demand, nodes = inner + joined[node], demand + demands[node], append(nodes, node)
            violation = inner - _UNIT * (len(nodes) - max((demand + limit - 1) // limit, 0))
            if violation > _UNIT >> 5 and float(violation) > best * float(len(nodes)) ** power:
                depth, size = float(violation), len(nodes)
                best = depth / float(size) ** power
            joined[node] = -1
            for at in range(graph.starts[node], graph.starts[node + 1], 2):
                other = graph.words[at]
                if joined[other] >= 0:
                    border = border if joined[other] else append(border, other)
                    joined[other] += graph.words[at + 1] + 1
            node, most, effort = -1, 0.0, effort + len(border)
            for other in border:
                if joined[other] > 0 and float(joined[other]) + lean * float(demands[other]) > most:
                    node, most = other, float(joined[other]) + lean * float(demands[other])
        self._support.pool.e.spend(4 + (effort >> 5))
        return depth / float(_UNIT), [int(node) for node in nodes[:size]]

    def _load(self, i: int) -> View:
        return View(1, self._dimension.variables[i], self._offsets[i])

    def _bound_step(self, i: int, upper: bool) -> int:
        key, pool = -1 - 2 * i - upper, self._support.pool
        if key not in self._steps:
            ends = (
                (self._load(i), View(1, 0, self._limit))
                if upper
                else (View(1, 0, self._demands[i]), self._load(i))
            )
            claim, needs = (
                precedence(ends[0], View(1, 0, 0), ends[1]),
                root_bounds(pool.e, self._load(i).variable),
            )
            self._steps[key] = pool.by_combination(claim, 1, [], needs)
        return self._steps[key]

    def _arc_step(self, i: int, j: int) -> int:
        d, support, arc = self._dimension, self._support, i * self._support.count + j
        if arc not in self._steps:
            facts = d.facts(i, j)
            claim = precedence(self._load(i), View(1, 0, self._demands[j]), self._load(j))
            claim.guards = [support.atoms[i][j]]
            stated = len(facts) == 1 and facts[0][2] == 0 and not support.views
            self._steps[arc] = (
                facts[0][1] if stated else support.pool.journal.derive(combined(claim, 1, facts))
            )
        return self._steps[arc]

    def _cut(self, nodes: list[int]) -> Row | None:
        support, inside = self._support, vec[i64](sorted(nodes))
        arcs = support.within(inside, self._linked)
        most = len(nodes) + -sum([int(self._demands[i]) for i in nodes]) // self._limit

        def prove(_: Inequality) -> int:
            numbers, sources = [int(self._limit)], list[int]()
            for i in nodes:
                numbers += [self._load(i).variable, self._load(i).offset, self._demands[i]]
                sources += [self._bound_step(i, False), self._bound_step(i, True)]
                sources += [support.degree(i, False), support.degree(i, True)]
            places = {node: k for k, node in enumerate(nodes)}
            ends = [divmod(int(arc), support.count) for arc in arcs]
            numbers += [places[node] for pair in ends for node in pair]
            sources += [self._arc_step(i, j) for i, j in ends]
            atoms = [support.atoms[i][j] for i, j in ends]
            return support.pool.journal.imply(Implication(b"capacity", numbers, atoms, sources))

        return support.at_most(arcs, most, prove)
