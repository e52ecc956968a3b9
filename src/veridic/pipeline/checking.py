"""Checks a proof against its model, and makes the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.proofs import Opened, opened_any
from veridic.duals import duals_in
from veridic.observer import Observer
from veridic.pipeline.trimming import in_scaffold, trimmed
from veridic.results import CheckResult, ExportResult
from veridic.verdicts import figures
from veridic_checker.check import Checked, check_proof
from veridic_model.runtime.errors import ProofError
from veridic_prooflog.framing import parse_claim

Method = Callable[[Opened], Checked]  # checks a trimmed proof, here or elsewhere
Verified = Callable[[Opened, Checked], None]  # is told while the files are still there


def check_here(o: Opened) -> Checked:
    return check_proof(o.path, o.header, o.model, o.kernel, o.jobs, o.observer.stage("check"))


def checked(o: Opened, method: Method = check_here, fresh: bool = False) -> tuple[Opened, Checked]:
    """The trimmed proof and what it shows. A fault is reported in the file that the user named."""
    short = trimmed(o, fresh=fresh)
    try:
        return short, method(short)
    except ProofError as error:
        raise error if short is o else in_scaffold(o, error) from None


def export_opened(o: Opened, stem: Path, lean: bool = False) -> ExportResult:
    if lean:
        from veridic.pipeline.lean import export_for_lean, refuse_to_replace

        refuse_to_replace(o, stem)
        short, found = checked(o)
        return export_for_lean(short, parse_claim(found.conclusion), stem)
    from veridic.pipeline.exporting import export_to, refuse_to_bury

    refuse_to_bury(o, stem)
    return export_to(*checked(o), stem)[0]


class Programs(NamedTuple):
    """The other checkers that are to confirm a proof."""

    veripb: str | None = None
    lean: Path | None = None


def find_programs(veripb: bool, lean: bool) -> Programs:
    found = Programs()
    if veripb:
        from veridic_checker.veripb.bridge import find_veripb

        found = found._replace(veripb=find_veripb())
    if lean:
        from veridic_checker.lean.bridge import find_lean

        found = found._replace(lean=find_lean())
    return found


def verdict_of(
    short: Opened, found: Checked, programs: Programs | None = None, stem: Path | None = None
) -> CheckResult:
    """Raises ProofError if another checker is asked, and rejects the proof."""
    claim = parse_claim(found.conclusion)
    if claim.status == "UNKNOWN" and claim.bound is None:
        return CheckResult(verified=False)
    counted = "outputs" if claim.projected else "variables"
    verdict = CheckResult(
        verified=True,
        status=claim.status,
        **figures(short.model, found.solution, claim),
        **(duals_in(short, claim) if short.model.reals else {}),
        solutions=claim.solutions,
        counted=None if claim.solutions is None else counted,
        checkers=("veridic",),
    )
    veripb, lean = programs or Programs()
    if lean is not None:
        from veridic.pipeline.lean import ask_lean

        ask_lean(lean, short, claim)
        verdict = replace(verdict, checkers=("veridic", "lean"))
    if veripb is None:
        return verdict
    from veridic.pipeline.exporting import ask_veripb, export_to

    exported, whole = export_to(short, found, stem or short.folder / "veripb")
    model = short.model
    assumed = {
        model.name(x): (own.lo, own.hi)
        for x, declared in model.declared.items()
        if x not in model.ranges and (own := model.domains[x]).size < declared.size
    }
    return replace(
        verdict,
        veripb_bounds=assumed or None,
        checkers=("veridic", "veripb", *verdict.checkers[1:]),
        veripb=exported.veripb,
        veripb_formula=ask_veripb(veripb, short, exported),
        veripb_steps="all" if whole else "solutions",
    )


def bundle_up(
    target: Path | None, short: Opened, found: Checked, verdict: CheckResult, stem: Path
) -> None:
    """If VeriPB was asked too, its two files at `stem` are enclosed."""
    if target is not None and verdict.verified:
        from veridic.artifacts.bundles import write_bundle

        pair = [Path(f"{stem}.opb"), Path(f"{stem}.pbp")] if verdict.veripb else []
        write_bundle(target, short, found, pair)


def check_file(
    proof: Path,
    model: Path | None,
    programs: Programs,
    observer: Observer,
    jobs: int = 1,
    method: Method = check_here,
    data: Sequence[Path] = (),
    bundle: Path | None = None,
    on_verified: Verified | None = None,
) -> CheckResult:
    """If the proof is verified, it is also written to `bundle`."""
    try:
        with opened_any(proof, model, observer, jobs, data) as o:
            refuse_overwrite(bundle, proof, Path(o.model.path), model, *data)
            (short, found), stem = checked(o, method, True), o.folder / "veripb"
            if o.bundle is not None:
                o.bundle.confirm(short.model, parse_claim(found.conclusion), found.solution)
            verdict = verdict_of(short, found, programs, stem)
            bundle_up(bundle, short, found, verdict, stem)
            if on_verified is not None and verdict.verified:
                on_verified(short, found)
            return verdict
    except ProofError as error:
        return CheckResult(verified=False, error=str(error), step=error.step)
