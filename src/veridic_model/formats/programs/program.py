"""A mixed-integer program as its file states it, in exact numbers, and the model that it means."""

import hashlib
import re
from fractions import Fraction
from math import ceil, floor, lcm
from typing import Final, final

from veridic_model.formats.reals import over_reals, type_objective, typed_parts
from veridic_model.formats.rounding import decimal, is_rounded, widened_range
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.limits import exceeded
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, Domain, span, union
from veridic_model.source.expressions import Expr, call, const, var, weighted_sum
from veridic_model.source.intervals import between
from veridic_model.source.model import Constraint, Model
from veridic_model.source.ranges import ENDLESS, INFINITY
from veridic_model.source.reals import fraction
from veridic_model.source.relations import Intension, PseudoBoolean, Relation

Number = int | Fraction
INFINITE: Final = 10**20  # as HiGHS and CPLEX have it, for a bound or a right-hand side
NUMBER: Final = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_SIGNED: Final = re.compile(f"[-+]?{NUMBER}")


def parse_number(text: str) -> Number:
    if len(text) < 18 and text.isdigit() and text.isascii():
        return int(text)
    if text.lower() in ("inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"):
        return -INFINITE if text[0] == "-" else INFINITE
    text = text.lower().replace("d", "e")  # Fortran's exponent
    if not _SIGNED.fullmatch(text):
        raise InputError(f"expected a number, found {text[:40]!r}")
    if len(text) > 100 or len(text.partition("e")[2].lstrip("+-0")) > 3:
        raise exceeded("integer", f"the number {text[:20]}")
    value = Fraction(text)
    return value.numerator if value.denominator == 1 else value


def magnitude(value: Number) -> Number:
    return -value if value < 0 else value


def finite(value: Number) -> Number:
    if magnitude(value) >= INFINITE:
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


@final
class LinearRow:
    def __init__(self, name: str | None, line: int) -> None:
        self.name: Final = name
        self.line: Final = line
        self.terms: Final[dict[int, Number]] = {}  # by column
        self.lower: Number = -INFINITE
        self.upper: Number = INFINITE

    def constraint(self, model: Model) -> Constraint:
        sides = [
            (op, bound)
            for op, bound in (("ge", self.lower), ("le", self.upper))
            if magnitude(bound) < INFINITE
        ]
        if self.lower >= INFINITE or self.upper <= -INFINITE:
            raise InputError("a row's bound is infinite, on the side that nothing can meet")
        numbers = [*self.terms.values(), *[bound for _, bound in sides]]
        if not (model.rules.widens and any(is_rounded(number) for number in numbers)):
            return Constraint("row", self._relations(model), self.line, self.name)
        total = weighted_sum([*map(decimal, self.terms.values())], [*map(var, self.terms)])
        parts: list[Relation] = [Intension(call(op, total, decimal(bound))) for op, bound in sides]
        return over_reals(model, Constraint("row", parts, self.line, self.name))

    def _relations(self, model: Model) -> list[Relation]:
        """Scaled to integers. Over integer columns, a bound between two is rounded inwards."""
        scale = lcm(*[weight.denominator for weight in self.terms.values()])
        columns = [j for j, weight in self.terms.items() if weight]
        weights = [int(self.terms[j] * scale) for j in columns]
        parts: list[Relation] = []
        for sign, bound in ((1, self.lower), (-1, -self.upper)):
            if bound > -INFINITE and not model.reals.isdisjoint(columns):
                total = weighted_sum([const(sign * w) for w in weights], [var(j) for j in columns])
                parts += typed_parts(model, [Intension(call("ge", total, fraction(bound * scale)))])
            elif bound > -INFINITE:
                parts.append(
                    PseudoBoolean([sign * w for w in weights], columns, ceil(bound * scale))
                )
        return parts


@final
class IntegerProgram:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.columns: Final[dict[str, Column]] = {}
        self.rows: Final[list[LinearRow]] = []
        self.objective = LinearRow(None, 1)
        self.constant: Number = 0
        self.has_constant = False  # even one of zero makes it an objective
        self.maximise = False
        self.line = 1  # where the reader stands, for errors

    def column(self, name: str) -> Column:
        if name not in self.columns:
            self.model.declare(name, BOOLEAN)
            self.columns[name] = Column(name, len(self.columns), self.line)
        return self.columns[name]

    def _domain(self, column: Column) -> Domain:
        if column.semi and not column.integer:
            raise UnsupportedError(f"the column {column.name!r} is semi-continuous")
        if column.binary:
            column.make_binary()
        lower, upper = column.limits()
        if (
            lower >= INFINITE
            or upper <= -INFINITE
            or (column.semi and max(-lower, upper) >= INFINITE)
        ):
            raise InputError(f"the column {column.name!r} needs a finite bound there")
        ends = [None if magnitude(end) >= INFINITE else end for end in (lower, upper)]
        within = widened_range(self.model, column.index, between(ends[0], ends[1]), True, True)
        if not column.integer:
            self.model.make_real(column.index, within)
            return ENDLESS
        lo, hi = within.lo, within.hi
        domain = span(
            -INFINITY if lo.far else ceil(lo.value), INFINITY if hi.far else floor(hi.value)
        )
        return union([domain, span(0, 0)]) if column.semi else domain

    def _state_objective(self) -> None:
        model, terms = self.model, {j: w for j, w in self.objective.terms.items() if w}
        needed = lcm(self.constant.denominator, *[w.denominator for w in terms.values()])
        model.objective_scale = needed
        stated = (self.objective.terms or self.has_constant) and not model.rules.earlier
        if terms or self.constant or stated:
            products = [call("mul", const(int(w * needed)), var(j)) for j, w in terms.items()]
            model.objective = Expr("add", [*products, const(int(self.constant * needed))])
            model.objective_line, model.maximise = self.objective.line, self.maximise

    def finish(self) -> None:
        """Fills in the model."""
        model, digest = self.model, hashlib.sha256()
        for column in self.columns.values():
            self.line = column.line
            domain = model.domains[column.index] = self._domain(column)
            ends = domain.intervals() if column.integer else [str(x) for x in column.limits()]
            digest.update(repr((column.name, ends)).encode())
        for row in self.rows:
            self.line = row.line
            model.add(row.constraint(model))
        for row in [self.objective, *self.rows]:
            tick(len(row.terms))
            terms = " ".join([f"{w} {j}" for j, w in row.terms.items()])
            digest.update(f"\n{row.lower} {row.upper} {terms}".encode())
        digest.update(f"\n{self.constant} {self.maximise}".encode())
        self._state_objective()
        if not model.rules.earlier:
            digest.update(f" {model.objective is not None}".encode())
        model.digest = digest.hexdigest()
        type_objective(model)
        endless = [
            j for j, d in enumerate(model.domains) if max(-d.lo, d.hi) >= INFINITY and d.size
        ]
        weight = sum([magnitude(self.objective.terms.get(j, 0)) for j in endless])
        model.box = max(min(model.box, int(2**34 // (weight * model.objective_scale + 1))), 1)
