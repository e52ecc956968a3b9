"""Unbounded integers and reals, from each input to a verdict."""

import math
import random
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings

import veridic
from support.arithmetic import LOGICS, agree_with_highs, agree_with_z3
from support.commands import ask, needs_minizinc, needs_module, needs_veripb, rngs, run
from support.oracle import random_options, write
from veridic.generators.xcsp3 import tag
from veridic.pipeline import searching
from veridic_solver.relaxation.simplex import Simplex


@needs_module("z3")
@pytest.mark.parametrize("logic", LOGICS)
@given(rngs)
def test_against_z3(tmp_path, logic, rng):
    agree_with_z3(rng, tmp_path, logic, **(random_options(rng) if rng.random() < 0.3 else {}))


@pytest.mark.parametrize("relaxation", ["on", "off"])
@settings(max_examples=40)
@given(rngs)
def test_against_highs(tmp_path, relaxation, rng):
    agree_with_highs(rng, tmp_path, 12, relaxation=relaxation)


@given(rngs)
def test_spoiled_duals_cost_only_a_bound(tmp_path, monkeypatch, rng):
    def spoiled(honest):
        return lambda *given: [y * rng.choice((1, 1, 0.9, 0, -2)) for y in honest(*given)]

    with monkeypatch.context() as patch:
        for name in ("duals", "ray", "tableau_row"):
            patch.setattr(Simplex, name, spoiled(getattr(Simplex, name)))
        agree_with_highs(rng, tmp_path, relaxation="on")


def fixed_charges(count):
    rng, m = random.Random(1), veridic.Model()
    opened, flows = m.bools(count), [m.real(0) for _ in range(count)]
    m.add([flow <= rng.randint(20, 60) * b for flow, b in zip(flows, opened, strict=True)])
    m.add(sum(flows) >= 14.5 * count)
    m.minimize(
        sum(
            rng.randint(50, 99) * b + rng.randint(1, 3) * x
            for b, x in zip(opened, flows, strict=True)
        )
    )
    return m


@pytest.mark.quick
def test_cuts_keep_the_optimum(here):
    plain = veridic.certify(fixed_charges(7), relaxation="off")
    cut = veridic.certify(fixed_charges(7), relaxation="on", keep=here)
    assert (cut.status, cut.verified, cut.exact["objective"]) == (
        "OPTIMUM",
        True,
        plain.exact["objective"],
    )
    assert "\nt " in (here / "proof.pbp").read_text()


def test_logging_does_not_change_the_search(here):
    assert veridic.solve(fixed_charges(15)) == veridic.solve(fixed_charges(15), proof="p.pbp")


def whole(*facts, goal=None):
    m = veridic.Model()
    xs = m.int(name="x"), m.int(name="y"), m.int(name="z")
    m.add([fact(*xs) for fact in facts])
    if goal:
        m.minimize(goal(*xs))
    return m


@pytest.mark.parametrize(
    "facts",
    [
        [lambda x, y, z: 6 * x - 4 * y == 7],
        [lambda x, y, z: x == 2 * y, lambda x, y, z: x == 2 * z + 1],
        [lambda x, y, z: x < y, lambda x, y, z: (y < z) & (z < x)],
        [
            lambda x, y, z: 3 * x - 3 * y + z >= 1,
            lambda x, y, z: 3 * x - 3 * y + z <= 2,
            lambda x, y, z: veridic.Model.trunc_mod(z, 3) == 0,
        ],
    ],
)
def test_refutations_hold_for_all_integers(facts):
    result = veridic.certify(whole(*facts), time_limit=100)
    assert (result.status, result.verified) == ("UNSAT", True)
    assert not veridic.certify(whole(*facts), unbounded="box", time_limit=0.2).verified


def test_solutions_may_lie_far_outside_the_box():
    m = whole(lambda x, y, z: (x == 10**20 * y + 1) & (y >= 10**20), goal=lambda x, y, z: x)
    result = veridic.certify(m)
    assert (result.status, result.verified, result.objective) == ("OPTIMUM", True, 10**40 + 1)


def test_the_trimmed_proof_says_which_constraints_the_box_took(monkeypatch):
    seen, honest = [], searching.Relay.constraints_behind
    monkeypatch.setattr(
        searching.Relay, "constraints_behind", lambda *a: seen.append(honest(*a)) or seen[-1]
    )
    result = veridic.certify(whole(lambda x, y, z: x - y >= 1000, lambda x, y, z: z >= y))
    assert (result.status, seen[0]) == ("SAT", {1})


def test_an_endless_objective_ends_the_search():
    result = veridic.certify(whole(lambda x, y, z: x < y, goal=lambda x, y, z: x), time_limit=100)
    assert (result.status, result.bound, result.verified) == ("UNBOUNDED", None, True)


@needs_veripb
def test_veripb_checks_solutions_and_says_why_not_the_rest(here):
    whole(lambda x, y, z: x + y > 3 * z + 50).save("sat.xml")
    assert ask("certify", "sat.xml", "--veripb")["checkers"] == ["veridic", "veripb"]
    whole(lambda x, y, z: 6 * x - 4 * y == 7).save("unsat.xml")
    assert "no finite encoding" in ask("certify", "unsat.xml", "--veripb", code=2)["error"]
    fixed_charges(2).save("real.xml")
    assert "real numbers" in ask("certify", "real.xml", "--veripb", code=2)["error"]


@needs_minizinc
def test_minizinc(here):
    write(
        here / "m.mzn",
        "var int: x; var int: y;\n"
        "constraint x>=0 /\\ y>=0 /\\ 3*x+5*y>=47;\nsolve minimize 4*x+7*y;",
    )
    answer = ask("certify", "m.mzn")
    assert (answer["status"], answer["objective"], answer["verified"]) == ("OPTIMUM", 63, True)
    write(
        here / "m.mzn",
        "var 0.0..9.0: x; var 1..5: n;\n"
        "constraint 3*x >= n + 0.5 /\\ abs(x - 0.25) >= 0.5;\nsolve minimize x + n;",
    )
    answer = ask("certify", "m.mzn")
    assert (answer["status"], answer["exact"]["objective"], answer["output"]) == (
        "OPTIMUM",
        "7/4",
        {"x": 0.75, "n": 1},
    )


@pytest.mark.parametrize(
    ("call", "value"),
    [
        *[
            (f"float_{f}(x,z)", getattr(math, f)(2.25))
            for f in ("sqrt", "exp", "sin", "cos", "tan", "log2", "log10")
        ],
        ("float_ln(x,z)", math.log(2.25)),
        ("float_abs(y,z)", 0.5),
        ("float_plus(x,y,z)", 1.75),
        ("float_times(x,y,z)", -1.125),
        ("float_div(x,y,z)", -4.5),
        ("float_pow(x,-1.5,z)", 2.25**-1.5),
        ("float_min(x,y,z)", -0.5),
        ("float_max(x,y,z)", 2.25),
        ("float_lin_eq([2.0,-1.0],[y,z],1e-1)", -1.1),
        ("array_float_maximum(z,[x,y,3.5])", 3.5),
        ("array_var_float_element(2,[x,y],z)", -0.5),
        ("int2float(7,z)", 7),
    ],
)
def test_flatzinc_floats(here, call, value):
    """A value is found, or a candidate round it; and none that is a little off."""
    head = (
        f"var 2.25..2.25: x;\nvar -0.5..-0.5: y;\nvar float: z :: output_var;\nconstraint {call};\n"
    )
    result = veridic.certify(write(here / "m.fzn", head + "solve satisfy;"))
    found = result.candidate["z"] if result.status == "UNKNOWN" else [result.solution["z"]]
    assert found == pytest.approx([value] * len(found))
    assert result.verified == (result.status == "SAT")
    off = (
        f"constraint float_in_reif(z,{value - 1e-5:.9f},{value + 1e-5:.9f},false);\nsolve satisfy;"
    )
    result = veridic.certify(write(here / "m.fzn", head + off))
    assert (result.status, result.verified) == ("UNSAT", True)


@pytest.mark.parametrize(
    ("domain", "status"), [("[0,1/3]", "SAT"), ("[0,1/3[", "UNSAT"), ("]1/3,+infinity[", "UNSAT")]
)
def test_xcsp3_reals(here, domain, status):
    variables = tag("variables", tag("array", domain, id="x", size="[3]", type="real"))
    total = tag("constraints", tag("sum", tag("list", "x[]"), tag("condition", "(eq,1.0)")))
    write(here / "m.xml", tag("instance", variables, total, format="XCSP3", type="CSP"))
    answer = ask("certify", "m.xml", "--bundle", "b.zip")
    assert (answer["status"], answer["verified"], ask("check", "b.zip")["verified"]) == (
        status,
        True,
        True,
    )
    assert status == "UNSAT" or answer["exact"]["solution"] == {f"x[{i}]": "1/3" for i in range(3)}


def test_an_irrational_point_is_only_a_candidate(here):
    m = veridic.Model()
    x = m.real(0, 9, "x")
    m.add(x * x == 2)
    answer = ask("certify", m.save("m.xml"))
    lo, hi = answer["candidate"]["x"]
    assert (answer["status"], answer["verified"], answer["solution"]) == ("UNKNOWN", False, None)
    assert lo < 2**0.5 < hi < lo + 1e-6
    assert "candidate, not a solution: x in" in run("solve", "m.xml").stdout


@pytest.mark.quick
def test_an_infimum_is_no_optimum():
    m = veridic.Model()
    x = m.real()
    m.add(x > Fraction(1, 3))
    m.minimize(x)
    result = veridic.certify(m, time_limit=100)
    assert (result.status, result.verified) == ("SAT", True)
    assert Fraction(result.exact["bound"]) <= Fraction(1, 3) < result.value(x)


def test_a_gap_ends_a_search_for_an_irrational_optimum():
    m = veridic.Model()
    x = m.real(0.5, 6)
    m.minimize(m.sin(x) + m.log(x) / 10 + 3)
    result = veridic.certify(m, gap=0.001, time_limit=100)
    least = min(math.sin(k / 1000) + math.log(k / 1000) / 10 + 3 for k in range(500, 6001))
    assert (result.status, result.verified) == ("SAT", True)
    assert result.bound <= least <= result.objective + 1e-6 <= result.bound * 1.0011


@settings(max_examples=40)
@given(rngs)
def test_a_planted_point_is_never_refuted(rng):
    m, planted = veridic.Model(), [rng.uniform(0.1, 4) for _ in range(2)]
    terms = [(m.real(-5, 5), value) for value in planted]
    for _ in range(4):
        (x, a), (y, b), name = (
            *rng.choices(terms, k=2),
            rng.choice(("sin", "cos", "exp", "log", "sqrt")),
        )
        fits = name in ("sin", "cos") or 0.05 < a < 5
        term, value = (getattr(m, name)(x), getattr(math, name)(a)) if fits else (abs(x), abs(a))
        terms.append(rng.choice(((term, value), (term * y, value * b), (term - y, value - b))))
        m.add(abs(terms[-1][0] - terms[-1][1]) < 0.01)
    result = veridic.certify(m, time_limit=0.5)
    assert (result.error, result.status) in ((None, "SAT"), (None, "UNKNOWN"))
    assert result.status != "SAT" or all(abs(result.value(x) - a) < 0.011 for x, a in terms[2:])


def test_what_takes_only_integers_says_so(here):
    fixed_charges(2).save("m.xml")
    for command in (
        ("values",),
        ("solve", "--search", "walksat"),
    ):
        assert "real numbers" in ask(command[0], "m.xml", *command[1:], code=2)["error"]
    assert "one job" in ask("solve", "m.xml", "--jobs", 2)["warning"]


def test_an_integer_proof_loads_no_rule_for_reals(here):
    program = (
        "import sys, veridic; assert veridic.certify('knapsack.xml').verified; "
        "print([name for name in sys.modules if 'checker.reals' in name or 'flint' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_a_parity_is_refuted_before_the_choices_around_it():
    rng, m = random.Random(0), veridic.Model()
    xs, odd = [m.int() for _ in range(8)], m.int()

    def total():
        return sum(rng.choice((-5, -3, 2, 7)) * x for x in rng.sample(xs, 3))

    m.add([(total() <= rng.randint(-9, 9)) | (total() >= 200) for _ in range(30)])
    m.add([odd == 2 * total() + 1, odd == 2 * m.int()])
    result = veridic.certify(m, time_limit=100)
    assert (result.verified, result.status) == (True, "UNSAT")
    assert result.conflicts < 20


@given(rngs)
def test_the_relaxation_follows_guards_and_agrees_with_the_tableau(rng):
    m = veridic.Model()
    xs = [m.real(rng.choice((0, Fraction(-7, 3))), rng.choice((9, None))) for _ in range(4)]
    xs += [m.int(-2, rng.choice((5, 10**9))), m.int()]
    m.add([xs[-1] >= xs[0] - 4, xs[-1] <= 8 - xs[1], sum(xs) <= 40])

    def row():
        terms = [Fraction(rng.randint(-30, 30), 7) * x for x in rng.sample(xs, 3)]
        return sum(terms) <= Fraction(rng.randint(-20, 40), 3)

    m.add([row() | row() for _ in range(5)])
    m.minimize(sum(Fraction(rng.randint(-9, 9), 4) * x for x in xs) + xs[0] / 8)
    on, off = (veridic.certify(m, relaxation=use, time_limit=20) for use in ("on", "off"))
    assert on.verified and off.verified
    assert on.objective == pytest.approx(off.objective, rel=1e-7)  # a false guard's row is strict
    assert on.objective is None or max(on.bound, off.bound) <= min(on.objective, off.objective)
