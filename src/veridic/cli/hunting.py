"""`shrink` and `fuzz`."""

from pathlib import Path

import click

from veridic.artifacts.folders import scratch
from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.inputs import opened_model
from veridic.artifacts.proofs import derived_name
from veridic.artifacts.subsets import suffix_like, write_model
from veridic.cli.common import FILE, SECONDS, command, data_argument, emit, jobs_option, warn
from veridic.cli.fields import present
from veridic.cli.progress import Display
from veridic.generators.choice import FORMATS

_solver_option = click.option(
    "--solver", required=True, metavar="COMMAND", help="With {} for the model's path."
)


@command
@click.argument("model", type=FILE)
@data_argument
@_solver_option
@click.option("-o", "--output", type=FILE, help="Default: NAME.shrunk.EXT beside the model.")
@click.option("--time-limit", type=SECONDS, default=60, metavar="S", help="For each run.")
def shrink(
    model: Path,
    data: tuple[Path, ...],
    solver: str,
    output: Path | None,
    time_limit: float,
    as_json: bool,
) -> None:
    """Cut MODEL down to a small one on which the solver is still wrong, crashes or hangs."""
    from veridic.audit.shrinking import shrink_model
    from veridic.audit.suspects import Suspect

    suspect = Suspect(solver, time_limit)
    with (
        Display().shown() as display,
        scratch() as folder,
        opened_model(
            model, data, False, "solving" if suspect.is_veridic() else "standard"
        ) as source,
    ):
        suffix = suffix_like(model, source)
        twofold = suffix.count(".") > 1 and suffix in model.name
        named = model.with_name(model.name.rpartition(suffix)[0] + ".x") if twofold else model
        output = output or derived_name(named, "shrunk", suffix)
        refuse_overwrite(output, model)
        text, fields = shrink_model(source, suspect, folder / f"trial{suffix}", display)
        write_model(output, text, source)
    present(fields | {"output": str(output)}, as_json)


@command
@_solver_option
@click.option("--format", "file_format", type=click.Choice(FORMATS), required=True)
@click.option(
    "-o", "--output", type=FILE, required=True, metavar="DIR", help="A run there resumes."
)
@click.option("--time-limit", type=SECONDS, metavar="S", help="In all. Default: until a signal.")
@click.option(
    "--run-limit", type=SECONDS, default=10, metavar="S", help="For one run; then it hangs."
)
@click.option("--models", type=click.IntRange(0), metavar="N", help="Stop after the first N seeds.")
@click.option("--constraints", multiple=True, metavar="NAME,NAME", help="Draw only these.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The first.")
@jobs_option
def fuzz(
    solver: str,
    file_format: str,
    output: Path,
    time_limit: float | None,
    run_limit: float,
    models: int | None,
    constraints: tuple[str, ...],
    seed: int,
    jobs: int,
    as_json: bool,
) -> int:
    """Run a solver on random small models, and report its wrong answers, crashes and hangs."""
    from veridic.audit.fuzzing import Campaign, fuzz_solver

    names = tuple(name.strip() for given in constraints for name in given.split(","))
    campaign = Campaign(solver, file_format, names, seed, models, time_limit, run_limit, jobs)
    with Display().shown() as display:
        fields = fuzz_solver(campaign, output, display, warn)
    if fields["models"] and not (fields["outcomes"].get("right") or fields["findings"]):
        warn("no answer was confirmed; does the command print its format's usual output?")
    if as_json:
        emit(fields)
    else:
        found = [f"{one['folder']}: {one['cause']} ({one['models']})" for one in fields["findings"]]
        present(fields | {"findings": found or "none"}, False)
    return 1 if fields["findings"] else 0
