"""Claims and hints in doubles, and the solution files of MIP solvers."""

import json
from fractions import Fraction

import highspy
import pytest

import veridic
from support.commands import FAULTS, ask, run
from support.oracle import write

MODEL = FAULTS / "fixed_charge.lp"
FILES = {
    "HiGHS": "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective {cost}\n"
    "# Columns 3\nflow {flow}\nopen {open}\nbuy {buy}\n# Rows 2\nneed 4.5\nlink -5.5\n",
    "SCIP": "solution status: optimal solution found\nobjective value:     {cost}\n"
    "open   {open} \t(obj:7)\nflow   {flow} \t(obj:2)\nbuy   {buy} \t(obj:6)\n",
    "CBC": "Optimal - objective value {cost}\n      0 need   4.5   2\n      1 link   -5.5   0\n"
    "      0 flow   {flow}   0\n      1 open   {open}   7\n      2 buy   {buy}   4\n",
    "Gurobi's JSON": '{{"SolutionInfo": {{"Status": 2, "ObjVal": {cost}}}, "Vars": ['
    '{{"VarName": "flow", "X": {flow}}}, {{"VarName": "open", "X": {open}}}, '
    '{{"VarName": "buy", "X": "{buy}"}}]}}',
}


def audit(here, text, *options, model=MODEL):
    return ask("audit", model, "--claim", write(here / "claim.sol", text), *options, code=None)


@pytest.mark.parametrize("solver", FILES)
@pytest.mark.parametrize(
    ("values", "verdict", "violation"),
    [
        ((16, 4.5, 1, 0), "confirmed", 0),
        ((15.9999998, 4.4999999, 0.9999999999, "-0"), "confirmed", 1e-7),
        ((15.998, 4.499, 1, 0), "refuted", 1e-3),
        ((27, 0, 0, 4.5), "refuted", 0),
        ((17, 4.5, 1, 0), "refuted", 0),
        ((12.15, 4.5, 0.45, 0), "refuted", 0.45),
    ],
)
def test_solution_files(here, solver, values, verdict, violation):
    given = dict(zip(("cost", "flow", "open", "buy"), values, strict=True))
    answer = audit(here, FILES[solver].format(**given).replace("\n", "\r\n"))
    assert (answer["verdict"], answer["claim"]) == (verdict, "OPTIMUM")
    assert (answer["violation"], answer["optimum"], answer["completes"]) == (violation, 16, True)


@pytest.mark.parametrize(
    ("text", "claim", "verdict"),
    [
        ("# Objective value = 27\nflow 0\nopen 0\nbuy 4.5\n", "SAT", "confirmed"),
        ("# Objective value = 26\nflow 0\nopen 0\nbuy 4.5\n", "SAT", "refuted"),
        ("objective value: 27\nbuy 9/2 (obj:6)\n", "SAT", "confirmed"),
        ("Stopped on time - objective value 27\n 2 buy 4.5 0\n", "SAT", "confirmed"),
        ("solution status: infeasible\nno solution available\n", "UNSAT", "refuted"),
        ("Integer infeasible - objective value 12\n 0 flow 4.5 0\n", "UNSAT", "refuted"),
        ("Model status\nUnbounded\n\n# Primal solution values\nNone\n", "UNBOUNDED", "refuted"),
        (
            "Model status\nTime limit reached\n\n# Primal solution values\nNone\n",
            "UNKNOWN",
            "undecided",
        ),
        ("s OPTIMUM FOUND\no 16\n", "OPTIMUM", "confirmed"),
        ("s OPTIMUM FOUND\no 15\n", "OPTIMUM", "refuted"),
        ("s OPTIMUM FOUND\nv open=1\n", "OPTIMUM", "confirmed"),
        ("s OPTIMUM FOUND\nv open=0\n", "OPTIMUM", "refuted"),
    ],
)
def test_other_claims(here, text, claim, verdict):
    answer = audit(here, text)
    assert (answer["claim"], answer["verdict"]) == (claim, verdict)


@pytest.mark.parametrize("style", [0, 4])
def test_what_highs_writes(here, style):
    h = highspy.Highs()
    h.setOptionValue("output_flag", False)
    h.readModel(str(MODEL))
    h.run()
    h.writeSolution("h.sol", style)
    assert ask("audit", MODEL, "--claim", "h.sol")["verdict"] == "confirmed"
    assert veridic.solve(MODEL, hint="h.sol").warning is None


def test_a_leak_through_a_big_m_is_found_out(here):
    text = "min\n flow + 7 open\nst\n flow >= 1\n flow - 10000000 open <= 0\nbinary\n open\nend\n"
    claim = "solution status: optimal solution found\nobjective value: 1.0000007\nflow 1\nopen 1e-7"
    answer = audit(here, claim, model=write(here / "m.lp", text))
    assert (answer["verdict"], answer["violation"]) == ("refuted", 1e-7)
    assert (answer["completes"], answer["optimum"], answer["exact"]) == (False, 8, {"optimum": "8"})


def test_the_tolerance_is_the_users(here):
    claim = FILES["SCIP"].format(cost=15.998, flow=4.499, open=1, buy=0)
    assert audit(here, claim, "--tolerance", 0.01)["verdict"] == "confirmed"
    assert [c["id"] for c in audit(here, claim)["violated"]] == ["need"]
    run("audit", "p.pbp", "--tolerance", 0.01, code=2)


def test_the_digits_that_cbc_drops_are_allowed_for(here):
    model = write(here / "m.lp", "min\n x\nst\n 3 x >= 100000\nend\n")
    claim = "Optimal - objective value 33333.33333333\n 0 x 33333.333 0\n"
    assert audit(here, claim, model=model)["verdict"] == "confirmed"


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("objective value: 1\nflow\n", 2),
        ("# Objective value = 1\nflow 1\nelse 2\n", 3),
        (FILES["HiGHS"][:90], 8),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(here, text, line):
    assert f"claim.sol:{line}:" in audit(here, text.replace("{cost}", "1"))["error"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.lp", "max\n x\nst\n 3 x + y <= 1\nend\n"),
        (
            "m.fzn",
            "var float: x :: output_var;constraint float_lin_le([3.0],[x],1.0);solve maximize x;",
        ),
        ("m.smt2", "(declare-const x Real)(assert (<= (* 3 x) (- 1)))(maximize x)(check-sat)"),
    ],
)
def test_our_own_answers_read_back(here, name, text):
    model = write(here / name, text)
    for options in ([], ["--json"]):
        assert (
            audit(here, run("solve", model, *options).stdout, model=model)["verdict"] == "confirmed"
        )
        assert ask("solve", model, "--hint", "claim.sol")["warning"] is None


def test_a_hint_with_reals_is_the_first_solution(here):
    steps, hint = [], {"flow": 0.0, "open": 0, "buy": Fraction(9, 2)}
    result = veridic.certify(MODEL, hint=hint, on_progress=lambda value, _: steps.append(value))
    assert (next(filter(None, steps)), result.objective, result.warning) == (27, 16, None)
    write(here / "h.json", json.dumps({"flow": 1, "open": 0, "buy": 3.5}))
    assert "'link'" in ask("solve", MODEL, "--hint", "h.json")["warning"]
