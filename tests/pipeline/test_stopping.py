"""SIGTERM in each phase, on an input that would keep that phase going for minutes."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import veridic
from support import problems
from support.commands import needs_minizinc, needs_module, script, start
from support.oracle import FORCED, write
from support.stops import stopped
from veridic.generators.xcsp3 import instance, tag
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import budget
from veridic_solver.core.scaffold import header_for
from veridic_solver.presolve.bounds import read_bounded

PATIENCE = 20  # seconds
# Runs the command, and says when the named function is entered and if it ever returns.
ANNOUNCING = """
import importlib, signal, sys
from veridic.cli.main import main
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
module, name = importlib.import_module(sys.argv[1]), sys.argv[2]
phase = getattr(module, name)
def announced(*arguments):
    print("entered", file=sys.stderr, flush=True)
    result = phase(*arguments)
    print("returned", file=sys.stderr, flush=True)
    return result
setattr(module, name, announced)
main(sys.argv[3:])
"""
SLOW_FLATTENING = "constraint forall(i, j in 1..40000)((i + j) mod 7 < 7);\nsolve satisfy;\n"


def array(size, domain, constraint):
    variables = tag("variables", tag("array", domain, id="x", size=f"[{size}]"))
    return tag("instance", variables, tag("constraints", constraint), format="XCSP3", type="CSP")


def reading(here):
    count = tag("count", tag("list", "x[]"), tag("values", "x[]"), tag("condition", "(le,3)"))
    write(here / "m.xml", array(4000, "0..9", count))
    return "solve", "m.xml"


def folding(here):
    """No two ranges meet, so every pair folds to a constant and nothing is ever posted."""
    domains = {f"x{i}": f"{99 * i}..{99 * i + 50}" for i in range(2500)}
    count = tag("nValues", tag("list", *domains), tag("condition", "(ge,3)"))
    return "solve", write(here / "m.xml", instance(domains, [count]))


def flattening(here):
    return "certify", write(here / "m.mzn", SLOW_FLATTENING)


def loading(here):
    return "solve", write(here / "m.xml", array(1900, "1..1900", tag("allDifferent", "x[]")))


def propagation(here):
    model = problems.creeping(count=20_000).save("m.xml")
    return "solve", model, "--proof", "out.pbp", "--presolve", "off"


def logging(here):
    """The refutation is found at once, but has 400,000 facts to state."""
    return "solve", problems.creeping(2000, 200).save("m.xml"), "--proof", "out.pbp", "--self-check"


def relaxing(here):
    return "solve", problems.facilities(60, 400).save("m.xml"), "--relaxation", "on"


def pivoting(here):
    rng, m = random.Random(0), veridic.Model()
    xs = [m.real() for _ in range(150)]
    m.add([sum(rng.randint(-999, 999) * x for x in xs) >= rng.randint(0, 9) for _ in range(300)])
    return "solve", m.save("m.xml")


def proof_of(model, kind, *steps):
    kernel = lower(source := read_bounded(model))
    head = header_for(source, kernel, Path("out.pbp"), kind == "trimmed").text().decode()
    return write(Path("out.pbp"), head + "\n".join([*steps, ""]))


def trimming(here):
    model = problems.creeping(count=2000).save("m.xml")
    return "trim", proof_of(model, "scaffold", "n 9000 :", "c UNSAT by=9000")


def checking(here):
    model = write(here / "m.xml", array(3, "0..9", tag("allDifferent", "x[]")))
    points = " ".join(map(str, range(100_000)))
    steps = [f"k 3 : <= 0 :{' 2' * 100_000} : 1 {points}", "c UNKNOWN"]
    return "check", proof_of(model, "trimmed", "n 2 1>=10 :", *steps)


def exporting(here):
    model = write(here / "m.xml", array(3000, "1..3000", tag("allDifferent", "x[]")))
    return "export", proof_of(model, "trimmed", "c UNKNOWN"), "--output", "stock"


PHASES = {
    reading: ("veridic.pipeline.solving", "read_bounded"),
    folding: ("veridic.pipeline.solving", "kernel_for"),
    flattening: ("veridic.artifacts.minizinc", "flatten"),
    loading: ("veridic.pipeline.searching", "prepare"),
    propagation: ("veridic.pipeline.searching", "drive"),
    logging: ("veridic.pipeline.searching", "drive"),
    relaxing: ("veridic.pipeline.searching", "drive"),
    pivoting: ("veridic.pipeline.searching", "drive"),
    trimming: ("veridic_trimmer.trim", "trim_proof"),
    checking: ("veridic.pipeline.checking", "check_proof"),
    exporting: ("veridic.pipeline.exporting", "export_proof"),
}


def signalled(phase, here, number):
    command = [sys.executable, "-c", ANNOUNCING, *PHASES[phase], *map(str, phase(here))]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert "entered\n" in iter(process.stderr.readline, "")
    time.sleep(0.3)
    process.send_signal(number)
    out, err = process.communicate(timeout=PATIENCE)
    assert "returned" not in err
    assert "Traceback" not in err
    assert not list(here.glob("*.partial*"))
    return process.returncode, out


@pytest.mark.parametrize(
    "phase",
    [pytest.param(p, marks=[needs_minizinc] * (p is flattening), id=p.__name__) for p in PHASES],
)
def test_sigterm(here, phase):
    code, out = signalled(phase, here, signal.SIGTERM)
    if phase in (trimming, checking, exporting):
        assert (code, out) == (3, "")
    else:
        assert (code, "UNKNOWN" in out) == (0, True)


def test_a_hangup_leaves_no_partial_file(here):
    assert signalled(exporting, here, signal.SIGHUP)[0] == 3
    assert not list(here.glob("stock*"))


@needs_minizinc
def test_flattening_counts_towards_the_time_limit(here):
    write(here / "m.mzn", SLOW_FLATTENING)
    assert veridic.certify("m.mzn", time_limit=0.3).status == "UNKNOWN"
    assert veridic.solve("m.mzn", time_limit=0.3).status == "UNKNOWN"


def is_alive(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().split()[2] != "Z"


@needs_module("distributed")
@pytest.mark.parametrize("how", ["deadline", "signal"])
def test_a_batch_leaves_no_child_behind(here, how):
    """The child is frozen, with a program of its own running, so only a kill can end them."""
    script(
        here / "veripb",
        "import os, signal, sys, time\nprint('veripb 3.0')\nif sys.argv[2:]:\n"
        f"    open({str(here / 'pids')!r}, 'w').write(f'{{os.getpid()}} {{os.getppid()}}')\n"
        f"    os.kill(os.getppid(), signal.SIGSTOP if {how == 'deadline'} else 0)\n"
        "    time.sleep(999)",
    )
    limits = ("--time-limit", 2, "--check-limit", 0 if how == "deadline" else 999)
    environment = os.environ | {"PATH": f"{here}:{os.environ['PATH']}"}
    batch = start("batch", "pigeons.xml", "--output", "out", "--veripb", *limits, env=environment)
    while not ((here / "pids").exists() and (pids := (here / "pids").read_text().split())):
        assert batch.poll() is None
        time.sleep(0.05)
    if how == "signal":
        batch.terminate()
    batch.communicate(timeout=60)
    deadline = time.monotonic() + PATIENCE
    while any(map(is_alive, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_stop_does_not_cut_off_the_answer(tmp_path, jobs):
    """Evaluating this objective is long enough to look at the clock, which by then has run out."""
    m = veridic.Model()
    xs = m.ints(40, 0, 9)
    m.maximize([sum(xs[k % 40] for k in range(30_000)), xs[0]])

    def stop(*_):
        whole.cancel()

    with budget() as whole:
        result = veridic.solve(m, proof=tmp_path / "p.pbp", jobs=jobs, on_solution=stop)
    assert result.levels[0] == 750 * sum(result.value(xs))
    assert veridic.check(tmp_path / "p.pbp").verified


def test_a_stop_while_loading_leaves_a_bound_that_checks(tmp_path):
    """The bound rests on a clause of the permutation, whose inference needs a witness."""
    text = (
        "var {-3,-2,0}: y; var 2..5: x; constraint int_times(0,y,y);\n"
        "constraint fzn_circuit([x,x,x,x]); solve maximize x;\n"
    )
    path, proof, bounds = write(tmp_path / "m.fzn", text), tmp_path / "p.pbp", set()
    for after in range(0, stopped(path, proof, 10**6, FORCED)[2], 3):
        if stopped(path, proof, after, FORCED)[0].bound is not None:
            verdict = veridic.check(proof)
            assert verdict.error is None, after
            bounds.add(verdict.bound)
    assert 2 in bounds
