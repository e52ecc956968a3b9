"""The results of the other questions about a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from veridic.results import CertifyResult, Solution, Valued
from veridic_model.source.model import Amount

Member = Mapping[str, Any]  # a constraint: its `id`, `kind`, `text`, `note`, `file` and `line`


@dataclass(frozen=True, kw_only=True)
class CoreResult:
    """With `minimal`, each of `witnesses` satisfies all of the core but its member."""

    status: str
    objective: Amount | None = None
    bound: Amount | None = None
    verified: bool
    minimal: bool = False
    core: tuple[Member, ...] = ()
    witnesses: tuple[Solution | None, ...] = ()
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class RepairResult(Valued):
    """`solution` satisfies all but `dropped`. At least `bound` go; if `verified`, just so many."""

    status: str
    verified: bool
    dropped: tuple[Member, ...] = ()
    bound: int | None = None
    rounded: tuple[str, ...] = ()
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class ValuesResult:
    """Each of `values` is in a checked solution. If `verified`, no other is in any."""

    status: str
    verified: bool
    values: Mapping[str, Sequence[int] | Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class SessionResult(CertifyResult):
    """If it is UNSAT, the assumptions `at_fault` cannot all hold. The rest play no part."""

    at_fault: tuple[Any, ...] = ()


@dataclass(frozen=True, kw_only=True)
class WhyNotResult:
    """If the choice is not `possible`, the `rules` forbid it, and none of them is idle in that.

    If it is, it worsens the objective by `cost`, as in `answer`. If time ran out, `verified` is
    false, and what is not proved is None.
    """

    verified: bool
    possible: bool | None
    answer: SessionResult
    rules: tuple[Member, ...] = ()
    cost: Amount | tuple[Amount, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class LiftedResult:
    """`solution` has, for each predicate, the arguments of its true atoms."""

    status: str
    verified: bool
    flips: int
    solution: Mapping[str, Sequence[tuple[int, ...]]] | None = None
    warning: str | None = None
    error: str | None = None
