"""Solves a model's file, by one search or a portfolio."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from veridic.artifacts.guarding import refuse_overwrite, reserved
from veridic.artifacts.inputs import as_file, beside
from veridic.artifacts.origins import in_users_terms, phrased
from veridic.duals import duals_of
from veridic.observer import Observer
from veridic.pipeline.searching import (
    Relay,
    Request,
    Solved,
    conclude_unread,
    is_exact,
    kernel_for,
    run_search,
    settings_for,
)
from veridic.results import SolveResult
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import Stopped, budget
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import EnvironmentFailure, InputError, UnsupportedError
from veridic_model.runtime.files import is_device
from veridic_model.source.model import Model
from veridic_model.source.printing import survives_doubles
from veridic_model.source.versions import current_rules
from veridic_solver.options import idle_options, settings_of
from veridic_solver.presolve.bounds import read_bounded

_FOREIGN_PROOFS = (".drat", ".drup", ".lrat", ".frat", ".drcp", ".dpr", ".lpr", ".veripb")


def solve_file(
    path: Path,
    data: Sequence[Path],
    request: Request,
    observer: Observer,
    folder: Path,
    keep: Callable[[Path], Path] = lambda path: path,
) -> Solved:
    """The caller has reserved the proof's file. Flattening counts towards the time limit.

    `keep` may move the model's file, which can be a temporary one in `folder`, to where it lasts.
    """
    model, request = None, _checked(path, request)
    with budget(request.time_limit), ExitStack() as stack:
        try:
            observer.stage("read")
            file = keep(as_file(path, folder, data))
            origins = stack.enter_context(in_users_terms(file))
            model = read_bounded(file, current_rules(request.exact))
            model.origins = origins
            if request.projected and model.format != "flatzinc":
                raise InputError(f"{path}: only FlatZinc has output variables to count by")
            request = request._replace(
                projected=request.projected or bool(origins and origins.output)
            )
            flaw = request.hint.give(model) if request.hint else None
            warnings = [*model.remarks, flaw, *_idle(model, request)]
            observer.on_model(model)
            kernel = kernel_for(model, request)
        except Stopped:
            if request.proof is not None and request.resume is None:
                conclude_unread(path, request.proof)
            return Solved(SolveResult(status="UNKNOWN"), model)
        request = request._replace(hint=None) if flaw else request
        search = partial(_search, model, kernel)
        if request.memory is None:
            solved = search(request, observer)
        else:
            solved = request.memory(model, kernel, request, observer, search)
        if solved.endless and model.is_widened():
            solved = _as_written(solved, model, request, observer)
            model = solved.model or model
    fields = (
        as_printed(model, solved.values)
        if extension(path) == ".mzn" and solved.values is not None
        else {}
    )
    warning = "; ".join(
        filter(None, [*warnings, solved.result.warning, fields.pop("warning", None)])
    )
    return solved._replace(
        result=replace(solved.result, warning=phrased(model, warning) or None, **fields)
    )


def _search(model: Model, kernel: Kernel, request: Request, observer: Observer) -> Solved:
    cause = _alone(model, request)
    if cause and request.resume:
        raise UnsupportedError(f"{request.resume}: no run can be resumed, because of {cause}")
    if (request.jobs > 1 or request.resume or request.coordinator or request.lemmas) and not cause:
        from veridic.pipeline.portfolio import solve_in_portfolio

        return solve_in_portfolio(model, kernel, request, observer)
    return run_search(model, kernel, request, Relay(model, observer, request.solution_limit))


def _as_written(solved: Solved, model: Model, request: Request, observer: Observer) -> Solved:
    """Widening can tilt a ray. So the numbers are taken as written, if that leaves a solution."""
    try:
        own = read_bounded(Path(model.path), current_rules(True))
        own.origins, kernel = model.origins, kernel_for(own, request)
    except Stopped:
        return solved
    trial = run_search(own, kernel, request._replace(proof=None), Relay(own, Observer(), 1))
    if trial.values is None:
        return solved
    own.hint({x: own.number(x, trial.values) for x in range(len(own.names))})
    return run_search(own, kernel, request, Relay(own, observer, request.solution_limit))


def _idle(model: Model, request: Request) -> list[str]:
    """The options that have no effect."""
    warnings = []
    settings = settings_for(model, request)
    if request.gap and (
        model.objective is None or (model.narrowed and not is_exact(model, request))
    ):
        warnings.append("the gap has no effect, since no bound on an objective can be proved")
    given = [name.replace("_", "-") for name, value in request.options.items() if value is not None]
    if is_exact(model, request):
        void = [
            name
            for name in given
            if name in ("optimise", "consistency")
            or (name == "symmetry" and settings.symmetry != "off")
            or (name == "presolve" and settings.presolve != "off")
            or (name, model.is_real) == ("unbounded", True)
        ]
        void += ["preprocess"] if settings.preprocess in ("gic", "lpb") else []
        warnings += [f"--{name} has no effect with real or unbounded variables" for name in void]
    if settings.symmetry == "on" and request.enumerate_all and model.objective is None:
        warnings.append("--symmetry has no effect with --all")
    warnings += idle_options(request.options, settings, bool(model.phases))
    if (request.jobs > 1 or request.coordinator) and (cause := _alone(model, request)):
        warnings.append(f"the search uses one job, because of {cause}")
    return warnings


def _alone(model: Model, request: Request) -> str | None:
    """What rules out a portfolio."""
    if request.enumerate_all and model.objective is None:
        return "--all"
    if is_exact(model, request):
        return "its real or unbounded variables"
    if request.nogood_log is not None:
        return "--nogood-log"
    return "a proof that is no file" if request.proof and is_device(request.proof) else None


def as_printed(model: Model, values: list[int]) -> dict[str, Any]:
    """The fields in which a MiniZinc model shows a solution."""
    from veridic.dialects.minizinc import shown

    try:
        output, text = shown(model, [values])[0]
    except EnvironmentFailure as error:
        return {"warning": str(error)}
    if not survives_doubles(model, values, True):
        warning = "MiniZinc's digits would break a strict constraint, so the FlatZinc's are shown"
        return {"output": None, "output_text": None, "warning": warning}
    return {"output": output, "output_text": text}


def solve_and_log(
    path: Path,
    request: Request,
    observer: Observer,
    folder: Path,
    copy: bool,
    data: Sequence[Path] = (),
) -> Solved:
    """A model that is temporary, or that `copy` asks for, gets a copy beside its proof."""
    request = request._replace(proof=request.proof or request.resume)
    if request.proof is None and request.coordinator is not None:  # which checks cubes against it
        request = request._replace(proof=folder / "proof.pbp")
    proof = request.proof

    def keep(model: Path) -> Path:
        fresh = proof is not None and proof != request.resume
        return (
            beside(model, proof, path)
            if proof and fresh and (copy or model.parent == folder)
            else model
        )

    refuse_overwrite(proof, path, *data)
    with reserved(proof):
        solved = solve_file(path, data, request, observer, folder, keep)
    if solved.model and solved.kernel and solved.claim and solved.multipliers:
        more = duals_of(solved.model, solved.kernel, solved.multipliers, solved.claim)
        solved = solved._replace(result=replace(solved.result, **more))
    if proof is None or extension(proof) not in _FOREIGN_PROOFS:
        return solved
    warning = f"{proof}: this is in Veridic's own format, whatever its name; see `veridic export`"
    warning = "; ".join(filter(None, (solved.result.warning, warning)))
    return solved._replace(result=replace(solved.result, warning=warning))


def _checked(path: Path, request: Request) -> Request:
    if settings_of(request.options).search != "complete" and request.enumerate_all:
        raise InputError("local search cannot find all solutions")
    if request.resume is not None and not (
        request.resume.is_file() and request.resume.stat().st_size
    ):
        raise InputError(f"{request.resume}: there is no proof to go on from")
    if request.time_limit is not None and not request.time_limit >= 0:
        raise InputError("the time limit cannot be negative")
    if request.gap is not None and not 0 <= request.gap < float("inf"):
        raise InputError("the gap must be a number, and not negative")
    proof, log = request.proof, request.nogood_log
    refuse_overwrite(log, path)
    if proof and log and proof.resolve() == log.resolve():
        raise InputError(f"{proof}: the proof and the nogood log need two files")
    return request
