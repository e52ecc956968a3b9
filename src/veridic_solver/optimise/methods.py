"""The methods that the scheduler runs for a model of bounded integers."""

from veridic_solver.core.random import Random
from veridic_solver.optimise.annealing import Annealing
from veridic_solver.optimise.branch_and_bound import branch_and_bound
from veridic_solver.optimise.column_generation import ColumnGeneration
from veridic_solver.optimise.cores import Cores
from veridic_solver.optimise.cubes import Conquering
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.lower_bounding import LowerBounding
from veridic_solver.optimise.lp_schedule import BranchAndCut, PrimalHeuristics
from veridic_solver.optimise.packing import OverloadChecking, PackingSearch
from veridic_solver.optimise.rectangles import RectangleSearch
from veridic_solver.optimise.routing import RouteSearch
from veridic_solver.optimise.scheduler import Inprocessing, Method, WarmStart
from veridic_solver.optimise.scheduling import ResourceLoads, ScheduleSearch
from veridic_solver.optimise.sharing import Sharing
from veridic_solver.optimise.symmetry_breaking import SymmetryBreaking
from veridic_solver.optimise.trials import TrialBounds
from veridic_solver.optimise.vivification import Vivification
from veridic_solver.options import Settings
from veridic_solver.parameters import FIRST_WORKER_SHARE


def methods_for(
    incumbent: Incumbent, settings: Settings, seed: int, counting: bool = False
) -> list[Method]:
    listener, conquering = incumbent.listener, None
    bounds = listener.has_helpers() and listener.is_first()  # and leaves local search to them
    cubes = None if incumbent.kernel.levels else listener.cubes()
    if cubes is not None and settings.learning == "uip" and settings.restarts != "none":
        conquering = Conquering(incumbent, cubes)
    trials = TrialBounds(incumbent.search.e, incumbent.cost, settings.optimise)
    methods = branch_and_bound(incumbent, trials, FIRST_WORKER_SHARE if bounds else 1.0, conquering)
    if listener.is_sharing():
        methods.append(Sharing(incumbent, settings.learning == "uip"))
    if conquering is not None:
        methods.append(conquering)
    if settings.learning == "uip" and settings.presolve != "off":
        methods.append(Vivification(incumbent, settings.presolve == "on"))
    if incumbent.model.hints and incumbent.level == 0:
        methods.append(WarmStart(incumbent))
    if settings.presolve != "off":
        forced = settings.presolve == "on"
        checking = OverloadChecking(incumbent, forced)
        methods += [Inprocessing(incumbent, forced), checking]
        if settings.optimise == "auto" and not incumbent.kernel.levels and not counting:
            methods.append(PackingSearch(checking, seed + 5))
    breaks = incumbent.level == 0 and incumbent.listener.is_first() and not counting
    if settings.symmetry != "off" and breaks:
        methods.append(SymmetryBreaking(incumbent, settings.symmetry == "on"))
    tree = None
    if settings.relaxation != "off":
        tree = BranchAndCut(incumbent, Random(seed + 1), settings.relaxation == "on")
        methods += [PrimalHeuristics(tree), tree]
    if not bounds and not incumbent.kernel.levels and settings.optimise == "auto":
        methods.append(Annealing(incumbent, seed + 3, listener.has_helpers()))
    if not incumbent.kernel.levels and settings.optimise == "auto":
        methods += [ScheduleSearch(incumbent, seed + 2), RouteSearch(incumbent, tree, seed + 4)]
        if not counting:
            methods.append(RectangleSearch(incumbent, seed + 7))
        if incumbent.cost > 1 and incumbent.listener.is_first():
            methods += [ResourceLoads(incumbent, tree), LowerBounding(incumbent)]
        if incumbent.cost > 1 and not bounds:
            methods.append(ColumnGeneration(incumbent, seed + 6))
    if incumbent.sum is not None:
        methods.append(Cores(incumbent, incumbent.sum, settings.optimise == "cores"))
    return methods
