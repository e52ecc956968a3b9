"""Inequalities over the values of variables, which need not be integers or have bounds."""

from fractions import Fraction
from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_model.kernel.axes import Axis
from veridic_model.kernel.constraints import Function
from veridic_model.kernel.functions import range_over
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_model.source.intervals import End, Interval, Rational, at


@final
class RealRow:
    """That of `row`, with `extra` added to its bound. If `strict`, the sum is less."""

    def __init__(self, row: Inequality, extra: Rational = 0, strict: bool = False) -> None:
        self.row: Final = row
        self.extra = extra
        self.strict = strict

    def include(self, other: "RealRow", factor: int) -> None:
        """`factor` is not negative. Guards are the caller's business."""
        self.row.include(other.row, factor)
        if other.extra:
            self.extra += other.extra * factor
        self.strict = self.strict or (other.strict and factor > 0)


@final
class Values:
    """What the variables' values can be, under the present domains."""

    def __init__(self, d: Domains, axes: dict[int, Axis]) -> None:
        self._d: Final = d
        self._axes: Final = axes
        self._ends: Final[dict[int, tuple[int, End]]] = {}  # by signed variable, the last

    def end(self, x: int, upper: bool) -> End:
        index = self._d.variables[x].hi if upper else self._d.variables[x].lo
        known = self._ends.get(2 * x + upper)
        if known is None or known[0] != index:
            axis = self._axes.get(x)
            end = at(index) if axis is None else axis.upper(index) if upper else axis.lower(index)
            known = self._ends[2 * x + upper] = (index, end)
        return known[1]

    def of(self, x: int) -> Interval:
        return Interval(self.end(x, False), self.end(x, True))

    def has_axis(self, row: Inequality) -> bool:
        return any(x in self._axes for x in row.variables)

    def negation(self, row: Inequality) -> RealRow:
        """Only a sum of integers that exceeds an integer does so by 1."""
        opposite = row.negated()
        real = any(x in self._axes and not self._axes[x].integral for x in row.variables)
        return RealRow(opposite, 1, True) if real else RealRow(opposite)

    def are_met(self, guards: list[int]) -> bool:
        return all(self._d.atom(guard).holds() for guard in guards)

    def violate(self, given: RealRow) -> bool:
        row, strict = given.row, given.strict
        tick(4 * len(row.variables))
        least = {1: -row.bound}  # numerators, by denominator
        for packed, weight in row.atoms.items():
            met = self._d.atom(packed if weight > 0 else packed ^ 1).holds()
            least[1] += weight if met == (weight > 0) else 0
        for x, weight in row.variables.items():
            if weight:
                end = self.end(x, weight < 0)
                if end.far:
                    return False
                value, strict = end.value, strict or end.inward != 0
                top, bottom = (value, 1) if isinstance(value, int) else value.as_integer_ratio()
                least[bottom] = least.get(bottom, 0) + weight * top
        excess = sum(
            [Fraction(top, bottom) if bottom > 1 else top for bottom, top in least.items()]
        )
        return (excess >= given.extra if strict else excess > given.extra) and self.are_met(
            row.guards
        )


@final
class RealSumRule(Rule):
    """The witness is the number of the row, if there are several."""

    def __init__(self, values: Values, rows: list[RealRow]) -> None:
        super().__init__(b"sum")
        self._values: Final = values
        self._rows: Final = rows

    def is_violated(self, witness: list[int]) -> bool:
        part = witness[0] if witness and len(self._rows) > 1 else 0
        return 0 <= part < len(self._rows) and self._values.violate(self._rows[part])


@final
class FunctionRule(Rule):
    def __init__(self, values: Values, c: Function) -> None:
        super().__init__(b"range")
        self._values: Final = values
        self._c: Final = c

    def is_violated(self, witness: list[int]) -> bool:
        operands = [self._values.of(x) for x in self._c.operands]
        return range_over(self._c, operands).meet(self._values.of(self._c.result)).is_empty()
