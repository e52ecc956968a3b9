"""Diving with column generation (Sadykov et al., 2019). Importing this module imports HiGHS."""

from math import inf
from typing import Final, final

from veridic_solver import parameters
from veridic_solver.decomposition.reformulation import Reformulation
from veridic_solver.relaxation.simplex import OPTIMAL, Simplex

Choice = dict[int, list[int]]  # by block, its variables' values


@final
class Master:
    """The restricted master problem, for the blocks that are not `fixed`. A dive fixes them all."""

    def __init__(self, r: Reformulation, fixed: Choice, seeds: list[tuple[int, list[int]]]) -> None:
        self.fixed: Final = fixed
        self.value = inf
        self.bound = -inf  # Lagrangian, though pricing may not be exact
        self.steps = 0
        self.is_diving = False
        self.used: list[tuple[int, list[int]]] = []  # the columns of the solution before the dive
        self._r: Final = r
        self._simplex: Final = Simplex()
        self._simplex.choose_method()
        self._columns: Final[list[tuple[int, list[int]]]] = []  # each a block, and its values
        self._entries = 0
        self._rounds = parameters.MASTER_ROUNDS
        self._centre: list[float] = []  # smoothed duals (Wentges, 1997)
        free = [k for k in range(len(r.blocks)) if k not in fixed]
        self._convexity: Final = {k: len(r.lower) + i for i, k in enumerate(free)}
        taken = [0.0] * len(r.lower)
        for k, values in fixed.items():
            for row, weight in r.blocks[k].column(values).items():
                taken[row] += weight
        self._offset: Final = taken[0]
        lower, upper = [[x - taken[i] for i, x in enumerate(side)] for side in (r.lower, r.upper)]
        ones = [1.0] * len(free)
        self._simplex.add_rows(lower + ones, upper + ones, [0] * (len(lower) + len(free)), [], [])
        self._first = self._add_outer(len(lower) + len(free))
        self._add_columns(seeds)

    def _add(self, columns: list[dict[int, float]], lower: list[float], upper: list[float]) -> None:
        starts, rows, weights = list[int](), list[int](), list[float]()
        for column in columns:
            starts.append(len(rows))
            rows += [row for row in column if row]
            weights += [weight for row, weight in column.items() if row]
        costs = [column.get(0, 0.0) for column in columns]
        self._simplex.add_columns(costs, lower, upper, (starts, rows, weights))
        self._entries += len(rows)
        self._r.e.spend(300 + 2 * len(rows))

    def _add_outer(self, rows: int) -> int:
        """The variables of no block, and dear ones that keep it feasible. Returns their number."""
        r, domains = self._r, self._r.e.layout.kernel.domains
        columns = [{row: float(weight) for row, weight in r.entries[x]} for x in r.outer]
        lower = [float(domains[x].lo) for x in r.outer]
        upper = [float(domains[x].hi) for x in r.outer]
        heaviest = max([abs(weight) for own in r.entries.values() for _, weight in own])
        for row in range(1, rows):
            penalty = parameters.MASTER_PENALTY * heaviest * (1.0 if row < len(r.lower) else 1e3)
            columns += [{0: penalty, row: 1.0}, {0: penalty, row: -1.0}]
        extra = len(columns) - len(lower)
        self._add(columns, lower + [0.0] * extra, upper + [inf] * extra)
        return len(columns)

    def _add_columns(self, new: list[tuple[int, list[int]]]) -> None:
        blocks = self._r.blocks
        columns = [blocks[k].column(values) | {self._convexity[k]: 1.0} for k, values in new]
        self._columns.extend(new)
        self._add(columns, [0.0] * len(new), [inf] * len(new))

    def _improving(self, duals: list[float], priced_by: list[float]) -> list[tuple[int, list[int]]]:
        r, found, gain = self._r, list[tuple[int, list[int]]](), 0.0
        for k, own in self._convexity.items():
            if k not in self.fixed:
                block = r.blocks[k]
                r.e.spend(200 + len(block.pricing.transitions) // parameters.PRICING_PACE)
                if (values := block.priced(priced_by, r.labels)) is not None:
                    worth = sum([duals[row] * w for row, w in block.column(values).items()])
                    if worth + duals[own] > 1e-4:
                        found.append((k, values))
                        gain += worth + duals[own]
        self.bound = self.value - gain
        return found

    def step(self) -> bool:
        """Solves it, and then adds columns or fixes blocks. False if it can do neither."""
        status, r = self._simplex.run(inf, parameters.MASTER_ITERATIONS), self._r
        r.e.spend(3000 + self._entries + self._simplex.iterations * (100 + self._entries // 60))
        if status != OPTIMAL:
            return False
        self.steps += 1
        self.value, self._rounds = self._simplex.objective() + self._offset, self._rounds - 1
        duals, found = [-1.0, *self._simplex.duals()[1:]], list[tuple[int, list[int]]]()
        if self._rounds > 0:
            weight = parameters.MASTER_SMOOTHING if self._centre else 0.0
            self._centre = [
                dual + weight * (self._centre[i] - dual) if weight else dual
                for i, dual in enumerate(duals)
            ]
            found = self._improving(duals, self._centre)
        if found and self.value - self.bound > parameters.MASTER_GAP * max(abs(self.value), 1.0):
            self._add_columns(found)
            return True
        return self._fix_heaviest()

    def _by_share(self) -> list[tuple[float, int]]:
        shares = self._simplex.values()[self._first :]
        return sorted([(-share, j) for j, share in enumerate(shares) if share > 1e-6])

    def rounded(self) -> Choice:
        """Each block takes its heaviest column."""
        return dict([self._columns[j] for _, j in reversed(self._by_share())]) | self.fixed

    def _fix_heaviest(self) -> bool:
        order = self._by_share()
        if not self.is_diving:
            self.is_diving, self.used = True, [self._columns[j] for _, j in order]
        left = 1 + int(parameters.MASTER_BATCH * (len(self._r.blocks) - len(self.fixed)))
        chosen: dict[int, int] = {}
        for share, j in order:
            k, values = self._columns[j]
            if k not in self.fixed and left > 0 and (share < -0.5 or not chosen):
                self.fixed[k], chosen[k], left = values, j, left - 1
        others = [j for j, (k, _) in enumerate(self._columns) if chosen.get(k, j) != j]
        places = [self._first + j for j in others]
        self._simplex.set_bounds(places, [0.0] * len(places), [0.0] * len(places))
        self._rounds = parameters.MASTER_DIVE_ROUNDS
        return len(chosen) > 0
