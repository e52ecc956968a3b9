"""The simplex method for changing bounds (Dutertre and de Moura, 2006), in exact integers."""

from fractions import Fraction
from math import gcd
from typing import Final, final

from veridic_model.runtime.pacing import tick
from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.parameters import BLAND_PIVOTS

Form = dict[int, int]  # a weight for each variable
Clash = list[tuple[int, Bound]]  # bounds that cannot all hold, each with its multiplier

_NUDGES: Final = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)


def is_clash(clash: Clash) -> bool:
    """Whether the bounds clash as they are stated, and not only when rounded to units."""
    if sum([m * (bound.value - 1) for m, bound in clash]) > 0:
        return True
    exact = sum([m * bound.exact for m, bound in clash], Fraction(0))
    return exact > 0 or (exact == 0 and any(bound.strict for _, bound in clash))


@final
class Tableau:
    """`bounds[2v]` is on the variable `v`, and `bounds[2v + 1]` on its negation.

    For a basic variable, `rows[v]` sums to `bottoms[v] * v`, whose value is `tops[v]`. Another has
    the bottom 0, and the value `tops[v]`. Values are in units.
    """

    def __init__(self, unit: int) -> None:
        self.unit: Final = unit
        self.bounds: list[Bound | None] = []
        self.rows: list[Form] = []
        self.bottoms: list[int] = []
        self.tops: list[int] = []
        self.history: Final[list[tuple[int, Bound | None]]] = []
        self.effort = 0
        self._uses: list[set[int]] = []  # the rows that each variable is in
        self._suspects: set[int] = set()  # all that may be out of bounds

    def copy(self) -> "Tableau":
        other = Tableau(self.unit)
        other.bounds = self.bounds.copy()
        other.bottoms, other.tops = self.bottoms.copy(), self.tops.copy()
        other.rows = [row.copy() for row in self.rows]
        other._uses = [rows.copy() for rows in self._uses]
        other._suspects = self._suspects.copy()
        tick(8 * len(self.rows))
        return other

    def add(self, form: Form) -> int:
        """A variable for this sum of earlier ones; for an empty one, a free variable."""
        v, row, bottom = len(self.rows), dict[int, int](), 1 if form else 0
        for x in form:
            bottom *= max(self.bottoms[x], 1) // gcd(bottom, max(self.bottoms[x], 1))
        for x, weight in form.items():
            factor = weight * (bottom // max(self.bottoms[x], 1))
            for j, a in (self.rows[x] if self.bottoms[x] else {x: 1}).items():
                row[j] = row.get(j, 0) + a * factor
        row = {j: a for j, a in row.items() if a}
        for j in row:
            self._uses[j].add(v)
        tick(len(row) + 1)
        self.bounds += [None, None]
        self.rows.append(row)
        self.bottoms.append(bottom)
        self.tops.append(sum([a * self.tops[j] for j, a in row.items()]))
        self._uses.append(set())
        return v

    def restrict(self, side: int, bound: Bound) -> Clash | None:
        old, other = self.bounds[side], self.bounds[side ^ 1]
        if old is None or bound.value > old.value:
            if other is not None and bound.value + other.value > 0:
                return [(1, bound), (1, other)]
            self.history.append((side, old))
            self.bounds[side] = bound
            self._suspects.add(side >> 1)
        return None

    def undo(self, length: int) -> None:
        while len(self.history) > length:
            side, old = self.history.pop()
            self.bounds[side] = old

    def is_fixed(self, v: int) -> bool:
        lower, upper = self.bounds[2 * v], self.bounds[2 * v + 1]
        return lower is not None and upper is not None and lower.value + upper.value == 0

    def room(self, side: int, bound: Bound) -> int:
        """How far within that bound the value is, times its bottom."""
        top, bottom = self.tops[side >> 1], self.bottoms[side >> 1]
        return (-top if side & 1 else top) - (bound.value * bottom if bottom > 1 else bound.value)

    def _violated(self, v: int) -> int:
        for side in (2 * v, 2 * v + 1):
            bound = self.bounds[side]
            if bound is not None and self.room(side, bound) < 0:
                return side
        return -1

    def _limit(self, side: int) -> int:
        bound = self.bounds[side]
        assert bound is not None
        return -bound.value if side & 1 else bound.value

    def _can_move(self, side: int) -> bool:
        """Whether a variable that is not basic can go towards its bound on that side."""
        bound = self.bounds[side]
        return bound is None or self.room(side, bound) > 0

    def _move(self, j: int, value: int) -> None:
        change, self.tops[j] = value - self.tops[j], value
        for v in self._uses[j]:
            self.tops[v] += self.rows[v][j] * change
            self._suspects.add(v)

    def _pivot(self, leaving: int, j: int, value: int) -> None:
        """The leaving variable takes that value."""
        rows, tops, bottoms, uses = self.rows, self.tops, self.bottoms, self._uses
        old, was = rows[leaving], tops[j]
        a = old.pop(j)
        sign, size = (1, a) if a > 0 else (-1, -a)
        row = {k: -sign * weight for k, weight in old.items()}
        row[leaving] = sign * bottoms[leaving]
        top = sign * (bottoms[leaving] * value - tops[leaving] + a * was)
        others, uses[j] = uses[j], set()
        others.discard(leaving)
        for k in row:
            uses[k].discard(leaving)
            uses[k].add(j)
        rows[leaving], bottoms[leaving], tops[leaving] = {}, 0, value
        rows[j], bottoms[j], tops[j] = row, size, top
        for v in others:
            own = rows[v]
            c = own.pop(j)
            if size > 1:
                own = rows[v] = {k: weight * size for k, weight in own.items()}
            for k, weight in row.items():
                if k not in own:
                    own[k] = c * weight
                    uses[k].add(v)
                elif total := own[k] + c * weight:
                    own[k] = total
                else:
                    del own[k]
                    uses[k].discard(v)
            tops[v], bottoms[v] = c * top + size * (tops[v] - c * was), bottoms[v] * size
            if bottoms[v] > 1 and (common := gcd(bottoms[v], *own.values())) > 1:
                rows[v] = {k: weight // common for k, weight in own.items()}
                tops[v], bottoms[v] = tops[v] // common, bottoms[v] // common
            tick(len(own) * (2 + (bottoms[v].bit_length() >> 5)))
        self.effort += (len(others) + 1) * len(row)
        self._suspects.update(others)
        self._suspects.add(j)

    def check(self) -> Clash | None:
        """Finds values within all bounds, unless some of those clash."""
        for v in sorted(self._suspects):
            if self.bottoms[v] == 0 and (side := self._violated(v)) >= 0:
                self._move(v, self._limit(side))
        pivots = 0
        while True:
            tick(len(self._suspects) + 1)
            self.effort += len(self._suspects)
            self._suspects = {v for v in self._suspects if self._violated(v) >= 0}
            if not self._suspects:
                return None
            sparing = 1 if pivots < BLAND_PIVOTS else 0
            v = min([(len(self.rows[v]) * sparing, v) for v in self._suspects])[1]
            side, pivots = self._violated(v), pivots + 1
            blocking = {2 * j + ((a > 0) == (side & 1 == 0)): a for j, a in self.rows[v].items()}
            movable = [k >> 1 for k in blocking if self._can_move(k)]
            free = [(len(self._uses[j]) * sparing, j) for j in movable]
            if not free:
                return self.clash_of({side: self.bottoms[v], **blocking})
            self._pivot(v, min(free)[1], self._limit(side))

    def clash_of(self, weights: dict[int, int]) -> Clash:
        """By side, of bounds that exist."""
        return [(abs(w), bound) for side, w in weights.items() if (bound := self.bounds[side])]

    def minimise(self, goal: int) -> bool:
        """After `check`. False if there is no least value; the values then stay within bounds."""
        while True:
            row = self.rows[goal] if self.bottoms[goal] else {goal: 1}
            sides = [2 * j + (0 if a > 0 else 1) for j, a in row.items()]
            side = min([side for side in sides if self._can_move(side)], default=-1)
            if side < 0:
                return True
            j, own = side >> 1, self.bounds[side]
            stops = [] if own is None else [(Fraction(self.room(side, own)), side)]
            for v in self._uses[j]:
                a = self.rows[v][j]
                hit = 2 * v + (side & 1 if a > 0 else 1 - (side & 1))
                if (bound := self.bounds[hit]) is not None:
                    stops.append((Fraction(self.room(hit, bound), abs(a)), hit))
            tick(16 * len(stops) + len(row))
            if not stops:
                return False
            hit = min(stops)[1]
            if hit == side:
                self._move(j, self._limit(side))
            else:
                self._pivot(hit >> 1, j, self._limit(hit))

    def value(self, v: int) -> Fraction:
        return Fraction(self.tops[v], self.unit * max(self.bottoms[v], 1))

    def point(self, count: int) -> list[Fraction]:
        """The first variables' values, as far from strict bounds as is easily found."""
        drifts = [
            0 if self.bottoms[v] or (top + 1) & 0xFFFF > 2 else ((top + 1) & 0xFFFF) - 1
            for v, top in enumerate(self.tops)
        ]
        tick(16 * len(drifts))
        if not any(drifts):
            return [self.value(v) for v in range(count)]
        for v, row in enumerate(self.rows):
            drifts[v] += sum([a * drifts[j] for j, a in row.items()])
        nudges = (max(self.unit >> bits, 1) - 1 for bits in _NUDGES)
        nudge = next((one for one in nudges if self._allows(drifts, one)), 0)
        units = [self.unit * max(bottom, 1) for bottom in self.bottoms]
        return [Fraction(self.tops[v] + drifts[v] * nudge, units[v]) for v in range(count)]

    def _allows(self, drifts: list[int], nudge: int) -> bool:
        for side, bound in enumerate(self.bounds):
            if bound is not None:
                v = side >> 1
                margin = max(self.bottoms[v], 1) if bound.strict else 0
                gain = (-drifts[v] if side & 1 else drifts[v]) - margin
                if gain < 0 and self.room(side, bound) + gain * nudge < 0:
                    return False
        return True
