"""The time to check Pumpkin's and CaDiCaL's proofs, beside their own tools."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click

from measuring import VERIDIC, geometric_mean, measure, table, unpacked

_CLOSED = ("=" * 10, "=====UNSATISFIABLE=====")
_CHECKING = 20  # times the limit
Row = tuple[str, str, float, float | None, float | None]


def _seconds(limit: float, *commands: list[object]) -> float | None:
    """None if one of them is missing or fails."""
    total = 0.0
    for command in commands:
        run = measure(command, _CHECKING * limit) if shutil.which(str(command[0])) else None
        if run is None or run.code != 0:
            return None
        total += run.seconds
    return total


def _drcp(model: Path, folder: Path, limit: int) -> Iterator[Row]:
    scaffold, full = folder / "scaffold.drcp", folder / "full.drcp"
    solver = ["pumpkin-solver", "-f", "-t", 1000 * limit, model, "--proof-path", scaffold]
    run = measure(solver, 2 * limit)
    if any(line in _CLOSED for line in run.lines):
        theirs = (
            ["pumpkin-proof-processor", model, scaffold, full],
            ["pumpkin-checker", model, full],
        )
        ours = _seconds(limit, [*VERIDIC, "check", scaffold, "--model", model])
        yield model.stem, "DRCP", run.seconds, ours, _seconds(limit, *map(list, theirs))


def _clausal(model: Path, folder: Path, limit: int) -> Iterator[Row]:
    for kind, flags in (("DRAT", []), ("LRAT", ["--lrat"])):
        run = measure(["cadical", "-q", *flags, model, folder / "proof"], limit)
        if run.code == 20:
            ours = _seconds(limit, [*VERIDIC, "check", folder / "proof", "--model", model])
            yield model.stem, kind, run.seconds, ours, None


@click.command()
@click.argument("models", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", default=20, help="Seconds for each solver.")
def main(models: tuple[Path, ...], time_limit: int) -> None:
    """MODELS are FlatZinc and CNF files. Those that the solver does not close are left out."""
    rows: list[Row] = []
    for given in models:
        with tempfile.TemporaryDirectory() as name:
            model = unpacked(given, Path(name))
            rows += (_drcp if model.suffix == ".fzn" else _clausal)(model, Path(name), time_limit)
    shown = [[*row[:2], *("" if x is None else f"{x:.2f}" for x in row[2:])] for row in rows]
    head = ("Model", "Proof", "Solver, s", "veridic check, s", "Processor and checker, s")
    click.echo(table(head, shown))
    for kind in ("DRCP", "DRAT", "LRAT"):
        for label, against in (("the solver", lambda r: r[2]), ("its own tools", lambda r: r[4])):
            ratios = [r[3] / against(r) for r in rows if r[1] == kind and r[3] and against(r)]
            if ratios:
                click.echo(
                    f"{kind}: check ÷ {label}: {geometric_mean(ratios):.2f} on {len(ratios)}"
                )


if __name__ == "__main__":
    main()
