"""Branch and bound, with one method for each of the brancher's strategies."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.literals import ALWAYS
from veridic_solver.optimise.cubes import Conquering
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import Method
from veridic_solver.optimise.trials import TrialBounds
from veridic_solver.search.branching.alternation import LNS, MAIN, SECOND
from veridic_solver.search.search import SOLVED


@final
class BranchAndBound(Method):
    """Asks for ever better solutions. Its `peers` divide the share `whole` by their weights."""

    def __init__(
        self, incumbent: Incumbent, trials: TrialBounds, peers: "list[BranchAndBound]", whole: float
    ) -> None:
        super().__init__(incumbent, whole, 0.0)
        self._trials: Final = trials
        self._peers: Final = peers
        self._whole: Final = whole
        self._strategy: Final = len(peers)
        self._weight = (1.0, parameters.SECOND_ORDER_SHARE, 0.0)[self._strategy]
        self._solutions = 0
        self._deferred = False
        self.conquering: Conquering | None = None
        if self._strategy == SECOND and not incumbent.model.phases:  # each decision scores them all
            delay = parameters.SECOND_ORDER_DELAY * float(len(self.search.variables.sources)) ** 2
            self.spent = min(delay, parameters.LEAD_MOST_DELAY)

    def _worth(self) -> float:
        alternation = self.search.alternation
        if alternation is None or alternation.loyal:
            return 1.0 if self._strategy == (MAIN if alternation is None else SECOND) else 0.0
        if self._strategy != LNS:
            return self._weight
        return self._weight * alternation.remoteness() if alternation.has_solution() else 0.0

    def is_ready(self) -> bool:
        return self._worth() > 0.0

    def at_root(self) -> None:
        if self.incumbent.is_led and not self._deferred:  # one descent can take long
            size = float(len(self.e.bounds) >> 1)
            self._deferred = True
            self.spent += min(parameters.LEAD_DELAY * size * size, parameters.LEAD_MOST_DELAY)
        if self._strategy == LNS and self._solutions < self.incumbent.solutions:
            self._solutions = self.incumbent.solutions
            self._weight = max(self._weight, parameters.LNS_REVIVED_SHARE)

    def run(self) -> None:
        database, alternation, worth = self.search.database, self.search.alternation, self._worth()
        self.share = self._whole * worth / sum([peer._worth() for peer in self._peers])
        wanted, trial = self.incumbent.worthwhile(), self._trials.assumption(database.conflicts)
        if trial != ALWAYS and (len(wanted) == 0 or trial > wanted[0]):
            wanted = vec[i64]([trial])
        if alternation is not None:
            alternation.choose(self._strategy)
        before = self.e.work
        if self.conquering is not None and self.conquering.is_active() and self._strategy != LNS:
            solved = self.conquering.conquer(None) == SOLVED
        else:
            solved = self.descend(wanted, None) == SOLVED
        due = self.spent + float(self.e.work - before) / self._whole
        for peer in self._peers:  # or else all would take their turns before any other method
            peer.spent = peer.spent if peer is self else max(peer.spent, due)
        if solved:
            self._trials.on_solution(database.conflicts)
        if self._strategy == LNS:
            self._weight = parameters.LNS_REWARDED_SHARE if solved else self._weight
            self._weight = max(self._weight * parameters.LNS_DECAY, parameters.LNS_LEAST_SHARE)


def branch_and_bound(
    incumbent: Incumbent, trials: TrialBounds, share: float, conquering: Conquering | None
) -> list[Method]:
    alternation, peers = incumbent.search.alternation, list[BranchAndBound]()
    for _ in range(1 if alternation is None else 3 if alternation.has_lns else 2):
        peers.append(BranchAndBound(incumbent, trials, peers, share))
        peers[-1].conquering = conquering
    return list(peers)
