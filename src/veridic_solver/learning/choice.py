"""The learning scheme that an option names."""

from veridic_solver.learning.backjumping import Backjumping
from veridic_solver.learning.chronological import Chronological
from veridic_solver.learning.dynamic import DynamicBacktracking
from veridic_solver.learning.increasing import IncreasingNogoods
from veridic_solver.learning.nld import NogoodsFromRestarts
from veridic_solver.learning.uip import Learner
from veridic_solver.nogoods.database import Database


def make_learner(name: str, database: Database) -> Learner:
    if name in ("cbj", "cbj-i"):
        return Backjumping(database, name == "cbj")
    if name == "dbt":
        return DynamicBacktracking(database)
    if name == "nld":
        return NogoodsFromRestarts(database)
    if name == "increasing":
        return IncreasingNogoods(database)
    return Chronological(database) if name == "none" else Learner(database)
