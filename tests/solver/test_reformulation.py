"""Presolve finds tables, clauses and equivalences, and keeps every solution."""

from itertools import pairwise

from hypothesis import given

import veridic
from support.commands import rngs
from support.oracle import assert_agreement
from veridic_model.kernel.constraints import Element, Linear, Nogood, Table
from veridic_model.lowering.lower import lower
from veridic_solver.options import settings_of
from veridic_solver.parameters import LOOKUP_ENTRIES
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.presolve.passes import presolve, reformulate


def presolved(m, folder):
    m.save(folder / "m.xml")
    problem = reformulate(lower(read_bounded(folder / "m.xml")), None, settings_of({}))
    presolve(problem, True)
    return problem


def of_kind(constraints, kind):
    return [c for c in constraints if isinstance(c, kind)]


def test_a_small_product_gets_a_table_that_the_kernel_lacks(tmp_path):
    m = veridic.Model()
    x, y, z = m.ints(3, 1, 6)
    m.add(x * y == z + 6)
    problem = presolved(m, tmp_path)
    [table] = of_kind(problem.constraints, Table)
    assert not of_kind(problem.kernel.constraints, Table)
    assert sorted(table.rows) == sorted(assert_agreement(tmp_path / "m.xml"))


@given(rngs)
def test_tables_of_expressions_keep_the_solutions(tmp_path, rng):
    m = veridic.Model()
    xs = [m.int_from(rng.sample(range(-5, 7), rng.randint(2, 6))) for _ in range(4)]
    for _ in range(rng.randint(1, 3)):
        x, y, z = rng.choices(xs, k=3)
        value = rng.choice((x * y, abs(x - y), m.trunc_mod(x, 3), m.trunc_div(x * y, 2)))
        m.add(rng.choice((value == z, value != z, value <= z + 1)))
    if rng.random() < 0.5:
        m.minimize(sum(rng.randint(-3, 3) * x for x in xs))
    m.save(tmp_path / "m.xml")
    assert_agreement(tmp_path / "m.xml")


def test_a_row_that_is_a_clause_becomes_one(tmp_path):
    m = veridic.Model()
    a, b, c = m.bools(3)
    m.add(3 * a + 2 * b + 5 * c >= 2)
    problem = presolved(m, tmp_path)
    assert of_kind(problem.kernel.constraints, Linear)
    assert [(type(c), len(c.nogood)) for c in problem.constraints] == [(Nogood, 3)]
    assert len(assert_agreement(tmp_path / "m.xml")) == 7


def test_a_boolean_that_names_an_atom_is_an_alias(tmp_path):
    m = veridic.Model()
    x, (a, b) = m.int(0, 9), m.bools(2)
    m.add([a == (x >= 4), a | b])
    assert len(presolved(m, tmp_path).aliases) == 1
    assert len(assert_agreement(tmp_path / "m.xml")) == 16


@given(rngs)
def test_equivalent_booleans_in_rows_keep_the_solutions(tmp_path, rng):
    m = veridic.Model()
    x, bs = m.int_from(rng.sample(range(-4, 5), 4)), m.bools(6)
    for b in rng.sample(bs, 4):
        m.add(b == rng.choice((rng.choice(bs), ~rng.choice(bs), x >= 0, x == 1)))
    for guard in (None, rng.choice(bs)):
        row = sum(rng.randint(-4, 4) * b for b in bs) + x <= rng.randint(-2, 4)
        m.add(row if guard is None else ~guard | row)
    m.save(tmp_path / "m.xml")
    assert_agreement(tmp_path / "m.xml")


@given(rngs)
def test_terms_of_two_values_keep_the_solutions(tmp_path, rng):
    m, scale = veridic.Model(), rng.choice((1, 1, 10**8))
    bs, terms = m.bools(3), []
    for _ in range(3):
        values = [scale * v for v in rng.sample(range(-7, 8), 2)]
        terms.append(m.int_from(values))
        m.table([rng.choice(bs), terms[-1]], list(enumerate(values)))
    for guard in (None, rng.choice(bs)):
        total = sum(rng.randint(-3, 3) * x for x in rng.choices([*terms, *bs], k=5))
        row = total + bs[0] <= scale * rng.randint(-9, 9)
        m.add(row if guard is None else ~guard | row)
    if rng.random() < 0.5:
        m.minimize(sum(rng.randint(-3, 3) * x for x in terms))
    m.save(tmp_path / "m.xml")
    assert_agreement(tmp_path / "m.xml")


def test_a_term_of_two_values_becomes_a_multiple_of_its_boolean(tmp_path):
    m = veridic.Model()
    bs, pairs = m.bools(3), ((0, 6), (4, -1), (2, 9))
    terms = [m.int_from(pair) for pair in pairs]
    for b, x, pair in zip(bs, terms, pairs, strict=True):
        m.table([b, x], list(enumerate(pair)))
    m.add(sum(terms) <= 10)
    [row] = of_kind(presolved(m, tmp_path).constraints, Linear)
    assert (dict(zip(row.scope, row.weights, strict=True)), row.bound) == ({1: 6, 2: -5, 3: 7}, 4)
    assert len(assert_agreement(tmp_path / "m.xml")) == 4


def test_a_row_stays_if_its_booleans_would_overflow(tmp_path):
    m = veridic.Model()
    far, near, other = m.int(10**10, 10**10 + 1), m.bool(), m.int(0, 5)
    m.add(near == (far > 10**10))
    for k in range(4):  # so that `far` is the representative
        m.add(far + (k + 2) * other <= 10**10 + 20 + k)
    m.add(10**10 * near + 7 * other <= 10**10 + 8)
    m.save(tmp_path / "m.xml")
    assert len(assert_agreement(tmp_path / "m.xml")) == 7


def test_the_index_of_a_lookup_that_stays_gets_no_table(tmp_path):
    m, side = veridic.Model(), 40
    xs = [m.int(0, side - 1) for _ in range(2 * LOOKUP_ENTRIES // side**2)]
    distances = [(7 * k) % 23 for k in range(side**2)]
    for x, y in pairwise(xs):
        m.element(distances, side * x + y, m.int(0, 22))
    problem = presolved(m, tmp_path)
    lookups = len(of_kind(problem.constraints, Element))
    assert lookups == len(xs) - 1 - LOOKUP_ENTRIES // side**2
    assert len(problem.journal.cases) == len(xs) - 1 - lookups
