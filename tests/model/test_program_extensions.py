"""Indicators, special ordered sets, semi-continuous columns and quadratic terms."""

import pytest

import veridic
from support.commands import FAULTS, ask
from support.oracle import write
from veridic_model.formats.reading import read_model
from veridic_model.source.versions import LOWERINGS

pytestmark = pytest.mark.quick

LP = """max
 obj: 3 x + 2 y + 4 z + [ - 2 n ^ 2 + 2 n * x ] / 2
st
 cap: x + y + z <= 10
 shut: b = 0 -> x <= 1
 both: b + n + [ n * b ] <= 4
bounds
 x <= 6
 2 <= y <= 5
 z <= 7
 n <= 3
general
 n
binary
 b
semi
 y
sos
 pair: S2:: x:1 y:2 z:3
end
"""
MPS = """NAME
OBJSENSE MAX
ROWS
 N obj
 L cap
 L shut
 L both
COLUMNS
 x obj 3 cap 1
 x shut 1
 y obj 2 cap 1
 z obj 4 cap 1
 n both 1
 b both 1
RHS
 B cap 10 shut 1
 B both 4
BOUNDS
 UP B x 6
 LO B y 2
 SC B y 5
 UP B z 7
 UI B n 3
 BV B b
SOS
 S2 SOS pair 1
 pair x 1
 y 2
 z:3
QMATRIX
 n n -2
 n x 1
 x n 1
QCMATRIX both
 n b 0.5
 b n 0.5
INDICATORS
 IF shut b 0
ENDATA
"""
TEXTS = {"lp": LP, "mps": MPS}


@pytest.mark.parametrize(
    ("form", "old", "new", "best"),
    [
        ("lp", "", "", 34),
        ("lp", "] / 2", "]/2", 34),
        ("lp", "pair: S2:: x:1 y:2", "s2 ::\n x : 1\n y : 2", 34),
        ("lp", "y:2 z:3", "y:3 z:2.5", 39),
        ("lp", "S2", "S1", 28),
        ("lp", "<= 10", "<= 8", 28),
        ("lp", "4 z", "0 z", 31),
        ("mps", "", "", 34),
        ("mps", "QMATRIX\n n n -2\n n x 1\n", "QUADOBJ\n n n -2\n", 34),
        ("mps", "QMATRIX\n n n -2\n n x 1\n", "QSECTION obj\n n n -2\n", 34),
        ("mps", "z obj 4", "z obj 0", 31),
    ],
)
def test_spellings(here, form, old, new, best):
    result = veridic.certify(write(here / f"m.{form}", TEXTS[form].replace(old, new)))
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best)


@pytest.mark.parametrize(
    ("form", "old", "new", "line", "cause"),
    [
        ("lp", " / 2", "", 2, "'/ 2'"),
        ("lp", "n ^ 2", "n ^ 3", 2, "exponent"),
        ("lp", "n * b ]", "n * b ] / 2", 6, "expected"),
        ("lp", "n * b", "n", 6, r"'\*'"),
        ("lp", "b = 0", "b = 2", 5, "0 or 1"),
        ("lp", "b = 0", "n = 0", 5, "not binary"),
        ("lp", "->", "<->", 5, "expected"),
        ("lp", "2 <= y", "6 <= y", 2, "cross"),
        ("lp", "S2", "S3", 19, "S1 or S2"),
        ("lp", "z:3", "z:2", 19, "no order"),
        ("lp", "z:3", "y:3", 19, "twice"),
        ("lp", "pair: S2::", "", 19, "'S1::'"),
        ("mps", " x n 1\n", "", 4, "not symmetric"),
        ("mps", "QMATRIX", "QUADOBJ", 33, "twice"),
        ("mps", "QCMATRIX both", "QSECTION both", 34, "halved"),
        ("mps", "QCMATRIX both", "QCMATRIX", 34, "one row"),
        ("mps", "QCMATRIX both", "QUADOBJ", 34, "second"),
        ("mps", " n b 0.5", " n c 0.5", 35, "no column"),
        ("mps", "IF shut b 0", "IF shut b 0\n IF shut b 1", 39, "cannot take"),
        ("mps", "IF shut b 0", "IF shut b", 38, "expected IF"),
        ("mps", " S2 SOS pair 1\n", "", 26, "S1 or S2"),
    ],
)
def test_refusals(here, form, old, new, line, cause):
    with pytest.raises(veridic.InputError, match=f"m.{form}:{line}: .*{cause}"):
        veridic.certify(write(here / f"m.{form}", TEXTS[form].replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [("b = 0", "b = 1"), ("2 n * x", "4 n * x"), ("S2", "S1"), ("z:3", "z:0"), ("semi\n y\n", "")],
)
def test_each_is_in_the_digest(here, old, new):
    texts = (LP, LP.replace(old, new))
    assert len({read_model(write(here / "m.lp", text)).digest for text in texts}) == 2


@pytest.mark.parametrize(
    "name",
    ["indicator.lp", "sos.lp", "semicont.lp", "quadratic.lp", "maximize.smt2", "to_int.smt2"],
)
def test_earlier_lowerings_read_none_of_them(name):
    with pytest.raises(veridic.UnsupportedError):
        read_model(FAULTS / name, LOWERINGS[2])


@pytest.mark.parametrize("form", TEXTS)
def test_a_core_names_them_and_is_written_again(here, form):
    text = TEXTS[form].replace("x + y + z <= 10", "x + z >= 8").replace(" L cap", " G cap")
    text = text.replace("y obj 2 cap 1", "y obj 2")
    found = ask("core", write(here / f"m.{form}", text), "--minimal", "-o", f"core.{form}")
    assert [c["id"] for c in found["core"]] == ["cap", "pair"]
    assert veridic.certify(f"core.{form}").status == "UNSAT"


@pytest.mark.parametrize(
    ("facts", "goal", "best"),
    [
        ("(= (to_int r) (- 2))", "(minimize r)", -2),
        ("(= r (- 1.5))", "(maximize (to_int r))", -2),
        ("(and (is_int (* 2 r)) (not (is_int r)) (< r 3.4))", "(maximize r)", 2.5),
    ],
)
def test_smtlib_rounds_down_and_optimises(here, facts, goal, best):
    text = f"(declare-const r Real)(assert {facts}){goal}(check-sat)"
    result = veridic.certify(write(here / "m.smt2", text))
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best)
    with pytest.raises(veridic.UnsupportedError, match="second objective"):
        veridic.certify(write(here / "m.smt2", text.replace(goal, 2 * goal)))
