"""Presolve finds tables, clauses and equivalences, and keeps every solution."""

from hypothesis import given

import veridic
from support.commands import rngs
from support.oracle import assert_agreement
from veridic_model.kernel.constraints import Linear, Nogood, Table
from veridic_model.lowering.lower import lower
from veridic_solver.options import settings_of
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
