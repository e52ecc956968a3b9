"""Blossom inequalities: a handle, and an odd number of edges that leave it as teeth."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_solver.parameters import SUBTOUR_VIOLATION
from veridic_solver.relaxation.cuts.subtours import Subtours
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.rows import Row


def blossom_cuts(support: Support, subtours: Subtours) -> list[Row]:
    """The handles are the components that arise as ever less fractional edges join them."""
    weights, first = support.weights, int(support.has_depot)
    edges = [
        (abs(w - 0.5), i, j)
        for i, own in enumerate(weights)
        for j, w in own.items()
        if first <= i < j
    ]
    handles, cuts = [[node] for node in range(support.count)], list[Row]()
    found: dict[int, tuple[float, list[int], list[tuple[int, int]]]] = {}  # the best by component
    for _, i, j in sorted([edge for edge in edges if edge[0] < 0.499]):
        if handles[i] is not handles[j]:
            handle = handles[i] + handles[j]
            for node in handle:
                handles[node] = handle
            violation, teeth = _teeth(support, handle, handles)
            if violation > 5.0 * SUBTOUR_VIOLATION and len(teeth) > 2:
                if violation > found.get(handle[0], (0.0, handle, teeth))[0] + 0.01:
                    found[handle[0]] = (violation, handle, teeth)
    for _, handle, teeth in found.values():
        cut = _cut(support, subtours, handle, teeth)
        cuts += [] if cut is None else [cut]
    return cuts


def _teeth(
    support: Support, handle: list[int], handles: list[list[int]]
) -> tuple[float, list[tuple[int, int]]]:
    """The heavy edges that leave it, give or take the one that costs least to make them odd."""
    violation, teeth, cheapest = 1.0, list[tuple[int, int]](), (2.0, 0, 0)
    support.pool.e.spend(2 * len(handle))
    for i in handle:
        violation -= 2.0 * support.loops[i]
        for j, weight in support.weights[i].items():
            if handles[j] is not handle and support.has_depot and j == 0:
                violation -= weight
            elif handles[j] is not handle:
                violation -= min(weight, 1.0 - weight)
                teeth += [(i, j)] if weight > 0.5 else []
                cheapest = min(cheapest, (abs(1.0 - 2.0 * weight), i, j))
    if len(teeth) % 2:
        return violation, teeth
    return violation - cheapest[0], sorted({*teeth} ^ {(cheapest[1], cheapest[2])})


def _cut(
    support: Support, subtours: Subtours, handle: list[int], teeth: list[tuple[int, int]]
) -> Row | None:
    """Half the sum of the handle's degrees and the teeth's sub-tour rows, rounded down."""
    pool, domains = support.pool, support.pool.e.layout.domains
    rows = [row for i, j in teeth if (row := subtours.of_pair(i, j)) is not None]
    if len(rows) < len(teeth) or not all(support.has_degrees(handle, k) for k in (False, True)):
        return None
    claim = Inequality(len(handle) + len(teeth) // 2)
    support.add_within(claim, handle)
    for i, j in teeth:
        for tail, head in ((i, j), (j, i)):
            if head in support.live[tail]:
                claim.add_atom(support.live[tail][head], 1, domains)

    def prove(stated: Inequality) -> int:
        facts = [(1, support.degree(node, k), 0) for node in handle for k in (False, True)]
        return pool.by_combination(
            stated, 2, facts + [pool.cite(row, 1) for row in rows], vec[i64]()
        )

    return pool.cut(claim, prove)
