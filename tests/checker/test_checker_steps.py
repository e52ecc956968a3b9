"""Handwritten proofs, each of which tests one condition of the forward pass."""

from contextlib import nullcontext

import pytest

from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_checker.check import check_proof, finished
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, TRUE, atom
from veridic_model.kernel.constraints import Kernel, Linear, Nogood, View
from veridic_model.lowering.lower import lower
from veridic_model.runtime import files
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.outputs import write_text
from veridic_model.source.domain import span
from veridic_prooflog.framing import read_header
from veridic_solver.core.scaffold import header_for
from veridic_solver.presolve.bounds import read_bounded

pytestmark = pytest.mark.quick

# Variables 1 and 2 are x and y, and 3 is an auxiliary copy of x. Constraint 1 is x + y <= 2,
# and 2 is the clause that x and y are not both 0. So x runs from 0 to 2.
TOP = "s 4 2 0 2|i 5 1 1>=3 :|n 6 : 4 5"
ALL = "x 4 0 1 0|x 5 0 2 0|x 6 1 0 1|x 7 1 1 1|x 8 2 0 2"
ACCEPTED = [
    (None, "s 4 1 1 1|c SAT"),
    (None, "% a remark||i 4 1 1>=2 2>=1 :|n 5 1=2 2=2 : 4|d 4 5|n 4 1=0 2<1 : 2|c UNKNOWN"),
    (None, "n 4 1>=2 1<2 :|i 5 1 1=0 1=1 :|c UNKNOWN"),
    (None, "i 4 1 1>=3 :|i 5 2 1=0 2=0 :|n 6 1>=3 : 5 4 5|c UNKNOWN"),
    ("maximize", f"{TOP}|c OPTIMUM objective=2 bound=2 by=6"),
    ("maximize", "s 4 2 0 2|s 5 1 0 1|i 6 1 1>=3 :|c SAT objective=2 bound=2 by=6"),
    ("maximize", "s 4 1 0 1|s 5 2 0 2|c SAT objective=2 bound=3"),
    ("minimize", "s 4 0 1 0|c OPTIMUM objective=0 bound=0"),
    ("minimize", "c UNKNOWN bound=0"),
]
REJECTED = [
    (None, "s 4 1 1 1", "without a conclusion"),
    (None, "s 4 1 1 1|c SAT|c SAT", "follows the conclusion"),
    (None, "q 4", "unknown kind"),
    (None, "s 2 1 1 1", "id is taken"),
    (None, "s 4 1 1 1|s 4 1 1 1", "id is taken"),
    (None, "i 4 0 1=0 2=0 :", "no constraint 0"),
    (None, "i 4 3 1>=3 :", "3 is not an earlier step"),
    (None, "i 4 1 1>=2 :", "inference does not follow"),
    (None, "i 4 2 1=0 :", "inference does not follow"),
    (None, "n 4 1>=3 : 1", "not a clause"),
    (None, "n 4 : 4", "not an earlier step"),
    (None, "n 4 1>=3 : 5|i 5 1 1>=3 :", "not an earlier step"),
    (None, "i 4 1 1>=3 :|d 4|n 5 1>=3 : 4", "was deleted"),
    (None, "n 4 1=0 2=0 : 2 9", "not an earlier step"),
    (None, "n 4 1=0 2=0 : 2 : 2", "stray text"),
    (None, "n 4 1=0 :", "nogood does not follow"),
    (None, "n 4 1=0 : 2", "nogood does not follow"),
    (None, "i 4 1 1>=3 :|n 5 1>=2 : 4", "nogood does not follow"),
    (None, "i 4 2 1=0 2=0 :|i 5 1 2>=3 :|n 6 2>=2 2!=2 1<2 : 4|c UNKNOWN", "nogood does not"),
    (None, "i 4 1 1>=2 2>=1 :|i 5 2 1=0 2=0 :|n 6 1=0 : 4 5", "nogood does not follow"),
    (None, "i 4 1 2>=1 1>=2 :|i 5 1 2>=3 1<2 :|n 6 2=3 : 4|c UNKNOWN", "nogood does not"),
    (None, "i 4 1 2>=1 1>=2 :|i 5 2 2=0 1=0 :|i 6 1 1>=1 2>=2 :|n 7 1>=1 : 4 4", "nogood does"),
    (None, "s 4 1 1", "2 values, not 3"),
    (None, "s 4 1 1 1 1", "4 values, not 3"),
    (None, "s 4 2 1 2", "not a solution"),
    (None, "s 4 -1 1 0", "not a solution"),
    (None, "s 4 1 1 4", "auxiliary"),
    (None, "s 4 1 1 1|n 5 1=1 2=1 3=1 : 4", "nogood does not follow"),
    (None, "x 4 1 1 1|n 5 1=1 2=1 : 4", "nogood does not follow"),
    (None, "c SAT", "does not fit"),
    (None, "c UNSAT", "does not follow"),
    (None, "i 4 1 1>=3 :|c UNSAT by=4", "does not follow"),
    (None, "s 4 1 1 1|c UNKNOWN", "does not fit"),
    (None, "s 4 1 1 1|c SAT objective=1", "objective is not"),
    (None, "s 4 1 1 1|c OPTIMUM", "needs a bound"),
    (None, "s 4 1 1 1|c SAT bound=0", "has no objective"),
    (None, "s 4 1 1 1|c SAT solutions=0", "miscounts"),
    (None, "s 4 1 1 1|c SAT solutions=1", "miscounts 0"),
    (None, "x 4 1 1 1|x 5 1 1 1|c SAT solutions=2", "miscounts"),
    (None, f"{ALL}|c SAT solutions=4", "miscounts"),
    (None, f"{ALL}|c SAT solutions=5", "does not follow"),
    ("maximize", "x 4 2 0 2", "`x` step"),
    ("maximize", "s 4 1 0 2", "misstates"),
    ("maximize", f"{TOP}|c UNSAT by=6", "does not fit"),
    ("maximize", f"{TOP}|c OPTIMUM objective=3 bound=3 by=6", "objective is not"),
    ("maximize", f"{TOP}|c OPTIMUM objective=2 by=6", "needs a bound"),
    ("maximize", f"{TOP}|c OPTIMUM objective=2 bound=3 by=6", "needs a bound"),
    ("maximize", f"{TOP}|c SAT objective=2 bound=1 by=6", "beyond a solution"),
    ("maximize", f"{TOP}|c OPTIMUM objective=2 bound=2", "does not follow"),
    ("maximize", "s 4 1 0 1|n 5 3<3 : 4", "nogood does not follow"),
    ("maximize", "s 4 2 0 2|s 5 1 0 1|c SAT objective=1", "objective is not"),
    ("maximize", "i 4 1 1>=3 :|c UNKNOWN bound=1 by=4", "does not follow"),
    ("minimize", "c UNKNOWN bound=1", "does not follow"),
]


@pytest.fixture
def checker(tmp_path):
    def made(sense, copy=False, misread=None, objective=""):
        parts = [tag("intension", "le(add(x,y),2)"), tag("intension", "or(ne(x,0),ne(y,0))")]
        text = instance(dict.fromkeys("xy", "0..3"), parts, sense and tag(sense, "x"))
        kernel = Kernel()
        kernel.domains += [span(0, 3)] * 3
        kernel.source_variables = [1, 2]
        kernel.constraints += [
            Linear(TRUE, [1, 1], [1, 2], 2, False),
            Nogood([atom(1, EQ, 0), atom(2, EQ, 0)]),
        ]
        kernel.misread = {} if misread is None else {misread: "a misreading"}
        kernel.cost = sense and View(-1 if sense == "maximize" else 1, 3 if copy else 1, 0)
        model = read_bounded(write(tmp_path / "m.xml", text))
        model.misread_objective = objective
        return Checker("p", model, kernel)

    return made


def split(text):
    return text.encode().split(b"|")


@pytest.mark.parametrize(("sense", "text"), ACCEPTED)
def test_accepted(checker, sense, text):
    c = checker(sense)
    c.check(split(text))
    assert finished(c, "p").conclusion == split(text)[-1] + b"\n"


@pytest.mark.parametrize(("sense", "text", "cause"), REJECTED)
def test_rejected(checker, sense, text, cause):
    c = checker(sense, copy=cause == "misstates" or "3<3" in text)
    with pytest.raises(ProofError, match=cause):
        c.check(split(text))
        finished(c, "p")


def test_the_best_solution_is_the_one_reported(checker):
    c = checker("maximize")
    c.check(split("s 4 1 0 1|s 5 2 0 2|s 6 0 1 0"))
    assert c.solutions.best == [2, 0]


def test_skimming_trusts_nogoods_but_no_solution(checker):
    c = checker("maximize")
    c.skim(split("s 4 2 0 2|i 5 2 1>=3 :|n 6 2=1 :"))
    c.check(split("n 7 : 4 5|n 8 2=1 : 6"))
    for line in ("n 9 1=3 : 4", "n 9 2=2 : 6"):
        with pytest.raises(ProofError, match="does not follow"):
            c.check(split(line))
    for line in ("s 9 3 0 3", "x 9 3 0 3"):
        with pytest.raises(ProofError, match="not a solution"):
            c.skim(split(line))


def test_a_skimmed_exclusion_excludes_one_solution(checker):
    c = checker(None)
    c.skim(split("x 4 1 1 1"))
    c.check(split("n 5 1=1 2=1 3=1 : 4"))


def test_a_narrowed_model_allows_no_refutation(tmp_path):
    model = read_bounded(write(tmp_path / "m.fzn", "var int: x;\nsolve minimize x;"))
    kernel = Kernel()
    kernel.domains.append(model.domains[0])
    kernel.source_variables, kernel.cost = [1], View(1, 1, 0)
    with pytest.raises(ProofError, match="unbounded"):
        Checker("p", model, kernel).check([f"c UNKNOWN bound={model.domains[0].lo}".encode()])


@pytest.mark.parametrize("jobs", [1, 2, 3])
@pytest.mark.parametrize("name", ["p.pbp", "p.pbp.gz"])
def test_no_line_falls_between_two_stretches(tmp_path, monkeypatch, jobs, name):
    monkeypatch.setattr(files, "CHUNK", 32)
    model = read_bounded(write(tmp_path / "m.cnf", "p cnf 1 1\n1 0\n"))
    kernel, proof = lower(model), tmp_path / name

    def verdict(bad):
        steps = [f"n {k} 1<1 : {'' if k == bad else 1}\n" for k in range(2, 30)]
        head = header_for(model, kernel, proof, True).text().decode()
        write_text(proof, "".join([head, *steps, "c UNKNOWN\n"]))
        return check_proof(proof, read_header(proof), model, kernel, jobs).conclusion

    assert verdict(None) == b"c UNKNOWN\n"
    for bad in range(2, 30):
        with pytest.raises(ProofError, match=f"step {bad}:"):
            verdict(bad)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("p 4 1 1|x 5 2 2|n 6 1=2 2=1 :|c SAT outputs=2", "nogood does not"),
        ("p 4 1 1|p 5 1 2|p 6 2 1|n 7 : 4 6|c SAT outputs=2 by=7", None),
        ("p 4 1 1|p 5 1 2|p 6 2 1|n 7 : 4 6|c SAT outputs=3 by=7", "miscounts"),
        ("p 4 1 1|p 5 2 1|n 6 : 4 5|c SAT solutions=2 by=6", "miscounts"),
        ("p 4 1 1|x 5 2 1|n 6 : 4 5|c SAT outputs=2 by=6", "nogood does not"),
        ("p 4 1 1|x 5 2 1|x 6 2 2|n 7 : 4 5 6|c SAT solutions=3 by=7", "miscounts"),
        ("p 4 1 1|c SAT outputs=1", "does not follow"),
    ],
)
def test_counts_over_outputs(tmp_path, text, cause):
    source = "var 1..2: a :: output_var;\nvar 1..2: h;\nsolve satisfy;"
    model = read_bounded(write(tmp_path / "m.fzn", source))
    with pytest.raises(ProofError, match=cause) if cause else nullcontext():
        Checker("p", model, lower(model)).check(split(text))


def test_only_flatzinc_has_outputs(checker):
    with pytest.raises(ProofError, match="only FlatZinc"):
        checker(None).check(split("p 4 1 1 1|c SAT outputs=1 by=4"))


@pytest.mark.parametrize(("misread", "text"), [(1, "i 4 1 1>=3 :"), (0, "c UNKNOWN bound=0")])
def test_a_misread_constraint_or_objective_proves_nothing(checker, misread, text):
    c = checker("minimize", misread=misread)
    with pytest.raises(ProofError, match="a misreading"):
        c.check(split(text))


@pytest.mark.parametrize(
    ("text", "stands"),
    [("c UNKNOWN", True), ("c UNKNOWN bound=0", False), ("s 4 1 1 1|c SAT objective=1", False)],
)
def test_no_value_of_a_misread_objective_stands(checker, text, stands):
    c = checker("minimize", objective="a wrong sense")
    with nullcontext() if stands else pytest.raises(ProofError, match="a wrong sense"):
        c.check(split(text))
