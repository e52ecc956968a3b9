"""`fuzz` and `shrink`, against solvers with planted faults."""

import json
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

import veridic
from support.commands import EXAMPLES, VERIDIC, ask, needs_minizinc, script, start
from support.oracle import write
from veridic.audit.edits import edits
from veridic.generators.choice import FORMATS, draw
from veridic.generators.xcsp3 import instance, tag
from veridic_solver.presolve.bounds import read_bounded

HONEST = shlex.join([*VERIDIC, "solve"]) + " {}"


def planted(here, fault):
    """The statement `fault` sees the model's `text` first, and may change it."""
    body = (
        "import os, re, sys, time\ntext = open(sys.argv[1]).read()\n"
        f"{fault}\nfrom veridic.cli.main import main\n"
        "seen = sys.argv[1] + '.seen' + os.path.splitext(sys.argv[1])[1]\n"
        "open(seen, 'w').write(text)\nmain(['solve', seen])"
    )
    return f"{shlex.quote(str(script(here / 'a solver', body)))} {{}}"


def fuzz(solver, file_format, *more, code=1):
    return ask("fuzz", "--solver", solver, "--format", file_format, "-o", "out", *more, code=code)


@pytest.mark.parametrize("file_format", FORMATS)
def test_veridic_has_no_fault(here, file_format):
    found = fuzz(HONEST, file_format, "--models", 6, "--jobs", 2, code=0)
    assert (found["findings"], found["outcomes"]) == ([], {"right": 6})


@pytest.mark.parametrize(
    ("file_format", "kinds", "fault", "cause"),
    [
        ("xcsp3", "minimum", "text = text.replace('minimum', 'maximum')", "on minimum"),
        ("flatzinc", "int_le", "text = text.replace('int_le', 'int_lt')", "on int_le"),
        ("cnf", "", "text = re.sub(r'(?m)^-', '', text)", "on clause"),
        ("wcnf", "", "text = re.sub(r' -(\\d 0)', r' \\1', text)", "a wrong answer"),
        ("opb", "", "text = text.replace('~', '')", "a wrong answer"),
    ],
)
def test_a_wrong_answer_becomes_a_report(here, file_format, kinds, fault, cause):
    chosen = ("--constraints", kinds) if kinds else ()
    for models in range(2, 40, 2):
        found = fuzz(planted(here, fault), file_format, *chosen, "--models", models, code=None)
        if found["findings"]:
            break
    finding = found["findings"][0]
    assert (finding["fault"], found["models"], cause in finding["cause"]) == ("wrong", models, True)
    folder = Path(finding["folder"])
    model, original = next(folder.glob("model.*")), next(folder.glob("original.*"))
    assert len(model.read_text()) < len(original.read_text())
    assert veridic.check(folder / "certificate.zip", model=model).verified
    assert ask("audit", model, "--claim", folder / "stdout.txt", code=1)["verdict"] == "refuted"
    again = subprocess.run(["sh", "command.txt"], cwd=folder, capture_output=True, text=True)
    assert again.stdout == (folder / "stdout.txt").read_text()


def test_crashes_are_grouped_and_unsupported_is_no_fault(here):
    fault = (
        "if 'int_max' in text: raise ValueError(f'no room for {len(text)} bytes')\n"
        "if 'int_min' in text: os.abort()\n"
        "sys.exit('int_abs is not supported')"
    )
    kinds = ("--constraints", "int_max,int_min", "--constraints", "int_abs")
    found = fuzz(planted(here, fault), "flatzinc", *kinds, "--models", 20)
    causes = sorted(finding["cause"] for finding in found["findings"])
    assert (len(causes), causes[0]) == (2, "Aborted")
    assert causes[1].endswith("ValueError: no room for _ bytes")
    assert sum(finding["models"] for finding in found["findings"]) == found["outcomes"]["crash"]
    assert found["outcomes"]["unsupported"] == 20 - found["outcomes"]["crash"] > 0
    assert "other settings" in fuzz("true {}", "flatzinc", code=2)["error"]
    assert "choose among" in fuzz("true {}", "xcsp3", "--constraints", "few", code=2)["error"]


def test_a_hang_is_found(here):
    solver = "sh -c 'grep -q -- \"-1 \" $0 && sleep 60; true' {}"
    finding = fuzz(solver, "cnf", "--run-limit", 0.5, "--models", 3)["findings"][0]
    assert finding["fault"] == "hang"
    assert Path(finding["folder"], "model.cnf").read_text().splitlines()[1:] == ["-1 0"]


def test_a_signal_ends_it_with_its_totals(here):
    running = start(
        "fuzz", "--solver", "true {}", "--format", "cnf", "-o", "out", "-p", 2, "--json"
    )
    while not (here / "out" / "trials.jsonl").exists():
        assert running.poll() is None
        time.sleep(0.05)
    running.send_signal(signal.SIGTERM)
    out, err = running.communicate(timeout=30)
    assert (running.returncode, "no answer was confirmed" in err) == (0, True)
    assert fuzz("true {}", "cnf", "--time-limit", 1, code=0)["models"] > json.loads(out)["models"]


def test_a_crash_is_shrunk_to_its_numbers(here):
    names = [f"x{i}" for i in range(6)]
    total = tag("list", *names), tag("coeffs", 4, 9, -75, 6, 3, 8), tag("condition", "(le,500)")
    constraints = [tag("allDifferent", *names), tag("sum", *total), tag("intension", "lt(x0,x1)")]
    write(here / "m.xml", instance(dict.fromkeys(names, "0..90"), constraints))
    solver = "sh -c 'if grep -q \"coeffs.*-[1-9]\" $0; then echo fatal: a sign >&2; exit 7; fi' {}"
    found = ask("shrink", "m.xml", "--solver", solver)
    assert (found["fault"], found["stderr"], found["after"]) == ("crash", "fatal: a sign", 1)
    small = read_bounded(here / found["output"])
    assert (len(small.names), small.domains[0].size) == (1, 1)
    assert "<coeffs> -1 </coeffs>" in (here / found["output"]).read_text()


@needs_minizinc
def test_another_solver_never_gets_our_predicates(here):
    solver = "sh -c 'cat $0 >> seen; echo =====UNSATISFIABLE=====' {}"
    assert ask("shrink", EXAMPLES / "project.mzn", "--solver", solver, "-o", "s.fzn")["after"] == 0
    assert "veridic_" not in (here / "seen").read_text()
    write(here / "m.fzn", "var 1..2: x; constraint veridic_all_different([x]); solve satisfy;")
    assert "own predicate" in ask("shrink", "m.fzn", "--solver", solver, code=2)["error"]


@pytest.mark.parametrize("file_format", FORMATS)
def test_every_edit_simplifies(file_format):
    for seed in range(20):
        text = draw(file_format, seed)
        assert all(len(edited) <= len(text) for edited in edits(text, file_format))


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (
            ".fzn.json",
            '{"variables": {"x": {"type": "int", "domain": [[1, 9]]}}, "output": ["x"], '
            '"constraints": [{"id": "int_le", "args": ["x", 5]}, '
            '{"id": "int_ne", "args": ["x", 3]}],'
            '"solve": {"method": "satisfy"}}',
        ),
        (".lp", "min\n x\nst\n a: x <= 5\n ne: x >= 3\nend\n"),
        (".wbo", "soft: 9 ;\n[2] +1 x1 >= 1 ;\n+1 ne +1 x1 >= 1 ;\n"),
        (".smt2", "(declare-const ne Int)(assert (< ne 5))(assert (> ne 3))(check-sat)"),
    ],
)
def test_shrink_writes_the_format_that_it_read(here, suffix, text):
    solver = f"sh -c 'case $0 in *{suffix}) grep -q ne $0 && exit 7;; esac' {{}}"
    found = ask("shrink", write(here / f"m{suffix}", text), "--solver", solver)
    assert found["output"].endswith(suffix) and found["after"] < found["before"]
    assert (here / found["output"]).read_text().startswith("{") == (suffix == ".fzn.json")
    assert veridic.certify(found["output"]).verified
