"""Each method of search does what its paper says, and something that no other does."""

import csv
import math
from collections import Counter

import pytest
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support import problems
from support.commands import ask, run
from support.symmetries import mycielski
from veridic_model.kernel.atoms import GE, atom
from veridic_model.lowering.lower import lower
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import signed_of
from veridic_solver.core.problem import Problem
from veridic_solver.core.random import Random
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import prepare
from veridic_solver.options import METRICS, OPTIONS, PRESETS, settings_of
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.base import Variables
from veridic_solver.search.branching.lns import LargeNeighbourhoodSearch
from veridic_solver.search.nogoods.schemes import doomed
from veridic_solver.search.restarts import Geometric, Glucose, Luby, Restarts
from veridic_solver.search.search import OUT_OF_BUDGET, REFUTED, SOLVED, UNLIMITED

STATIC = {"var_order": "model", "value_order": "min", "restarts": "none"}
# These have tests of their own.
APART = ("table", "relaxation", "presolve", "search", "consistency", "preprocess", "unbounded")
VALUES = {option.name: option.values for option in OPTIONS}
VALUES["reduce"] = (
    *(
        "none",
        "random",
        "tiered",
        "nacre",
        "opposite:size",
        "both:size,activity",
        "either:size,activity",
    ),
    *("either:size,activity,span", *(f"single:{metric}" for metric in METRICS)),
)


def first(model, **options):
    found = []
    veridic.solve(model, on_solution=lambda s, _: found.append(s) or True, **STATIC | options)
    return list(found[0].values())


def mixture(size=14):
    """Tables, binary constraints and an objective, so that every method has a say."""
    m = veridic.Model()
    x = problems.post_tables(m, size, 12, 230)
    for i in range(13):
        m.add(x[i] + x[i + 1] != 3 + i % 3)
    m.minimize(sum((i % 5 - 2) * 7 * v + v * (i % 3) for i, v in enumerate(x)))
    return m


@pytest.mark.parametrize(
    "name", [name for name, values in VALUES.items() if values and name not in APART]
)
def test_no_two_values_of_an_option_leave_the_same_proof(tmp_path, name):
    size = 16 if name in ("optimise", "learning") else 14
    model = problems.golomb(7) if name == "restarts" else mixture(size)
    model = mycielski(3) if name == "symmetry" else model
    model, proofs, optima = model.save(tmp_path / "m.xml"), {}, set()
    early = {} if name == "preset" else {"restart-base": 8, "reduce-limit": 20}
    for value in VALUES[name]:
        result = veridic.solve(model, proof=tmp_path / "p", **{name: value} | early)
        optima.add((result.status, result.objective))
        proofs.setdefault((tmp_path / "p").read_bytes(), []).append(value)
    twins = [values for values in proofs.values() if len(values) > 1]
    assert twins == []
    assert len(optima) == 1


def test_each_table_method_has_its_own_propagator(tmp_path):
    """Most of them keep arc consistency, so their proofs may agree."""
    kernel = lower(read_bounded(problems.tables(4, 1, 100).save(tmp_path / "m.xml")))
    used = {}
    for method in VALUES["table"]:
        engine = Engine(Layout(Problem(kernel), False))
        assert Loader(engine, method).load()
        used[method] = [type(propagator).__name__ for propagator in engine.propagators[:-1]]
    names = "CompactTable CompactTable Str1 Str2 Str3 ValidAllowed Diagram SupportCounts"
    assert list(used.values()) == [*([name] for name in names.split()), []]


@pytest.mark.parametrize(
    ("name", "value", "needs"),
    [
        ("last_conflict", 2, {}),
        ("restart_base", 7, {}),
        ("restart_growth", 3, {"restarts": "geometric", "restart_base": 5}),
        ("reduce_limit", 10, {}),
        ("reduce_growth", 4, {"reduce_limit": 10}),
        ("seed", 1, {}),
    ],
)
def test_each_number_matters(name, value, needs):
    plain = veridic.solve(mixture(16), **needs)
    assert veridic.solve(mixture(16), **needs | {name: value}).conflicts != plain.conflicts


@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "default"])
def test_a_preset_is_its_settings(tmp_path, preset):
    model = problems.golomb(6).save(tmp_path / "m.xml")

    def proof(**options):
        assert veridic.solve(model, proof=tmp_path / "p", **options).conflicts > 0
        return (tmp_path / "p").read_bytes()

    plain = {"optimise": "decreasing", "relaxation": "off", "presolve": "off"}
    assert proof(preset=preset) == proof(**plain | PRESETS[preset]) != proof(**plain)


def trap(bystanders, clauses=4):
    """The first decision dooms the last three variables, with unrelated ones in between."""
    m = veridic.Model()
    culprit = m.bool("culprit")
    for _ in range(bystanders):
        m.bool()
    a, b = m.bool(), m.bool()
    for p, q in ((a, b), (a, ~b), (~a, b), (~a, ~b))[:clauses]:
        m.add(culprit | p | q)
    return m


def test_only_plain_search_thrashes():
    for learning in VALUES["learning"]:
        thrashes = learning in ("none", "nld", "increasing")
        assert veridic.solve(trap(5), learning=learning, **STATIC).conflicts == (2, 64)[thrashes]


def test_nogoods_from_restarts_make_short_runs_complete():
    short = STATIC | {"restarts": "geometric", "restart_base": 3, "restart_growth": 1}
    for learning in ("nld", "increasing"):
        assert veridic.solve(trap(5), learning=learning, **short).conflicts == 64
    assert veridic.solve(trap(5), learning="none", time_limit=0.2, **short).status == "UNKNOWN"


def test_dynamic_backtracking_keeps_what_backjumping_erases(here):
    """Between the culprit and its victims lies a part whose own refutations stay valid."""
    m = veridic.Model()
    culprit, key = m.bool(), m.bool()
    for guard in (key, culprit):
        a, b = m.bool(), m.bool()
        for p, q in ((a, b), (a, ~b), (~a, b), (~a, ~b)):
            m.add(guard | p | q)
    conflicts = [veridic.solve(m, learning=x, **STATIC).conflicts for x in ("cbj", "dbt")]
    assert conflicts == [6, 4]


def test_value_orders():
    m = veridic.Model()
    x, y = m.int(0, 4, "x"), m.int(0, 4, "y")
    m.table([x, y], [(0, 0), (0, 1), (1, 0), (1, 1), (3, 4), (4, 0), (4, 1), (2, 1), (2, 2)])
    assert first(m) == [0, 0]
    assert first(m, value_order="max") == [4, 1]
    assert first(m, value_order="min-inverse") == [3, 4]  # the pair with the fewest supports
    m.minimize(abs(x - 2))
    assert first(m, value_order="bivs")[0] == 2
    assert len({first(m, value_order="random", seed=seed)[0] for seed in range(20)}) > 3


def test_static_variable_orders():
    """The variable that goes first gets the value 0."""
    m = veridic.Model()
    x = [m.int(0, top) for top in (9, 3, 5)]
    m.all_different(x)
    for _ in range(3):
        m.add(x[2] + m.int(0, 50) != 40)
    for place, order in enumerate(("model", "dom", "dom-deg")):
        assert first(m, var_order=order).index(0) == place


def test_trial_bounds():
    m = veridic.Model()
    x = m.int(0, 64, "x")
    m.minimize(x)

    def visited(optimise):
        seen = []
        veridic.solve(
            m, optimise=optimise, value_order="max", on_solution=lambda _, v: seen.append(v)
        )
        return seen

    assert visited("increasing") == [0]
    assert visited("dichotomic") == [64, 31, 15, 7, 3, 1, 0]
    assert visited("decreasing")[:2] == [64, 63]


def test_neighbourhoods_start_from_the_best_solution(here):
    model = read_bounded(problems.knapsack(40).save("m.xml"))
    engine = Engine(Layout(Problem(kernel := lower(model)), False))
    variables = Variables(engine)
    local = LargeNeighbourhoodSearch(model, variables, Random(0))
    for x in kernel.source_variables:
        engine.decide(variables.towards(x, x % 2))
    local.on_solution()
    freed = set()
    for _ in range(10):
        engine.backtrack(0)
        local.on_restart()
        while lit := local.decide():
            engine.decide(lit)
        kept = [x for x in kernel.source_variables if engine.is_fixed(2 * x)]
        freed.add(40 - len(kept))
        assert 10 < len(kept) < 40 and all(engine.lo(2 * x) == x % 2 for x in kept)
    assert len(freed) > 3


def test_singleton_consistency_refutes_without_search(here):
    m = veridic.Model()
    x = [m.int(0, 1) for _ in range(5)]
    for i in range(5):
        m.add(x[i] != x[i - 1])
    for value, searched in (("sac", False), ("none", True)):
        answer = ask("solve", m.save("m.xml"), "-s", "--presolve", "off", "--preprocess", value)
        assert (answer["status"], answer["statistics"]["nodes"] > 0) == ("UNSAT", searched)


def runs(policy, lbds):
    ends = [0, *(k for k, lbd in enumerate(lbds, 1) if policy.is_due(lbd))]
    return [b - a for a, b in zip(ends, ends[1:], strict=False)]


def test_restart_policies():
    assert runs(Restarts(), [3] * 999) == []
    assert runs(Luby(10), [3] * 320) == [10 * k for k in (1, 1, 2, 1, 1, 2, 4) * 2 + (8,)]
    assert runs(Geometric(10, 2.0), [3] * 150) == [10, 20, 40, 80]
    assert runs(Glucose(10), [3] * 500) == []
    assert runs(Glucose(10), [3] * 500 + [30] * 3) == [501]


def test_schemes_of_removal():
    one, other = [1, 2, 3, 4, 5, 6, 7, 8], [8, 7, 1, 2, 3, 4, 6, 5]
    assert doomed("single", [one], 4) == {5, 6, 7, 8}
    assert doomed("opposite", [one], 4) == {1, 2, 3, 4}
    assert doomed("either", [one, other], 4) == {3, 4, 5, 6}  # good by either is kept


def rows(path):
    with open(path) as stream:
        return [{key: float(x) for key, x in row.items()} for row in csv.DictReader(stream)]


def test_the_metrics_of_a_worked_example(here):
    """`culprit` and `a` are decided at levels 1 and 4, and two constraints then clash."""
    veridic.solve(trap(2, 2), nogood_log="log.csv", **STATIC)
    nogood = rows("log.csv")[0]
    expected = {"size": 2, "lbd": 2, "variables": 2, "span": 4, "constraints": 2, "recursive": 2}
    assert {name: nogood[name] for name in expected} == expected
    assert nogood["space"] == math.log2(1 / 4)
    veridic.solve(trap(2), nogood_log="log.csv", **STATIC)
    assert rows("log.csv")[1]["recursive"] == 4


def test_usefulness_comes_from_the_trimmed_proof(here):
    problems.golomb(7).save("m.xml")
    run("solve", "m.xml", "--proof", "out.pbp", "--nogood-log", "log.csv")
    table = rows(ask("trim", "out.pbp", "--nogood-log", "log.csv")["usefulness"])
    lines = (here / "out.trimmed.pbp").read_text().splitlines()
    cited = Counter(int(x) for n in lines if n[0] == "n" for x in n.partition(":")[2].split())
    assert [row["proof"] for row in table] == [cited[row["step"]] for row in table]
    totals = [sum(row[key] for row in table) for key in ("unweighted", "conflict")]
    assert totals[0] > totals[1] > 0
    assert sum(row["proof"] for row in table) > sum(row["useful_proof"] for row in table) > 0


def test_assumptions_give_a_core_or_a_solution(tmp_path):
    m = veridic.Model()
    xs = [m.int(0, 9) for _ in range(4)]
    m.add(xs[0] + xs[1] + xs[3] <= 10)
    model = read_bounded(m.save(tmp_path / "m.xml"))
    search = prepare(model, lower(model), settings_of({}), 0, None, Listener()).search
    search.load()
    high = [search.e.layout.literal(atom(x, GE, 4)) for x in range(1, 5)]
    assert search.solve(vec[i64](high), UNLIMITED) == REFUTED
    assert [signed_of(lit) >> 1 for lit in sorted(search.core, key=signed_of)] == [1, 2, 4]
    assert not search.exhausted
    assert search.solve(vec[i64](high[1:]), 0) == OUT_OF_BUDGET
    assert search.solve(vec[i64](high[1:]), UNLIMITED) == SOLVED
    assert min(search.solution()[2:]) >= 4
