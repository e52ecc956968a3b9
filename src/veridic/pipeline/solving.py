"""From a model's file to an answer, by one search or a portfolio."""

from pathlib import Path

from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, Solved, run_search
from veridic.results import SolveResult
from veridic_model.formats.reading import read_model
from veridic_model.kernel.constraints import Kernel
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import refuse_overwrite
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, header_for
from veridic_prooflog.writer import Scaffold
from veridic_solver.options import settings_of


def solve_file(path: Path, request: Request, observer: Observer) -> Solved:
    settings_of(request.options)
    if request.time_limit is not None and not request.time_limit >= 0:
        raise InputError("the time limit cannot be negative")
    for output in (request.proof, request.nogood_log):
        refuse_overwrite(output, path)
    if (
        request.proof
        and request.nogood_log
        and request.proof.resolve() == request.nogood_log.resolve()
    ):
        raise InputError(f"{request.proof}: the proof and the nogood log need two files")
    model = None
    with budget(request.time_limit):
        try:
            observer.stage("read")
            model = read_model(path)
            observer.on_model(model)
            kernel = lower(model)
        except Stopped:
            if request.proof is not None:
                _conclude_unread(path, request.proof)
            return Solved(SolveResult(status="UNKNOWN"), model)
        if request.jobs > 1 and not (request.enumerate_all and kernel.cost is None):
            from veridic.pipeline.portfolio import solve_in_portfolio

            return solve_in_portfolio(model, kernel, request, observer)
        return run_search(model, kernel, request, Relay(model, observer, request.solution_limit))


def _conclude_unread(path: Path, proof: Path) -> None:
    """So that no proof of an earlier run stays under that name."""
    unread = Model(str(path), "")
    unread.digest = "-"
    Scaffold(proof, header_for(unread, Kernel(), proof, False)).conclude(Claim("UNKNOWN"))
