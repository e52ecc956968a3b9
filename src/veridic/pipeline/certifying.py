"""Solve, trim and check in one go."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.folders import copy_file, make_folder, scratch
from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.checking import bundle_up, find_veripb, verdict_on
from veridic.pipeline.searching import Request, Solved
from veridic.pipeline.solving import as_printed, solve_file
from veridic.pipeline.trimming import trimmed
from veridic.results import CertifyResult, CheckResult
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.outputs import refuse_overwrite, reserved
from veridic_prooflog.framing import read_header

_KEPT = ("proof.pbp", "proof.trimmed.pbp", "certificate.opb", "certificate.pbp")


class Outputs(NamedTuple):
    veripb: bool = False
    keep: Path | None = None
    bundle: Path | None = None


def certify_file(
    path: Path, data: Sequence[Path], request: Request, outputs: Outputs, observer: Observer
) -> tuple[CertifyResult, Solved]:
    program = find_veripb(outputs.veripb)
    refuse_overwrite(outputs.bundle, path, *data)
    with scratch() as folder, ExitStack() as stack:
        home = make_folder(outputs.keep) if outputs.keep else folder
        for name in _KEPT:
            refuse_overwrite(home / name, path, *data)
        proof = home / _KEPT[0]
        stack.enter_context(reserved(proof))

        def keep(model: Path) -> Path:
            return (
                copy_file(model, home / model.name) if home != folder and model != path else model
            )

        solved = solve_file(path, data, request._replace(proof=proof), observer, folder, keep)
        found = solved.result
        known = ("status", "objective", "bound", "gap", "levels", "broken", "solution", "exact")
        verdict = CheckResult(verified=False, **{name: getattr(found, name) for name in known})
        if solved.model is not None and solved.kernel is not None:
            try:
                o = Opened(proof, read_header(proof), solved.model, solved.kernel, folder)
                o = trimmed(o._replace(observer=observer, jobs=request.jobs), home / _KEPT[1])
                verdict = verdict_on(o, program, home / "certificate")
                bundle_up(outputs.bundle, o, verdict, home / "certificate")
            except ProofError as error:
                verdict = CheckResult(verified=False, error=str(error), step=error.step)
            except Stopped:
                verdict = CheckResult(**{**vars(verdict), "verified": False, "checkers": ()})
    fields = vars(verdict).copy()
    if verdict.status == "UNSAT" and found.solutions == 0:
        fields |= {"solutions": 0, "counted": "variables"}
    if verdict.solution is not None and verdict.solution == found.solution:
        fields |= {"output": found.output, "output_text": found.output_text}
    elif (
        verdict.solution is not None
        and found.output is not None
        and solved.model
        and not solved.model.reals
    ):
        fields |= as_printed(solved.model, [int(x) for x in verdict.solution.values()])
        fields.pop("warning", None)
    return CertifyResult(
        **fields, conflicts=found.conflicts, warning=found.warning, candidate=found.candidate
    ), solved
