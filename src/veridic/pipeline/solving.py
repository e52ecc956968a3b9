"""From a model's file to an answer, by one search or a portfolio."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from veridic.artifacts.inputs import as_file, beside
from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, Solved, conclude_unread, run_search
from veridic.results import SolveResult
from veridic_model.formats.reading import extension, read_model
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import refuse_overwrite, reserved
from veridic_solver.options import settings_of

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
    with budget(request.time_limit):
        try:
            observer.stage("read")
            model = read_model(keep(as_file(path, folder, data)))
            if request.projected and model.format != "flatzinc":
                raise InputError(f"{path}: only FlatZinc has output variables to count by")
            observer.on_model(model)
            kernel = lower(model)
        except Stopped:
            if request.proof is not None:
                conclude_unread(path, request.proof)
            return Solved(SolveResult(status="UNKNOWN"), model)
        if request.jobs > 1 and not (request.enumerate_all and kernel.cost is None):
            from veridic.pipeline.portfolio import solve_in_portfolio

            return solve_in_portfolio(model, kernel, request, observer)
        return run_search(model, kernel, request, Relay(model, observer, request.solution_limit))


def solve_and_log(
    path: Path, request: Request, observer: Observer, folder: Path, copy: bool
) -> Solved:
    """A model that is temporary, or that `copy` asks for, gets a copy beside its proof."""
    proof = request.proof

    def keep(model: Path) -> Path:
        return beside(model, proof, path) if proof and (copy or model.parent == folder) else model

    refuse_overwrite(proof, path)
    with reserved(proof):
        solved = solve_file(path, (), request, observer, folder, keep)
    if proof is None or extension(proof) not in _FOREIGN_PROOFS:
        return solved
    warning = f"{proof}: this is in Veridic's own format, whatever its name; see `veridic export`"
    warning = "; ".join(filter(None, (solved.result.warning, warning)))
    return solved._replace(result=replace(solved.result, warning=warning))


def _checked(path: Path, request: Request) -> Request:
    settings_of(request.options)
    if request.time_limit is not None and not request.time_limit >= 0:
        raise InputError("the time limit cannot be negative")
    proof, log = request.proof, request.nogood_log
    refuse_overwrite(log, path)
    if proof and log and proof.resolve() == log.resolve():
        raise InputError(f"{proof}: the proof and the nogood log need two files")
    return request._replace(projected=request.projected or extension(path) == ".mzn")
