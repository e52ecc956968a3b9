"""A model as its file states it."""

import re
from fractions import Fraction
from math import ceil, floor, inf, lcm, nextafter
from typing import Any, Final, NamedTuple, final

from mypy_extensions import mypyc_attr

from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.files import NOT_UTF_8, UNDECODED
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import Expr, Undecided, Undefined, evaluate, var
from veridic_model.source.intervals import Interval, Rational, between
from veridic_model.source.numerals import numeral
from veridic_model.source.ranges import ENDLESS, INFINITY, Range
from veridic_model.source.reals import enclosure
from veridic_model.source.relations import Relation
from veridic_model.source.versions import CURRENT, Rules

Amount = int | float  # a number as it is shown, on which nothing is decided
_LARGEST_FLOAT: Final[int] = 10**300
CONTROLS: Final = re.compile(r"[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@final
@mypyc_attr(acyclic=True)
class Constraint:
    """One constraint of the file: a conjunction of relations, and where the user wrote it."""

    def __init__(self, kind: str, parts: list[Relation], line: int, name: str | None) -> None:
        self.kind: Final = kind
        self.parts: Final = parts
        self.line: Final = line
        self.name: Final = name
        self.note = ""
        self.place = ""  # in a file without lines
        self.written: list[Relation] | None = None  # the parts, if those were widened

    def holds(self, values: list[int]) -> bool:
        return _all_hold(self.parts, values)

    def holds_as_written(self, values: list[int]) -> bool:
        return _all_hold(self.parts if self.written is None else self.written, values)


def _all_hold(parts: list[Relation], values: list[int]) -> bool:
    try:
        return all(part.holds(values) for part in parts)
    except (Undefined, Undecided):
        return False


@final
class Phase:
    """One search annotation: which variables to branch on, and how."""

    def __init__(self, variables: list[int], variable_choice: str, value_choice: str) -> None:
        self.variables: Final = variables
        self.variable_choice: Final = variable_choice
        self.value_choice: Final = value_choice


@final
class Output:
    """A FlatZinc output variable, or an array of them if it has `ranges`."""

    def __init__(self, name: str, items: list[Expr], boolean: bool, ranges: list[Domain]) -> None:
        self.name: Final = name
        self.items: Final = items
        self.boolean: Final = boolean
        self.ranges: Final = ranges
        self.real = False
        # For set variables: each set's possible members; `items` then has one Boolean for each.
        self.universes: list[list[int]] | None = None


class BoundStep(NamedTuple):
    """Bounds that follow from one fact of a constraint. Each is a variable, a sign and a value.

    The variable times the sign is at least the value.
    """

    constraint: int
    fact: int
    bounds: list[tuple[int, int, int]]


@final
class Model:
    def __init__(self, path: str, file_format: str, rules: Rules = CURRENT) -> None:
        self.path: Final = path
        self.format: Final = file_format
        self.rules: Final = rules
        self.digest = ""
        self.document: object = None  # what the reader kept of the file, for `veridic.writers`
        self.names: list[str] = []
        self.domains: list[Domain] = []
        self.constraints: list[Constraint] = []
        self.objective: Expr | None = None
        self.objective_line = 0
        self.objective_scale = 1  # `objective` is the file's times this, which makes it an integer
        self.maximise = False
        self.levels: list[tuple[int, Expr]] = []  # if it is lexicographic: it is their weighted sum
        self.penalties: list[tuple[str, Expr]] = []  # by name, whether a soft constraint is broken
        self.labels: dict[int, str] = {}  # by variable, a name that the format cannot spell
        self.origins: Any = None  # if it is a translation, of what; no verdict rests on this
        self.remarks: list[str] = []  # on advice in the file that is not followed
        self.symbols: list[str] = []  # a symbolic variable's value is an index into this list
        self.symbolic: set[int] = set()
        self.ranges: dict[int, Interval] = {}  # of the variables that are real or unbounded
        self.reals: set[int] = set()
        self.is_real = False  # whether any real number takes part
        self.real_objective = False
        self.hidden: set[int] = set()  # variables of the reader's own making
        self.narrowed: list[int] = []  # unbounded integers, whose domains are an arbitrary box
        self.box = 2**30 - 1  # how far that reaches from zero
        self.prologue: list[BoundStep] = []
        self.bounding: list[int] = []  # constraints from which other such ranges were inferred
        self.declared: dict[int, Domain] = {}  # the file's own, where `domains` has an inferred one
        self.written: dict[int, Interval] = {}  # bounds that were widened, as the file has them
        self.misread: dict[int, str] = {}  # by constraint, how `rules` gets it wrong
        self.misread_objective = ""  # the same, if no value of it can be believed
        self.wrong_bound = ""  # a variable whose inferred range may have lost solutions
        self.phases: list[Phase] = []
        self.hints: dict[int, int] = {}
        self.real_hints: dict[int, Rational] = {}
        self.outputs: list[Output] = []
        self._most_variables: Final = limit("variables")
        self._room = limit("expansion")

    def spend(self, amount: int) -> None:
        """Account for list items that a compact notation is about to expand into."""
        self._room -= amount
        if self._room < 0:
            raise exceeded("expansion", "the size of the expanded constraints")
        tick(amount + 1)

    def declare(self, name: str, domain: Domain) -> Expr:
        if len(self.names) >= self._most_variables:
            raise exceeded("variables", "the number of variables")
        tick(4)
        self._require_printable(name)
        self.names.append(name)
        self.domains.append(domain)
        return var(len(self.names) - 1)

    def declare_real(self, name: str, within: Interval) -> Expr:
        self.make_real(len(self.names), within)
        return self.declare(name, ENDLESS)

    def make_real(self, index: int, within: Interval) -> None:
        self.is_real, self.ranges[index] = True, within
        self.reals.add(index)

    def set_domains(self, ranges: dict[int, Range], widest: int) -> None:
        """An unbounded variable whose range is past `widest` is `narrowed` to a box."""
        for x, (lo, hi) in ranges.items():
            declared = self.declared[x] = self.domains[x]
            if lo <= hi and max(-lo, hi) > widest and max(-declared.lo, declared.hi) >= INFINITY:
                if declared.has_holes:
                    raise UnsupportedError(f"{self.path}: {self.name(x)} is unbounded, with holes")
                self.narrowed.append(x)
                self.ranges[x] = between(
                    None if declared.lo <= -INFINITY else declared.lo,
                    None if declared.hi >= INFINITY else declared.hi,
                )
                centre = min(max(lo, 0), hi)
                lo, hi = max(lo, centre - self.box), min(hi, centre + self.box)
            self.domains[x] = declared.clipped(lo, hi)

    def require_integers(self, task: str) -> None:
        if self.is_real:
            raise UnsupportedError(f"{self.path}: {task} is not supported with real numbers")

    def add(self, constraint: Constraint) -> None:
        tick(64)
        if constraint.name is not None and UNDECODED.search(constraint.name):
            raise InputError(f"the name {constraint.name[:40]!r}: {NOT_UTF_8}")
        self.constraints.append(constraint)

    def _require_printable(self, name: str) -> None:
        """Of the formats' answers, only SMT-LIB's can escape a character."""
        if name.isprintable() or self.rules.earlier:
            return
        if UNDECODED.search(name):
            raise InputError(f"the name {name[:40]!r}: {NOT_UTF_8}")
        if CONTROLS.search(name) and self.format != "smtlib":
            raise InputError(f"the name {name[:40]!r} holds a line end or a control character")

    def describe(self, index: int) -> str:
        """Constraint `index` in the user's terms; -1 is the objective."""
        if index < 0:
            line = "" if self.format == "cpsat" else f":{self.objective_line}"
            return f"the objective at {self.path}{line}"
        constraint = self.constraints[index]
        name = "" if constraint.name is None else f" {constraint.name!r}"
        if self.format == "cpsat":  # which has no lines
            return f"{constraint.place or constraint.kind}{name} at {self.path}"
        return f"{constraint.kind}{name} at {self.path}:{constraint.line}"

    def faults(self, values: list[int]) -> list[str]:
        """Why `values` is not a solution; empty if it is one."""
        outside = [
            f"{self.name(i)} = {numeral(self.number(i, values))} is outside its domain"
            for i in range(len(self.names))
            if not self.admits(i, self.number(i, values))
        ]
        if outside:
            return outside
        faults = [f"{self.describe(i)} is violated" for i in self.violated(values)]
        try:
            self.cost(values)
        except (Undefined, Undecided):
            faults.append(f"{self.describe(-1)} is undefined")
        return faults

    def violated(self, values: list[int]) -> list[int]:
        return [i for i, constraint in enumerate(self.constraints) if not constraint.holds(values)]

    def number(self, index: int, values: list[int]) -> Rational:
        real = values[index] and index in self.reals
        return Fraction(values[index], values[-1]) if real else values[index]

    def listed(self, numbers: list[Rational]) -> list[int]:
        """The values for which `number` gives these."""
        bottom = lcm(*{x.denominator for x in numbers})
        scales = [bottom if i in self.reals else 1 for i in range(len(numbers))]
        tops = [x.numerator * scales[i] // x.denominator for i, x in enumerate(numbers)]
        return tops + [bottom] * bool(self.reals)

    def admits(self, index: int, value: Rational) -> bool:
        if index in self.ranges:
            return self.ranges[index].contains(value)
        return self.declared.get(index, self.domains[index]).contains(value.numerator)

    def hint(self, numbers: dict[int, Rational]) -> None:
        self.hints = {x: int(n) for x, n in numbers.items() if x not in self.reals}
        self.real_hints = {x: n for x, n in numbers.items() if x in self.reals}

    def is_widened(self) -> bool:
        return bool(self.written) or any(c.written for c in self.constraints)

    def rounded(self, values: list[int]) -> tuple[list[int], list[int]]:
        """The constraints and the variables' bounds that a solution meets only as widened."""
        loose = [i for i, c in enumerate(self.constraints) if c.written and c.holds(values)]
        return [i for i in loose if not self.constraints[i].holds_as_written(values)], [
            x
            for x, within in self.written.items()
            if not within.contains(self.number(x, values))
            and (x in self.reals or values[x] != 0)  # a semi-integer may be zero
        ]

    def cost(self, values: list[int]) -> Rational | None:
        """An irrational one is rounded to the worse side."""
        if self.objective is None or not self.real_objective:
            return None if self.objective is None else evaluate(self.objective, values)
        found = enclosure(self.objective, values)
        worst = found.lo if self.maximise else found.hi
        if worst.far:
            raise Undecided
        return worst.value

    def stated(self, cost: Rational | None) -> Amount | None:
        """A value of `objective`, in the file's own scale."""
        return None if cost is None else as_amount(Fraction(cost, self.objective_scale))

    def stated_bound(self, bound: Rational | None) -> Amount | None:
        """The same, rounded away from the solutions."""
        if bound is None:
            return None
        return as_bound(Fraction(bound, self.objective_scale), 1 if self.maximise else -1)

    def value(self, values: list[int]) -> Amount | None:
        return self.stated(self.cost(values))

    def shown(self) -> list[int]:
        """The variables that a FlatZinc model's outputs show."""
        return sorted({x.value for output in self.outputs for x in output.items if x.op == "var"})

    def named(self, values: list[int]) -> dict[str, Amount | str]:
        found: dict[str, Amount | str] = {}
        for i in range(len(self.names)):
            if i in self.reals:
                found[self.name(i)] = as_amount(self.number(i, values))
            else:
                found[self.name(i)] = self.symbols[values[i]] if i in self.symbolic else values[i]
        for i in self.hidden:
            del found[self.name(i)]
        return found

    def name(self, index: int) -> str:
        return self.labels.get(index, self.names[index])


def as_amount(value: Rational) -> Amount:
    """A fraction that is too large for a float is as well shown by its integer part."""
    top, bottom = value.numerator, value.denominator
    return int(value) if bottom == 1 or abs(top) > _LARGEST_FLOAT * bottom else top / bottom


def as_bound(value: Fraction, outward: int) -> Amount:
    """Unless it prints as `value` itself, both the float and its digits lie on that side."""
    shown = as_amount(value)
    if isinstance(shown, int):
        return ceil(value) if outward > 0 else floor(value)
    if Fraction(str(shown)) != value:
        while any(outward * (x - value) < 0 for x in (Fraction(shown), Fraction(str(shown)))):
            shown = nextafter(shown, outward * inf)
    return shown


def parse_integer(text: str) -> int:
    """A decimal integer. Stricter than `int`, which takes underscores and any script's digits."""
    if not text:
        raise InputError("expected an integer, found ''")
    sign = ord(text[0]) if len(text) > 1 else 0
    first, value = 1 if sign in (ord("-"), ord("+")) else 0, 0
    for i in range(first, len(text)):
        digit = ord(text[i]) - ord("0")
        if not 0 <= digit <= 9:
            raise InputError(f"expected an integer, found {text[:40]!r}")
        if i - first == 100:
            raise exceeded("integer", f"the number {text[:20]}...")
        value = 10 * value + digit
    return -value if sign == ord("-") else value
