"""Exports a checked proof, and runs VeriPB on it."""

from pathlib import Path

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.proofs import Opened
from veridic.results import ExportResult
from veridic_checker.check import Checked
from veridic_checker.veripb.bridge import can_read, run_veripb
from veridic_checker.veripb.export import expected_verdict, export_proof
from veridic_checker.veripb.opb import MARK, is_native
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.files import byte_lines, is_plain
from veridic_model.runtime.outputs import replacing
from veridic_prooflog.framing import parse_claim

_VERIPB_PROOF = b"pseudo-Boolean proof"


def export_to(o: Opened, found: Checked, stem: Path) -> tuple[ExportResult, bool]:
    """`o` is trimmed, and the checker found this. Also says whether every step was exported."""
    formula, derivation = Path(f"{stem}.opb"), Path(f"{stem}.pbp")
    if o.kernel.exact:
        from veridic.pipeline.bounding_box import in_box

        return export_to(*in_box(o, found), stem)[0], parse_claim(found.conclusion).bound is None
    claim, report = parse_claim(found.conclusion), o.observer.stage("export")
    whole = export_proof(o.path, o.header, o.model, o.kernel, claim, formula, derivation, report)
    verdict = expected_verdict(o.model, o.kernel, claim)
    return ExportResult(formula=str(formula), proof=str(derivation), veripb=verdict), whole


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with open(path, "rb") as stream:
        return stream.read(64)


def refuse_to_bury(o: Opened, stem: Path) -> None:
    """The user named neither file in full, so only an earlier export may be replaced."""
    formula, derivation = Path(f"{stem}.opb"), Path(f"{stem}.pbp")
    for path in (formula, derivation):
        refuse_overwrite(path, o.path, Path(o.model.path), o.bundle and o.bundle.path)
    if not _start_of(derivation).startswith(_VERIPB_PROOF):
        for path in (derivation, formula):
            if _start_of(path) and not _start_of(path).startswith(MARK.encode()):
                raise InputError(f"{path}: this is not an earlier export, and would be overwritten")


def ask_veripb(program: str, o: Opened, exported: ExportResult) -> str:
    """Raises ProofError unless VeriPB confirms the claim. Says which formula it saw."""
    o.observer.stage("VeriPB")
    assert exported.veripb is not None
    own, derivation, suffix = Path(o.model.path), Path(exported.proof), f".{o.model.format}"
    if is_native(o.model):
        if own.suffix != suffix or not is_plain(own):
            own = o.folder / f"unpacked{suffix}"
            with replacing(own) as copy:
                for batch in byte_lines(Path(o.model.path)):
                    copy.write(b"\n".join([*batch, b""]))
        try:
            run_veripb(program, own, derivation, exported.veripb)
            return "file" if own == Path(o.model.path) else "unpacked"
        except ProofError:
            if can_read(program, own, o.folder):
                raise
    run_veripb(program, Path(exported.formula), derivation, exported.veripb)
    return "encoding"
