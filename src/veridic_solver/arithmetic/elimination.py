"""Makes a floating-point solution of linear equations exact, by sparse Gaussian elimination."""

from fractions import Fraction
from heapq import heapify, heappop, heappush
from math import gcd

from veridic_model.runtime.pacing import tick
from veridic_model.source.intervals import Rational

ONE = -1  # the unknown that carries an equation's constant


def solved(
    equations: list[dict[int, int]], guess: dict[int, Rational]
) -> dict[int, Rational] | None:
    """Values at which each sums to zero, if there are any. What stays free keeps its guess."""
    uses: dict[int, set[int]] = {x: set() for x in [*guess, ONE]}
    for k, row in enumerate(equations):
        for x in row:
            uses[x].add(k)
    queue, done = [(len(row), k) for k, row in enumerate(equations)], set[int]()
    heapify(queue)
    pivots: list[tuple[int, dict[int, int]]] = []
    while queue:
        size, k = heappop(queue)
        row = equations[k]
        if k in done or size != len(row) or not row:
            continue
        done.add(k)
        if list(row) == [ONE]:
            return None
        for x in row:
            uses[x].discard(k)
        x = min([(len(uses[x]), x) for x in row if x != ONE])[1]
        pivots.append((x, row))
        for other in sorted(uses[x]):
            own = equations[other]
            total = {y: weight * row[x] for y, weight in own.items()}
            for y, weight in row.items():
                total[y] = total.get(y, 0) - weight * own[x]
                if total[y]:
                    uses[y].add(other)
                else:
                    uses[y].discard(other)
            common = gcd(*total.values())
            equations[other] = {y: weight // common for y, weight in total.items() if weight}
            heappush(queue, (len(equations[other]), other))
            tick(len(total) * (4 + (row[x].bit_length() >> 4)))
    values: dict[int, Rational] = {**guess, ONE: 1}
    for x, row in reversed(pivots):
        tick(16 * len(row))
        rest = Fraction(0)
        for y, weight in row.items():
            rest += 0 if y == x else weight * values[y]
        values[x] = rest / -row[x]
    del values[ONE]
    return values
