"""Reads MiniZinc's record of where each flat constraint and variable came from."""

import os
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from veridic.artifacts.origins import INTRODUCED, Origins
from veridic_model.runtime.files import read_text
from veridic_model.runtime.pacing import tick

_INCLUDE = re.compile(r'^[^%"\n]*?\binclude\s*"([^"\n]+)"', re.M)
# From 2.7.8 on, only the output model knows an array's name and shape.
_RESHAPED = re.compile(
    r": ('[^']*'|\w+)[^=;\n]* = (?:array\w+\(([-0-9.,]*),)?(X_INTRODUCED_[0-9]+_)\)?;"
)
_DECLARED = re.compile(r"(?:var|array) [^:]*: *(\w+)")


def user_files(model: Path, data: Sequence[Path]) -> dict[Path, str]:
    """The texts of the model, of its data, and of what it includes from its own folders."""
    found: dict[Path, str] = {}
    pending = [*data, model]
    while pending:
        path = pending.pop()
        if path not in found and os.path.isfile(path):
            found[path] = read_text(path)
            pending += [path.parent / name for name in _INCLUDE.findall(found[path])]
    return found


def arrays_of(output: str) -> dict[str, tuple[str, str]]:
    """By flat name, the user's name of an array and its index ranges."""
    return {flat: (name, shape) for name, shape, flat in _RESHAPED.findall(output)}


def _cell_names(output: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for flat, (name, shape) in arrays_of(output).items():
        names[flat] = name
        ends = [axis.split("..") for axis in shape.split(",") if ".." in axis]
        axes = [map(str, range(int(lo), int(hi) + 1)) for lo, hi in ends]
        for k, cell in enumerate(product(*axes) if axes else [], 1):
            names[f"{flat}[{k}]"] = f"{name}[{','.join(cell)}]"
    return names


class _Places:
    def __init__(self, files: dict[Path, str]) -> None:
        self._files = {
            os.path.realpath(path): (str(path), text.split("\n")) for path, text in files.items()
        }
        self._known: dict[str, tuple[str, int, str] | None] = {}

    def _span(self, frame: str) -> tuple[str, int, str] | None:
        if frame not in self._known:
            name, *fields = frame.split("|")
            file = self._files.get(os.path.realpath(name)) if name and len(fields) > 4 else None
            self._known[frame] = None
            if file is not None and all(field.isdigit() for field in fields[:4]):
                first, left, last, right = map(int, fields[:4])
                text = file[1][first - 1 : last] or [""]
                text[-1] = text[-1][:right]
                text[0] = text[0][left - 1 :]
                self._known[frame] = (file[0], first, " ".join(" ".join(text).split())[:200])
        return self._known[frame]

    def of(self, trace: str) -> tuple[str, int, str] | None:
        """The outermost of the user's expressions, with the values of its loops' variables."""
        frames = trace.split(";")
        found = next(filter(None, map(self._span, frames)), None)
        own = [frame for frame in frames if "=" in frame and self._span(frame)]
        loops = [
            x for x in (frame.rpartition("|")[2] for frame in own) if re.fullmatch(r"\w+=-?\w+", x)
        ]
        return found and (found[0], found[1], found[2] + f" [{', '.join(loops)}]" * bool(loops))


def traced(model: Path, files: dict[Path, str], flat: str, paths: str, output: str) -> Origins:
    """Lines are counted as they will be, after the comment that holds the result."""
    origins, places, cells = Origins(str(model), output=output), _Places(files), _cell_names(output)
    for path, text in files.items():
        origins.sources[
            "_" * sum(p.name == path.name for p in list(files)[: len(origins.sources)]) + path.name
        ] = text
    traces: dict[str, str] = {}
    for row in paths.split("\n"):
        tick(16)
        key, name, trace = [*row.split("\t", 2), "", ""][:3]
        traces[key] = trace
        stem, bracket, rest = name.partition("[")
        name = cells.get(name, cells.get(stem, stem) + bracket + rest)
        if name != key and not INTRODUCED.match(name):
            origins.names[key] = name
    count = 0
    for number, line in enumerate(flat.split("\n"), 2):
        tick(64)
        declared = _DECLARED.match(line)
        key = declared[1] if declared else str(count) if line.startswith("constraint ") else ""
        count += line.startswith("constraint ")
        if key and (place := places.of(traces.get(key, ""))):
            origins.places[str(number)] = place
    return origins
