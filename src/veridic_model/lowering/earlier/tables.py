"""Lowering rules for tables: clauses where they propagate as well, a kernel table otherwise."""

from typing import Final

from veridic_model.kernel.constraints import Table, View
from veridic_model.kernel.sums import of_view
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.globals import over_variables, post_conflicts
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import of_values
from veridic_model.source.relations import Row

_LONG_DIAGONAL: Final = 129  # values; up to here, a literal for each is cheap


def post_keyed(b: Builder, keys: list[int], column: View, values: list[int]) -> None:
    """Exactly one of the atoms `keys` holds, and it gives `column` the matching value."""
    supports: dict[int, list[int]] = {}
    for i, value in enumerate(values):
        b.clause([keys[i] ^ 1, column.equals(value)])
        supports.setdefault(value, []).append(keys[i])
    for value, atoms in supports.items():
        b.clause([column.equals(value) ^ 1, *atoms])


def post_supports(b: Builder, views: list[View], source_rows: list[Row]) -> None:
    scope = list(dict.fromkeys([view.variable for view in views if view.variable]))
    rows = over_variables(b, views, scope, source_rows)
    if not rows:
        b.clause([])
        return
    plain = [View(1, variable, 0) for variable in scope]
    columns = [_column(rows, i) for i in range(len(scope))]
    starless = [len(column) == len(rows) for column in columns]
    for i, column in enumerate(columns):
        if starless[i]:
            b.restrict(plain[i], of_values(column))
    if len(scope) == 2 and len(rows) >= _LONG_DIAGONAL and any(starless):
        key = starless.index(True)
        if _post_diagonal(b, plain[key], plain[1 - key], [(r[key], r[1 - key]) for r in rows]):
            return
    if all(starless):
        if len(scope) < 2:
            return
        for i, column in enumerate(columns):
            if len(set(column)) == len(rows):
                keys = [plain[i].equals(value) for value in column]
                for j, other in enumerate(columns):
                    if j != i:
                        post_keyed(b, keys, plain[j], other)
                return
        if len(scope) == 2:
            _post_binary(b, plain[0], columns[0], plain[1], columns[1])
            return
    b.add(Table(scope, rows), len(rows))


def _post_diagonal(b: Builder, x: View, y: View, rows: list[Row]) -> bool:
    """If the rows say `y = x + k` for all but a few of many values of `x`, post that."""
    partners: dict[int, list[int | None]] = {}
    for row in rows:
        partners.setdefault(row[0] or 0, []).append(row[1])
    shifts = {v: (ws[0] or 0) - v for v, ws in partners.items() if len(ws) == 1 and None not in ws}
    if len(shifts) < _LONG_DIAGONAL:
        return False
    shift = sorted(shifts.values())[len(shifts) // 2]
    others = [v for v in partners if shifts.get(v) != shift]
    if 8 * len(others) > len(partners):
        return False
    b.post_eq(of_view(y).minus(of_view(x)).shifted(-shift), b.is_in(x, of_values(others)) ^ 1)
    for v in others:
        if None not in partners[v]:
            b.restrict(y, of_values([w or 0 for w in partners[v]]), x.equals(v))
    return True


def _column(rows: list[Row], position: int) -> list[int]:
    values: list[int] = []
    tick(len(rows))
    for row in rows:
        value = row[position]
        if value is not None:
            values.append(value)
    return values


def _post_binary(b: Builder, x: View, xs: list[int], y: View, ys: list[int]) -> None:
    x_values, y_values = sorted(set(xs)), sorted(set(ys))
    if len(x_values) * len(y_values) - len(xs) <= len(x_values) + len(y_values):
        allowed = {(value, ys[i]) for i, value in enumerate(xs)}
        missing: list[Row] = [(v, w) for v in x_values for w in y_values if (v, w) not in allowed]
        post_conflicts(b, [x, y], missing)
    else:
        _post_support_clauses(b, x, xs, y, ys)
        _post_support_clauses(b, y, ys, x, xs)


def _post_support_clauses(b: Builder, x: View, xs: list[int], y: View, ys: list[int]) -> None:
    supports: dict[int, list[int]] = {}
    for i, value in enumerate(xs):
        supports.setdefault(value, []).append(ys[i])
    domain = b.kernel.domain(y)
    for value, others in supports.items():
        absent = x.equals(value) ^ 1
        lo, hi = min(others), max(others)
        if len(others) > 2 and domain.clipped(lo, hi).size == len(others):
            b.clause([absent, y.at_least(lo)])
            b.clause([absent, y.at_most(hi)])
        else:
            b.clause([absent, *[y.equals(other) for other in others]])
