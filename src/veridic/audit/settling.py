"""Confirms or refutes what another solver said."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from veridic.audit.questions import (
    Answer,
    answer,
    better_than,
    fixing,
    objective_is,
    references,
    variation,
)
from veridic.dialects.answers import Assignment, Said
from veridic.pipeline.searching import Request
from veridic.results import CheckResult
from veridic_model.source.expressions import var
from veridic_model.source.model import Amount, Constraint, Model
from veridic_model.source.relations import Extension, Row

Fields = dict[str, Any]


def _verdict(verdict: str, reason: str, **more: Any) -> Fields:
    return {"verdict": verdict, "reason": reason, "violated": [], "solution": None, **more}


def completed(model: Model, given: Assignment, time_limit: float | None) -> list[int] | Fields:
    """A solution with these values; otherwise the verdict on them."""
    if given.faults:
        return _verdict("refuted", given.faults[0])
    for x, value in given.values.items():
        if not model.admits(x, value):
            return _verdict("refuted", f"{model.name(x)} = {value} is outside its domain")
    count = len(model.constraints)
    if len(given.values) == len(model.names):
        values = [given.values[x] for x in range(len(model.names))]
        if not model.faults(values):
            return values
        violated, reason = model.violated(values), "the solution violates the model"
    else:
        question = variation(model, range(count), [fixing(given.values)])
        question.objective, question.maximise = model.objective, model.maximise
        question.levels = model.levels
        found = answer(question, time_limit)
        if found.values is not None and (found.verdict.status == "OPTIMUM" or not model.objective):
            return found.values
        if found.verdict.status != "UNSAT":
            return _verdict("undecided", "the values that are not given could not be settled")
        violated, reason = [i for i in found.core if i < count], "no solution has these values"
    return _verdict("refuted", reason, violated=references(model, violated))


def _gain(model: Model, value: Amount, over: Amount) -> Amount:
    return value - over if model.maximise else over - value


def settle(
    model: Model, said: Said, time_limit: float | None, bundle: Path | None = None
) -> Fields:
    """Confirms only if every part of the claim was read, and holds. One false part refutes it."""
    case = _Case(model, said, time_limit, bundle)
    fields = case.verdict()
    if bundle is not None:
        fields["bundle"] = str(bundle) if case.certify() else None
    return {"verdict": fields["verdict"], "claim": said.status} | fields


class _Case:
    """Each check gives None if the output makes no claim of its kind."""

    def __init__(self, model: Model, said: Said, limit: float | None, bundle: Path | None) -> None:
        self.model, self.said, self.time_limit, self.bundle = model, said, limit, bundle
        self.best: list[int] | None = None  # of the solutions that it lists
        self.reached: set[Amount] = set()  # the objective values of those
        self.objective = said.values[-1] if said.values and model.objective is not None else None
        self.bundled = False

    def verdict(self) -> Fields:
        checks = (self._solutions, self._status, self._values, self._bound, self._count, self._read)
        found = _verdict("undecided", "the output claims nothing")
        doubt = found if self.said.status == "UNKNOWN" else None
        for check in checks:
            fields = check()
            if fields is not None and fields["verdict"] == "refuted":
                return fields
            if fields is not None and fields["verdict"] == "undecided":
                doubt = doubt or fields
            found = fields or found
        return doubt or found

    def _ask(self, *extra: Constraint) -> Answer:
        everything = range(len(self.model.constraints))
        return answer(variation(self.model, everything, extra), self.time_limit)

    def _solve(self, request: Request, time_limit: float | None) -> Answer:
        """The model itself, starting from the best solution listed."""
        model, hints = self.model, self.model.hints
        model.hints = hints if self.best is None else dict(enumerate(self.best))
        try:
            found = answer(model, time_limit, self.bundle, request._replace(free_search=True))
        finally:
            model.hints = hints
        self.bundled = found.verdict.verified and not self._is_beaten(found.verdict)
        return found

    def _is_beaten(self, verdict: CheckResult) -> bool:
        """Whether a solution listed is better than that of the verdict."""
        if self.best is None or verdict.solution is None:
            return self.best is not None
        return _gain(self.model, self.model.value(self.best) or 0, verdict.objective or 0) > 0

    def certify(self) -> bool:
        """Whether the bundle is written. If no search has made it, it holds the best solution."""
        if not self.bundled and self.best is not None:
            self._solve(Request(solution_limit=1), None)
        return self.bundled

    def _read(self) -> Fields | None:
        said, model = self.said, self.model
        wanted = model.shown() if model.format == "flatzinc" else range(len(model.names))
        whole = said.solutions and all(x in one.values for one in said.solutions for x in wanted)
        # An XCSP3 solution is one element, which says itself what it leaves out.
        whole = whole or (said.solutions and model.format == "xcsp3")
        line = said.unread or (0 if whole or said.status == "UNSAT" else said.chatter)
        return (
            _verdict("undecided", f"line {line} of the output was not understood") if line else None
        )

    def _solutions(self) -> Fields | None:
        model, said, doubt = self.model, self.said, None
        for given in said.solutions:
            values = completed(model, given, self.time_limit)
            if isinstance(values, dict):
                if values["verdict"] == "refuted":
                    return values
                doubt = values
                continue
            reached, last = model.value(values), given is said.solutions[-1]
            if self.best is None or _gain(model, reached or 0, model.value(self.best) or 0) > 0:
                self.best = values
            for stated in (given.objective, self.objective if last else None):
                if stated is not None and reached is not None and stated != reached:
                    partial = len(given.values) < len(model.names)
                    other = (
                        self._ask(fixing(given.values), objective_is(self.model, "eq", stated))
                        if partial
                        else None
                    )
                    if other is None or other.verdict.status == "UNSAT":
                        return _verdict(
                            "refuted", f"the solution's objective is {reached}, not {stated}"
                        )
                    if other.values is None:
                        doubt = _verdict(
                            "undecided", f"the objective {stated} could not be settled"
                        )
                    reached = stated
            if reached is not None:
                self.reached.add(reached)
                self.objective = reached if last else self.objective
            if said.status == "UNSAT":
                return _verdict("refuted", "its own solution is one", solution=model.named(values))
        if doubt or not said.solutions:
            return doubt
        reason = "the solution satisfies every constraint"
        return _verdict("confirmed", reason, objective=self.objective)

    def _status(self) -> Fields | None:
        status = self.said.status
        if self.said.exhaustive:
            return self._exhausted()
        if status == "UNKNOWN" or (
            self.best is not None and (status == "SAT" or self.model.objective is None)
        ):
            return None
        found = self._solve(Request(), self.time_limit).verdict
        if self.best is not None and self._is_beaten(found):
            solution, objective = self.model.named(self.best), self.model.value(self.best)
            found = replace(found, status="SAT", solution=solution, objective=objective)
        if found.objective is not None:
            self.reached.add(found.objective)
        return _compared(self.model, status, self.objective, found)

    def _exhausted(self) -> Fields:
        listed = self.said.solutions
        scope = sorted({*self.model.shown(), *(x for given in listed for x in given.values)})
        if any(len(given.values) < len(scope) for given in listed):
            return _verdict("undecided", "a solution leaves out an output variable")
        rows: list[Row] = [tuple(given.values[x] for x in scope) for given in listed]
        others = Constraint(
            "assumption", [Extension([var(x) for x in scope], rows, False)], 0, None
        )
        found = self._ask(others).verdict
        if found.status == "UNSAT":
            if self.bundle is not None:
                self._solve(Request(enumerate_all=True, projected=True), self.time_limit)
            return _verdict("confirmed", "these are all the solutions")
        if found.solution is not None:
            return _verdict("refuted", "a solution was left out", solution=found.solution)
        return _verdict("undecided", "the solutions hold, but there may be more")

    def _values(self) -> Fields | None:
        """Each `o` line says that some solution has that value. The best are tried first."""
        model, values = self.model, self.said.values
        if model.objective is None:
            return _verdict("refuted", "the model has no objective") if any(values) else None
        sign, passed_over = -1 if model.maximise else 1, 0
        began, stated = time.monotonic(), sorted(set(values) - self.reached, key=lambda v: sign * v)
        for value in stated:
            late = self.time_limit is not None and time.monotonic() - began > self.time_limit
            found = None if late else self._ask(objective_is(self.model, "eq", value))
            if found is not None and found.verdict.status == "UNSAT":
                return _verdict("refuted", f"no solution has the objective {value}")
            if found is not None and found.values is not None:
                self.reached.add(value)
            else:
                passed_over += 1
        return (
            _verdict("undecided", f"{passed_over} of the `o` lines could not be settled")
            if passed_over
            else None
        )

    def _bound(self) -> Fields | None:
        bound, said = self.said.bound, self.said
        if bound is None or self.model.objective is None or said.status == "UNSAT":
            return None
        if said.status == "OPTIMUM" and bound == self.objective:
            return None
        found = self._ask(better_than(self.model, bound)).verdict
        if found.solution is not None:
            return _verdict(
                "refuted", f"a solution beats the bound {bound}", solution=found.solution
            )
        return (
            None if found.status == "UNSAT" else _verdict("undecided", "the bound is not settled")
        )

    def _count(self) -> Fields | None:
        """With an objective, solvers count their improvements, which says nothing of the model."""
        model, said, count = self.model, self.said, self.said.count
        listed = {tuple(sorted(given.values.items())) for given in said.solutions}
        if count is None or model.objective is not None:
            return None
        if said.status == "UNSAT":
            return _verdict("refuted", f"it says UNSAT, and counts {count}") if count else None
        if (
            count == len(said.solutions)
            if said.exhaustive
            else not said.exact and count <= len(listed)
        ):
            return None
        if count == 0 and said.status == "UNKNOWN" and not said.exact:
            return None
        # A FlatZinc count may be over the outputs alone.
        for projected in (False, True)[: 1 + (model.format == "flatzinc")][::-1]:
            most = count + said.exact
            request = Request(enumerate_all=True, projected=projected, solution_limit=most)
            found = self._solve(request, self.time_limit)
            total = 0 if found.verdict.status == "UNSAT" else found.verdict.solutions
            if total == count or (not said.exact and found.found >= count):
                return _verdict(
                    "confirmed", f"there are {'' if said.exact else 'at least '}{count} solutions"
                )
            if total is None and found.found <= count:
                return _verdict("undecided", "the count could not be settled")
        if (
            any(len(given.values) < len(model.names) for given in said.solutions)
            and model.format == "xcsp3"
        ):
            return _verdict("undecided", "the count may leave out the variables that have no value")
        return _verdict(
            "refuted",
            f"there are {f'more than {count}' if total is None else total} solutions, not {count}",
        )


def _compared(model: Model, status: str, objective: Amount | None, found: CheckResult) -> Fields:
    ours = {"solution": found.solution, "objective": found.objective}
    if found.status == "UNSAT":
        verdict = "confirmed" if status == "UNSAT" else "refuted"
        return _verdict(verdict, "a checked proof shows that there is no solution")
    if found.solution is not None and status == "UNSAT":
        return _verdict("refuted", "the model has a solution", **ours)
    if found.solution is not None and objective is None:
        if status == "SAT" or model.objective is None:
            return _verdict("confirmed", "the model has a solution", **ours)
        return _verdict("undecided", "the output gives no value for its optimum", **ours)
    if objective is not None and found.objective is not None:
        gain = _gain(model, found.objective, objective)
        if gain > 0 and status == "OPTIMUM":
            return _verdict("refuted", f"{found.objective} is better than {objective}", **ours)
        if gain >= 0 and (status == "SAT" or found.status == "OPTIMUM"):
            return _verdict(
                "confirmed", f"a checked proof shows {found.status} {found.objective}", **ours
            )
    if (
        objective is not None
        and found.bound is not None
        and _gain(model, objective, found.bound) > 0
    ):
        return _verdict(
            "refuted", f"a checked proof shows that nothing beats {found.bound}", **ours
        )
    return _verdict("undecided", "the search ended before the claim was settled", **ours)
