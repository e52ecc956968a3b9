"""Exports a trimmed proof with its model's normal form, and runs the Lean checker on them."""

from pathlib import Path

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.proofs import Opened
from veridic.results import ExportResult
from veridic_checker.lean.bridge import expected_line, refuse_uncovered, run_lean
from veridic_checker.lean.normal_form import MARK, write_normal_form
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import byte_lines
from veridic_model.runtime.outputs import replacing_together
from veridic_prooflog.framing import Claim


def lean_files(stem: Path) -> tuple[Path, Path]:
    return Path(f"{stem}.model"), Path(f"{stem}.proof")


def refuse_to_replace(o: Opened, stem: Path) -> None:
    """The user named neither file in full, so only an earlier export may be replaced."""
    model, proof = lean_files(stem)
    earlier = model.is_file() and next(byte_lines(model), [])[:1] == [MARK.encode()]
    for path in (model, proof):
        refuse_overwrite(path, o.path, Path(o.model.path), o.bundle and o.bundle.path)
        if not earlier and path.is_file() and path.stat().st_size:
            raise InputError(f"{path}: this is not an earlier export, and would be overwritten")


def export_for_lean(short: Opened, claim: Claim, stem: Path) -> ExportResult:
    refuse_uncovered(short.model, short.kernel)
    model, proof = lean_files(stem)
    with replacing_together(model, proof) as (normal_form, lines):
        write_normal_form(short.model, normal_form)
        for batch in byte_lines(short.path):
            lines.write(b"\n".join([*batch, b""]))
    return ExportResult(formula=str(model), proof=str(proof), lean=expected_line(claim))


def ask_lean(program: Path, short: Opened, claim: Claim) -> None:
    """Raises ProofError unless it confirms the claim, and UnsupportedError if it cannot tell."""
    short.observer.stage("Lean")
    export_for_lean(short, claim, short.folder / "lean")
    run_lean(program, *lean_files(short.folder / "lean"), expected_line(claim), short.model.path)
