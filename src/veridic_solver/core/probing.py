"""Tries one literal at the root, and logs what follows from it."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.analysis import TO_DECISIONS, TO_UIP, Analysis
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, negation
from veridic_solver.core.logger import Logger
from veridic_solver.core.reasons import DECISION, by_fact


@final
class Prober:
    def __init__(self, e: Engine, logger: Logger | None) -> None:
        self.e: Final = e
        self._logger: Final = logger
        self._analysis: Final = Analysis(e, logger)
        self._phases = vec[i64]()
        self._fact: i64 = ALWAYS
        self._step: i64 = 0

    def begin(self) -> None:
        self._phases = self.e.saved[:]

    def end(self) -> None:
        """Gives back the phases that the probes since `begin` have disturbed."""
        for s in range(len(self._phases)):
            self.e.saved[s] = self._phases[s]

    def assume(self, lit: i64) -> bool:
        """At the root's fixpoint, with `lit` open. If true, the caller goes back to the root.

        If false, it is there already, and must call `learn`.
        """
        e, analysis = self.e, self._analysis
        e.decide(lit)
        if e.propagate():
            return True
        analysis.run(TO_UIP)
        self._step = analysis.log()
        self._fact = negation(analysis.nogood[0]) if analysis.size else i64(NEVER)
        e.backtrack(0)
        return False

    def learn(self) -> bool:
        """Propagates what the failed probe showed. False leaves the engine with a conflict."""
        return self.e.assign(self._fact, by_fact(self._step)) and self.e.propagate()

    def implication(self, consequence: i64) -> i64:
        """The step by which the assumed literal implies one that it has made true."""
        e, logger = self.e, self._logger
        if logger is None:
            return 0
        e.assign(negation(consequence), DECISION)
        work = e.work
        self._analysis.run(TO_DECISIONS)
        e.work = work  # logging never changes the search
        return logger.nogood(vec[i64]([e.decision(1), negation(consequence)]), 2)
