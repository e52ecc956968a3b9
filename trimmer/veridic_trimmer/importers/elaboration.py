"""Elaborates a nogood: the solver's engine proves it, and logs the inferences."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.source.model import Model
from veridic_solver.core.analysis import TO_DECISIONS
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.problem import Problem
from veridic_solver.core.reasons import DECISION
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.options import settings_of
from veridic_solver.presolve.tables import decompose_tables
from veridic_solver.search.search import REFUTED, Search

_SETTINGS: Final = {"var-order": "activity", "restart-base": 10, "restart-growth": 1}


@final
class Elaborator:
    """Knows the problem's constraints, and each nogood that it has derived or been told."""

    def __init__(
        self, model: Model, problem: Problem, scaffold: Scaffold, atoms: list[int]
    ) -> None:
        """No nogood may have an atom `x = v` or `x != v` that is not among `atoms`."""
        decompose_tables(problem)
        e = Engine(Layout(problem, False, atoms))
        logger = Logger(e, scaffold, None)
        self._e: Final = e
        self._search: Final = Search(e, logger, model, settings_of(_SETTINGS), 0, False)
        self._search.load()

    def _literals(self, atoms: list[int]) -> vec[i64]:
        strongest: dict[int, int] = {}
        for packed in atoms:
            lit = self._e.layout.literal(packed)
            strongest[signed_of(lit)] = max(lit, strongest.get(signed_of(lit), lit))
        return vec[i64]([lit for lit in strongest.values() if lit != ALWAYS])

    def _settle(self) -> bool:
        return self._search.solve(vec[i64](), 0) != REFUTED

    def tell(self, atoms: list[int], step: i64) -> None:
        if self._settle():
            lits = self._literals(atoms)
            self._search.forbid(lits if len(lits) else vec[i64]([ALWAYS]), step)

    def derive(self, atoms: list[int], conflicts: i64) -> i64:
        """The step of this nogood or a stronger one; 0 if that many conflicts do not show it."""
        e, search, lits = self._e, self._search, self._literals(atoms)
        if not self._settle():
            return search.last_step
        if self._conflicts(lits):
            analysis = search.database.analysis
            analysis.run(TO_DECISIONS)
            step, nogood = analysis.log(), analysis.nogood[: analysis.size]
        else:
            e.backtrack(0)
            if search.solve(lits, conflicts) != REFUTED:
                e.backtrack(0)
                return 0
            step, nogood = search.last_step, search.core
        e.backtrack(0)
        self.tell([e.layout.atom_of(lit) for lit in nogood], step)
        return step

    def _conflicts(self, lits: vec[i64]) -> bool:
        """Assumes them on one level. False if that leaves it to the search."""
        e = self._e
        for lit in lits:
            if e.is_false(lit):
                return False
            if e.level == 0 and not e.is_true(lit):
                e.decide(lit)
            e.assign(lit, DECISION)
        return not e.propagate()
