"""Defines precedence Booleans for pairs of tasks that cannot overlap. Search learns on them."""

from itertools import combinations
from typing import Final, final

from veridic_model.kernel.atoms import FALSE, GE, LT, atom, normalised
from veridic_model.kernel.constraints import Cumulative, Nogood, NoOverlap
from veridic_model.kernel.inequalities import Inequality, orders, precedence
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import PRECEDENCE_BOOLEANS, PRECEDENCE_TASKS
from veridic_solver.presolve.reification import define_flag, post_guarded, reify


def define_precedences(problem: Problem) -> None:
    """The largest no-overlaps get none, and keep their propagator."""
    listed, pairs = problem.constraints.copy(), _Pairs(problem)
    largest, replaced = _largest_paired([c for c in listed if isinstance(c, NoOverlap)]), set[int]()
    for index, c in enumerate(listed):
        if isinstance(c, NoOverlap) and _booleans(c) <= largest:
            replaced.add(index)
            for i in range(len(c.present)):
                for j in range(i):
                    pairs.keep_apart(problem.steps[index], c, j, i, [c.present[i], c.present[j]])
        elif isinstance(c, Cumulative) and len(c.starts) <= PRECEDENCE_TASKS:
            domain = problem.kernel.domain
            heights = {
                i: domain(x).lo for i, x in enumerate(c.heights) if domain(c.lengths[i]).lo > 0
            }
            capacity = max(domain(c.capacity).hi, 0)
            for i, j in combinations(heights, 2):
                if heights[i] + heights[j] > capacity:
                    pairs.keep_apart(problem.steps[index], c, i, j, [])
    problem.drop(replaced)


def _booleans(c: NoOverlap) -> int:
    """Two tasks need one, and two boxes two for each dimension."""
    pairs = len(c.present) * (len(c.present) - 1) // 2
    return pairs if len(c.starts) == 1 else 2 * len(c.starts) * pairs


def _largest_paired(listed: list[NoOverlap]) -> int:
    """The number of Booleans up to which all no-overlaps together have few enough."""
    total = 0
    for size in sorted([_booleans(c) for c in listed]):
        total += size
        if total > PRECEDENCE_BOOLEANS:
            return size - 1
    return total


def _key(row: Inequality) -> object:
    return (row.bound, *sorted(row.variables.items()))


@final
class _Pairs:
    def __init__(self, problem: Problem) -> None:
        self._problem: Final = problem
        self._known: Final[dict[object, tuple[int, int]]] = {}  # by row: its atom and definition
        self._done: Final[set[object]] = set()  # several resources may keep one pair apart

    def keep_apart(
        self, source: int, c: NoOverlap | Cumulative, i: int, j: int, present: list[int]
    ) -> None:
        problem, domains = self._problem, self._problem.domains
        rows = [precedence(start, length, later) for start, length, later in orders(c, i, j)]
        given = normalised(present, domains)
        tick(64)
        if given is None or any(row.most(domains) <= row.bound for row in rows):
            return
        key = (frozenset([_key(row) for row in rows]), frozenset(given))
        if key in self._done:
            return
        self._done.add(key)
        bounds = [self._as_bound(row) for row in rows]
        if not given and bounds == [None, None] and self._are_exclusive(rows[0], rows[1]):
            self._choose(source, c.origin, [i, j], rows[0], rows[1])
            return
        witness = [i, j]
        for k, row in enumerate(rows):
            bound = bounds[k]
            packed, step = self._reified(row, c.origin) if bound is None else (bound, 0)
            given.append(packed ^ 1)
            witness.append(step)
        nogood = normalised(given, domains)
        if nogood is not None:
            step = problem.journal.infer(source, nogood, "pair", witness)
            problem.add_for(c.origin, Nogood(nogood), step)

    def _as_bound(self, row: Inequality) -> int | None:
        """The atom that says the same, if there is one."""
        if row.negated().most(self._problem.domains) < -row.bound:
            return FALSE
        terms = [(x, weight) for x, weight in row.variables.items() if weight]
        if len(terms) > 1:
            return None
        x, weight = terms[0]
        if weight > 0:
            return atom(x, LT, row.bound // weight + 1)
        return atom(x, GE, -(row.bound // -weight))

    def _are_exclusive(self, one: Inequality, other: Inequality) -> bool:
        denial = one.negated()
        denial.include(other.negated(), 1)
        return denial.most(self._problem.domains) < -one.bound - other.bound

    def _reified(self, row: Inequality, origin: int) -> tuple[int, int]:
        key = _key(row)
        if key not in self._known:
            flag, step, _ = reify(self._problem, row, origin)
            self._known[key] = flag, step
        return self._known[key]

    def _choose(
        self, source: int, origin: int, tasks: list[int], first: Inequality, second: Inequality
    ) -> None:
        """One Boolean serves for both orders."""
        problem, journal = self._problem, self._problem.journal
        flag, step = define_flag(problem, first, True)
        other, other_step = define_flag(problem, second, False)
        either = journal.infer(source, [flag ^ 1, other ^ 1], "pair", [*tasks, step, other_step])
        second.guards = [flag ^ 1]
        derivation = combined(second, 1, [(1, other_step, 0)])
        derivation.antecedents = [either]
        post_guarded(problem, origin, flag, first, step)
        post_guarded(problem, origin, flag ^ 1, second, journal.derive(derivation))
