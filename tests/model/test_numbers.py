"""Intervals, the grid of the reals, and integers that one variable cannot hold."""

import math
import operator
from fractions import Fraction

import pytest
from hypothesis import given, settings

import veridic
from support.arithmetic import agree_when_stretched, agree_when_wide
from support.commands import ask, rngs
from support.oracle import HAS_VERIPB, assert_agreement, write
from veridic.generators.xcsp3 import instance, tag
from veridic_model.kernel.axes import Axis
from veridic_model.runtime.limits import NARROW
from veridic_model.source.enclosures import image
from veridic_model.source.intervals import ABOVE_ALL, BELOW_ALL, EVERYTHING, Interval, at, point

HALVES = [Fraction(k, 2) for k in range(-8, 9)]
SAMPLES = [*HALVES, *(x + Fraction(k, 1000) for x in HALVES for k in (-1, 1)), 999, -999]


def random_interval(rng):
    lo, hi = sorted(rng.choices(HALVES[::2], k=2))
    ends = [at(x, side * rng.randrange(2) * (lo < hi)) for x, side in ((lo, 1), (hi, -1))]
    return Interval(
        rng.choice([ends[0]] * 4 + [BELOW_ALL]), rng.choice([ends[1]] * 4 + [ABOVE_ALL])
    )


def members(x):
    return [Fraction(value) for value in SAMPLES if x.contains(value)]


@settings(max_examples=40)
@given(rngs)
def test_arithmetic_covers_every_result_and_attains_its_closed_ends(rng):
    x, y = random_interval(rng), random_interval(rng)
    cases = [
        (x.plus(y), operator.add),
        (x.times(y), operator.mul),
        (x.greatest(y), max),
        (x.squared(), lambda a, _: a * a),
        (x.absolute(), lambda a, _: abs(a)),
        *([] if x.contains(0) else [(x.inverse(), lambda a, _: 1 / a)]),
    ]
    for found, function in cases:
        results = {
            function(a, b)
            for a in members(x)
            for b in members(y)[:: 1 if len(members(y)) < 9 else 3]
        }
        results |= {function(a, b) for a in members(x) for b in members(y) if b.denominator == 1}
        assert all(found.contains(value) for value in results)
        assert all(end.inward or end.value in results for end in (found.lo, found.hi))


@settings(max_examples=100)
@given(rngs)
def test_enclosures_hold_what_floats_give(rng):
    x = random_interval(rng)
    for name in ("sin", "cos", "exp", *(("sqrt", "log") if x.lo > at(0, 1) else ())):
        found = image(name, x)
        values = [getattr(math, name)(a) for a in members(x) if abs(a) < 100]
        assert found.lo.far or found.lo.value <= min(values) + 1e-12
        assert found.hi.far or found.hi.value >= max(values) - 1e-12
        if x.is_bounded():
            assert (
                min(values) - found.lo.value
                < 0.04
                > (found.hi.value - max(values)) / max(1, *values)
            )


def test_rational_values_are_exact_and_others_are_no_point():
    assert all(
        image(f, point(x)).is_point()
        for f, x in (("sin", 0), ("exp", 0), ("log", 1), ("sqrt", Fraction(4, 9)))
    )
    assert not any(image(f, point(2)).is_point() for f in ("sin", "cos", "exp", "log", "sqrt"))


@pytest.mark.parametrize("integral", [False, True])
@settings(max_examples=200)
@given(rngs)
def test_each_number_has_one_index(integral, rng):
    axis = Axis(EVERYTHING, integral)
    value = rng.randint(-9, 9) * Fraction(2) ** rng.randint(0 if integral else -100, 100)
    value += 0 if integral else rng.choice((0, Fraction(1, 3), Fraction(-1, 10**40)))
    index = axis.index_of(value)
    near = [k for k in (index - 1, index, index + 1) if abs(k) <= NARROW]
    assert [k for k in near if axis.values(k, k).contains(value)] == [index]


@settings(max_examples=40)
@given(rngs)
def test_wide_expressions(tmp_path, rng):
    agree_when_wide(rng, tmp_path)


@settings(max_examples=60)
@given(rngs)
def test_every_constraint_takes_a_wide_or_unbounded_variable(tmp_path, rng):
    agree_when_stretched(rng, tmp_path)


def certified(m, **options):
    result = veridic.certify(m, veripb=HAS_VERIPB, time_limit=100, **options)
    assert result.verified, result.error
    return result


@pytest.mark.parametrize(("most", "goal"), [(2**62, 2**62), (2**31 - 1, 2**31 - 1)])
def test_a_product_over_all_32_bit_integers(most, goal):
    m = veridic.Model()
    x, y, z = m.int(-(2**31), 2**31 - 1), m.int(-(2**31), 2**31 - 1), m.int(-most, most)
    m.add(x * y == z)
    m.maximize(z)
    result = certified(m)
    assert (result.status, result.objective, result.value(x * y)) == ("OPTIMUM", goal, goal)


def test_timestamps_in_milliseconds():
    m, now, hour = veridic.Model(), 1_798_156_800_000, 3_600_000
    starts = m.ints(4, now, now + 24 * hour)
    lengths = [hour, 2 * hour, 3 * hour, hour + 1]
    m.cumulative(starts, lengths, [1, 1, 2, 1], 2)
    m.no_overlap(starts[:2], lengths[:2])
    m.minimize(m.max(start + length for start, length in zip(starts, lengths, strict=True)))
    assert certified(m).objective == now + 6 * hour


def test_a_huge_domain_is_first_tightened(tmp_path):
    facts = [tag("intension", text) for text in ("le(x,99)", "le(y,x)", "eq(mul(x,y),221)")]
    path = write(tmp_path / "m.xml", instance(dict.fromkeys("xy", f"0..{2**62}"), facts))
    assert "limbs" not in ask("kernel", path)
    assert certified(path).solution == {"x": 17, "y": 13}


@pytest.mark.parametrize(
    ("name", "text", "optimum"),
    [
        ("m.wcnf", f"h 1 2 0\n{2**62} -1 0\n{2**62 - 1} -2 0\n", 2**62 - 1),
        ("m.wcnf", f"h 1 0\nh 2 0\n{2**62} -1 0\n{2**62 - 1} -2 0\n", 2**63 - 1),
        ("m.opb", f"min: {2**61} x1 3 x2 ;\n{2**70} x1 {2**70 - 1} x2 >= {2**70} ;\n", 2**61),
    ],
)
def test_wide_weights(tmp_path, name, text, optimum):
    assert min(assert_agreement(write(tmp_path / name, text)).values()) == optimum


def test_an_objective_past_64_bits(tmp_path):
    text = "".join(f"{2**62} -{x} 0\nh {x} 0\n" for x in range(1, 6))
    result = veridic.certify(write(tmp_path / "m.wcnf", text))
    assert (result.status, result.objective, result.verified) == ("OPTIMUM", 5 * 2**62, True)


@given(rngs)
def test_heights_may_be_negative(tmp_path, rng):
    parts = {"origins": "x y 1", "lengths": "2 z 2", "heights": f"{rng.randint(-2, 3)} h 2"}
    resource = tag(
        "cumulative",
        *(tag(*part) for part in parts.items()),
        tag("condition", f"(le,{rng.randint(0, 2)})"),
    )
    domains = {"x": "0..2", "y": "-1 1 2", "z": "0..3", "h": "-2..1"}
    assert_agreement(write(tmp_path / "m.xml", instance(domains, [resource])))
