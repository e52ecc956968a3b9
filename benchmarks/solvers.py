"""How each solver is run, and what is read from its output."""

import importlib.util
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measuring import Run

_OBJECTIVE = re.compile(r"(?:o\s+|%%%mzn-stat: objective=)(-?[\d.]+)")
_SOLVED = ("s SATISFIABLE", "-" * 10)
_CLOSED = ("s UNSATISFIABLE", "s OPTIMUM FOUND", "=" * 10, "=====UNSATISFIABLE=====")


class Solver(NamedTuple):
    """`program` is empty if it is not installed. `arguments` takes a model, seconds and a gap."""

    name: str
    program: tuple[str, ...]
    arguments: Callable[[Path, int, float], list[object]]


def _java(solver: str, main: str) -> tuple[str, ...]:
    package = importlib.util.find_spec("pycsp3")
    if package is None or package.origin is None or not shutil.which("java"):
        return ()
    jar = next((Path(package.origin).parent / "solvers" / solver).glob("*.jar"))
    return ("java", "-cp", str(jar), main)


def _found(program: str) -> tuple[str, ...]:
    return (program,) if shutil.which(program) else ()


def _library(name: str, function: str, module: str) -> Solver:
    program = (sys.executable, str(Path(__file__).with_name("peers.py")), function)
    return Solver(
        name, program if importlib.util.find_spec(module) else (), lambda *given: [*given]
    )


def _flatzinc(model: Path, seconds: int, gap: float) -> list[object]:
    return ["-f", "-s", "-t", 1000 * seconds, model]


_HIGHS = _library("HiGHS", "highs", "highspy")
# By the model's extension.
PEERS = {
    ".xml": [
        _library("CP-SAT", "cpsat", "cpmpy"),
        Solver("ACE", _java("ace", "main.Head"), lambda m, s, _: [m, f"-t={s}s"]),
        Solver(
            "Choco",
            _java("choco", "org.chocosolver.parser.xcsp.ChocoXCSP"),
            lambda m, s, _: [m, "-f", "-limit", f"[{s}s]"],
        ),
    ],
    ".fzn": [
        Solver("Chuffed", _found("fzn-chuffed"), _flatzinc),
        Solver("Pumpkin", _found("pumpkin-solver"), _flatzinc),
        Solver("Gecode", _found("fzn-gecode"), lambda m, s, _: ["-s", "-time", 1000 * s, m]),
    ],
    ".mps": [_HIGHS],
    ".lp": [_HIGHS],
    ".smt2": [_library("Z3", "z3", "z3")],
}


def outcome(run: Run, optimising: bool) -> tuple[bool, float | None]:
    """Whether it closed the instance, and its last objective value."""
    values = [float(m[1]) for line in run.lines if (m := _OBJECTIVE.match(line))]
    marks = _CLOSED if optimising else _CLOSED + _SOLVED
    return any(line.startswith(marks) for line in run.lines), values[-1] if values else None
