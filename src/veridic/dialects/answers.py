"""A solver's answer, and the interface of an output format."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from veridic.results import SolveResult
from veridic_model.formats.reals import parse_decimal
from veridic_model.runtime.errors import InputError
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model, as_amount, parse_integer
from veridic_model.source.numerals import parse_numeral

_LEAST_ROUNDED = 6  # significant digits, as C's `%g` prints


class Stated(NamedTuple):
    """A value of the objective, and how far its last digit may have been rounded."""

    value: Fraction
    rounding: Fraction = Fraction(0)

    def __str__(self) -> str:
        return str(as_amount(self.value))


@dataclass
class Assignment:
    """Values by source variable. `faults` are ways in which it contradicts the model outright.

    `numbers` has the reals, and the integers that are not whole, which `values` has rounded.
    """

    values: dict[int, int] = field(default_factory=dict)
    numbers: dict[int, Rational] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    objective: Stated | None = None

    def size(self) -> int:
        return len(self.values.keys() | self.numbers.keys())


@dataclass
class Said:
    """`exhaustive`: the solutions listed are said to be all that a satisfaction problem has.

    `values` are the objective values said to be reached, the final one last. There are said to be
    `count` solutions: exactly if `exact`, and otherwise at least. `chatter` is the first line that
    is outside the protocol, and `unread` the first that is within it but was not understood.

    An optimum is said to be within `gap` of the best. With `doubles`, the solver adds up its
    objective in floating point. If `numerical`, all of its values are doubles, printed to a
    relative `precision`. If `unsigned`, it may have negated the objective.
    """

    status: str = "UNKNOWN"
    values: list[Stated] = field(default_factory=list)
    bound: Stated | None = None
    solutions: list[Assignment] = field(default_factory=list)
    exhaustive: bool = False
    count: int | None = None
    exact: bool = False
    chatter: int = 0
    unread: int = 0
    gap: Fraction = Fraction(0)
    doubles: bool = False
    numerical: bool = False
    precision: Fraction = Fraction(1, 10**14)
    unsigned: bool = False


class Reader:
    """Gathers `said`. `line` is where it stands, for errors."""

    def __init__(self, model: Model, unknown: list[str] | None = None) -> None:
        """Names that the model lacks go into `unknown`; without it, they are errors."""
        self.model, self.said, self.line = model, Said(), 1
        self.said.doubles = model.format in ("mps", "lp") or model.objective_scale > 1
        self.outputs = {output.name: output for output in model.outputs}
        self._unknown = unknown
        self._indices = {name: index for index, name in enumerate(model.names)}
        self._labelled = self._indices | {name: index for index, name in model.labels.items()}

    def by_labels(self) -> None:
        """From here on, a name that the user gave comes before one that the file does."""
        self._indices = self._labelled

    def knows(self, name: str) -> bool:
        return name in self._indices

    def assign(self, found: Assignment, name: str, word: str) -> None:
        if name not in self._indices and self._unknown is not None:
            self._unknown.append(name)
            return
        if name not in self._indices:
            raise InputError(f"the model has no variable {name[:40]!r}")
        index, symbols = self._indices[name], self.model.symbols
        if index in self.model.symbolic:
            value = symbols.index(word) if word in symbols else -1
        elif self.model.is_real or self.model.format in ("mps", "lp"):
            number, real = self.number(word), index in self.model.reals
            value = round(number)
            if (real or value != number) and found.numbers.setdefault(index, number) != number:
                found.faults.append(f"{name} is given two values")
            if real:
                return
        else:
            value = parse_integer(re.sub(r"(?<=[0-9])\.0*$", "", word))
        if found.values.setdefault(index, value) != value:
            found.faults.append(f"{name} is given two values")

    @staticmethod
    def number(word: str) -> Fraction:
        """A decimal, or a quotient of two."""
        if re.fullmatch(r"-?[0-9]{1,100000}(/[1-9][0-9]{0,100000})?", word):
            return parse_numeral(word)
        top, slash, bottom = word.partition("/")
        if slash and not parse_decimal(bottom):
            raise InputError(f"{word[:40]!r} divides by zero")
        return parse_decimal(top) / parse_decimal(bottom if slash else "1")

    def amount(self, word: str) -> Stated:
        if re.fullmatch(r"-?[0-9]+(/[1-9][0-9]*)?", word):
            return Stated(self.number(word))
        value, (digits, _, exponent) = parse_decimal(word), word.lower().partition("e")
        if len(digits.replace(".", "").lstrip("+-0")) < _LEAST_ROUNDED:
            return Stated(value)
        last = int(exponent or 0) - len(digits.partition(".")[2])
        return Stated(value, Fraction(10) ** last / 2)

    def state(self, status: str) -> None:
        if "UNSAT" in (status, self.said.status) and self.said.status not in (status, "UNKNOWN"):
            raise InputError("the output states two answers that contradict each other")
        self.said.status = status

    def skip(self, within_protocol: bool) -> None:
        if within_protocol:
            self.said.unread = self.said.unread or self.line
        else:
            self.said.chatter = self.said.chatter or self.line


class Dialect:
    """How one format's answers are printed, and read back."""

    comment_mark = "c"
    announces_objective = True

    def solution(self, model: Model, values: list[int]) -> str:
        raise NotImplementedError

    def ending(self, result: SolveResult, solution: str | None) -> list[str]:
        """The last lines, with the solution among them if it is yet to be printed."""
        raise NotImplementedError

    def statistics(self, figures: list[str]) -> list[str]:
        raise NotImplementedError

    def read(self, reader: Reader, lines: list[str]) -> None:
        raise NotImplementedError
