"""A mixed-integer program as its file states it, in exact numbers, and the model that it means."""

import hashlib
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, lcm
from typing import Final, final

from veridic_model.formats.programs.rows import (
    INFINITE,
    LinearRow,
    Number,
    OrderedSet,
    times,
)
from veridic_model.formats.reals import over_reals, type_objective
from veridic_model.formats.rounding import decimal, widened_range
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.limits import exceeded
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, Domain, span, union
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.intervals import between, magnitude
from veridic_model.source.model import Constraint, Model
from veridic_model.source.ranges import ENDLESS, INFINITY
from veridic_model.source.relations import Intension

NUMBER: Final = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SIGNED: Final = re.compile(f"[-+]?{NUMBER}")


def parse_number(text: str) -> Number:
    if len(text) < 18 and text.isdigit() and text.isascii():
        return int(text)
    return _decimal(text)


@lru_cache(1 << 14)
def _decimal(text: str) -> Number:
    if text.lower() in ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"):
        return -INFINITE if text[0] == "-" else INFINITE
    text = text.lower().replace("d", "e")  # Fortran's exponent
    if not _SIGNED.fullmatch(text):
        raise InputError(f"expected a number, found {text[:40]!r}")
    if len(text) > 100 or len(text.partition("e")[2].lstrip("+-0")) > 3:
        raise exceeded("integer", f"the number {text[:20]}")
    top, bottom = Decimal(text).as_integer_ratio()
    return top if bottom == 1 else Fraction(top, bottom)


def finite(value: Number) -> Number:
    if abs(value if isinstance(value, int) else value.numerator // value.denominator) >= INFINITE:
        raise InputError("a coefficient is infinite")
    return value


@final
class Column:
    """A bound is None until the file states it."""

    def __init__(self, name: str, index: int, line: int) -> None:
        self.name: Final = name
        self.index: Final = index
        self.line: Final = line
        self.integer = False
        self.binary = False
        self.semi = False  # it may also be zero
        self.lower: Number | None = None
        self.upper: Number | None = None

    def bound(self, lower: Number | None, upper: Number | None) -> None:
        """Readers differ on which of two bounds counts, so they must agree."""
        for old, new in ((self.lower, lower), (self.upper, upper)):
            if old is not None and new is not None and old != new:
                raise InputError(f"the column {self.name!r} gets two different bounds on one side")
        self.lower = self.lower if lower is None else lower
        self.upper = self.upper if upper is None else upper

    def make_binary(self) -> None:
        """Its other bounds still count."""
        lower, upper = self.limits()
        if lower < 0 or 1 < upper < INFINITE:
            raise InputError(f"the binary column {self.name!r} has bounds beyond 0 and 1")
        self.upper = min(upper, 1)

    def limits(self) -> tuple[Number, Number]:
        if self.lower is None and self.upper is not None and self.upper < 0:
            raise InputError(
                f"state the lower bound of {self.name!r}: readers differ if the upper is negative"
            )
        return self.lower or 0, INFINITE if self.upper is None else self.upper

    def is_semi_continuous(self) -> bool:
        return self.semi and not self.integer

    def range(self) -> tuple[Number, Number]:
        """A semi-continuous column's reaches zero, and its `constraint` rules out the gap."""
        lower, upper = self.limits()
        return (min(lower, 0), max(upper, 0)) if self.is_semi_continuous() else (lower, upper)

    def constraint(self, model: Model) -> Constraint:
        x, (lower, upper) = var(self.index), self.limits()
        if lower > upper:
            raise InputError(f"the bounds of {self.name!r} cross: readers differ on that")
        sides = [call("ge", x, decimal(lower))] if lower > 0 else []
        sides += [call("le", x, decimal(upper))] if upper < 0 else []
        test = call("or", call("eq", x, const(0)), Expr("and", sides or [const(1)]))
        found = Constraint("semi-continuous column", [Intension(test)], self.line, self.name)
        return over_reals(model, found)


@final
class IntegerProgram:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.columns: Final[dict[str, Column]] = {}
        self.rows: Final[list[LinearRow]] = []
        self.sets: Final[list[OrderedSet]] = []
        self.objective = LinearRow(None, 1)
        self.constant: Number = 0
        self.has_constant = False  # even one of zero makes it an objective
        self.maximise = False
        self.line = 1  # where the reader stands, for errors

    def column(self, name: str) -> Column:
        found = self.columns.get(name)
        if found is None:
            self.model.declare(name, BOOLEAN)
            found = self.columns[name] = Column(name, len(self.columns), self.line)
        return found

    def _domain(self, column: Column) -> Domain:
        if column.binary:
            column.make_binary()
        lower, upper = column.limits()
        if (
            lower >= INFINITE
            or upper <= -INFINITE
            or (column.semi and column.integer and max(-lower, upper) >= INFINITE)
        ):
            raise InputError(f"the column {column.name!r} needs a finite bound there")
        ends = [None if magnitude(end) >= INFINITE else end for end in column.range()]
        within = widened_range(self.model, column.index, between(ends[0], ends[1]), True, True)
        if not column.integer:
            self.model.make_real(column.index, within)
            return ENDLESS
        lo, hi = within.lo, within.hi
        domain = span(
            -INFINITY if lo.far else ceil(lo.value), INFINITY if hi.far else floor(hi.value)
        )
        return union([domain, span(0, 0)]) if column.semi else domain

    def members(self) -> list[LinearRow | OrderedSet | Column]:
        """What stands behind each constraint."""
        semis = [column for column in self.columns.values() if column.is_semi_continuous()]
        return [*self.rows, *self.sets, *semis]

    def _state_objective(self) -> None:
        model, goal = self.model, self.objective
        needed = model.objective_scale = lcm(self.constant.denominator, goal.scale())
        summands, stated = goal.summands(needed), goal.terms or goal.products or self.has_constant
        if summands or self.constant or (stated and not model.rules.earlier):
            model.objective = Expr("add", [*summands, const(times(self.constant, needed))])
            model.objective_line, model.maximise = goal.line, self.maximise

    def _extensions(self) -> str:
        """For the digest: all that is not a linear row."""
        found: list[str] = []
        for k, row in enumerate([self.objective, *self.rows]):
            found += [f"\nq {k} {i} {j} {w}" for (i, j), w in row.products.items()]
            if row.indicator is not None:
                found.append(f"\ni {k} {row.indicator[0]} {row.indicator[1]}")
        for one in self.sets:
            found += [f"\ns {one.kind}", *[f" {w} {j}" for j, w in one.weights.items()]]
        found += [f"\nc {c.index}" for c in self.columns.values() if c.is_semi_continuous()]
        if found and self.model.rules.earlier:
            raise UnsupportedError("an earlier lowering reads linear rows only")
        return "".join(found)

    def finish(self) -> None:
        """Fills in the model."""
        model, digest, extensions = self.model, hashlib.sha256(), self._extensions()
        for column in self.columns.values():
            self.line = column.line
            domain = model.domains[column.index] = self._domain(column)
            ends = domain.intervals() if column.integer else [str(x) for x in column.limits()]
            digest.update(repr((column.name, ends)).encode())
        for member in self.members():
            self.line = member.line
            model.add(member.constraint(model))
        for row in [self.objective, *self.rows]:
            tick(len(row.terms))
            terms = " ".join([f"{w} {j}" for j, w in row.terms.items()])
            digest.update(f"\n{row.lower} {row.upper} {terms}".encode())
        digest.update(f"\n{self.constant} {self.maximise}".encode())
        self._state_objective()
        if not model.rules.earlier:
            digest.update(f" {model.objective is not None}{extensions}".encode())
        model.digest = digest.hexdigest()
        type_objective(model)
        weight = 1
        for j, cost in self.objective.terms.items():
            domain = model.domains[j]
            if max(-domain.lo, domain.hi) >= INFINITY and domain.size:
                weight += abs(times(cost, model.objective_scale))
        model.box = max(min(model.box, 2**34 // weight), 1)
