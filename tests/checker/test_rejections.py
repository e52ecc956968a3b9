"""`veridic check` on damaged proofs: exit 1, and the step is named."""

import re

import pytest

import veridic
from support import problems
from support.commands import ask, run


@pytest.fixture
def lines(here):
    veridic.certify(problems.golomb(5), keep=here)
    assert veridic.check("proof.trimmed.pbp").objective == 11
    return (here / "proof.trimmed.pbp").read_text().splitlines()


def rejection(here, lines):
    (here / "bad.pbp").write_text("\n".join(lines))
    answer = ask("check", "bad.pbp", code=1)
    assert (answer["verified"], answer["status"], answer["objective"]) == (False, "UNKNOWN", None)
    assert re.match(r"bad\.pbp:\d+:", answer["error"])
    assert answer["step"] is None or f"step {answer['step']}:" in answer["error"]
    return answer


def first(lines, pattern):
    return next(at for at, line in enumerate(lines) if re.match(pattern, line))


def test_a_needed_step_removed(here, lines):
    gone = lines.pop(first(lines, "i ")).split()[1]
    user = lines[first(lines, rf"n .*:.* {gone}\b")].split()[1]
    assert rejection(here, lines)["step"] == int(user)


def test_a_bound_strengthened_by_one(here, lines):
    at = first(lines, r"i \d+ \d+ \d+>=\d+ \d+<\d+ :")
    lines[at] = re.sub(r"<(\d+)", lambda bound: f"<{int(bound[1]) + 1}", lines[at])
    assert rejection(here, lines)["step"] == int(lines[at].split()[1])


def test_a_false_solution(here, lines):
    at = first(lines, "s ")
    words = lines[at].split()
    lines[at] = " ".join([*words[:3], words[4], *words[4:]])
    answer = rejection(here, lines)
    assert answer["step"] == int(words[1])
    assert "not a solution" in answer["error"]


def test_a_better_optimum_claimed(here, lines):
    lines[-1] = lines[-1].replace("=11", "=10")
    assert f":{len(lines)}: the conclusion's objective" in rejection(here, lines)["error"]


def test_a_truncated_file(here, lines):
    assert "ends without a conclusion" in rejection(here, lines[:-3])["error"]
    at = first(lines, "n ")
    cut = [*lines[:at], lines[at].partition(":")[0]]
    assert rejection(here, cut)["step"] == int(lines[at].split()[1])


def test_a_proof_of_another_model(here, lines):
    done = run("check", "proof.trimmed.pbp", "--model", "pigeons.xml", code=1)
    assert done.stdout == "REJECTED\n"
    assert "header: this is a proof of another model than pigeons.xml" in done.stderr


@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_each_stretch_is_checked(here, jobs):
    veridic.certify(problems.golomb(8), keep=here, jobs=1)
    lines = (here / "proof.trimmed.pbp").read_text().splitlines()
    assert (here / "proof.trimmed.pbp").stat().st_size > 1 << 20
    assert veridic.check("proof.trimmed.pbp", jobs=jobs).objective == 34
    nogoods = [at for at, line in enumerate(lines) if line.startswith("n ")]
    for at in nogoods[:: (len(nogoods) - 1) // 5]:
        bad = [*lines[:at], lines[at].partition(":")[0] + ":", *lines[at + 1 :]]
        (here / "bad.pbp").write_text("\n".join(bad))
        assert veridic.check("bad.pbp", jobs=jobs).step == int(lines[at].split()[1])


def test_a_wrong_nogood_in_a_scaffold(here, lines):
    lines = (here / "proof.pbp").read_text().splitlines()
    solution = max(at for at, line in enumerate(lines) if line.startswith("s "))
    step = int(lines[solution].split()[1])
    bad = [*lines[:solution], f"n {step} : 1 2", f"c UNSAT by={step}"]
    bad = [line for line in bad if not line.startswith("s ")]
    assert rejection(here, bad)["step"] == step
    assert ask("trim", "bad.pbp", code=1)["exit_code"] == 1
    assert not (here / "bad.trimmed.pbp").exists()
