"""What the stronger filters find that the plain ones do not, and the methods beside the search."""

import pytest
from hypothesis import given, settings
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support.commands import rngs
from support.oracle import HAS_VERIPB
from support.searches import at_root
from veridic_solver.core.clauses import LBD
from veridic_solver.core.literals import literal
from veridic_solver.optimise.vivification import Vivification


def test_overload():
    """The tasks need more than their window offers, though none has a compulsory part."""
    m = veridic.Model()
    m.cumulative([*m.ints(4, 0, 3), m.int(0, 5)], [3, 3, 3, 3, 1], [1] * 5, 2)
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert (result.verified, result.status, result.conflicts) == (True, "UNSAT", 1)


@settings(max_examples=30)
@given(rngs)
def test_tight_resources_are_certified(rng):
    m, count = veridic.Model(), rng.randint(5, 7)
    lengths, heights = ([rng.randint(1, most) for _ in range(count)] for most in (4, 3))
    starts = [m.int(low, low + 9) for low in rng.choices(range(-4, 2), k=count)]
    m.cumulative(starts, lengths, heights, 4)
    m.minimize(m.max([start + length for start, length in zip(starts, lengths, strict=True)]))
    plain = veridic.solve(m, consistency="bt")
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert (result.verified, result.status, result.objective) == (
        True,
        plain.status,
        plain.objective,
    )


@pytest.mark.parametrize("pairs", [40, 100])
def test_matching_over_many_values(pairs):
    """Each two items use up two distant values, which leaves the last item none."""
    m = veridic.Model()
    xs = [m.int_from([k, k + pairs]) for k in range(pairs) for _ in "ab"]
    last = m.int(-1, 2 * pairs)
    m.all_different([*xs, last])
    m.minimize(abs(last - pairs))
    result = veridic.certify(m, veripb=HAS_VERIPB and pairs < 50, relaxation="off")
    assert (result.verified, result.objective) == (True, pairs)
    assert result.conflicts <= 1


def test_a_subsumed_nogood_is_dropped(tmp_path):
    m = veridic.Model()
    m.add(sum(m.bools(6)) <= 5)
    incumbent = at_root(m, tmp_path)
    e, database = incumbent.search.e, incumbent.search.database
    for size, lbd in ((3, 5), (5, 3)):
        database.add(vec[i64]([literal(2 * x, 1) for x in range(1, size + 1)]), size, 0, lbd, None)
    Vivification(incumbent, True).run()
    assert [(e.arena[ref], e.arena[ref - LBD]) for ref in e.learned] == [(3, 3)]


@given(rngs)
def test_earlier_bounds_are_found_in_any_order(tmp_path, rng):
    m = veridic.Model()
    m.add(m.int(0, 999) + m.int(0, 999) <= 1900)
    e, history = at_root(m, tmp_path).search.e, []
    for _ in range(60):
        if rng.random() < 0.15:
            e.backtrack(rng.randint(0, e.level))
            del history[e.level :]
        history.append((e.top, e.bounds[2], e.bounds[4]))
        side = rng.choice((2, 4))
        e.decide(literal(side, e.lo(side) + rng.randint(1, 9)))
        at, *bounds = rng.choice(history)
        assert [e.bound_before(s, at) for s in (2, 4)] == bounds
