"""Audits a claim in doubles: within a tolerance, and against the exact optimum."""

from fractions import Fraction
from pathlib import Path
from typing import Any

from veridic.audit.groups import references
from veridic.audit.questions import Answer, answer, fixed
from veridic.audit.violations import Violations
from veridic.dialects.answers import Assignment, Said, Stated
from veridic_model.source.intervals import Rational, magnitude
from veridic_model.source.model import Model, as_amount
from veridic_model.source.numerals import numeral

_Finding = tuple[str, str]  # a verdict, and its reason


def audit_numerically(
    model: Model, said: Said, tolerance: Fraction, time_limit: float | None, bundle: Path | None
) -> dict[str, Any]:
    """One false part refutes the claim. Of several solutions, the fields describe the last."""
    case = _Case(model, said, tolerance, time_limit)
    findings = [one for given in said.solutions for one in case.solution(given)]
    exact = answer(model, None, time_limit, bundle, start=case.start)
    findings += case.against(exact)
    if said.unread:
        findings.append(("undecided", f"line {said.unread} of the output was not understood"))
    if said.exhaustive or (said.count is not None and model.objective is None):
        findings.append(("undecided", "solutions in doubles cannot be counted"))
    order = ("refuted", "undecided", "confirmed")
    findings = [*[x for x in findings if x[0] != "confirmed"], *findings[-1:]]
    verdict, reason = min(findings, key=lambda finding: order.index(finding[0]))
    optimum = case.in_scale(exact.objective) if exact.verdict.status == "OPTIMUM" else None
    fields = {"verdict": verdict, "claim": said.status, "reason": reason} | case.fields
    fields["status"] = exact.verdict.status
    fields["optimum"] = None if optimum is None else as_amount(optimum)
    fields["exact"] = None if optimum is None else {"optimum": numeral(optimum)}
    fields["solution"] = exact.verdict.solution if verdict == "refuted" else None
    if bundle is not None:
        fields["bundle"] = str(bundle) if exact.verdict.verified else None
    return fields


class _Case:
    """Its values of the objective are in the file's scale."""

    def __init__(self, model: Model, said: Said, tolerance: Fraction, limit: float | None) -> None:
        self.model, self.said, self.tolerance, self.time_limit = model, said, tolerance, limit
        self.sign = -1 if model.maximise else 1
        self.start: list[int] | None = None
        self.claimed = said.values[-1] if said.values and model.objective is not None else None
        self.fields: dict[str, Any] = dict.fromkeys(("violation", "completes", "completion"))
        self.fields |= {"violated": [], "objective": self.claimed and as_amount(self.claimed.value)}

    def in_scale(self, cost: Rational | None) -> Fraction | None:
        return None if cost is None else Fraction(cost, self.model.objective_scale)

    def _exceeds(self, value: Rational, stated: Stated, sign: int) -> bool:
        slack = stated.rounding + self.tolerance * max(magnitude(stated.value), 1)
        return sign * (value - stated.value) > slack

    def solution(self, given: Assignment) -> list[_Finding]:
        model, numbers = self.model, given.values | given.numbers
        found = answer(model, lambda m: fixed(m, given.values), self.time_limit)
        self.start, refuted = found.values or self.start, found.verdict.status == "UNSAT"
        self.fields["completes"] = True if found.values else False if refuted else None
        self.fields["completion"] = found.verdict.objective
        if given.faults:
            return [("refuted", given.faults[0])]
        if len(numbers) < len(model.names):
            return self._partial(given)
        return self._measured(numbers) + self._objective(given, numbers)

    def _partial(self, given: Assignment) -> list[_Finding]:
        """The values that are left out are found exactly, with the reals within the tolerance."""
        spread = {
            x: self.tolerance + self.said.precision * magnitude(n) for x, n in given.numbers.items()
        }
        near = {
            x: (n - spread[x], n + spread[x])
            for x, n in given.numbers.items()
            if x in self.model.reals
        }
        found = answer(self.model, lambda m: fixed(m, given.values, near), self.time_limit)
        if found.values is None:
            return [("undecided", "the values that are not given could not be settled")]
        reached, stated = self.in_scale(found.objective), given.objective or self.claimed
        if (
            reached is not None
            and stated
            and any(self._exceeds(reached, stated, k) for k in (1, -1))
        ):
            return [("undecided", f"the objective {stated} could not be settled")]
        self.claimed = stated or (None if reached is None else Stated(reached))
        return [("confirmed", "the values are those of a solution, within the tolerance")]

    def _measured(self, numbers: dict[int, Rational]) -> list[_Finding]:
        model, tolerance = self.model, self.tolerance
        raw, fair = [Violations(model, numbers, tolerance, x) for x in (0, self.said.precision)]
        rows = [raw.of_constraint(i) for i in range(len(model.constraints))]
        columns = [raw.of_variable(x) for x in range(len(model.names))]
        self.fields["violation"] = as_amount(max([0, *rows, *columns]))
        violated = [
            i for i, x in enumerate(rows) if x > tolerance and fair.of_constraint(i) > tolerance
        ]
        outside = [
            x for x, n in enumerate(columns) if n > tolerance and fair.of_variable(x) > tolerance
        ]
        self.fields["violated"] = references(model, violated)
        if violated:
            worst = as_amount(max(rows[i] for i in violated))
            return [("refuted", f"the solution violates the model by {worst}")]
        if outside:
            x = max(outside, key=columns.__getitem__)
            return [("refuted", f"{model.name(x)} = {as_amount(numbers[x])} is outside its domain")]
        return [("confirmed", "the solution satisfies every constraint, within the tolerance")]

    def _objective(self, given: Assignment, numbers: dict[int, Rational]) -> list[_Finding]:
        if self.model.objective is None or self.fields["violated"]:
            return []
        value, size = Violations(self.model, numbers, self.tolerance, 0).objective()
        stated = given.objective or (self.claimed if given is self.said.solutions[-1] else None)
        if stated is not None and self.said.unsigned and stated.value * value < 0:
            stated = stated._replace(value=-stated.value)
        stated = stated or Stated(Fraction(value))
        self.claimed = stated._replace(rounding=stated.rounding + self.said.precision * size)
        self.fields["objective"] = as_amount(stated.value)
        if any(self._exceeds(value, self.claimed, sign) for sign in (1, -1)):
            return [("refuted", f"the solution's objective is {as_amount(value)}, not {stated}")]
        return []

    def against(self, exact: Answer) -> list[_Finding]:
        """The status and the bound, against what is certified of the model."""
        claim, status, said = self.said.status, exact.verdict.status, self.said
        cost, bound = self.in_scale(exact.objective), self.in_scale(exact.bound)
        if said.bound and cost is not None and self._exceeds(cost, said.bound, -self.sign):
            return [("refuted", f"a solution beats the bound {said.bound}")]
        if claim == "UNKNOWN":
            return [("undecided", "the output claims nothing")]
        if said.solutions and (claim == "SAT" or (claim == "OPTIMUM" and not self.model.objective)):
            settled = (
                bound is not None
                and said.bound
                and not self._exceeds(bound, said.bound, -self.sign)
            )
            return (
                [("undecided", "the bound is not settled")]
                if said.bound and self.model.objective and not settled
                else []
            )
        if status == "UNSAT":
            verdict = "confirmed" if claim == "UNSAT" else "refuted"
            return [(verdict, "a checked proof shows that there is no exact solution")]
        if exact.values is not None and (claim == "UNSAT" or self.model.objective is None):
            return [
                (
                    "confirmed" if claim in ("SAT", "OPTIMUM") else "refuted",
                    "the model has a solution",
                )
            ]
        if status == "UNBOUNDED" and not (claim == "SAT" and self.claimed):
            verdict = "refuted" if claim == "OPTIMUM" else "confirmed"
            return [(verdict, "a checked ray shows that the model is unbounded")]
        return [self._by_value(cost, bound)]

    def _by_value(self, cost: Fraction | None, bound: Fraction | None) -> _Finding:
        claim, stated, sign = self.said.status, self.claimed, self.sign
        if bound is not None and (
            claim == "UNBOUNDED" or (stated and self._exceeds(bound, stated, sign))
        ):
            return "refuted", f"a checked proof shows that nothing beats {as_amount(bound)}"
        if (
            cost is not None
            and claim == "SAT"
            and not (stated and self._exceeds(cost, stated, sign))
        ):
            return "confirmed", "the model has such a solution"
        if cost is not None and claim == "OPTIMUM":
            if stated is None:
                return "undecided", "the output gives no value for its optimum"
            if self._exceeds(cost, stated, -sign):
                return "refuted", f"{as_amount(cost)} is better than {stated}"
            reached = self.said.solutions or not self._exceeds(cost, stated, sign)
            if reached and bound is not None and not self._exceeds(bound, stated, -sign):
                return "confirmed", f"a checked proof shows that nothing beats {as_amount(bound)}"
        return "undecided", "the search ended before the claim was settled"
