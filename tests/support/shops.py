"""Shops and projects as users state them, against CP-SAT."""

import re
from collections import Counter
from itertools import pairwise, permutations

from ortools.sat.python import cp_model

import veridic.cpsat
from support.oracle import HAS_VERIPB


def _operation(rng, m, machines, horizon, flexible):
    """Its start and end. An alternative may have a start of its own."""
    start, end = m.new_int_var(*horizon, ""), m.new_int_var(*horizon, "")
    options = [(k, rng.randint(1, 5)) for k in rng.sample(range(len(machines)), 1 + flexible)]
    length = m.new_int_var(min(n for _, n in options), max(n for _, n in options), "")
    m.add(start + length == end)
    chosen = [m.new_bool_var("") for _ in options] if flexible else [True]
    m.add_exactly_one(chosen)
    for (k, n), present in zip(options, chosen, strict=True):
        own = m.new_int_var(*horizon, "") if flexible and rng.random() < 0.3 else start
        m.add(own == start).only_enforce_if(present)
        m.add(length == n).only_enforce_if(present)
        machines[k].append(m.new_optional_fixed_size_interval_var(own, n, present, ""))
    return start, end


def _add_setups(rng, m, tasks):
    ranks = {pair: m.new_bool_var("") for pair in permutations(range(len(tasks) + 1), 2)}
    m.add_circuit([(i, j, x) for (i, j), x in ranks.items()])
    for (i, j), x in ranks.items():
        if i and j:
            ready = tasks[i - 1].end_expr() + rng.randint(0, 3)
            m.add(tasks[j - 1].start_expr() >= ready).only_enforce_if(x)


def random_shop(rng, kind, jobs):
    m, first = cp_model.CpModel(), rng.choice((0, 0, -7, 10**9))
    horizon, machines, ends = (first, first + rng.choice((40 * jobs, 5000))), [[], [], []], []
    for _ in range(jobs):
        steps = [_operation(rng, m, machines, horizon, kind == "flexible") for _ in range(2)]
        m.add(steps[0][0] >= first + rng.randint(0, 3))
        for (_, end), (start, _) in pairwise(steps):
            m.add(end + rng.choice((0, 0, 1)) <= start)
        ends.append(steps[-1][1] + rng.choice((0, 0, 2)))
    for tasks in machines:
        if kind == "project":
            others = rng.sample(machines[0] + machines[1] + machines[2], jobs)
            tasks = list({task.index: task for task in tasks + others}.values())
            m.add_cumulative(tasks, [rng.randint(1, 3) for _ in tasks], 4)
        else:
            breaks = [m.new_fixed_size_interval_var(first + 6, 2, "")] * (kind == "calendar")
            m.add_no_overlap(tasks + breaks)
        if kind == "setups" and tasks:
            _add_setups(rng, m, tasks)
    makespan = m.new_int_var(first, horizon[1] + 2, "")
    m.add_max_equality(makespan, ends)
    m.minimize(sum(ends) if kind == "flow time" else makespan)
    return m


def _optional(rng, m, first, width, length, present):
    start = m.new_int_var(first + rng.randint(0, 1), first + width - length, "")
    return m.new_optional_fixed_size_interval_var(start, length, present, "")


def random_load(rng, kind):
    """Tasks on a cumulative, or rectangles, of which the energy or the area decides."""
    m, first, width = cp_model.CpModel(), rng.choice((0, 0, -7, 10**9)), rng.randint(6, 8)
    tasks, across, heights, gains = [], [], [], []
    chosen = kind in ("selection", "knapsack")
    horizon = width if chosen else rng.choice((40, 3000))
    makespan = m.new_int_var(first, first + horizon, "")
    for _ in range(rng.randint(7, 9)):
        modes = [m.new_bool_var("") for _ in range(2 if kind == "modes" else 1)]
        if not chosen:
            m.add_exactly_one(modes)
        for present in [True] if kind == "strip" else modes:
            length, height = rng.randint(1, 4), rng.randint(2, 4)
            tasks.append(_optional(rng, m, first, horizon, length, present))
            heights.append(height)
            gains.append(present * (length * height + rng.randint(0, 2)))
            if kind in ("strip", "knapsack"):
                across.append(_optional(rng, m, -first, width, height, present))
            if not chosen:
                m.add(tasks[-1].end_expr() + rng.randint(0, 1) <= makespan).only_enforce_if(present)
    if across:
        m.add_no_overlap_2d(*rng.sample([tasks, across], 2))
    else:
        m.add_cumulative(tasks, heights, rng.choice((width, m.new_int_var(4, width, ""))))
    m.minimize(-sum(gains) if chosen else makespan)
    return m


LOADS = ("modes", "selection", "strip", "knapsack")
KINDS = ("jobs", "flexible", "project", "calendar", "setups", "flow time", *LOADS)


def agree_on_shop(rng, folder, kind=None):
    kind = kind or rng.choice(KINDS)
    jobs = rng.randint(3, 4) + 4 * (kind in ("jobs", "flexible"))
    m = random_load(rng, kind) if kind in LOADS else random_shop(rng, kind, jobs)
    seed, relaxation = rng.randrange(100), rng.choice(("auto", "on"))
    options = {"keep": folder / "kept", "seed": seed, "relaxation": relaxation}
    result, peer = veridic.cpsat.certify(m, veripb=HAS_VERIPB, **options), cp_model.CpSolver()
    assert result.verified, result.error
    peer.parameters.num_workers, peer.parameters.cp_model_presolve = 1, False
    assert peer.solve(m) == cp_model.OPTIMAL
    assert (result.status, result.objective) == ("OPTIMUM", peer.objective_value)
    proof = (folder / "kept" / "proof.trimmed.pbp").read_text()
    rules = {f"{rule} row" for rule in re.findall(r"^m \d+ (\w+)", proof, re.M)}
    return Counter(
        [kind, *rules, *[word for word in ("energy", "window") if f": {word} " in proof]]
    )
