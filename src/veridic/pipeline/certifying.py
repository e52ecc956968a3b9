"""Solve, trim and check in one go."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from veridic.artifacts.folders import copy_file, make_folder, scratch
from veridic.artifacts.guarding import refuse_overwrite, reserved
from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.checking import Verified, bundle_up, check_here, find_programs, verdict_of
from veridic.pipeline.searching import Request, Solved
from veridic.pipeline.solving import as_printed, solve_file
from veridic.pipeline.trimming import trimmed
from veridic.results import CertifyResult, CheckResult
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.errors import ProofError
from veridic_prooflog.framing import read_header
from veridic_solver.parameters import TRIMMING_ROOM

_KEPT = ("proof.pbp", "proof.trimmed.pbp", "certificate.opb", "certificate.pbp")


class Outputs(NamedTuple):
    veripb: bool = False
    keep: Path | None = None
    bundle: Path | None = None
    lean: bool = False
    on_verified: Verified | None = None


def certify_file(
    path: Path, data: Sequence[Path], request: Request, outputs: Outputs, observer: Observer
) -> tuple[CertifyResult, Solved]:
    programs = find_programs(outputs.veripb, outputs.lean)
    refuse_overwrite(outputs.bundle, path, *data)
    with scratch() as folder, ExitStack() as stack:
        home = make_folder(outputs.keep) if outputs.keep else folder
        for name in _KEPT:
            refuse_overwrite(home / name, path, *data)
        proof = request.resume or home / _KEPT[0]
        refuse_overwrite(request.resume, path, *data, outputs.bundle)
        stack.enter_context(reserved(proof))

        def keep(model: Path) -> Path:
            return (
                copy_file(model, home / model.name) if home != folder and model != path else model
            )

        solved = solve_file(
            path, data, request._replace(proof=proof, room=TRIMMING_ROOM), observer, folder, keep
        )
        found = solved.result
        shared = {field.name for field in fields(CheckResult)} & vars(found).keys() - {"solutions"}
        verdict = CheckResult(verified=False, **{name: getattr(found, name) for name in shared})
        if solved.model is not None and solved.kernel is not None:
            try:
                o = Opened(proof, read_header(proof), solved.model, solved.kernel, folder)
                o = trimmed(o._replace(observer=observer, jobs=request.jobs), home / _KEPT[1])
                accepted = check_here(o)
                judged = verdict_of(o, accepted, programs, home / "certificate")
                bundle_up(outputs.bundle, o, accepted, judged, home / "certificate")
                verdict = judged
                if verdict.verified:
                    known = {name: getattr(verdict, name) for name in shared}
                    solved = _as_checked(solved, o, accepted.solution, known)
                    if outputs.on_verified is not None:
                        outputs.on_verified(o, accepted)
            except ProofError as error:
                verdict = CheckResult(verified=False, error=str(error), step=error.step)
            except Stopped:
                pass  # what was found stands, unverified
    more = {name: getattr(found, name) for name in ("conflicts", "warning", "candidate")}
    if verdict.status == "UNSAT" and found.solutions == 0:
        more |= {"solutions": 0, "counted": "variables"}
    if verdict.solution is not None:
        more |= {"output": solved.result.output, "output_text": solved.result.output_text}
    return CertifyResult(**vars(verdict) | more), solved


def _as_checked(
    solved: Solved, o: Opened, values: list[int] | None, known: dict[str, Any]
) -> Solved:
    """What is printed is what the checker saw, and not what the solver says of it."""
    if values is not None and values != solved.values and solved.result.output is not None:
        known = known | {"output": None, "output_text": None} | as_printed(o.model, values)
    return Solved(replace(solved.result, **known), o.model, o.kernel, values)
