"""All that the LP knows of one circuit: its first columns, its cuts, and its edges."""

from typing import Final, final

from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import span
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Definition
from veridic_solver.core.random import Random
from veridic_solver.parameters import LP_ARCS
from veridic_solver.propagators.linear import AtMost, linear_of
from veridic_solver.relaxation.cuts.blossoms import blossom_cuts
from veridic_solver.relaxation.cuts.capacities import Capacities
from veridic_solver.relaxation.cuts.paths import InfeasiblePaths
from veridic_solver.relaxation.cuts.subtours import Subtours
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.program import Program
from veridic_solver.relaxation.rows import Row
from veridic_solver.structure.fleets import Fleet


@final
class RoutingCuts:
    """Forbidding one arc of a symmetric tour only turns it round, so the tree branches on edges."""

    def __init__(self, support: Support, fleet: Fleet | None, random: Random) -> None:
        self.support: Final = support
        self._fleet: Final = fleet
        self._subtours: Final = Subtours(support)
        dimensions = fleet.dimensions if fleet else []
        capacities = [Capacities(support, d, random) for d in dimensions]
        self._capacities: Final = [one for one in capacities if one.can_cut]
        self._paths: Final = [InfeasiblePaths(support, d) for d in dimensions if d.has_windows()]
        self._edges: Final[set[tuple[int, int]]] = set()  # that have been fractional
        self._undefined: Final[list[tuple[int, int]]] = []
        if fleet is not None:
            self._leave_to_pricing(fleet)
            for x in support.pool.e.layout.problem.spares(LP_ARCS * support.count):
                support.pool.columns.of_variable(x)

    def _leave_to_pricing(self, fleet: Fleet) -> None:
        support, count = self.support, self.support.count
        entering = [{int(i) for i in fleet.nearest(j, LP_ARCS, 2)} for j in range(count)]
        for i, own in enumerate(support.live):
            leaving = {int(j) for j in fleet.nearest(i, LP_ARCS, 1)}
            support.pool.e.spend(2 * len(own))
            for j, packed in own.items():
                k = support.column(packed)
                central = i == j or (support.has_depot and 0 in (i, j))
                if k >= 0 and not (k & 1 or central or j in leaving or i in entering[j]):
                    support.pool.dormant.add(k >> 1)

    def separate(self, program: Program) -> list[Row]:
        support = self.support
        support.read(program)
        cuts = [cut for capacities in self._capacities for cut in capacities.separate()]
        cuts = cuts or self._subtours.separate()
        cuts += [cut for paths in self._paths for cut in paths.separate()]
        if self._fleet is not None and len(cuts) < 4:
            cuts += blossom_cuts(support, self._subtours)
            self._note_edges(self._fleet)
        return cuts

    def _note_edges(self, fleet: Fleet) -> None:
        count, costs = fleet.count, fleet.costs
        for i, own in enumerate(self.support.weights):
            for j, weight in own.items():
                if i < j and 0.1 < weight % 1.0 < 0.9 and (i, j) not in self._edges:
                    self._edges.add((i, j))
                    if costs[i * count + j] == costs[j * count + i]:
                        self._undefined.append((i, j))

    def define_edges(self) -> bool:
        """At the root's fixpoint: a variable for the sum of each such edge's two arcs, if any."""
        pool, live, found = self.support.pool, self.support.live, False
        e, problem = pool.e, pool.e.layout.problem
        while self._undefined and any(pool.columns.has_variable(x) for x in problem.spares(1)):
            (i, j), total = self._undefined.pop(), Inequality(0)
            for packed in [live[a][b] for a, b in ((i, j), (j, i)) if b in live[a]]:
                total.add_atom(packed, 1, problem.domains)
            if len(total.variables) == 2 and all(
                e.hi(2 * x) > e.lo(2 * x) for x in total.variables
            ):
                definition = Definition(problem.take_spare(span(0, 2)), span(0, 2), total, False)
                e.widen(definition.variable, 2)
                step, found = problem.journal.define(definition), True
                for part, row in enumerate(definition.rows()):
                    own = problem.journal.derive(combined(row, 1, [(1, step, part)]))
                    AtMost(e, own, linear_of(row))
                    pool.state(row, own, 0)
        if found:
            e.regroup()
        return found
