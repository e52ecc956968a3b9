"""Simulated annealing on the cost plus the weighted violation, with constraint weighting."""

from math import log
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_solver import parameters
from veridic_solver.core.random import Random
from veridic_solver.local.network import NODE, OPERANDS, OPERANDS_END, SHIFT, Network, size
from veridic_solver.local.proposals import MOVES, Proposals

NO_BOUND: Final = 1 << 62


@final
class Annealer:
    """`best` has the variables' values in its cheapest solution, which cost `bound`."""

    def __init__(
        self,
        network: Network,
        domains: dict[int, Domain],
        cells: vec[i64],
        cost: i64,
        random: Random,
    ) -> None:
        proposals = Proposals(network, domains, cells, cost, random)
        step, units = _usual_step(network, proposals, cost), _units_of(network)
        heat = 0.3 * step
        for k in range(len(units)):
            network.weights[k] = parameters.ANNEAL_LEAST_WEIGHT * heat * units[k]
        self.network: Final = network
        self.best = vec[i64]()
        self.bound: i64 = NO_BOUND
        self.home: list[int] = []  # where the next cycle starts, if not where this one ends
        self._proposals: Final = proposals
        self._cost: Final = cost
        self._random: Final = random
        self._step = step  # tracks the lowest tenth of the changes of cost that are accepted
        self._usual = step  # and the median of those that are proposed
        self._cycles = 0
        self._heat = heat
        self._cooling = 0.04  # with each block
        self._batches = 10.0  # in a block
        self._scale = 1.0  # of all weights
        self._units: Final = units
        self._gains: Final = vec[float]([1.0] * MOVES)  # recent, by kind of move
        self._efforts: Final = vec[float]([1.0] * MOVES)

    def run(self, work: i64) -> None:
        """For about that much of the network's work. With no cost, the first solution ends it."""
        network = self.network
        until = network.work + work
        while network.work < until and (self._cost or self.bound == NO_BOUND):
            feasible = False
            for _ in range(int(self._batches)):
                feasible = self._run_batch(self._pick()) or feasible
            self._reweigh(feasible)
            if self._cost:
                self._cool()

    def _cool(self) -> None:
        """Each cycle is slower than the last."""
        self._heat *= 1.0 - self._cooling
        if parameters.ANNEAL_FROZEN * self._heat < self._step:
            self._cycles += 1
            melting = parameters.ANNEAL_MELT * self._usual if self._cycles % 2 else 0.0
            self._heat = max(parameters.ANNEAL_REHEAT * self._heat, melting)
            self._cooling *= 0.85
            self._batches = min(1.2 * self._batches, 200.0)
            self._proposals.move_to(self.home)
            self.home = []

    def _pick(self) -> i64:
        """A kind of move, about as often as it has lately gained for its work."""
        gains, efforts, random, top = self._gains, self._efforts, self._random, 0.0
        for k in range(i64(MOVES)):
            top = max(top, gains[k] / efforts[k])
        k = random.index(MOVES)
        while random.fraction() > max(gains[k] / efforts[k] / top, parameters.ANNEAL_RARE):
            k = random.index(MOVES)
        return k

    def _run_batch(self, move: i64) -> bool:
        """Whether it passed through a solution."""
        network, nodes, cost = self.network, self.network.nodes, self._cost
        began, gain, feasible = network.work, 0.001, False
        for _ in range(i64(parameters.ANNEAL_BATCH)):
            before = nodes[cost]
            self._proposals.make(move)
            step = nodes[cost] - before
            if step:
                self._usual *= 0.998 if float(size(step)) < self._usual else 1.002
            change = float(step) + self._scale * network.penalty
            if change <= 0.0 or change < -self._heat * log(self._random.fraction()):
                network.commit()
                gain += 1.0 if change < -1e-9 else 0.0
                if step:
                    self._step *= 0.97 if float(size(step)) < self._step else 1.003
            else:
                network.undo()
            if len(network.violated) == 0:
                feasible = True
                if nodes[cost] < self.bound:
                    self.best = vec[i64]([nodes[x] for x in self._proposals.variables])
                    self.bound = nodes[cost]
                    network.work += len(self.best) >> 2
        network.work += 20 * parameters.ANNEAL_BATCH
        tick(network.work - began >> 2)
        self._gains[move] = 0.998 * self._gains[move] + gain
        self._efforts[move] = 0.998 * self._efforts[move] + float(network.work - began)
        return feasible

    def _reweigh(self, feasible: bool) -> None:
        network, weights = self.network, self.network.weights
        self._scale *= (
            parameters.ANNEAL_WEIGHT_RELIEF if feasible else parameters.ANNEAL_WEIGHT_DECAY
        )
        for n in network.violated:
            k = n >> SHIFT
            unit = self._heat * self._units[k] / self._scale
            growth = (
                min(parameters.ANNEAL_WEIGHT_GROWTH * weights[k], 1e4 * unit) if self._cost else 0.0
            )
            weights[k] += parameters.ANNEAL_WEIGHT_STEP * unit + growth
        network.work += len(network.violated)
        if self._scale < 0.8:
            self._rescale()

    def _rescale(self) -> None:
        weights, least = self.network.weights, parameters.ANNEAL_LEAST_WEIGHT * self._heat
        for k in range(len(weights)):
            weights[k] = max(weights[k] * self._scale, least * self._units[k])
        self._scale = 1.0
        self.network.work += len(weights) >> 2


def _usual_step(network: Network, proposals: Proposals, cost: i64) -> float:
    """The median change of the cost."""
    steps: list[int] = []
    for _ in range(parameters.ANNEAL_SAMPLES if cost else 0):
        before = network.nodes[cost]
        proposals.make(0)
        steps.append(size(network.nodes[cost] - before))
        tick(network.log_top)
        network.undo()
    steps = sorted([step for step in steps if step]) or [1]
    return float(steps[len(steps) // 2])


def _units_of(network: Network) -> vec[float]:
    """For each node, the weight at which one step of a typical operand costs 1."""
    nodes, units = network.nodes, vec[float]([1.0] * len(network.weights))
    for n in range(i64(NODE), len(nodes), NODE):
        total, count = 0.0, 0.0
        for at in range(nodes[n + OPERANDS], nodes[n + OPERANDS_END], 2):
            total, count = total + float(size(network.operands[at + 1])), count + 1.0
        units[n >> SHIFT] = count / total if total > 0.0 else 1.0
    return units
