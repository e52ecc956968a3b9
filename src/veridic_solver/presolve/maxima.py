"""Gives each item of a wide maximum a Boolean, for whether it attains the result.

Bounds could otherwise chase each other through two items, a value at a time. Once a Boolean holds,
that cycle is one of rows, which can be added up.
"""

from collections import Counter

from veridic_model.kernel.constraints import Maximum, Nogood, View
from veridic_model.kernel.inequalities import precedence
from veridic_model.runtime.pacing import tick
from veridic_prooflog.implications import Implication
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import MAXIMUM_WIDTH
from veridic_solver.presolve.reification import reify


def _creeping(problem: Problem) -> list[int]:
    """The maxima of two wide variables whose result is used, other than for the cost."""
    found, uses = list[int](), Counter[int]()
    wide = {x for x, domain in enumerate(problem.domains) if domain.hi - domain.lo > MAXIMUM_WIDTH}
    for index, c in enumerate(problem.constraints if wide else []):
        if isinstance(c, Maximum) and c.result.variable in wide:
            items = {x.variable for x in c.items}
            found += [index] if len(items & wide) > 1 and c.result.variable not in items else []
    for c in problem.constraints if found else []:
        tick(4)
        uses.update(c.variables() if c.origin != -1 else [])
    return [index for index in found if uses[problem.constraints[index].variables()[0]] > 1]


def define_attainers(problem: Problem) -> None:
    for index in _creeping(problem):
        c, step = problem.constraints[index], Implication(b"attained", [], [], [])
        assert isinstance(c, Maximum)
        step.sources.append(problem.steps[index])
        for item in c.items:
            tick(64)
            flag, _, denial = reify(problem, precedence(c.result, View(1, 0, 0), item), c.origin)
            step.atoms.append(flag)
            step.sources.append(denial)
        none = [flag ^ 1 for flag in step.atoms]
        some = problem.journal.infer(problem.journal.imply(step), none)
        problem.add_for(c.origin, Nogood(none), some)
        problem.attained.add(problem.steps[index])
