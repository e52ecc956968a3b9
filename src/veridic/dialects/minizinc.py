"""MiniZinc's own answers: by the model's names, enums and shapes, as data or as JSON."""

import json
import re
from typing import Any

from veridic.artifacts.minizinc import as_dzn, rendered
from veridic.artifacts.origins import Origins
from veridic.artifacts.tracing import arrays_of
from veridic.dialects.answers import Assignment, Reader
from veridic.dialects.flatzinc import FlatZinc
from veridic_model.runtime.budget import Stopped, overtime
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.source.model import Model

_ENUM = re.compile(r"_enum_to_string_0_\w+ = (\[.*\]);")
_FIXED = re.compile(r": ('[^']*'|\w+)[^=;\n]* = ([^;\n]*);")
_ENDINGS = {
    "OPTIMAL_SOLUTION": "=" * 10,
    "ALL_SOLUTIONS": "=" * 10,
    "UNSATISFIABLE": "=====UNSATISFIABLE=====",
    "UNKNOWN": "=====UNKNOWN=====",
}
_RENDERING_SECONDS = 30.0


def shown(model: Model, solutions: list[list[int]]) -> list[tuple[dict[str, Any], str]]:
    """Each solution's values by the user's names, and what the model prints of it."""
    try:
        with overtime(_RENDERING_SECONDS):
            return rendered(
                model.origins, [FlatZinc().solution(model, values) for values in solutions]
            )
    except Stopped:
        raise EnvironmentFailure("MiniZinc took too long to show the solution") from None


def _assignments(values: dict[str, Any]) -> str:
    return " ".join(f"{name} = {as_dzn(x)};" for name, x in values.items() if name != "_output")


def _message(message: dict[str, Any]) -> str:
    """One object of `--output-mode json` or of `--json-stream`, as a line or two of data."""
    kind, output = message.get("type"), message.get("output")
    if kind == "solution" and isinstance(output, dict):
        given = output.get("json")
        text = (
            _assignments(given)
            if isinstance(given, dict)
            else str(output.get("dzn", output.get("default")))
        )
        return f"{text}\n{'-' * 10}"
    if kind == "status":
        return _ENDINGS.get(str(message.get("status")), "=====")
    return "" if kind in ("statistics", "time", "warning", "comment") else _assignments(message)


def without_json(text: str) -> str:
    parts, at, decoder = list[str](), 0, json.JSONDecoder(strict=False)
    while (found := re.compile(r"^\s*(?=\{)", re.M).search(text, at)) is not None:
        try:
            message, end = decoder.raw_decode(text, found.end())
        except (ValueError, RecursionError):
            break
        parts += [
            text[at : found.end()],
            _message(message),
            "\n" * text.count("\n", found.end(), end),
        ]
        at = end
    return "".join(parts) + text[at:]


class MiniZinc(FlatZinc):
    """Reads answers to a model that was flattened here."""

    def __init__(self, origins: Origins) -> None:
        self._flat = {name: flat for flat, (name, _) in arrays_of(origins.output).items()}
        self._fixed = dict(_FIXED.findall(origins.output))
        self._enums = {
            name: str(k)
            for listed in _ENUM.findall(origins.output)
            for k, name in enumerate(re.findall(r'"([^"]*)"', listed), 1)
        }

    def read(self, reader: Reader, lines: list[str]) -> None:
        super().read(reader, without_json("\n".join(lines)).split("\n"))

    def _plain(self, value: str) -> str | None:
        """With numbers for enums, and an array as one list. None if it cannot be read so."""
        value = re.sub(r"^\s*array\w+\([^\[]*(\[.*\])\s*\)\s*$", r"\1", value)
        is_array = value.lstrip().startswith("[")
        value = re.sub(r"(\([^()]*\)|-?\w+|'[^']*')\s*:", "", value)  # indexes, which come in order
        value = re.sub(r"[^\W\d]\w*", lambda word: self._enums.get(word[0], word[0]), value)
        items = re.findall(r"\{[^{}]*\}|[^][|,{}\s]+", value)
        if not all(re.fullmatch(r"true|false|[-0-9.,{}\s]+", item) for item in items):
            return None
        return f"[{','.join(items)}]" if is_array else items[0] if len(items) == 1 else None

    def take(self, reader: Reader, found: Assignment, name: str, value: str) -> None:
        plain, flat = self._plain(value), self._flat.get(name, name)
        if plain is not None and (
            name == "_objective" or flat in reader.outputs or reader.knows(flat)
        ):
            super().take(reader, found, flat, plain)
        elif plain is None or name not in self._fixed or self._plain(self._fixed[name]) is None:
            reader.skip(True)
        elif plain != self._plain(self._fixed[name]):  # flattening has settled its value
            if re.search(r"[{.]", plain + self._fixed[name]):
                reader.skip(True)
            else:
                found.faults.append(f"the model fixes {name} to {self._fixed[name][:60]}")
