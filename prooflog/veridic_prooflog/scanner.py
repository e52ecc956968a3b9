"""Reads the numbers and atoms of one proof line."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom
from veridic_model.runtime.errors import ProofError

# The first letter of each kind of line.
INFERENCE: Final = 105
NOGOOD: Final = 110
SOLUTION: Final = 115
EXCLUSION: Final = 120
DELETION: Final = 100
CONCLUSION: Final = 99
BLANK: Final = 37

_SPACE: Final = 32
_MINUS: Final = 45
_ZERO: Final = 48
_COLON: Final = 58
_MOST_DIGITS: Final = 18  # so that a number fits 64 bits


@final
class Scanner:
    """`read_atom` leaves the atom in `variable`, `relation` and `value`."""

    def __init__(self, variables: int) -> None:
        self._variables: Final[i64] = variables
        self._line = b""
        self._at: i64 = 0
        self.variable: i64 = 0
        self.relation: i64 = 0
        self.value: i64 = 0

    def begin(self, line: bytes) -> i64:
        """Start on `line`, and return its kind."""
        self._line, self._at = line, 0
        kind = self._peek()
        if kind == 0 or kind == BLANK:
            return BLANK
        self._at += 1
        if self._at < len(line) and line[self._at] > _SPACE:
            raise ProofError("unknown kind of line")
        return kind

    def resume(self, line: bytes, at: i64) -> None:
        """Start within `line`; a negative place is its end."""
        self._line, self._at = line, len(line) if at < 0 else at

    def _peek(self) -> i64:
        """The next byte that is not white space; 0 at the end."""
        line, at = self._line, self._at
        while at < len(line):
            byte: i64 = line[at]
            if byte != _SPACE and byte != 9 and byte != 13:
                self._at = at
                return byte or 1
            at += 1
        self._at = at
        return 0

    def more(self) -> bool:
        """Whether another item comes before the colon or the end."""
        byte = self._peek()
        return byte != 0 and byte != _COLON

    def colon(self) -> None:
        if self._peek() != _COLON:
            raise ProofError("a colon is missing")
        self._at += 1

    def finish(self) -> None:
        if self._peek() != 0:
            raise ProofError("stray text at the end of the line")

    def _digits(self) -> i64:
        line, at = self._line, self._at
        negative = at < len(line) and line[at] == _MINUS
        if negative:
            at += 1
        start = at
        value: i64 = 0
        while at < len(line) and at - start <= _MOST_DIGITS:
            digit = i64(line[at]) - _ZERO
            if digit < 0 or digit > 9:
                break
            value = value * 10 + digit
            at += 1
        if at == start or at - start > _MOST_DIGITS:
            raise ProofError("a number is malformed or too long")
        self._at = at
        return -value if negative else value

    def _end_item(self) -> None:
        if self._at < len(self._line) and self._line[self._at] > _SPACE:
            raise ProofError("items must be separated by spaces")

    def number(self) -> i64:
        self._peek()
        value = self._digits()
        self._end_item()
        return value

    def read_atom(self) -> None:
        variable = self._digits()
        if variable < 0 or variable >= self._variables:
            raise ProofError(f"there is no variable {variable}")
        line, at = self._line, self._at
        first: i64 = line[at] if at + 1 < len(line) else 0
        if first == 60 or first == 61:
            self.relation = LT if first == 60 else EQ
            self._at = at + 1
        elif (first == 62 or first == 33) and line[at + 1] == 61:
            self.relation = GE if first == 62 else NE
            self._at = at + 2
        else:
            raise ProofError("an atom is malformed")
        self.variable, self.value = variable, self._digits()
        self._end_item()

    def atoms(self) -> list[int]:
        """The atoms up to the colon, which is consumed."""
        found: list[int] = []
        while self.more():
            self.read_atom()
            found.append(atom(int(self.variable), int(self.relation), int(self.value)))
        self.colon()
        return found

    def numbers(self) -> list[int]:
        """The rest of the line."""
        found: list[int] = []
        while self.more():
            found.append(int(self.number()))
        self.finish()
        return found
