"""The linear program: those rows of the pool that have been violated, and their columns."""

from math import frexp, isfinite, ldexp, sqrt
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.axes import FINEST, grid_point
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.limits import NARROW
from veridic_solver.core.literals import ALWAYS, bound_of
from veridic_solver.parameters import (
    DEVEX_ROWS,
    IPM_ENTRIES,
    IPM_ROWS,
    LP_ADDED_ROWS,
    LP_PRICED,
    LP_PULSE_INTERVAL,
    SUB_MIP_NODES,
    SUB_MIP_WORK,
)
from veridic_solver.relaxation.rows import Pool, Row
from veridic_solver.relaxation.simplex import (
    FAILED,
    INFEASIBLE,
    INFINITY,
    OPTIMAL,
    UNFINISHED,
    Simplex,
)

TOLERANCE: Final = 1e-6
_LEFT_OUT: Final = -2
_DORMANT: Final = -3


def _unit(largest: float) -> float:
    """A power of two that brings the number near 1."""
    return ldexp(1.0, 1 - frexp(largest)[1])


@final
class Program:
    """`values` has every column: one that no row here mentions stays at its lower bound.

    The objective, `value`, is a bound on the cost's signed variable. A `local` program leaves out
    the columns that are fixed where it is made, and is good only there.
    """

    def __init__(self, pool: Pool, cost: i64, objective: Row | None, local: bool) -> None:
        """`cost` is a signed column, or -1. `objective` bounds it by a sum."""
        columns = pool.columns
        self.pool: Final = pool
        self.columns: Final = columns
        self.cost: Final = cost
        self.objective: Final = objective
        self.rows: list[Row] = []
        self.scales = vec[float]()  # by row, what it was multiplied by
        self.members = vec[i64]()  # the columns, in HiGHS's order
        self.integers = vec[i64]()  # those of them to branch on
        self.places: Final = vec[i64]([-1] * columns.count)
        self.values: Final = vec[float]([0.0] * columns.count)
        self.costs: Final = vec[float]([0.0] * columns.count)
        self.value = 0.0
        self.iterations: i64 = 0
        self.simplex: Final = Simplex()
        self._e: Final = pool.e
        self._sent = vec[i64]()  # by signed member, its least value as HiGHS has it
        self._entries: i64 = 0
        self._offset = 0.0
        self.local: Final = local
        self._guarded: Final[list[tuple[int, float]]] = []  # a row's place, and its bound
        self._active: Final[set[int]] = set()
        self._held: Final[set[Row]] = set()  # the rows of a local program
        for j in range(columns.count):
            self.values[j] = self._resting(j)
            if local and columns.width(j, self._e.bounds) == 0 and not columns.has_axis(j):
                self.places[j] = -1 if j == cost >> 1 else _LEFT_OUT
        self.dormant = vec[i64](sorted([j for j in pool.dormant if self.places[j] == -1]))
        for j in self.dormant:
            self.places[j] = _DORMANT
        self.worth: Final = 1.0 if objective is None else abs(float(objective.weight_of(cost >> 1)))
        if objective is not None:
            self._offset = -float(objective.bound) / self.worth
            for i in range(len(objective.columns)):
                if objective.columns[i] != cost >> 1:
                    self.costs[objective.columns[i]] = objective.floats[i] / self.worth
        elif cost >= 0:
            self.costs[cost >> 1] = -1.0 if cost & 1 else 1.0
        largest = max([abs(c) for c in self.costs], default=0.0)
        scaled = largest > 4096.0 or (largest > 0.0 and columns.is_real(cost >> 1))
        self.cost_scale: Final = _unit(largest / 4096.0) if scaled else 1.0
        self._add_columns(vec[i64]([j for j in range(columns.count) if self.costs[j] != 0.0]))
        for j in range(columns.count):
            self._offset += self.costs[j] * self.values[j] if self.places[j] == _LEFT_OUT else 0.0
        self._e.spend(2000 + columns.count)

    def _resting(self, j: i64) -> float:
        if not self.columns.has_axis(j):
            return float(self.columns.least(2 * j, self._e.bounds))
        lo = self.columns.near(2 * j, self._e.bounds)
        return lo if lo > -INFINITY else min(-self.columns.near(2 * j + 1, self._e.bounds), 0.0)

    def _add_columns(self, wanted: vec[i64], kind: i64 = -1) -> None:
        costs, lower, upper = list[float](), list[float](), list[float]()
        starts, places, weights = list[int](), list[int](), list[float]()
        for j in wanted:
            if self.places[j] == kind:
                starts.append(len(places))
                for i in range(len(self.rows) if kind == _DORMANT else 0):
                    if weight := self.rows[i].weight_of(j):
                        places.append(i)
                        weights.append(float(weight) * self.scales[i])
                lo, hi = [self.columns.least(2 * j + k, self._e.root) for k in range(2)]
                self.places[j], self.members = len(self.members), append(self.members, j)
                self._sent = append(append(self._sent, lo), hi)
                costs.append(self.costs[j] * self.cost_scale)
                bounds = self._e.initial if self.columns.is_real(j) else self._e.root
                lower.append(self.columns.near(2 * j, bounds))
                upper.append(-self.columns.near(2 * j + 1, bounds))
                if j != self.cost >> 1 and not self.columns.is_real(j):
                    self.integers = append(self.integers, j)
        if costs:
            self.simplex.add_columns(costs, lower, upper, (starts, places, weights))
            self._entries += len(places)

    def price(self, status: i64) -> bool:
        """Takes in the dormant columns that could lower the objective. False if there are none."""
        if len(self.dormant) == 0 or status == FAILED or status == UNFINISHED:
            return False
        columns, bounds, effort = self.columns, self._e.bounds, len(self.dormant)
        duals = self.simplex.ray() if status == INFEASIBLE else self.simplex.duals()
        gains = vec[float]([0.0] * columns.count)
        for i in range(min(len(duals), len(self.rows))):
            row, dual = self.rows[i], duals[i] * self.scales[i]
            for at in range(len(row.columns) if abs(dual) > 1e-11 else 0):
                gains[row.columns[at]] += dual * row.floats[at]
                effort += 1
        scale, found = 0.0 if status == INFEASIBLE else self.cost_scale, list[tuple[float, int]]()
        for j in self.dormant:
            reduced = (
                -INFINITY if columns.least(2 * j, bounds) else scale * self.costs[j] - gains[j]
            )
            if reduced < -TOLERANCE and columns.least(2 * j + 1, bounds) < 0:
                found.append((reduced, j))
        wanted = vec[i64]([j for _, j in sorted(found)[:LP_PRICED]])
        self._e.spend(effort + 8 * len(wanted) * len(self.rows) >> 5)
        if found:
            self._add_columns(wanted, _DORMANT)
            self.pool.dormant.difference_update([] if self.local else [int(j) for j in wanted])
            self.dormant = vec[i64]([j for j in self.dormant if self.places[j] == _DORMANT])
        return len(found) > 0

    def add(self, rows: list[Row]) -> None:
        if not rows:
            return
        lower, upper, weights = list[float](), list[float](), list[float]()
        starts, places = list[int](), list[int]()
        self._add_columns(vec[i64]([j for r in rows for j in r.columns if self.places[j] == -1]))
        for row in rows:
            lightest, fixed, start = row.norm, 0.0, len(places)
            for weight in row.floats:
                lightest = min(lightest, abs(weight))
            scale = _unit(sqrt(row.norm * lightest))
            for i in range(len(row.columns)):
                j = row.columns[i]
                if self.places[j] >= 0:
                    places.append(self.places[j])
                    weights.append(row.floats[i] * scale)
                elif self.places[j] != _DORMANT:
                    fixed += row.floats[i] * self.values[j]
            self._e.spend(len(row.columns) >> 3)
            if self.local:
                self._held.add(row)
            else:
                row.in_program, row.idle = True, 0
            if len(places) > start or not self.local or fixed > float(row.bound):
                twin = row.twin
                lower.append(-INFINITY if twin is None else (-float(twin.bound) - fixed) * scale)
                upper.append((float(row.bound) - fixed) * scale)
                if row.guard != ALWAYS:
                    self._guarded.append((len(self.rows), upper.pop()))
                    upper.append(INFINITY)
                starts.append(start)
                self.rows.append(row)
                self.scales = append(self.scales, scale)
        self._entries += len(places)
        self._e.spend(2 * len(places) + self._entries // 8 + 500)
        self.simplex.add_rows(lower, upper, starts, places, weights)
        if len(self.rows) > DEVEX_ROWS:
            self.simplex.price_by_devex()

    def drop_idle(self, patience: i64) -> None:
        """After OPTIMAL: rows with slack that have long had no dual go back to the pool."""
        gone, lazy = list[int](), not self._e.layout.kernel.exact
        for i, row in enumerate(self.rows):
            idle = row.idle > patience if row.is_cut else lazy and row.idle > 4 * patience
            if idle and row.twin is None:
                if row.slack(self.values) > TOLERANCE * row.norm:
                    gone.append(i)
                    row.in_program = False
        if gone:
            self.simplex.delete_rows(gone)
            self._entries = self.simplex.entries()
            kept = [i for i, row in enumerate(self.rows) if row.in_program]
            self.scales = vec[float]([self.scales[i] for i in kept])
            self.rows = [self.rows[i] for i in kept]

    def violated(self) -> list[Row]:
        """Rows of the pool that cut off `values`, the deepest first."""
        found: list[tuple[float, int]] = []
        rows, effort = self.pool.rows, i64(0)
        for i, row in enumerate(rows):
            if not (row in self._held if self.local else row.in_program):
                effort += len(row.columns) + 4
                total = row.activity(self.values)
                depth = total - float(row.bound)
                if row.twin is not None:
                    depth = max(depth, -total - float(row.twin.bound))
                if depth > (1e-3 if row.is_cut else 1e-5) * row.norm:
                    found.append((-depth / row.norm, i))
        self._e.spend(effort >> 5)
        found.sort()
        return [rows[i] for _, i in found[: max(LP_ADDED_ROWS, len(self.rows))]]

    def _send_bounds(self) -> None:
        """The cost keeps its first bounds, which would otherwise hide the duals."""
        columns, sent, bounds = self.columns, self._sent, self._e.bounds
        places, lower, upper = list[int](), list[float](), list[float]()
        for j in self.integers:
            lo, hi = columns.least(2 * j, bounds), columns.least(2 * j + 1, bounds)
            place = self.places[j]
            if lo != sent[2 * place] or hi != sent[2 * place + 1]:
                sent[2 * place], sent[2 * place + 1] = lo, hi
                places.append(place)
                lower.append(columns.near(2 * j, bounds))
                upper.append(-columns.near(2 * j + 1, bounds))
        if places:
            self.simplex.set_bounds(places, lower, upper)
        for i, most in self._guarded:
            if self._e.is_true(self.rows[i].guard) != (i in self._active):
                self._active.symmetric_difference_update([i])
                self.simplex.set_row_bounds(i, -INFINITY, most if i in self._active else INFINITY)

    def ceiling(self, margin: float = 0.0) -> float:
        """The greatest objective that is still of interest, and so many of the cost's steps."""
        if self.cost < 0:
            return INFINITY
        most = -int(bound_of(self._e.bounds[self.columns.signs[self.cost ^ 1]]))
        if most >= NARROW and self.columns.has_axis(self.cost >> 1):
            return INFINITY
        if not self.columns.is_real(self.cost >> 1):
            return float(most) + margin
        value = ldexp(float(grid_point(most + 1 >> 1)), -FINEST)
        return value + margin * TOLERANCE * (abs(value) + 1.0 / self.cost_scale)

    def _run(self, iterations: i64) -> i64:
        cutoff = (self.ceiling(0.1) - self._offset) * self.cost_scale
        each = 100 + self._entries // 24 + len(self.rows) // 4
        status: i64 = UNFINISHED
        while status == UNFINISHED and iterations > 0:
            stretch = min(iterations, max(LP_PULSE_INTERVAL // each, 20))
            status = self.simplex.run(cutoff, stretch)
            iterations -= stretch
            self.iterations += self.simplex.iterations
            size = 3 * (len(self.rows) + len(self.members)) + self._entries
            self._e.work += 1800 + size + each * i64(self.simplex.iterations)
            pulse()
        return status

    def start_from_interior(self) -> None:
        """With all rows of the pool, unless they are too many."""
        rows = self.pool.rows
        if len(rows) <= IPM_ROWS and sum([len(row.columns) for row in rows]) <= IPM_ENTRIES:
            self.add([row for row in rows if not row.in_program])
            self._send_bounds()
            self._e.spend(self.simplex.run_interior() * (self._entries // 2 + 8 * len(self.rows)))

    def _objective(self) -> float:
        return self.simplex.objective() / self.cost_scale + self._offset

    def solve(self, iterations: i64) -> i64:
        """Under the engine's present bounds. OPTIMAL sets `values`."""
        self._send_bounds()
        status = self._run(iterations)
        while self.price(status):
            self._send_bounds()
            status = self._run(iterations)
        self.value = self._objective()
        if status == OPTIMAL:
            found, values = self.simplex.values(), self.values
            if len(found) != len(self.members) or not isfinite(self.value):
                return FAILED
            for j in range(len(values)):
                values[j] = found[self.places[j]] if self.places[j] >= 0 else self._resting(j)
                if not abs(values[j]) <= self.columns.reach[j] + 1.0:
                    values[j] = 0.0
        return status

    def search(self) -> vec[float]:
        """By column, a better solution that HiGHS finds by branching; empty if it finds none."""
        self._send_bounds()
        real = self.cost >= 0 and self.columns.is_real(self.cost >> 1)
        cutoff = (self.ceiling(-1.0 if real else 0.5) - self._offset) * self.cost_scale
        found = self.simplex.branch([self.places[j] for j in self.integers], cutoff, SUB_MIP_NODES)
        each = 100 + self._entries // 24 + len(self.rows) // 4
        self._e.spend(SUB_MIP_WORK + 100 * self._entries + 2 * each * self.simplex.iterations)
        values = self.values[:] if len(found) == len(self.members) else vec[float]()
        for place in range(len(found) if len(values) else 0):
            values[self.members[place]] = found[place]
        return values

    def penalties(self) -> vec[float]:
        """After OPTIMAL: by column, what moving it by one would cost."""
        found, costs = vec[float]([0.0] * self.columns.count), self.simplex.reduced_costs()
        for place in range(min(len(costs), len(self.members))):
            found[self.members[place]] = abs(costs[place])
        return found

    def trial(self, k: i64, least: i64, iterations: i64) -> float:
        """An estimate of the objective, if the signed column were at least that."""
        self._send_bounds()
        sent, at = self._sent, 2 * self.places[k >> 1]
        sent[at + (k & 1)] = least
        ends = [self.columns.near(k & -2 | side, self._e.bounds) for side in range(2)]
        ends[k & 1] = float(least)
        self.simplex.set_bounds([at >> 1], [ends[0]], [-ends[1]])
        status = self._run(iterations)
        found = self._objective()
        return found if status in (OPTIMAL, UNFINISHED) and isfinite(found) else INFINITY

    def sides(self, duals: list[float], factor: float) -> tuple[list[Row], vec[float]]:
        """The rows that have a dual, each as the twin that it bears on, and their multipliers."""
        rows, multipliers = list[Row](), vec[float]()
        for i in range(min(len(duals), len(self.rows))):
            row, dual = self.rows[i], duals[i] * factor
            side = row if dual < 0.0 else row.twin
            row.idle += i64(not self.local)
            if side is not None and 1e-11 < abs(duals[i]) < 1e30 and self._e.is_true(row.guard):
                rows.append(side)
                multipliers, row.idle = append(multipliers, abs(dual) * self.scales[i]), 0
        return rows, multipliers

    def nearer(self, row: Row) -> Row:
        """Of the row and its twin, the one with less slack."""
        twin = row.twin
        return twin if twin and twin.slack(self.values) < row.slack(self.values) else row

    def rise(self, k: i64) -> float:
        """How far the signed column's value lies above its bound at the root."""
        value = self.values[k >> 1]
        return (-value if k & 1 else value) - self.columns.near(k, self._e.root)
