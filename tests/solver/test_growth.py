"""Shapes on which the work must not outgrow the model. Work is counted, never timed."""

import random

import pytest

import veridic
from support.commands import needs_minizinc
from support.oracle import HAS_VERIPB, write
from veridic.generators.xcsp3 import instance, tag


def steps(folder, model, **options):
    """The certified result, and the lengths of the scaffold and the trimmed proof."""
    result = veridic.certify(model, keep=folder, veripb=HAS_VERIPB, **options)
    assert (result.verified, result.warning) == (True, None), result.error
    texts = [(folder / name).read_text() for name in ("proof.pbp", "proof.trimmed.pbp")]
    return result, [text.count("\n") for text in texts]


def cycle(kind, width):
    m = veridic.Model()
    a, b, c = (m.int(0, width, name) for name in "abc")
    m.add(a < b)
    if kind == "pair":
        m.add(b < a)
    elif kind == "triangle":
        m.add(b + 2 == c)
        m.add(c <= a + 2)
    elif kind == "branch":
        m.add(m.bool("off") | (b < a))
    elif kind == "lengths":
        m.add(b + m.int(0, 9) <= a)
    elif kind == "weights":
        m.add(a < c)
        m.add(b + c < 2 * a)
    elif kind == "maximum":
        m.add(m.max([b, c]) < a)
    else:
        index = m.bool()
        m.add(index == 1)
        m.element([c, b + 1], index, a)
    return m


@pytest.mark.parametrize(
    "kind", ["pair", "triangle", "branch", "lengths", "weights", "maximum", "element"]
)
def test_a_cycle_takes_as_many_steps_however_wide(tmp_path, kind):
    options = {"var_order": "dom", "value_order": "min"}
    least = 10**5 if kind == "maximum" else 10**4  # a narrower maximum's items get no Booleans
    (narrow, short), (wide, long) = (
        steps(tmp_path, cycle(kind, w), **options) for w in (least, 10**9)
    )
    assert narrow.status == wide.status == ("SAT" if kind == "branch" else "UNSAT")
    assert short == long
    assert long[0] < 30


def test_a_cycle_through_undecided_elements(tmp_path):
    def model(width):
        m = veridic.Model()
        xs = [m.int(0, width) for _ in range(3)]
        for i, x in enumerate(xs):
            m.element([y + 1 for y in xs[:i] + xs[i + 1 :]], m.bool(), x)
        return m

    for width in (10**5, 10**9):
        result, (length, _) = steps(tmp_path, model(width))
        assert (result.status, length < 20_000) == ("UNSAT", True)


def test_a_cycle_through_the_sum_of_a_core(tmp_path):
    m = veridic.Model()
    a, b, c, d = (m.int(0, 10**9) for _ in range(4))
    m.add((b + 1 <= c) | (b + 1 <= a))
    m.add((c + 3 <= b) | (d + 3 <= c))
    m.add((c + 2 <= d) | (c + 2 <= b))
    m.add(c + d <= a + b + 5)
    m.minimize(a - b + c)
    result, _ = steps(tmp_path, m, optimise="cores", relaxation="off")
    assert (result.status, result.objective) == ("OPTIMUM", 1)


def test_bounds_do_not_creep_through_the_sum_of_a_core(tmp_path):
    m = veridic.Model()
    a, b, c, d = (m.int(0, 10**9) for _ in range(4))
    m.add((b + 3 <= c) | (b + 3 <= d))
    m.add((d + 1 <= c) | (a + 1 <= c))
    m.add((d + 3 <= b) | (b + 3 <= a))
    m.add(c + d <= a + b + 5)
    m.minimize(a - b + c)
    result, _ = steps(tmp_path, m, optimise="cores", relaxation="off")
    assert (result.status, result.objective) == ("OPTIMUM", 3)


def test_rows_that_cancel_are_added_up(tmp_path):
    def less(bits):
        def row(x, y):
            return " ".join(f"+{2**k} x{x + k} -{2**k} x{y + k}" for k in range(bits)) + " >= 1 ;\n"

        return write(tmp_path / "m.opb", row(1, 50) + row(50, 1))

    (few, short), (many, long) = (steps(tmp_path, less(bits)) for bits in (10, 40))
    assert (few.status, many.status, short) == ("UNSAT", "UNSAT", long)


def test_a_long_replay_outgrows_the_first_trail(tmp_path):
    """Vectors grow by a fixed amount, which need not hold a whole number of entries."""
    xs = range(3, 8003)
    clauses = ["1 2", "1 -2", " ".join(["-1", *map(str, xs)]), *(f"-1 -{x}" for x in xs)]
    text = f"p cnf {xs[-1]} {len(clauses)}\n" + "".join(f"{one} 0\n" for one in clauses)
    result = veridic.certify(write(tmp_path / "m.cnf", text), value_order="max", var_order="model")
    assert (result.status, result.verified) == ("UNSAT", True)


@pytest.mark.parametrize("gap", ["1", "d"])
def test_a_long_chain(tmp_path, gap):
    domains = {f"x{i}": "0..50000" for i in range(5000)} | {"d": "1..2"}
    links = [tag("intension", f"le(add(x{i},{gap}),x{i + 1})") for i in range(4999)]
    result = veridic.certify(write(tmp_path / "m.xml", instance(domains, links)))
    assert (result.status, result.verified, result.warning) == ("SAT", True, None)


def test_a_schedule_costs_the_same_in_any_unit(tmp_path):
    def plan(unit):
        m = veridic.Model()
        starts = [m.int(0, 10 * unit) for _ in range(4)]
        m.cumulative(starts, [unit, 2 * unit, 3 * unit, 5], [1, 2, 2, 1], 3)
        m.minimize(sum(starts))
        return m

    (short, few), (long, many) = (steps(tmp_path, plan(unit)) for unit in (10**6, 10**9))
    assert (short.objective, long.objective) == (2_000_005, 2_000_000_005)
    assert many[0] < 3 * few[0] < 6000


def test_a_crowded_resource_is_placed_without_a_conflict(tmp_path):
    m, rng = veridic.Model(), random.Random(0)
    starts = [m.int(0, 2000) for _ in range(600)]
    for _ in range(2):
        m.cumulative(starts, rng.choices(range(1, 6), k=600), rng.choices((1, 2, 3), k=600), 8)
    result = veridic.certify(m)
    assert (result.status, result.verified, result.conflicts) == ("SAT", True, 0)


def test_a_crowded_resource_is_still_enforced():
    m = veridic.Model()
    starts = [m.int(0, 1)] * 2 + [m.int(2 * k, 2 * k + 1) for k in range(2, 300)]
    m.cumulative(starts, [1] * 300, [2] * 300, 3)
    assert veridic.certify(m).status == "UNSAT"


def test_many_pigeons_need_no_literals(tmp_path):
    m = veridic.Model()
    m.all_different([m.int(k % 2, 98) for k in range(100)] + [m.int(0, 300)])
    result, lengths = steps(tmp_path, m)
    assert (result.status, lengths[0]) == ("UNSAT", 8)


@pytest.mark.parametrize("method", ["auto", "ct", "str2", "mdd"])
@pytest.mark.parametrize("stars", [0, 0.002])
def test_a_sparse_table(tmp_path, method, stars):
    m, rng = veridic.Model(), random.Random(1)
    xs = [m.int(1, 600) for _ in range(3)]
    rows = [
        [None if rng.random() < stars else rng.randint(1, 600) for _ in xs] for _ in range(1500)
    ]
    m.table(xs, rows)
    m.minimize(sum(xs))
    best = min(sum(cell or 1 for cell in row) for row in rows)
    assert steps(tmp_path, m, table=method)[0].objective == best


def test_a_chain_of_unbounded_variables_is_bounded(tmp_path):
    names = [f"x{i}" for i in range(1, 3001)]
    lines = ["var 0..0: x0;", *(f"var int: {name};" for name in [*names, "s"])]
    lines.append(f"constraint int_lin_eq([{'1,' * 3000}-1],[{','.join(names)},s],0);")
    lines += [f"constraint int_lin_eq([1,-1],[x{i},x{i - 1}],1);" for i in range(3000, 0, -1)]
    result = veridic.certify(write(tmp_path / "m.fzn", "\n".join([*lines, "solve minimize s;"])))
    assert (result.status, result.objective) == ("OPTIMUM", 3000 * 3001 // 2)


@needs_minizinc
@pytest.mark.parametrize("constraint", ["all_different_except_0(v)", "nvalue(1, v)"])
def test_wide_globals_are_not_unrolled(tmp_path, constraint):
    head = 'include "globals.mzn";\narray[1..4] of var 0..1000000000: v;\n'
    text = f"{head}constraint {constraint};\nsolve minimize sum(v);\n"
    result = veridic.certify(write(tmp_path / "m.mzn", text))
    assert (result.status, result.objective) == ("OPTIMUM", 0)


def test_nogoods_do_not_cite_every_fixed_term_of_a_sum(tmp_path):
    rng, m = random.Random(1), veridic.Model()
    xs, ys = [m.bool() for _ in range(10)], [m.bool() for _ in range(500)]
    m.add(sum(ys) >= 500)
    m.add(sum(2 * rng.randint(9, 99) * x for x in xs) + 3 * sum(ys) == 1500 + 501)
    for presolve, cites in (("auto", False), ("off", True)):
        result, _ = steps(tmp_path, m, relaxation="off", presolve=presolve)
        lines = (tmp_path / "proof.trimmed.pbp").read_text().splitlines()
        long = [line for line in lines if line[0] == "n" and len(line.split()) > 500]
        assert (result.status, len(long) > 20) == ("UNSAT", cites)


@pytest.mark.parametrize(("least", "answer"), [(0, ("OPTIMUM", 5)), (100, ("UNSAT", None))])
def test_bounds_do_not_creep_through_a_maximum(least, answer):
    m = veridic.Model()
    top, chasing, low = (m.int(0, 10**9) for _ in range(3))
    m.add([top == m.max([chasing, low]), chasing < top, low <= 5, top >= least])
    m.maximize(top)
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert result.verified and (result.status, result.objective) == answer
    assert result.conflicts < 100


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("count", [2, 5])
def test_nor_through_several_of_its_items(sign, count):
    m = veridic.Model()
    top, between, *items = (m.int(-(10**9), 10**9) for _ in range(count + 2))
    excused = m.int(0, 100)
    m.add(top == (m.max if sign > 0 else m.min)(items))
    m.add([sign * x + k < sign * between for k, x in enumerate(items)])
    m.add((sign * between <= sign * top) | (excused > 77))
    m.minimize(excused)
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert result.verified and (result.status, result.objective) == ("OPTIMUM", 78)
    assert result.conflicts < 100
