"""Reads what a solver printed, in the competition protocol of the model's format."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from veridic_model.formats.xcsp3.reader import Xcsp3Document
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.files import read_text
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model, Output, parse_integer

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_STATUSES = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT", "OPTIMUM": "OPTIMUM"}


@dataclass
class Assignment:
    """Values by source variable. `faults` are ways in which it contradicts the model outright."""

    values: dict[int, int] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    objective: int | None = None


@dataclass
class Said:
    """`exhaustive`: the solutions are said to be all that a satisfaction problem has."""

    status: str = "UNKNOWN"
    objective: int | None = None
    solutions: list[Assignment] = field(default_factory=list)
    exhaustive: bool = False


def read_output(path: Path, model: Model) -> Said:
    return parse_output(read_text(path), str(path), model)


def parse_output(text: str, name: str, model: Model) -> Said:
    reader = _Reader(model)
    try:
        text = _COLOURS.sub("", text)
        if text.lstrip().startswith("{"):
            reader.json(text)
        elif model.format == "flatzinc":
            reader.flatzinc(text.split("\n"))
        else:
            reader.competition(text.split("\n"))
    except InputError as error:
        raise located(error, f"{name}:{reader.line}") from None
    said = reader.said
    if said.status == "UNKNOWN" and said.solutions:
        said.status = "SAT"
    return said


class _Reader:
    def __init__(self, model: Model) -> None:
        self.model, self.said, self.line = model, Said(), 1
        self._indices = {name: index for index, name in enumerate(model.names)}

    def _assign(self, found: Assignment, name: str, word: str) -> None:
        if name not in self._indices:
            raise InputError(f"the model has no variable {name[:40]!r}")
        index, symbols = self._indices[name], self.model.symbols
        if index in self.model.symbolic:
            value = symbols.index(word) if word in symbols else -1
        else:
            value = parse_integer(word)
        if found.values.setdefault(index, value) != value:
            found.faults.append(f"{name} is given two values")

    def json(self, text: str) -> None:
        """The output of `veridic solve --json`, or just an object of values."""
        try:
            given = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"malformed JSON: {error}") from None
        if given.get("status") in (*_STATUSES.values(), "UNKNOWN") and "solution" in given:
            self.said.status, objective = given["status"], given.get("objective")
            self.said.objective = None if objective is None else parse_integer(str(objective))
            given = given["solution"]
        if isinstance(given, dict):
            self.said.solutions.append(Assignment())
            for name, value in given.items():
                word = int(value) if isinstance(value, bool) else value
                self._assign(self.said.solutions[0], name, str(word))

    def competition(self, lines: list[str]) -> None:
        shown: list[str] = []
        start = 0
        for self.line, line in enumerate(lines, 1):
            words = line.split()
            if len(words) > 1 and words[0] == "s":
                status = _STATUSES.get(words[1], "UNKNOWN")
                if "UNSAT" in (status, self.said.status) and self.said.status not in (
                    status,
                    "UNKNOWN",
                ):
                    raise InputError("the output states two answers that contradict each other")
                self.said.status = status
            elif len(words) > 1 and words[0] == "o":
                self.said.objective = parse_integer(words[1])
            elif words[:1] == ["v"] or (
                self.model.format == "xcsp3" and words[:1] not in (["c"], ["d"])
            ):
                shown.extend(words[words[:1] == ["v"] :])
                start = start or (
                    self.line if "<instantiation" in line or words[:1] == ["v"] else 0
                )
        self.line = start or 1
        if self.model.format == "xcsp3":
            for part in " ".join(shown).split("<instantiation")[1:]:
                self.said.solutions.append(self._instantiation(part))
        elif shown:
            self._literals(shown)

    def _instantiation(self, text: str) -> Assignment:
        from html import unescape

        assert isinstance(self.model.document, Xcsp3Document)
        names, values = (
            text.partition(f"<{tag}>")[2].partition(f"</{tag}>") for tag in ("list", "values")
        )
        if not names[1] or not values[1]:
            raise InputError("an <instantiation> lacks its <list> or <values>")
        scope, found = self.model.document.scope, Assignment()
        cells = [cell for word in unescape(names[0]).split() for cell in scope.cells_of(word)]
        words: list[str] = []
        for word in unescape(values[0]).split():
            repeat = (
                re.fullmatch(r"(\S+?)x([0-9]{1,9})", word)
                if word not in self.model.symbols
                else None
            )
            words.extend([repeat[1]] * min(int(repeat[2]), len(cells) + 1) if repeat else [word])
            if len(words) > len(cells):
                break
        if len(words) != len(cells):
            raise InputError(f"the values do not match the {len(cells)} variables listed")
        for cell, word in zip(cells, words, strict=True):
            if word != "*":
                self._assign(found, cell, word)
        if cost := re.search(r"""cost=["']\s*(-?[0-9]+)""", text.partition(">")[0]):
            found.objective = parse_integer(cost[1])
        return found

    def _literals(self, words: list[str]) -> None:
        count = len(self.model.names)
        if self.model.format == "wcnf" and all(re.fullmatch(f"[01]{{{count}}}", w) for w in words):
            if count > 1 or words != ["1", "0"]:
                words = [str(i if bit == "1" else -i) for i, bit in enumerate(words[-1], 1)]
        found = Assignment()
        for word in [*words, "0"]:
            if word == "0":
                self.said.solutions.extend([found] if found.values else [])
                found = Assignment()
            else:
                name = word.lstrip("-~+") if self.model.format == "opb" else f"x{word.lstrip('-+')}"
                self._assign(found, name, "0" if word[0] in "-~" else "1")

    def flatzinc(self, lines: list[str]) -> None:
        outputs = {output.name: output for output in self.model.outputs}
        found, pending = Assignment(), ""
        for self.line, line in enumerate(lines, 1):
            line = line.partition("%")[0].strip()
            if line == "-" * 10:
                self.said.solutions.append(found)
                found = Assignment()
            elif line == "=" * 10:
                self.said.exhaustive = self.model.objective is None
                self.said.status = "SAT" if self.said.exhaustive else "OPTIMUM"
            elif line == "=====UNSATISFIABLE=====":
                self.said.status = "UNSAT"
            elif pending or re.match(r"\w+\s*=", line):
                *items, pending = (pending + line).split(";")
                for name, _, value in (item.partition("=") for item in items):
                    if name.strip() in outputs:
                        self._output(found, outputs[name.strip()], value)
                    elif name.strip() == "_objective":
                        found.objective = parse_integer(value.strip())
                    else:
                        self._assign(found, name.strip(), _number(value))
        if found.values and not self.said.solutions:
            self.said.solutions.append(found)

    def _output(self, found: Assignment, output: Output, text: str) -> None:
        if output.ranges:
            text = text.partition("[")[2].rpartition("]")[0]
        words = re.findall(r"\{[^{}]*\}|[^,{}]*[^,{}\s]", text)
        if output.universes is not None:
            if len(words) != len(output.universes):
                raise InputError(f"{output.name} has {len(output.universes)} sets")
            sets = [_members(word) for word in words]
            pairs = list(zip(sets, output.universes, strict=True))
            if any(sum(map(members.contains, one)) != members.size for members, one in pairs):
                found.faults.append(f"{output.name} has a member outside its universe")
            words = [str(int(members.contains(value))) for members, one in pairs for value in one]
        if len(words) != len(output.items):
            raise InputError(f"{output.name} has {len(output.items)} elements, not {len(words)}")
        for item, word in zip(output.items, words, strict=True):
            self._item(found, output.name, item, _number(word))

    def _item(self, found: Assignment, name: str, item: Expr, word: str) -> None:
        if item.op == "var":
            self._assign(found, self.model.names[item.value], word)
        elif item.value != parse_integer(word):
            found.faults.append(f"{name} holds {word} where the model fixes {item.value}")


def _number(word: str) -> str:
    return {"true": "1", "false": "0"}.get(word.strip(), word.strip())


def _members(text: str) -> Domain:
    ranges = [part.split("..") for part in text.strip().strip("{}").split(",") if part.strip()]
    domain = Domain([(parse_integer(r[0].strip()), parse_integer(r[-1].strip())) for r in ranges])
    if domain.size > limit("expansion"):
        raise exceeded("expansion", "the size of a set")
    return domain
