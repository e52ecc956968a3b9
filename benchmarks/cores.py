"""One hard model on several cores: the speed-up, resumed runs, and a simulated cluster."""

import heapq
import json
import logging
import resource
import tempfile
import time
from pathlib import Path
from typing import Any

import click

import veridic
from measuring import VERIDIC, geometric_mean, measure, table

main = click.Group()
models_argument = click.argument("models", nargs=-1, type=Path)


def _certified(model: Path, jobs: int, limit: int) -> tuple[dict[str, Any], float, float, int]:
    """The verdict, the seconds, the megabytes of memory, and the trimmed proof's bytes."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--jobs", jobs, "--time-limit", limit, "--keep", folder, "--json"]
        run = measure([*VERIDIC, "certify", model, *options], 3 * limit, jobs)
        size = Path(folder, "proof.trimmed.pbp").stat().st_size
    return json.loads(run.lines[-1]), run.seconds, run.megabytes, size


@main.command()
@models_argument
def speedup(models: tuple[Path, ...]) -> None:
    """Of two cores over one, checking included, where one needs 10 to 120 s."""
    ratios = []
    for model in models:
        verdict, alone, *_ = _certified(model, 1, 120)
        if verdict["status"] in ("OPTIMUM", "UNSAT") and 10 <= alone <= 120:
            ratios.append(alone / _certified(model, 2, 120)[1])
            print(model.name, f"{alone:.1f} s, {ratios[-1]:.2f} times", flush=True)
    print(table(("Models", "Speed-up"), [(len(ratios), f"{geometric_mean(ratios):.2f}")]))


@main.command()
@models_argument
@click.option("--limit", default=600)
def optima(models: tuple[Path, ...], limit: int) -> None:
    """What two cores certify, and at what cost."""
    for model in models:
        verdict, seconds, megabytes, size = _certified(model, 2, limit)
        answer = [verdict[key] for key in ("verified", "status", "objective", "bound")]
        costs = f"{seconds:.1f} s {megabytes:.0f} MB, proof {size / 1e6:.1f} MB"
        print(model.name, *answer, costs, flush=True)


def _processor_time() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


@main.command()
@models_argument
def resumed(models: tuple[Path, ...]) -> None:
    """The processor time of a run that is killed after each quarter, over an unbroken one's."""
    ratios = []
    for model in models:
        with tempfile.TemporaryDirectory() as folder:
            solve, proof, began = [*VERIDIC, "solve", model], Path(folder, "p"), _processor_time()
            whole = measure([*solve, "--proof", proof], 3600).seconds
            between = _processor_time()
            for option in ("--proof", "--resume", "--resume"):
                measure([*solve, option, proof], whole / 4)
            measure([*solve, "--resume", proof], 3600)
            ratios.append((_processor_time() - between) / (between - began))
            verdict = measure([*VERIDIC, "check", proof], 3600).lines[-1]
        print(model.name, f"{whole:.1f} s, {ratios[-1]:.2f} times", verdict, flush=True)
    print(table(("Models", "Work"), [(len(ratios), f"{geometric_mean(ratios):.2f}")]))


class _Cubes(logging.Handler):
    """By node: its leaves, and the seconds to solve it, to screen it and to take it in."""

    def __init__(self) -> None:
        super().__init__()
        self.found: dict[int, Any] = {}
        self.first = 0.0

    def emit(self, record: Any) -> None:
        self.found[record.args[0]] = record.args[1:]
        self.first = self.first or record.created - sum(record.args[2:])


def _makespan(cubes: dict[int, Any], workers: int) -> float:
    """List scheduling. A cube waits until the coordinator, which is serial, has its parent."""
    later = {leaf for node, (leaves, *_) in cubes.items() for leaf in leaves if leaf != node}
    events = [(0.0, False, node) for node in sorted(cubes.keys() - later)]
    idle, taken = [0.0] * workers, 0.0
    while events:
        now, returned, node = heapq.heappop(events)
        leaves, solving, screening, taking = cubes[node]
        if returned:
            taken = max(taken, now) + taking
            for leaf in (cubes.keys() & leaves) - {node}:
                heapq.heappush(events, (taken, False, leaf))
        else:
            heapq.heapreplace(idle, end := max(idle[0], now) + solving + screening)
            heapq.heappush(events, (end, True, node))
    return taken


@main.command()
@click.argument("model", type=Path)
@click.option("--workers", default=64)
@click.option("--proof", type=Path, required=True)
def replay(model: Path, workers: int, proof: Path) -> None:
    """A simulation. The model is split as for so many workers, but two cubes run at a time."""
    from distributed import LocalCluster

    from veridic.cluster import coordinating

    # The coordinator's own search would take a third core, and spoil the cubes' times.
    vars(coordinating).update(capacity=lambda client: 2 * workers, _TURN=1e6)
    cubes, log = _Cubes(), logging.getLogger("veridic.cubes")
    log.addHandler(cubes)
    log.setLevel(logging.DEBUG)
    size = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": None}
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**size, **place) as cluster:
        began = time.time()
        result = veridic.solve(model, proof=proof, scheduler=cluster.scheduler_address)
    alone = cubes.first - began
    print(result.status, result.objective, f"{len(cubes.found)} cubes, after {alone:.1f} s alone")
    spent = [sum(times[k] for times in cubes.found.values()) for k in (1, 2, 3)]
    print("Seconds of solving {:.1f}, of screening {:.1f}, of taking in {:.1f}".format(*spent))
    counts = (1, 2, 16, workers, 1000)
    print(
        table(
            ("Workers", "Seconds"),
            [(n, f"{alone + _makespan(cubes.found, n):.1f}") for n in counts],
        )
    )


if __name__ == "__main__":
    main()
