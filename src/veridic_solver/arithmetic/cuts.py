"""Mixed-integer rounding: Gomory's cut for an equation, with the split that proves it."""

from math import gcd
from typing import Final, NamedTuple, final

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.derivations import Combination, Derivation, Fact
from veridic_prooflog.scanner import SPLIT
from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.tableau import Form
from veridic_solver.parameters import MIP_CUT_FRACTION

_BITS: Final = 30  # of a cut's greatest weight
_SMALLEST: Final = 1 << 8  # weight that is worth keeping


class Shifted(NamedTuple):
    """A tableau variable's distance from its bound on `side`, which is `gap` at the LP's point."""

    side: int
    weight: int
    bound: Bound
    gap: float
    whole: bool


@final
class Cut:
    """The sum `form` of columns is at most `most`."""

    def __init__(self, form: Form, most: int, step: Derivation, bounds: list[Bound]) -> None:
        self.form: Final = form
        self.most: Final = most
        self.step: Final = step
        self.bounds: Final = bounds


@final
class Equation:
    """The weighted distances `terms` sum to `total` over `scale`."""

    def __init__(self, linear: Linear, terms: list[Shifted]) -> None:
        unit = linear.scale.unit
        total = -sum([term.weight * (term.bound.value - term.bound.strict) for term in terms])
        self.linear: Final = linear
        self.terms: Final = terms
        self.total: Final[int] = total // gcd(total, unit)
        self.scale: Final[int] = unit // gcd(total, unit)

    def violation(self, divisor: int) -> float:
        """Of the cut, as a share of its right-hand side."""
        level = self.total % (divisor * self.scale) / (divisor * self.scale)
        if not MIP_CUT_FRACTION < level < 1.0 - MIP_CUT_FRACTION:
            return 0.0
        met = 0.0
        for term in self.terms:
            if term.gap > 0.0:
                rest = term.weight % divisor / divisor if term.whole else term.weight / divisor
                rest -= 1.0 if term.whole and rest > level else 0.0
                met += term.gap * (rest / level if rest > 0.0 else -rest / (1.0 - level))
        return 1.0 - met

    def _spread(self, total: Form, side: int, weight: int) -> None:
        for j, own in self.linear.forms.get(side >> 1, {side >> 1: 1}).items():
            total[j] = total.get(j, 0) + (-weight if side & 1 else weight) * own

    def cut(self, divisor: int) -> Cut | None:
        linear, size, unit = self.linear, divisor * self.scale, self.linear.scale.unit
        whole, level = divmod(self.total, size)
        below, above = list[Fact](), list[Fact]()
        split, exact, least = dict[int, int](), dict[int, int](), level * (size - level) * unit
        for term in self.terms:
            weight, start = term.weight * self.scale, term.bound.value - term.bound.strict
            times = (weight + size - level - 1) // size if term.whole else 0
            rest = weight - times * size
            gain = rest * (size - level) if rest > 0 else -rest * level
            self._spread(split, term.side, times)
            self._spread(exact, term.side, gain)
            whole, least = whole + times * (start // unit), least + gain * start
            if term.bound.step and rest:
                (above if rest > 0 else below).append(
                    (abs(rest) * size, term.bound.step, term.bound.part)
                )
        linear.e.spend(20 * len(exact))
        used = [term.bound for term in self.terms]
        common = max([0, *map(abs, exact.values())]) + (1 << _BITS) >> _BITS
        form: Form = {}
        for j, weight in exact.items():
            found = self._rounded(j, weight, common)
            if found is None:
                return None
            error = abs(found[0] * common - weight)
            if error and found[1] is not None:
                least += error * (found[1].value - found[1].strict)
                used.append(found[1])
                for facts in (below, above) if found[1].step else ():
                    facts.append((error, found[1].step, found[1].part))
            if found[0]:
                form[j] = -found[0]
        most = -(least // (unit * common))
        step = Derivation(SPLIT, self._row(form, most), [])
        step.split = self._row(split, whole)
        step.combinations = [
            Combination(common, size * (size - level), below),
            Combination(common, size * level, above),
        ]
        return Cut(form, most, step, used) if form else None

    def _rounded(self, j: int, weight: int, common: int) -> tuple[int, Bound | None] | None:
        """The weight over `common`, and the bound that makes up for the rounding."""
        lower, upper = self.linear.tableau.bounds[2 * j], self.linear.tableau.bounds[2 * j + 1]
        if abs(weight) < _SMALLEST * common and (upper if weight > 0 else lower) is not None:
            return 0, upper if weight > 0 else lower
        if lower is not None:
            return -(-weight // common), lower
        return (weight // common, upper) if upper is not None or weight % common == 0 else None

    def _row(self, form: Form, most: int) -> Inequality:
        row = Inequality(most)
        row.variables.update(
            {self.linear.columns[j]: weight for j, weight in form.items() if weight}
        )
        return row
