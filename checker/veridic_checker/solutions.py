"""Solution checking, against the source constraints."""

from typing import Final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.inequalities import Inequality, cheaper_than
from veridic_model.runtime.errors import ProofError
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_prooflog.scanner import EXCLUSION, SOLUTION
from veridic_prooflog.solutions import nogood_of


class Solutions:
    def __init__(self, model: Model, kernel: Kernel) -> None:
        self.best: list[int] | None = None  # its source values
        self.cost: Rational | None = None
        self._model: Final = model
        self._kernel: Final = kernel
        self._shown: Final = model.shown()
        self._excluded: Final[set[tuple[int, ...]]] = set()
        self._projections: Final[set[tuple[int, ...]]] = set()
        self._whole = True  # no step has excluded more than its own solution

    def as_cost(self, objective: Rational | None) -> Rational | None:
        return -objective if objective is not None and self._model.maximise else objective

    def count(self, projected: bool) -> int:
        """Of the excluded solutions; 0 if that is not known."""
        return len(self._projections) if projected else len(self._excluded) * self._whole

    def take(self, kind: i64, numbers: list[int]) -> list[int] | Inequality:
        """What the step rules out from then on: a nogood, or for a cost of levels a row."""
        model, kernel, cost = self._model, self._kernel, self._kernel.cost
        values = [0, *numbers]
        if len(values) != len(kernel.domains):
            raise ProofError(f"it has {len(values) - 1} values, not {len(kernel.domains) - 1}")
        source = kernel.project(values)
        faults = model.faults(source)
        if faults:
            raise ProofError(f"it is not a solution: {faults[0]}")
        if not all(domain.contains(values[x]) for x, domain in enumerate(kernel.domains)):
            raise ProofError("an auxiliary variable is outside its domain")
        if cost is None:
            self.best = self.best or source
            if kind != SOLUTION:
                self._excluded.add(tuple(source))
                self._projections.add(tuple([source[i] for i in self._shown]))
                self._whole = self._whole and kind == EXCLUSION
        else:
            reached = kernel.cost_of(values)
            if kind != SOLUTION or self.as_cost(model.cost(source)) != reached:
                raise ProofError("it misstates the objective, or is an `x` step of an optimisation")
            if self.cost is None or reached < self.cost:
                self.cost, self.best = reached, source
        if kernel.levels:
            return cheaper_than(kernel, values)
        return nogood_of(kind, values, kernel, self._shown)
