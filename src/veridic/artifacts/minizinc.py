"""Registers Veridic with MiniZinc, and has MiniZinc flatten a model."""

import json
import os
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from veridic.artifacts.folders import make_folder
from veridic.version import VERSION
from veridic_model.runtime.errors import EnvironmentFailure, InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.runtime.processes import run_program
from veridic_model.source.versions import Rules
from veridic_solver.options import OPTIONS

_LIBRARY = Path(__file__).parents[1] / "data" / "mznlib"
# By file, the lowering that first had it, so that a model flattens as it did for an older proof.
_SINCE = {"fzn_alldifferent_except.mzn": 2, "fzn_nvalue.mzn": 2}


def configuration(library: Path = _LIBRARY) -> str:
    folders = [
        Path(sys.argv[0]).absolute().parent,
        sysconfig.get_path("scripts"),
        *os.get_exec_path(),
    ]
    executable = shutil.which("fzn-veridic", path=os.pathsep.join(map(str, folders)))
    flags = [["--proof", "Write a proof, and the FlatZinc beside it", "string", ""]]
    flags += [[f"--{option.name}", option.help, "string", ""] for option in OPTIONS]
    fields = {
        "id": "org.veridic.veridic",
        "name": "Veridic",
        "description": "A certifying constraint solver",
        "version": VERSION,
        "executable": executable or "fzn-veridic",
        "mznlib": str(library),
        "tags": ["cp", "lcg", "int", "veridic"],
        "stdFlags": ["-a", "-n", "-i", "-f", "-s", "-v", "-r", "-t", "-p"],
        "extraFlags": flags,
        "supportsFzn": True,
        "needsSolns2Out": True,
    }
    return json.dumps(fields, indent=2, ensure_ascii=False) + "\n"


def install(folder: Path | None) -> Path:
    target = make_folder(folder or Path.home() / ".minizinc" / "solvers") / "veridic.msc"
    write_text(target, configuration())
    return target


def flatten(model: Path, data: Sequence[Path], target: Path, rules: Rules) -> Path:
    program = shutil.which("minizinc")
    if program is None:
        raise EnvironmentFailure("minizinc is not on the PATH, and a .mzn model needs it")
    solver = target.with_name("veridic.msc")
    later = [name for name, version in _SINCE.items() if version > rules.version]
    library = target.with_name("mznlib") if later else _LIBRARY
    if later:
        shutil.copytree(_LIBRARY, library, ignore=lambda *_: later, dirs_exist_ok=True)
    write_text(solver, configuration(library))
    files = [str(path.absolute()) for path in (model, *data)]
    command = [program, "-c", "--solver", str(solver), "--no-output-ozn", "--fzn", str(target)]
    code, _, said = run_program([*command, "--output-mode", "dzn", *files])
    if code != 0:
        kind = InputError if code > 0 else EnvironmentFailure
        raise kind(f"{model}: MiniZinc could not flatten it: {' '.join(said.split())[:600]}")
    return target
