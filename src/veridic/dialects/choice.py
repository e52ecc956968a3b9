"""Chooses the output format for a model, or JSON."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from veridic.dialects.answers import Assignment, Dialect, Reader, Said
from veridic.dialects.boolean import Boolean
from veridic.dialects.cpsat import is_response, parse_response
from veridic.dialects.flatzinc import FlatZinc
from veridic.dialects.programs import Programs
from veridic.dialects.solution_files import read_gurobi_json
from veridic.dialects.xcsp3 import Xcsp3
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.files import chunks, read_text
from veridic_model.source.model import Model, parse_integer

COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_STATUSES = ("SAT", "UNSAT", "OPTIMUM", "UNBOUNDED", "UNKNOWN")


def dialect_of(file_format: str) -> Dialect:
    """A run that was stopped before it knew the format answers as the competitions do."""
    if file_format == "smtlib":
        from veridic.dialects.smtlib import SmtLib

        return SmtLib()
    own = {"xcsp3": Xcsp3, "cpsat": Xcsp3, "flatzinc": FlatZinc, "mps": Programs, "lp": Programs}
    return own.get(file_format, Boolean)()


def read_output(path: Path, model: Model) -> Said:
    if model.format == "cpsat" and extension(path) in (".pb", ".bin"):
        try:
            return parse_response(b"".join(chunks(path)), model)
        except InputError as error:
            raise located(error, str(path)) from None
    return parse_output(read_text(path), str(path), model)


def parse_output(text: str, name: str, model: Model, unknown: list[str] | None = None) -> Said:
    reader = Reader(model, unknown)
    try:
        text = COLOURS.sub("", text)
        ours = text.lstrip().startswith("{") and re.search(r'"solution": *[{n]', text)
        if model.format == "cpsat" and is_response(text):
            return parse_response(text, model)
        if model.origins and model.origins.output and not ours:
            from veridic.dialects.minizinc import MiniZinc

            MiniZinc(model.origins).read(reader, text.split("\n"))
        elif text.lstrip().startswith("{"):
            _read_json(reader, text)
        else:
            dialect_of(model.format).read(reader, text.split("\n"))
    except InputError as error:
        raise located(error, f"{name}:{reader.line}") from None
    said = reader.said
    if said.status == "UNKNOWN" and (said.solutions or said.count):
        said.status = "SAT"
    return said


def _cells(pairs: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """A list gives the values of an array."""
    for name, value in pairs:
        if isinstance(value, list):
            yield from _cells((f"{name}[{i}]", one) for i, one in enumerate(value))
        else:
            yield name, value


def _read_json(reader: Reader, text: str) -> None:
    """The output of `veridic solve --json`, or just an object of values."""
    try:
        given = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"malformed JSON: {error}") from None
    said = reader.said
    if "SolutionInfo" in given and not reader.knows("SolutionInfo"):
        read_gurobi_json(reader, given)
        return
    if given.get("status") in _STATUSES and "solution" in given:
        numbers = given["exact"] if isinstance(given.get("exact"), dict) else given
        objective, said.bound = (
            None if numbers.get(key) is None else reader.amount(str(numbers[key]))
            for key in ("objective", "bound")
        )
        said.count = (
            None if given.get("solutions") is None else parse_integer(str(given["solutions"]))
        )
        said.status, said.values = given["status"], [] if objective is None else [objective]
        said.exact = given.get("complete", given.get("verified", True)) is not False
        reals, given = numbers.get("solution") if numbers is not given else None, given["solution"]
        given = given | reals if isinstance(given, dict) and isinstance(reals, dict) else given
    if isinstance(given, dict):
        said.solutions.append(Assignment())
        reader.by_labels()
        for name, value in _cells(given.items()):
            reader.assign(
                said.solutions[0], name, str(int(value) if isinstance(value, bool) else value)
            )
    elif given is not None:
        raise InputError("the solution must be an object of values by name")
