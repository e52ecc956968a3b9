"""The public functions. Nothing here prints, exits or keeps state between calls."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from veridic.collector import seldom_collecting
from veridic.explanations import CoreResult, LiftedResult, Member, RepairResult, ValuesResult
from veridic.modelling import Expression, Lifted, Model
from veridic.observer import Observer
from veridic.results import (
    CertifyResult,
    CheckResult,
    ExportResult,
    Solution,
    SolveResult,
    TrimResult,
)
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.limits import limited
from veridic_model.source.printing import shown_solution

if TYPE_CHECKING:
    from veridic.artifacts.inputs import Flattening
    from veridic.artifacts.proofs import Opened
    from veridic.pipeline.searching import Hint, Request
    from veridic_model.source.model import Model as SourceModel

_Result = TypeVar("_Result", bound=CheckResult)
PathLike = str | os.PathLike[str]
Callback = Callable[[Solution, Any], object]
Progress = Callable[[Any, Any], object]
Limits = Mapping[str, int] | None
HintLike = PathLike | Mapping[Any, Any] | SolveResult | CheckResult | RepairResult | None


class _Calling(Observer):
    def __init__(self, callback: Callback | None, progress: Progress | None) -> None:
        self._callback, self._progress = callback, progress

    def on_progress(self, objective: float | None, bound: float | None) -> None:
        if self._progress is not None and self._progress(objective, bound):
            raise Stopped

    def on_solution(self, model: "SourceModel", values: list[int]) -> None:
        if self._callback is not None and self._callback(
            shown_solution(model, values), model.value(values)
        ):
            raise Stopped


def _path(given: PathLike) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in os.fspath(given):
        raise InputError(f"expected a path, not {given!r}")
    return Path(given)


def _optional(given: PathLike | None) -> Path | None:
    return None if given is None else _path(given)


def _saved(model: PathLike | Model, folder: Path) -> Path:
    given: Any = model
    if type(model).__module__.startswith("ortools.") or hasattr(model, "export_to_file"):
        path = folder / "model.pb"
        if hasattr(model, "SerializeToString"):
            path.write_bytes(given.SerializeToString())
        elif not hasattr(model, "export_to_file") or not given.export_to_file(str(path)):
            raise InputError(f"expected a CpModel, not {model!r}")
        return path
    return model.save(folder / "model.xml") if isinstance(model, Model) else _path(model)


@contextmanager
def _call(limits: Limits) -> Iterator[None]:
    with limited(limits), seldom_collecting():
        yield


class _Keeping:
    """Gives a verified result its certificate."""

    def __init__(self, bundle: Path | None) -> None:
        self._bundle, self._kept = bundle, list[object]()

    def __call__(self, short: "Opened", _: object) -> None:
        from veridic.audit.certificates import KeptCertificate

        with suppress(OSError):  # a full disk costs the report, and not the verdict
            self._kept.append(KeptCertificate(short, self._bundle))

    def given_to(self, result: _Result) -> _Result:
        for certificate in self._kept:
            object.__setattr__(result, "_certificate", certificate)
        return result


def _hint(given: HintLike) -> "Hint | None":
    if given is None:
        return None
    from veridic.audit.hints import GivenHint

    if isinstance(given, SolveResult | CheckResult | RepairResult):
        given = given.solution or {}
    if not isinstance(given, Mapping):
        return GivenHint(_path(given))
    return GivenHint({x._label if isinstance(x, Expression) else x: v for x, v in given.items()})


def _paths(given: Sequence[PathLike]) -> list[Path]:
    return [_path(one) for one in ([given] if isinstance(given, str | os.PathLike) else given)]


def _jobs(jobs: int) -> int:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError("jobs must be a positive integer")
    return jobs


def _on_cluster(request: "Request", scheduler: str | None) -> "Request":
    if scheduler is None:
        return request
    from veridic.cluster.choice import with_cluster

    return with_cluster(request, scheduler)


def solve(
    model: PathLike | Model,
    *,
    data: Sequence[PathLike] = (),
    proof: PathLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    all: bool = False,
    free_search: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    on_solution: Callback | None = None,
    on_progress: Progress | None = None,
    hint: HintLike = None,
    gap: float | None = None,
    exact: bool = False,
    nogood_log: PathLike | None = None,
    self_check: bool = False,
    limits: Limits = None,
    **options: str | float,
) -> SolveResult:
    """Solve a model. Either callback stops the search by returning True.

    They are called as `on_solution(solution, objective)` and `on_progress(objective, bound)`. A
    `Model` is saved beside its proof. `options` are those of `veridic solve`, spelled with `_`.
    """
    from veridic.artifacts.folders import scratch
    from veridic.pipeline.searching import Request
    from veridic.pipeline.solving import solve_and_log

    request = Request(
        proof=_optional(proof),
        time_limit=time_limit,
        seed=seed,
        enumerate_all=all,
        free_search=free_search,
        jobs=_jobs(jobs),
        nogood_log=_optional(nogood_log),
        self_check=self_check,
        options=options,
        hint=_hint(hint),
        gap=gap,
        exact=exact,
        resume=_optional(resume),
    )
    request = _on_cluster(request, scheduler)
    with _call(limits), scratch() as folder:
        path = _saved(model, folder)
        return solve_and_log(
            path, request, _Calling(on_solution, on_progress), folder, False, _paths(data)
        ).result


def trim(
    proof: PathLike,
    *,
    output: PathLike | None = None,
    model: PathLike | Model | None = None,
    data: Sequence[PathLike] = (),
    jobs: int = 1,
    limits: Limits = None,
) -> TrimResult:
    """Keep what the conclusion needs. Raises ProofError if a needed nogood does not follow."""
    from veridic.artifacts.folders import scratch
    from veridic.artifacts.proofs import opened, trimmed_name
    from veridic.pipeline.trimming import trim_to

    with _call(limits), scratch() as folder:
        source = None if model is None else _saved(model, folder)
        with opened(_path(proof), source, Observer(), _jobs(jobs), _paths(data)) as o:
            return trim_to(o, _optional(output) or trimmed_name(_path(proof), o))


def check(
    proof: PathLike,
    *,
    model: PathLike | Model | None = None,
    data: Sequence[PathLike] = (),
    veripb: bool = False,
    lean: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    bundle: PathLike | None = None,
    limits: Limits = None,
) -> CheckResult:
    """Check a scaffold, a trimmed proof or a bundle. A rejection is a result, not an exception."""
    from veridic.artifacts.folders import scratch
    from veridic.cluster.choice import method_for
    from veridic.pipeline.checking import check_file, find_programs

    with _call(limits), scratch() as folder:
        source = None if model is None else _saved(model, folder)
        method, keeping = method_for(scheduler), _Keeping(_optional(bundle) or _zipped(proof))
        result = check_file(
            _path(proof),
            source,
            find_programs(veripb, lean),
            Observer(),
            _jobs(jobs),
            method,
            _paths(data),
            _optional(bundle),
            keeping,
        )
        return keeping.given_to(result)


def _zipped(proof: PathLike) -> Path | None:
    from veridic_prooflog.framing import is_bundle

    return _path(proof) if is_bundle(_path(proof)) else None


def export(
    proof: PathLike,
    output: PathLike,
    *,
    model: PathLike | Model | None = None,
    data: Sequence[PathLike] = (),
    lean: bool = False,
    limits: Limits = None,
) -> ExportResult:
    """Write `OUTPUT.opb` and `OUTPUT.pbp` for stock VeriPB. Raises ProofError on a bad proof.

    With `lean`, write `OUTPUT.model` and `OUTPUT.proof` for the Lean checker.
    """
    from veridic.artifacts.folders import scratch
    from veridic.artifacts.proofs import opened_any
    from veridic.pipeline.checking import export_opened

    with _call(limits), scratch() as folder:
        source = None if model is None else _saved(model, folder)
        with opened_any(_path(proof), source, Observer(), 1, _paths(data)) as o:
            return export_opened(o, _path(output), lean)


def certify(
    model: PathLike | Model,
    *,
    data: Sequence[PathLike] = (),
    veripb: bool = False,
    lean: bool = False,
    keep: PathLike | None = None,
    bundle: PathLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    all: bool = False,
    free_search: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: PathLike | None = None,
    on_solution: Callback | None = None,
    on_progress: Progress | None = None,
    hint: HintLike = None,
    gap: float | None = None,
    exact: bool = False,
    limits: Limits = None,
    **options: str | float,
) -> CertifyResult:
    """Solve, trim and check. The time limit ends the search; what it found is then checked."""
    from veridic.artifacts.folders import make_folder, scratch
    from veridic.pipeline.certifying import Outputs, certify_file
    from veridic.pipeline.searching import Request

    request = Request(
        time_limit=time_limit,
        seed=seed,
        enumerate_all=all,
        free_search=free_search,
        jobs=_jobs(jobs),
        options=options,
        hint=_hint(hint),
        gap=gap,
        exact=exact,
        resume=_optional(resume),
    )
    request = _on_cluster(request, scheduler)
    keeping = _Keeping(_optional(bundle))
    outputs = Outputs(veripb, _optional(keep), _optional(bundle), lean, keeping)
    with _call(limits), scratch() as folder:
        path = _saved(model, make_folder(outputs.keep) if outputs.keep else folder)
        calling = _Calling(on_solution, on_progress)
        return keeping.given_to(certify_file(path, _paths(data), request, outputs, calling)[0])


@contextmanager
def _read(
    model: PathLike | Model,
    data: Sequence[PathLike],
    limits: Limits,
    exact: bool,
    flattening: "Flattening",
) -> Iterator["SourceModel"]:
    from veridic.artifacts.folders import scratch
    from veridic.artifacts.inputs import opened_model

    with (
        _call(limits),
        scratch() as folder,
        opened_model(_saved(model, folder), _paths(data), exact, flattening) as source,
    ):
        yield source


def _located(members: tuple[Member, ...], model: PathLike | Model) -> tuple[Member, ...]:
    """A built model has no file that lasts."""
    return (
        tuple({**one, "file": "<model>"} for one in members)
        if not isinstance(model, str | os.PathLike)
        else members
    )


def core(
    model: PathLike | Model,
    *,
    data: Sequence[PathLike] = (),
    minimal: bool = False,
    keep: Iterable[str | int] = (),
    time_limit: float | None = None,
    exact: bool = False,
    limits: Limits = None,
) -> CoreResult:
    """The constraints that clash, or forbid a better optimum, given those to `keep`."""
    from veridic.audit.cores import explain

    with _read(model, data, limits, exact, "explaining") as source:
        found = explain(
            source, minimal, time_limit, Observer(), [keep] if isinstance(keep, str) else keep
        )[1]
    return replace(found, core=_located(found.core, model))


def repair(
    model: PathLike | Model,
    *,
    data: Sequence[PathLike] = (),
    keep: Iterable[str | int] = (),
    time_limit: float | None = None,
    exact: bool = False,
    limits: Limits = None,
) -> RepairResult:
    """The fewest constraints to drop. Those to `keep` are given by name or by line."""
    from veridic.audit import repairs

    with _read(model, data, limits, exact, "explaining") as source:
        found = repairs.repair(
            source, time_limit, Observer(), [keep] if isinstance(keep, str) else keep
        )[1]
    return replace(found, dropped=_located(found.dropped, model))


def values(
    model: PathLike | Model,
    *,
    data: Sequence[PathLike] = (),
    choices: Mapping[Any, int | str] | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    limits: Limits = None,
) -> ValuesResult:
    """The values that each variable has in some solution with these `choices`."""
    from veridic.audit.values import possible_values

    with _read(model, data, limits, exact, "solving") as source:
        named = {
            x._label
            if isinstance(x, Expression)
            else x
            if isinstance(x, str)
            else source.name(x.index): v
            for x, v in (choices or {}).items()
        }
        return possible_values(source, named, time_limit, Observer())


def certify_lifted(
    formula: Lifted,
    *,
    search: str = "walksat-mvw",
    veripb: bool = False,
    keep: PathLike | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    limits: Limits = None,
    **options: str | float,
) -> LiftedResult:
    """Find a solution by local search, and prove for each clause that no instance is violated."""
    from veridic.pipeline.lifting import walk_and_certify
    from veridic.pipeline.searching import Request

    request = Request(time_limit=time_limit, seed=seed, options=options | {"search": search})
    with _call(limits):
        return walk_and_certify(formula, request, veripb, _optional(keep))
