"""Exact optimal bases, by iterative refinement (Gleixner, Steffy and Wolter, 2016).

HiGHS finds a basis, which is solved exactly. If that is not optimal, HiGHS goes on with the
program magnified around it.
"""

from typing import Final, NamedTuple, final

from veridic_model.runtime.pacing import tick
from veridic_solver.arithmetic.elimination import ONE, Equation, solved
from veridic_solver.parameters import REFINE_BITS, REFINE_ROUNDS
from veridic_solver.relaxation.simplex import AT_UPPER, BASIC, INFINITY, Simplex

_FARTHEST: Final = 30  # bits of a magnified number
_COST_BITS: Final = 10


class Vertex(NamedTuple):
    """The values are over `bottom`. The duals and reduced costs are over `worth`."""

    tops: list[int]
    bottom: int
    duals: list[int]
    reduced: list[int]
    worth: int


@final
class StandardForm:
    """Minimises `costs`, with each row equal to its side. Bounds and sides are over `unit`."""

    def __init__(self, unit: int) -> None:
        self.unit: Final = unit
        self.rows: Final[list[Equation]] = []
        self.sides: Final[list[int]] = []
        self.shifts: Final[list[int]] = []  # by row, the bits of a typical weight
        self.costs: list[int] = []
        self.lower: Final[list[int | None]] = []
        self.upper: Final[list[int | None]] = []
        self.work = 0

    def add_column(self, cost: int, lower: int | None, upper: int | None) -> int:
        self.costs.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.costs) - 1

    def add_slack(self, i: int, sign: int, cost: int, most: int | None) -> None:
        """`most` is a multiple of the row's typical weight."""
        shift = self.shifts[i]
        self.rows[i][self.add_column(cost, 0, most and most >> shift)] = sign << shift

    def optimum(self) -> Vertex | None:
        """None if HiGHS sees none, or does not come to it."""
        simplex, primal, dual = self._loaded(), 0, _COST_BITS - _bits(self.costs)
        for _ in range(REFINE_ROUNDS):
            settled = simplex.settle()
            self.work += (20 + simplex.iterations // 20) * sum([len(row) for row in self.rows])
            found = self._vertex(*simplex.states()) if settled else None
            if found is None:
                return None
            residuals = [self._residual(i, found) for i in range(len(self.rows))]
            infeasible, suboptimal = self._violations(found, residuals)
            if not infeasible and not suboptimal:
                return found._replace(bottom=found.bottom * self.unit)
            if infeasible:
                primal = _bits([found.bottom * self.unit]) - _bits(infeasible) - REFINE_BITS
            if suboptimal:
                dual = _bits([found.worth]) - _bits(suboptimal) - REFINE_BITS
            self._magnify(simplex, found, residuals, primal, dual)
        return None

    def _loaded(self) -> Simplex:
        simplex, unit, shift = Simplex(True), self.unit, _COST_BITS - _bits(self.costs)
        costs = [_ratio(cost, 1, shift) for cost in self.costs]
        lower = [-INFINITY if end is None else _ratio(end, unit, 0, 64) for end in self.lower]
        upper = [INFINITY if end is None else _ratio(end, unit, 0, 64) for end in self.upper]
        simplex.add_columns(costs, lower, upper, ([0] * len(costs), [], []))
        starts, columns, weights = list[int](), list[int](), list[float]()
        for i, row in enumerate(self.rows):
            tick(len(row))
            starts.append(len(columns))
            columns.extend(row)
            weights.extend([_ratio(weight, 1, -self.shifts[i], 48) for weight in row.values()])
        sides = [_ratio(side, unit, -self.shifts[i], 64) for i, side in enumerate(self.sides)]
        simplex.add_rows(sides, sides, starts, columns, weights)
        return simplex

    def _resting(self, j: int, state: int) -> int:
        lower, upper = self.lower[j], self.upper[j]
        return upper if upper is not None and (state == AT_UPPER or lower is None) else lower or 0

    def _vertex(self, states: list[int], logicals: list[int]) -> Vertex | None:
        resting = {j: self._resting(j, s) for j, s in enumerate(states) if s != BASIC}
        primal: list[Equation] = []
        dual: dict[int, Equation] = {j: {} for j, state in enumerate(states) if state == BASIC}
        for i in [i for i, state in enumerate(logicals) if state != BASIC]:
            own, constant = dict[int, int](), -self.sides[i]
            tick(len(self.rows[i]))
            for j, weight in self.rows[i].items():
                if j in dual:
                    own[j] = dual[j][i] = weight
                else:
                    constant += weight * resting[j]
            primal.append(own | {ONE: constant} if constant else own)
        for j in [j for j in dual if self.costs[j]]:
            dual[j][ONE] = -self.costs[j]
        x, y = solved(primal, resting), solved(list(dual.values()), {})
        if x is None or y is None:
            return None
        duals = [y.top(i) for i in range(len(self.rows))]
        reduced = [cost * y.bottom for cost in self.costs]
        for i in [i for i, value in enumerate(duals) if value]:
            tick(len(self.rows[i]) * (1 + (y.bottom.bit_length() >> 8)))
            for j, weight in self.rows[i].items():
                reduced[j] -= weight * duals[i]
        return Vertex([x.top(j) for j in range(len(states))], x.bottom, duals, reduced, y.bottom)

    def _residual(self, i: int, found: Vertex) -> int:
        total, tops = self.sides[i] * found.bottom, found.tops
        tick(len(self.rows[i]) * (1 + (found.bottom.bit_length() >> 8)))
        for j, weight in self.rows[i].items():
            total -= weight * tops[j]
        return total

    def _violations(self, found: Vertex, residuals: list[int]) -> tuple[list[int], list[int]]:
        """Of rows and bounds, and of the reduced costs' signs."""
        primal = [(abs(r) >> self.shifts[i]) + 1 for i, r in enumerate(residuals) if r]
        dual: list[int] = []
        for j, top in enumerate(found.tops):
            lower, upper, cost = self.lower[j], self.upper[j], found.reduced[j]
            above = 1 if lower is None else top - lower * found.bottom
            below = 1 if upper is None else upper * found.bottom - top
            if above < 0 or below < 0:
                primal.append(min(above, below))
            if (cost > 0 and above > 0) or (cost < 0 and below > 0):
                dual.append(cost)
        return primal, dual

    def _magnify(
        self, simplex: Simplex, found: Vertex, residuals: list[int], primal: int, dual: int
    ) -> None:
        """Moves the origin to the vertex, and scales values and costs by these powers of two."""
        bottom = found.bottom * self.unit
        ends: list[list[float]] = [[], []]
        for j, top in enumerate(found.tops):
            tick(16)
            for k, end in enumerate([self.lower[j], self.upper[j]]):
                far = INFINITY if k else -INFINITY
                ends[k].append(
                    far if end is None else _ratio(end * found.bottom - top, bottom, primal)
                )
        simplex.set_bounds(list(range(len(found.tops))), ends[0], ends[1])
        simplex.set_costs([_ratio(cost, found.worth, dual) for cost in found.reduced])
        for i, residual in enumerate(residuals):
            side = _ratio(residual, bottom, primal - self.shifts[i])
            simplex.set_row_bounds(i, side, side)


def _bits(numbers: list[int]) -> int:
    return max([number.bit_length() for number in numbers], default=0)


def _ratio(top: int, bottom: int, shift: int, most: int = _FARTHEST) -> float:
    """Times that power of two, and cut to about `most` bits."""
    if top and top.bit_length() + shift - bottom.bit_length() > most:
        return float(1 << most) if top > 0 else -float(1 << most)
    return (top << shift) / bottom if shift >= 0 else top / (bottom << -shift)
