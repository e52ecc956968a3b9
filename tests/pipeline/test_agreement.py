"""The quick part of the campaign: brute force, solver, checker and VeriPB agree."""

import pytest
from hypothesis import given, settings

import veridic
from support import problems
from support.commands import needs_veripb, rngs
from support.mutation import attack
from support.oracle import (
    GENERATORS,
    HAS_VERIPB,
    assert_agreement,
    random_model,
    random_options,
    write,
)
from veridic_solver.options import OPTIONS

SEARCHED = {
    "golomb": (problems.golomb(6), "OPTIMUM"),
    "colouring": (problems.colouring(40, 0.25, 4), "UNSAT"),
    "project": (problems.project(12), "OPTIMUM"),
    "long project": (problems.project(9, 1000), "OPTIMUM"),
    "tour": (problems.tour(7), "OPTIMUM"),
    "tables": (problems.tables(10, 16, 200), "UNSAT"),
    "knapsack": (problems.knapsack(9), "OPTIMUM"),
    "queens": (problems.queens(14), "SAT"),
}


@pytest.mark.parametrize("suffix", GENERATORS)
@settings(max_examples=60)
@given(rngs)
def test_each_format(tmp_path, suffix, rng):
    assert_agreement(write(tmp_path / f"m{suffix}", GENERATORS[suffix](rng)))


@settings(max_examples=200)
@given(rngs)
def test_whole_combinations_of_options(tmp_path, rng):
    assert_agreement(random_model(rng, tmp_path), **random_options(rng))


@pytest.mark.parametrize("name", SEARCHED)
@settings(max_examples=6)
@given(rngs)
def test_options_on_models_that_need_search(name, rng):
    model, status = SEARCHED[name]
    options = random_options(rng)
    if "long" in name:  # without learning, the search would try each time point
        options = {key: options[key] for key in ("restart-base", "reduce-limit")}
    options.pop("consistency", None)  # without propagation, there are up to 14^14 leaves to try
    result = veridic.certify(model, veripb=HAS_VERIPB, **options)
    assert result.verified, result.error
    assert (result.status, result.objective) == (status, veridic.solve(model).objective)


@settings(max_examples=40)
@given(rngs)
def test_whatever_is_accepted_of_a_mutated_proof_is_true(tmp_path, rng):
    assert attack(rng, tmp_path, 40)["rejected"] > 0


@pytest.mark.parametrize("name", SEARCHED)
def test_logging_does_not_change_the_search(tmp_path, name):
    for seed in (0, 7):
        plain = veridic.solve(SEARCHED[name][0], seed=seed)
        assert plain.conflicts > 0
        assert veridic.solve(SEARCHED[name][0], seed=seed, proof=tmp_path / "p.pbp") == plain


@needs_veripb
def test_a_search_that_was_stopped_has_certified_bounds():
    result = veridic.certify(problems.golomb(9), veripb=True, on_solution=lambda *_: True)
    assert (result.verified, result.status) == (True, "SAT")
    assert 0 < result.bound <= 44 <= result.objective
    assert result.veripb == f"s VERIFIED BOUNDS {result.bound} <= obj <= {result.objective}"


def test_pigeonholes_take_a_short_proof(tmp_path):
    m = veridic.Model()
    m.all_different([m.int_from(range(0, 120, 2)) for _ in range(61)])
    result = veridic.certify(m, keep=tmp_path, veripb=HAS_VERIPB)
    assert (result.status, result.verified, result.conflicts) == ("UNSAT", True, 1)
    assert (tmp_path / "proof.trimmed.pbp").stat().st_size < 2000


@needs_veripb
def test_a_long_horizon_costs_no_rows(tmp_path):
    short = veridic.certify(problems.project(30), veripb=True)
    long = veridic.certify(problems.project(30, 1000), veripb=True, keep=tmp_path)
    assert (long.verified, long.objective) == (True, 1000 * short.objective)
    assert (tmp_path / "certificate.opb").stat().st_size < 5_000_000


@pytest.mark.parametrize("order", next(o.values for o in OPTIONS if o.name == "var-order"))
def test_each_order_survives_a_variable_with_no_value_left(order):
    for model in (problems.costas(9), problems.tour(8)):
        assert veridic.certify(model, var_order=order, restart_base=5).verified
