"""Restates as nogoods the rows that are clauses, and the nogoods that exclude a few values."""

from veridic_model.kernel.atoms import EQ, GE, LT, atom, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.runtime.pacing import tick
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import SHORT_GAP


def recognise_clauses(problem: Problem) -> None:
    replaced: set[int] = set()
    for index in range(len(problem.constraints)):
        c, nogoods = problem.constraints[index], list[list[int]]()
        if isinstance(c, Linear) and not c.differs:
            nogoods = _as_clause(problem, c)
        elif isinstance(c, Nogood) and len(c.nogood) > 1:
            nogoods = _by_values(problem, c.nogood)
        for nogood in nogoods:
            problem.add_lemma(index, nogood)
            replaced.add(index)
    problem.drop(replaced)


def _as_clause(problem: Problem, c: Linear) -> list[list[int]]:
    """If any one term that falls short of its greatest value is enough."""
    tick(len(c.scope))
    domains = problem.domains
    ends = [domains[x].hi if c.weights[i] > 0 else domains[x].lo for i, x in enumerate(c.scope)]
    excess = sum([weight * ends[i] for i, weight in enumerate(c.weights)]) - c.bound
    if excess <= 0 or any(abs(weight) < excess for weight in c.weights):
        return []
    return [[c.guard, *[atom(x, EQ, ends[i]) for i, x in enumerate(c.scope)]]]


def _by_values(problem: Problem, nogood: list[int]) -> list[list[int]]:
    """If it ends in a short range of one variable."""
    lo, hi, x = nogood[-2], nogood[-1], variable_of(nogood[-1])
    lo, hi = (lo, hi) if relation_of(lo) == GE else (hi, lo)
    if variable_of(lo) != variable_of(hi) or relation_of(lo) != GE or relation_of(hi) != LT:
        return []
    gap = problem.domains[x].clipped(value_of(lo), value_of(hi) - 1)
    return [[*nogood[:-2], atom(x, EQ, v)] for v in gap.values()] if gap.size < SHORT_GAP else []
