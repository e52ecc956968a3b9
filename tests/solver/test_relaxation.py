"""The relaxation: its rows are certified, each kind gains what it should, and it is not trusted."""

import itertools
import math
import random
import subprocess
import sys
from itertools import combinations

import pytest
from hypothesis import assume, given, settings

import veridic
from support import problems
from support.commands import EXAMPLES, rngs
from support.oracle import FORCED, HAS_VERIPB, assert_agreement, random_model, solutions
from support.relaxations import (
    at_root,
    certify_every_row,
    compare_with_plain_search,
    search_under_surrogate,
)
from veridic_solver.core.random import Random
from veridic_solver.optimise.lp_search import LpSearch
from veridic_solver.relaxation.at_most_ones import merge_pairs
from veridic_solver.relaxation.cuts.aggregation import objective_cuts
from veridic_solver.relaxation.cuts.cliques import Conflicts, clique_cuts
from veridic_solver.relaxation.cuts.exact_rounding import ExactRounding
from veridic_solver.relaxation.cuts.rounding import Rounding
from veridic_solver.relaxation.cuts.zero_half import ZeroHalf
from veridic_solver.relaxation.simplex import Simplex


@settings(max_examples=40)
@given(rngs)
def test_every_row_and_cut_is_certified(tmp_path, rng):
    certify_every_row(rng, tmp_path)


@settings(max_examples=60)
@given(rngs)
def test_against_brute_force(tmp_path, rng):
    assert_agreement(
        random_model(rng, tmp_path), **FORCED | {"optimise": rng.choice(("auto", "cores"))}
    )


@settings(max_examples=15)
@given(rngs)
def test_against_plain_search(tmp_path, rng):
    compare_with_plain_search(rng, tmp_path)


def costs_on_values(rng):
    """Terms of each kind: wide and negative variables, their values, and their bounds."""
    m, unit = veridic.Model(), rng.choice((1, 1, 10**8))
    domains = [rng.sample(range(-4, 5), rng.randint(2, 5)) for _ in range(5)]
    xs = [m.int_from([unit * v for v in domain]) for domain in domains]

    def term():
        k = rng.randrange(5)
        value = unit * rng.choice(domains[k])
        return rng.choice((xs[k], unit * (xs[k] == value), unit * (xs[k] >= value)))

    for _ in range(rng.randint(1, 4)):
        m.add(sum(rng.randint(-3, 5) * term() for _ in range(4)) >= unit * rng.randint(-2, 6))
    m.all_different(rng.sample(xs, 3))
    m.minimize(sum(rng.randint(-2, 9) * term() for _ in range(8)))
    return m


@settings(max_examples=60)
@given(rngs)
def test_the_surrogate_constraint_keeps_the_optimum(tmp_path, rng):
    path = costs_on_values(rng).save(tmp_path / "m.xml")
    incumbent = search_under_surrogate(path, tmp_path)
    best = min(solutions(incumbent.model).values(), default=None)
    assert incumbent.objective() == best


def test_the_surrogate_constraint_prunes_a_search_without_the_lp(tmp_path):
    m, rng = veridic.Model(), random.Random(0)
    xs = m.ints(8, 0, 7)
    m.all_different(xs)
    m.minimize(sum(rng.randint(1, 99) * (x == v) for x in xs for v in range(8)))
    m.add(sum(k * x for k, x in enumerate(xs)) == 77)
    path = m.save(tmp_path / "m.xml")
    plain, pruned = (search_under_surrogate(path, tmp_path, used) for used in (False, True))
    assert plain.objective() == pruned.objective()
    assert 2 * pruned.search.database.conflicts < plain.search.database.conflicts


def root_bounds(model, folder):
    """The cost's bound by propagation, by the LP, and with cuts."""
    incumbent, _, relaxation = at_root(model.save(folder / "m.xml"))
    found = [incumbent.bound()]
    for cutting in (False, True):
        assert relaxation.solve_root(10**9, cutting)
        found.append(incumbent.bound())
    return found


@pytest.mark.parametrize("lowest", [0, -3, 10**9])
def test_a_zero_half_cut_adds_up_an_odd_cycle(tmp_path, lowest):
    m = veridic.Model()
    xs = m.ints(5, lowest, lowest + 9)
    m.add([xs[k - 1] + xs[k] <= 2 * lowest + 7 for k in range(5)])
    m.maximize(sum(xs))
    _, _, relaxation = at_root(m.save(tmp_path / "m.xml"))
    assert relaxation.solve_root(10**9, False)
    cuts = ZeroHalf(relaxation.program, Rounding(relaxation.program)).separate()
    assert ([1] * 5, 5 * lowest + 17) in [(cut.weights, cut.bound) for cut in cuts]


@settings(max_examples=40)
@given(rngs)
def test_zero_half_cuts_are_violated_and_keep_every_solution(tmp_path, rng):
    m, ranges = veridic.Model(), [range(lo, lo + 3) for lo in rng.choices((-2, -1, 0), k=5)]
    xs = [m.int(own[0], own[-1]) for own in ranges]
    rows = [(rng.choices((-1, 0, 0, 1, 1, 2), k=5), rng.randint(0, 2)) for _ in range(8)]
    m.add([sum(w * x for w, x in zip(ws, xs, strict=True)) <= most for ws, most in rows if any(ws)])
    m.maximize(sum(rng.randint(1, 9) * x for x in xs))
    incumbent, _, relaxation = at_root(m.save(tmp_path / "m.xml"))
    assume(relaxation is not None and relaxation.solve_root(10**9, False))
    program = relaxation.program
    points = [[0, *p] for p in itertools.product(*ranges) if not incumbent.model.faults(list(p))]
    for cut in ZeroHalf(program, Rounding(program)).separate():
        row = program.pool.inequality(cut)
        assert cut.slack(program.values) < 0
        assert all(row.total(point) <= row.bound for point in points)


def test_the_objective_is_rounded_where_its_weights_are_nearly_equal(tmp_path):
    m, rng = veridic.Model(), random.Random(0)
    xs = m.ints(40, 0, 500)
    m.add([sum(rng.randint(0, 40) * x for x in xs) >= need for need in (495, 300, 500)])
    m.minimize(sum(rng.randint(12_730, 12_750) * x for x in xs))
    _, _, relaxation = at_root(m.save(tmp_path / "m.xml"))
    assert relaxation.solve_root(10**9, False)
    program, before = relaxation.program, relaxation.root_value
    rounding = Rounding(program)
    (found,) = objective_cuts(program, rounding)
    program.add([ExactRounding(program).cut(found, rounding.sides)])
    program.solve(1000)
    assert before + 1000 < program.value <= veridic.certify(m).objective


def test_a_long_clause_is_a_row(tmp_path):
    m = veridic.Model()
    xs = m.bools(12_000)
    m.add(xs.sum() >= 1)
    m.minimize((xs * [5 + k % 3 for k in range(len(xs))]).sum())
    assert root_bounds(m, tmp_path)[:2] == [0, 5]


def test_every_sum_that_bounds_the_cost_counts(tmp_path):
    m = veridic.Model()
    x, y, z, fine, cost = (m.int(0, most) for most in (9, 9, 9, 9, 99))
    m.add(x + y + z >= 9)
    m.add(cost == x + y + z + 2 * fine)
    m.add(cost >= 2 * x + 2 * y + 2 * z)
    m.minimize(cost)
    assert root_bounds(m, tmp_path)[1] == 18


def test_a_penalty_is_the_cost_of_moving_a_column(tmp_path):
    m = veridic.Model()
    x, y, z = (m.int(0, 9) for _ in range(3))
    m.add(2 * x + 2 * y + 2 * z >= 9)
    m.minimize(2 * x + 5 * y + 11 * z)
    _, _, relaxation = at_root(m.save(tmp_path / "m.xml"))
    assert relaxation.solve_root(10**9, False)
    terms, penalties = relaxation.pool.columns.terms, relaxation.root_penalties
    found = [penalties[terms.index(k)] / penalties[terms.index(2)] for k in (1, 2, 3)]
    assert found == pytest.approx([0, 1, 3])


@pytest.mark.parametrize(("lowest", "floor"), [(-2, 6), (-50, 0)])
def test_the_gap_starts_at_the_least_of_the_sum_unless_that_is_remote(tmp_path, lowest, floor):
    m = veridic.Model()
    x, y, cost = m.int(lowest, 60), m.int(8, 60), m.int(10, 99)
    m.add(cost == x + y)
    m.minimize(cost)
    assert LpSearch(at_root(m.save(tmp_path / "m.xml"))[0], Random(0), False).floor == floor


def small(build):
    m = veridic.Model()
    build(m, *[m.int(0, 9) for _ in range(3)])
    return m


def guarded(m, x, y, z):
    m.add((z >= 5).implies(x >= 8) & (z < 5).implies(y >= 8))
    m.minimize(x + y)


def maximum(m, x, y, z):
    m.add(x + y + z >= 12)
    m.minimize(m.max([x, y, z]))


def product(m, x, y, z):
    a, b = m.int(20, 900), m.int(20, 900)
    m.add(a + b >= 100)
    m.minimize(a * b)


def element(m, x, y, z):
    items = [m.int(lo, 20) for lo in (9, 5, 1)]
    m.element(items, x, y)
    m.minimize(y + 4 * x)


def square(m, x, y, z):
    m.minimize(x * x - 9 * x + 30)


def table(m, x, y, z):
    m.table([x, y, z], [(a, b, 9 - a - b % 2) for a in range(8) for b in range(8)])
    m.minimize(x + z)


def distinct(m, x, y, z):
    m.all_different([x, y, z])
    m.minimize(3 * x + 2 * y + z)


@pytest.mark.parametrize(
    ("build", "bound"),
    [
        (guarded, 8),
        (maximum, 4),
        (product, 1600),
        (element, 9),
        (distinct, 4),
        (square, 10),
        (table, 8),
    ],
)
def test_each_kind_has_its_rows(tmp_path, build, bound):
    before, relaxed, _ = root_bounds(small(build), tmp_path)
    assert before < relaxed == bound == veridic.solve(small(build)).objective


def cover(m, x, y, z):
    xs = [m.bool() for _ in range(6)]
    m.add(sum((10 + i) * x for i, x in enumerate(xs)) <= 32)
    m.maximize(sum(100 * x for x in xs))


def rounding(m, x, y, z):
    m.add(7 * x + 9 * y - z <= 20)
    m.maximize(70 * x + 90 * y - 30 * z)


CYCLE = [(i, (i + 1) % 5) for i in range(5)]
NEEDS_CUTS = {
    "cover": small(cover),
    "rounding": small(rounding),
    "gomory": problems.independent_set(15, [(a + k, b + k) for a, b in CYCLE for k in (0, 5, 10)]),
}


@pytest.mark.parametrize("name", NEEDS_CUTS)
def test_cuts_close_the_gap(tmp_path, name):
    _, relaxed, cut = root_bounds(NEEDS_CUTS[name], tmp_path)
    assert relaxed > cut == veridic.solve(NEEDS_CUTS[name]).objective


def test_pairs_become_an_at_most_one(tmp_path):
    assert root_bounds(problems.independent_set(30, combinations(range(30), 2)), tmp_path)[1] == 1


def test_merging_pairs_is_linear_in_the_pairs_of_one_literal(tmp_path):
    def work(leaves):
        star = problems.independent_set(leaves + 1, [(0, k + 1) for k in range(leaves)])
        pool = at_root(star.save(tmp_path / "m.xml"))[2].pool
        assert len(Conflicts(pool).pairs) == leaves
        before = pool.e.work
        merge_pairs(pool)
        return pool.e.work - before

    assert work(150) <= 11 * work(15)


def test_clique_cuts(tmp_path):
    m = veridic.Model()
    xs, load = [m.bool() for _ in range(4)], m.int(0, 50)
    for a, b in combinations(range(4), 2):
        m.add(xs[a] + xs[b] + m.bool() <= 1)
    m.add(50 * xs[0] + 45 * m.int(0, 1) <= load + 45)
    m.maximize(sum(20 * x for x in xs) - load)
    _, _, relaxation = at_root(m.save(tmp_path / "m.xml"))
    assert relaxation.solve_root(10**9, False)
    program = relaxation.program
    cliques = clique_cuts(program, Conflicts(program.pool))
    assert [(len(cut.columns), cut.bound) for cut in cliques] == [(4, 1)]


@pytest.mark.parametrize(
    "model", [problems.assignment(20), problems.tour(12), problems.facilities(8, 20)]
)
def test_everyday_models_close_near_the_root(model):
    result = veridic.certify(model, veripb=HAS_VERIPB, relaxation="on", optimise="decreasing")
    assert (result.verified, result.status) == (True, "OPTIMUM")
    assert result.conflicts < 200
    assert veridic.certify(model).objective == result.objective


def test_counting_refutes_a_roster():
    m = veridic.Model()
    works = [[m.bool() for _ in range(28)] for _ in range(16)]
    for nurse in works:
        m.add(sum(nurse) <= 17)
    for day in zip(*works, strict=True):
        m.add(sum(day) >= 10)
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert (result.verified, result.status) == (True, "UNSAT")


SPOILERS = {
    "noise": lambda rng, x: x + rng.gauss(0, 1),
    "flipped": lambda rng, x: -x,
    "huge": lambda rng, x: x * 10.0 ** rng.randint(0, 40),
    "not numbers": lambda rng, x: rng.choice((x, math.nan, math.inf, -math.inf)),
}


@pytest.mark.parametrize("method", ["duals", "ray", "values", "reduced_costs", "tableau_row"])
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_spoiled_answer_costs_only_a_bound(monkeypatch, method, spoiler):
    rng, honest, calls = random.Random(0), getattr(Simplex, method), []

    def spoiled(*arguments):
        calls.append(1)
        return [SPOILERS[spoiler](rng, x) for x in honest(*arguments)]

    monkeypatch.setattr(Simplex, method, spoiled)
    for model in (problems.knapsack(12), problems.tour(6), overfull()):
        result = veridic.certify(model, relaxation="on", optimise="decreasing")
        assert result.verified, result.error
        plain = veridic.solve(model, relaxation="off")
        assert (result.status, result.objective) == (plain.status, plain.objective)
    assert calls


def overfull():
    m = veridic.Model()
    cells = [[m.bool() for _ in range(4)] for _ in range(5)]
    for row in cells:
        m.add(sum(row) >= 2)
    for column in zip(*cells, strict=True):
        m.add(sum(column) <= 2)
    return m


@pytest.mark.parametrize("status", range(5))
def test_a_false_status_costs_only_a_bound(monkeypatch, status):
    honest = Simplex.run
    monkeypatch.setattr(Simplex, "run", lambda *arguments: [honest(*arguments), status][1])
    result = veridic.certify(problems.knapsack(12), relaxation="on")
    assert (result.verified, result.objective) == (
        True,
        veridic.solve(problems.knapsack(12), relaxation="off").objective,
    )


@pytest.mark.parametrize(
    "model", [problems.knapsack(30), problems.tour(14), problems.facilities(10, 20)]
)
def test_logging_does_not_change_the_search(tmp_path, model):
    for options in ({}, FORCED):
        assert veridic.solve(model, proof=tmp_path / "p.pbp", **options) == veridic.solve(
            model, **options
        )


def test_highs_is_imported_only_when_it_is_used():
    code = "import sys, veridic; veridic.certify(sys.argv[1], relaxation=sys.argv[2]); "
    code += "print('highspy' in sys.modules)"
    for use, expected in (("auto", b"False\n"), ("on", b"True\n")):
        assert (
            subprocess.check_output([sys.executable, "-c", code, EXAMPLES / "knapsack.xml", use])
            == expected
        )
