"""The Lean checker: its sources, its specification, its verdicts and its refusals."""

import os
import random
import re
import shutil
import subprocess
from collections import Counter

import pytest

import veridic
from support import problems, symmetries
from support.commands import ROOT, ask, interpreted, needs_lean, needs_veripb, run
from support.lean import agree_with_holds, agree_with_lean, lean_claim
from support.lean_forgeries import FORGERS
from support.mutation import mutated
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_checker.lean.bridge import SOURCES, program_path, source_files
from veridic_prooflog.framing import read_header
from veridic_prooflog.loading import load_model

BANNED = r"\b(sorry|admit|\w+_decide|axiom|implemented_by|extern|unsafe|csimp)\b|\+native"


def test_the_sources_take_no_short_cut():
    files = source_files()
    assert {"Main.lean", "Spec.lean", "Soundness.lean"} <= {path.name for path in files}
    for path in files:
        text = (SOURCES / path).read_text(encoding="utf-8")
        assert not re.findall(BANNED, text), path
        assert set(re.findall(r"^import (\w+)", text, re.M)) <= {"Veridic", "Std"}


def test_without_lean_each_command_says_what_to_do(here):
    bare = os.environ | {"PATH": str(here), "XDG_DATA_HOME": str(here)}
    assert "lake is not on the PATH" in ask("install-lean", env=bare, code=None)["error"]
    said = ask("certify", "pigeons.xml", "--lean", env=bare, code=None)
    assert "veridic install-lean" in said["error"]
    assert said["exit_code"] not in (0, 1)


@needs_lean
@pytest.mark.parametrize(
    ("trial", "wanted"),
    [
        (agree_with_holds, ["the specification says 0", "the specification says 1"]),
        (agree_with_lean, [f"Lean accepted {status}" for status in ("SAT", "UNSAT", "OPTIMUM")]),
    ],
)
def test_no_disagreement(tmp_path, trial, wanted):
    tally = sum((trial(random.Random(k), tmp_path) for k in range(400)), Counter())
    assert set(tally) == set(wanted)


@needs_lean
@pytest.mark.parametrize("name", FORGERS)
def test_a_forged_step_is_rejected_or_true(tmp_path, name):
    tally = sum((FORGERS[name](random.Random(k), tmp_path) for k in range(30)), Counter())
    assert {"rejected" in outcome for outcome in tally} == {True, False}


SEARCHED = {
    "golomb": problems.golomb(6),
    "colouring": problems.colouring(30, 0.3, 3),
    "project": problems.project(12),
    "tour": problems.tour(7),
    "tables": problems.tables(10, 16, 200),
    "knapsack": problems.knapsack(9),
}


@needs_lean
@pytest.mark.parametrize("name", SEARCHED)
def test_a_changed_proof_shows_no_more_than_is_true(tmp_path, name):
    right = veridic.certify(SEARCHED[name], keep=tmp_path, lean=True)
    assert right.checkers == ("veridic", "lean")
    proof, rng = tmp_path / "proof.trimmed.pbp", random.Random(0)
    model, lines = load_model(proof, read_header(proof), None)[0], proof.read_text().splitlines()
    steps, rejected = [line for line in lines[5:] if line[0] != "%"], 0
    for _ in range(30):
        claim = lean_claim(model, write(proof, "\n".join([*lines[:5], *mutated(rng, steps), ""])))
        rejected += claim is None
        if claim and claim.status in ("UNSAT", "OPTIMUM"):
            assert (claim.status, claim.objective) == (right.status, right.objective)
    assert rejected > 15


@needs_lean
def test_break_steps(tmp_path):
    tally = Counter()
    for k in range(60):
        tally += symmetries.agree_on_symmetry(random.Random(k), tmp_path, lean=True)
    assert tally["Break needed"]


def _overlap(*lengths):
    return f"<noOverlap><origins>x y</origins><lengths>{' '.join(lengths)}</lengths></noOverlap>"


# Each fault makes the kernel stronger than the model, so a true model is refuted.
FAULTS = {
    "a table loses a row": (
        "globals.py",
        "return list(kept)",
        "return list(kept)[1:]",
        [tag("extension", tag("list", "x y") + tag("supports", "(0,0)(1,2)")), "le(y,1)"],
    ),
    "a conflict loses a cell": (
        "globals.py",
        "for i, value in enumerate(row) if value is not None])",
        "for i, value in enumerate(row) if value is not None][:1])",
        [tag("extension", tag("list", "x y") + tag("conflicts", "(0,0)(1,1)(2,2)"))],
    ),
    "an exception is forgotten": (
        "lower.py",
        "given.views(r.scope), r.excepted)",
        "given.views(r.scope), EMPTY)",
        [tag("allDifferent", tag("list", "x y") + tag("except", "0")), "eq(add(x,y),0)"],
    ),
    "tasks are too long": (
        "globals.py",
        "sizes.append([b.as_view(box[k]) for box",
        "sizes.append([b.as_view(box[k].shifted(1)) for box",
        [_overlap("2", "2")],
    ),
    "a capacity is too small": (
        "lower.py",
        "heights, given.sum(r.capacity))",
        "heights, given.sum(r.capacity).shifted(-1))",
        [
            "<cumulative><origins>x y</origins><lengths>3 3</lengths><heights>1 1</heights>"
            "<condition>(le,2)</condition></cumulative>"
        ],
    ),
}


@needs_lean
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_lowering_fools_only_the_built_in_checker(here, name):
    file, right, wrong, facts = FAULTS[name]
    shutil.copytree(ROOT / "src" / "veridic_model", here / "faulty" / "veridic_model")
    source = here / "faulty" / "veridic_model" / "lowering" / file
    assert source.read_text().count(right) == 1
    write(source, source.read_text().replace(right, wrong))
    facts = [fact if fact[0] == "<" else tag("intension", fact) for fact in facts]
    write(here / "m.xml", instance({"x": "0..2", "y": "0..2"}, facts))
    assert veridic.certify("m.xml", lean=True).status == "SAT"

    faulty = interpreted(here / "faulty")
    assert ask("certify", "m.xml", env=faulty)["status"] == "UNSAT"
    said = ask("certify", "m.xml", "--lean", env=faulty, code=1)
    assert not said["verified"]
    assert "Lean checker rejected" in said["error"]


@needs_lean
@pytest.mark.parametrize(
    ("file", "text", "options", "feature"),
    [
        ("m.lp", "min\n x\nst\n 3 x >= 1\nend\n", [], "real numbers"),
        ("m.xml", instance({"x": "0..9"}, [tag("intension", "ne(x,1)")]), ["--all"], "counts"),
        ("m.xml", instance({"x": f"0..{2**60}"}, [tag("intension", "ne(x,1)")]), [], "beyond"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(here, file, text, options, feature):
    assert feature in ask("certify", write(here / file, text), "--lean", *options, code=2)["error"]


@needs_lean
@needs_veripb
def test_the_commands(here):
    problems.golomb(5).save("m.xml")
    run("solve", "m.xml", "--proof", "out.pbp")
    said = ask("check", "out.pbp", "--lean", "--veripb", "--bundle", "b.zip")
    assert said["checkers"] == ["veridic", "veripb", "lean"]
    assert "the Lean checker" in run("check", "b.zip", "--lean").stdout
    files = ask("export", "out.pbp", "--lean", "-o", "own")
    command = [program_path(), files["formula"], files["proof"]]
    assert files["lean"] == "s VERIFIED OPTIMUM objective=11 bound=11"
    assert subprocess.check_output(command, text=True).strip() == files["lean"]
    write(here / "mine.model", "my own notes\n")
    assert "overwritten" in ask("export", "out.pbp", "--lean", "-o", "mine", code=2)["error"]
