"""Booleans that presolve has replaced are not propagated, and still get the right values."""

import pytest
from hypothesis import given, settings

import veridic
from support.commands import rngs
from support.oracle import assert_agreement
from support.searches import at_root
from veridic_solver.core.literals import literal, negation

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("width", [9, 10**9])
def test_an_alias_follows_only_while_it_is_attached(tmp_path, width):
    m = veridic.Model()
    x, b = m.int(0, width), m.bool()
    m.add(b == (x >= 5))
    search = at_root(m, tmp_path).search
    e, high, alias = search.e, literal(2, 5), literal(4, 1)
    assert e.layout.problem.aliases == {2}
    search.aliases.detach(set())
    e.decide(negation(high))
    assert e.propagate()
    assert (e.is_open(alias), search.aliases.agreeing(alias)) == (True, negation(alias))
    e.backtrack(0)
    e.decide(alias)
    assert e.propagate()
    assert e.is_true(high)
    e.backtrack(0)
    search.impose(high, 0)
    e.layout.problem.aliases.clear()
    assert search.aliases.reattach()
    assert e.is_true(alias)


@settings(max_examples=40)
@given(rngs)
def test_against_brute_force(tmp_path, rng):
    m = veridic.Model()
    xs = [m.int_from(rng.choice(([-2, 0, 3], [0, 1], [-1, 0, 1]))) for _ in range(3)]
    bs = list(m.bools(5))
    for k, b in enumerate(bs):
        x = rng.choice(xs + bs[:k])
        m.add(b == rng.choice((x == 0, x != 0, x >= 1)))
    for _ in range(rng.randint(0, 4)):
        m.add(rng.choice(bs) | ~rng.choice(bs) | (rng.choice(xs) == 0))
    m.minimize(sum(rng.randint(-5, 5) * x for x in rng.sample(xs + bs, 3)))
    options = rng.choice(({}, {"symmetry": "on"}, {"relaxation": "on"}, {"consistency": "fc"}))
    assert_agreement(m.save(tmp_path / "m.xml"), **options)
