"""Reads the numbers and atoms of one proof line."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError, UnsupportedError

# The first letter of each kind of line.
INFERENCE: Final = 105
NOGOOD: Final = 110
SOLUTION: Final = 115
EXCLUSION: Final = 120
PROJECTION: Final = 112
DEFINE_SUM: Final = 118
DEFINE_TRUTH: Final = 98
COMBINATION: Final = 108
SPLIT: Final = 116
CASES: Final = 107
IMPLICATION: Final = 109
ORDER: Final = 111
BREAK: Final = 121
DELETION: Final = 100
CONCLUSION: Final = 99
BLANK: Final = 37

_SPACE: Final = 32
_MINUS: Final = 45
_ZERO: Final = 48
_COLON: Final = 58
_LONGEST: Final = 100_000  # digits; a product of longer ones could not be interrupted
_MOST_DIGITS: Final = 18  # so that a number fits 64 bits
_FAR: Final = 10**_MOST_DIGITS


def is_solution(kind: i64) -> bool:
    return kind == SOLUTION or kind == EXCLUSION or kind == PROJECTION


def is_definition(kind: i64) -> bool:
    return kind == DEFINE_SUM or kind == DEFINE_TRUTH


def is_derivation(kind: i64) -> bool:
    return kind == COMBINATION or kind == SPLIT or kind == CASES


def is_symmetry(kind: i64) -> bool:
    return kind == ORDER or kind == BREAK


def is_step(kind: i64) -> bool:
    if kind == NOGOOD or kind == INFERENCE or kind == IMPLICATION:
        return True
    return is_solution(kind) or is_definition(kind) or is_derivation(kind) or is_symmetry(kind)


def _long_number(digits: bytes) -> int:
    """By halves, since Python refuses to convert thousands of digits at once."""
    if len(digits) < 600:
        return int(digits)
    if len(digits) > _LONGEST:
        raise UnsupportedError(f"a number in the proof has over {_LONGEST:,} digits")
    pulse()
    half = len(digits) >> 1
    scale: int = 10**half
    return _long_number(digits[:-half]) * scale + _long_number(digits[-half:])


@final
class Scanner:
    """`read_atom` leaves the atom in `variable`, `relation` and `value`.

    An atom may speak of the first `variables` variables.
    """

    def __init__(self, variables: int) -> None:
        self.variables: i64 = variables
        self._line = b""
        self._at: i64 = 0
        self.variable: i64 = 0
        self.relation: i64 = 0
        self.value = 0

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
        self._line, self._at = line, i64(len(line)) if at < 0 else at

    def _peek(self) -> i64:
        """The next byte that is not white space; 0 at the end."""
        line, at = self._line, self._at
        while at < len(line):
            byte: i64 = line[at]
            if byte != _SPACE and byte != 9 and byte != 13:
                self._at = at
                return byte if byte else i64(1)  # `or` would box it
            at += 1
        self._at = at
        return 0

    def more(self) -> bool:
        """Whether another item comes before the colon or the end."""
        byte = self._peek()
        return byte != 0 and byte != _COLON

    def take(self, byte: i64) -> bool:
        """Passes over `byte`, if it comes next."""
        found = self._peek() == byte
        self._at += i64(found)
        return found

    def name(self) -> bytes:
        """A word of small letters; empty if none comes next."""
        if not 97 <= self._peek() <= 122:
            return b""
        line, start = self._line, self._at
        while self._at < len(line) and 97 <= line[self._at] <= 122:
            self._at += 1
        self._end_item()
        return line[start : self._at]

    def colon(self) -> None:
        if self._peek() != _COLON:
            raise ProofError("a colon is missing")
        self._at += 1

    def finish(self) -> None:
        if self._peek() != 0:
            raise ProofError("stray text at the end of the line")

    def _digits(self) -> int:
        line, at = self._line, self._at
        negative = at < len(line) and line[at] == _MINUS
        if negative:
            at += 1
        start = at
        value: i64 = 0
        while at < len(line):
            digit = i64(line[at]) - _ZERO
            if digit < 0 or digit > 9:
                break
            if at - start < _MOST_DIGITS:
                value = value * 10 + digit
            at += 1
        if at == start:
            raise ProofError("a number is malformed")
        self._at = at
        if at - start > _MOST_DIGITS:
            return _long_number(line[start:at]) * (-1 if negative else 1)
        return int(-value if negative else value)

    def _end_item(self) -> None:
        if self._at < len(self._line) and self._line[self._at] > _SPACE:
            raise ProofError("items must be separated by spaces")

    def number(self) -> i64:
        """An id, or anything else that fits a word."""
        value = self.integer()
        if not -_FAR < value < _FAR:
            raise ProofError("a number is too long")
        return value

    def integer(self) -> int:
        self._peek()
        value = self._digits()
        self._end_item()
        return value

    def read_variable(self) -> bool:
        """Sets `variable`. True if a relation is attached to it."""
        self._peek()
        variable = self._digits()
        if variable < 0 or variable >= int(self.variables):
            raise ProofError(f"there is no variable {min(max(variable, -_FAR), _FAR)}")
        self.variable = variable
        return self._at < len(self._line) and self._line[self._at] > _SPACE

    def read_atom(self) -> None:
        self.read_variable()
        self.read_relation()

    def read_relation(self) -> None:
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
        self.value = self._digits()
        self._end_item()

    def packed(self) -> int:
        return atom(int(self.variable), int(self.relation), self.value)

    def atoms(self) -> list[int]:
        """The atoms up to the colon, which is consumed."""
        found: list[int] = []
        while self.more():
            self.read_atom()
            found.append(self.packed())
        self.colon()
        return found

    def integers(self) -> list[int]:
        """Up to the colon or the end."""
        found: list[int] = []
        while self.more():
            found.append(self.integer())
        return found

    def numbers(self) -> list[int]:
        """The rest of the line."""
        found: list[int] = []
        while self.more():
            found.append(int(self.number()))
        self.finish()
        return found
