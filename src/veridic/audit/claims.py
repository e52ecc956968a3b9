"""Audits another solver's claim, and confirms or refutes it with a certificate."""

import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from veridic.audit.groups import references
from veridic.audit.numerical import audit_numerically
from veridic.audit.questions import (
    Answer,
    answer,
    better_than,
    compared,
    fact,
    fixed,
    fixing,
    variation,
)
from veridic.audit.tolerances import Window, readings, window_of
from veridic.audit.violations import TOLERANCE
from veridic.dialects.answers import Assignment, Said, Stated
from veridic.pipeline.searching import Request
from veridic.verdicts import rounded_names
from veridic_model.source.expressions import call, var
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Constraint, Model, as_amount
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
        found = answer(model, lambda m: fixed(m, given.values), time_limit)
        if found.values is not None and (found.verdict.status == "OPTIMUM" or not model.objective):
            return found.values
        if found.verdict.status != "UNSAT":
            return _verdict("undecided", "the values that are not given could not be settled")
        violated, reason = [i for i in found.core if i < count], "no solution has these values"
    return _verdict("refuted", reason, violated=references(model, violated))


def audit_claim(
    model: Model,
    said: Said,
    time_limit: float | None,
    bundle: Path | None = None,
    tolerance: Fraction | None = None,
) -> Fields:
    """Confirms only if every part of the claim was read, and holds. One false part refutes it.

    Where the solver may have read the model in another way, it is refuted only in every way.
    """
    doubles = said.numerical or model.is_real or any(one.numbers for one in said.solutions)
    if doubles or tolerance is not None or said.status == "UNBOUNDED":
        within = TOLERANCE if tolerance is None else tolerance
        return audit_numerically(model, said, within, time_limit, bundle)
    case = _Case(model, said, time_limit, bundle)
    fields = case.verdict()
    for other in readings(model, said) if fields["verdict"] == "refuted" else ():
        rival = _Case(*other, time_limit, bundle)
        found, case.bundled = rival.verdict(), False
        if found["verdict"] != "refuted" or other[0] is not model:  # a counterexample as written
            case, fields = rival, found
        if found["verdict"] != "refuted":
            break
    if bundle is not None:
        fields["bundle"] = str(bundle) if case.certify() else None
    return {"verdict": fields["verdict"], "claim": said.status} | fields


class _Case:
    """Each check gives None if the output makes no claim of its kind.

    All numbers are exact costs, as `Model.cost` has them.
    """

    def __init__(self, model: Model, said: Said, limit: float | None, bundle: Path | None) -> None:
        self.model, self.said, self.time_limit, self.bundle = model, said, limit, bundle
        self.best: list[int] | None = None  # of the solutions that it lists
        self.reached: set[Rational] = set()  # the costs of those
        self.sign = -1 if model.maximise else 1
        stated = said.values[-1] if said.values and model.objective is not None else None
        self.objective = None if stated is None else self._window(stated)  # the final one
        self.proved: Rational | None = None  # a checked bound
        self.bundled = False

    def _window(self, stated: Stated, values: list[int] | None = None) -> Window:
        return window_of(self.model, self.said, stated, values or self.best)

    def _shown(self, cost: Rational, other: Rational | None = None) -> str:
        """As a fraction, if a float would not tell it from `other`."""
        exact = Fraction(cost, self.model.objective_scale)
        alike = other is not None and self.model.stated(other) == as_amount(exact)
        return str(exact if alike else as_amount(exact))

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

    def _reaching(self, window: Window, values: dict[int, int]) -> Answer:
        """A solution with these values and such a cost."""

        def question(m: Model) -> Model:
            within = call("and", compared(m, "ge", window.lo), compared(m, "le", window.hi))
            return variation(m, None, fixing(values), fact(within))

        return answer(self.model, question, self.time_limit)

    def _solve(self, request: Request, time_limit: float | None) -> Answer:
        """The model itself, starting from the best solution listed."""
        request = request._replace(free_search=True)
        found = answer(self.model, None, time_limit, self.bundle, request, self.best)
        self.bundled = found.verdict.verified and not self._is_better(self.best, found.values)
        return found

    def _is_better(self, values: list[int] | None, other: list[int] | None) -> bool:
        if values is None or other is None:
            return values is not None
        return self.sign * ((self.model.cost(values) or 0) - (self.model.cost(other) or 0)) < 0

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
        whole = whole or (said.solutions and model.format in ("xcsp3", "cpsat"))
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
            self.best = values if self._is_better(values, self.best) else self.best
            last = given is said.solutions[-1]
            numbers = [x for x in (given.objective, *said.values[-1:] * last) if x is not None]
            fields = self._objective(given, values, numbers) if model.objective else None
            if fields is not None and fields["verdict"] == "refuted":
                return fields
            doubt = fields or doubt
            if said.status == "UNSAT":
                return _verdict("refuted", "its own solution is one", solution=model.named(values))
        if doubt or self.best is None:
            return doubt
        return _verdict(
            "confirmed",
            "the solution satisfies every constraint",
            objective=self.objective and model.stated(self.objective.middle()),
            **({"rounded": names} if (names := rounded_names(model, self.best)) else {}),
        )

    def _objective(
        self, given: Assignment, values: list[int], numbers: list[Stated]
    ) -> Fields | None:
        """Whether a solution has the cost that is stated. `values` is its best completion."""
        reached = self.model.cost(values) or 0
        self.objective = Window(reached, reached)
        for stated in numbers:
            window = self._window(stated, values)
            if not window.lo <= reached <= window.hi:
                partial = len(given.values) < len(self.model.names)
                other = self._reaching(window, given.values) if partial else None
                if other is None or other.verdict.status == "UNSAT":
                    shown = self._shown(reached, window.middle())
                    return _verdict("refuted", f"the solution's objective is {shown}, not {stated}")
                self.objective = window
                if other.values is None:
                    return _verdict("undecided", f"the objective {stated} could not be settled")
                reached = self.model.cost(other.values) or 0
        self.reached.add(reached)
        return None

    def _status(self) -> Fields | None:
        status, model = self.said.status, self.model
        if self.said.exhaustive:
            return self._exhausted()
        if status == "UNKNOWN" or (
            self.best is not None and (status == "SAT" or model.objective is None)
        ):
            return None
        found = self._solve(Request(), self.time_limit)
        if self.best is not None and self._is_better(self.best, found.values):
            verdict = replace(found.verdict, status="SAT")
            found = Answer(verdict, self.best, model.cost(self.best), found.bound)
        self.proved = found.bound
        if found.objective is not None:
            self.reached.add(found.objective)
        if not self.said.solutions and self.objective is not None:
            self.objective = self._window(self.said.values[-1], found.values)
        return self._compared(status, found)

    def _compared(self, status: str, found: Answer) -> Fields:
        model, sign, cost = self.model, self.sign, found.objective
        solution = None if found.values is None else model.named(found.values)
        ours = {"solution": solution, "objective": model.stated(cost)}
        if found.verdict.status == "UNSAT":
            verdict = "confirmed" if status == "UNSAT" else "refuted"
            return _verdict(verdict, "a checked proof shows that there is no solution")
        if solution is not None and status == "UNSAT":
            return _verdict("refuted", "the model has a solution", **ours)
        if found.verdict.status == "UNBOUNDED" and status == "OPTIMUM":
            return _verdict("refuted", "a checked ray shows that the model is unbounded", **ours)
        if solution is not None and self.objective is None:
            if status == "SAT" or model.objective is None:
                return _verdict("confirmed", "the model has a solution", **ours)
            return _verdict("undecided", "the output gives no value for its optimum", **ours)
        if self.objective is not None:
            best, worst = sorted(sign * end for end in self.objective)
            least, said = best - self.said.gap * model.objective_scale, self.objective.middle()
            proved = found.bound is not None and sign * found.bound >= least
            if cost is not None and status == "OPTIMUM" and sign * cost < least:
                reason = f"{self._shown(cost, said)} is better than {self._shown(said, cost)}"
                return _verdict("refuted", reason, **ours)
            if cost is not None and sign * cost <= worst and (status == "SAT" or proved):
                reason = f"a checked proof shows {found.verdict.status} {self._shown(cost)}"
                reason += ", which is within its gap limit" * (
                    sign * cost < best and status != "SAT"
                )
                return _verdict("confirmed", reason, **ours)
            if found.bound is not None and worst < sign * found.bound:
                reason = f"a checked proof shows that nothing beats {found.verdict.bound}"
                return _verdict("refuted", reason, **ours)
        return _verdict("undecided", "the search ended before the claim was settled", **ours)

    def _exhausted(self) -> Fields:
        listed = self.said.solutions
        scope = sorted({*self.model.shown(), *(x for given in listed for x in given.values)})
        if any(len(given.values) < len(scope) for given in listed):
            return _verdict("undecided", "a solution leaves out an output variable")
        rows: list[Row] = [tuple(given.values[x] for x in scope) for given in listed]

        def others(m: Model) -> Model:
            table = Extension([var(x) for x in scope], rows.copy(), False)
            return variation(m, None, Constraint("assumption", [table], 0, None))

        found = answer(self.model, others, self.time_limit).verdict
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
            stated = any(x.value for x in values)
            return _verdict("refuted", "the model has no objective") if stated else None
        began, passed_over = time.monotonic(), 0
        for value in sorted(set(values), key=lambda x: self.sign * x.value):
            window = self._window(value)
            if any(window.lo <= cost <= window.hi for cost in self.reached):
                continue
            late = self.time_limit is not None and time.monotonic() - began > self.time_limit
            found = None if late else self._reaching(window, {})
            if found is not None and found.verdict.status == "UNSAT":
                return _verdict("refuted", f"no solution has the objective {value}")
            passed_over += found is None or found.values is None
        return (
            _verdict("undecided", f"{passed_over} of the `o` lines could not be settled")
            if passed_over
            else None
        )

    def _bound(self) -> Fields | None:
        bound, said = self.said.bound, self.said
        if bound is None or self.model.objective is None or said.status == "UNSAT":
            return None
        weakest = self.sign * min(self.sign * end for end in self._window(bound))
        if self.proved is not None and self.sign * weakest <= self.sign * self.proved:
            return None
        found = answer(
            self.model, lambda m: variation(m, None, better_than(m, weakest)), self.time_limit
        ).verdict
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
