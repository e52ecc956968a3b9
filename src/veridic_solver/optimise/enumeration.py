"""The drivers for a model with no objective."""

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_prooflog.scanner import EXCLUSION
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.search.search import SOLVED, UNLIMITED


def find_one(incumbent: Incumbent) -> None:
    if incumbent.search.solve(vec[i64](), UNLIMITED) == SOLVED:
        incumbent.improve(incumbent.search.solution())


def find_all(incumbent: Incumbent) -> None:
    search = incumbent.search
    while search.solve(vec[i64](), UNLIMITED) == SOLVED:
        values, nogood = search.solution(), vec[i64]()
        step = incumbent.log(EXCLUSION, values)
        incumbent.announce(values)
        for x in range(1, len(values)):
            nogood = append(append(nogood, search.e.bounds[2 * x]), search.e.bounds[2 * x + 1])
        search.exclude(nogood, step)
