"""The XCSP3 solvers and the solution checker that the `pycsp3` package ships."""

import importlib.util
import subprocess
from pathlib import Path

from support.commands import needs_module, needs_program


def needs_peers(test):
    return needs_module("pycsp3")(needs_program("java", "apt-get install default-jre")(test))


def _java(solver, *arguments):
    folder = Path(importlib.util.find_spec("pycsp3").origin).parent / "solvers" / solver
    command = ["java", "-cp", str(next(folder.glob("*.jar"))), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300).stdout


def ace(model, *options):
    return _java("ace", "main.Head", model, *options)


def choco(model):
    return _java("choco", "org.chocosolver.parser.xcsp.ChocoXCSP", model, "-f")


def solution_checker(model, output):
    return _java("ace", "org.xcsp.parser.callbacks.SolutionChecker", model, output, "-cm")
