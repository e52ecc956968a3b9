"""Equivalent-literal substitution in nogoods."""

from veridic_model.kernel.atoms import variable_of
from veridic_model.kernel.constraints import Nogood
from veridic_model.runtime.pacing import tick
from veridic_solver.core.problem import Problem

_Edge = tuple[
    int, int, int
]  # an equivalent atom; the ids by which it follows, and by which it leads


def _edges(problem: Problem, links: set[int]) -> dict[int, list[_Edge]]:
    """By atom. The clauses that make them go into `links`, by index."""
    domains, seen = problem.domains, dict[tuple[int, int], int]()
    edges: dict[int, list[_Edge]] = {}
    for index, c in enumerate(problem.constraints):
        tick(1)
        if not isinstance(c, Nogood) or len(c.nogood) != 2:
            continue
        a, b = min(c.nogood), max(c.nogood)
        x, y = variable_of(a), variable_of(b)
        if x != y and domains[x].size == 2 and domains[y].size == 2:
            seen[a, b], other = index, seen.get((min(a ^ 1, b ^ 1), max(a ^ 1, b ^ 1)), -1)
            if other >= 0:
                links.update([index, other])
                own, opposite = problem.steps[index], problem.steps[other]
                for one, two in ((a, b), (b, a)):
                    edges.setdefault(one, []).append((two ^ 1, own, opposite))
                    edges.setdefault(one ^ 1, []).append((two, opposite, own))
    return edges


def _representatives(problem: Problem, edges: dict[int, list[_Edge]]) -> dict[int, tuple[int, int]]:
    """By atom, the atom that stands for it, and the step by which that implies it."""
    found: dict[int, tuple[int, int]] = {}
    for root in sorted(edges, key=variable_of):
        if root in found:
            continue
        found[root], found[root ^ 1], queue = (root, 0), (root ^ 1, 0), [root]
        for one in queue:
            for two, follows, leads in edges[one]:
                tick(8)
                if two not in found:
                    queue.append(two)
                    for sign, step in ((0, follows), (1, leads)):
                        earlier = found[one ^ sign][1]
                        if earlier:
                            step = problem.journal.nogood(
                                [root ^ sign, two ^ sign ^ 1], [earlier, step]
                            )
                        found[two ^ sign] = (root ^ sign, step)
    return found


def substitute_equivalences(problem: Problem) -> None:
    links: set[int] = set()
    found = _representatives(problem, _edges(problem, links))
    replaced = {packed: pair for packed, pair in found.items() if pair[1]}
    void: set[int] = set()
    for index, c in enumerate(problem.constraints if replaced else []):
        if isinstance(c, Nogood) and index not in links:
            tick(len(c.nogood))
            steps = [replaced[packed][1] for packed in c.nogood if packed in replaced]
            if steps:
                atoms = dict.fromkeys([replaced[a][0] if a in replaced else a for a in c.nogood])
                if any(packed ^ 1 in atoms for packed in atoms):
                    void.add(index)
                else:
                    step = problem.journal.nogood(list(atoms), [*steps, problem.steps[index]])
                    problem.replace(index, Nogood(list(atoms)), step)
    problem.drop(void)
