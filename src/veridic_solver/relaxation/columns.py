"""The columns of the relaxation: variables, and atoms that count as 0 or 1.

Like a signed variable, a signed column is `2j` for the column `j` and `2j + 1` for its negation.
"""

from math import floor, inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.limits import NARROW
from veridic_model.source.intervals import Rational
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, NEVER, bound_of, literal, negation, signed_of

_BOUNDED: Final = 0
_UNBOUNDED: Final = 1
_REAL: Final = 2
_COARSE: Final = 64  # a propagated bound of a real is rounded to a whole number from here on


def signed_column(column: i64, weight: int) -> i64:
    return 2 * column + i64(weight < 0)


@final
class Columns:
    def __init__(self, e: Engine) -> None:
        self.e: Final = e
        self.count: i64 = 0
        self.terms: Final[list[int]] = []  # the variable, or the atom
        self.signs = vec[i64]()  # by signed column: the engine's signed variable
        self.lits = vec[i64]()  # and an atom's literal; ALWAYS for a variable
        self.reach = vec[float]()  # the greatest magnitude, and at least 1
        self.first: Final = vec[i64]([-1] * (len(e.bounds) >> 1))  # by engine variable
        self.following = vec[i64]()  # the next column on the same engine variable
        self._kinds = vec[i64]()
        self._noted = vec[i64]()  # by signed column: the last literal asked about, and its value
        self._lows: Final[list[Rational | None]] = []
        self._nears = vec[float]()
        self._atoms: Final[dict[int, int]] = {}
        self._variables: Final = vec[i64]([-1] * len(e.layout.domains))

    def _new(self, term: int, s: i64, lit: i64, reach: int) -> i64:
        self.terms.append(term)
        self.signs = append(append(self.signs, s), s ^ 1)
        self.lits = append(append(self.lits, lit), negation(lit) if lit != ALWAYS else ALWAYS)
        axis = self.e.layout.kernel.axes.get(term) if lit == ALWAYS else None
        kind = _BOUNDED if axis is None else _UNBOUNDED if axis.integral else _REAL
        self._kinds = append(self._kinds, kind)
        self.reach = append(self.reach, 1e30 if kind == _REAL else float(reach))
        self._noted = append(append(self._noted, NEVER), NEVER)
        self._nears = append(append(self._nears, 0.0), 0.0)
        self._lows.extend([None, None])
        self.following = append(self.following, self.first[s >> 1])
        self.first[s >> 1] = self.count
        self.count += 1
        return self.count - 1

    def of_variable(self, x: i64) -> i64:
        if self._variables[x] < 0:
            domain = self.e.layout.domains[x]
            self._variables[x] = self._new(x, 2 * x, ALWAYS, max(-domain.lo, domain.hi, 1))
        return self._variables[x]

    def has_variable(self, x: i64) -> bool:
        return self._variables[x] >= 0

    def of_atom(self, packed: int) -> i64:
        """The atom is spelled as in an Inequality."""
        if packed not in self._atoms:
            lit = self.e.layout.literal(packed)
            self._atoms[packed] = self._new(packed, signed_of(lit), lit, 1)
        return self._atoms[packed]

    def is_atom(self, column: i64) -> bool:
        return self.lits[2 * column] != ALWAYS

    def has_axis(self, column: i64) -> bool:
        """If so, `least` and `width` are of indexes."""
        return self._kinds[column] != _BOUNDED

    def is_real(self, column: i64) -> bool:
        return self._kinds[column] == _REAL

    def bounding(self, k: i64, bounds: vec[i64]) -> i64:
        """Its literal. A real's is the first one if that is finite, as later ones are rounded."""
        first = self.e.initial[self.signs[k]]
        declared = self.is_real(k >> 1) and bound_of(first) > -NARROW
        return first if declared else bounds[self.signs[k]]

    def low(self, k: i64, bounds: vec[i64]) -> Rational | None:
        """Where the signed column's values begin, if anywhere."""
        if not self.has_axis(k >> 1):
            return int(self.least(k, bounds))
        self._note(k, bounds)
        return self._lows[k]

    def near(self, k: i64, bounds: vec[i64]) -> float:
        """The same as a double."""
        if not self.has_axis(k >> 1):
            return float(self.least(k, bounds))
        self._note(k, bounds)
        return self._nears[k]

    def _note(self, k: i64, bounds: vec[i64]) -> None:
        lit = self.bounding(k, bounds)
        if lit != self._noted[k]:
            low = self.low_by(k, lit)
            if low is not None:
                coarse = lit != self.e.initial[self.signs[k]] and not -_COARSE < low < _COARSE
                low = floor(low) if coarse or low.denominator == 1 else low
            self._noted[k], self._lows[k] = lit, low
            self._nears[k] = -inf if low is None else float(low)

    def low_by(self, k: i64, lit: i64) -> Rational | None:
        """By that literal, which is the root's unless the column has an axis."""
        if not self.has_axis(k >> 1):
            return int(self.least(k, self.e.root))
        axis, index = self.e.layout.kernel.axes[self.terms[k >> 1]], int(bound_of(lit))
        end = axis.upper(-index) if k & 1 else axis.lower(index)
        return None if end.far else -end.value if k & 1 else end.value

    def at_root(self, k: i64) -> i64:
        """The literal of the signed column's bound."""
        return self.at_least(k, self.least(k, self.e.root))

    def least(self, k: i64, bounds: vec[i64]) -> i64:
        """Of the signed column, under the engine's `bounds`, `root` or `initial`."""
        lit, now = self.lits[k], bounds[self.signs[k]]
        return bound_of(now) if lit == ALWAYS else i64(now >= lit) - (k & 1)

    def width(self, column: i64, bounds: vec[i64]) -> i64:
        return -self.least(2 * column + 1, bounds) - self.least(2 * column, bounds)

    def is_binary(self, column: i64) -> bool:
        return self.width(column, self.e.initial) == 1 and not self.has_axis(column)

    def at_least(self, k: i64, value: i64) -> i64:
        lit = self.lits[k]
        if lit == ALWAYS:
            return literal(self.signs[k], value)
        value += k & 1
        return lit if value == 1 else i64(ALWAYS if value < 1 else NEVER)

    def need(self, k: i64, needs: vec[i64]) -> vec[i64]:
        """Appends the literal of the signed column's bound at the root, unless that is initial."""
        least = self.least(k, self.e.root)
        root = self.e.root
        pinned = self.is_real(k >> 1) and self.bounding(k, root) != root[self.signs[k]]
        if pinned or least == self.least(k, self.e.initial):
            return needs
        return append(needs, self.at_least(k, least))

    def add_to(self, row: Inequality, column: i64, weight: int) -> None:
        terms = row.atoms if self.is_atom(column) else row.variables
        terms[self.terms[column]] = terms.get(self.terms[column], 0) + weight

    def add_rise(self, row: Inequality, k: i64, weight: int, least: int) -> None:
        """Adds the weight times how far the signed column lies above `least`."""
        self.add_to(row, k >> 1, -weight if k & 1 else weight)
        row.bound += weight * least
