"""The five commands of the pipeline, as a user runs them."""

import os
import pty
import subprocess

import pytest

from support import problems
from support.commands import VERIDIC, ask, interpreted, needs_veripb, run, start, stock_veripb
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag

ANSWERS = {
    "pigeons.xml": ("UNSAT", None, "s VERIFIED UNSATISFIABLE"),
    "queens.xml": ("SAT", None, "s VERIFIED SATISFIABLE"),
    "knapsack.xml": ("OPTIMUM", 79, "s VERIFIED BOUNDS -79 <= obj <= -79"),
}


@needs_veripb
@pytest.mark.parametrize("model", ANSWERS)
@pytest.mark.parametrize("proof", ["out.pbp", "out.pbp.gz", "out.pbp.xz", "out.pbp.bz2"])
def test_the_pipeline(here, model, proof):
    status, objective, verdict = ANSWERS[model]
    solved = ask("solve", model, "--proof", proof)
    assert (solved["status"], solved["objective"]) == (status, objective)
    assert (here / proof).read_bytes().startswith(b"veridic proof 3") == (proof == "out.pbp")
    trimmed = ask("trim", proof)
    assert trimmed["output"] == proof.replace("out.", "out.trimmed.")
    assert trimmed["kept"] <= trimmed["nogoods"]
    checked = ask("check", trimmed["output"], "--veripb")
    assert (checked["verified"], checked["checkers"]) == (True, ["veridic", "veripb"])
    assert (checked["status"], checked["objective"]) == (status, objective)
    assert ask("export", proof, "--output", "stock")["veripb"] == verdict
    assert stock_veripb("stock.opb", "stock.pbp") == verdict


def test_the_formula_depends_on_the_model_alone(here):
    problems.project(10).save("m.xml")
    for seed, order in enumerate(("activity", "random")):
        run("solve", "m.xml", "--proof", "out.pbp", "--var-order", order)
        run("export", "out.pbp", "--output", seed)
    assert (here / "0.opb").read_bytes() == (here / "1.opb").read_bytes()
    assert (here / "0.pbp").read_bytes() != (here / "1.pbp").read_bytes()
    assert not any(line.startswith("a ") for line in (here / "0.pbp").read_text().splitlines())


@pytest.mark.quick
def test_competition_lines(here):
    assert run("solve", "pigeons.xml").stdout == "s UNSATISFIABLE\n"
    *bounds, status, solution = run("solve", "knapsack.xml").stdout.splitlines()
    values = [int(line.removeprefix("o ")) for line in bounds]
    assert (values, values[-1], status) == (sorted(set(values)), 79, "s OPTIMUM FOUND")
    assert solution.startswith('v <instantiation type="solution" cost="79"> <list> take[0] ')
    every = run("solve", "queens.xml", "--all").stdout.splitlines()
    assert (len(set(every[:4])), every[4:]) == (4, ["s SATISFIABLE", "c 4 solutions"])


@needs_veripb
def test_the_verdict_says_who_checked_a_count(here):
    verdict = run("certify", "queens.xml", "--all", "--veripb").stdout.splitlines()[-1]
    assert "solutions 4, by the built-in checker; VeriPB accepted every step" in verdict


@pytest.mark.parametrize(
    ("constraint", "named"),
    [
        (tag("stretch", tag("list", "x")), "stretch"),
        (tag("intension", "eq(x,1)", reifiedBy="x"), "reifiedBy"),
        (tag("allDifferent", tag("list", "x"), tag("colour", 1)), "colour"),
    ],
)
def test_nothing_is_skipped_silently(here, constraint, named):
    write(here / "m.xml", instance({"x": "0..3"}, [constraint]))
    done = run("solve", "m.xml", code=2)
    assert done.stdout == "s UNSUPPORTED\n"
    assert "m.xml:6" in done.stderr
    assert named in done.stderr


def test_bad_usage_is_one_json_object(here):
    assert ask("solve", "missing.xml", code=2)["error"].startswith("missing.xml: No such file")
    assert ask("check", "--jobs", "0", "p", code=2)["verified"] is False
    assert ask("solve", "queens.xml", "--reduce", "both:size", code=2)["exit_code"] == 2


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (
            ("solve", "hard.xml", "--proof", "p.pbp", "--time-limit", 1),
            ["conflicts", "objective", "gap"],
        ),
        (("solve", "hard.xml", "--proof", "p.pbp", "--time-limit", 1), ["bound", "proof"]),
        (("certify", "long.xml"), ["trim", "check"]),
    ],
)
def test_progress_shows_on_a_terminal_only(here, arguments, shown):
    problems.golomb(12).save("hard.xml")
    problems.golomb(8).save("long.xml")
    ours, theirs = pty.openpty()
    process = start(*arguments, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"})
    os.close(theirs)
    drawn = b""
    with pytest.raises(OSError):
        while chunk := os.read(ours, 4096):
            drawn += chunk
        raise OSError
    os.close(ours)
    assert "\x1b" not in process.communicate()[0]
    assert all(word in drawn.decode() for word in shown)
    assert "\x1b" not in run(*arguments).stderr


def test_an_interpreted_run_says_so_once_and_searches_alike(here):
    problems.project(10).save("m.xml")
    slow = run("solve", "m.xml", "--json", env=interpreted())
    assert slow.stderr.count("not compiled") == 1
    assert slow.stdout == run("solve", "m.xml", "--json").stdout
    assert "interpreted" in run("--version", env=interpreted()).stdout


@pytest.mark.parametrize("name", ["golomb", "colouring"])
def test_a_portfolio_yields_one_proof(here, name):
    model = problems.golomb(8) if name == "golomb" else problems.colouring(60, 0.25, 5)
    alone = ask("solve", model.save("m.xml"))
    together = ask("solve", "m.xml", "--jobs", 3, "--proof", "out.pbp")
    checked = ask("check", "out.pbp", "--jobs", 2)
    assert checked["verified"]
    assert {(x["status"], x["objective"]) for x in (together, checked)} == {
        (alone["status"], alone["objective"])
    }


def test_completion_offers_commands_and_values():
    assert "_VERIDIC_COMPLETE" in run("completion", "bash").stdout
    for words, offered in (("veridic ce", "certify"), ("veridic solve --learning db", "dbt")):
        asked = {"COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        environment = os.environ | asked | {"_VERIDIC_COMPLETE": "bash_complete"}
        done = subprocess.run(VERIDIC, env=environment, capture_output=True, text=True)
        assert done.stdout == f"plain,{offered}\n"
