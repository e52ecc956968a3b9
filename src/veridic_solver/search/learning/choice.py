"""The learning scheme that an option names."""

from typing import assert_never

from veridic_solver.options import Learning
from veridic_solver.search.learning.automaton import Compiling
from veridic_solver.search.learning.backjumping import Backjumping
from veridic_solver.search.learning.chronological import Chronological
from veridic_solver.search.learning.dynamic import DynamicBacktracking
from veridic_solver.search.learning.increasing import IncreasingNogoods
from veridic_solver.search.learning.nld import NogoodsFromRestarts
from veridic_solver.search.learning.uip import Learner
from veridic_solver.search.nogoods.database import Database


def make_learner(name: Learning, database: Database) -> Learner:
    if name == "cbj" or name == "cbj-i":
        return Backjumping(database, name == "cbj")
    if name == "dbt":
        return DynamicBacktracking(database)
    if name == "nld":
        return NogoodsFromRestarts(database)
    if name == "increasing":
        return IncreasingNogoods(database)
    if name == "automaton":
        return Compiling(database)
    if name == "none":
        return Chronological(database)
    if name == "uip":
        return Learner(database)
    assert_never(name)
