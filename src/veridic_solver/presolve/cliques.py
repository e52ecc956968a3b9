"""Finds cliques of disequalities, greedily, and implies an all-different over each."""

from veridic_model.kernel.constraints import Linear
from veridic_model.runtime.pacing import tick
from veridic_prooflog.implications import Implication, clique
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import DISEQUALITY_CLIQUE


def imply_cliques(problem: Problem) -> None:
    edges: dict[int, dict[int, int]] = {}  # by both ends, the constraint's id
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Linear) and c.is_disequality():
            edges.setdefault(c.scope[0], {})[c.scope[1]] = problem.steps[index]
            edges.setdefault(c.scope[1], {})[c.scope[0]] = problem.steps[index]
    covered: set[tuple[int, int]] = set()
    for seed in sorted(edges):
        xs, sources = [seed], list[int]()
        for x in sorted(edges[seed]):
            tick(len(xs))
            if (seed, x) not in covered and all(y in edges[x] for y in xs):
                sources.extend([edges[x][y] for y in xs])
                xs.append(x)
        step = Implication(b"clique", xs, [], sources)
        implied = clique(step, problem.domains)
        if len(xs) >= DISEQUALITY_CLIQUE and implied.is_narrow(problem.domains):
            covered.update([(x, y) for x in xs for y in xs])
            problem.add_for(problem.origin_of(min(sources)), implied, problem.journal.imply(step))
