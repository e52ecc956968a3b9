"""Puts the solver together, and picks its driver."""

from veridic_model.kernel.constraints import Kernel
from veridic_model.source.model import Model
from veridic_prooflog.writer import Scaffold
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.logger import Inspector, Logger
from veridic_solver.core.problem import Problem
from veridic_solver.optimise.branch_and_bound import branch_and_bound
from veridic_solver.optimise.enumeration import find_all, find_one
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.trials import lean_towards_objective
from veridic_solver.options import Settings
from veridic_solver.presolve.passes import presolve
from veridic_solver.search.search import Search


def prepare(
    model: Model,
    kernel: Kernel,
    settings: Settings,
    seed: int,
    scaffold: Scaffold | None,
    listener: Listener,
    inspector: Inspector | None = None,
    measure: bool = False,
) -> Incumbent:
    """With `measure`, every nogood's metrics are kept."""
    plain = settings.var_order in ("auto", "activity") and settings.preprocess != "sac"
    problem = Problem(kernel, scaffold)
    presolve(problem)
    e = Engine(Layout(problem, not plain))
    logger = None if scaffold is None else Logger(e, scaffold, inspector)
    return Incumbent(Search(e, logger, model, settings, seed, measure), model, listener)


def drive(incumbent: Incumbent, settings: Settings, enumerate_all: bool) -> None:
    """Returns when the answer is known; raises Stopped if the budget ends first."""
    if incumbent.cost > 1:
        lean_towards_objective(incumbent.search.e, incumbent.cost)
    incumbent.search.load()
    if incumbent.kernel.cost is not None:
        branch_and_bound(incumbent, settings.optimise)
    elif enumerate_all:
        find_all(incumbent)
    else:
        find_one(incumbent)
