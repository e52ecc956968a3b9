"""Branches where the tableau gives an unbounded integer a fractional value."""

from math import gcd
from typing import Final, final

from mypy_extensions import i64

from veridic_model.runtime.limits import NARROW
from veridic_solver.arithmetic.linear import Linear, TooFine
from veridic_solver.arithmetic.tableau import Form
from veridic_solver.core.literals import ALWAYS, literal, negation
from veridic_solver.core.random import Random
from veridic_solver.parameters import BRANCH_WEIGHT


@final
class Integers:
    """Branching on variables alone may never end, so a share of the splits are Gomory's."""

    def __init__(self, linear: Linear, random: Random) -> None:
        axes = linear.scale.axes
        self.gomory_share = 0.0
        self._linear: Final = linear
        self._random: Final = random
        self._columns: Final = [linear.places[x] for x, axis in axes.items() if axis.integral]

    def _broken(self) -> list[int]:
        t = self._linear.tableau
        return [j for j in self._columns if t.tops[j] % (t.unit * max(t.bottoms[j], 1))]

    def indivisible(self) -> i64:
        """The GCD test: a split on a sum that equations fix between two integers; or ALWAYS."""
        return self._indivisible(self._broken())

    def _indivisible(self, broken: list[int]) -> i64:
        linear, t = self._linear, self._linear.tableau
        for j in broken:
            linear.e.spend(len(t.rows[j]))
            if not t.rows[j]:
                continue
            free = {v: -a for v, a in t.rows[j].items() if not t.is_fixed(v)}
            free[j], divisor, total = t.bottoms[j], 0, dict[int, int]()
            for v, a in free.items():
                divisor = gcd(divisor, a)
                for k, weight in linear.forms.get(v, {v: 1}).items():
                    total[k] = total.get(k, 0) + a * weight
            total = {k: weight // divisor for k, weight in total.items() if weight}
            whole = all(linear.scale.is_integral(linear.columns[k]) for k in total)
            if total and whole and (lit := self._split(total)) != ALWAYS:
                return lit
        return ALWAYS

    def branch(self) -> i64:
        """ALWAYS if all are whole."""
        linear, broken = self._linear, self._broken()
        if not broken:
            return ALWAYS
        if (lit := self._indivisible(broken)) != ALWAYS:
            return lit
        j = broken[self._random.below(len(broken))]
        cutting = self._random.fraction() < self.gomory_share
        lit = self._split(self._gomory(j)) if cutting else ALWAYS
        lit = self._split({j: 1}) if lit == ALWAYS else lit
        if not linear.e.is_open(lit):
            raise TooFine
        return lit

    def _gomory(self, j: int) -> Form:
        """The variable, less the whole multiples of the integers in its row."""
        linear, t = self._linear, self._linear.tableau
        total = {j: 1}
        for v, a in t.rows[j].items():
            form = linear.forms.get(v, {v: 1})
            if all(linear.scale.is_integral(linear.columns[k]) for k in form):
                for k, weight in form.items():
                    nearest = (2 * a + t.bottoms[j]) // (2 * t.bottoms[j])
                    total[k] = total.get(k, 0) - weight * nearest
        total = {k: weight for k, weight in total.items() if weight}
        return total if total and max(map(abs, total.values())) <= BRANCH_WEIGHT else {j: 1}

    def _split(self, form: Form) -> i64:
        """The side to which its value is nearer."""
        linear, first = self._linear, min(form)
        value = sum([weight * linear.tableau.value(k) for k, weight in form.items()])
        floor = value.numerator // value.denominator
        if value == floor:
            return ALWAYS
        if form == {first: 1} and abs(floor) < NARROW:
            below = literal(2 * linear.columns[first] + 1, -floor)
        else:
            below = linear.split({linear.columns[k]: weight for k, weight in form.items()}, floor)
        if not linear.e.is_open(below):
            return ALWAYS
        excess = 2 * (value - floor)
        return below if excess < 1 or (excess == 1 and floor >= 0) else negation(below)
