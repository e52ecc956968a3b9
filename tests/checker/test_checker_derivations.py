"""Define and Derive steps: those that just follow, forgeries, and the way through the pipeline."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ROOT, rngs
from support.derivations import derive_at_random
from support.kernels import KINDS, all_hold, assignments, holds, random_kernel
from support.oracle import HAS_VERIPB, write
from veridic.generators.xcsp3 import instance, tag
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, TRUE, atom
from veridic_model.kernel.constraints import Kernel, Linear, Maximum, Nogood, View
from veridic_model.kernel.inequalities import Inequality, row_of
from veridic_model.runtime import files
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import Domain, span
from veridic_model.source.expressions import const, weighted_sum
from veridic_model.source.model import Model

# Variables 1 to 3 range over 0..9. The constraints are:
# 1. 2x + 3y <= 12;  2. x - y <= 1;  3. z >= 5 -> x + z <= 6;  4. not (x = 1 and y = 1).
ACCEPTED = [
    "l 5 : 1 1 <= 3 : : 5 1 1 0 3 2 0",
    "l 5 : 1 1 1 2 <= 6 : : 2 1 1 0",
    "l 5 2>=1 : 1 1 <= 4 : : 2 1 1 0",
    "l 5 3>=5 : 1 1 <= 1 : : 1 1 3 0",
    "l 5 : 1 1 1 3 12 3>=5 <= 18 : : 1 1 3 0",
    "l 5 1=1 : 1 2=1 <= 0 : : 1 1 4 0",
    "l 5 1=1 2<2 : 1 2 <= 0 : 4 : 1",
    "l 5 1>=5 1<5 : <= -1 : : 0",
    f"l 5 : 1 1 <= 6 : : 2{'0' * 5000} 1{'0' * 5000} 1 0",
    "t 5 : 1 1 1 2 <= 5 : : 1 1 <= 2 : 3 1 1 1 0 : 5 0 2 1 0 1 2 0",
    "t 5 : 1 1 2 2 <= 8 : : 1 2 <= 2 : 1 3 1 2 0 : 3 0 2 1 0",
    "k 5 : 1 1=3 1 1=4 1 1>=6 <= 1 : : 1 4 5",
    "k 5 : 4 1>=4 -1 1 <= 0 : : 1 4",
    "v 5 4 0 18 : 1 1 1 2|l 6 : 1 4 <= 6 : : 2 1 1 0 2 5 1|i 7 6 4>=7 : sum|i 8 5 4<1 1>=1 :",
    "v 5 7 -9 3 : -1 1 1 2=0 2 0>=0|i 6 5 7>=3 1>=1 : sum 1|n 7 5>=1 :",
    "b 5 4 : 1 1 1 2 <= 3|i 6 5 4>=1 1>=4 : sum 0|i 7 5 4<1 1<2 2<3 : sum 1",
    "v 5 4 0 9 : 1 1|d 5|i 6 5 4<1 1>=1 :",
    "i 5 1 1>=7 :|l 6 : 1 1>=7 <= 0 : : 1 1 5 0|i 7 5 1>=7 : sum",
]
REJECTED = [
    ("l 5 : 1 1 <= 2 : : 5 1 1 0 3 2 0", "does not follow"),  # rounding the wrong way
    ("l 5 : 1 1 1 2 <= 5 : : 2 1 1 0", "does not follow"),
    ("l 5 : -1 1 1 2 <= -1 : : 1 -1 2 0", "negative"),
    ("l 5 : 1 1 <= -1 : : -1", "negative"),
    ("t 5 : 1 1 <= 3 : : 1 1 <= 3 : 1 1 : 1 -1", "negative"),
    ("l 5 : 1 1 <= 1 : : 1 1 3 0", "does not follow"),  # the guard is not assumed
    ("l 5 : 1 1 1 3 13 3>=5 <= 18 : : 1 1 3 0", "does not follow"),
    ("l 5 1=1 2<2 : 1 2 <= 0 : : 1", "does not follow"),
    ("t 5 : 1 1 <= 3 : : 1 1 <= 3 : 1 1 : 1 0", "does not follow"),  # one side only
    ("t 5 : 1 1 <= 3 : : 1 1 <= 3 : 1 1 : 1 1", "does not follow"),
    ("t 5 : <= -1 : : 1 1 <= -1 : 0 1 : 0 1", "does not follow"),
    ("t 5 2=2 1>=2 1<4 : <= -1 : : 1 1 <= 1 : 0 1 : 0 1 1 2 0", "does not follow"),  # a gap
    ("t 5 : 1 1 <= 3 : : 1 1 <= 3 : 1 1", "colon"),
    ("k 5 : 1 1=3 1 1=4 <= 1 : : 1 5", "does not follow"),
    ("k 5 : 5 1>=4 -1 1 <= 0 : : 1 4", "does not follow"),
    ("k 5 : 1 1 <= 8 : : 1 9", "does not follow"),
    ("k 5 : <= 0 : : 1=1", "those of a variable"),
    ("l 5 : <= 0 : : 1 1 1 1", "no such row"),
    ("l 5 : <= 0 : : 1 1 5 0", "not an earlier step"),
    ("l 5 : <= 0 : : 1 1 0 0", "no constraint 0"),
    ("l 5 1>=5 1<5 : <= 0 : 9 : 1", "not an earlier step"),
    ("l 5 : <= 0 : : 0|l 6 : <= 0 : : 1 1 5 1", "does not follow"),
    ("l 5 : <= 0 : : 1|l 6 : <= 0 : : 1 1 5 1", "no such row"),
    ("l 5 : 1 1 <= 9 : : 1|d 5|i 6 5 1>=10 :", "was deleted"),
    (
        "l 5 : 1 1 <= 6 : : 2 1 1 0|i 6 5 1>=7 :|d 5|l 5 : <= 0 : : 1|i 7 5 1>=7 :",
        "does not follow",
    ),
    ("l 5 2>=1 : 1 1 <= 4 : : 2 1 1 0|i 6 5 1>=5 :", "follow from step 5"),
    ("l 5 : <= 0 : : 1|n 6 : 5", "not a clause"),
    ("l 5 : 1 1 < 9 : : 1", "needs '<='"),
    ("v 5 3 0 9 : 1 1", "not fresh"),
    ("v 5 5 0 9 : 1 1|v 6 4 0 9 : 1 1", "not fresh"),
    ("b 5 4 : 1 1 <= 3|b 6 4 : 1 2 <= 3", "not fresh"),
    ("v 5 4 0 99 : 1 4", "no variable 4"),
    ("v 5 4 0 17 : 1 1 1 2", "does not cover"),  # this would lose solutions from a count
    ("v 5 4 1 18 : 1 1 1 2", "does not cover"),
    ("v 5 4 -9 2 : -1 1 1 2=0 2 0>=0", "does not cover"),
    ("v 5 16777216 0 9 : 1 1", "2\\^24"),
    ("v 5 4 0 9 : 1 1|n 5 4>=10 :", "id is taken"),
    ("v 5 4 0 9 : 1 1|i 6 5 4<1 1>=1 : sum 1", "does not follow"),
    ("v 5 4 0 9 : 1 1|i 6 5 4>=1 1<1 : sum -1", "does not follow"),
    ("v 5 4 0 9 : 1 1|i 6 5 4>=1 1<1 : sum 2", "does not follow"),
    ("v 5 4 0 9 : 1 1|l 6 : <= 0 : : 1 1 5 2", "no such row"),
    ("v 5 4 0 9 : 1 1|x 6 0 0 0 0", "4 values, not 3"),
    ("b 5 4 : 1 1 1 2 <= 3|i 6 5 4<1 1<3 2<3 : sum 1", "does not follow"),
    ("i 5 1 1>=7 : hall", "no rule 'hall'"),
]


def checker(version=2):
    kernel = Kernel()
    kernel.domains += [span(0, 9)] * 3
    kernel.constraints += [
        Linear(TRUE, [2, 3], [1, 2], 12, False),
        Linear(TRUE, [1, -1], [1, 2], 1, False),
        Linear(atom(3, GE, 5), [1, 1], [1, 3], 6, False),
        Nogood([atom(1, EQ, 1), atom(2, EQ, 1)]),
    ]
    model = Model("", "xcsp3")
    model.objective_line = 1
    return Checker("p", model, kernel, version)


@pytest.mark.parametrize("text", ACCEPTED, ids=lambda text: text[:60])
def test_accepted(text):
    lines = text.encode().split(b"|")
    checker().check(lines)
    later = checker()
    later.skim(lines[:-1])
    later.check(lines[-1:])
    with pytest.raises(ProofError, match="unknown kind"):
        checker(1).check(lines)


@pytest.mark.parametrize("indexes", [False, True])
def test_an_atom_is_its_variable_only_over_two_values(indexes):
    row = Inequality(0)
    row.add_atom(atom(1, GE, 1), 3, [span(0, 0), Domain([(0, 1)], indexes)])
    assert (row.variables, len(row.atoms)) == (({}, 1) if indexes else ({1: 3}, 0))


@pytest.mark.parametrize(("text", "cause"), REJECTED)
def test_rejected(text, cause):
    with pytest.raises(ProofError, match=cause):
        checker().check(text.encode().split(b"|"))


@pytest.mark.parametrize("kind", KINDS)
@given(rngs)
def test_the_numbered_rows_are_those_of_the_format_and_hold(kind, rng):
    kernel = random_kernel(rng, kind)
    c, parts = kernel.constraints[-1], range(-3, 12)
    rows = {k: row for k in parts if (row := row_of(c, k, kernel.domains)) is not None}
    counts = {"clause": 1, "at most": 1, "equal": 2, "product": 2, "element": 6}
    if kind.endswith("all-different"):
        assert list(rows) == [k for k in parts if not c.excepted.contains(k)]
    else:
        assert list(rows) == list(parts if kind == "maximum" else range(counts.get(kind, 0)))
    for values in filter(lambda values: holds(c, values), assignments(kernel)):
        assert all(r.total(values) <= r.bound for r in rows.values() if all_hold(r.guards, values))


def test_a_solution_with_levels_is_a_row():
    model, kernel = Model("m", "xcsp3"), Kernel()
    x, y = (model.declare(name, span(0, 9)) for name in "xy")
    model.objective = weighted_sum([const(10), const(1)], [x, y])
    kernel.domains, kernel.source_variables = [span(0, 0), *model.domains], [1, 2]
    kernel.cost, kernel.levels = View(1, 1, 0), [(10, View(1, 1, 0)), (1, View(1, 2, 0))]
    Checker("p", model, kernel).check([b"s 1 3 4", b"i 2 1 1>=3 2>=4 : sum"])
    with pytest.raises(ProofError, match="does not follow"):
        Checker("p", model, kernel).check([b"s 1 3 4", b"i 2 1 1>=3 2>=3 : sum"])


@settings(max_examples=40)
@given(rngs)
def test_what_is_accepted_is_true_and_passes_veripb(tmp_path, rng):
    assert derive_at_random(rng, tmp_path, 8).total() > 0


SUMMED = [
    "v 3 3 0 18 : 1 1 1 2",
    "v 4 4 0 9 : 1 1",  # which nothing needs
    "b 5 5 : 1 3 <= 4",
    *[f"n {k} 1>=10 :" for k in range(6, 40)],
    "l 40 : 1 3 <= 5 : : 5 2 1 0 1 2 0 5 3 1",
    "i 41 40 3>=6 : sum",
    "i 42 5 5<1 3<5 : sum 1",
]


def scaffold(folder, *steps):
    facts = [tag("intension", text) for text in ("le(add(mul(2,x),mul(3,y)),12)", "le(sub(x,y),1)")]
    write(folder / "m.xml", instance(dict.fromkeys("xy", "0..9"), facts))
    veridic.solve(folder / "m.xml", proof=folder / "p.pbp")
    head = (folder / "p.pbp").read_text().splitlines()[:5]
    return write(folder / "p.pbp", "\n".join([*head, *steps, ""]))


def test_definitions_reach_every_stretch_and_leave_a_count_alone(tmp_path, monkeypatch):
    found = [(x, y) for x in range(4) for y in range(5) if 2 * x + 3 * y <= 12 and x - y <= 1]
    steps = [*SUMMED, *(f"x {50 + k} {x} {y}" for k, (x, y) in enumerate(found))]
    steps += [f"n {100 + k} 1={k} 3<6 :" for k in range(4)]
    steps += ["n 110 3<6 :", "n 111 : 41 110", f"c SAT solutions={len(found)} by=111"]
    short = veridic.trim(scaffold(tmp_path, *steps)).output
    defined = [
        line.split()[2] for line in Path(short).read_text().splitlines() if line[:2] in ("v ", "b ")
    ]
    assert defined == ["3"]
    monkeypatch.setattr(files, "CHUNK", 32)
    for jobs in (1, 2, 3):
        result = veridic.check(short, jobs=jobs, veripb=HAS_VERIPB)
        assert (result.verified, result.solutions) == (True, len(found)), result.error
    write(Path(short), Path(short).read_text().replace("v 3 3 0 18", "v 3 3 0 4"))
    assert "does not cover" in veridic.check(short, jobs=3).error


def test_the_checker_stands_alone(here):
    for package in ("src/veridic_model", "prooflog/veridic_prooflog", "checker/veridic_checker"):
        shutil.copytree(ROOT / package, here / "alone" / Path(package).name)
    absent = ("veridic", "veridic_solver", "veridic_trimmer", "click", "rich")
    write(
        here / "alone" / "sitecustomize.py", f"import sys\nsys.modules |= dict.fromkeys({absent})"
    )
    veridic.certify("knapsack.xml", keep=here, bundle="b.zip")
    write(here / "bad.pbp", (here / "proof.trimmed.pbp").read_text().replace("=79", "=80"))

    def alone(*arguments):
        command = [sys.executable, "-m", "veridic_checker", *arguments]
        done = subprocess.run(
            command, env=os.environ | {"PYTHONPATH": "alone"}, capture_output=True
        )
        return done.returncode, done.stdout.decode().strip()

    for name in ("proof.trimmed.pbp", "b.zip"):
        assert alone(name) == (0, "VERIFIED OPTIMUM objective=79 bound=79")
        assert alone(name, "--model", "queens.xml") == (1, "REJECTED")
    assert alone("bad.pbp") == (1, "REJECTED")
    assert alone("proof.pbp") == (2, "NOTHING CHECKED")


def test_checking_a_trimmed_proof_loads_no_solver(here):
    veridic.certify("knapsack.xml", keep=here)
    program = (
        "import sys, veridic; assert veridic.check('proof.trimmed.pbp').verified; "
        "print([name for name in sys.modules if name.startswith(('veridic_so', 'veridic_tr'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def test_the_rows_of_a_maximum():
    domains, views = [span(0, 0), *[span(2, 9)] * 3], [View(1, x, 0) for x in (1, 2, 3)]
    c = Maximum(views[0], views[1:])
    covers, attains = row_of(c, 1, domains), row_of(c, 1 + 2 * 4, domains)
    assert (covers.variables, covers.guards) == ({3: 1, 1: -1}, [])
    assert attains.variables == {3: -1, 1: 1}
    assert attains.guards == [views[0].at_least(5), views[1].at_most(4)]
