"""Logs the steps that are made outside conflict analysis: those of presolve, cuts and cores."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_prooflog import composing
from veridic_prooflog.derivations import Definition, Derivation
from veridic_prooflog.implications import Implication
from veridic_prooflog.scanner import BREAK, IMPLICATION, INFERENCE, NOGOOD, ORDER
from veridic_prooflog.symmetries import Substitution
from veridic_solver.core.scaffold import Scaffold

DEFERRED: Final = 1 << 48  # ids from here on stand for inferences that may never be logged


@final
class Journal:
    """Each method returns the step's id. With no scaffold, ids are merely counted."""

    def __init__(self, kernel: Kernel, scaffold: Scaffold | None) -> None:
        self._scaffold: Final = scaffold
        self._unlogged = len(kernel.constraints)
        self._sources: Final[list[int]] = []  # of the deferred inferences
        self._nogoods: Final[list[list[int]]] = []
        self._logged: Final[dict[int, int]] = {}
        # By id: a table's inferences are logged as nogoods, which follow by cases from these.
        self.cases: Final[dict[int, list[int]]] = {}
        self.witnesses: Final[dict[int, vec[i64]]] = {}  # by id, for that constraint's clauses

    def skip(self) -> int:
        """An id for a step that is not logged."""
        self._unlogged += 1
        return self._unlogged

    def defer(self, constraint: int, atoms: list[int]) -> int:
        """An inference by the constraint's first rule. It is logged if a step here cites it."""
        self._sources.append(constraint)
        self._nogoods.append(atoms)
        return DEFERRED + len(self._sources) - 1

    def source_of(self, deferred: i64) -> i64:
        return self._sources[deferred - DEFERRED]

    def _cited(self, step: int) -> int:
        if step >= DEFERRED and step not in self._logged:
            self._logged[step] = self.infer(self.source_of(step), self._nogoods[step - DEFERRED])
        return self._logged.get(step, step)

    def derive(self, step: Derivation) -> int:
        if self._scaffold is None:
            return self.skip()
        if self._sources:
            step.antecedents = [self._cited(used) for used in step.antecedents]
            for c in step.combinations:
                c.facts[:] = [(factor, self._cited(used), part) for factor, used, part in c.facts]
        return self._scaffold.step(step.kind, composing.derivation_text(step))

    def define(self, step: Definition) -> int:
        if self._scaffold is None:
            return self.skip()
        kind, text = composing.definition_text(step)
        return self._scaffold.step(kind, text)

    def imply(self, step: Implication) -> int:
        if self._scaffold is None:
            return self.skip()
        return self._scaffold.step(IMPLICATION, composing.implication_text(step))

    def order(self, terms: list[tuple[int, int]]) -> int:
        if self._scaffold is None:
            return self.skip()
        return self._scaffold.step(ORDER, composing.order_text(terms))

    def break_symmetry(self, s: Substitution, order: int) -> int:
        if self._scaffold is None:
            return self.skip()
        return self._scaffold.step(BREAK, composing.break_text(s, order))

    def infer(
        self, constraint: int, atoms: list[int], rule: str = "", witness: list[int] | None = None
    ) -> int:
        if self._scaffold is None:
            return self.skip()
        if constraint in self.cases:
            return self.nogood(atoms, self.cases[constraint])
        text = f" {self._cited(constraint)}{composing.atoms_text(atoms)} : {rule}"
        return self._scaffold.step(INFERENCE, text + composing.numbers_text(witness or []))

    def nogood(self, atoms: list[int], antecedents: list[int]) -> int:
        if self._scaffold is None:
            return self.skip()
        cited = [self._cited(used) for used in antecedents]
        return self._scaffold.step(
            NOGOOD, f"{composing.atoms_text(atoms)} :{composing.numbers_text(cited)}"
        )
