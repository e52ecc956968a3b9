"""A fault in the solver, the death of a worker or a lack of memory never becomes a verdict."""

import os
import re
import signal
import subprocess
import sys

import pytest

import veridic
from support import problems
from support.commands import EXAMPLES
from support.faults import DAMAGES, assert_both_use_highs, damaging_solver, exit_code_within
from veridic.pipeline import portfolio
from veridic_trimmer import trim


@pytest.fixture(params=DAMAGES)
def planted(request):
    with damaging_solver(request.param):
        yield


def crates():
    m = veridic.Model()
    x, y = m.int(0, 10, "x"), m.int(0, 10, "y")
    m.add(7 * x + 9 * y <= 70)
    m.maximize(61 * x + 65 * y)
    return m


def test_without_a_fault_the_optimum_is_610():
    assert veridic.certify(crates()).objective == 610


def test_a_planted_fault_is_caught(planted):
    assert veridic.solve(crates()).objective != 610
    result = veridic.certify(crates())
    assert not result.verified and result.error
    with pytest.raises(veridic.ProofError):
        veridic.core(crates())


@pytest.mark.parametrize("jobs", [1, 2])
def test_so_is_one_in_the_trimmer(tmp_path, monkeypatch, jobs):
    """It makes the model fit a scaffold whose solution is too heavy."""
    honest = trim.trim_proof

    def damaging(proof, header, model, *rest):
        model.constraints[0].parts.clear()
        return honest(proof, header, model, *rest)

    m = veridic.Model()
    m.add(m.int(0, 10, "x") <= 3)
    proof = tmp_path / "p.pbp"
    veridic.solve(m, proof=proof)
    proof.write_text(re.sub(r"(?m)^(s \d+) \d+$", r"\1 9", proof.read_text()))
    monkeypatch.setattr(trim, "trim_proof", damaging)
    assert "not a solution" in veridic.check(proof, jobs=jobs).error


@pytest.mark.parametrize("victim", [0, 1])
@pytest.mark.parametrize("solutions", [1, 3])
def test_the_result_survives_a_lost_worker(monkeypatch, victim, solutions):
    """It goes after it has logged a solution, before it tells of it, and within a block."""
    parent, told = os.getpid(), portfolio._Sharing.on_solution
    search_into = portfolio.search_into

    def failing(relay, values):
        if (os.getpid() != parent) == victim and relay.incumbent.solutions >= solutions:
            if not victim:
                raise MemoryError
            relay.scaffold._lock(2)
            os.write(relay.scaffold._file.fileno(), b"n 99999 1<")
            os.kill(os.getpid(), signal.SIGKILL)
        told(relay, values)

    def after_the_victim(scaffold, *rest):
        if (os.getpid() != parent) != victim:
            os.read(gate, 1)  # returns when the victim has closed its end, or died
            return search_into(scaffold, *rest)
        try:
            return search_into(scaffold, *rest)
        finally:
            os.close(key)

    def entering(scaffold, *rest):
        if (os.getpid() != parent) != victim:
            os.close(key)
        return after_the_victim(scaffold, *rest)

    optimum, (gate, key) = veridic.solve(problems.knapsack(13)).objective, os.pipe()
    monkeypatch.setattr(portfolio._Sharing, "on_solution", failing)
    monkeypatch.setattr(portfolio, "search_into", entering)
    plain = {"optimise": "decreasing", "relaxation": "off", "value_order": "min"}
    result = veridic.certify(problems.knapsack(13), jobs=2, **plain)
    os.close(gate)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", optimum)
    assert "1 of 2 workers" in result.warning


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_lack_of_memory_is_never_a_rejection():
    codes = {exit_code_within(n, EXAMPLES / "knapsack.xml") for n in (*range(50, 260, 15), 4000)}
    assert {0, 3} <= codes and not codes & {1, 2}


def test_an_unexpected_error_is_no_rejection():
    script = "from veridic.cli import main, solving; solving.solve_and_log = None\n"
    script += f"main.main(['solve', {str(EXAMPLES / 'queens.xml')!r}])"
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert done.returncode == 3 and "nothing is claimed" in done.stderr


@pytest.mark.parametrize("order", ["ours theirs", "theirs ours theirs"])
def test_a_users_own_highs_keeps_its_threads(order):
    assert_both_use_highs(EXAMPLES / "knapsack.xml", 79, order.split(), 3)
