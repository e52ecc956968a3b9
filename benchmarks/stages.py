"""What logging, trimming and checking cost beside the search."""

import tempfile
from pathlib import Path

import click

from measuring import VERIDIC, geometric_mean, measure, table, unpacked

_PATIENCE = 600  # seconds


def _ratios(model: Path, folder: Path, rounds: int) -> dict[str, float]:
    """From the fastest of alternating runs, since a seed fixes the search."""
    proof, solve = folder / "out.pbp", [*VERIDIC, "solve", "-f", model]
    commands = ([*solve], [*solve, "--proof", proof], [*VERIDIC, "check", proof])
    runs = [[measure(command, _PATIENCE) for command in commands] for _ in range(rounds)]
    if any(run.code for one in runs for run in one):
        raise click.ClickException(f"{model.name}: a stage failed")
    plain, logged, checked = (min(stage) for stage in zip(*runs, strict=True))
    return {
        "Solving with a proof ÷ without": logged.seconds / plain.seconds,
        "Trimming and checking ÷ solving": checked.seconds / logged.seconds,
        "Their peak memory ÷ that of solving": checked.megabytes / logged.megabytes,
    }


@click.command()
@click.argument("models", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--rounds", default=3)
def main(models: tuple[Path, ...], rounds: int) -> None:
    """MODELS are instances that Veridic closes."""
    found = []
    for given in models:
        with tempfile.TemporaryDirectory() as folder:
            found.append(_ratios(unpacked(given, Path(folder)), Path(folder), rounds))
    columns = {name: [one[name] for one in found] for name in found[0]}
    rows = [(k, f"{geometric_mean(v):.2f}", f"{max(v):.2f}") for k, v in columns.items()]
    click.echo(table(("Ratio", "Geometric mean", "Worst"), rows))


if __name__ == "__main__":
    main()
