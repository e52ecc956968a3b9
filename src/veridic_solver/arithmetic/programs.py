"""The linear program that is left once every bounded variable is fixed, solved exactly."""

from math import gcd, lcm
from typing import Final, NamedTuple, final

from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.source.intervals import Rational
from veridic_solver.arithmetic.bounds import Bound
from veridic_solver.arithmetic.linear import Linear
from veridic_solver.arithmetic.refinement import StandardForm, Vertex
from veridic_solver.arithmetic.tableau import Clash
from veridic_solver.core.literals import ALWAYS


class Outcome(NamedTuple):
    """`tops` has each variable's value, over `bottom`; it is empty if no point was found.

    With `worth` times a cost below the optimum's, `clash` is one. If that is 0, it is one as it
    stands, or empty.
    """

    tops: dict[int, int]
    bottom: int
    clash: Clash
    worth: int


@final
class _Range:
    """A comparison, and perhaps the one that bounds its sum from below."""

    def __init__(self, step: int, c: Comparison, guard: int) -> None:
        self.step: Final = step
        self.upper: Final = c
        self.lower: Comparison | None = None
        self.lower_step = 0
        self.guard: Final = guard
        sizes = [weight.bit_length() for weight in c.weights]
        self.shift: Final = (min(sizes) + max(sizes) >> 1) - 1

    def is_opposite(self, c: Comparison) -> bool:
        own = self.upper
        if self.lower is not None or own.guard != c.guard or own.scope != c.scope:
            return False
        return own.weights == [-w for w in c.weights] and -c.bound <= own.bound


@final
class ExactProgram:
    """Strict comparisons count as closed, so its point may be no solution."""

    def __init__(self, linear: Linear) -> None:
        layout = linear.e.layout
        cost, problem = layout.kernel.cost, layout.problem
        self._linear: Final = linear
        self._cost: Final = -1 if cost is None else cost.variable
        self._ranges: Final[list[_Range]] = []
        self._curved: Final[set[int]] = set()
        self._goal: _Range | None = None  # it bounds the cost from below, and is no row
        defined = self._cost not in layout.kernel.source_variables
        for index, c in enumerate(problem.constraints):
            if isinstance(c, Function):
                self._curved.update(c.variables())
            elif not isinstance(c, Comparison):
                continue
            elif defined and self._cost in c.scope:
                if c.weights[c.scope.index(self._cost)] < 0:
                    self._goal = _Range(problem.steps[index], c, ALWAYS)
            elif self._ranges and self._ranges[-1].is_opposite(c):
                self._ranges[-1].lower, self._ranges[-1].lower_step = c, problem.steps[index]
            else:
                self._ranges.append(_Range(problem.steps[index], c, layout.literal(c.guard)))
            linear.e.pace(len(c.variables()))
        goal = {self._cost: 1}
        if self._goal is not None:
            goal = dict(zip(self._goal.upper.scope, self._goal.upper.weights, strict=True))
        self._worth: Final = 1 if self._goal is None else -goal.pop(self._cost)
        self._columns: Final = [x for x in linear.columns if x != self._cost or x in goal]
        self._costs: Final = [goal.get(x, 0) for x in self._columns]

    def _active(self) -> list[_Range]:
        return [row for row in self._ranges if self._linear.e.is_true(row.guard)]

    def _bounds(self, first: bool) -> list[Bound | None]:
        """By signed column. A real's are its first ones, from which the later ones follow."""
        e, scale = self._linear.e, self._linear.scale
        sides = [2 * x + k for x in self._columns for k in (0, 1)]
        now = [not first and scale.is_integral(s >> 1) for s in sides]
        return [scale.bound((e.bounds if now[i] else e.initial)[s]) for i, s in enumerate(sides)]

    def _form(self, rows: list[_Range], ends: list[Rational | None], cone: bool) -> StandardForm:
        """In the recession cone, every side is zero."""
        sides = [row.upper.bound for row in rows] + [row.lower.bound for row in rows if row.lower]
        spans = [r.shift for r in rows if r.lower and r.lower.bound != -r.upper.bound]
        numbers = [end for end in ends if end is not None] + ([] if cone else [*sides])
        unit = lcm(*{number.denominator for number in numbers}) << max(spans, default=0)
        form, places = StandardForm(unit), {x: j for j, x in enumerate(self._columns)}
        for j, cost in enumerate(self._costs):
            lower, upper = ends[2 * j], ends[2 * j + 1]
            form.add_column(
                cost,
                None if lower is None else _times(lower, unit),
                None if upper is None else -_times(upper, unit),
            )
        for i, row in enumerate(rows):
            c, factor = row.upper, 0 if cone else unit
            self._linear.e.pace(len(c.scope))
            form.rows.append({places[x]: c.weights[k] for k, x in enumerate(c.scope)})
            form.sides.append(_times(c.bound, factor))
            form.shifts.append(row.shift)
            span = None if row.lower is None else form.sides[i] + _times(row.lower.bound, factor)
            if span != 0:
                form.add_slack(i, 1, 0, span)
        return form

    def _optimum(self, form: StandardForm) -> Vertex | None:
        found = form.optimum()
        self._linear.e.spend(form.work)
        return found

    def solve(self) -> Outcome:
        rows, bounds = self._active(), self._bounds(False)
        form = self._form(rows, [None if b is None else b.exact for b in bounds], False)
        found, worth = self._optimum(form), 0
        if found is None:  # then the rows' violation is minimised
            count, form.costs, form.work = len(form.costs), [0] * len(form.costs), 0
            for i in range(len(rows)):
                form.add_slack(i, 1, 1, None)
                form.add_slack(i, -1, 1, None)
            found = self._optimum(form)
            if found is None:
                return Outcome({}, 1, [], 0)
            if any(found.tops[count:]):
                return Outcome({}, 1, self._clash(rows, bounds, found), 0)
            clash = list[tuple[int, Bound]]()
        elif self._cost < 0:
            clash = []
        else:
            clash, worth = self._clash(rows, bounds, found), found.worth * self._worth
            if self._goal is not None:
                clash.append((found.worth, self._stated(self._goal, True)))
        tops = {x: found.tops[j] for j, x in enumerate(self._columns)}
        return Outcome(tops, found.bottom, clash, worth)

    def _stated(self, row: _Range, upper: bool) -> Bound:
        c, lits = row.upper if upper else row.lower, [] if row.guard == ALWAYS else [row.guard]
        assert c is not None
        bound = Bound(self._linear.scale.unit, -c.bound, c.strict, lits)
        return bound.stated_by(row.step if upper else row.lower_step, 0)

    def _clash(self, rows: list[_Range], bounds: list[Bound | None], found: Vertex) -> Clash:
        clash = [(abs(y), self._stated(rows[i], y < 0)) for i, y in enumerate(found.duals) if y]
        for j, cost in enumerate(found.reduced[: len(self._columns)]):
            if cost and (bound := bounds[2 * j + (cost < 0)]) is not None:
                clash.append((abs(cost), bound))
        return clash

    def ray(self) -> dict[int, int]:
        """Along which the cost falls, and the present guards' rows still hold. Empty if none."""
        ends: list[Rational | None] = []
        for k, bound in enumerate(self._bounds(True)):
            ends.append(-1 if bound is None and self._columns[k >> 1] not in self._curved else 0)
        found = self._optimum(self._form(self._active(), ends, True))
        if found is None or sum([cost * found.tops[j] for j, cost in enumerate(self._costs)]) >= 0:
            return {}
        common = gcd(*found.tops[: len(self._columns)])
        return {x: found.tops[j] // common for j, x in enumerate(self._columns) if found.tops[j]}


def _times(value: Rational, unit: int) -> int:
    return value.numerator * (unit // value.denominator)
