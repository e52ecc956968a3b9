"""Detects disjunctive resources among the rows, and implies a no-overlap for each."""

from typing import NamedTuple

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_prooflog.implications import Implication, apart, pairs
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import MACHINE_EFFORT, MACHINE_TASKS


class Order(NamedTuple):
    """Under `guard`, one task starts at least `gap` before another, by the row `step`."""

    guard: int
    gap: int
    step: int
    nogoods: list[int]  # they lead from the guard to the row's own


def _disjunctions(problem: Problem) -> dict[int, dict[int, Order]]:
    """By the start variables, where a guard and its negation, or a clause, offer both orders."""
    rows: dict[int, list[tuple[Linear, int]]] = {}
    known = {c.origin for _, c in problem.machines}
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Linear) and c.guard != TRUE and not c.differs and len(c.scope) <= 3:
            if c.origin not in known:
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


def imply_machines(problem: Problem) -> None:
    """Each is grown from a pair that none covers yet, by the longest tasks first."""
    orders = _disjunctions(problem)
    covered: dict[int, set[int]] = {x: set() for x in orders}
    lengths = {x: min([order.gap for order in row.values()]) for x, row in orders.items()}
    left = MACHINE_EFFORT * sum([len(row) for row in orders.values()])
    for x in sorted(orders, key=lengths.__getitem__, reverse=True):
        rivals = sorted(orders[x], key=lengths.__getitem__, reverse=True)
        for y in rivals if len(rivals) + 1 >= MACHINE_TASKS else []:
            if y not in covered[x] and left > 0:
                starts, candidates = [x, y], [z for z in rivals if z in orders[y]]
                while candidates:
                    tick(len(candidates))
                    starts.append(candidates[0])
                    candidates = [z for z in candidates if z in orders[starts[-1]]]
                left -= len(rivals) + len(starts) ** 2
                old = sum([len(covered[z].intersection(starts)) for z in starts])
                if len(starts) >= MACHINE_TASKS and 2 * old < len(starts) ** 2:
                    _imply(problem, starts, orders)
                    for z in starts:
                        covered[z].update(starts)


def _imply(problem: Problem, starts: list[int], orders: dict[int, dict[int, Order]]) -> None:
    tasks = [(x, min([orders[x][y].gap for y in starts if y != x])) for x in starts]
    guards = [orders[starts[i]][starts[j]].guard for i, j in pairs(len(starts))]
    step = Implication(b"apart", [n for task in tasks for n in task], guards, [])
    premises, implied = apart(step, problem.domains)
    for k, (i, j) in enumerate([one for pair in pairs(len(starts)) for one in (pair, pair[::-1])]):
        order = orders[starts[i]][starts[j]]
        derivation = combined(premises[k], 1, [(1, order.step, 0)])
        derivation.antecedents = order.nogoods
        step.sources.append(problem.journal.derive(derivation))
    problem.machines.append((problem.journal.imply(step), implied))
