"""Numbers that another program rounded."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

import veridic
from support.commands import ask, needs_minizinc, needs_module, run
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_model.formats.rounding import is_rounded

THIRD = "0.333333333333"
LP = f"max\n x\nst\n thirds: {THIRD} x = 1\nbounds\n x <= 9\ngen\n x\nend\n"


@pytest.mark.parametrize(
    ("text", "rounded"),
    [
        ("0.33333333333", True),
        ("0.3333333333", False),
        ("0.3333333333000", False),
        ("0.00000000001", False),
        ("-12345.678901", True),
        ("123456.78901", False),
        ("123456789012345.67", False),
    ],
)
def test_which_numbers_count(text, rounded):
    assert is_rounded(Fraction(text)) == rounded


def test_the_result_names_what_is_met_only_so(here):
    write(here / "m.lp", LP)
    assert ask("certify", "m.lp", "--bundle", "b.zip")["rounded"] == ["thirds"]
    assert ask("check", "b.zip")["rounded"] == ["thirds"]
    assert "c met only as rounded: thirds" in run("solve", "m.lp").stdout


def test_exact_takes_numbers_as_written_and_the_proof_says_so(here):
    write(here / "m.lp", LP)
    assert ask("solve", "m.lp", "--exact", "--proof", "p.pbp")["status"] == "UNSAT"
    assert veridic.check("p.pbp").status == "UNSAT"
    write(here / "p.pbp", (here / "p.pbp").read_text().replace(" literal", ""))
    assert not veridic.check("p.pbp").verified
    assert (
        len(ask("core", "m.lp", "--exact")["core"])
        == len(ask("repair", "m.lp", "--exact")["dropped"])
        == 1
    )
    assert [veridic.values("m.lp", exact=exact).values["x"] for exact in (False, True)] == [[3], []]


@pytest.mark.parametrize("claim", ["s UNSATISFIABLE\n", "s OPTIMUM FOUND\nv x=3\n"])
def test_a_solver_that_is_right_in_either_reading_is_not_refuted(here, claim):
    arguments = "audit", write(here / "m.lp", LP), "--claim", write(here / "c", claim)
    assert ask(*arguments)["verdict"] == "confirmed"
    assert (
        ask(*arguments, "--exact", code=None)["verdict"]
        == ("refuted", "confirmed")["UNSAT" in claim]
    )


@pytest.mark.parametrize(
    ("fact", "values"),
    [
        (f"ge(mul({THIRD},x),1)", [3, 4]),
        (f"le(mul({THIRD},x),-1)", [-4, -3]),
        (f"not(lt(mul({THIRD},x),1))", [3, 4]),
        (f"gt(mul({THIRD},x),0.999999999999)", [4]),
        (f"and(ge(x,3),ne(mul({THIRD},x),1))", [3, 4]),
        (f"and(ge(x,2),iff(ge(x,3),ge(mul({THIRD},x),1)))", [2, 3, 4]),
        (f"and(eq(x,3),iff(ge(x,4),ge(mul({THIRD},x),1)))", [3]),
        ("ge(mul(333333333333/1000000000000,x),1)", [4]),
    ],
)
def test_widening_only_gains_solutions(tmp_path, fact, values):
    def holds(x):
        path = write(tmp_path / "m.xml", instance({"x": x}, [tag("intension", fact)]))
        return veridic.certify(path).status == "SAT"

    assert [x for x in range(-4, 5) if holds(x)] == values


@pytest.mark.parametrize(
    ("third", "status"),
    [(1 / 3, "SAT"), (Decimal(str(1 / 3)), "UNSAT"), (Fraction(str(1 / 3)), "UNSAT")],
)
def test_in_the_builder_only_a_float_is_rounded(third, status):
    m = veridic.Model()
    m.add(3 * m.real(0, third) >= 1)
    assert veridic.certify(m).status == status
    assert veridic.certify(m, exact=True).status == "UNSAT"


def test_smtlib_is_exact(tmp_path):
    text = f"(declare-const x Real)(assert (= x {THIRD}))(assert (>= (* 3 x) 1))(check-sat)"
    assert veridic.certify(write(tmp_path / "m.smt2", text)).status == "UNSAT"


@needs_module("cpmpy")
def test_cpmpy():
    import cpmpy

    import veridic.cpmpy  # noqa: F401

    x = cpmpy.intvar(0, 9)
    model = cpmpy.Model(x <= 0.7 / 0.1, maximize=x)
    assert model.solve(solver="veridic") and x.value() == 7
    model = cpmpy.Model(x >= (0.1 + 0.2) * 10, minimize=x)
    assert model.solve(solver="veridic") and x.value() == 3


@needs_minizinc
def test_price_lists(tmp_path):
    for rng in map(random.Random, range(20)):
        cents, most = [rng.randint(5, 999) for _ in range(4)], rng.randint(2, 7)
        text = f"array[1..4] of var 0..{most}: n;\n"
        text += f"array[1..4] of float: p = {[c / 100 for c in cents]};\n"
        text += "solve maximize sum(i in 1..4)(p[i] * n[i]);\n"
        result = veridic.certify(write(tmp_path / "m.mzn", text))
        assert (result.status, result.objective) == (
            "OPTIMUM",
            pytest.approx(most * sum(cents) / 100),
        )
