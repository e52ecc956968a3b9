"""Reads the LP format of CPLEX."""

import re
from pathlib import Path
from typing import Final, final

from veridic_model.formats.programs.document import ProgramDocument
from veridic_model.formats.programs.program import (
    INFINITE,
    NUMBER,
    Column,
    IntegerProgram,
    LinearRow,
    Number,
    finite,
    magnitude,
    parse_number,
)
from veridic_model.formats.tokens import tokens_of
from veridic_model.runtime.errors import InputError, UnsupportedError, located
from veridic_model.runtime.files import lines
from veridic_model.runtime.pacing import tick
from veridic_model.source.model import Model
from veridic_model.source.versions import Rules

_NAME: Final = r"""[^\s0-9.+\-*^<>=:\[\]\\][^\s+\-*^<>=:\[\]\\]*"""
_TOKEN: Final = re.compile(rf"{NUMBER}|{_NAME}|->|[<>]=?|=[<>]?|\S")
_IS_NAME: Final = re.compile(_NAME)
_KEYWORD: Final = re.compile(
    r"\s*(?:(?P<min>min(?:imi[sz]e|imum)?)|(?P<max>max(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s+to|such\s+that|st\.?|s\.t\.)|(?P<bounds>bounds?)"
    r"|(?P<general>gen(?:erals?)?|integers?)|(?P<binary>bin(?:ary|aries)?)"
    r"|(?P<semi>semi(?:s|-continuous)?)|(?P<end>end)"
    r"|(?P<other>sos|lazy\s+constraints|user\s+cuts|general\s+constraints))(?!\S)(?!\s*[:<>=]|\s+constraints)",
    re.IGNORECASE,
)
_SENSES: Final = {"<": -1, "<=": -1, "=<": -1, "=": 0, ">": 1, ">=": 1, "=>": 1}


def read_lp(path: Path, rules: Rules) -> Model:
    program = IntegerProgram(Model(str(path), "lp", rules))
    reader = _Lp(program)
    try:
        number = 0
        for number, line in enumerate(lines(path), 1):
            text = line.partition("\\")[0]
            if keyword := _KEYWORD.match(text):
                reader.begin(keyword.lastgroup or "", number)
                text = text[keyword.end() :]
            tokens = tokens_of(_TOKEN, text)
            program.model.spend(len(tokens) >> 1)
            reader.tokens += tokens
            reader.lines += [number] * len(tokens)
        reader.begin("", max(number, 1))
        program.finish()
    except InputError as error:
        raise located(error, f"{path}:{program.line}") from None
    program.model.document = ProgramDocument(program)
    return program.model


@final
class _Lp:
    """`tokens` are those of the present section, each with its line."""

    def __init__(self, program: IntegerProgram) -> None:
        self.tokens: list[str] = []
        self.lines: list[int] = []
        self._program: Final = program
        self._section = ""
        self._at = 0
        self._binary: Final[list[Column]] = []

    def begin(self, section: str, line: int) -> None:
        """Reads the section that ends here. The file's end is the section ""."""
        while self._at < len(self.tokens):
            self._statement()
        program, opening = self._program, section in ("min", "max")
        program.line = line
        if section == "other":
            raise UnsupportedError("this section is not supported")
        if not section and self._section != "end":
            raise InputError("the file ends before 'end'")
        if section and (opening != (not self._section) or self._section == "end"):
            raise InputError("this section is out of place")
        if opening:
            program.maximise, program.objective = section == "max", LinearRow(None, line)
        for column in [] if section else self._binary:
            self._make_binary(column)
        self.tokens, self.lines, self._at, self._section = [], [], 0, section

    def _make_binary(self, column: Column) -> None:
        self._program.line = column.line
        lower, upper = column.limits()
        if lower < 0 or 1 < upper < INFINITE:
            raise InputError(f"the binary column {column.name!r} has bounds beyond 0 and 1")
        column.upper = min(upper, 1)

    def _peek(self, ahead: int = 0) -> str:
        return self.tokens[self._at + ahead] if self._at + ahead < len(self.tokens) else ""

    def _next(self) -> str:
        token = self._peek()
        tick(2)
        if token:
            self._program.line, self._at = self.lines[self._at], self._at + 1
        if token in ("[", "^", "*", "->"):
            raise UnsupportedError("quadratic terms and indicator constraints are not supported")
        return token

    def _expected(self, what: str, token: str) -> InputError:
        return InputError(f"expected {what}, found {repr(token[:30]) if token else 'nothing'}")

    def _is_column(self, token: str) -> bool:
        return _IS_NAME.fullmatch(token) is not None and token.lower() not in ("inf", "infinity")

    def _column(self) -> Column:
        token = self._next()
        if not self._is_column(token):
            raise self._expected("a name", token)
        return self._program.column(token)

    def _sign(self) -> int:
        sign = 1
        while self._peek() in ("+", "-"):
            sign *= -1 if self._next() == "-" else 1
        return sign

    def _number(self) -> Number:
        sign = self._sign()
        return sign * parse_number(self._next())

    def _sense(self) -> int:
        token = self._next()
        if token not in _SENSES:
            raise self._expected("<=, >= or =", token)
        return _SENSES[token]

    def _label(self) -> str | None:
        if self._peek(1) != ":":
            return None
        name = self._next()
        self._next()
        return name

    def _sum(self, row: LinearRow) -> Number:
        """Adds the terms to the row, and returns the constant."""
        constant: Number = 0
        start = self._at
        while self._peek() in ("+", "-") or (
            self._at == start and self._peek() and self._peek() not in _SENSES
        ):
            weight: Number = self._sign()
            if not self._is_column(self._peek()):
                weight *= finite(parse_number(self._next()))
                if not self._is_column(self._peek()):
                    constant += weight
                    continue
            j = self._column().index
            row.terms[j] = row.terms.get(j, 0) + weight
        return constant

    def _opening(self) -> tuple[int, Number] | None:
        """A number and a comparison before the sum or the column, as seen from that."""
        ahead = int(self._peek() in ("+", "-"))
        if self._is_column(self._peek(ahead)) or self._peek(ahead + 1) not in _SENSES:
            return None
        value = self._number()
        return -self._sense(), value

    def _statement(self) -> None:
        program, section = self._program, self._section
        program.line = self.lines[self._at]
        if section in ("min", "max"):
            self._label()
            program.constant = self._sum(program.objective)
            if self._peek():
                raise self._expected("+ or -", self._next())
        elif section == "rows":
            self._row()
        elif section == "bounds":
            self._bound()
        elif section in ("general", "binary", "semi"):
            column = self._column()
            column.semi |= section == "semi"
            column.integer |= section != "semi"
            self._binary.extend([column] if section == "binary" else [])
        else:
            raise InputError(f"{self._peek()[:30]!r} is outside every section")

    def _row(self) -> None:
        row = LinearRow(self._label(), self._program.line)
        first, constant = self._opening(), self._sum(row)
        sides = [(self._sense(), self._number())]
        if first is not None:
            if first[0] * sides[0][0] != -1:
                raise InputError("a row's two comparisons must run the same way")
            sides.append(first)
        for sense, value in sides:
            value -= constant if magnitude(value) < INFINITE else 0
            row.lower = value if sense >= 0 else row.lower
            row.upper = value if sense <= 0 else row.upper
        if self._peek() and self.lines[self._at] == self._program.line and self._peek(1) != ":":
            raise self._expected("the row's end", self._next())
        self._program.rows.append(row)

    def _bound(self) -> None:
        first, column = self._opening(), self._column()
        sides = [] if first is None else [first]
        if first is None and self._peek().lower() == "free":
            self._next()
            sides = [(1, -INFINITE), (-1, INFINITE)]
        elif first is None or self._peek() in _SENSES:
            sides.append((self._sense(), self._number()))
        for sense, value in sides:
            column.bound(value if sense >= 0 else None, value if sense <= 0 else None)
