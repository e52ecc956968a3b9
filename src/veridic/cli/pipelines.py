"""`batch`, and the commands that set things up."""

from pathlib import Path
from typing import Any

import click
from click.shell_completion import get_completion_class

from veridic.cli.common import FILE, SECONDS, command, emit, printable, say, warn
from veridic.cli.progress import Display
from veridic.cli.solving import search_options


@command
@click.argument("models", type=FILE, nargs=-1, required=True, metavar="FILES_OR_FOLDERS")
@click.option("-o", "--output", type=FILE, required=True, metavar="DIR", help="For all results.")
@click.option("--scheduler", metavar="ADDRESS", help="A Dask cluster. Default: a local one.")
@click.option("-p", "--jobs", type=click.IntRange(1), help="Models at once on the local cluster.")
@click.option("--memory-limit", type=click.IntRange(1), metavar="MB", help="For each model.")
@click.option("--check-limit", type=SECONDS, metavar="S", help="Default: ten times the time limit.")
@click.option("--veripb", is_flag=True, help="Have VeriPB check each proof too.")
@search_options
def batch(
    models: tuple[Path, ...],
    output: Path,
    scheduler: str | None,
    jobs: int | None,
    memory_limit: int | None,
    check_limit: float | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Certify many models. Run it again to resume. A .mzn file takes the data that follow it."""
    from veridic.cluster.attempt import Terms
    from veridic.cluster.batch import run_batch, translated

    if check_limit is not None and options["time_limit"] is None:
        warn("--check-limit counts only together with --time-limit")
    terms = Terms.of(options, memory_limit, check_limit)
    with Display().shown() as display:
        summary = run_batch(translated(models, output), output, terms, scheduler, jobs, display)
    if as_json:
        emit(summary)
    else:
        say(printable(", ".join(f"{name} {value}" for name, value in summary.items())))
    return 1 if summary["rejected"] else 0


@command
@click.option("--folder", type=FILE, help="Default: ~/.minizinc/solvers.")
def install_minizinc(folder: Path | None, as_json: bool) -> None:
    """Register Veridic with MiniZinc, as `--solver veridic`."""
    from veridic.artifacts.minizinc import install

    target = install(folder)
    if as_json:
        emit({"output": str(target)})
    else:
        say(printable(f"wrote {target}"))


@command
def install_lean(as_json: bool) -> None:
    """Build the checker that is proved in Lean, for `check --lean`. It needs `lake`."""
    from veridic.artifacts.folders import scratch
    from veridic_checker.lean import bridge

    with Display().shown() as display, scratch() as folder:
        display.stage("build")
        target, axioms = bridge.install_lean(folder)
    if as_json:
        emit({"output": str(target), "axioms": axioms})
    else:
        say(printable(f"wrote {target}; its theorem rests on the axioms {', '.join(axioms)}"))


@command
def schema(as_json: bool) -> None:
    """Print the JSON Schema of the --json output."""
    say((Path(__file__).parents[1] / "data" / "output.schema.json").read_text().rstrip())


@command
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str, as_json: bool) -> None:
    """Print the script that completes commands and options in SHELL."""
    kind = get_completion_class(shell)
    assert kind is not None
    script = kind(
        click.get_current_context().find_root().command, {}, "veridic", "_VERIDIC_COMPLETE"
    )
    if as_json:
        emit({"script": script.source()})
    else:
        say(script.source())
