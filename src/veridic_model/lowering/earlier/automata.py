"""The rule of lowerings 1 and 2 for automata: clauses over layered state and edge Booleans."""

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import View
from veridic_model.lowering.builder import Builder
from veridic_model.source.domain import of_values
from veridic_model.source.relations import Automaton

Edge = tuple[int, int, int]  # tail, label, head; nodes are numbered within their layer


def _unroll(b: Builder, automaton: Automaton, scope: list[View]) -> list[list[Edge]]:
    """The accepting paths, determinised so that an assignment settles every Boolean."""
    arcs: dict[str, list[tuple[int, str]]] = {}
    for tail, label, head in automaton.arcs:
        arcs.setdefault(tail, []).append((label, head))
    nodes = {frozenset([automaton.start]): 0}
    layers: list[list[Edge]] = []
    for view in scope:
        domain = b.kernel.domain(view)
        following: dict[frozenset[str], int] = {}
        layers.append([])
        for states, node in nodes.items():
            heads: dict[int, set[str]] = {}
            for state in states:
                b.spend(len(arcs.get(state, [])))
                for label, head in arcs.get(state, []):
                    if domain.contains(label):
                        heads.setdefault(label, set()).add(head)
            for label in sorted(heads):
                target = following.setdefault(frozenset(heads[label]), len(following))
                layers[-1].append((node, label, target))
        nodes = following
    alive = {node for states, node in nodes.items() if states & automaton.accepting}
    for i in reversed(range(len(layers))):
        layers[i] = [edge for edge in layers[i] if edge[2] in alive]
        alive = {edge[0] for edge in layers[i]}
    if not alive:
        b.clause([])
        return []
    return layers


def post_automaton(b: Builder, automaton: Automaton, scope: list[View]) -> None:
    states = {0: TRUE}
    for i, edges in enumerate(_unroll(b, automaton, scope)):
        leaving: dict[int, list[int]] = {}
        entering: dict[int, list[int]] = {}
        labelled: dict[int, list[int]] = {}
        for tail, label, head in edges:
            taken = b.all_of([states[tail], scope[i].equals(label)])
            leaving.setdefault(tail, []).append(taken)
            entering.setdefault(head, []).append(taken)
            labelled.setdefault(label, []).append(taken)
        b.restrict(scope[i], of_values(labelled))
        for tail, atoms in leaving.items():
            b.clause([states[tail] ^ 1, *atoms])
        for label, atoms in labelled.items():
            b.clause([scope[i].equals(label) ^ 1, *atoms])
        states = {head: b.any_of(atoms) for head, atoms in entering.items()}
