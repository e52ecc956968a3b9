"""Hints, gaps, progress, and what a person sees of an answer."""

import json
import os
import pty
import subprocess
import zipfile

import pytest

import veridic
from support import problems
from support.commands import VERIDIC, ask, needs_module, needs_veripb, run, start, stock_veripb
from support.oracle import write

RULER = dict(zip([f"x{i}" for i in range(6)], [0, 1, 3, 7, 12, 30], strict=True))


def first(model, **arguments):
    return veridic.certify(model, on_solution=lambda *_: True, **arguments)


@pytest.mark.parametrize(
    "options", [{}, {"relaxation": "on", "optimise": "cores"}, {"preset": "ace"}]
)
def test_a_valid_hint_is_the_first_solution_and_is_in_the_proof(options):
    result = first(problems.golomb(6), hint=RULER, **options)
    assert (result.verified, result.solution, result.warning) == (True, RULER, None)
    assert first(problems.golomb(6), hint=result).solution == RULER
    assert veridic.certify(problems.golomb(6), hint=RULER, **options).objective == 17


def test_a_hint_may_be_json_or_a_solvers_output(here):
    problems.golomb(6).save("m.xml")
    write(here / "a.json", json.dumps(RULER))
    run("solve", "m.xml", "--hint", "a.json", "-n", 1, "--solution-file", "b.txt")
    write(here / "c.json", run("solve", "m.xml", "--hint", "b.txt", "-n", 1, "--json").stdout)
    assert ask("solve", "m.xml", "--hint", "c.json", "-n", 1)["solution"] == RULER


def test_a_partial_hint_is_completed():
    assert first(problems.golomb(6), hint={"x3": 20, "x5": 33}).value(["x3", "x5"]) == [20, 33]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"x5": 13}, "allDifferent 'distances' at"),
        ({"x5": 99}, "x5 = 99 is outside its domain"),
        ({"y": 1}, "names what the model lacks: y"),
    ],
)
def test_an_invalid_hint_is_named_and_still_guides(change, named):
    result = first(problems.golomb(6), hint=RULER | change)
    assert named in result.warning
    assert result.value(["x1", "x2", "x3"]) == [1, 3, 7]


def test_a_partial_hint_with_no_solution_names_the_clash():
    result = veridic.certify(problems.golomb(6), hint={"x1": 2, "x2": 4})
    assert "no solution has the hint's values, because of" in result.warning
    assert "'distances'" in result.warning
    assert result.objective == 17


@needs_module("cpmpy")
def test_cpmpy_keeps_names_takes_hints_and_bundles(here):
    import cpmpy as cp

    from veridic.cpmpy import CPM_veridic

    x = cp.intvar(0, 9, shape=2, name="load")
    solver = CPM_veridic(cp.Model(x[0] + x[1] == 9))
    solver.solution_hint(x, [3, 6])
    assert solver.solve(bundle="b.zip")
    assert veridic.check("b.zip").solution == {"load[0]": 3, "load[1]": 6}


@pytest.mark.parametrize("model", [problems.knapsack(60), problems.project(30)])
def test_a_gap_ends_the_search_with_both_sides_certified(model):
    steps = []
    result = veridic.certify(model, gap=0.2, on_progress=lambda *pair: steps.append(pair))
    best = veridic.solve(model).objective
    assert (result.verified, result.status) == (True, "SAT")
    assert 0 < result.gap == abs(result.objective - result.bound) / result.objective <= 0.2
    assert sorted([result.objective, best, result.bound])[1] == best
    assert steps[-1] == (result.objective, result.bound)
    assert len(set(steps)) == len(steps) > 1


def test_a_gap_with_no_objective_is_remarked_on(here):
    assert "no effect" in ask("solve", "queens.xml", "--gap", 0.1)["warning"]
    with pytest.raises(veridic.InputError):
        veridic.solve("knapsack.xml", gap=-1)


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    process = subprocess.Popen(
        [*VERIDIC, *map(str, arguments)], stdout=theirs, stderr=theirs, env=environment
    )
    os.close(theirs)
    seen = b""
    try:
        while data := os.read(ours, 1 << 16):
            seen += data
    except OSError:
        pass
    process.wait()
    os.close(ours)
    return seen.decode()


def test_a_terminal_gets_a_live_line_and_plain_words(here):
    seen = on_a_terminal("certify", problems.golomb(13).save("m.xml"), "--time-limit", 3)
    assert all(word in seen for word in ("time", "objective", "bound", "gap"))
    assert "Not proved: that it is the best." in seen
    assert "Proved" not in run("certify", "knapsack.xml").stdout


def test_a_long_solution_is_summarised_on_a_terminal_alone(here):
    write(here / "m.cnf", "p cnf 3000 1\n1 0\n")
    seen = on_a_terminal("solve", "m.cnf", "--solution-file", "all.txt")
    assert len(seen) < 3000
    assert "it is in all.txt" in seen
    lines = run("solve", "m.cnf").stdout.splitlines()
    assert lines == (here / "all.txt").read_text().splitlines()
    assert max(map(len, lines)) <= 78
    assert len([word for line in lines[1:] for word in line.split()[1:]]) == 3001


def test_the_sat_competitions_exit_codes(here):
    for name, code in (("queens.xml", 10), ("pigeons.xml", 20), ("knapsack.xml", 30)):
        for command in ("solve", "certify"):
            run(command, name, "--sat-exit-codes", code=code)


@needs_veripb
def test_a_bundle_from_an_existing_proof_may_carry_the_veripb_pair(here):
    run("solve", "knapsack.xml", "--proof", "out.pbp")
    verdict = ask("check", "out.pbp", "--bundle", "b.zip", "--veripb")
    assert ask("check", "b.zip")["objective"] == 79
    with zipfile.ZipFile("b.zip") as bundle:
        bundle.extractall("open")
    assert (
        stock_veripb("open/veripb/certificate.opb", "open/veripb/certificate.pbp")
        == verdict["veripb"]
    )
    with zipfile.ZipFile("b.zip", "a") as bundle:
        bundle.writestr("sources/extra.mzn", "")
    assert "differs from its digest" in ask("check", "b.zip", code=1)["error"]


@needs_module("distributed")
def test_a_cluster_with_no_workers_says_so(here):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        process = start(
            "batch", "queens.xml", "-o", "out", "--scheduler", cluster.scheduler_address
        )
        assert "no workers" in process.stderr.readline()
        cluster.scale(1)
        assert "verified 1" in process.communicate(timeout=120)[0]
