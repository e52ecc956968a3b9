"""A few trials of the campaign's kinds. Each must meet the cases that it is there for."""

import random
from collections import Counter

import pytest

from support import (
    doubles,
    faults,
    headers,
    inferences,
    programs,
    questions,
    stops,
    users,
    wide,
    writers,
)
from support.commands import needs_module, needs_program


def tally_of(trial, folder, count, *arguments):
    tally = Counter()
    for k in range(count):
        (folder / str(k)).mkdir()
        tally += trial(random.Random(k), folder / str(k), *arguments)
    return tally


@pytest.mark.parametrize(
    ("trial", "count", "wanted"),
    [
        (wide.agree_beyond_bounds, 300, ["wide SAT", "wide UNSAT", "wide OPTIMUM"]),
        (
            doubles.agree_on_decimals,
            150,
            ["rounded and widened", "near tie", "printed bound", "strict"],
        ),
        (
            programs.agree_on_program,
            150,
            ["program OPTIMUM", "program UNSAT", "program UNBOUNDED", "duals", "SOS2", "piecewise"],
        ),
        (stops.stop_anywhere, 40, ["stopped with SAT", "stopped with UNKNOWN"]),
        (headers.forge_by_design, 80, ["indexes for values", "an old lowering", "a shared digest"]),
        (
            inferences.infer_at_random,
            60,
            ["no-overlap energy", "routes", "routes closed", "wide all-different"],
        ),
        pytest.param(
            questions.agree_on_questions,
            300,
            ["repair OPTIMUM", "core minimal", "values", "claim refuted", "claim confirmed"],
            marks=needs_module("z3"),
        ),
        pytest.param(
            users.act_as_a_user,
            200,
            [trial.__name__.replace("_", " ") for trial in users.TRIALS],
            marks=[needs_module("ortools"), needs_module("pandas")],
        ),
    ],
)
def test_no_disagreement(tmp_path, trial, count, wanted):
    assert set(wanted) <= set(tally_of(trial, tmp_path, count))


@needs_module("ortools")
def test_routes_agree_with_brute_force(tmp_path):
    from support.routes import agree_on_routes

    wanted = {"tours", "fleets", "rule cycle", "rule closed"}
    assert wanted <= set(tally_of(agree_on_routes, tmp_path, 40))


@needs_module("ortools")
@pytest.mark.parametrize("trial", faults.TRIALS)
def test_each_fault_is_survived(tmp_path, trial):
    trial(random.Random(0), tmp_path)


def _writer(name):
    glpk = needs_program("glpsol", "apt-get install glpk-utils")
    return pytest.param(name, marks=glpk if name == "glpk" else needs_module(name))


@pytest.mark.parametrize("name", [*map(_writer, writers.WRITERS)])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_what_other_programs_write(tmp_path, name, suffix):
    assert tally_of(writers.agree_with_writer, tmp_path, 12, name, suffix)[f"written by {name}"] > 4


@needs_module("z3")
@pytest.mark.parametrize("seed", [188, 385])
def test_cuts_through_a_column_with_no_bound(tmp_path, seed):
    assert questions.agree_on_questions(random.Random(f"questions {seed}"), tmp_path)
