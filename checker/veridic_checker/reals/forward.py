"""The forward pass over a proof about an exact kernel.

An atom speaks of a variable's index, so nogoods are checked as ever. A term stands for its value.
"""

from typing import Final, final

from mypy_extensions import i64

from veridic_checker.forward import Checker
from veridic_checker.reals.rows import FunctionRule, RealRow, RealSumRule, Values
from veridic_checker.rules.base import Rule
from veridic_checker.solutions import Solutions
from veridic_model.kernel.constraints import Comparison, Function, Kernel, View
from veridic_model.kernel.functions import envelope
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import ProofError
from veridic_model.source.intervals import Rational, at
from veridic_model.source.model import Model
from veridic_prooflog.derivations import Derivation
from veridic_prooflog.scanner import DEFINE_TRUTH, SOLUTION


@final
class ExactSolutions(Solutions):
    """A step lists source values. Its row is only a token, for which `rows` has the meaning."""

    def __init__(self, model: Model, kernel: Kernel) -> None:
        super().__init__(model, kernel)
        self.rows: Final[dict[Inequality, RealRow]] = {}

    def take(self, kind: i64, numbers: list[int]) -> list[int] | Inequality:
        model, count = self._model, len(self._model.names) + (1 if self._model.reals else 0)
        if kind != SOLUTION or len(numbers) != count or (model.reals and numbers[-1] < 1):
            raise ProofError(
                f"it must be an `s` step of {count} numbers, with a positive denominator"
            )
        faults = model.faults(numbers)
        if faults:
            raise ProofError(f"it is not a solution: {faults[0]}")
        reached, token, better = self.as_cost(model.cost(numbers)), Inequality(0), Inequality(0)
        if self.best is None or (
            reached is not None and self.cost is not None and reached < self.cost
        ):
            self.best, self.cost = numbers, reached
        cost = self._kernel.cost
        if cost is not None and reached is not None:
            better.add_view(cost, 1)
            whole = self._kernel.axes[cost.variable].integral and reached.denominator == 1
            self.rows[token] = (
                RealRow(better, reached - 1) if whole else RealRow(better, reached, True)
            )
        return token


@final
class ExactChecker(Checker):
    def __init__(self, name: str, model: Model, kernel: Kernel, version: int) -> None:
        super().__init__(name, model, kernel, version)
        solutions = ExactSolutions(model, kernel)
        self.solutions = solutions
        self._better: Final = solutions.rows
        self._values: Final = Values(self._domains, kernel.axes)
        self._comparisons: Final[dict[int, RealRow]] = {}

    def _fact(self, step: int, part: int) -> RealRow:
        """It holds within the present domains."""
        c = self._constraint(step) if self._is_constraint(step) else None
        if isinstance(c, Comparison) and part == 0:
            if step not in self._comparisons:
                row = _row_of(dict(zip(c.scope, c.weights, strict=True)), 0)
                row.guards = [c.guard]
                whole = c.bound.denominator == 1
                self._comparisons[step] = RealRow(
                    row, c.bound.numerator if whole else c.bound, c.strict
                )
            return self._comparisons[step]
        if isinstance(c, Function):
            found = envelope(c, part, [self._values.of(x) for x in c.operands])
            if found is not None:
                return RealRow(_row_of(found[0], found[1]))
        row = self._row(step, part)
        if step in self._definitions and part == 1:
            denied = self._values.negation(self._row(step, 0))
            denied.row.guards = row.guards
            return denied
        return self._better.get(row) or RealRow(row)

    def _new_rules(self, step: int) -> list[Rule]:
        c = self._constraint(step) if self._is_constraint(step) else None
        if isinstance(c, Function):
            return [FunctionRule(self._values, c)]
        if c is not None and not isinstance(c, Comparison):
            return super()._new_rules(step)
        parts = (0, 1) if step in self._definitions else (0,)
        return [RealSumRule(self._values, [self._fact(step, part) for part in parts])]

    def _define(self, kind: i64) -> list[Inequality]:
        if kind != DEFINE_TRUTH:
            raise ProofError("a sum cannot be defined in an exact kernel")
        return super()._define(kind)

    def _check_derivation(self, step: Derivation) -> None:
        values = self._values
        for c in step.combinations:
            if min([c.negation, c.side, *[fact[0] for fact in c.facts]]) < 0:
                raise ProofError("a multiplier is negative")
        denied = values.negation(step.claim)
        for case in step.cases():
            if self._refutes(self.atoms(step.claim.guards + case), step.antecedents):
                continue
            totals = [] if step.combinations else [denied]
            for k, c in enumerate(step.combinations):
                total = RealRow(Inequality(0))
                total.include(denied, c.negation)
                total.include(values.negation(step.split) if k else RealRow(step.split), c.side)
                for factor, used, part in c.facts:
                    total.include(self._unguarded(self._fact(used, part)), factor)
                totals.append(total)
            if not all(values.violate(total) for total in totals):
                raise ProofError("the inequality does not follow")

    def _unguarded(self, fact: RealRow) -> RealRow:
        """No term is large enough to make a row with an axis void."""
        if not self._values.has_axis(fact.row) and not fact.extra and not fact.strict:
            return RealRow(fact.row.unguarded(self._domains.initial))
        if not self._values.are_met(fact.row.guards):
            raise ProofError("the guard of a fact does not hold")
        return fact

    def _cheaper(self, cost: View, bound: Rational) -> int:
        return cost.at_most(self._kernel.axes[cost.variable].index_at(at(bound, -1)))


def _row_of(weights: dict[int, int], bound: int) -> Inequality:
    row = Inequality(bound)
    for x, weight in weights.items():
        row.add_variable(x, weight)
    return row
