"""Reads the sections that CPLEX added to MPS: quadratic terms, indicators and ordered sets."""

from fractions import Fraction
from typing import Final, final

from veridic_model.formats.programs.program import IntegerProgram, finite, parse_number
from veridic_model.formats.programs.rows import LinearRow, Number, OrderedSet
from veridic_model.runtime.errors import InputError, UnsupportedError

SECTIONS: Final = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "INDICATORS", "SOS")


@final
class Extensions:
    """The objective has half of its matrix, of which QUADOBJ and QSECTION list one triangle."""

    def __init__(self, program: IntegerProgram, rows: dict[str, LinearRow]) -> None:
        self._program: Final = program
        self._rows: Final = rows
        self._row = program.objective  # whose matrix is being read
        self._matrices: Final[dict[LinearRow, dict[tuple[int, int], Number]]] = {}

    def _named(self, name: str) -> LinearRow:
        if name not in self._rows:
            raise InputError(f"there is no row {name[:30]!r}")
        return self._rows[name]

    def _column(self, name: str) -> int:
        if name not in self._program.columns:
            raise InputError(f"there is no column {name[:30]!r}")
        return self._program.columns[name].index

    def begin(self, section: str, words: list[str]) -> None:
        goal = self._program.objective
        if len(words) != (section in ("QSECTION", "QCMATRIX")):
            raise InputError("QSECTION and QCMATRIX name one row, and other sections none")
        if section.startswith("Q"):
            self._row = self._named(words[0]) if words else goal
            if (self._row is goal) == (section == "QCMATRIX"):
                raise UnsupportedError(f"readers differ on whether {section} is halved in this row")
            if self._row in self._matrices:
                raise InputError("this row has a second matrix")
            self._matrices[self._row] = {}

    def take(self, section: str, words: list[str]) -> None:
        if section == "SOS":
            self._set_member(words)
        elif section == "INDICATORS":
            self._indicator(words)
        else:
            self._entry(section in ("QUADOBJ", "QSECTION"), words)

    def _entry(self, mirrored: bool, words: list[str]) -> None:
        if len(words) != 3:
            raise InputError("expected two columns and a number")
        matrix, i, j = self._matrices[self._row], self._column(words[0]), self._column(words[1])
        if (i, j) in matrix:
            raise InputError("the matrix gets this entry twice")
        matrix[i, j] = finite(parse_number(words[2]))
        if mirrored:
            matrix[j, i] = matrix[i, j]

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0] != "IF" or (value := parse_number(words[3])) not in (0, 1):
            raise InputError("expected IF, a row, a column, and 0 or 1")
        row = self._named(words[1])
        if row.indicator is not None or row is self._program.objective:
            raise InputError(f"the row {row.name!r} cannot take this indicator")
        row.indicator = self._column(words[2]), int(value)

    def _set_member(self, words: list[str]) -> None:
        """Or the head of a new set: its kind, perhaps `SOS`, and perhaps a name and a priority."""
        program, sets = self._program, self._program.sets
        own = len(words) == 3 and len(sets) > 0 and words[0] == sets[-1].name
        own = own and words[1] in program.columns
        if words[0] in ("S1", "S2") and not own and words[0] not in program.columns:
            rest = words[2:] if len(words) > 2 and words[1] == "SOS" else words[1:]
            if len(rest) > 2:
                raise InputError("a set has only a name and a priority")
            if len(rest) == 2:
                parse_number(rest[1])
            sets.append(OrderedSet(rest[0] if rest else None, program.line, int(words[0][1])))
            return
        if words[0] in ("S1", "S2") and not own:
            raise InputError(f"{words[0]!r} may be the column or a new set: rename the column")
        member = words[0].rsplit(":", 1) if len(words) == 1 else words[int(own) :]
        if len(member) != 2 or not sets:
            raise InputError("expected S1 or S2, or else a column of that set and its weight")
        sets[-1].add(self._column(member[0]), parse_number(member[1]))

    def finish(self) -> None:
        for row, matrix in self._matrices.items():
            halved = row is self._program.objective
            for (i, j), weight in matrix.items():
                if halved and matrix.get((j, i), 0) != weight:
                    self._program.line = row.line
                    raise InputError("the objective's QMATRIX is not symmetric: readers differ")
                row.add_product(i, j, Fraction(weight, 2) if halved else weight)
