"""Reification: Booleans that Define steps make the truth of a row."""

from veridic_model.kernel.atoms import GE, atom
from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import BOOLEAN, span
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Definition
from veridic_solver.core.problem import Problem
from veridic_solver.propagators.linear import linear_of


def define_flag(problem: Problem, row: Inequality, used: bool) -> tuple[int, int]:
    """Its atom and its step. A Boolean that only the proof uses is a constant to the engine."""
    x = problem.add_flag(row, BOOLEAN if used else span(0, 0))
    return atom(x, GE, 1), problem.journal.define(Definition(x, BOOLEAN, row, True))


def post_guarded(problem: Problem, origin: int, guard: int, row: Inequality, step: int) -> None:
    row.guards = [guard]
    problem.add_for(origin, linear_of(row), step)


def reify(problem: Problem, row: Inequality, origin: int) -> tuple[int, int, int]:
    """The atom, the step by which it implies the row, and that for its negation."""
    flag, step = define_flag(problem, row, True)
    denial = row.negated()
    denial.guards = [flag ^ 1]
    post_guarded(problem, origin, flag, row, step)
    copied = problem.journal.derive(combined(denial, 1, [(1, step, 1)]))
    post_guarded(problem, origin, flag ^ 1, denial, copied)
    return flag, step, copied
