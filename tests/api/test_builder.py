"""The builder's arrays, names, fractions, soft constraints, intervals and routes."""

import multiprocessing
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, pairwise, permutations, product

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ask, needs_module, rngs
from support.oracle import HAS_VERIPB


def test_any_text_is_a_name(here):
    m, names = veridic.Model(), ['a "b" <c> & d', "x[0]", "v0", "2", "größe\n", "add"]
    xs = [m.int(i, i, name) for i, name in enumerate(names)]
    grid = m.ints((2, 2), 7, 7, "my grid")
    m.add([x >= 0 for x in xs], "signs")
    result = veridic.certify(m, bundle="b.zip")
    assert result.solution == {name: i for i, name in enumerate(names)} | {
        f"my grid[{i}][{j}]": 7 for i in (0, 1) for j in (0, 1)
    }
    assert ask("check", "b.zip")["solution"] == result.solution
    assert result.value({"grid": grid, "sum": sum(xs), "name": "2"}) == {
        "grid": [[7, 7]] * 2,
        "sum": 15,
        "name": 3,
    }
    for taken in ("x[0]", "my grid[1][0]", ""):
        with pytest.raises(veridic.InputError, match="taken"):
            m.bool(taken)
    with pytest.raises(veridic.InputError, match="taken"):
        m.bools(2, "x")


@settings(max_examples=30)
@given(rngs)
def test_fractions_and_soft_constraints_against_brute_force(rng):
    m, maximise = veridic.Model(), rng.random() < 0.5
    xs = m.ints(2, -2, 3, "x")
    a, b, c, d = (
        rng.choice((Fraction(rng.randint(-7, 7), 3), Fraction(rng.randint(-20, 20), 10)))
        for _ in "abcd"
    )
    weights = [rng.choice((1, 4, Fraction(1, 3))) for _ in "ab"]

    def parts(x, y):
        return a * x + abs(b - y) <= 2, [x + y == 1, c * x > y], d * x - y * y * a

    hard, soft, goal = parts(*xs)
    m.add(hard)
    for k in (0, 1):
        m.add(soft[k], f"wish {k}", soft=weights[k])
    (m.maximize if maximise else m.minimize)(goal)
    costs = {}
    for values in product(range(-2, 4), repeat=2):
        holds, wishes, value = parts(*values)
        loss = sum(w for w, met in zip(weights, wishes, strict=True) if not met)
        costs |= {values: value - loss if maximise else value + loss} if holds else {}
    result = veridic.certify(m)
    assert result.verified
    assert result.objective == (
        float((max if maximise else min)(costs.values())) if costs else None
    )
    if costs:
        _, wishes, value = parts(*result.value(xs))
        assert result.value(goal) == value
        assert result.broken == tuple(f"wish {k}" for k in (0, 1) if not wishes[k])


def test_inexact_numbers_are_refused():
    x = veridic.Model().int(0, 9)
    for wrong in (
        lambda: x * float("inf"),
        lambda: x // Decimal("0.5"),
        lambda: x * Decimal("nan"),
    ):
        with pytest.raises(veridic.InputError):
            wrong()


@pytest.mark.parametrize("kind", ["no_overlap", "strict", "rectangles", "cumulative"])
@settings(max_examples=8)
@given(rngs)
def test_optional_intervals_against_brute_force(kind, rng):
    m, lengths = veridic.Model(), rng.choices(range(3), k=3)
    starts, present = m.ints(3, -1, 1), m.bools(3)
    tasks = [m.interval(*task) for task in zip(starts, lengths, present, strict=True)]
    rows = [m.interval(y, 1) for y in (0, 0, 1)]
    if kind == "cumulative":
        m.cumulative(tasks, [1, 2, 2], 3)
    elif kind == "rectangles":
        m.no_overlap_2d(tasks, rows)
    else:
        m.no_overlap(tasks, strict=kind == "strict")
    pairs = {"cumulative": [(1, 2)], "rectangles": [(0, 1)]}.get(
        kind, list(combinations(range(3), 2))
    )
    count = 0
    for at, on in product(product((-1, 0, 1), repeat=3), product((0, 1), repeat=3)):
        counted = [on[i] and (lengths[i] or kind == "strict") for i in range(3)]
        clashes = [
            at[i] < at[j] + lengths[j] and at[j] < at[i] + lengths[i]
            for i, j in pairs
            if counted[i] and counted[j]
        ]
        count += not any(clashes)
    assert veridic.certify(m, all=True).solutions == count


@settings(max_examples=10)
@given(rngs)
def test_routes_against_brute_force(rng):
    m, vehicles, capacity = veridic.Model(), rng.randint(1, 3), rng.randint(4, 12)
    distances, demands = (
        [rng.choices(range(1, 20), k=5) for _ in range(5)],
        [0, *rng.choices(range(5), k=4)],
    )
    routes = m.routes(5, vehicles)
    routes.limit(demands, capacity)
    m.minimize(routes.cost(distances))

    def cost(plan):
        fits = len(plan) <= vehicles and all(
            sum(demands[p] for p in route) <= capacity for route in plan
        )
        return (
            sum(distances[a][b] for route in plan for a, b in pairwise([0, *route, 0]))
            if fits
            else None
        )

    cuts = [[0, *inner, 4] for k in range(4) for inner in combinations((1, 2, 3), k)]
    costs = {
        cost([order[a:b] for a, b in pairwise(cut)])
        for order in permutations(range(1, 5))
        for cut in cuts
    }
    result = veridic.certify(m)
    assert (result.verified, result.objective) == (True, min(costs - {None}, default=None))
    assert result.solution is None or cost(result.value(routes)) == result.objective


@settings(max_examples=30)
@given(rngs)
def test_lexicographic_levels_of_any_width(rng):
    m, unit, maximise = veridic.Model(), rng.choice((1, 10**4, 10**8)), rng.random() < 0.5
    xs = m.ints(3, -1, 2)
    rows = [(rng.choices(range(-2, 3), k=3), rng.randint(-1, 3)) for _ in range(2)]
    goals = [rng.choices(range(-2, 3), k=3) for _ in range(rng.randint(2, 4))]

    def levels(values):
        return tuple(
            unit * sum(w * x for w, x in zip(goal, values, strict=True)) + 1 for goal in goals
        )

    def facts(values):
        return [sum(w * x for w, x in zip(row, values, strict=True)) <= most for row, most in rows]

    m.add(facts(xs))
    (m.maximize if maximise else m.minimize)(list(levels(xs)))
    found = [levels(values) for values in product(range(-1, 3), repeat=3) if all(facts(values))]
    options = rng.choice(({}, {"relaxation": "on", "optimise": "cores"}, {"jobs": 2}))
    result = veridic.certify(m, veripb=HAS_VERIPB, **options)
    assert (result.verified, result.levels) == (
        True,
        (max if maximise else min)(found, default=None),
    )
    assert result.objective == result.bound
    early = veridic.certify(m, veripb=HAS_VERIPB, on_solution=lambda *_: True)
    assert early.verified
    assert (
        not found or sorted([early.bound, result.objective, early.objective])[1] == result.objective
    )


def test_a_dict_of_constraints_means_its_values():
    m = veridic.Model()
    x = m.int(0, 9)
    m.add({(0, 1): x >= 3, (0, 0): x <= 2}, "rule")
    assert [c["id"] for c in veridic.core(m).core] == ["rule[(0, 1)]", "rule[(0, 0)]"]


@needs_module("pandas")
def test_a_data_frame_means_its_rows():
    import pandas

    m = veridic.Model()
    routes, x, y = m.routes(4, 1), m.int(0, 9), m.int(0, 9)
    ring = [[0, 1, 50, 50], [50, 0, 1, 50], [50, 50, 0, 1], [1, 50, 50, 0]]
    m.minimize(routes.cost(pandas.DataFrame(ring)))
    m.table({"x": x, "y": y}, pandas.DataFrame({"y": [7], "x": [4]}))
    assert veridic.certify(m).value([routes, x, y]) == [[[1, 2, 3]], 4, 7]


def test_keys_that_are_not_positions_are_refused():
    m = veridic.Model()
    with pytest.raises(veridic.InputError, match="not the positions"):
        m.element({1: 5, 2: 6}, m.int(1, 2), m.int(0, 9))
    with pytest.raises(veridic.InputError, match="do not match"):
        m.no_overlap({"a": m.int(0, 9), "b": m.int(0, 9)}, {"a": 1, "c": 2})


def test_a_number_is_no_truth_value():
    m = veridic.Model()
    b, x = m.bool(), m.int(0, 9)
    for use in (lambda: b & x >= 3, lambda: ~x, lambda: m.add(x), lambda: b.implies(x + 1)):
        with pytest.raises(veridic.InputError, match="the number"):
            use()


def test_each_meaning_of_division_has_its_method():
    m = veridic.Model()
    x = m.int(-8, -8)
    for use in (lambda: x % 7, lambda: x // 7, lambda: 7 % x):
        with pytest.raises(veridic.InputError, match=r"m.floor_\w+.*m.trunc_"):
            use()
    methods = m.floor_div, m.floor_mod, m.trunc_div, m.trunc_mod
    asked = [f(x, 7) for f in methods] + [abs(x) % 7, x // -7]
    results = m.ints(6, -9, 9)
    m.add([y == one for y, one in zip(results, asked, strict=True)])
    assert veridic.certify(m).value([results, asked]) == [[-2, 6, -1, -1, 1, 1]] * 2


def _certified(model):
    result = veridic.certify(model, jobs=2)
    return result.verified, result.objective


def test_a_model_is_certified_within_a_pool_whose_workers_are_daemons():
    m = veridic.Model()
    x = m.int(0, 9, "a <b>")
    m.add(x * x > 10, 'c"1')
    m.minimize(x)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(_certified, [m]).get(60) == (True, 4)
