"""Finds cliques of disequalities, greedily, and implies an all-different over each."""

from veridic_model.kernel.constraints import Linear
from veridic_model.runtime.pacing import tick
from veridic_prooflog.implications import Implication, clique
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import DISEQUALITY_CLIQUE, LARGEST_CLIQUE_EFFORT

_Edges = dict[int, dict[int, int]]  # by both ends, the constraint's id


def _imply(problem: Problem, edges: _Edges, xs: list[int]) -> bool:
    """Whether it was worth an all-different."""
    sources = [edges[x][y] for k, x in enumerate(xs) for y in xs[:k]]
    step = Implication(b"clique", xs, [], sources)
    implied = clique(step, problem.domains)
    if len(xs) < DISEQUALITY_CLIQUE or not implied.is_narrow(problem.domains):
        return False
    problem.add_for(problem.origin_of(min(sources)), implied, problem.journal.imply(step))
    return True


def _larger_clique(edges: _Edges, size: int) -> list[int]:
    """Empty if it finds none. Each grows by the candidate that keeps the most candidates."""
    near, best = {x: set(edges[x]) for x in edges if len(edges[x]) >= size}, list[int]()
    effort = LARGEST_CLIQUE_EFFORT * sum([len(own) for own in near.values()])
    for seed in sorted(near, key=lambda x: -len(near[x])):
        xs, left = [seed], {x for x in near[seed] if x in near}
        while left and len(xs) + len(left) > size and effort > 0:
            counts = list[tuple[int, int]]()
            for x in left:
                tick(1 + len(left) // 8)
                counts.append((len(near[x] & left), x))
                effort -= min(len(near[x]), len(left))
            # Those that meet all other candidates join at once.
            chosen = [x for count, x in counts if count == len(left) - 1] or [max(counts)[1]]
            for x in sorted(chosen):
                xs.append(x)
                left &= near[x]
        if len(xs) > size:
            best, size = xs, len(xs)
    return best


def imply_cliques(problem: Problem) -> None:
    """Those that cover the edges, and then a larger one, which bounds the number of values."""
    edges: _Edges = {}
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Linear) and c.is_disequality():
            edges.setdefault(c.scope[0], {})[c.scope[1]] = problem.steps[index]
            edges.setdefault(c.scope[1], {})[c.scope[0]] = problem.steps[index]
    covered, largest = set[tuple[int, int]](), DISEQUALITY_CLIQUE - 1
    for seed in sorted(edges):
        xs = [seed]
        for x in sorted(edges[seed]):
            tick(len(xs))
            if (seed, x) not in covered and all(y in edges[x] for y in xs):
                xs.append(x)
        largest = max(largest, len(xs))
        if _imply(problem, edges, xs):
            covered.update([(x, y) for x in xs for y in xs])
    _imply(problem, edges, _larger_clique(edges, largest))
