"""Tabulation: a table for a small non-linear expression.

A cluster is the constraints that one source constraint's own auxiliary variables join. They stay,
and the trimmer derives from them, by cases, whatever the table infers.
"""

from itertools import product
from math import prod

from veridic_model.kernel.atoms import EQ, atom
from veridic_model.kernel.constraints import (
    AllDifferent,
    Element,
    Equal,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    Product,
    Table,
)
from veridic_model.kernel.digest import kernel_digest
from veridic_model.runtime.pacing import tick
from veridic_model.source.relations import Row
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import literal
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import TABULATE_ASSIGNMENTS, TABULATE_PARTS, TABULATE_TOTAL
from veridic_solver.presolve.extraction import engine_for, extracted
from veridic_solver.presolve.tables import kept_lookups

_Known = dict[tuple[str, int], list[Row]]  # by a cluster's digest and arity


def _by_value(c: KernelConstraint) -> list[int]:
    """The variables of which it uses single values, and not only bounds."""
    if isinstance(c, Element):
        return [c.index.variable]
    return c.variables() if isinstance(c, (AllDifferent, Table)) else []


def _is_local(c: KernelConstraint) -> bool:
    if isinstance(c, Element):
        return len(c.items) == 2 and not c.shared
    return isinstance(c, (Nogood, Linear, Equal, Maximum, Product)) and len(c.variables()) <= 5


def _is_curved(c: KernelConstraint, integers: set[int]) -> bool:
    """A product, or a division. `integers` are the auxiliary ones."""
    if isinstance(c, Linear):
        return any(abs(c.weights[i]) > 1 and x in integers for i, x in enumerate(c.scope))
    return isinstance(c, Product)


def _is_equation(c: KernelConstraint) -> bool:
    if isinstance(c, Nogood):
        return any(packed & EQ for packed in c.nogood)
    return isinstance(c, Equal) or (isinstance(c, Linear) and c.differs)


def _enumerate(e: Engine, x: int, width: int, rows: dict[Row, None]) -> None:
    """The solutions from that variable on, as far as the first `width` variables go."""
    while x < len(e.layout.domains) and e.is_fixed(2 * x):
        x += 1
    if x == len(e.layout.domains):
        rows[tuple([int(e.lo(2 * y)) for y in range(1, width + 1)])] = None
        return
    level, middle = e.level, e.lo(2 * x) + e.hi(2 * x) >> 1
    for lit in (literal(2 * x + 1, -middle), literal(2 * x, middle + 1)):
        e.decide(lit)
        if e.propagate():
            _enumerate(e, x, width, rows)
        e.backtrack(level)


def _rows(kernel: Kernel, cluster: list[int], scope: list[int], known: _Known) -> list[Row]:
    """What the cluster allows, by search in an engine of its own."""
    own = extracted(kernel, [kernel.constraints[index] for index in cluster], scope)
    key = kernel_digest(own), len(scope)
    if key not in known:
        e, rows = engine_for(own), dict[Row, None]()
        if e is not None:
            _enumerate(e, 1, len(scope), rows)
        known[key] = list(rows)
    return known[key]


def _cluster(kernel: Kernel, first: int, joined: dict[int, list[int]]) -> list[int]:
    """By index. `joined` has, for each auxiliary variable, the constraints that it joins."""
    found = [first]
    for index in found:
        tick(8)
        for x in kernel.constraints[index].variables() if len(found) <= TABULATE_PARTS else []:
            others = joined.get(x, [])[: TABULATE_PARTS + 1]
            found += [other for other in others if other not in found and index in others]
    return sorted(found)


def tabulate(problem: Problem) -> None:
    """Before any constraint has been dropped."""
    kernel, domains, listed = problem.kernel, problem.domains, problem.kernel.constraints
    sources, uses = max(kernel.source_variables, default=0), dict[int, list[int]]()
    integers = {x for x in range(sources + 1, len(kernel.domains)) if domains[x].size > 2}
    if not integers:
        return
    kept = kept_lookups(problem)  # a table for each one's index would cost as much as its nogoods
    valued = integers.intersection([x for c in listed for x in _by_value(c) if c not in kept])
    for index, c in enumerate(listed):
        for x in {x for x in c.variables() if x > sources}:
            uses.setdefault(x, []).append(index)
    joined = {
        x: [
            k
            for k in own
            if _is_local(listed[k]) and listed[k].origin == listed[own[0]].origin >= 0
        ]
        for x, own in uses.items()
    }
    seen, known, left = set[int](), _Known(), TABULATE_TOTAL
    for first in sorted({joined[x][0] for x in integers if joined.get(x)}):
        if first in seen or left < 0:
            continue
        cluster = _cluster(kernel, first, joined)
        seen.update(cluster)
        members = [listed[index] for index in cluster]
        mentioned = {x for c in members for x in c.variables() if x}
        scope = sorted([x for x in mentioned if x <= sources or len(joined[x]) < len(uses[x])])
        results = [x for x in scope if x > sources and uses[x][0] in cluster]
        size = prod([domains[x].size for x in scope if x not in results])
        curved = any(_is_curved(c, integers) for c in members)
        kinked = any(isinstance(c, Maximum) for c in members) and any(map(_is_equation, members))
        wanted = not valued.isdisjoint(results) or (not results and (curved or kinked))
        small = len(cluster) <= TABULATE_PARTS and size <= TABULATE_ASSIGNMENTS
        if wanted and small and 0 < len(scope) <= 3:
            left -= size
            _post(problem, cluster, Table(scope, _rows(kernel, cluster, scope, known)))


def _post(problem: Problem, cluster: list[int], table: Table) -> None:
    """As its conflicts, if those are few."""
    step, values = cluster[-1] + 1, [problem.domains[x] for x in table.scope]
    problem.journal.cases[step] = [index + 1 for index in cluster]
    if 8 * len(table.rows) < 7 * prod([domain.size for domain in values]):
        problem.add(table, step)
        table.origin = problem.constraints[cluster[-1]].origin
        return
    for row in sorted(set(product(*[domain.values() for domain in values])).difference(table.rows)):
        problem.add_lemma(cluster[-1], [atom(x, EQ, row[k]) for k, x in enumerate(table.scope)])
