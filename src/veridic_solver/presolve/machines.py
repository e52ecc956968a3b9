"""Detects disjunctive resources: sets of tasks of which no two may overlap."""

from typing import Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.runtime.pacing import tick
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import MACHINE_EFFORT


@final
class Order:
    """Under `guard`, one task starts at least `gap` before another, by the row `step`.

    `nogoods` lead from the guard to the row's own.
    """

    def __init__(self, guard: int, gap: int, step: int, nogoods: list[int]) -> None:
        self.guard: Final = guard
        self.gap: Final = gap
        self.step: Final = step
        self.nogoods: Final = nogoods


@final
class Machine:
    """`orders[i][j]` puts task `i` first, and its guard is the negation of the other way's."""

    def __init__(self, starts: list[int], orders: dict[int, dict[int, Order]]) -> None:
        own = [{j: orders[x][y] for j, y in enumerate(starts) if y != x} for x in starts]
        self.starts: Final = starts
        self.orders: Final = own
        self.lengths: Final = [min([order.gap for order in row.values()]) for row in own]


def _disjunctions(problem: Problem) -> dict[int, dict[int, Order]]:
    """By the start variables, where a guard and its negation, or a clause, offer both orders."""
    rows: dict[int, list[tuple[Linear, int]]] = {}
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Linear) and c.guard != TRUE and not c.differs and len(c.scope) <= 3:
            tick(2)
            rows.setdefault(c.guard, []).append((c, problem.steps[index]))
    choices = [(guard, guard ^ 1, 0) for guard in rows if not guard & 1]
    for index, c in enumerate(problem.constraints if rows else []):
        if isinstance(c, Nogood) and len(c.nogood) == 2 and c.nogood[0] ^ 1 in rows:
            choices.append((c.nogood[0] ^ 1, c.nogood[1] ^ 1, problem.steps[index]))
    orders: dict[int, dict[int, Order]] = {}
    for one, other, clause in choices:
        for c, step in rows[one][:2]:
            for d, other_step in rows.get(other, [])[:2]:
                tick(8)
                x, y = _leader(c, d), _leader(d, c)
                gaps = (_gap(problem, c, x, y), _gap(problem, d, y, x)) if x and y else (0, 0)
                if min(gaps) > 0:
                    nogoods = [clause] if clause else []
                    orders.setdefault(x, {})[y] = Order(one, gaps[0], step, [])
                    orders.setdefault(y, {})[x] = Order(one ^ 1, gaps[1], other_step, nogoods)
    return orders


def _leader(c: Linear, other: Linear) -> int:
    """A variable with weight 1 in `c` and -1 in the other, or 0."""
    for i, x in enumerate(c.scope):
        if c.weights[i] == 1 and x in other.scope and other.weights[other.scope.index(x)] == -1:
            return x
    return 0


def _gap(problem: Problem, c: Linear, x: int, y: int) -> int:
    """The least `y - x` that the row allows."""
    gap = -c.bound
    for i, z in enumerate(c.scope):
        if z != x and z != y:
            domain = problem.domains[z]
            gap += c.weights[i] * (domain.lo if c.weights[i] > 0 else domain.hi)
    return gap


def find_machines(problem: Problem, fewest: int) -> list[Machine]:
    """Each is grown from a pair that none covers yet, by the longest tasks first."""
    orders, machines = _disjunctions(problem), list[Machine]()
    covered: dict[int, set[int]] = {x: set() for x in orders}
    lengths = {x: min([order.gap for order in row.values()]) for x, row in orders.items()}
    left = MACHINE_EFFORT * sum([len(row) for row in orders.values()])
    for x in sorted(orders, key=lengths.__getitem__, reverse=True):
        rivals = sorted(orders[x], key=lengths.__getitem__, reverse=True)
        for y in rivals if len(rivals) + 1 >= fewest else []:
            if y not in covered[x] and left > 0:
                starts, candidates = [x, y], [z for z in rivals if z in orders[y]]
                while candidates:
                    tick(len(candidates))
                    starts.append(candidates[0])
                    candidates = [z for z in candidates if z in orders[starts[-1]]]
                left -= len(rivals) + len(starts) ** 2
                for z in starts:
                    covered[z].update(starts)
                if len(starts) >= fewest:
                    machines.append(Machine(starts, orders))
    return machines
