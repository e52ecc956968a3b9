"""Implied-bound cuts: what a fractional binary column would propagate, in proportion to it."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, value_of, variable_of
from veridic_model.kernel.inequalities import Inequality
from veridic_solver.core.literals import signed_of
from veridic_solver.core.probing import Prober
from veridic_solver.core.trail import ENTRY
from veridic_solver.parameters import IMPLIED_CUTS, IMPLIED_PROBES, IMPLIED_VIOLATION
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Pool, Row


def implied_bound_cuts(program: Program, prober: Prober, cuts: list[Row]) -> bool:
    """At the root's fixpoint. False leaves the engine with a conflict."""
    e, columns = prober.e, program.columns
    binary = [2 * j + sign for j in program.members if columns.is_binary(j) for sign in range(2)]
    rises = [(-program.rise(k), k) for k in binary if 0.1 < program.rise(k) < 1.0 - TOLERANCE]
    for _, k in sorted(rises)[:IMPLIED_PROBES]:
        lit = columns.at_least(k, columns.least(k, e.root) + 1)
        if not e.is_open(lit):
            continue
        if prober.assume(lit):
            for _, other in sorted(_violations(program, k))[:IMPLIED_CUTS]:
                cut = _cut(program.pool, prober, k, other)
                if cut is not None:
                    cut.is_cut = True
                    cuts.append(cut)
            e.backtrack(0)
        elif not prober.learn():
            return False
    return True


def _violations(program: Program, k: i64) -> list[tuple[float, int]]:
    e, columns = program.pool.e, program.columns
    found: dict[int, float] = {}
    for p in range(e.start_of(1) + ENTRY, e.top, ENTRY):
        s = signed_of(e.trail[p])
        j = columns.first[s >> 1]
        while j >= 0:
            other = 2 * j + (s & 1)
            change = columns.least(other, e.bounds) - columns.least(other, e.root)
            if change > 0 and j != k >> 1 and program.places[j] >= 0 and j != program.cost >> 1:
                if not columns.has_axis(j):
                    found[other] = program.rise(other) / float(change) - program.rise(k)
            j = columns.following[j]
    return [(gap, other) for other, gap in found.items() if gap < -IMPLIED_VIOLATION]


def _cut(pool: Pool, prober: Prober, k: i64, other: i64) -> Row | None:
    e, columns, claim = pool.e, pool.columns, Inequality(0)
    was, now = columns.least(other, e.root), columns.least(other, e.bounds)
    columns.add_rise(claim, k, now - was, columns.least(k, e.root))
    columns.add_rise(claim, other, -1, was)
    step = int(prober.implication(columns.at_least(other, now)))
    assumed, needs = e.layout.atom_of(e.decision(1)), columns.need(other, vec[i64]())
    points = [value_of(assumed), value_of(assumed) + 1][: 2 if assumed & EQ else 1]
    x, facts = variable_of(assumed), pool.root_steps
    return pool.restated(claim, lambda row: pool.by_cases(row, x, points, [*facts(needs), step]))
