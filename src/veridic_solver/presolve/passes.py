"""The passes of presolve, in their order."""

from veridic_model.kernel.constraints import Kernel
from veridic_solver.core.problem import Problem
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.options import Settings
from veridic_solver.presolve.clauses import recognise_clauses
from veridic_solver.presolve.cliques import imply_cliques
from veridic_solver.presolve.equivalences import substitute_equivalences
from veridic_solver.presolve.machines import imply_machines
from veridic_solver.presolve.maxima import define_attainers
from veridic_solver.presolve.parallel import merge_parallel_rows
from veridic_solver.presolve.pigeonholes import refute_pigeonholes
from veridic_solver.presolve.precedences import define_precedences
from veridic_solver.presolve.tables import decompose_tables
from veridic_solver.presolve.tabulation import tabulate
from veridic_solver.presolve.thresholds import replace_thresholds


def reformulate(kernel: Kernel, scaffold: Scaffold | None, settings: Settings) -> Problem:
    """The encodings that every search needs. A portfolio makes them once, before it forks."""
    problem = Problem(kernel, scaffold)
    if settings.presolve != "off" and not kernel.exact:
        tabulate(problem)
    recognise_clauses(problem)
    decompose_tables(problem)
    if settings.presolve != "off":
        imply_cliques(problem)
        define_precedences(problem)
    if settings.presolve != "off" and not kernel.exact:
        imply_machines(problem)
        define_attainers(problem)
    return problem


def presolve(problem: Problem, thorough: bool, thresholds: bool = False) -> None:
    """Keeps every solution, and admits no new one."""
    refute_pigeonholes(problem)
    if thorough:
        substitute_equivalences(problem)
    merge_parallel_rows(problem)
    if thresholds:
        replace_thresholds(problem)
