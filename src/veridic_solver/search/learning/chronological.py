"""Plain MAC: refute the last decision, for the reason of all the decisions before it."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.search.learning.backjumping import Backjumping
from veridic_solver.search.nogoods.database import Database
from veridic_solver.search.nogoods.metrics import Measures


class Refuted:
    def __init__(self, level: i64, nogood: vec[i64], step: i64, measures: Measures | None) -> None:
        self.level = level
        self.nogood = nogood
        self.step = step
        self.measures = measures


class Chronological(Backjumping):
    def __init__(self, database: Database) -> None:
        super().__init__(database, True)
        self.branch: list[Refuted] = []

    def resume(self) -> i64:
        e, analysis = self.e, self.analysis
        if len(analysis.nogood) < e.level:
            analysis.nogood = vec[i64]([0] * e.level)
        analysis.size, analysis.level = 0, e.level
        seen: set[int] = set()
        for level in range(e.level, 0, -1):
            lit = e.decision(level)
            if int(signed_of(lit)) not in seen:
                seen.add(signed_of(lit))
                analysis.nogood[analysis.size] = lit
                analysis.size += 1
        step, nogood = analysis.log(), analysis.nogood[: analysis.size]
        refuted = Refuted(e.level - 1, nogood, step, self.database.measure(step, len(nogood)))
        e.backtrack(e.level - 1)
        self.trim_branch()
        self.branch.append(refuted)
        self.refutations.refute(e, nogood, step)
        return len(nogood)

    def next_decision(self) -> i64:
        self.trim_branch()  # a solution may have sent the search further back
        return ALWAYS

    def trim_branch(self) -> None:
        while self.branch and self.branch[-1].level > self.e.level:
            self.branch.pop()

    def restart(self) -> None:
        super().restart()
        self.keep([refuted for refuted in self.branch if refuted.level > 0])
        self.branch = []

    def keep(self, refutations: list[Refuted]) -> None:
        """Back at the root, with the refutations of the branch that was left."""
