"""Builds the solver, and runs it."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.source.model import Model
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout, signed
from veridic_solver.core.logger import Inspector, Logger
from veridic_solver.core.problem import Problem
from veridic_solver.core.random import Random
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.optimise.cores import objective_for_cores
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.scheduler import Method, schedule
from veridic_solver.optimise.trials import lean_towards_objective
from veridic_solver.options import Settings
from veridic_solver.parameters import BRANCH_VARIABLES
from veridic_solver.presolve.passes import presolve, reformulate
from veridic_solver.search.search import REFUTED, Search


def prepare(
    model: Model,
    kernel: Kernel,
    settings: Settings,
    seed: int,
    scaffold: Scaffold | None,
    listener: Listener,
    inspector: Inspector | None = None,
    measure: bool = False,
    problem: Problem | None = None,
) -> Incumbent:
    """With `measure`, every nogood's metrics are kept. `problem` is the kernel, reformulated."""
    plain = settings.var_order in ("auto", "activity") and settings.learning != "automaton"
    plain = plain and settings.preprocess not in ("sac", "gic") and settings.search == "complete"
    problem = problem or reformulate(kernel, scaffold, settings)
    if kernel.exact:
        settings = settings._replace(consistency="ac")  # a real is never fixed
        branching = any(axis.integral for axis in kernel.axes.values())
        problem.set_aside(BRANCH_VARIABLES if branching else 0)
    elif settings.search == "complete":
        presolve(problem, settings.presolve != "off", settings.preprocess == "lpb")
    cored = settings.optimise in ("auto", "cores") and settings.search == "complete"
    cored = cored and not kernel.exact and listener.is_first()
    objective = objective_for_cores(problem, signed(kernel.cost)) if kernel.cost and cored else None
    e = Engine(Layout(problem, not plain))
    logger = None if scaffold is None else Logger(e, scaffold, inspector)
    search = Search(e, logger, model, settings, seed, measure)
    if kernel.exact:
        from veridic_solver.optimise.exact import ExactIncumbent

        return ExactIncumbent(search, model, listener, settings, seed)
    incumbent = Incumbent(search, model, listener)
    incumbent.sum, incumbent.local = objective, settings.search != "complete"
    return incumbent


def _drive_exact(incumbent: Incumbent, seed: int) -> None:
    from veridic_solver.arithmetic.linear import TooFine
    from veridic_solver.optimise.bounding_box import BoundingBoxSearch
    from veridic_solver.optimise.exact import ExactIncumbent
    from veridic_solver.optimise.lp_schedule import BranchAndCut, PrimalHeuristics

    assert isinstance(incumbent, ExactIncumbent)
    model, methods = incumbent.model, list[Method]([BoundingBoxSearch(incumbent, seed)])
    hints = model.real_hints | model.hints
    if len(hints) == len(model.names) and not incumbent.arithmetic.pure:
        given = model.listed([hints[i] for i in range(len(model.names))])
        if incumbent.is_better(given) and incumbent.search.solve(vec[i64](), 0) != REFUTED:
            incumbent.improve(given)
    if incumbent.arithmetic.relaxed and not incumbent.arithmetic.pure:
        tree = BranchAndCut(incumbent, Random(seed + 1), True)
        methods += [PrimalHeuristics(tree), tree]
    while not incumbent.remark:
        try:
            schedule(incumbent, methods)
            break
        except TooFine:  # other branches may hold far better solutions
            if incumbent.thin or incumbent.search.e.level == 0:
                incumbent.remark = "stopped: what is left is too thin for the arithmetic's unit"
            incumbent.thin = True
            incumbent.search.restart()
    incumbent.report_progress()


def drive(incumbent: Incumbent, settings: Settings, seed: int, enumerate_all: bool) -> None:
    """Returns when the answer is known; raises Stopped if the budget ends first."""
    if incumbent.cost > 1:
        lean_towards_objective(incumbent.search.e, incumbent.cost)
    incumbent.search.load()
    if incumbent.kernel.exact:
        _drive_exact(incumbent, seed)
        return
    if settings.search != "complete":
        from veridic_solver.optimise.local_search import local_search

        local_search(incumbent, settings, seed)
        return
    if settings.preprocess == "gic":
        from veridic_solver.optimise.inverse import enforce_inverse_consistency

        enforce_inverse_consistency(incumbent.search)
    if incumbent.search.solve(vec[i64](), 0) == REFUTED:
        incumbent.report_progress()
        return
    from veridic_solver.optimise.methods import methods_for

    counting = enumerate_all and incumbent.kernel.cost is None
    if settings.learning == "uip" and not counting:
        sources, phases = incumbent.kernel.source_variables, incumbent.model.phases
        incumbent.search.aliases.detach({sources[i] for phase in phases for i in phase.variables})
    methods = methods_for(incumbent, settings, seed, counting)
    if counting:
        from veridic_solver.optimise.enumeration import find_all

        for method in methods:  # a count never comes back to the root
            if -2.0 <= method.spent <= -1.0 and incumbent.search.solve(vec[i64](), 0) != REFUTED:
                method.run()
        find_all(incumbent)
    else:
        schedule(incumbent, methods)
        while incumbent.next_level():
            schedule(incumbent, methods_for(incumbent, settings, seed))
    incumbent.report_progress()
