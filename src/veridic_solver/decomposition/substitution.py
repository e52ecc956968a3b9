"""Substitutes a block's totals out of it: counts and sums that only rows and bounds speak of."""

from veridic_model.kernel.atoms import EQ, TRUE
from veridic_model.kernel.constraints import KernelConstraint, Linear, Nogood
from veridic_model.kernel.sums import Sum, of_variable
from veridic_solver.core.engine import Engine
from veridic_solver.structure.blocks import as_row


def _is_bound(c: KernelConstraint) -> bool:
    return isinstance(c, Nogood) and len(c.nogood) == 1 and not c.nogood[0] & EQ


def without_totals(
    e: Engine, members: list[KernelConstraint], linked: set[int]
) -> list[KernelConstraint]:
    """At the root, whose bounds take the place of theirs. A diagram would need a state for each."""
    domains, rows, others = e.layout.domains, list[Sum](), list[KernelConstraint]()
    for c in members:
        if (row := as_row(c)) is not None:
            rows.append(Sum(dict(zip(row.scope, row.weights, strict=True)), -row.bound))
        else:
            others.append(c)
    kept = linked.union([x for c in others if not _is_bound(c) for x in c.variables()])
    wide = {x for row in rows for x in row.terms if domains[x].size > 2 and x not in kept}
    for x in sorted([x for x in wide if not domains[x].has_holes], reverse=True):
        own = [row for row in rows if x in row.terms]
        e.spend(len(rows) + 4 * sum([len(row.terms) for row in own]))
        keys = {row.key() for row in own}
        equations = [row for row in own if row.terms[x] == 1 and row.times(-1).key() in keys]
        if equations:
            zero, total = max(equations, key=lambda row: len(row.terms)), of_variable(x)
            rows += [total.shifted(-int(e.hi(2 * x))), total.times(-1).shifted(int(e.lo(2 * x)))]
            rows = [row.plus(zero, -row.terms[x]) if x in row.terms else row for row in rows]
            others = [c for c in others if c.variables() != [x]]
    restated = [row for row in rows if row.terms]
    return others + [
        Linear(TRUE, list(row.terms.values()), list(row.terms), -row.constant, False)
        for row in restated
    ]
