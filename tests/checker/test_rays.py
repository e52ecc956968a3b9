"""The conclusion UNBOUNDED: rays that hold, and those that must be rejected."""

import random
from collections import Counter

import pytest

import veridic
from support import programs
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_checker.check import make_checker
from veridic_model.formats.reading import read_model
from veridic_model.lowering.lower import lower
from veridic_model.source.rays import ray_fault
from veridic_model.source.versions import LOWERINGS
from veridic_solver.presolve.bounds import bounded, read_bounded

FREE = "-infinity..+infinity"
DOMAINS = {"x": FREE, "y": "0..+infinity", "z": "-infinity..3", "b": "0..1"}
START = [2, 2, 1, 1]
X, Y, Z, B = range(4)
UP = {X: 1, Y: 1}


def model_of(folder, fact, goal="x", sense="maximize"):
    facts = [fact if fact.startswith("<") else tag("intension", fact)]
    return read_bounded(write(folder / "m.xml", instance(DOMAINS, facts, tag(sense, goal))))


@pytest.mark.parametrize(
    ("fact", "ray", "fault"),
    [
        ("eq(x,y)", UP, None),
        ("eq(x,y)", {X: 2, Y: 1}, "violates"),
        ("le(x,y)", {X: 1, Y: 2}, None),
        ("le(x,add(y,1000000000))", {X: 2, Y: 1}, "violates"),
        ("lt(sub(x,y),1)", UP, None),
        ("le(neg(x),z)", {X: 1, Z: -1}, None),
        ("le(neg(x),z)", {X: 1, Z: -2}, "violates"),
        ("le(neg(x),z)", {X: 1, Z: 1}, "domain"),
        ("ge(x,y)", {X: 1, Y: -1}, "domain"),
        ("ge(x,y)", {X: 1, B: 1}, "domain"),
        ("ge(x,y)", {X: 1, 9: 1}, "domain"),
        ("le(x,y)", {Y: 1}, "improve"),
        ("le(x,y)", {X: -1}, "improve"),
        ("le(x,y)", {}, "improve"),
        ("le(mul(x,z,3),mul(3,y))", UP, None),
        ("le(mul(x,z,3),mul(4,y))", {X: 3, Y: 2}, "violates"),
        ("le(mul(x,x),mul(2,y))", {X: 1, Y: 9}, "not linear"),
        ("ge(mul(x,z),0)", {X: 1, Z: -1}, "not linear"),
        ("eq(mod(x,2),0)", {X: 1}, "not linear"),
        ("and(eq(mod(y,2),0),ge(x,0))", {X: 1}, None),
        ("or(ge(x,0),eq(div(1,y),0))", UP, "not linear"),
        ("le(abs(z),x)", {X: 1, Z: -1}, None),
        ("le(abs(z),x)", {X: 1, Z: -2}, "violates"),
        ("le(max(x,z),y)", {X: 1}, "violates"),
        ("le(max(x,z),y)", UP, None),
        ("le(min(x,z),y)", {X: 1}, None),
        ("le(min(x,y),5)", UP, "violates"),
        ("le(if(b,z,x),y)", {X: 1}, None),
        ("le(if(ge(x,9),x,z),y)", {X: 1}, "violates"),
        ("le(if(not(b),z,x),y)", {X: 1}, "violates"),
        ("le(max(z,0),5)", {X: 1, Z: -1}, None),
        ("imp(b,le(x,y))", {X: 1}, "violates"),
        ("imp(not(b),le(x,y))", {X: 1}, None),
        ("or(le(x,y),ge(x,5))", {X: 1}, None),
        ("not(x)", {X: 1}, "violates"),
        ("le(add(ne(x,2),ne(y,2)),1)", {X: 1}, None),
        ("le(add(ne(x,2),ne(y,2)),1)", UP, "violates"),
        (tag("allDifferent", "y z"), {X: 1}, None),
        (tag("allDifferent", "x z"), {X: 1}, "violates"),
    ],
)
def test_a_ray_under_one_constraint(tmp_path, fact, ray, fault):
    found = ray_fault(model_of(tmp_path, fact), START, ray)
    assert found is None if fault is None else fault in found


def test_the_objective_must_fall_if_it_is_minimised(tmp_path):
    model = model_of(tmp_path, "le(x,y)", "x", "minimize")
    assert (ray_fault(model, START, {X: -1}), ray_fault(model, START, UP) is None) == (None, False)
    model.objective = None
    assert "objective" in ray_fault(model, START, {X: -1})


def program(folder, row, more="", rules=LOWERINGS[3]):
    text = f"max\n x\nst\n {row}\n{more}\nend\n"
    return bounded(read_model(write(folder / "m.lp", text), rules))


def test_rows_over_integers(tmp_path):
    model = program(tmp_path, "2 x - 3 y <= 4", "general\n x y")
    assert ray_fault(model, [0, 0], {0: 3, 1: 2}) is None
    assert "violates" in ray_fault(model, [0, 0], {0: 2, 1: 1})
    model = program(tmp_path, "2 x - 3 y = 0", "general\n x y")
    assert "violates" in ray_fault(model, [0, 0], {0: 2, 1: 1})


@pytest.mark.parametrize(
    ("fact", "ray", "fault"),
    [
        ("le(fdiv(x,4),y)", {0: 4, 1: 1}, None),
        ("le(fdiv(x,4),y)", {0: 5, 1: 1}, "violates"),
        ("le(x,fdiv(x,y))", {0: 1, 1: 1}, "not linear"),
        ("le(fdiv(x,sub(y,1)),y)", {0: 1}, "not linear"),
        ("le(sqrt(add(y,1)),x)", {0: 1}, "not linear"),
    ],
)
def test_reals(tmp_path, fact, ray, fault):
    reals = [tag("var", "[0,+infinity[", id=name, type="real") for name in "xy"]
    parts = [tag("variables", *reals), tag("constraints", tag("intension", fact))]
    text = tag(
        "instance", *parts, tag("objectives", tag("maximize", "x")), format="XCSP3", type="COP"
    )
    found = ray_fault(read_bounded(write(tmp_path / "m.xml", text)), [2, 1, 1], ray)
    assert found is None if fault is None else fault in found


def test_rounded_numbers_are_taken_as_written(tmp_path):
    model = program(tmp_path, "0.333333333333 x - y <= 0")
    assert ray_fault(model, [0, 0, 1], {0: 10**12, 1: 333333333333}) is None
    assert "violates" in ray_fault(model, [0, 0, 1], {0: 10**12, 1: 333333333332})
    assert "as written" in ray_fault(model, [10**12, 333333333332, 1], {0: 1, 1: 1})


@pytest.mark.parametrize(
    ("version", "lines", "fault"),
    [
        (3, "s 9 1 1 1|c UNBOUNDED objective=1 0:1 1:1", None),
        (3, "s 9 1 1 1|c UNBOUNDED objective=1 0:2 1:1", "violates"),
        (3, "s 9 1 1 1|c UNBOUNDED objective=1", "improve"),
        (3, "s 9 1 1 1|c UNBOUNDED objective=1 0:2 1:1 0:1", "stray"),
        (3, "s 9 1 1 1|c UNBOUNDED objective=1 0:1 1:0", "stray"),
        (3, "s 9 1 1 1|c SAT objective=1 0:1 1:1", "stray"),
        (3, "s 9 2 1 1|c UNBOUNDED objective=2 0:1 1:1", "not a solution"),
        (3, "c UNBOUNDED 0:1 1:1", "does not fit"),
        (2, "s 9 1 1 1|c UNBOUNDED objective=1 0:1 1:1", "earlier"),
    ],
)
def test_conclusions(tmp_path, version, lines, fault):
    model = program(tmp_path, "x - y <= 0", "", LOWERINGS[version])
    checker, steps = make_checker("p", model, lower(model)), lines.encode().split(b"|")
    if fault is None:
        checker.check(steps)
        assert checker.claim.ray == UP
    else:
        with pytest.raises(veridic.ProofError, match=fault):
            checker.check(steps)


def test_random_rays_that_are_accepted_lead_to_solutions(tmp_path):
    tally = sum((programs.forge_rays(random.Random(k), tmp_path) for k in range(60)), Counter())
    assert tally["rays rejected"] > tally["rays accepted"] > 10
