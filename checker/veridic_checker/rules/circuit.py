"""The rules for a Circuit."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule, are_positions
from veridic_model.kernel.constraints import Circuit


@final
class CircuitRule(Rule):
    """The witness is a node that must be visited, and then a cycle that leaves it out."""

    def __init__(self, d: Domains, c: Circuit) -> None:
        super().__init__(b"cycle")
        self._successors: Final = [d.term(view) for view in c.successors]

    def is_violated(self, witness: list[int]) -> bool:
        if len(witness) < 3 or not are_positions(witness, len(self._successors)):
            return False
        cycle = witness[1:]
        for k, node in enumerate(cycle):
            arc = self._successors[cycle[k - 1]]
            if not arc.is_fixed() or arc.lo() != node:
                return False
        return not self._successors[witness[0]].contains(witness[0])


@final
class ClosedRule(Rule):
    """The witness is a visited node, and then a set of later ones that no arc can leave.

    The first of the set is visited too, so there would be two cycles.
    """

    def __init__(self, d: Domains, c: Circuit) -> None:
        super().__init__(b"closed")
        self._successors: Final = [d.term(view) for view in c.successors]

    def is_violated(self, witness: list[int]) -> bool:
        arcs, inside = self._successors, set(witness[1:])
        if not inside or not are_positions(witness, len(arcs)) or witness[0] > min(inside):
            return False
        if any(arcs[i].contains(i) for i in witness[:2]):
            return False
        return all(
            arcs[i].hi() - arcs[i].lo() < len(arcs) and inside.issuperset(arcs[i].values().values())
            for i in inside
        )
