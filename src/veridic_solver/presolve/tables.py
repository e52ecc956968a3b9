"""Decomposes tables, and elements of constants, into nogoods where those propagate as well."""

from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom
from veridic_model.kernel.constraints import Element, Table, View
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, of_values
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import LOOKUP_ENTRIES, LOOKUP_SHORT, SHORT_GAP


def _live(problem: Problem, c: Element) -> Domain:
    return problem.kernel.domain(c.index).clipped(0, len(c.items) - 1)


def kept_lookups(problem: Problem) -> set[Element]:
    """The long elements of constants that stay whole, since their nogoods would be too many."""
    kept, entries = set[Element](), 0
    for c in problem.constraints:
        if isinstance(c, Element) and c.shared and len(c.items) > LOOKUP_SHORT:
            entries += _live(problem, c).size
            if entries > LOOKUP_ENTRIES:
                kept.add(c)
    return kept


def decompose_tables(problem: Problem) -> None:
    """The propagators of the tables that stay rely on the nogoods for their columns."""
    replaced, kept = set[int](), kept_lookups(problem)
    for index in range(len(problem.constraints)):
        c = problem.constraints[index]
        if isinstance(c, Table):
            if _table(problem, index, c):
                replaced.add(index)
        elif isinstance(c, Element) and (c.shared or not c.result.variable) and c not in kept:
            _element(problem, index, c, _live(problem, c).values())
            replaced.add(index)
    problem.drop(replaced)


def _restrict(problem: Problem, index: int, x: View, allowed: Domain) -> None:
    problem.add_lemma(index, [x.at_most(allowed.lo - 1)])
    problem.add_lemma(index, [x.at_least(allowed.hi + 1)])
    for below, above in allowed.gaps():
        if above - below <= SHORT_GAP:
            for value in range(below + 1, above):
                problem.add_lemma(index, [x.equals(value)])
        else:
            problem.add_lemma(index, [x.at_least(below + 1), x.at_most(above - 1)])


def _keyed(problem: Problem, index: int, keys: list[int], x: View, values: list[int]) -> None:
    """Exactly one of the atoms `keys` holds, and it gives `x` the matching value."""
    unsupported: dict[int, list[int]] = {}
    for i, value in enumerate(values):
        problem.add_lemma(index, [keys[i], x.equals(value) ^ 1])
        unsupported.setdefault(value, []).append(keys[i] ^ 1)
    for value, atoms in unsupported.items():
        problem.add_lemma(index, [x.equals(value), *atoms])


def _element(problem: Problem, index: int, c: Element, live: list[int]) -> None:
    keys, values = [c.index.equals(i) for i in live], [c.items[i].offset for i in live]
    if not c.shared:  # so the result is constant
        for k, i in enumerate(live):
            problem.add_lemma(index, [keys[k], c.items[i].equals(c.result.offset) ^ 1])
    elif live:
        _restrict(problem, index, c.result, of_values(values))
        _keyed(problem, index, keys, c.result, values)


def _column(c: Table, position: int) -> list[int]:
    """Without its stars."""
    values: list[int] = []
    tick(len(c.rows))
    for row in c.rows:
        value = row[position]
        if value is not None:
            values.append(value)
    return values


def _table(problem: Problem, index: int, c: Table) -> bool:
    """Whether the nogoods say all that it does."""
    if not c.rows:
        problem.add_lemma(index, [])
        return True
    views, columns = [View(1, x, 0) for x in c.scope], [_column(c, k) for k in range(len(c.scope))]
    for k, column in enumerate(columns):
        if len(column) == len(c.rows):
            _restrict(problem, index, views[k], of_values(column))
    if any(len(column) < len(c.rows) for column in columns):
        return False
    for k, column in enumerate(columns):
        if len(set(column)) == len(column):
            keys = [views[k].equals(value) for value in column]
            for other in range(len(columns)):
                if other != k:
                    _keyed(problem, index, keys, views[other], columns[other])
            return True
    if len(columns) == 2:
        _binary(problem, index, c.scope[0], columns[0], c.scope[1], columns[1])
    return len(columns) <= 2


def _binary(problem: Problem, index: int, x: int, xs: list[int], y: int, ys: list[int]) -> None:
    """The direct encoding if few pairs are missing, and otherwise the support encoding."""
    x_values, y_values = sorted(set(xs)), sorted(set(ys))
    if len(x_values) * len(y_values) - len(xs) > len(x_values) + len(y_values):
        _supports(problem, index, x, xs, y, ys)
        _supports(problem, index, y, ys, x, xs)
        return
    allowed = {(value, ys[i]) for i, value in enumerate(xs)}
    for v in x_values:
        for w in y_values:
            if (v, w) not in allowed:
                problem.add_lemma(index, [atom(x, EQ, v), atom(y, EQ, w)])


def _supports(problem: Problem, index: int, x: int, xs: list[int], y: int, ys: list[int]) -> None:
    supports: dict[int, list[int]] = {}
    for i, value in enumerate(xs):
        supports.setdefault(value, []).append(ys[i])
    for value, others in supports.items():
        taken, lo, hi = atom(x, EQ, value), min(others), max(others)
        if len(others) > 2 and problem.domains[y].clipped(lo, hi).size == len(others):
            problem.add_lemma(index, [taken, atom(y, LT, lo)])
            problem.add_lemma(index, [taken, atom(y, GE, hi + 1)])
        else:
            problem.add_lemma(index, [taken, *[atom(y, NE, other) for other in others]])
