"""The default order: strategies take turns between restarts, and share what they learn."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS
from veridic_solver.parameters import (
    ANNOTATION_PATIENCE,
    HIGH_LBD,
    LNS_DECAY,
    LNS_LEAST_SHARE,
    LNS_REVIVED_SHARE,
    LNS_REWARDED_SHARE,
    LOW_LBD_FACTOR,
    REPHASE_CONFLICTS,
    SECOND_ORDER_SHARE,
)
from veridic_solver.search.branching.base import Brancher, ValueOrder


@final
class Strategy:
    def __init__(self, brancher: Brancher, share: float) -> None:
        self.brancher: Final = brancher
        self.share = share
        self.spent = 0.0  # its work, divided by its share at the time
        self.lbd = HIGH_LBD  # of its recent nogoods


@final
class Alternation(Brancher):
    """`main` starts, and decides whatever the others leave. `local` needs a solution."""

    def __init__(
        self,
        values: ValueOrder,
        main: Brancher,
        rival: Callable[[], Brancher],
        local: Brancher | None,
    ) -> None:
        self._e: Final = values.e
        self._values: Final = values
        self._main: Final = Strategy(main, 1.0)
        self._rival: Strategy | None = None  # made at the first restart, which many runs never see
        self._make_rival: Final = rival
        self._local: Final = None if local is None else Strategy(local, 0.0)
        self._turn = self._waiting = self._main
        self._since: i64 = 0
        self._loyal = False
        self._hosting = False
        self._conflicts: i64 = 0
        self._fruitless: i64 = -1  # conflicts since the last solution

    def follow_rival(self) -> None:
        """Leave all turns to `rival` until it has found a solution and then stalled."""
        self._turn = self._rival = Strategy(self._make_rival(), SECOND_ORDER_SHARE)
        self._loyal = True

    def decide(self) -> i64:
        lit = self._turn.brancher.decide()
        return self._main.brancher.decide() if lit == ALWAYS else lit

    def on_conflict(self, analysis: Analysis) -> None:
        self._fruitless += i64(self._fruitless >= 0)
        self._conflicts += 1
        if self._conflicts & 7 == 0 and not self._hosting:
            lbd = float(analysis.lbd(analysis.nogood, 0, analysis.size))
            self._turn.lbd += (lbd - self._turn.lbd) / 64.0
        self._main.brancher.on_conflict(analysis)
        if self._turn is not self._main:
            self._turn.brancher.on_conflict(analysis)

    def on_solution(self) -> None:
        self._fruitless, local = 0, self._local
        if local is not None:
            local.brancher.on_solution()
            if local.share == 0.0:
                local.spent = self._main.spent
            local.share = max(
                local.share, LNS_REWARDED_SHARE if self._turn is local else LNS_REVIVED_SHARE
            )

    def is_spent(self) -> bool:
        return self._turn.brancher.is_spent()

    def takes_guests(self) -> bool:
        return not self._loyal

    def remoteness(self) -> float:
        """A nogood over k levels rules out about 2^-k of the search, so a low LBD bodes well."""
        lbd = min(self._main.lbd, (self._rival or self._main).lbd)
        return min(max((lbd / HIGH_LBD) ** 3, LOW_LBD_FACTOR), 1.0)

    def on_guest(self, present: bool) -> None:
        """`main` serves the guest, and no strategy pays for that time."""
        self._since, self._hosting = self._e.work - self._since, present
        if present:
            self._waiting, self._turn = self._turn, self._main
        else:
            self._turn = self._waiting

    def on_restart(self) -> None:
        work, self._since = self._e.work - self._since + 1, self._e.work
        self._loyal = self._loyal and self._fruitless < ANNOTATION_PATIENCE
        if self._loyal:
            return
        if self._rival is None:
            self._rival = Strategy(self._make_rival(), SECOND_ORDER_SHARE)
        turn, local = self._turn, self._local
        turn.spent += float(work) / (turn.share * (self.remoteness() if turn is local else 1.0))
        if turn is local:
            turn.share = max(turn.share * LNS_DECAY, LNS_LEAST_SHARE)
        turn = self._rival if self._rival.spent < self._main.spent else self._main
        if local is not None and local.share > 0.0 and local.spent < turn.spent:
            turn = local
        self._turn = turn
        self._values.stray(
            turn is not local
            and self._fruitless // REPHASE_CONFLICTS % 2 == 1
            and self._fruitless > 0
        )
        turn.brancher.on_restart()
