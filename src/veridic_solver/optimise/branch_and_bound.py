"""The driver that asks for ever better solutions."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.trials import TrialBounds
from veridic_solver.options import Optimisation
from veridic_solver.search.search import REFUTED, SOLVED


def branch_and_bound(incumbent: Incumbent, strategy: Optimisation) -> None:
    """Returns once no better solution is left. Each visit to the root picks a new trial bound."""
    search = incumbent.search
    trials = TrialBounds(search.e, incumbent.cost, strategy)
    while search.solve(vec[i64](), 0) != REFUTED:
        incumbent.note_progress()
        offer = incumbent.listener.offered()
        if offer is not None and incumbent.is_better(offer):
            incumbent.improve(offer)
        elif search.solve(vec[i64]([trials.assumption(search.database.conflicts)]), 1) == SOLVED:
            values = search.solution()
            trials.on_solution(search.database.conflicts)
            search.stay_near_solution()
            incumbent.improve(values)
