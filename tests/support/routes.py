"""Small tours and fleets by arcs, with optional stops and loads, against brute force."""

from collections import Counter
from itertools import permutations, product

from ortools.sat.python import cp_model

import veridic.cpsat
from support.oracle import FORCED, HAS_VERIPB


def _is_allowed(after, fleet, demands, capacity):
    """`after` has each node's successor. A fleet's depot is node 0, whose entry means nothing."""
    moving = {i for i, j in enumerate(after) if i != j and (i or not fleet)}
    firsts = moving - {after[i] for i in moving} if fleet else sorted(moving)[:1]
    for node in firsts:
        load = 0
        while node in moving:
            moving.remove(node)
            load, node = load + demands[node], after[node]
        if fleet and (node != 0 or load > capacity):
            return False
    return not moving


def _least_cost(count, costs, fleet, demands, capacity):
    totals = []
    for after in product(*[[0]] * fleet, *[range(count)] * (count - fleet)):
        arcs = list(enumerate(after))[fleet:]
        arcs += [(0, j) for j in range(1, count) if fleet and j not in after[1:]]
        once = sorted(j for _, j in arcs if j >= fleet) == list(range(fleet, count))
        if once and all(a in costs for a in arcs) and _is_allowed(after, fleet, demands, capacity):
            totals.append(sum(costs[arc] for arc in arcs))
    return min(totals, default=None)


def agree_on_routes(rng, folder):
    count, fleet, capacity = rng.randint(4, 6), rng.randrange(2), rng.choice((4, 6, 99))
    pairs = [pair for pair in permutations(range(count), 2) if rng.random() < 0.85]
    pairs += [(i, i) for i in range(fleet, count) if rng.random() < 0.2]
    pairs += [(count - 1, i) for i in range(count - 1)]  # so that every node is named
    near = [rng.randrange(2) for _ in range(count)]
    costs = {(i, j): rng.randint(-1, 5) + 9 * (near[i] != near[j]) for i, j in pairs}
    demands, m = [rng.randint(0, 3) for _ in range(count)], cp_model.CpModel()
    used = {arc: m.new_bool_var("") for arc in costs}
    (m.add_multiple_circuit if fleet else m.add_circuit)([(*arc, x) for arc, x in used.items()])
    loads = [m.new_int_var(demand, capacity, "") for demand in demands]
    for (i, j), x in used.items():
        if fleet and 0 not in (i, j) and i != j:
            m.add(loads[j] >= loads[i] + demands[j]).only_enforce_if(x)
    m.minimize(sum(costs[arc] * x for arc, x in used.items()))
    options = rng.choice(({}, {"relaxation": "on"}, FORCED, {"presolve": "off"}))
    result = veridic.cpsat.certify(m, veripb=HAS_VERIPB, keep=folder / "kept", **options)
    assert result.verified, result.error
    least = _least_cost(count, costs, fleet, demands, capacity)
    assert (result.status, result.objective) == ("UNSAT" if least is None else "OPTIMUM", least)
    proof = (folder / "kept" / "proof.trimmed.pbp").read_text()
    rules = {f"rule {rule}": int(f": {rule}" in proof) for rule in ("cycle", "closed")}
    return Counter({"fleets" if fleet else "tours": 1, **rules})
