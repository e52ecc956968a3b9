"""Races Veridic against CP-SAT on CP-SAT's own files, by certified gap and by score."""

import json
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import click

from measuring import VERIDIC, measure, table

_PEER = """
import json, sys
from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model
model, solver = cp_model.CpModel(), cp_model.CpSolver()
saved = cp_model_pb2.CpModelProto.FromString(open(sys.argv[1], "rb").read())
model.proto.parse_text_format(text_format.MessageToString(saved))
solver.parameters.max_time_in_seconds, solver.parameters.num_workers = map(int, sys.argv[2:])
found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
value = solver.objective_value if found else None
print(json.dumps([value, solver.best_objective_bound, solver.wall_time]))
"""
_WORKERS = (1, 8)


class Result(NamedTuple):
    value: float | None
    bound: float | None
    seconds: float

    def gap(self) -> float:
        if self.value is None or self.bound is None:
            return 1.0
        return abs(self.value - self.bound) / max(abs(self.value), abs(self.bound), 1)


def _ours(model: Path, limit: int) -> Result:
    """The check is on the clock if the instance is closed. It must confirm the bound."""
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "out.pbp")
        options = ["--time-limit", limit, "--proof", proof, "--json"]
        solving = measure([*VERIDIC, "solve", model, *options], 3 * limit)
        checking = measure([*VERIDIC, "check", proof, "--json"], 10 * limit)
    verdict = json.loads(checking.lines[-1])
    if not verdict["verified"]:
        raise click.ClickException(f"{model}: {verdict['error']}")
    return Result(verdict["objective"], verdict["bound"], solving.seconds + checking.seconds)


def _theirs(model: Path, limit: int, workers: int) -> Result:
    run = measure([sys.executable, "-c", _PEER, model, limit, workers], 10 * limit)
    return Result(*json.loads(run.lines[-1])) if run.code == 0 else Result(None, None, limit)


def _points(ours: Result, theirs: Result, limit: int) -> float:
    closed = [one.gap() == 0 and one.seconds <= limit for one in (ours, theirs)]
    if all(closed):
        return (theirs.seconds + 1) / (ours.seconds + theirs.seconds + 2)
    values = [float("inf") if one.value is None else one.value for one in (ours, theirs)]
    ranks = [(not closed[k], values[k]) for k in range(2)]
    return 0.5 if ranks[0] == ranks[1] else float(ranks[0] < ranks[1])


@click.command()
@click.argument("models", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--time-limit", default=10, help="Seconds for each run, on one core.")
def main(models: tuple[Path, ...], time_limit: int) -> None:
    """MODELS are minimisations that CP-SAT's `export_to_file` has saved."""
    races = []
    for model in models:
        races.append([_ours(model, time_limit), *[_theirs(model, time_limit, n) for n in _WORKERS]])
        cells = [f"{one.value}, bound {one.bound}, {one.seconds:.1f} s" for one in races[-1]]
        click.echo(f"{model.name}: " + "; ".join(cells))
    rows = [["Veridic", f"{statistics.mean(race[0].gap() for race in races):.3f}", ""]]
    for k, workers in enumerate(_WORKERS, 1):
        gap = statistics.mean(race[k].gap() for race in races)
        score = statistics.mean(_points(race[0], race[k], time_limit) for race in races)
        rows.append([f"CP-SAT, {workers}", f"{gap:.3f}", f"{score:.2f}"])
    click.echo("\n" + table(("Solver, workers", "Mean gap", "Our score"), rows))


if __name__ == "__main__":
    main()
