"""Lowering rules for tables."""

from veridic_model.kernel.constraints import Table, View
from veridic_model.lowering.builder import Builder
from veridic_model.runtime.pacing import tick
from veridic_model.source.relations import Row


def post_conflicts(b: Builder, scope: list[View], rows: list[Row]) -> None:
    for row in rows:
        b.clause([scope[i].equals(value) ^ 1 for i, value in enumerate(row) if value is not None])


def post_supports(b: Builder, views: list[View], rows: list[Row]) -> None:
    scope = list(dict.fromkeys([view.variable for view in views if view.variable]))
    kept = over_variables(b, views, scope, rows)
    if not kept:
        b.clause([])
    elif scope:
        b.add(Table(scope, kept), len(kept))


def over_variables(b: Builder, views: list[View], scope: list[int], rows: list[Row]) -> list[Row]:
    """The rows that the domains allow, restated over the distinct variables `scope`."""
    b.spend(len(rows))
    places = {variable: i for i, variable in enumerate(scope)}
    positions = [places.get(view.variable, -1) for view in views]
    kept: dict[Row, None] = {}
    for row in rows:
        tick(len(views))
        restated: list[int | None] = [None] * len(scope)
        for i, view in enumerate(views):
            entry = row[i]
            if entry is None:
                continue
            value = view.sign * (entry - view.offset)
            if not b.kernel.domains[view.variable].contains(value):
                break
            if positions[i] >= 0:
                earlier = restated[positions[i]]
                if earlier is not None and earlier != value:
                    break
                restated[positions[i]] = value
        else:
            kept[tuple(restated)] = None
    return list(kept)
