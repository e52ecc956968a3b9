"""How the cost of `certify` grows from N to ten times N, and how soon a run answers SIGTERM."""

import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

from measuring import VERIDIC, measure, table

SIZES = {
    "chain": 2000,
    "long_sum": 2000,
    "pigeons": 100,
    "table": 10_000,
    "cumulative": 200,
    "unbounded_chain": 200,
}
# In one process, so that start-up is left out exactly: seconds, and the growth of the peak in kB.
_BEYOND_START_UP = """
import gc, re, sys, time, veridic
import veridic_solver.optimise.lp_search  # only some runs reach the LP, and loading it is start-up
gc.set_threshold(10**6)
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
veridic.certify(sys.argv[1])
before, began = peak(), time.process_time()
result = veridic.certify(sys.argv[2])
assert result.verified
print(time.process_time() - began, peak() - before, result.conflicts)
"""
_RESOLUTION = 1024  # kB: the allocator takes memory from the system in arenas of this size


def _cost(warm_up: Path, model: Path, rounds: int) -> tuple[float, float, int]:
    command = [sys.executable, "-c", _BEYOND_START_UP, warm_up, model]
    runs = [measure(command, 600).lines[-1].split() for _ in range(rounds)]
    seconds, memory = (statistics.median(float(run[k]) for run in runs) for k in (0, 1))
    return seconds, max(memory, _RESOLUTION), int(runs[0][2])


def _slowest_stop(model: Path, seconds: float) -> float:
    """Over signals at several moments of a run that takes that long."""
    delays = [0.0]
    for k in range(1, 6):
        command = [*VERIDIC, "certify", "--veripb", str(model)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            time.sleep(0.3 + seconds * k / 3)
            began = time.perf_counter()
            run.send_signal(signal.SIGTERM)
        delays.append(time.perf_counter() - began)
    return max(delays)


@click.command()
@click.argument("generator", type=Path)
@click.option("--rounds", default=3)
def main(generator: Path, rounds: int) -> None:
    """`GENERATOR SHAPE N` prints a model."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for shape, size in SIZES.items():
            suffix = ".fzn" if shape == "unbounded_chain" else ".xml"
            models = [Path(folder, f"{shape}{n}{suffix}") for n in (20, size, 10 * size)]
            for n, model in zip((20, size, 10 * size), models, strict=True):
                model.write_bytes(
                    subprocess.check_output([sys.executable, generator, shape, str(n)])
                )
            small, large = (_cost(models[0], model, rounds) for model in models[1:])
            ratios = [f"{large[k] / small[k]:.1f}" for k in (0, 1)]
            stop = _slowest_stop(models[2], large[0])
            rows.append([shape, f"{size:,}", *ratios, f"{small[2]}, {large[2]}", f"{stop:.2f}"])
    head = ["Shape", "N", "Time ratio", "Memory ratio", "Conflicts", "Slowest stop, s"]
    print(table(head, rows))


if __name__ == "__main__":
    main()
