"""Registers Veridic with MiniZinc, and has MiniZinc flatten a model."""

import json
import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import make_folder, scratch
from veridic.artifacts.origins import Origins
from veridic.artifacts.tracing import traced, user_files
from veridic.version import VERSION
from veridic_model.runtime.errors import EnvironmentFailure, InputError
from veridic_model.runtime.files import read_text
from veridic_model.runtime.outputs import write_text
from veridic_model.runtime.programs import run_program
from veridic_model.source.versions import Rules
from veridic_solver.options import OPTIONS

_LIBRARY = Path(__file__).parents[1] / "data" / "mznlib"
# By file, the lowering that first had it, so that a model flattens as it did for an older proof.
_SINCE = {
    "fzn_diffn.mzn": 2,
    "fzn_diffn_nonstrict.mzn": 2,
    "fzn_alldifferent_except.mzn": 2,
    "fzn_nvalue.mzn": 2,
}


def configuration(library: Path = _LIBRARY, name: str = "veridic") -> str:
    folders = [
        Path(sys.argv[0]).absolute().parent,
        sysconfig.get_path("scripts"),
        *os.get_exec_path(),
    ]
    executable = shutil.which("fzn-veridic", path=os.pathsep.join(map(str, folders)))
    flags = [["--proof", "Write a proof, and the FlatZinc beside it", "string", ""]]
    flags += [[f"--{option.name}", option.help, "string", ""] for option in OPTIONS]
    fields = {
        "id": f"org.veridic.{name}",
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


def _program() -> str:
    program = shutil.which("minizinc")
    if program is None:
        raise EnvironmentFailure("minizinc is not on the PATH, and a .mzn model needs it")
    return program


def flatten(model: Path, data: Sequence[Path], target: Path, rules: Rules, purpose: str) -> Path:
    """The FlatZinc begins with its origins."""
    solver, output, paths = (target.with_suffix(suffix) for suffix in (".msc", ".ozn", ".paths"))
    later = [name for name, version in _SINCE.items() if version > rules.version]
    later = os.listdir(_LIBRARY) if purpose == "standard" else later
    library = target.with_name("mznlib") if later else _LIBRARY
    if later:
        shutil.copytree(_LIBRARY, library, ignore=lambda *_: later, dirs_exist_ok=True)
    # Under the id of an installed solver, MiniZinc would take that one's library.
    write_text(solver, configuration(library, "flattening"))
    command = [
        _program(),
        "-c",
        "--solver",
        str(solver),
        "--fzn",
        str(target),
        "--ozn",
        str(output),
    ]
    command += ["--output-paths-to-file", str(paths), "--output-mode"]
    command += ["dzn"] if rules.version == 1 else ["json", "--output-output-item"]
    command += ["-g"] * (purpose == "explaining")
    command += [str(path.absolute()) for path in (model, *data)]
    code, _, said = run_program(command)
    if code < 0:  # MiniZinc 2.6 aborts in that pass on some models with floats
        code, _, said = run_program([*command, "--no-chain-compression"])
    if code != 0:
        kind = InputError if code > 0 else EnvironmentFailure
        raise kind(f"{model}: MiniZinc could not flatten it: {' '.join(said.split())[:600]}")
    flat, record, shown = (read_text(x) if x.exists() else "" for x in (target, paths, output))
    origins = traced(model, user_files(model, data), flat, record, shown)
    write_text(target, origins.comment(False) + flat)
    return target


def rendered(origins: Origins, solutions: list[str]) -> list[tuple[dict[str, Any], str]]:
    """For each flat solution, its values by the user's names, and the model's output."""
    with scratch() as folder:
        write_text(folder / "model.ozn", origins.output)
        write_text(folder / "answers", "\n".join([*solutions, ""]))
        with open(folder / "answers", "rb") as answers:
            code, out, said = run_program(
                [_program(), "--ozn-file", str(folder / "model.ozn")], answers
            )
    try:
        found = [
            json.loads(text, strict=False) for text in re.split(r"^-{10}$", out, flags=re.M)[:-1]
        ]
    except ValueError:
        found = []
    if code or len(found) != len(solutions):
        cause = " ".join(said.split())[:300]
        raise EnvironmentFailure(f"{origins.model}: MiniZinc could not show a solution: {cause}")
    return [(values, values.pop("_output", None) or _as_data(values)) for values in found]


def as_dzn(value: Any) -> str:
    """A value of MiniZinc's JSON, as in a data file."""
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        if not any(isinstance(cell, list) for row in value for cell in row):
            return "[| " + " | ".join(as_dzn(row)[1:-1] for row in value) + " |]"
    if isinstance(value, list):
        return f"[{', '.join(map(as_dzn, value))}]"
    if isinstance(value, dict) and set(value) == {"set"} and isinstance(value["set"], list):
        parts = [
            "..".join(map(as_dzn, x)) if isinstance(x, list) else as_dzn(x) for x in value["set"]
        ]
        return parts[0] if len(parts) == 1 and ".." in parts[0] else f"{{{', '.join(parts)}}}"
    if isinstance(value, dict) and set(value) in ({"e"}, {"c", "e"}):
        return f"{value['c']}({as_dzn(value['e'])})" if "c" in value else str(value["e"])
    return (
        "<>"
        if value is None
        else value
        if isinstance(value, str) and value.isidentifier()
        else json.dumps(value)
    )


def _as_data(values: dict[str, Any]) -> str:
    return "".join(f"{name} = {as_dzn(value)};\n" for name, value in values.items())
