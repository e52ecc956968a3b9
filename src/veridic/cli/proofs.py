"""`trim`, `check`, `export` and `kernel`."""

import json
import sys
from pathlib import Path

import click

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.inputs import opened_model
from veridic.artifacts.proofs import derived_name, opened, opened_any, trimmed_name
from veridic.cli.common import (
    FILE,
    command,
    data_argument,
    data_option,
    emit,
    exact_option,
    jobs_option,
    lean_option,
    model_option,
    printable,
    say,
    warn,
)
from veridic.cli.progress import Display
from veridic.cluster.choice import method_for
from veridic.pipeline.checking import check_file, export_opened, find_programs
from veridic.pipeline.trimming import trim_to
from veridic.results import CheckResult, in_words
from veridic_model.lowering.lower import lower

_FORMULAS = {
    "file": "it read the model's own file",
    "unpacked": "it read an unpacked copy of the model's file",
    "encoding": "it read Veridic's encoding of the model",
}


def verdict_line(result: CheckResult) -> str:
    if not result.verified:
        return "REJECTED" if result.error else "NOTHING CHECKED: the run was stopped too early"
    figures = {"objective": result.objective, "bound": result.bound, "solutions": result.solutions}
    shown = "".join(f", {name} {value}" for name, value in figures.items() if value is not None)
    shown += " of the output variables" * (result.counted == "outputs")
    line = f"VERIFIED {result.status}{shown}, by the built-in checker"
    if "lean" in result.checkers:
        line += f"{',' if result.veripb_formula else ' and'} the Lean checker"
    if result.veripb_formula is None:
        return line
    saw = _FORMULAS[result.veripb_formula]
    if bounds := result.veripb_bounds:
        first = [f"{json.dumps(name)} in {lo}..{hi}" for name, (lo, hi) in bounds.items()][:3]
        saw += f", and assumed {', '.join(first)}" + f" and {len(bounds) - 3} more" * (
            len(bounds) > 3
        )
    if result.veripb_steps == "solutions":
        return f"{line}; VeriPB accepted the solutions, but not their count ({saw})"
    if result.solutions is not None:
        return f"{line}; VeriPB accepted every step, but does not state a count ({saw})"
    return f"{line} and VeriPB ({saw})"


def say_verdict(result: CheckResult, mark: str) -> None:
    """A terminal also gets it in plain words."""
    if sys.stdout.isatty():
        say(mark + in_words(result))
    say(mark + verdict_line(result))


@command
@click.argument("proof", type=FILE)
@click.option("-o", "--output", type=FILE, help="Default: NAME.trimmed.pbp beside the proof.")
@model_option
@data_option
@jobs_option
@click.option("--nogood-log", type=FILE, help="Join this log of `solve` with the trimmed proof.")
@click.option("--usefulness", type=FILE, help="Where that goes. Default: NAME.usefulness.csv.")
def trim(
    proof: Path,
    output: Path | None,
    model: Path | None,
    data: tuple[Path, ...],
    jobs: int,
    nogood_log: Path | None,
    usefulness: Path | None,
    as_json: bool,
) -> None:
    """Keep only what the conclusion of PROOF needs."""
    if usefulness and not nogood_log:
        raise click.UsageError("--usefulness needs --nogood-log")
    with Display().shown() as display, opened(proof, model, display, jobs, data) as o:
        output = output or trimmed_name(proof, o)
        refuse_overwrite(output, nogood_log)
        result = trim_to(o, output)
        fields = vars(result).copy()
        if nogood_log is not None:
            from veridic_trimmer import usefulness as join
            from veridic_trimmer.cores import uses

            usefulness = usefulness or derived_name(proof, "usefulness", ".csv")
            refuse_overwrite(usefulness, proof, output, nogood_log, Path(o.model.path))
            records = join.weighted(join.read_log(nogood_log), uses(output, o.kernel))
            join.write_records(usefulness, join.LOG_COLUMNS + join.WEIGHTINGS, records)
            fields["usefulness"] = str(usefulness)
    if as_json:
        emit(fields)
        return
    share = f" ({result.kept / result.nogoods:.0%})" if result.nogoods else ""
    say(printable(f"kept {result.kept:,} of {result.nogoods:,} nogoods{share} in {output}"))
    if usefulness:
        say(printable(f"wrote {usefulness}"))


@command
@click.argument("proof", type=FILE)
@model_option
@data_option
@click.option("--veripb", is_flag=True, help="Have VeriPB check the proof too.")
@lean_option
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Check on this Dask cluster.")
@click.option("--bundle", type=FILE, help="If it is verified, write it as one zip file.")
def check(
    proof: Path,
    model: Path | None,
    data: tuple[Path, ...],
    bundle: Path | None,
    veripb: bool,
    lean: bool,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Check PROOF: a scaffold, a trimmed proof, a bundle, or DRCP, DRAT or LRAT with --model."""
    with Display().shown() as display:
        result = check_file(
            proof,
            model,
            find_programs(veripb, lean),
            display,
            jobs,
            method_for(scheduler),
            data,
            bundle,
        )
    if result.error:
        warn(result.error)
    if as_json:
        emit(vars(result))
    else:
        if result.rounded:
            say(printable(f"met only as rounded: {', '.join(result.rounded)}"))
        say_verdict(result, "")
    return 1 if result.error else 0


@command
@click.argument("proof", type=FILE)
@click.option("-o", "--output", "stem", type=FILE, required=True, metavar="STEM", help="A prefix.")
@model_option
@data_option
@click.option("--lean", is_flag=True, help="Write STEM.model and STEM.proof, for the Lean checker.")
def export(
    proof: Path, stem: Path, model: Path | None, data: tuple[Path, ...], lean: bool, as_json: bool
) -> None:
    """Write STEM.opb and STEM.pbp, for stock VeriPB."""
    with Display().shown() as display, opened_any(proof, model, display, 1, data) as o:
        result = export_opened(o, stem, lean)
    if as_json:
        emit(vars(result))
    else:
        verdict = result.veripb or result.lean
        say(printable(f"wrote {result.formula} and {result.proof}; expect: {verdict}"))


@command
@click.argument("model", type=FILE)
@data_argument
@exact_option
def kernel(model: Path, data: tuple[Path, ...], exact: bool, as_json: bool) -> None:
    """Print, as JSON, the variables and constraints that proofs of MODEL speak of."""
    from veridic.artifacts.kernels import described

    with opened_model(model, data, exact) as source:
        emit(described(source, lower(source)))
