"""The rule by which a large table becomes a reduced decision diagram, if that is far smaller."""

from typing import Final, final

from veridic_model.runtime.pacing import tick
from veridic_model.source.relations import Automaton, Extension, Row

LEAST_CELLS: Final = 100_000
LEAST_SAVING: Final = 40  # cells for each arc


@final
class Diagrams:
    def __init__(self) -> None:
        self._known: Final[dict[int, Automaton | None]] = {}  # by the identity of the rows

    def of(self, r: Extension) -> Automaton | None:
        if not r.supports or len(r.rows) * len(r.scope) < LEAST_CELLS:
            return None
        if id(r.rows) not in self._known:
            self._known[id(r.rows)] = _reduced(r.rows, len(r.scope))
        return self._known[id(r.rows)]


def _reduced(rows: list[Row], arity: int) -> Automaton | None:
    """From the last column back: prefixes that continue alike are one node. Node 0 accepts."""
    tick(len(rows) * arity)
    if any(None in row for row in rows):
        return None
    nodes: dict[Row, int] = dict.fromkeys(rows, 0)
    arcs: list[tuple[str, int, str]] = []
    count = 0
    for column in range(arity - 1, -1, -1):
        leaving: dict[Row, list[tuple[int, int]]] = {}
        for prefix, head in nodes.items():
            tick(4)
            leaving.setdefault(prefix[:column], []).append((prefix[column] or 0, head))
        alike: dict[object, int] = {}
        nodes = {}
        for prefix, own in leaving.items():
            tick(4 * len(own))
            own.sort()
            key = tuple(own)
            if key not in alike:
                count = alike[key] = count + 1
                arcs += [(str(count), label, str(head)) for label, head in own]
            nodes[prefix] = alike[key]
        if len(arcs) * LEAST_SAVING > len(rows) * arity:
            return None
    return Automaton([], arcs, str(count), {"0"})
