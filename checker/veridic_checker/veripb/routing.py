"""The cutting-planes steps that show a circuit or routes broken."""

from typing import Final, final

from veridic_checker.veripb.encoding import EncodedCircuit
from veridic_checker.veripb.formula import Literal
from veridic_checker.veripb.tracing import Parts, Trace
from veridic_model.kernel.atoms import EQ


def justify_cycle(t: Trace, c: EncodedCircuit, outside: int, cycle: list[int]) -> None:
    t.require(c.arcs[outside][outside].opposite)
    for k, node in enumerate(cycle):
        t.require(c.arcs[cycle[k - 1]][node])
        t.require(c.arcs[node][node].opposite)
    rises = [c.rises[cycle[k - 1], node] for k, node in enumerate(cycle)]
    # The falls sum to the cycle's length: too little for the first node to be in it, yet not 0.
    at_most = t.add_up([(rise[1], 1) for rise in rises], False)
    for node in cycle:
        t.hint(t.add_up([(at_most, 1), (c.falls[node].reaches, 1)]))
    parts = [(rise[0], 1) for rise in rises]
    t.hint(t.add_up(parts + [(c.falls[node].vanishes, 1) for node in cycle]))


def justify_closed(
    t: Trace, c: EncodedCircuit, earlier: int, inside: list[int], lemmas: dict[object, int]
) -> None:
    """The tour's first node is not inside, so each node there has a successor of higher position.

    From the top down, then, no position is left for any of them.
    """
    closed, count, members = _Closed(t, c, lemmas), len(c.arcs), set(inside)
    premises = [c.arcs[earlier][earlier].opposite]
    for i in inside:
        if c.successors:
            premises += [c.successors[i].at_least(0), c.successors[i].at_most(count - 1)]
        premises += [arc.opposite for j, arc in c.arcs[i].items() if j not in members]
    visited = c.arcs[inside[0]][inside[0]].opposite
    for literal in [*premises, visited]:
        t.require(literal)
    flag = t.f.all_of(list(dict.fromkeys(premises)))
    given = [flag.meaning if flag.conjunction else 0]
    for j in inside:
        first = c.falls[j].switch
        given.append(first.meaning if first.conjunction else 0)
    above: list[int] = []
    for position in range(count - 1, -1, -1):
        here: list[int] = []
        for i in inside if position else inside[:1]:
            reached = c.positions[i].at_least(position) if position else visited
            rows = [*given, *above, closed.unvisited(i, position) if position else 0]
            rows += [closed.rise(i, j, position) for j in inside if j != i]
            here.append(t.lemma([flag, reached], [*rows, closed.some_arc(i)]))
        t.scratch += here
        above = here
    t.hint(flag.opposite.meaning if flag.conjunction else 0)
    t.hint(above[0])


@final
class _Closed:
    """The lemmas that every closed set of one circuit shares."""

    def __init__(self, t: Trace, c: EncodedCircuit, lemmas: dict[object, int]) -> None:
        self._t: Final = t
        self._c: Final = c
        self._lemmas: Final = lemmas

    def _stated(self, key: object, nogood: list[Literal], parts: Parts) -> int:
        t = self._t
        self._lemmas[key] = 0 if t.f.false in nogood else t.lemma(nogood, [t.add_up(parts)])
        return self._lemmas[key]

    def unvisited(self, i: int, position: int) -> int:
        c, key = self._c, (self._c, i, position)
        if key in self._lemmas:
            return self._lemmas[key]
        reached = c.positions[i].at_least(position)
        return self._stated(
            key, [c.arcs[i][i], reached], [(c.unvisited[i], 1), (reached.meaning, 1)]
        )

    def rise(self, i: int, j: int, position: int) -> int:
        c, key = self._c, (self._c, i, j, position)
        if key in self._lemmas or (i, j) not in c.rises:
            return self._lemmas.get(key, 0)
        reached, short = (
            c.positions[i].at_least(position),
            c.positions[j].at_least(position + 1).opposite,
        )
        rows = [c.rises[i, j][0], c.falls[j].vanishes, reached.meaning]
        rows.append(c.positions[j].upper_row if short is self._t.f.true else short.meaning)
        nogood = [c.arcs[i][j], c.falls[j].switch.opposite, reached, short]
        return self._stated(key, nogood, [(row, 1) for row in rows])

    def some_arc(self, i: int) -> int:
        c, key = self._c, (self._c, i)
        if not c.successors:
            return c.leaving[i]
        if key not in self._lemmas:
            x = c.successors[i]
            arcs = list(c.arcs[i].values())[:: x.sign]
            nogood = [x.at_least(0), x.at_most(len(arcs) - 1), *[arc.opposite for arc in arcs]]
            void = self._t.f.false in nogood
            rows = [arc.opposite.meaning for arc in arcs if arc.relation & EQ]
            self._lemmas[key] = 0 if void else self._t.lemma(nogood, rows)
        return self._lemmas[key]
