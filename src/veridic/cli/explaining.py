"""`audit`, `core`, `repair`, `values` and `report`."""

from contextlib import ExitStack
from fractions import Fraction
from math import isnan
from pathlib import Path
from typing import Any

import click

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.inputs import opened_model
from veridic.artifacts.proofs import opened_any
from veridic.artifacts.subsets import write_model
from veridic.cli.common import (
    FILE,
    SECONDS,
    command,
    data_argument,
    data_option,
    exact_option,
    lean_option,
    model_option,
    warn,
)
from veridic.cli.fields import present
from veridic.cli.progress import Display
from veridic_model.runtime.outputs import write_text
from veridic_model.source.model import Model

_HEADER_SAYS = "--exact does not go with a proof, whose header says how its numbers are read"


@command
@click.argument("file", type=FILE)
@data_argument
@model_option
@click.option("--claim", type=FILE, help="Audit another solver's output about the model FILE.")
@click.option("--solution", type=FILE, help="Name the first step that cuts off this solution.")
@click.option("--time-limit", type=SECONDS, default=60, metavar="S", help="For each search.")
@click.option("--bundle", type=FILE, help="With --claim: write the certificate as a zip file.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0, 1),
    help="With --claim: by how much doubles may be off.  [default: 1e-6]",
)
@exact_option
def audit(
    file: Path,
    data: tuple[Path, ...],
    model: Path | None,
    claim: Path | None,
    solution: Path | None,
    time_limit: float,
    bundle: Path | None,
    tolerance: float | None,
    exact: bool,
    as_json: bool,
) -> int:
    """Find the first step of the proof FILE that does not follow, or audit a claim."""
    from veridic.audit.claims import audit_claim
    from veridic.audit.foreign import audit_foreign
    from veridic.audit.proofs import audit_proof, first_cut
    from veridic.dialects.choice import read_output

    if (claim and (model or solution)) or ((bundle or tolerance is not None) and not claim):
        raise click.UsageError(
            "--claim goes with --bundle and --tolerance, but not with --model or --solution"
        )
    if tolerance is not None and isnan(tolerance):
        raise click.UsageError("the tolerance must be a number")
    if exact and not claim:
        raise click.UsageError(_HEADER_SAYS)
    with Display().shown() as display:
        if claim is not None:
            refuse_overwrite(bundle, file, claim, *data)
            with opened_model(file, data, exact) as source:
                within = None if tolerance is None else Fraction(str(tolerance))
                fields = audit_claim(source, read_output(claim, source), time_limit, bundle, within)
            if bundle is not None and fields["bundle"] is None:
                warn(f"{bundle}: not written, since nothing was certified")
        else:
            with opened_any(file, model, display, 1, data) as o:
                source = o.model
                said = read_output(solution, o.model) if solution else None
                if o.foreign is not None:
                    fields = audit_foreign(o, o.foreign, said, time_limit)
                elif said is None:
                    fields = audit_proof(o, time_limit)
                else:
                    fields = first_cut(o, said, time_limit)
    present(fields, as_json, source)
    return 1 if fields["verdict"] in ("refuted", "rejected") else 0


_keep_option = click.option(
    "--keep", multiple=True, metavar="NAME_OR_LINE", help="A constraint that must stay."
)


def _present_subset(
    source: Model,
    kept: list[int] | None,
    fields: dict[str, Any],
    output: Path | None,
    as_json: bool,
) -> None:
    if output is not None and kept is not None:
        from veridic.writers.choice import subset

        write_model(output, subset(source, kept), source)
        fields["output"] = str(output)
    if fields["reason"] is None:
        del fields["reason"]
    present(fields, as_json, source)


@command
@click.argument("model", type=FILE)
@data_argument
@click.option("--model", "proved", type=FILE, help="MODEL is then a proof about this one.")
@click.option("--minimal", is_flag=True, help="Reduce to a minimal set, certified both ways.")
@_keep_option
@click.option("-o", "--output", type=FILE, help="Write the core as a model.")
@click.option("--time-limit", type=SECONDS, metavar="S", help="For each search.")
@exact_option
def core(
    model: Path,
    data: tuple[Path, ...],
    proved: Path | None,
    minimal: bool,
    keep: tuple[str, ...],
    output: Path | None,
    time_limit: float | None,
    exact: bool,
    as_json: bool,
) -> None:
    """List the constraints that make MODEL unsatisfiable, or forbid a better optimum."""
    from veridic.audit.cores import explain

    if exact and proved:
        raise click.UsageError(_HEADER_SAYS)
    refuse_overwrite(output, model, proved, *data)
    with ExitStack() as stack:
        with Display().shown() as display:
            o = stack.enter_context(opened_any(model, proved, display, 1, data)) if proved else None
            source = (
                o.model
                if o
                else stack.enter_context(opened_model(model, data, exact, "explaining"))
            )
            kept, result = explain(source, minimal, time_limit, display, keep, o)
        fields = vars(result).copy()
        if not (as_json and minimal):
            del fields["witnesses"]
        _present_subset(source, kept, fields, output, as_json)


@command
@click.argument("model", type=FILE)
@data_argument
@_keep_option
@click.option("-o", "--output", type=FILE, help="Write the model without them.")
@click.option("--time-limit", type=SECONDS, metavar="S", help="For the search.")
@exact_option
def repair(
    model: Path,
    data: tuple[Path, ...],
    keep: tuple[str, ...],
    output: Path | None,
    time_limit: float | None,
    exact: bool,
    as_json: bool,
) -> None:
    """Find the fewest constraints of MODEL to drop, so that it has a solution."""
    from veridic.audit import repairs

    refuse_overwrite(output, model, *data)
    with opened_model(model, data, exact, "explaining") as source:
        with Display().shown() as display:
            kept, result = repairs.repair(source, time_limit, display, keep)
        fields = vars(result).copy()
        fields["solution"] = fields.pop("solution")  # it is long, so it comes last
        _present_subset(source, kept, fields, output, as_json)


@command
@click.argument("model", type=FILE)
@data_argument
@click.option("--choose", multiple=True, metavar="NAME=VALUE", help="A choice made so far.")
@click.option("--time-limit", type=SECONDS, metavar="S", help="For each of the two searches.")
@exact_option
def values(
    model: Path,
    data: tuple[Path, ...],
    choose: tuple[str, ...],
    time_limit: float | None,
    exact: bool,
    as_json: bool,
) -> None:
    """List the values that each variable of MODEL has in some solution."""
    from veridic.audit.values import possible_values

    choices = {name: value for name, _, value in (one.rpartition("=") for one in choose)}
    if "" in choices or len(choices) < len(set(choose)):
        raise click.UsageError("--choose takes NAME=VALUE, once for each name")
    with opened_model(model, data, exact) as source, Display().shown() as display:
        result = possible_values(source, choices, time_limit, display)
    lines = [f"{name}: {' '.join(map(str, own))}" for name, own in result.values.items()]
    present(vars(result) | ({} if as_json else {"values": lines}), as_json, source)


@command
@click.argument("proof", type=FILE)
@click.option("-o", "--output", type=FILE, help="Default: NAME.report.html beside the proof.")
@model_option
@data_option
@click.option("--nogood-log", type=FILE, help="The log of `solve`, for metrics against usefulness.")
@click.option("--veripb", is_flag=True, help="Have VeriPB check the proof too.")
@lean_option
@click.option(
    "--time-limit",
    type=SECONDS,
    default=30,
    metavar="S",
    help="For a core, if PROOF breaks symmetry.",
)
def report(
    proof: Path,
    output: Path | None,
    model: Path | None,
    data: tuple[Path, ...],
    nogood_log: Path | None,
    veripb: bool,
    lean: bool,
    time_limit: float,
    as_json: bool,
) -> int:
    """Write a self-contained page about PROOF."""
    from veridic.artifacts.proofs import derived_name
    from veridic.audit.report import Wanted, render
    from veridic.pipeline.checking import find_programs

    output = output or derived_name(proof, "report", ".html")
    with Display().shown() as display, opened_any(proof, model, display, 1, data) as o:
        refuse_overwrite(output, proof, nogood_log, Path(o.model.path))
        wanted = Wanted(find_programs(veripb, lean), nogood_log, time_limit)
        page, verdict = render(o, proof, wanted, [model, *data] if model else [])
    write_text(output, page)
    present({"output": str(output), "verified": verdict.verified, "error": verdict.error}, as_json)
    return 1 if verdict.error else 0
