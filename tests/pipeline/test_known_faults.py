"""Small inputs on which a release was wrong, each with its right value."""

import random
from fractions import Fraction

import pytest

import veridic
from support.commands import FAULTS, ask, needs_minizinc, needs_module, run
from support.oracle import write

pytestmark = pytest.mark.quick

needs_ortools = needs_module("ortools")


def case(name, *rest):
    marks = {"mzn": needs_minizinc, "txt": needs_ortools}.get(name.rpartition(".")[2], ())
    return pytest.param(name, *rest, marks=marks)


@pytest.mark.parametrize(
    ("name", "status", "objective"),
    [
        case("star_wide.xml", "SAT", None),
        case("channel.xml", "SAT", None),
        case("float_optimum.mzn", "OPTIMUM", 5.7),
        case("float_unsat.mzn", "SAT", None),
        case("product.mzn", "SAT", None),
        case("thirds.mzn", "SAT", None),
        case("average.mzn", "OPTIMUM", 6),
        case("thirds.lp", "OPTIMUM", 8),
        case("digits_objective.lp", "OPTIMUM", 333.3333333333333),
        case("float_objective.pb.txt", "OPTIMUM", 333.3347619047619),
        case("pulp_sense.mps", "OPTIMUM", 21),
        case("float_domain.fzn.json", "OPTIMUM", 0.5),
        case("gurobi_brackets.lp", "OPTIMUM", 1),
        case("open_marker.mps", "OPTIMUM", 8),
        case("dollar_comment.mps", "OPTIMUM", 8),
        case("fixed_binary.mps", "OPTIMUM", 1),
        case("free_row_rhs.mps", "OPTIMUM", 9.5),
        case("zero_objective.lp", "OPTIMUM", 0),
        case("lp_no_solution.lp", "OPTIMUM", 659.7354837545126),
        case("indicator.lp", "OPTIMUM", 14),
        case("sos.lp", "OPTIMUM", 14),
        case("semicont.lp", "OPTIMUM", 7.5),
        case("quadratic.lp", "OPTIMUM", -9),
        case("maximize.smt2", "OPTIMUM", 18),
        case("to_int.smt2", "SAT", None),
        case("mod_nested.smt2", "UNSAT", None),
    ],
)
def test_answers(name, status, objective):
    result = veridic.certify(FAULTS / name)
    assert (result.verified, result.status, result.objective) == (True, status, objective)
    assert name != "channel.xml" or result.solution["x"] == 3


def test_an_unbounded_objective_is_verified():
    result = veridic.certify(FAULTS / "unbounded.fzn")
    assert (result.verified, result.status, result.ray) == (True, "UNBOUNDED", {"x": 1})


def test_hints_and_claims_take_reals():
    model, hint, claim = [FAULTS / f"fixed_charge.{x}" for x in ("lp", "hint.json", "claim.json")]
    assert ask("certify", model, "--hint", hint)["objective"] == 16
    assert ask("audit", model, "--claim", claim, code=1)["verdict"] == "refuted"


@pytest.mark.parametrize(("name", "cause"), [("lex.xml", "bounded"), ("keyword_bin.lp", "'bin'")])
def test_refusals(name, cause):
    with pytest.raises(veridic.InputError, match=cause):
        veridic.certify(FAULTS / name)


@pytest.mark.parametrize(
    ("name", "model", "cause"),
    [
        ("twoindex.pbp", None, "does not follow"),
        ("lowering1.pbp", None, "lowering 1 had no kernel"),
        ("digest.zip", FAULTS / "digest_user.fzn", "may share a digest"),
    ],
)
def test_forgeries(name, model, cause):
    result = veridic.check(FAULTS / name, model=model)
    assert not result.verified
    assert cause in result.error


def test_a_core_has_what_the_conclusion_cites():
    answer = ask("core", FAULTS / "core_by.pbp", "--model", FAULTS / "core_by.xml")
    assert [member["text"] for member in answer["core"]] == ["gt(x,5)"]


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("repair_bounding.xml", [[8]]),
        ("repair_lookup.fzn", [[4]]),
        ("repair_sqrt.xml", [[10]]),
        ("repair_definition.smt2", [[3, 4, 5]]),
        ("repair_real.lp", [[4], [5]]),
    ],
)
def test_repairs(name, choices):
    result = veridic.repair(FAULTS / name)
    assert result.verified
    assert [member["line"] for member in result.dropped] in choices


def test_no_verdict_rests_on_a_double():
    answer = ask("audit", FAULTS / "round_scaled.lp", "--claim", FAULTS / "round_claim.txt", code=1)
    assert (answer["verdict"], answer["solution"]) == ("refuted", {"x": 1, "y": 0})
    found = veridic.core(FAULTS / "round_core.lp", minimal=True)
    assert [member["id"] for member in found.core] == ["c1", "c2"]


@pytest.mark.parametrize(
    ("name", "optimum"), [("round.lp", Fraction(5, 6)), ("round_wide.lp", 10**16 + Fraction(7, 2))]
)
def test_a_bound_is_rounded_outward(name, optimum):
    answer = ask("certify", FAULTS / name)
    assert Fraction(answer["exact"]["bound"]) == optimum
    for bound in (Fraction(answer["bound"]), Fraction(str(answer["bound"]))):
        assert 0 < optimum - bound < optimum / 10**15


@needs_minizinc
def test_what_is_printed_meets_strict_constraints():
    lines = run("certify", FAULTS / "strict.mzn").stdout.splitlines()
    a, b = (Fraction(line.split()[2].rstrip(";")) for line in lines[:2])
    assert a > b > 12


@needs_ortools
@pytest.mark.parametrize("name", ["names.pb.txt", "spaces.pb.txt"])
def test_a_solution_reads_back(tmp_path, name):
    text = run("solve", FAULTS / name).stdout
    assert [line[0] for line in text.splitlines()] == ["s", "v"]
    assert (
        ask("audit", FAULTS / name, "--claim", write(tmp_path / "c", text))["verdict"]
        == "confirmed"
    )
    wrong = write(tmp_path / "c", text.replace("<values> 3", "<values> 4"))
    assert ask("audit", FAULTS / name, "--claim", wrong, code=1)["verdict"] == "refuted"


@pytest.mark.parametrize(
    ("proof", "model"), [("empty", "units"), ("one_line", "four"), ("two_lines", "four")]
)
def test_drat_is_a_stream_of_numbers(proof, model):
    result = veridic.check(FAULTS / f"{proof}.drat", model=FAULTS / f"{model}.cnf")
    assert (result.verified, result.status) == (True, "UNSAT")


def test_an_empty_proof_of_a_harder_formula_is_rejected():
    assert "contradiction" in veridic.check(FAULTS / "empty.drat", model=FAULTS / "four.cnf").error


def test_the_search_does_not_creep():
    seen = []
    result = veridic.certify(
        FAULTS / "mixed_creep.lp", on_solution=lambda _, x: seen.append(x) or len(seen) > 500
    )
    assert (result.status, result.objective) == ("OPTIMUM", 3_000_000)


def test_a_huge_product_answers_the_time_limit():
    assert ask("solve", FAULTS / "squarei.smt2", "--time-limit", 2)["status"] == "UNKNOWN"


def _third(m):
    m.maximize(m.new_int_var(0, 3, "x") * (1 / 3))


def _past_a_double(m):
    m.maximize(m.new_int_var(0, 2**53 + 1, "x"))


def _knapsack(m):
    draw, xs = random.Random(2).randint, [m.new_bool_var(f"x{i}") for i in range(25)]
    for _ in range(3):
        m.add(sum(draw(10, 99) * x for x in xs) <= 500)
    m.maximize(sum(draw(10, 99) * x for x in xs))


@needs_ortools
@pytest.mark.parametrize(("build", "gap"), [(_third, 0), (_past_a_double, 0), (_knapsack, 0.05)])
def test_right_answers_of_cpsat_are_confirmed(build, gap):
    from ortools.sat.python import cp_model

    import veridic.cpsat

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    build(model)
    solver.parameters.num_workers, solver.parameters.relative_gap_limit = 1, gap
    solver.solve(model)
    assert veridic.cpsat.audit(model, solver)["verdict"] == "confirmed"
    if gap:  # without its gap limit, the same answer is wrong
        solver.parameters.relative_gap_limit = 0
        assert veridic.cpsat.audit(model, solver)["verdict"] == "refuted"
