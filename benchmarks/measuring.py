"""Runs one process on its own cores, and measures it."""

import csv
import lzma
import math
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

VERIDIC = (str(Path(sys.executable).with_name("veridic")),)
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class Run(NamedTuple):
    seconds: float
    megabytes: float
    code: int
    lines: list[str]


def measure(command: Sequence[object], limit: float, cores: int = 1) -> Run:
    """Past `limit`, the process is killed."""
    mine = sorted(os.sched_getaffinity(0))[-cores:]
    began = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        errors="replace",
        preexec_fn=lambda: os.sched_setaffinity(0, mine),
    ) as process:
        assert process.stdout is not None
        timer = threading.Timer(limit, os.kill, (process.pid, signal.SIGKILL))
        timer.start()
        lines = [_COLOURS.sub("", line).strip() for line in process.stdout]
        timer.cancel()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
    return Run(seconds, usage.ru_maxrss / 1024, process.returncode, lines)


def instances(folder: Path, *tiers: str) -> list[dict[str, str]]:
    with open(folder / "index.tsv", newline="") as index:
        return [row for row in csv.DictReader(index, delimiter="\t") if row["tier"] in tiers]


def unpacked(model: Path, folder: Path) -> Path:
    if model.suffix != ".xz":
        return model
    target = folder / model.stem
    target.write_bytes(lzma.decompress(model.read_bytes()))
    return target


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    logs = [math.log(value + shift) for value in values]
    return math.exp(sum(logs) / len(logs)) - shift if logs else math.nan


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (head, ["---"] * len(head), *rows)
    )
