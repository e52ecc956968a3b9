"""The rule for Routes."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule, are_positions
from veridic_model.kernel.atoms import FALSE
from veridic_model.kernel.constraints import Routes
from veridic_model.runtime.pacing import tick


@final
class RoutesRule(Rule):
    """The witness is a visited node, which is the depot if there is one, and then other nodes.

    By the rule `cycle`, those form one. By `closed`, they are later nodes that no arc can leave,
    and the first of them is visited.
    """

    def __init__(self, d: Domains, c: Routes, name: bytes) -> None:
        super().__init__(name)
        self._d: Final = d
        self._c: Final = c

    def _is(self, taken: bool, tail: int, head: int) -> bool:
        return self._d.atom(self._c.arcs[tail].get(head, FALSE) ^ (0 if taken else 1)).holds()

    def is_violated(self, witness: list[int]) -> bool:
        arcs, nodes = self._c.arcs, witness[1:]
        if not nodes or not are_positions(witness, len(arcs)):
            return False
        if self._c.depot and witness[0] != 0:
            return False
        if self.name == b"cycle":
            visited = all(self._is(False, i, i) for i in witness)
            return visited and all(self._is(True, nodes[k - 1], j) for k, j in enumerate(nodes))
        if witness[0] > min(nodes) or not all(self._is(False, i, i) for i in witness[:2]):
            return False
        inside = set(nodes)
        tick(sum([len(arcs[i]) for i in nodes]))
        return all(j in inside or self._is(False, i, j) for i in nodes for j in arcs[i])
