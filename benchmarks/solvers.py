"""How each solver is run, and what is read from its output."""

import importlib.util
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from measuring import VERIDIC, Run

_CONFLICTS = re.compile(r"(?:failures=|d WRONG DECISIONS\s+)([\d,]+)")
_OBJECTIVE = re.compile(r"(?:o\s+|%%%mzn-stat: objective=)(-?\d+)")
_SOLUTION = re.compile(r"o\s|v\s+<instantiation|-{10}")
_CLOSED = ("s UNSATISFIABLE", "s OPTIMUM FOUND", "=" * 10, "=====UNSATISFIABLE=====")


class Solver(NamedTuple):
    """`program` is empty if the solver is not installed."""

    name: str
    program: tuple[str, ...]
    arguments: Callable[[Path, int], list[object]]


def _java(solver: str, main: str) -> tuple[str, ...]:
    package = importlib.util.find_spec("pycsp3")
    if package is None or package.origin is None or not shutil.which("java"):
        return ()
    jar = next((Path(package.origin).parent / "solvers" / solver).glob("*.jar"))
    return ("java", "-cp", str(jar), main)


def _found(program: str) -> tuple[str, ...]:
    return (program,) if shutil.which(program) else ()


def _flatzinc(model: Path, seconds: int) -> list[object]:
    return ["-f", "-s", "-t", 1000 * seconds, *_improving(model), model]


def _improving(model: Path) -> list[str]:
    """The flag that prints each better solution; without an objective it would enumerate."""
    return [] if model.read_text().rstrip("; \n").endswith("satisfy") else ["-a"]


SOLVERS = {
    "xcsp3": [
        Solver("Veridic", (*VERIDIC, "solve"), lambda m, s: ["-s", "--time-limit", s, m]),
        Solver("ACE", _java("ace", "main.Head"), lambda m, s: [m, f"-t={s}s"]),
        Solver(
            "Choco",
            _java("choco", "org.chocosolver.parser.xcsp.ChocoXCSP"),
            lambda m, s: [m, "-f", "-limit", f"[{s}s]"],
        ),
    ],
    "flatzinc": [
        Solver("Veridic", (*VERIDIC, "solve"), _flatzinc),
        Solver("Chuffed", _found("fzn-chuffed"), _flatzinc),
        Solver("Pumpkin", _found("pumpkin-solver"), _flatzinc),
        Solver(
            "Gecode",
            _found("fzn-gecode"),
            lambda m, s: ["-s", "-time", 1000 * s, *_improving(m), m],
        ),
    ],
}


def outcome(run: Run, optimising: bool, limit: int) -> dict[str, Any]:
    found = [when for when, line in run.lines if _SOLUTION.match(line)]
    values = [(when, int(m[1])) for when, line in run.lines if (m := _OBJECTIVE.match(line))]
    conflicts = [m[1] for _, line in run.lines if (m := _CONFLICTS.search(line))]
    improved = [when for when, line in run.lines if line.startswith(("o ", "-" * 10))]
    closed = any(line.startswith(_CLOSED) for _, line in run.lines)
    return {
        "solved": (closed or (bool(found) and not optimising)) and run.seconds <= limit,
        "seconds": run.seconds,
        "megabytes": run.megabytes,
        "objective": values[-1][1] if values else None,
        "first": found[0] if found else None,
        "best": (improved or found or [None])[-1],
        "conflicts": int(conflicts[-1].replace(",", "")) if conflicts else None,
    }
