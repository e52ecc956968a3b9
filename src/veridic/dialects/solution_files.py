"""Reads the solution files of HiGHS, SCIP, CBC and Gurobi."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from veridic.dialects.answers import Assignment, Reader
from veridic_model.runtime.errors import InputError

_HIGHS = {"Optimal": "OPTIMUM", "Infeasible": "UNSAT", "Unbounded": "UNBOUNDED"}
_SCIP = {"optimal solution found": "OPTIMUM", "infeasible": "UNSAT", "unbounded": "UNBOUNDED"}
_CBC = _HIGHS | {"Integer infeasible": "UNSAT"}
_GUROBI = {2: "OPTIMUM", 3: "UNSAT", 5: "UNBOUNDED"}
_CBC_HEAD = re.compile(r"(.*?) - objective value\s+(\S+)\s*")
_CBC_LINE = re.compile(r"\s*(?:\*\*)?\s*(\d+)\s+(.*?)\s+(\S+)\s+\S+\s*")
_SCIP_LINE = re.compile(r"(.*?)\s+(\S+)(?:\s+\(obj:[^)]*\))?\s*")
_SCIP_OWN = re.compile(r"quadobjvar|qmatrixvar|indslack_.*")  # variables that its readers add
_CBC_PRECISION = Fraction(5, 10**8)  # it prints eight digits


def read_solution_file(reader: Reader, lines: list[str]) -> bool:
    """False if its first line is that of none of them."""
    first = next((line.strip() for line in lines if line.strip()), "")
    kinds: list[tuple[str, Callable[[Reader, list[str]], None]]] = [
        (r"Model status$", _highs),
        (r"solution status:|objective value:|no solution available", _scip),
        (_CBC_HEAD.pattern + "$", _cbc),
        (r"# (Solution for model|Objective value)|=obj=", _gurobi),
    ]
    for pattern, read in kinds:
        if re.match(pattern, first):
            reader.said.numerical = True
            read(reader, [line.rstrip() for line in lines])
            return True
    return False


def _take(reader: Reader, found: Assignment, sparse: bool) -> None:
    """A `sparse` file lists only what is not zero."""
    for x in range(len(reader.model.names) if sparse else 0):
        if x not in found.values and x not in found.numbers:
            (found.numbers if x in reader.model.reals else found.values)[x] = 0
    reader.said.solutions.append(found)


def _highs(reader: Reader, lines: list[str]) -> None:
    found, left, sparse, listed = Assignment(), 0, False, False
    for reader.line, line in enumerate(lines, 1):
        if left:
            name, *rest = line.rsplit(None, 1 + sparse) or [""]
            if len(rest) != 1 + sparse:
                raise InputError("expected a column and its value")
            reader.assign(found, name, rest[0])
            left -= 1
        elif line.startswith(("# Rows", "# Dual")):
            break
        elif count := re.fullmatch(r"# Columns (-?)(\d+)( sparse)?", line):
            left, sparse, listed = int(count[2]), bool(count[1]) or count[2] == "0", True
        elif line.startswith("Objective "):
            found.objective = reader.amount(line.split()[1])
        elif reader.line > 1 and lines[reader.line - 2].strip() == "Model status":
            reader.state(_HIGHS.get(line, "UNKNOWN"))
    if left:
        raise InputError("the file ends within its columns")
    if listed and "Feasible" in lines[: reader.line]:
        _take(reader, found, sparse)


def _scip(reader: Reader, lines: list[str]) -> None:
    found = Assignment()
    for reader.line, line in enumerate(lines, 1):
        head, _, rest = line.partition(":")
        if head == "solution status":
            reader.state(_SCIP.get(rest.strip(), "UNKNOWN"))
        elif head == "objective value":
            endless = rest.strip() in ("+infinity", "-infinity", "1e+20", "-1e+20")
            found.objective = None if endless else reader.amount(rest.strip())
        elif line and line != "no solution available":
            pair = _SCIP_LINE.fullmatch(line)
            if pair is None:
                raise InputError("expected a column and its value")
            if reader.said.status != "UNBOUNDED" and (
                reader.knows(pair[1]) or not _SCIP_OWN.fullmatch(pair[1])
            ):
                reader.assign(found, pair[1], pair[2])
    if found.objective is not None and reader.said.status != "UNBOUNDED":
        _take(reader, found, True)


def _cbc(reader: Reader, lines: list[str]) -> None:
    listed = [(k, line) for k, line in enumerate(lines, 1) if line]
    head, found, entries = _CBC_HEAD.fullmatch(listed[0][1].strip()), Assignment(), list[Any]()
    assert head is not None
    reader.state(_CBC.get(head[1], "UNKNOWN"))
    reader.said.precision = _CBC_PRECISION
    if reader.said.status in ("UNSAT", "UNBOUNDED") or "no integer solution" in head[1]:
        return
    for reader.line, line in listed[1:]:
        if (entry := _CBC_LINE.fullmatch(line)) is None:
            raise InputError("expected a number, a column, its value and its reduced cost")
        if entries and int(entry[1]) <= int(entries[-1][1][1]):  # those were the rows
            entries.clear()
        entries.append((reader.line, entry))
    for reader.line, entry in entries:
        reader.assign(found, entry[2], entry[3])
    found.objective, reader.said.unsigned = reader.amount(head[2]), reader.model.maximise
    _take(reader, found, True)


def _gurobi(reader: Reader, lines: list[str]) -> None:
    found, sparse = Assignment(), False
    for reader.line, line in enumerate(lines, 1):
        if value := re.fullmatch(r"(# Objective value =|=obj=)\s*(\S+)", line):
            found.objective, sparse = reader.amount(value[2]), value[1] == "=obj="
        elif line and not line.startswith("#"):
            if len(words := line.rsplit(None, 1)) != 2:
                raise InputError("expected a column and its value")
            reader.assign(found, words[0].strip(), words[1])
    _take(reader, found, sparse)


def read_gurobi_json(reader: Reader, given: dict[str, Any]) -> None:
    found, said = Assignment(), reader.said
    said.numerical = True
    try:
        summary = given["SolutionInfo"]
        reader.state(_GUROBI.get(summary["Status"], "UNKNOWN"))
        for entry in given.get("Vars", []):
            reader.assign(found, entry["VarName"], str(entry["X"]))
        if "ObjVal" in summary and said.status not in ("UNSAT", "UNBOUNDED"):
            found.objective = reader.amount(str(summary["ObjVal"]))
            _take(reader, found, True)
    except (KeyError, TypeError) as error:
        raise InputError(f"this is not Gurobi's JSON solution: {error!r}") from None
