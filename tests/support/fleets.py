"""Tours and fleets with loads, windows and optional stops, in three spellings, by brute force."""

import math
from collections import Counter
from functools import cache
from itertools import pairwise, permutations
from typing import NamedTuple

from ortools.sat.python import cp_model

import veridic
import veridic.cpsat
from support.oracle import HAS_VERIPB


class Places(NamedTuple):
    """Place 0 is the depot. Without a capacity there is one vehicle."""

    legs: list[list[int]]
    demands: list[int]
    capacity: int | None
    windows: list[tuple[int, int]] | None
    penalties: dict[int, int]


def random_places(rng, count, fleet, windows=False, optional=False):
    points = [(rng.randrange(100), rng.randrange(100)) for _ in range(count)]
    skew, unit = rng.choice((0, 0, 9)), rng.choice((1, 1, 10**6))
    legs = [[round(math.dist(a, b)) + rng.randint(0, skew) for b in points] for a in points]
    demands = [0, *[unit * rng.randint(1, 6) for _ in points[1:]]]
    opening = [rng.randrange(60 * count // (1 + 2 * fleet)) for _ in points]
    times = [(t, t + 160) for t in opening] if windows else None
    penalties = {i: rng.randint(5, 60) for i in range(1, count) if optional and rng.random() < 0.4}
    return Places(legs, demands, unit * rng.randint(8, 14) if fleet else None, times, penalties)


def least_cost(p):
    def is_in_time(route):
        time = 0
        for i, j in pairwise((0, *route)) if p.windows else []:
            time = max(time + p.legs[i][j], p.windows[j][0])
            if time > p.windows[j][1]:
                return False
        return True

    @cache
    def tour(stops):
        if p.capacity is not None and sum(p.demands[i] for i in stops) > p.capacity:
            return math.inf
        orders = filter(is_in_time, permutations(stops))
        costs = (sum(p.legs[i][j] for i, j in pairwise((0, *order, 0))) for order in orders)
        return min(costs, default=math.inf)

    def skipping(stops):
        return sum(p.penalties.get(i, math.inf) for i in stops)

    @cache
    def least(stops):
        parts = [
            tuple(x for k, x in enumerate(stops) if m >> k & 1) for m in range(1, 1 << len(stops))
        ]
        rest = skipping if p.capacity is None else least
        costs = [tour(part) + rest(tuple(x for x in stops if x not in part)) for part in parts]
        return min(costs + [skipping(stops)] * (p.capacity is not None))

    return least(tuple(range(1, len(p.legs))))


def by_arcs(p):
    m, count = cp_model.CpModel(), len(p.legs)
    costs = {(i, j): p.legs[i][j] for i, j in permutations(range(count), 2)}
    costs |= {(i, i): penalty for i, penalty in p.penalties.items()}
    used = {arc: m.new_bool_var("") for arc in costs}
    arcs = [(*arc, x) for arc, x in used.items()]
    (m.add_circuit if p.capacity is None else m.add_multiple_circuit)(arcs)
    loads = [m.new_int_var(demand, p.capacity or demand, "") for demand in p.demands]
    times = [m.new_int_var(*window, "") for window in p.windows or []]
    for i, j, x in [arc for arc in arcs if arc[0] != arc[1] and arc[1]]:
        if p.capacity and i:
            m.add(loads[j] >= loads[i] + p.demands[j]).only_enforce_if(x)
        if times:
            m.add(times[j] >= (times[i] if i else 0) + p.legs[i][j]).only_enforce_if(x)
    m.minimize(sum(costs[arc] * x for arc, x in used.items()))
    return m


def by_successors(p):
    """One vehicle."""
    m, count = veridic.Model(), len(p.legs)
    after, legs = m.ints(count, 0, count - 1), m.ints(count, 0, 200)
    times = [m.int(*window) for window in (p.windows or [])[1:]]
    m._post("circuit", None, list=m._text(*after))  # the builder's own has no loops
    for i, row in enumerate(p.legs):
        m.element(
            [p.penalties.get(i, 0) if j == i else n for j, n in enumerate(row)], after[i], legs[i]
        )
        if i not in p.penalties:
            m.add(after[i] != i)
        if times:
            m.element([m.int(10**4, 10**4), *times], after[i], arrival := m.int(0, 10**4))
            m.add((times[i - 1] if i else 0) + legs[i] <= arrival)
    m.minimize(sum(legs))
    return m


def by_builder(p, vehicles):
    m = veridic.Model()
    routes = m.routes(len(p.legs), vehicles)
    if p.capacity is not None:
        routes.limit(p.demands, p.capacity)
    m.minimize(routes.cost(p.legs))
    return m


def certified(m, folder, **options):
    certify = veridic.certify if isinstance(m, veridic.Model) else veridic.cpsat.certify
    result = certify(m, keep=folder / "kept", **{"veripb": HAS_VERIPB} | options)
    assert result.verified, result.error
    return result, (folder / "kept" / "proof.trimmed.pbp").read_text()


def agree_on_fleet(rng, folder, spelling=None):
    spelling, count = (
        spelling or rng.choice(("arcs", "arcs", "successors", "builder")),
        rng.randint(6, 8),
    )
    fleet, windows = spelling != "successors" and rng.random() < 0.7, rng.random() < 0.4
    if spelling == "builder":
        p = random_places(rng, count - 1, fleet)
        m = by_builder(p, count - 2 if fleet else 1)
    else:
        p = random_places(rng, count, fleet, windows, not windows and rng.random() < 0.5)
        m = by_arcs(p) if spelling == "arcs" else by_successors(p)
    result, proof = certified(
        m, folder, seed=rng.randrange(100), relaxation=rng.choice(("auto", "on"))
    )
    least = least_cost(p)
    assert (result.status, result.objective) == (
        ("UNSAT", None) if least == math.inf else ("OPTIMUM", least)
    )
    return Counter({spelling: 1, **{word: f" {word} " in proof for word in ("capacity", "closed")}})
