"""`veridic core`."""

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ask, rngs
from support.oracle import random_model, solutions, truth, write
from veridic.audit.cores import explain
from veridic.observer import Observer
from veridic.writers.choice import subset
from veridic_solver.presolve.bounds import read_bounded


@pytest.mark.parametrize("flags", [(), ("--minimal",)])
def test_three_clashing_constraints_among_a_thousand(here, flags):
    m = veridic.Model()
    x = [m.int(0, 50) for _ in range(100)]
    for i in range(1000):
        m.add(x[i % 100] + x[(7 * i + 1) % 100] != i % 40, f"harmless{i}")
        if i % 400 == 0:
            m.add(x[i // 400] < x[(i // 400 + 1) % 3], f"clash{i}")
    answer = ask("core", m.save("m.xml"), *flags, "--output", "core.xml")
    lines = (here / "m.xml").read_text().splitlines()
    assert [c["id"] for c in answer["core"]] == ["clash0", "clash400", "clash800"]
    assert all(c["id"] in lines[c["line"] - 1] for c in answer["core"])
    assert len(read_bounded(here / "core.xml").constraints) == 3
    assert veridic.certify("core.xml").status == "UNSAT"


def test_why_there_is_no_better_optimum(here):
    answer = ask("core", "knapsack.xml", "--minimal")
    assert (answer["objective"], answer["minimal"]) == (79, True)
    assert [c["id"] for c in answer["core"]] == ["weight", "stove_needs_fuel"][
        : len(answer["core"])
    ]
    assert len(answer["witnesses"]) == len(answer["core"]) > 0


def test_a_satisfiable_model_has_no_core(here):
    assert ask("core", "queens.xml")["core"] == []


@settings(max_examples=120)
@given(rngs)
def test_a_minimal_core_suffices_and_needs_each_member(tmp_path, rng):
    model = read_bounded(random_model(rng, tmp_path))
    whole = truth(model, solutions(model))
    core, _ = explain(model, True, None, Observer())
    assert (core is None) == (whole[0] == "SAT")

    def answer_with(kept):
        part = read_bounded(write(tmp_path / "part", subset(model, kept)))
        return truth(part, solutions(part))

    if core is not None and model.format in ("xcsp3", "flatzinc"):
        assert answer_with(core) == whole
        assert all(answer_with([i for i in core if i != left]) != whole for left in core)
