"""Things that go wrong round a run. None may give a false verdict, or lose a right one."""

import os
import resource
import signal
import subprocess
import sys
from collections import Counter
from itertools import product
from operator import mul
from unittest.mock import patch

import veridic
from support.commands import VERIDIC, ask
from support.oracle import write
from veridic.pipeline import portfolio, searching
from veridic_model.kernel.constraints import Linear
from veridic_model.source.domain import span

DAMAGES = ("a domain", "a row", "a constraint")
_HANG = 10  # processor seconds, with a time limit of one


def damaging_solver(damage):
    """The solver damages what it is given, and the trimmer then sees the same."""
    prepare = searching.prepare

    def damaging(model, kernel, *rest):
        if damage == "a domain":
            kernel.domains[kernel.source_variables[0]] = span(0, 3)
        for c in kernel.constraints if damage != "a domain" else []:
            if isinstance(c, Linear) and c.origin == 0:
                c.weights[:] = [w * 2 if damage == "a row" else 1 for w in c.weights]
        if damage == "a constraint":
            model.constraints[0].parts.clear()
        return prepare(model, kernel, *rest)

    return patch.object(searching, "prepare", damaging)


def _run_within(kind, most, *arguments):
    return subprocess.run(
        [*VERIDIC, *arguments],
        preexec_fn=lambda: resource.setrlimit(kind, (most, most)),
        capture_output=True,
    )


def exit_code_within(megabytes, path):
    arguments = ("certify", path, "--relaxation", "on")
    return _run_within(resource.RLIMIT_AS, megabytes << 20, *arguments).returncode


def assert_both_use_highs(path, optimum, order, threads):
    script = f"""
import highspy, veridic
def ours():
    assert veridic.solve({str(path)!r}, relaxation="on").objective == {optimum}
def theirs():
    h = highspy.Highs()
    h.setOptionValue("threads", {threads})
    h.addVariable(0, 1, obj=1)
    assert h.run() == highspy.HighsStatus.kOk
{"; ".join(f"{name}()" for name in order)}
"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True, capture_output=True)


def _knapsack(rng, folder):
    """Its file, and its optimum by brute force."""
    m, room = veridic.Model(), rng.randint(50, 90)
    xs = [m.int(0, 10) for _ in range(3)]
    weights, gains = ([rng.randint(lo, hi) for _ in xs] for lo, hi in ((5, 12), (40, 70)))
    m.add(sum(map(mul, weights, xs)) <= room)
    m.maximize(sum(map(mul, gains, xs)))
    m.save(path := folder / "m.xml")
    fitting = [v for v in product(range(11), repeat=3) if sum(map(mul, weights, v)) <= room]
    return path, max(sum(map(mul, gains, v)) for v in fitting)


def a_faulty_solver(rng, folder):
    path, optimum = _knapsack(rng, folder)
    with damaging_solver(rng.choice(DAMAGES)):
        result = veridic.certify(path)
    assert not result.verified or (result.status, result.objective) == ("OPTIMUM", optimum)


def a_dead_worker(rng, folder):
    (path, optimum), parent, search_into = (
        _knapsack(rng, folder),
        os.getpid(),
        portfolio.search_into,
    )
    has_searched = rng.random() < 0.5

    def dying(*arguments):
        if os.getpid() == parent:
            return search_into(*arguments)
        if has_searched:
            search_into(*arguments)
        return os.kill(os.getpid(), signal.SIGKILL)

    with patch.object(portfolio, "search_into", dying):
        result = veridic.certify(path, jobs=rng.randint(2, 3))
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", optimum)


def too_little_memory(rng, folder):
    assert exit_code_within(rng.randint(50, 260), _knapsack(rng, folder)[0]) not in (1, 2)


def another_highs(rng, folder):
    order = rng.sample(("ours", "ours", "theirs", "theirs"), 4)
    assert_both_use_highs(*_knapsack(rng, folder), order, rng.randint(2, 5))


def a_huge_product(rng, folder):
    """A number is squared again and again. The run must end, and never with `unsat`."""
    depth = rng.randint(30, 60)
    squares = "(let ((a (* a a))) " * depth + "(> a 2)" + ")" * depth
    text = f"(declare-const a Int)(assert (> a {rng.randint(1, 9)}))(assert {squares})(check-sat)"
    path = write(folder / "m.smt2", text)
    done = _run_within(resource.RLIMIT_CPU, _HANG, "solve", path, "--time-limit", "1")
    assert done.returncode == 0, done
    assert {b"sat", b"unknown"} & set(done.stdout.splitlines()), done


def a_shrunk_file(rng, folder):
    top = rng.randint(4, 9)
    flat = f'{{"variables": {{"ne": {{"type": "int", "domain": [[1, {top}]]}}}}, "constraints": '
    flat += '[{"id": "int_le", "args": ["ne", 3]}], "solve": {"method": "satisfy"}}'
    suffix, text = rng.choice(
        [
            (".fzn.json", flat),
            (".lp", f"min\n x\nst\n a: x <= {top}\n ne: x >= 3\nend\n"),
            (".smt2", f"(declare-const ne Int)(assert (< ne {top}))(assert (> ne 2))(check-sat)"),
        ]
    )
    path, solver = write(folder / f"m{suffix}", text), "sh -c 'grep -q ne $0 && exit 7' {}"
    shrunk = folder / ask("shrink", path, "--solver", solver, cwd=folder)["output"]
    assert shrunk.name.endswith(suffix) and shrunk.read_text().startswith("{") == (text == flat)
    assert veridic.certify(shrunk).verified


def an_empty_file(rng, folder):
    name, text = rng.choice(
        (("m.pb", ""), ("m.pb.txt", ""), ("m.pb.txt", " \n"), ("m.pb.txt", "#\n"))
    )
    assert name in ask("certify", write(folder / name, text), code=2)["error"]


TRIALS = (
    *(a_faulty_solver, a_dead_worker, too_little_memory, another_highs),
    *(a_huge_product, a_shrunk_file, an_empty_file),
)


def survive_a_fault(rng, folder):
    trial = rng.choices(TRIALS, (6, 3, 3, 1, 1, 1, 1))[0]
    trial(rng, folder)
    return Counter([trial.__name__.replace("_", " ")])
