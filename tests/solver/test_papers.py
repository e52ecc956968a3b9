"""Consistencies, the automaton, threshold rows, local search and `values`."""

import random
from itertools import combinations

import pytest
from hypothesis import given, settings

import veridic
from support.boolean_models import pigeonhole, three_sat
from support.commands import ask, rngs
from support.oracle import HAS_VERIPB, assert_agreement, random_model, random_options, write
from support.papers import WALKS, papers_trial, random_csp, threshold_clauses
from veridic_model.lowering.lower import lower
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import drive, prepare
from veridic_solver.options import settings_of
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.presolve.thresholds import threshold
from veridic_solver.search.learning.diagram import REJECT, Automaton

PLAIN = {"learning": "none", "var_order": "dom", "value_order": "min", "restarts": "none"}


def searched(path, **options):
    model, chosen = read_bounded(path), settings_of(options)
    incumbent = prepare(model, lower(model), chosen, 0, None, Listener())
    drive(incumbent, chosen, 0, False)
    return incumbent.search


def test_random_trials(tmp_path):
    tallies = [papers_trial(random.Random(seed), tmp_path) for seed in range(60)]
    assert sum(tally["solutions that local search missed"] for tally in tallies) <= 3


@pytest.mark.parametrize("table", ["auto", "gcnf"])
def test_each_consistency_is_stronger_than_the_last(table):
    model = random_csp(random.Random(1), 9, 4, 3, 16, 0.62)
    results = [
        veridic.certify(model, veripb=HAS_VERIPB, consistency=level, table=table, **PLAIN)
        for level in ("bt", "fc", "ac")
    ]
    assert [result.status for result in results] == ["UNSAT"] * 3
    assert results[0].conflicts > 3 * results[1].conflicts > 3 * results[2].conflicts


def test_inverse_consistency_leaves_only_values_of_solutions(here):
    m = veridic.Model()
    rows = m.ints(6, 0, 5)
    for slope in (-1, 0, 1):
        m.all_different([x + slope * i for i, x in enumerate(rows)])
    path = m.save("m.xml")
    search = searched(path, preprocess="gic")
    assert [search.variables.size(x) for x in search.variables.sources] == [4] * 6
    assert searched(path, preprocess="none").variables.size(1) > 4


def test_values_under_choices(here):
    m = veridic.Model()
    seats, doors, price = (
        m.int(2, 7, "seats"),
        m.int_from([2, 4, 5], "doors"),
        m.int(0, 10**9, "price"),
    )
    roof = m.bool("open roof")
    m.add([roof.implies(doors == 2), seats <= doors + 2, price == 10**7 * seats + 5 * roof])
    m.minimize(price)
    assert veridic.values(m).values["seats"] == [2, 3, 4, 5, 6, 7]
    found = ask("values", m.save("m.xml"), "--choose", "open roof=true")
    assert (found["verified"], found["values"]["doors"]) == (True, [2])
    assert found["values"]["price"] == [10**7 * k + 5 for k in (2, 3, 4)]
    none = veridic.values(m, choices={roof: 1, "seats": 5})
    assert (none.status, none.verified, none.values["doors"]) == ("UNSAT", True, [])
    assert not veridic.values(m, time_limit=0).verified
    assert "no variable 'wings'" in ask("values", "m.xml", "--choose", "wings=2", code=2)["error"]


@settings(max_examples=100)
@given(rngs)
def test_the_automaton_is_minimal_and_accepts_what_the_nogoods_allow(rng):
    nogoods = [
        {x: rng.randint(1, 6) for x in rng.sample(range(1, 5), rng.randint(1, 3))} for _ in range(8)
    ]
    one, other = (Automaton({x: [0, 1, 2] for x in range(1, 5)}) for _ in range(2))
    for k, nogood in enumerate(nogoods):
        assert one.exclude(nogood, 1, 999) and other.exclude(nogoods[-1 - k], 1, 999)
    assert len(one.states) == len(other.states) == len(set(one.states)) + 1
    for _ in range(20):
        word, state = [rng.randrange(3) for _ in range(5)], one.start
        while state > 1:
            state = one.states[state][1][word[one.states[state][0]]]
        covered = any(all(mask >> word[x] & 1 for x, mask in n.items()) for n in nogoods)
        assert (state == REJECT) == covered


def test_the_automaton_holds_the_nogoods_and_its_prunings_are_proved(here):
    path, options = write(here / "m.cnf", pigeonhole(6)), {"restart_base": 5, "relaxation": "off"}
    search = searched(path, learning="automaton", **options)
    assert len(search.learner.regular.automaton.nogoods) > 30
    result = veridic.certify(path, learning="automaton", veripb=HAS_VERIPB, **options)
    assert (result.status, result.conflicts) == ("UNSAT", search.database.conflicts)


def test_increasing_nogoods_sleep_until_a_watch_fires(here):
    path = write(here / "m.cnf", three_sat(random.Random(2), 120, 4.6))
    options = {"var_order": "dom-wdeg", "restart_base": 3, "restart_growth": 1, "preset": "nacre"}
    search = searched(path, learning="increasing", **options)
    assert len(search.learner.sequences) > 20
    assert search.learner.visits < search.decisions * len(search.learner.sequences) / 6


def test_nacre_s_limit_grows_by_500(here):
    path = write(here / "m.cnf", three_sat(random.Random(2), 130, 5))
    search = searched(path, preset="nacre", reduce_limit=50)
    assert len(search.e.learned) < search.database.conflicts
    assert search.database._limit % 500 == 50 < search.database._limit


@settings(max_examples=60)
@given(rngs)
def test_every_threshold_function_is_recognised(rng):
    rows = threshold_clauses(rng, 6)
    assert threshold([sum(1 << abs(lit) - 1 for lit in row) for row in rows], 6) is not None


def test_other_functions_are_not():
    assert threshold([0b0011, 0b1100], 4) is None
    # Two atoms of the first three, or five in all: these can be ordered, but no weights fit.
    sizes = [(mask, (mask & 7).bit_count(), mask.bit_count()) for mask in range(256)]
    assert threshold([mask for mask, few, many in sizes if few >= 2 or many >= 5], 8) is None


def test_clauses_become_one_row(here):
    path, proofs = write(here / "m.cnf", pigeonhole(6)), {}
    for preprocess in ("none", "lpb"):
        assert veridic.certify(path, preprocess=preprocess, veripb=HAS_VERIPB, keep=here).verified
        proofs[preprocess] = len(searched(path, preprocess=preprocess).e.layout.problem.constraints)
    assert proofs == {"none": 7 + 6 * 21, "lpb": 7 + 6}


def test_the_three_walksats_differ_and_never_claim_unsat(here):
    path = write(here / "m.cnf", three_sat(random.Random(0), 150, 3.8))
    answers = [ask("solve", path, "-s", "--search", search) for search in WALKS]
    assert {(one["status"], one["conflicts"]) for one in answers} == {("SAT", 0)}
    assert len({one["statistics"]["flips"] for one in answers}) == 3
    for text in (pigeonhole(3), "p cnf 1 2\n1 0\n-1 0\n"):
        assert veridic.certify(write(path, text), search="walksat", flips=999).status == "UNKNOWN"
    assert (
        veridic.solve(write(path, pigeonhole(5)), search="walksat", time_limit=0.2).status
        == "UNKNOWN"
    )
    assert "cannot find all" in ask("solve", path, "-a", "--search", "walksat", code=2)["error"]


def golomb(marks, length):
    formula, places = veridic.Lifted(), range(length + 1)
    at = formula.predicate("at", range(marks), places)
    formula.forall([range(marks)], lambda i: [at(i, p) for p in places])
    formula.forall(
        [range(marks), places, range(marks), places],
        lambda i, p, j, q: [~at(i, p), ~at(j, q)],
        where=lambda i, p, j, q: (i < j) & (p == q),
    )
    formula.forall(
        [range(marks), places] * 4,
        lambda *v: [~at(v[k], v[k + 1]) for k in (0, 2, 4, 6)],
        where=lambda a, p, b, q, c, r, d, s: (p < q) & (p < r) & (q - p == s - r),
    )
    return formula


@pytest.mark.parametrize("search", WALKS)
def test_a_lifted_ruler(here, search):
    result = veridic.certify_lifted(golomb(5, 16), search=search, veripb=HAS_VERIPB, keep="kept")
    places = sorted(place for _, place in result.solution["at"])
    distances = [b - a for a, b in combinations(places, 2)]
    assert (result.verified, len(places) >= 5, len(set(distances))) == (True, True, len(distances))
    assert veridic.check("kept/clause-3.zip").status == "UNSAT"
    assert veridic.certify_lifted(golomb(4, 5), search=search, flips=50).status == "UNKNOWN"


def test_a_wrong_lifted_answer_is_not_verified(monkeypatch):
    class Careless:
        flips = 0

        def __init__(self, *_):
            self.run = lambda: True

    monkeypatch.setattr("veridic.pipeline.lifting.LiftedWalksat", Careless)
    result = veridic.certify_lifted(golomb(3, 9))
    assert (result.verified, result.solution) == (False, None)
    assert result.error.startswith("clause 1: it is violated")


def test_a_lifted_clause_over_a_wide_range():
    formula, wide = veridic.Lifted(), range(10**9)
    seen = formula.predicate("seen", wide)
    formula.forall([], lambda: [seen(7)])
    formula.forall([wide], lambda x: [~seen(x), seen(x + 10**8)], where=lambda x: x < 10**8 + 9)
    assert veridic.certify_lifted(formula).solution == {
        "seen": ((7,), (10**8 + 7,), (2 * 10**8 + 7,))
    }


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (("--restarts", "luby", "--restart-growth", 2), "--restart-growth has no effect"),
        (("--value-order", "max"), "--value-order yields to the model's annotations"),
        (("--jobs", 2, "--nogood-log", "log.csv"), "one job, because of --nogood-log"),
        (("--noise", 0.1), "--noise has no effect"),
        (("--search", "walksat", "--learning", "nld"), "--learning has no effect"),
        (("--value-order", "max", "--var-order", "dom"), None),
    ],
)
def test_no_option_is_ignored_in_silence(here, options, warning):
    text = "var 1..3: x; solve :: int_search([x],input_order,indomain_min,complete) satisfy;"
    said = ask("solve", write(here / "m.fzn", text), *options)["warning"]
    assert said is None if warning is None else warning in said


@pytest.mark.parametrize("seed", [20630, 27071, 53508, 66363])
def test_the_automaton_beside_weak_consistency_and_cores(tmp_path, seed):
    """Its prunings need nogoods that propagate, and it removes those that a core was found by."""
    rng = random.Random(f"model {seed}")
    rng.random()
    options, path = random_options(rng), random_model(rng, tmp_path)
    assert options["learning"] == "automaton"
    assert_agreement(path, rng.random() < 0.6, seed=rng.randrange(100), **options)
