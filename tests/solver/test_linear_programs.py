"""Exact linear programs: elimination, refinement, duals, rays, and the bounds of a stopped run."""

import random
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ask, rngs, run
from support.oracle import write
from veridic_model.source.numerals import numeral, parse_numeral
from veridic_solver.arithmetic.elimination import ONE, solved

WORKSHOP = """max
 profit: 20 chairs + 45 tables + 0.5 stools
st
 wood: 3 chairs + 8 tables + stools <= 100
 hours: 0.4 chairs + 0.3 tables <= 9
 chairs - tables >= -50
end
"""


def system(rng, size, density):
    """With a solution that is known."""
    point = {x: Fraction(rng.randint(-9, 9), rng.randint(1, 5)) for x in range(size)}
    rows = []
    for _ in range(size if density > 9 else rng.randint(1, size + 2)):
        row = {
            rng.randrange(size): rng.choice((-60, 60)) * rng.randint(1, 99) for _ in range(density)
        }
        constant = -int(sum(w * point[x] for x, w in row.items()))
        rows.append(row | ({ONE: constant} if constant else {}))
    return rows


@settings(max_examples=60)
@given(rngs)
def test_elimination_solves_what_can_be_solved(rng):
    rows = system(rng, *rng.choice(((3, 1), (6, 2), (12, 3), (40, 30))))
    found = solved([row.copy() for row in rows], {0: 7})
    assert not any(sum(w * found.top(x) for x, w in row.items()) for row in rows)
    assert solved([*rows, rows[0] | {ONE: rows[0].get(ONE, 0) + 1}], {}) is None


@pytest.mark.quick
def test_duals_are_exact_and_have_the_users_names(here):
    duals = {"wood": Fraction(120, 23), "hours": Fraction(250, 23), "#3": 0}
    reduced = {"chairs": 0, "tables": 0, "stools": Fraction(-217, 46)}
    solving = veridic.solve(write(here / "m.lp", WORKSHOP), proof="p.pbp")
    for result in (solving, veridic.certify("m.lp"), veridic.check("p.pbp")):
        assert (result.status, result.duals, result.reduced_costs) == ("OPTIMUM", duals, reduced)
    assert ask("check", "p.pbp")["duals"] == {"wood": "120/23", "hours": "250/23", "#3": 0}


def test_a_dual_is_the_rate_at_which_the_optimum_follows_the_right_side():
    def optimum(need, most):
        m = veridic.Model()
        x, y = m.real(0, None, "x"), m.real(0, None, "y")
        m.add(x / 4 + 0.5 * y >= need, "need")
        m.add(2 * (x - 1) <= most - y, "most")
        m.minimize(x / 3 + 7 * y)
        result = veridic.certify(m)
        return Fraction(result.exact["objective"]), result.duals

    value, duals = optimum(3, 10)
    assert duals == {"need": optimum(4, 10)[0] - value, "most": optimum(3, 11)[0] - value}
    assert all(duals.values())


def test_widened_rows_have_duals_in_their_own_scale(here):
    result = veridic.certify(write(here / "m.lp", "min\n x\nst\n a: 0.333333333333 x >= 1\nend\n"))
    assert result.duals["a"] == pytest.approx(3)


def test_a_program_with_integers_has_no_duals(here):
    result = veridic.certify(write(here / "m.lp", WORKSHOP.replace("end", "general\n chairs\nend")))
    assert (result.status, result.duals, result.reduced_costs) == ("OPTIMUM", None, None)


def chain(count, more=""):
    """Each row adds digits to the solution."""
    rows = [f" 1000003 x{k + 1} - 999983 x{k} >= 0" for k in range(count)]
    return "\n".join([f"min\n x{count}\nst\n x0 >= 1", *rows, more, "end\n"])


def test_solutions_of_many_thousand_digits(here):
    write(here / "m.lp", chain(900))
    answer = ask("certify", "m.lp", "--bundle", "b.zip")
    assert parse_numeral(answer["exact"]["objective"]) == Fraction(999983, 1000003) ** 900
    assert len(answer["exact"]["objective"]) > 2 * sys.int_info.default_max_str_digits
    assert ask("check", "b.zip")["duals"] == answer["duals"]
    assert numeral(veridic.check("b.zip").value("x900")) == answer["exact"]["objective"]


@pytest.mark.parametrize(("slack", "status"), [(0, "OPTIMUM"), (1, "UNSAT")])
def test_what_lies_within_the_tolerances_of_doubles_is_still_decided(here, slack, status):
    text = f"min\n x\nst\n x + y >= 1\n x + y <= {'0.' + '9' * 25 if slack else 1}\nend\n"
    assert veridic.certify(write(here / "m.lp", text), exact=True).status == status


def test_refinement_tells_costs_apart_that_doubles_cannot(here):
    for best in range(4):
        costs = " + ".join(f"1.{'0' * 24}{1 + (k != best)} x{k}" for k in range(4))
        text = f"min\n {costs}\nst\n x0 + x1 + x2 + x3 >= 1\nend\n"
        result = veridic.certify(write(here / "m.lp", text))
        assert (result.status, result.solution[f"x{best}"], result.conflicts) == ("OPTIMUM", 1, 1)


@pytest.mark.parametrize("kinds", ["", "general\n x y", "general\n y"])
@pytest.mark.parametrize("relaxation", ["auto", "on", "off"])
def test_unbounded_programs(here, kinds, relaxation):
    write(here / "m.lp", f"max\n x\nst\n 2 x - 3 y = 1\n{kinds}\nend\n")
    result = veridic.certify("m.lp", bundle="b.zip", relaxation=relaxation)
    assert (result.verified, result.status, result.bound) == (True, "UNBOUNDED", None)
    assert result.ray == veridic.check("b.zip").ray == {"x": 3, "y": 2}
    assert result.warning is None


def test_an_unbounded_relaxation_is_not_an_unbounded_program(here):
    text = "max\n z\nst\n 2 x - 2 y = 1\n z - x >= 0\ngeneral\n x y\nend\n"
    assert veridic.certify(write(here / "m.lp", text), relaxation="on").status == "UNSAT"


@pytest.mark.parametrize(
    ("goal", "status"), [("x", "UNBOUNDED"), ("0.333333333333 x - y", "OPTIMUM")]
)
def test_widening_makes_no_ray(here, goal, status):
    text = f"max\n {goal}\nst\n 0.333333333333 x - y = 0\nend\n"
    result = veridic.certify(write(here / "m.lp", text))
    assert (result.verified, result.status, result.rounded) == (True, status, ())


def test_each_format_says_unbounded_in_its_own_words(here):
    write(here / "m.lp", "max\n x\nst\n x >= 1\nend\n")
    write(here / "m.smt2", "(declare-const x Real)(maximize (* 2 x))(check-sat)(get-objectives)")
    assert "s UNBOUNDED" in run("solve", "m.lp").stdout
    assert run("solve", "m.smt2").stdout.startswith("sat\n; unbounded\n(objectives\n ((* 2 x) ")


def lot_sizing(periods):
    rng, m = random.Random(0), veridic.Model()
    stock, cost = 0, 0
    for _ in range(periods):
        made, kept, running = m.real(0), m.real(0), m.bool()
        m.add(stock + made - kept == Fraction(rng.randint(200, 1200), 10))
        m.add(made <= 10**6 * running)
        stock, cost = kept, cost + rng.randint(200, 400) * running + rng.randint(1, 3) * kept + made
    m.minimize(cost)
    return m


def test_cuts_close_a_fixed_charge_model_with_a_large_big_m():
    result = veridic.certify(lot_sizing(40), time_limit=60)
    assert (result.verified, result.status) == (True, "OPTIMUM")
    assert result.conflicts < 2000


@pytest.mark.parametrize(
    ("ys", "x", "value"),
    [
        ([0, 2, 8], 3, 5),
        ([0, 6, 8], -1, -3),
        ([1, 0, 0.5], 5, Fraction(3, 4)),
        ([0, 4, 0, 4], 5, 2),
        ([0, 1, 0, 1], 1, Fraction(1, 2)),
    ],
)
def test_piecewise_linear_functions(ys, x, value):
    for kind in ("int", "real"):
        m = veridic.Model()
        at = getattr(m, kind)(-9, 9)
        m.add(at == x)
        m.minimize(bent := m.piecewise(at, range(0, 2 * len(ys), 2), ys))
        result = veridic.certify(m)
        assert (result.status, result.objective, result.value(bent)) == ("OPTIMUM", value, value)


@pytest.mark.parametrize(
    ("xs", "ys"), [([0], [0]), ([0, 0], [1, 2]), ([1, 0], [0, 0]), ([0, 1], [0])]
)
def test_points_that_are_no_function_are_refused(xs, ys):
    m = veridic.Model()
    with pytest.raises(veridic.InputError, match="piecewise"):
        m.piecewise(m.real(), xs, ys)
