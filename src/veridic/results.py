"""The results of solving and checking. Their fields are the keys of the commands' JSON."""

import os
from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import Any, Protocol, cast

from veridic_model.runtime.errors import InputError
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Amount
from veridic_model.source.numerals import parse_numeral

Solution = Mapping[str, Amount | str]


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class Valued:
    """A result that may have a solution."""

    solution: Solution | None = None

    def _exactly(self) -> Mapping[str, Any]:
        return self.solution or {}

    def value(self, item: Any) -> Any:
        """Of an expression, an array, an interval or routes, or of lists or a dict of them.

        It is exact. An array gives nested lists, or with labels dicts, a Series or a DataFrame.
        """
        if self.solution is None:
            raise InputError("there is no solution")
        if isinstance(item, Mapping):
            return {key: self.value(one) for key, one in item.items()}
        if isinstance(item, str):
            return self._exactly()[item]
        if type(item).__module__.startswith("ortools."):
            from veridic.modelling.cpsat_values import value_of

            return value_of(item, self.solution)
        if type(item).__module__.startswith("veridic.") and hasattr(item, "_value"):
            return item._value(self._exactly())
        if isinstance(item, Iterable):
            from veridic.modelling.collections import members

            return [self.value(one) for one in members(item)]
        if item is None or isinstance(item, Number):
            return item
        raise InputError(f"a solution has no value for a {type(item).__name__}")


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class _Answer(Valued):
    """`gap` is how far the bound is from the objective, relative to that. `levels` are the values
    of a lexicographic objective, and `broken` names the soft constraints that do not hold.
    `rounded` names what the solution meets only because rounded numbers were widened.

    Unless all numbers are integers, `exact` has the `objective`, the `bound` and the real variables
    of the `solution` as fractions in text. A linear program's optimum has exact `duals` and
    `reduced_costs`. If it is UNBOUNDED, the objective improves without end along `ray`.
    """

    objective: Amount | None = None
    bound: Amount | None = None
    gap: float | None = None
    levels: tuple[Amount, ...] | None = None
    broken: tuple[str, ...] = ()
    rounded: tuple[str, ...] = ()
    solutions: int | None = None
    exact: Mapping[str, Any] | None = None
    duals: Mapping[str, Rational] | None = None
    reduced_costs: Mapping[str, Rational] | None = None
    ray: Mapping[str, Rational] | None = None

    def _exactly(self) -> Mapping[str, Any]:
        reals = (self.exact or {}).get("solution") or {}
        return ChainMap(
            {name: parse_numeral(x) for name, x in reals.items()},
            cast(dict[str, Any], self.solution),
        )


@dataclass(frozen=True, kw_only=True)
class SolveResult(_Answer):
    """`complete` says that the search ended by itself; with `all`, that the count is final.

    For a MiniZinc model, `output` has the values by its names, and `output_text` what it prints.
    A `candidate` is a narrow box that could not be refuted, and is no solution.
    """

    status: str
    conflicts: int = 0
    complete: bool = False
    warning: str | None = None
    output: Mapping[str, Any] | None = None
    output_text: str | None = None
    candidate: Mapping[str, tuple[Amount, Amount]] | None = None

    def _repr_html_(self) -> str:
        figures = {"objective": self.objective, "bound": self.bound}
        shown = "".join(f", {name} {x}" for name, x in figures.items() if x is not None)
        return f"<p><b>{self.status}</b>{shown}. No checker has seen this answer.</p>"


@dataclass(frozen=True, kw_only=True)
class TrimResult:
    """Of so many `nogoods`, the file `output` has those `kept`."""

    nogoods: int
    kept: int
    output: str


class Certificate(Protocol):
    def write_report(self, path: Any, checkers: tuple[str, ...]) -> Path: ...

    def page(self, checkers: tuple[str, ...]) -> str: ...


class _Certified:
    """A slot is no field, so the certificate stays out of JSON, comparisons and pickles."""

    __slots__ = ("_certificate",)
    _certificate: Certificate

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, kw_only=True)
class CheckResult(_Answer, _Certified):
    """What a rejected proof claims is not repeated: its status is UNKNOWN.

    `checkers` lists those that accepted it, and `veripb` is VeriPB's own verdict. It read the
    model's `file`, an `unpacked` copy or our `encoding`, and checked `all` steps or only the
    `solutions`. It assumed `veripb_bounds`, which only the built-in checker has checked.
    A count is over all `variables`, or over a MiniZinc model's `outputs`.
    """

    verified: bool
    status: str = "UNKNOWN"
    counted: str | None = None
    checkers: tuple[str, ...] = ()
    veripb: str | None = None
    veripb_formula: str | None = None
    veripb_steps: str | None = None
    veripb_bounds: dict[str, tuple[int, int]] | None = None
    error: str | None = None
    step: int | None = None

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Checks the proof again, and writes the page for an auditor.

        The page names the certificate: the `bundle` that was asked for, or else `PATH.zip`.
        """
        if not hasattr(self, "_certificate"):
            raise InputError("there is no report, since nothing was verified in this process")
        return self._certificate.write_report(path, self.checkers)

    def _repr_html_(self) -> str:
        from html import escape

        if not hasattr(self, "_certificate"):
            return f"<p>{escape(in_words(self))}</p>"
        page = escape(self._certificate.page(self.checkers))
        return f'<iframe sandbox srcdoc="{page}" width="100%" height="640"></iframe>'


@dataclass(frozen=True, kw_only=True)
class CertifyResult(CheckResult):
    """The checker's verdict, with what only the search knows."""

    conflicts: int = 0
    warning: str | None = None
    output: Mapping[str, Any] | None = None
    output_text: str | None = None
    candidate: Mapping[str, tuple[Amount, Amount]] | None = None


@dataclass(frozen=True, kw_only=True)
class ExportResult:
    """The verdict to expect from `veripb FORMULA PROOF`, or from `veridic-lean FORMULA PROOF`."""

    formula: str
    proof: str
    veripb: str | None = None
    lean: str | None = None


def in_words(result: CheckResult) -> str:
    """What was proved, and what was not."""
    if not result.verified:
        return (
            "The proof was rejected, so nothing is proved."
            if result.error
            else "Nothing is proved."
        )
    if result.status == "UNSAT":
        return "Proved: there is no solution."
    if result.status == "OPTIMUM":
        return f"Proved: the solution is valid, and none is better than its {result.objective}."
    if result.status == "UNBOUNDED":
        return "Proved: the solution is valid, and the objective improves without end along a ray."
    limit = f"no solution is better than {result.bound}"
    if result.status == "UNKNOWN":
        return f"Proved: {limit}. Not proved: that there is any solution."
    if result.solutions is not None:
        return f"Proved: there are exactly {result.solutions} solutions."
    if result.objective is None:
        return "Proved: the solution is valid."
    proved = f"the solution is valid, with objective {result.objective}"
    proved += f", and {limit}" * (result.bound is not None)
    return f"Proved: {proved}. Not proved: that it is the best."
