"""Finds cliques of disequalities, greedily, and implies an all-different over each."""

from veridic_model.kernel.constraints import Linear
from veridic_model.runtime.pacing import tick
from veridic_prooflog.derivations import Implication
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
        step = Implication([seed], [])
        for x in sorted(edges[seed]):
            tick(len(step.variables))
            if (seed, x) not in covered and all(y in edges[x] for y in step.variables):
                step.sources.extend([edges[x][y] for y in step.variables])
                step.variables.append(x)
        implied = step.all_different()
        if len(implied.items) >= DISEQUALITY_CLIQUE and implied.is_narrow(problem.domains):
            covered.update([pair for x, y in step.pairs() for pair in ((x, y), (y, x))])
            origin = problem.origin_of(min(step.sources))
            problem.add_for(origin, implied, problem.journal.imply(step))
