"""Restates a row under the root's bounds: without its fixed columns, and with smaller weights."""

from math import ceil, gcd

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.limits import NARROW
from veridic_model.source.intervals import Rational
from veridic_prooflog.derivations import Combination
from veridic_solver.core.literals import ALWAYS
from veridic_solver.relaxation.columns import signed_column
from veridic_solver.relaxation.rows import Pool, Row


def without_fixed(pool: Pool, row: Row, spared: i64) -> Row:
    """Also divided by its weights' common divisor. The column `spared` stays, even if fixed."""
    if row.guard != ALWAYS:
        return row
    cs, root, bound = pool.columns, pool.e.root, row.bound
    columns, weights, needs = vec[i64](), list[int](), vec[i64]()
    for i in range(len(row.columns)):
        j, weight = row.columns[i], row.weights[i]
        value = int(cs.least(2 * j, root))
        # Of a real's indexes, 0 alone is its value.
        fixed = cs.width(j, root) == 0 and (value == 0 if cs.is_real(j) else abs(value) < NARROW)
        if fixed and j != spared:
            bound -= weight * value
            needs = append(needs, cs.at_root(signed_column(j, weight)))
        else:
            columns = append(columns, j)
            weights.append(weight)
    factor, needed = max(gcd(*weights, 0 if row.is_whole else bound), 1), needs
    if len(columns) == len(row.columns) and factor == 1:
        return row

    def prove(claim: Inequality) -> int:
        return pool.by_combination(claim, factor, [pool.cite(row, 1)], needed)

    new = pool.row(columns, [weight // factor for weight in weights], bound // factor, prove)
    new.is_cut = row.is_cut
    return new


def _excess(pool: Pool, row: Row) -> int:
    """Of any row, rounded up; 0 if it has no bound, or a guard."""
    most: Rational = -row.bound
    for i, weight in enumerate(row.weights):
        k = signed_column(row.columns[i], -weight)
        low = pool.columns.low_by(k, pool.columns.at_root(k))
        if low is None or row.guard != ALWAYS:
            return 0
        most = most - abs(weight) * low if low else most
    return ceil(most)


def tightened(pool: Pool, row: Row) -> Row:
    """No weight needs to be greater than the most by which the row can be violated."""
    cs, root = pool.columns, pool.e.root
    sizes = [abs(w) for i, w in enumerate(row.weights) if not cs.has_axis(row.columns[i])]
    largest = max(sizes, default=0)
    excess = int(pool.excess(row)) if row.is_plain else _excess(pool, row) if largest > 1 else 0
    if not 0 < excess < largest:
        return row
    weights, needs, bound = row.weights[:], vec[i64](), row.bound
    split = Inequality(0)  # that every heavy term is at its greatest
    for i in range(len(weights)):
        k = signed_column(row.columns[i], -weights[i])
        needs = append(needs, cs.at_root(k))
        if abs(weights[i]) > excess and not cs.has_axis(k >> 1):
            bound += (abs(weights[i]) - excess) * int(cs.least(k, root))
            weights[i] = excess if weights[i] > 0 else -excess
            cs.add_rise(split, k, 1, cs.least(k, root))
    needed = needs

    def prove(claim: Inequality) -> int:
        sides = [Combination(1, largest, [pool.cite(row, 1)]), Combination(1, excess, [])]
        return pool.by_split(claim, split, sides, needed)

    new = pool.row(row.columns, weights, bound, prove)
    new.is_cut = row.is_cut
    return new


def simplified(pool: Pool, row: Row) -> Row:
    return without_fixed(pool, tightened(pool, without_fixed(pool, row, -1)), -1)
