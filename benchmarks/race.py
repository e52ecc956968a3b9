"""Races `veridic certify` against the installed peers that read each model, taken on trust."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import click

from measuring import VERIDIC, geometric_mean, measure, table, unpacked
from solvers import PEERS, outcome

_GRACE = 5  # seconds past the limit, before a solver is killed


class Result(NamedTuple):
    """`seconds` is None if the instance stayed open."""

    seconds: float | None
    objective: float | None

    def shown(self) -> str:
        value = "" if self.objective is None else f", at {self.objective:.8g}"
        return f"open{value}" if self.seconds is None else f"{self.seconds:.1f}"


def _results(model: Path, limit: int, gap: float, names: list[str]) -> dict[str, Result]:
    options = ["-f", "--time-limit", limit, *(["--gap", gap] if gap else []), "--json"]
    run = measure([*VERIDIC, "certify", model, *options], limit + _GRACE)
    ours = json.loads(run.lines[-1]) if run.lines else {}
    if ours.get("error") and run.seconds <= limit:
        raise click.ClickException(ours["error"])
    optimising = ours.get("objective") is not None or ours.get("bound") is not None
    near = ours.get("gap") is not None and ours["gap"] <= gap
    closed = ours.get("verified") and (ours["status"] != "SAT" or near or not optimising)
    closed = closed and ours["status"] != "UNKNOWN" and run.seconds <= limit
    results = {"Veridic": Result(run.seconds if closed else None, ours.get("objective"))}
    for peer in PEERS.get(model.suffix, []):
        if peer.program and (peer.name in names or not names):
            run = measure([*peer.program, *peer.arguments(model, limit, gap)], limit + _GRACE)
            closed, value = outcome(run, optimising)
            results[peer.name] = Result(
                run.seconds if closed and run.seconds <= limit else None, value
            )
    return results


def _totals(races: list[dict[str, Result]], peer: str, limit: int) -> list[object]:
    """Times are geometric means shifted by 1 s, in which an open instance costs twice the limit."""
    sides = [[race[name].seconds for race in races if peer in race] for name in ("Veridic", peer)]
    closed = [sum(seconds is not None for seconds in side) for side in sides]
    ours, theirs = (geometric_mean((t or 2 * limit for t in side), 1.0) for side in sides)
    return [peer, len(sides[0]), f"{closed[0]}, {closed[1]}", f"{ours / theirs:.2f}"]


@click.command()
@click.argument("models", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--time-limit", default=10, help="Seconds for each run.")
@click.option("--gap", default=0.0, help="For Veridic, CP-SAT and HiGHS.")
@click.option("--peer", "names", multiple=True, help="Only these.")
def main(models: tuple[Path, ...], time_limit: int, gap: float, names: list[str]) -> None:
    """MODELS are XCSP3, FlatZinc, MPS, LP and SMT-LIB files."""
    missing = {peer.name for peers in PEERS.values() for peer in peers if not peer.program}
    click.echo(f"not installed: {', '.join(sorted(missing)) or 'none'}", err=True)
    races = []
    for given in models:
        with tempfile.TemporaryDirectory() as folder:
            races.append(_results(unpacked(given, Path(folder)), time_limit, gap, names))
        click.echo(f"{given.name}: " + "; ".join(f"{k} {r.shown()}" for k, r in races[-1].items()))
    peers = dict.fromkeys(name for race in races for name in race if name != "Veridic")
    head = ("Peer", "Instances", "Closed, ours and theirs", "Our time ÷ theirs")
    click.echo("\n" + table(head, [_totals(races, peer, time_limit) for peer in peers]))


if __name__ == "__main__":
    main()
