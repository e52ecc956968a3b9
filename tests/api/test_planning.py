"""The builder's globals, set-up times, calendars and fleets, against brute force and VeriPB."""

from itertools import combinations, pairwise, permutations, product

import pytest
from hypothesis import given, settings

import veridic
from support.commands import rngs
from support.oracle import HAS_VERIPB


def certified(m, **options):
    result = veridic.certify(m, veripb=HAS_VERIPB, **options)
    assert result.verified, result.error
    return result


def assert_solutions(m, xs, domain, holds):
    found = set()
    result = certified(
        m, all=True, on_solution=lambda s, _: found.add(tuple(s[x._label] for x in xs))
    )
    assert found == {v for v in product(domain, repeat=len(xs)) if holds(v)}
    assert result.solutions == len(found)


def _within(v, changes):
    return all(
        0 <= 1 + sum(c for t, c in zip(v, changes, strict=True) if t <= now) <= 2 for now in v
    )


GLOBALS = {
    "except": (
        lambda m, x: m.all_different(x, excepted=[-1]),
        lambda v: all(a != b or a == -1 for a, b in combinations(v, 2)),
    ),
    "rows": (lambda m, x: m.all_different_rows([x[:2], x[2:]]), lambda v: v[:2] != v[2:]),
    "equal": (lambda m, x: m.all_equal([x[0], x[1] + 1, x[0]]), lambda v: v[0] == v[1] + 1),
    "increasing": (lambda m, x: m.increasing(x[:3], strict=True), lambda v: v[0] < v[1] < v[2]),
    "lex": (lambda m, x: m.lex_increasing([x[:2], x[1:3]]), lambda v: v[:2] <= v[1:3]),
    "precedence": (
        lambda m, x: m.value_precedence(x, [2, -1]),
        lambda v: -1 not in v or 2 in v[: v.index(-1)],
    ),
    "count": (lambda m, x: m.add(m.count(x[:3], x[3]) == 2), lambda v: v[:3].count(v[3]) == 2),
    "distinct": (lambda m, x: m.add(m.count_distinct(x) == x[0]), lambda v: len(set(v)) == v[0]),
    "cardinality": (
        lambda m, x: m.cardinality(x, {-1: (1, 2), 2: x[0]}),
        lambda v: 1 <= v.count(-1) <= 2 and v.count(2) == v[0],
    ),
    "inverse": (lambda m, x: m.inverse(x[:2], x[2:]), lambda v: v in ((0, 1, 0, 1), (1, 0, 1, 0))),
    "bins": (
        lambda m, x: m.bin_packing(x, [3, 2, 2, 1], [4, 3, 2]),
        lambda v: (
            min(v) >= 0
            and all(
                sum(s for s, b in zip((3, 2, 2, 1), v, strict=True) if b == k) <= 4 - k
                for k in range(3)
            )
        ),
    ),
    "reservoir": (
        lambda m, x: m.reservoir(x, [2, -1, -2, 1], 0, 2, start=1),
        lambda v: _within(v, [2, -1, -2, 1]),
    ),
}


@pytest.mark.parametrize("name", GLOBALS)
def test_each_global(name):
    m, (post, holds) = veridic.Model(), GLOBALS[name]
    post(m, xs := m.ints(4, -1, 2, "x"))
    assert_solutions(m, xs, range(-1, 3), holds)


@settings(max_examples=25)
@given(rngs)
def test_calendars(rng):
    m, pauses, work = veridic.Model(), rng.random() < 0.5, rng.randint(1, 4)
    closed = [(a, a + rng.randint(0, 3)) for a in rng.choices(range(-3, 9), k=3)]
    xs, shut = m.ints(2, -4, 14, "x"), {t for a, b in closed for t in range(a, b)}
    task = m.interval(xs[0], work)
    if pauses:
        task = m.paused(task, closed)
    else:
        m.calendar([task], closed)
    m.add(task.end == xs[1])

    def holds(v):
        busy = [t for t in range(v[0], 40) if t not in shut][:work]
        return (busy[0], busy[-1] + 1) == v and (pauses or v[1] - v[0] == work)

    assert_solutions(m, xs, range(-4, 15), holds)


@settings(max_examples=40)
@given(rngs)
def test_set_up_times_and_a_choice_of_machines(rng):
    m, unit, names = veridic.Model(), rng.choice((1, 1, 10**7)), "abcd"
    lengths = {
        x: {k: unit * rng.randint(rng.random() < 0.8, 3) for k in rng.choice(("M", "N", "MN"))}
        for x in names
    }
    kinds, top = {x: rng.choice("pqr") for x in names}, rng.choice((1, 9))
    setups = {a: {b: unit * rng.randint(0, top) for b in "rqp"} for a in "pqr"}
    tasks = {x: m.alternatives(m.int(0, 50 * unit), lengths[x]) for x in names}
    for machine in "MN":
        parts = {x: task.on[machine] for x, task in tasks.items() if machine in task.on}
        m.no_overlap(parts, setups=setups, kinds=kinds)
    m.minimize(m.max(task.end for task in tasks.values()))

    def span(machine, order):
        gaps = sum(setups[kinds[a]][kinds[b]] for a, b in pairwise(order))
        return gaps + sum(lengths[x][machine] for x in order)

    def best(chosen):
        own = {k: [x for x, at in zip(names, chosen, strict=True) if at == k] for k in "MN"}
        return max(min(span(k, order) for order in permutations(own[k])) for k in "MN")

    result = certified(m)
    assert result.objective == min(map(best, product(*lengths.values())))
    assert result.objective == best([result.value(task.machine) for task in tasks.values()])


@settings(max_examples=60)
@given(rngs)
def test_fleets(rng):
    stops, differ = ["a", "b", "c", "d"], rng.random() < 0.6
    places, fleet = ["depot", *stops], ["u", "v"][: rng.randint(1, 2)]

    def each(lo, hi):
        return {v: rng.randint(lo, hi) for v in fleet} if differ else dict.fromkeys(fleet, hi)

    legs = {a: {b: rng.randint(1, 9) * (a != b) for b in places} for a in places}
    penalties = {x: rng.randint(0, 12) for x in rng.sample(stops, rng.choice((0, 1, 2, 4)))}
    demands, paired = {x: rng.randint(0, 4) for x in places}, rng.random() < 0.4
    demands |= {"b": -demands["a"]} if paired else {}
    opens = {x: rng.randint(0, 20) * (x != "depot") for x in places}
    closes = {x: opens[x] + rng.choice((8, 60, 60)) + 60 * (x == "depot") for x in places}
    rooms, backs, hire, rates, service = (
        each(4, 12),
        each(25, 50),
        each(0, 5),
        each(1, 2),
        rng.randint(0, 2),
    )

    m = veridic.Model()
    routes = m.routes(places, fleet if differ else len(fleet), optional=penalties)
    routes.limit(demands, rooms if differ else 12)
    times = routes.time_windows(legs, opens, closes, service, back=backs if differ else 50)
    if paired:
        routes.pickup_and_delivery("a", "b")
    if differ:
        routes.allow("c", fleet[-1:])
    driving = (
        sum(rates[v] * routes.cost(legs, v) for v in fleet) if differ else 2 * routes.cost(legs)
    )
    m.minimize(driving + routes.used @ list(hire.values()) + routes.penalty(penalties))

    def route_cost(v, route):
        time = load = 0
        for a, b in pairwise(["depot", *route]):
            time, load = (
                max(time + legs[a][b] + service * (a != "depot"), opens[b]),
                load + demands[b],
            )
            if (
                time > closes[b]
                or not 0 <= load <= rooms[v]
                or (differ and b == "c" and v != fleet[-1])
            ):
                return 999
        order = [x for x in route if x in "ab"]
        if (route and time + service + legs[route[-1]]["depot"] > backs[v]) or (
            paired and order not in ([], ["a", "b"])
        ):
            return 999
        return hire[v] * bool(route) + rates[v] * sum(
            legs[a][b] for a, b in pairwise(["depot", *route, "depot"])
        )

    def cost(plan):
        left = set(stops).difference(*plan)
        return sum(map(route_cost, fleet, plan)) + sum(penalties.get(x, 999) for x in left)

    orders = [order for k in range(5) for order in permutations(stops, k)]
    plans = [[order[:k], order[k:]] for order in orders for k in range(len(order) + 1)]
    least = min(cost(plan) for plan in plans if len(fleet) == 2 or not plan[1])
    result = certified(m)
    assert result.objective == (least if least < 999 else None)
    if least < 999:
        plan = result.value(routes)
        assert cost(list(plan.values()) if differ else plan) == least
        assert all(opens[x] <= time <= closes[x] for x, time in result.value(times).items())


def test_wrong_data_is_named():
    m, legs = veridic.Model(), {a: dict.fromkeys("dxy", 1) for a in "dxy"}
    routes, task = m.routes(list("dxy"), 2), m.interval(m.int(0, 9), 1)
    for use, cause in (
        (lambda: routes.limit({"d": 0, "x": 1}, 5), "the demand lacks the label 'y'"),
        (lambda: routes.limit([0, 1, 1], [4, 5]), "need labels"),
        (lambda: routes.cost(legs | {"x": {"d": 1, "x": 0, "y": None}}), r"\[x\]\[y\] is None"),
        (lambda: routes.cost(legs | {"x": dict.fromkeys("dxy", 2**0.5)}), r"\[x\]\[d\].*round"),
        (lambda: routes.time_windows(legs, [0, 5, 0], 4), "window of 'x'"),
        (lambda: routes.pickup_and_delivery("x", "z"), "no label 'z'"),
        (lambda: m.no_overlap({"t": task}, setups=legs, kinds={"t": "q"}), "no label 'q'"),
        (lambda: m.no_overlap({"t": task}, setups=legs, kinds={"s": "x"}), "'t' has no kind"),
        (lambda: m.calendar([task], [(0, 1), (5, 2)]), "row 1"),
    ):
        with pytest.raises(veridic.InputError, match=cause):
            use()
