"""Reads MPS, in free form or in fixed columns."""

import re
from pathlib import Path
from typing import Final, final

from veridic_model.formats.programs.mps_extensions import SECTIONS, Extensions
from veridic_model.formats.programs.program import Column, IntegerProgram, finite, parse_number
from veridic_model.formats.programs.rows import INFINITE, LinearRow, Number
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError, located
from veridic_model.runtime.files import lines
from veridic_model.source.intervals import magnitude
from veridic_model.source.model import Model
from veridic_model.source.versions import Rules

_ORDER: Final = ("NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SENSES: Final = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}
_FIXED: Final = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_PULP_SENSE: Final = re.compile(r"\*\s*SENSE\s*:\s*(\S*)\s*", re.IGNORECASE)
_VALUED: Final = ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
_BARE: Final = ("FR", "MI", "PL", "BV")


def read_mps(path: Path, rules: Rules) -> Model:
    """Only a name with a space in it needs the fixed columns."""
    try:
        return _read(path, rules, False)
    except UnsupportedError:
        raise
    except InputError as error:
        data = [
            line for line in lines(path, rules.earlier) if line.startswith(" ") and line.strip()
        ]
        if all(_FIXED.fullmatch(line.rstrip().ljust(61)) for line in data):
            return _read(path, rules, True)
        raise error from None


def _read(path: Path, rules: Rules, fixed: bool) -> Model:
    program = IntegerProgram(Model(str(path), "mps", rules))
    reader = _Mps(program)
    try:
        for number, line in enumerate(lines(path, rules.earlier), 1):
            program.line, words = number, line.split()
            program.model.spend(len(words) >> 1)
            if line.startswith("*") and (sense := _PULP_SENSE.fullmatch(line)):
                reader.commented_sense(sense[1].upper())
            if not words or line.startswith("*"):
                continue
            if reader.section == "ENDATA" and reader.passes_over(words):
                continue
            if not line[0].isspace() and not (reader.section == "OBJSENSE" and words[0] in _SENSES):
                reader.begin(words)
                continue
            found = _FIXED.fullmatch(line.rstrip().ljust(61)) if fixed else None
            if found is None:
                reader.take(reader.uncommented(words))
            else:
                reader.take([x.strip() for x in found.groups() if x.strip()])
        if reader.section != "ENDATA":
            raise InputError("the file ends before ENDATA")
        reader.finish()
    except InputError as error:
        raise located(error, f"{path}:{program.line}") from None
    program.model.document = program
    return program.model


@final
class _Mps:
    def __init__(self, program: IntegerProgram) -> None:
        self.section = ""
        self._program: Final = program
        self._seen: Final[set[str]] = set()
        self._rows: Final[dict[str, LinearRow]] = {}
        self._extensions: Final = Extensions(program, self._rows)
        self._kinds: Final[dict[LinearRow, str]] = {}
        self._vectors: Final[dict[str, dict[LinearRow, Number]]] = {"RHS": {}, "RANGES": {}}
        self._sets: Final[dict[str, str]] = {}  # by section, the name of its one vector
        self._marked = False
        self._column = ""
        self._commented: bool | None = None  # whether PuLP's comment says to maximise

    def commented_sense(self, word: str) -> None:
        if word not in _SENSES or self._commented not in (None, _SENSES[word]):
            raise AmbiguityError("*SENSE: must be Minimize or Maximize, and not both")
        self._commented = _SENSES[word]

    def uncommented(self, words: list[str]) -> list[str]:
        """From the third field on, a `$` that starts no name starts a comment."""
        for k in range(2, len(words)):
            word = words[k]
            if word[0] == "$" and word not in self._rows and word not in self._program.columns:
                return words[:k]
        return words

    def passes_over(self, words: list[str]) -> bool:
        """MIPLIB 3 has branching priorities after the end, which change no answer."""
        model, seen = self._program.model, "IMPORTANCES" in self._seen
        if words == ["IMPORTANCES"] and not seen:
            self._seen.add(words[0])
            model.remarks.append(f"{model.path}:{self._program.line}: IMPORTANCES are ignored")
            return True
        return seen and len(words) == 2 and words[0] in self._program.columns and words[1].isdigit()

    def begin(self, words: list[str]) -> None:
        name = words[0].upper()
        if name in SECTIONS and self.section not in ("ENDATA", "OBJSENSE"):
            self.section = name
            self._extensions.begin(name, words[1:])
            return
        if name not in _ORDER:
            kind = UnsupportedError if name.isalpha() and self.section != "ENDATA" else InputError
            raise kind(f"{words[0][:30]!r} is not a section that can be read")
        if name in self._seen or self.section == "ENDATA":
            raise InputError(f"the section {name} is out of place")
        if self.section == "OBJSENSE" and "sense" not in self._seen:
            raise InputError("OBJSENSE must be MIN or MAX")
        self.section = name
        self._seen.add(name)
        if len(words) > 1 and name != "NAME":
            self._sense(words[1:])

    def take(self, words: list[str]) -> None:
        if self.section == "COLUMNS":
            self._entries(words)
        elif self.section == "ROWS":
            self._row(words)
        elif self.section in self._vectors:
            self._name_set(words[0] if len(words) % 2 else "")
            self._pairs(words[len(words) % 2 :], None)
        elif self.section == "BOUNDS":
            self._bound(words)
        elif self.section in SECTIONS:
            self._extensions.take(self.section, words)
        else:
            self._sense(words)

    def _sense(self, words: list[str]) -> None:
        if self.section != "OBJSENSE" or "sense" in self._seen:
            raise InputError(f"{words[0][:30]!r} is out of place")
        if len(words) > 1 or words[0].upper() not in _SENSES:
            raise InputError("OBJSENSE must be MIN or MAX")
        self._program.maximise = _SENSES[words[0].upper()]
        self._seen.add("sense")

    def _row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0] not in ("N", "L", "G", "E"):
            raise InputError("a row must be N, L, G or E, and then a name")
        if words[1] in self._rows:
            raise InputError(f"there is a second row {words[1][:30]!r}")
        row = self._rows[words[1]] = LinearRow(words[1], self._program.line)
        self._kinds[row] = words[0]
        if words[0] != "N":
            self._program.rows.append(row)
        elif self._program.objective.name is None:  # any later one constrains nothing
            self._program.objective = row

    def _entries(self, words: list[str]) -> None:
        if len(words) == 3 and words[1] == "'MARKER'":
            if words[2] != ("'INTEND'" if self._marked else "'INTORG'"):
                raise InputError(f"the marker {words[2][:30]} is out of place")
            self._marked, self._column = not self._marked, ""
            return
        if words[0] != self._column and words[0] in self._program.columns:
            raise InputError(f"the entries of the column {words[0][:30]!r} are not together")
        column = self._program.column(words[0])
        self._column, column.integer = words[0], self._marked
        self._pairs(words[1:], column)

    def _pairs(self, words: list[str], column: Column | None) -> None:
        if len(words) not in (2, 4):
            raise InputError("expected one or two pairs of a row and a number")
        for at in range(0, len(words), 2):
            row, value = self._rows.get(words[at]), parse_number(words[at + 1])
            if row is None:
                raise InputError(f"there is no row {words[at][:30]!r}")
            if row in self._vectors[self.section] if column is None else column.index in row.terms:
                raise InputError(f"the row {row.name!r} gets this entry twice")
            if column is not None:
                row.terms[column.index] = finite(value)
            elif row is self._program.objective and self.section != "RHS":
                raise InputError(f"the objective {row.name!r} has no range")
            else:
                self._vectors[self.section][row] = value

    def _name_set(self, name: str) -> None:
        if self._sets.setdefault(self.section, name) != name:
            raise InputError(
                f"{self.section} has a second set, {name[:30]!r}: readers differ on it"
            )

    def _bound(self, words: list[str]) -> None:
        kind, columns = words[0], self._program.columns
        if kind not in _VALUED and kind not in _BARE:
            raise InputError(f"{kind[:30]!r} is not a type of bound")
        # Some writers give the bare types a number too, which says nothing.
        valued = kind in _VALUED or len(words) == 4 or (len(words) == 3 and words[2] not in columns)
        names, value = (words[1:-1], parse_number(words[-1])) if valued else (words[1:], 0)
        if len(names) not in (1, 2) or names[-1] not in columns:
            raise InputError("a bound must name one column of the program")
        self._name_set(names[0] if len(names) == 2 else "")
        column = columns[names[-1]]
        column.integer |= kind in ("BV", "LI", "UI", "SI")
        column.binary |= kind == "BV"
        column.semi |= kind in ("SC", "SI")
        lower: dict[str, Number] = {"LO": value, "LI": value, "FX": value}
        upper = dict.fromkeys(("UP", "UI", "FX", "SC", "SI"), value)
        lower |= {"FR": -INFINITE, "MI": -INFINITE}
        upper |= {"FR": INFINITE, "PL": INFINITE}
        column.bound(lower.get(kind), upper.get(kind))

    def finish(self) -> None:
        program, sides = self._program, self._vectors["RHS"]
        program.constant = -finite(sides.get(program.objective, 0))
        if self._commented is not None and self._commented != program.maximise:
            if "sense" in self._seen:
                raise AmbiguityError("OBJSENSE contradicts the comment *SENSE:")
            if program.model.rules.earlier:
                program.model.misread_objective = "it passed over the comment *SENSE:Maximize"
            else:
                program.maximise = True
        for row in program.rows:
            kind, side, width = (
                self._kinds[row],
                sides.get(row, 0),
                self._vectors["RANGES"].get(row),
            )
            row.lower, row.upper = (
                -INFINITE if kind == "L" else side,
                INFINITE if kind == "G" else side,
            )
            if width is not None:
                reach = (
                    magnitude(width)
                    if magnitude(width) < INFINITE
                    else 2 * INFINITE + magnitude(side)
                )
                if kind == "L" or (kind == "E" and width < 0):
                    row.lower = side - reach
                else:
                    row.upper = side + reach
        for column in program.columns.values():
            if column.integer and column.lower is None and column.upper is None:
                column.upper = 1  # between markers, no bound means binary
        self._extensions.finish()
        program.finish()
