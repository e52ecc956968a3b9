"""The fewest constraints to drop, and cores with constraints that must stay."""

from itertools import product

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ask, rngs, run
from support.oracle import random_model
from veridic_solver.presolve.bounds import read_bounded


@settings(max_examples=120)
@given(rngs)
def test_against_brute_force(tmp_path, rng):
    model = read_bounded(path := random_model(rng, tmp_path))
    every = [list(values) for values in product(*(domain.values() for domain in model.domains))]
    usable = [v for v in every if not any("undefined" in fault for fault in model.faults(v))]
    result = veridic.repair(path)
    if not usable:
        assert (result.status, result.verified) == ("UNSAT", False)
    elif not model.bounding:
        assert result.verified
        assert len(result.dropped) == result.bound == min(len(model.violated(v)) for v in usable)


def clashing():
    m = veridic.Model()
    x, y = m.int(0, 3, "my x"), m.int(0, 3, "y")
    m.add([x >= 2, y >= 2], "floors")
    m.add(x + y <= 2, "cap")
    m.all_different([m.bool() for _ in range(3)], "hopeless")
    return m


def test_constraints_that_must_stay():
    def names(members):
        return [member["id"] for member in members]

    assert len(veridic.repair(clashing()).dropped) == 2
    assert names(veridic.repair(clashing(), keep=["floors"]).dropped) == ["cap", "hopeless"]
    assert names(veridic.repair(clashing(), keep=["cap", "floors[0]"]).dropped) == [
        "floors[1]",
        "hopeless",
    ]
    stuck = veridic.repair(clashing(), keep=["cap", "floors"])
    assert (stuck.verified, stuck.status, stuck.dropped) == (False, "UNSAT", ())
    with pytest.raises(veridic.InputError, match="no constraint has the name"):
        veridic.repair(clashing(), keep=["floor"])


def test_a_core_shows_each_members_text_and_leaves_out_what_stays():
    m = veridic.Model()
    x, y = m.int(0, 3, "my x"), m.int(0, 3, "y")
    m.add([x >= 2, y >= 2, y <= 3], "floors")
    m.add(x + y <= 3, "cap")
    found = veridic.core(m, minimal=True, keep=["cap"])
    assert (found.verified, found.minimal) == (True, True)
    assert [(one["id"], one["text"]) for one in found.core] == [
        ("floors[0]", "ge(my x,2)"),
        ("floors[1]", "ge(y,2)"),
    ]


def test_the_command(here):
    answer = ask("repair", "timetable.xml", "--keep", "one_lab", "--keep", 11, "-o", "mended.xml")
    assert (answer["verified"], len(answer["dropped"])) == (True, 1)
    assert answer["dropped"][0]["id"] not in ("one_lab", "lab_closes")
    assert ask("certify", "mended.xml")["status"] == "SAT"
    assert (
        answer["dropped"][0]["text"]
        in run("repair", "timetable.xml", "--keep", "one_lab", "--keep", 11).stdout
    )
    assert ask("repair", "queens.xml")["dropped"] == []
