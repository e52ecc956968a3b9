"""Logs the steps that are made outside conflict analysis: those of presolve, cuts and cores."""

from typing import Final, final

from veridic_model.kernel.constraints import Kernel
from veridic_prooflog.derivations import Definition, Derivation, atoms_text, numbers_text
from veridic_prooflog.scanner import INFERENCE, NOGOOD
from veridic_prooflog.writer import Scaffold


@final
class Journal:
    """Each method returns the step's id. With no scaffold, ids are merely beyond the kernel's."""

    def __init__(self, kernel: Kernel, scaffold: Scaffold | None) -> None:
        self._scaffold: Final = scaffold
        self._unlogged: Final = len(kernel.constraints) + 1

    def derive(self, step: Derivation) -> int:
        if self._scaffold is None:
            return self._unlogged
        return self._scaffold.step(step.kind, step.text())

    def define(self, step: Definition) -> int:
        if self._scaffold is None:
            return self._unlogged
        return self._scaffold.step(step.kind(), step.text())

    def infer(self, constraint: int, atoms: list[int], rule: str, witness: list[int]) -> int:
        if self._scaffold is None:
            return self._unlogged
        text = f" {constraint}{atoms_text(atoms)} : {rule}{numbers_text(witness)}"
        return self._scaffold.step(INFERENCE, text)

    def nogood(self, atoms: list[int], antecedents: list[int]) -> int:
        if self._scaffold is None:
            return self._unlogged
        return self._scaffold.step(NOGOOD, f"{atoms_text(atoms)} :{numbers_text(antecedents)}")
