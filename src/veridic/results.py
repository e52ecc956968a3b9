"""What the functions return. The fields are the keys of the commands' JSON."""

from collections.abc import Mapping
from dataclasses import dataclass

from veridic_model.source.model import Amount

Solution = Mapping[str, int | str]


@dataclass(frozen=True, kw_only=True)
class SolveResult:
    """`complete` says that the search ended by itself; with `all`, that the count is final."""

    status: str
    objective: Amount | None = None
    bound: Amount | None = None
    solution: Solution | None = None
    solutions: int | None = None
    conflicts: int = 0
    complete: bool = False
    warning: str | None = None


@dataclass(frozen=True, kw_only=True)
class TrimResult:
    nogoods: int
    kept: int
    output: str


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """What a rejected proof claims is not repeated: its status is UNKNOWN.

    `checkers` lists those that accepted it, and `veripb` is VeriPB's own verdict. It read the
    model's `file`, an `unpacked` copy or our `encoding`, and checked `all` steps or only the
    `solutions`. A count is over all `variables`, or over a MiniZinc model's `outputs`.
    """

    verified: bool
    status: str = "UNKNOWN"
    objective: Amount | None = None
    bound: Amount | None = None
    solution: Solution | None = None
    solutions: int | None = None
    counted: str | None = None
    checkers: tuple[str, ...] = ()
    veripb: str | None = None
    veripb_formula: str | None = None
    veripb_steps: str | None = None
    error: str | None = None
    step: int | None = None


@dataclass(frozen=True, kw_only=True)
class CertifyResult(CheckResult):
    conflicts: int = 0
    warning: str | None = None


@dataclass(frozen=True, kw_only=True)
class ExportResult:
    """`veripb` is the verdict to expect from `veripb FORMULA PROOF`."""

    formula: str
    proof: str
    veripb: str
