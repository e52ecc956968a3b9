"""A prologue's bound steps are checked, and rejected unless they follow."""

import random
from collections import Counter
from contextlib import nullcontext

import pytest

import veridic
from support.commands import needs_veripb, run
from support.oracle import write
from support.prologues import forge_prologue
from veridic.generators.xcsp3 import instance, tag
from veridic_model.formats.reading import read_model
from veridic_model.prologue import apply_bounds, check_bounds, wide_ranges
from veridic_model.runtime.errors import ProofError, UnsupportedError
from veridic_model.runtime.limits import NARROW
from veridic_model.source.expressions import call, const, var
from veridic_model.source.intervals import between
from veridic_model.source.model import BoundStep, Constraint, Model
from veridic_model.source.ranges import ENDLESS, FINITE
from veridic_model.source.relations import PseudoBoolean
from veridic_model.source.versions import LOWERINGS

pytestmark = pytest.mark.quick

FREE = "-infinity..+infinity"
DOMAINS = {"x": FREE, "y": "1..3", "z": FREE}


def fact(text):
    return tag("intension", text)


def table(kind, rows):
    return tag("extension", tag("list", "x y"), tag(kind, rows))


def channel(forward, backward):
    return tag("channel", tag("list", forward), tag("list", backward))


REGULAR = tag(
    "regular",
    *(tag("list", "x y"), tag("transitions", "(a,5,b)(a,0,b)(b,2,c)")),
    *(tag("start", "a"), tag("final", "c")),
)


def ends(interval):
    return interval.lo, interval.hi


def follows(folder, constraint, *steps):
    model = read_model(write(folder / "m.xml", instance(DOMAINS, [constraint])))
    try:
        apply_bounds(model, list(steps))
    except ProofError:
        return False
    return True


@pytest.mark.parametrize(
    ("constraint", "lo", "hi"),
    [
        (fact("eq(add(x,y),5)"), 2, 4),
        (fact("lt(x,y)"), None, 2),
        (fact("le(x,y)"), None, 3),
        (fact("gt(mul(2,x),y)"), 1, None),
        (fact("ge(sub(y,x),0)"), None, 3),
        (fact("le(abs(x),y)"), -3, 3),
        (fact("in(x,set(-2,4))"), -2, 4),
        (fact("and(ge(x,y),ge(z,0))"), 1, None),
        (fact("or(ge(x,y),ge(z,0))"), None, None),
        (fact("ne(x,y)"), None, None),
        (fact("not(gt(x,y))"), None, None),
        (fact("le(x,z)"), None, None),
        (fact("eq(add(x,mul(z,z)),0)"), None, None),
        (fact("le(if(gt(x,9),0,x),y)"), None, None),
        (tag("element", tag("list", "y z 7"), tag("index", "x"), tag("value", "z")), 0, 2),
        (table("supports", "(-1,1)(6,*)"), -1, 6),
        (table("supports", "(*,1)(6,2)"), None, None),
        (table("conflicts", "(-1,1)(6,2)"), None, None),
        (channel("y", "z x"), None, None),
        (channel("x", "y z"), 0, 2),
        (tag("circuit", "x y z"), 0, 3),
        (fact("ge(x,z)"), None, None),
        (fact("eq(x,y,z)"), 1, 3),
        (tag("element", tag("list", "y z"), tag("index", "x"), tag("value", "1")), 0, 1),
        (table("supports", "(0,1)(6,2)"), 0, 6),
        (REGULAR, 0, 5),
        (fact("imp(ge(y,2),ge(x,y))"), None, None),
    ],
)
def test_the_tightest_bounds_follow_and_no_tighter_ones(tmp_path, constraint, lo, hi):
    for sign, end in ((1, lo), (-1, hi)):
        value = -(10**30) if end is None else sign * end + 1
        assert not any(
            follows(tmp_path, constraint, BoundStep(0, k, [(0, sign, value)])) for k in range(4)
        )
        assert end is None or follows(tmp_path, constraint, BoundStep(0, 0, [(0, sign, value - 1)]))


@pytest.mark.parametrize(("sign", "value"), [(1, 0), (-1, -2)])
def test_a_channel_of_equal_lengths_bounds_its_second_list_too(tmp_path, sign, value):
    both = channel("y z", "z x")
    assert follows(tmp_path, both, BoundStep(0, 3, [(0, sign, value)]))
    assert not any(
        follows(tmp_path, both, BoundStep(0, k, [(0, sign, value + 1)])) for k in range(4)
    )


def test_a_step_uses_the_earlier_ones_but_not_its_own(tmp_path):
    both = fact("and(ge(z,y),ge(x,z))")
    first, second = BoundStep(0, 0, [(2, 1, 1)]), BoundStep(0, 1, [(0, 1, 1)])
    assert follows(tmp_path, both, first, second)
    assert not follows(tmp_path, both, second, first)
    assert not follows(tmp_path, fact("eq(x,z)"), BoundStep(0, 0, [(0, 1, 1), (2, 1, 1)]))
    assert not follows(tmp_path, both, first, BoundStep(0, 1, [(0, -1, 1)]))


@pytest.mark.parametrize(
    "step",
    [
        *(BoundStep(k, 0, [(0, 1, 1)]) for k in (-1, 1)),
        *(BoundStep(0, k, [(0, 1, 1)]) for k in (-1, 1)),
        *(BoundStep(0, 0, [(0, 1, 1), (x, 1, 1)]) for x in (1, 3)),
        BoundStep(0, 0, [(0, 1, -FINITE - 1)]),
    ],
)
def test_a_step_names_only_what_is_there(tmp_path, step):
    assert follows(tmp_path, fact("ge(x,y)"), BoundStep(0, 0, [(0, 1, -FINITE)]))
    assert not follows(tmp_path, fact("ge(x,y)"), step)


@pytest.mark.parametrize("bits", [1, 199, 200, 201, 333, 398, 399, 400, 500])
@pytest.mark.parametrize("sign", [1, -1])
def test_no_multiple_of_a_great_bound_cancels_an_infinity(tmp_path, sign, bits):
    relation = "le" if sign > 0 else "ge"
    for text in (f"{relation}(z,add(x,x,x,x,x))", f"{relation}(add(x,x,x,x,x),{-sign})"):
        assert not follows(tmp_path, fact(text), BoundStep(0, 0, [(0, sign, -(2**bits))]))


def test_bounds_that_grow_along_a_chain_do_not_empty_a_domain(tmp_path):
    facts = [fact("ge(x0,1)"), *(fact(f"ge(x{k + 1},add(x{k},x{k},x{k}))") for k in range(253))]
    model = read_model(
        write(tmp_path / "m.xml", instance({f"x{k}": FREE for k in range(254)}, facts))
    )
    steps = [BoundStep(k, 0, [(k, 1, 3**k)]) for k in range(253)]
    with pytest.raises(ProofError, match="past 2"):
        apply_bounds(model, [*steps, BoundStep(253, 0, [(252, -1, 1 - 3**252)])])


PICKED = call("element", var(0), const(4), const(5))


@pytest.mark.parametrize(
    ("term", "is_undefined"),
    [
        (call("abs", PICKED), True),
        (call("element", PICKED, *map(const, range(6))), True),
        (call("add", PICKED, call("abs", var(0))), True),
        (call("if", call("gt", var(0), const(1)), const(4), PICKED), False),
        (call("eq", PICKED, const(4)), False),
    ],
)
def test_an_index_misses_its_list_only_where_the_whole_fact_needs_it(tmp_path, term, is_undefined):
    model = read_model(write(tmp_path / "m.xml", instance(DOMAINS, [fact("ge(x,y)")])))
    said, step = call("ge", term, const(0)), BoundStep(0, 0, [(0, -1, -1)])
    with nullcontext() if is_undefined else pytest.raises(ProofError):
        check_bounds(model, said, step, wide_ranges(model))


def test_a_pseudo_boolean_row_is_a_fact():
    model = Model("m", "mps")
    model.declare("x", ENDLESS)
    model.add(Constraint("row", [PseudoBoolean([2], [0], 5)], 1, None))
    apply_bounds(model, [BoundStep(0, 0, [(0, 1, 3)])])
    with pytest.raises(ProofError):
        apply_bounds(model, [BoundStep(0, 0, [(0, 1, 4)])])


@pytest.mark.parametrize(
    ("domain", "lo", "hi", "declared"),
    [
        (FREE, -NARROW, NARROW, None),
        (FREE, 2 * NARROW, NARROW, None),
        (FREE, 3 * NARROW, 2 * NARROW, None),
        (FREE, -2 * NARROW, -3 * NARROW, None),
        (FREE, 0, NARROW + 1, (None, None)),
        (FREE, -NARROW - 1, 0, (None, None)),
        ("-5..+infinity", 0, NARROW + 1, (-5, None)),
        ("-infinity..5", -NARROW - 1, 0, (None, 5)),
        (FREE, 2 * NARROW, 2 * NARROW, (None, None)),
        (f"0..{4 * NARROW}", 1, 2 * NARROW, None),
    ],
)
def test_only_an_unbounded_integer_that_stays_wide_is_boxed(tmp_path, domain, lo, hi, declared):
    text = instance({"x": domain}, [fact(f"ge(x,{lo})"), fact(f"le(x,{hi})")])
    model = read_model(write(tmp_path / "m.xml", text))
    apply_bounds(model, [BoundStep(0, 0, [(0, 1, lo)]), BoundStep(1, 0, [(0, -1, -hi)])])
    assert model.narrowed == list(model.ranges) == ([0] if declared else [])
    assert not declared or ends(model.ranges[0]) == ends(between(*declared))
    assert model.bounding == ([] if declared else [0, 1])
    assert declared or model.domains[0].size == max(hi - lo + 1, 0)


def test_an_unbounded_integer_with_holes_is_refused(tmp_path):
    model = read_model(write(tmp_path / "m.xml", instance({"x": "0 2..+infinity"}, [])))
    with pytest.raises(UnsupportedError, match="unbounded, with holes"):
        apply_bounds(model, [])


def test_only_wide_integers_take_bounds(tmp_path):
    domains = {"x": f"0..{NARROW}", "y": f"0..{NARROW + 1}", "z": f"{-NARROW - 1}..0"}
    text = instance(domains, []).replace(
        "</variables>", tag("var", "[0,1e30]", id="r", type="real") + "</variables>"
    )
    assert list(wide_ranges(read_model(write(tmp_path / "m.xml", text)))) == [1, 2]


def test_an_earlier_lowering_has_no_prologue(tmp_path):
    path = write(tmp_path / "m.xml", instance(DOMAINS, [fact("ge(x,y)")]))
    with pytest.raises(ProofError):
        apply_bounds(read_model(path, LOWERINGS[2]), [BoundStep(0, 0, [(0, 1, 1)])])


@pytest.mark.parametrize(("version", "least"), [(2, 1), (3, 0)])
def test_only_an_earlier_lowering_infers_bounds(tmp_path, version, least):
    text = instance({"x": f"0..{2 * NARROW}"}, [fact("ge(x,1)")])
    model = read_model(write(tmp_path / "m.xml", text), LOWERINGS[version])
    apply_bounds(model, [])
    assert model.domains[0].lo == least


def test_forged_steps_lose_no_solution(tmp_path):
    tally = sum((forge_prologue(random.Random(k), tmp_path) for k in range(120)), Counter())
    assert min(tally["bounds accepted"], tally["bounds rejected"]) > 50


BOUNDED = instance({"x": FREE, "y": "1..3"}, [fact("eq(add(x,y),5)")], tag("minimize", "x"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("r 0 0 0>=3 0<5", "a bound on x does not follow from intension"),
        ("r 0 0 0>=2 0<=4", "a bound step is malformed"),
        ("r 0 0 0>=1 0<5", "another lowering"),
    ],
)
def test_a_proof_holds_its_bounds(tmp_path, line, cause):
    veridic.certify(write(tmp_path / "m.xml", BOUNDED), keep=tmp_path)
    proof = tmp_path / "proof.trimmed.pbp"
    assert "\nr 0 0 0>=2 0<5\n" in proof.read_text()
    proof.write_text(proof.read_text().replace("r 0 0 0>=2 0<5", line))
    assert cause in veridic.check(proof).error


@needs_veripb
def test_veripb_takes_the_model_and_the_verdict_names_what_it_assumed(tmp_path):
    path = write(tmp_path / "m.xml", BOUNDED)
    assert veridic.certify(path, veripb=True).veripb_bounds == {"x": (2, 4)}
    assert 'and assumed "x" in 2..4)' in run("certify", path, "--veripb").stdout


def test_presolve_states_no_bound_that_the_checker_would_miss(tmp_path):
    """The range of the power is finite for all x, and not for a negative one."""
    facts = [fact("eq(x,pow(2,min(x,3)))"), fact("ge(x,3)"), fact("le(x,9)")]
    result = veridic.certify(write(tmp_path / "m.xml", instance({"x": FREE}, facts)))
    assert (result.verified, result.solution) == (True, {"x": 8})
