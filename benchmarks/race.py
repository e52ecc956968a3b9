"""Races Veridic against the peers that are installed, and writes tables and a cactus plot."""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import click

import scaling
from measuring import VERIDIC, instances, measure, unpacked
from solvers import SOLVERS, outcome

_GRACE = 5  # seconds past the limit, before a solver is killed
_CHECKING = 20  # times the limit


def _stages(model: Path, limit: int, folder: Path) -> dict[str, dict[str, float]]:
    proof, short, stem = folder / "out.pbp", folder / "out.trimmed.pbp", folder / "stock"
    search = [model, "-f", "--time-limit", 2 * limit]
    commands: dict[str, list[object]] = {
        "solve": [*VERIDIC, "solve", *search, "--proof", proof],
        "trim": [*VERIDIC, "trim", proof],
        "check": [*VERIDIC, "check", short],
        "certify": [*VERIDIC, "certify", *search],
    }
    if shutil.which("veripb"):
        commands["export"] = [*VERIDIC, "export", short, "--output", stem]
        commands["veripb"] = ["veripb", f"{stem}.opb", f"{stem}.pbp"]
    written = {"solve": proof, "trim": short, "export": stem.with_suffix(".pbp")}
    stages = {}
    for name, command in commands.items():
        run = measure(command, _CHECKING * limit)
        if run.code != 0:
            raise click.ClickException(f"{model.name}: {name} ended with status {run.code}")
        stages[name] = {"seconds": run.seconds, "megabytes": run.megabytes}
        if name in written:
            stages[name]["bytes"] = written[name].stat().st_size
    return stages


def _entry(corpus: Path, language: str, row: dict[str, str], limit: int) -> dict[str, Any]:
    entry: dict[str, Any] = {key: row[key] for key in ("file", "tier", "sense")}
    entry |= {"language": language, "limit": limit, "runs": {}}
    with tempfile.TemporaryDirectory() as name:
        model = unpacked(corpus / language / row["file"], Path(name))
        for solver in SOLVERS[language]:
            if solver.program:
                run = measure([*solver.program, *solver.arguments(model, limit)], limit + _GRACE)
                entry["runs"][solver.name] = outcome(run, bool(row["sense"]), limit)
        if row["tier"] == "bench" and entry["runs"]["Veridic"]["solved"]:
            entry["stages"] = _stages(model, limit, Path(name))
    return entry


@click.command()
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--output", type=click.Path(path_type=Path), default="race", help="A folder.")
@click.option("--time-limit", default=30, help="Seconds for each run on the bench tiers.")
@click.option("--hard-limit", default=10, help="Seconds for each run on the hard tier.")
def main(corpus: Path, output: Path, time_limit: int, hard_limit: int) -> None:
    """CORPUS holds the folders xcsp3 and flatzinc, each with its index.tsv."""
    missing = [s.name for solvers in SOLVERS.values() for s in solvers if not s.program]
    missing += [] if shutil.which("veripb") else ["VeriPB"]
    click.echo(f"missing: {', '.join(missing) or 'none'}", err=True)
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        results: dict[str, Any] = {"missing": missing, "scaling": scaling.ratios(Path(name))}
    entries = results["entries"] = []
    for language in SOLVERS:
        for row in instances(corpus / language, "bench", "hard"):
            limit = time_limit if row["tier"] == "bench" else hard_limit
            entries.append(_entry(corpus, language, row, limit))
            (output / "results.json").write_text(json.dumps(results, indent=1))
            times = {name: round(run["seconds"], 1) for name, run in entries[-1]["runs"].items()}
            click.echo(f"{row['file']} {times}", err=True)

    # Imported last: a child's peak memory counts that of this process when it forked.
    import summary

    (output / "cactus.svg").write_text(summary.cactus(entries))
    (output / "tables.md").write_text(summary.tables(results))
    click.echo(summary.tables(results))


if __name__ == "__main__":
    main()
