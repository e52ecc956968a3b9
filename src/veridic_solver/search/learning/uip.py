"""The interface of a learning scheme, and the usual one: a nogood at the first UIP."""

from typing import Final

from mypy_extensions import i64

from veridic_solver.core.analysis import TO_UIP
from veridic_solver.core.literals import ALWAYS
from veridic_solver.search.nogoods.database import Database


class Learner:
    def __init__(self, database: Database) -> None:
        self.database: Final = database
        self.analysis: Final = database.analysis
        self.e: Final = database.e
        self.goal: i64 = TO_UIP  # how far conflicts are analysed

    def propagate(self) -> bool:
        return self.e.propagate()

    def resume(self) -> i64:
        """Given a nogood that is not empty, go back and refute something. Returns an LBD."""
        return self.database.learn(False)

    def next_decision(self) -> i64:
        """A decision to take before the brancher is asked, or ALWAYS."""
        return ALWAYS

    def restart(self) -> None:
        self.e.backtrack(0)
