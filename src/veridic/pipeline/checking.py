"""From a proof and its model to a trimmed proof, a verdict or an export."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from veridic.artifacts.proofs import Opened, opened
from veridic.observer import Observer
from veridic.results import CheckResult, ExportResult, TrimResult
from veridic_checker.check import Checked, check_proof
from veridic_model.formats.reading import extension
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import is_plain, refuse_overwrite
from veridic_prooflog.framing import parse_claim, read_header
from veridic_trimmer.trim import trim_proof

Method = Callable[[Opened], Checked]  # checks a trimmed proof, here or elsewhere


def trim_to(o: Opened, output: Path) -> TrimResult:
    refuse_overwrite(output, o.path, Path(o.model.path))
    done = trim_proof(o.path, o.header, o.model, o.kernel, output, o.jobs, o.observer.stage("trim"))
    return TrimResult(nogoods=done.nogoods, kept=done.kept, output=str(output))


def trimmed(o: Opened, output: Path | None = None) -> Opened:
    if o.header.trimmed:
        return o
    output = output or o.folder / "trimmed.pbp"
    trim_to(o, output)
    return o._replace(path=output, header=read_header(output))


def check_here(o: Opened) -> Checked:
    return check_proof(o.path, o.header, o.model, o.kernel, o.jobs, o.observer.stage("check"))


def checked(o: Opened, method: Method = check_here) -> tuple[Opened, Checked]:
    """The trimmed proof and what it shows. A fault is reported in the file that the user named."""
    short = trimmed(o)
    try:
        return short, method(short)
    except ProofError as error:
        if short is o:
            raise
        from veridic_prooflog.steps import steps

        found = steps(o.path, o.header, len(o.kernel.domains))
        line = next((f":{step.line}" for step in found if step.id == error.step), "")
        cause = str(error).removeprefix(str(short.path)).partition(": ")[2]
        raise ProofError(f"{o.path}{line}: {cause}", error.step) from None


def export_to(o: Opened, found: Checked, stem: Path) -> ExportResult:
    """`o` is trimmed, and `found` is what the checker made of it."""
    from veridic_checker.veripb.export import expected_verdict, export_proof

    formula, derivation, claim = (
        Path(f"{stem}.opb"),
        Path(f"{stem}.pbp"),
        parse_claim(found.conclusion),
    )
    report = o.observer.stage("export")
    export_proof(o.path, o.header, o.model, o.kernel, claim, formula, derivation, report)
    verdict = expected_verdict(o.model, o.kernel, claim)
    return ExportResult(formula=str(formula), proof=str(derivation), veripb=verdict)


def export_opened(o: Opened, stem: Path) -> ExportResult:
    for suffix in (".opb", ".pbp"):
        refuse_overwrite(Path(f"{stem}{suffix}"), o.path, Path(o.model.path))
    return export_to(*checked(o), stem)


def _ask_veripb(program: str, o: Opened, exported: ExportResult) -> None:
    from veridic_checker.veripb.bridge import Unreadable, run_veripb
    from veridic_checker.veripb.opb import is_native

    o.observer.stage("VeriPB")
    own = Path(o.model.path)
    if (
        is_native(o.model)
        and own.suffix == extension(own) == f".{o.model.format}"
        and is_plain(own)
    ):
        with suppress(Unreadable):
            run_veripb(program, own, Path(exported.proof), exported.veripb)
            return
    run_veripb(program, Path(exported.formula), Path(exported.proof), exported.veripb)


def find_veripb(wanted: bool) -> str | None:
    if not wanted:
        return None
    from veridic_checker.veripb import bridge

    return bridge.find_veripb()


def verdict_on(
    o: Opened, veripb: str | None = None, stem: Path | None = None, method: Method = check_here
) -> CheckResult:
    """Raises ProofError if a checker rejects the proof."""
    short, found = checked(o, method)
    claim, exported = parse_claim(found.conclusion), None
    if claim.status == "UNKNOWN" and claim.bound is None:
        return CheckResult(verified=False)
    if veripb is not None:
        exported = export_to(short, found, stem or o.folder / "veripb")
        _ask_veripb(veripb, o, exported)
    return CheckResult(
        verified=True,
        status=claim.status,
        objective=claim.objective,
        bound=claim.bound,
        solution=None if found.solution is None else o.model.named(found.solution),
        solutions=claim.solutions,
        checkers=("veridic", "veripb") if exported else ("veridic",),
        veripb=exported.veripb if exported else None,
    )


def check_file(
    proof: Path,
    model: Path | None,
    veripb: bool,
    observer: Observer,
    jobs: int = 1,
    method: Method = check_here,
) -> CheckResult:
    program = find_veripb(veripb)
    try:
        if is_bundle(proof):
            from veridic.artifacts.bundles import opened_bundle

            with opened_bundle(proof, model, observer, jobs) as bundle:
                return bundle.confirmed(verdict_on(bundle.proof, program, None, method))
        with opened(proof, model, observer, jobs) as o:
            return verdict_on(o, program, None, method)
    except ProofError as error:
        return CheckResult(verified=False, error=str(error), step=error.step)


def is_bundle(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with open(path, "rb") as stream:
                return stream.read(2) == b"PK"
    return False


@contextmanager
def opened_any(
    proof: Path, model: Path | None, observer: Observer, jobs: int = 1
) -> Iterator[Opened]:
    """Like `opened`, for a bundle too."""
    if is_bundle(proof):
        from veridic.artifacts.bundles import opened_bundle

        with opened_bundle(proof, model, observer, jobs) as bundle:
            yield bundle.proof
    else:
        with opened(proof, model, observer, jobs) as o:
            yield o
