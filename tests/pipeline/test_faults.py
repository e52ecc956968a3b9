"""Interruption, failing disks and pipes, and a VeriPB that misbehaves."""

import json
import os
import resource
import shutil
import signal
import time

import pytest

import veridic
from support import problems
from support.commands import ask, needs_veripb, run, script, start
from support.oracle import HAS_VERIPB, write
from veridic.generators.xcsp3 import instance, tag

PATIENCE = 20  # seconds; none of these runs would end within an hour by itself
signals = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


def searching(*more):
    process = start("solve", problems.golomb(14).save("m.xml"), "--proof", "out.pbp", *more)
    return process, process.stdout.readline()


def last_objective(text):
    return int([line for line in text.splitlines() if line.startswith("o ")][-1][2:])


def catches_signals(process):
    with open(f"/proc/{process.pid}/status") as status:
        mask = next(line for line in status if line.startswith("SigCgt")).split()[1]
    return int(mask, 16) >> signal.SIGTERM - 1 & 1


def interrupted(process, number):
    while not catches_signals(process):
        time.sleep(0.02)
    time.sleep(0.3)
    process.send_signal(number)
    return process.communicate(timeout=PATIENCE)


def test_the_time_limit_leaves_certified_bounds(here):
    solved = ask("solve", problems.golomb(14).save("m.xml"), "--proof", "p", "--time-limit", 1.5)
    checked = ask("check", "p", *(["--veripb"] if HAS_VERIPB else []))
    assert (solved["status"], checked["verified"]) == ("SAT", True)
    assert solved["bound"] == checked["bound"] <= 127 <= checked["objective"] == solved["objective"]


@signals
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_signal_ends_the_search_with_its_best_solution(here, number, jobs):
    process, first = searching("--jobs", jobs)
    process.send_signal(number)
    out = first + process.stdout.read()
    assert process.wait(PATIENCE) == 0
    assert "s SATISFIABLE\nv <instantiation" in out
    checked = ask("check", "out.pbp")
    assert (checked["verified"], checked["objective"]) == (True, last_objective(out))
    assert checked["bound"] is not None


def test_after_a_kill_the_scaffold_certifies_the_last_solution(here):
    process, first = searching()
    first += process.stdout.readline()
    process.kill()
    printed = last_objective(first + process.stdout.read())
    process.wait()
    checked = ask("check", "out.pbp")
    assert (checked["verified"], checked["status"]) == (True, "SAT")
    assert checked["objective"] <= printed


@pytest.fixture(params=["reading", "waiting for input", "propagating"])
def endless(request, here):
    if request.param == "propagating":
        return problems.creeping_product().save("m.xml")
    if request.param == "waiting for input":
        os.mkfifo("m.cnf")
        return "m.cnf"
    terms = [tag("intension", f"ne(mod(mul(x,y),{k}),1)") for k in range(2, 40_000)]
    return write(here / "m.xml", instance(dict.fromkeys("xy", "0..60"), terms))


def test_the_time_limit_holds_before_the_search(endless):
    process = start("solve", endless, "--time-limit", 0.3, "--json", "--proof", "out.pbp")
    assert json.loads(process.communicate(timeout=PATIENCE)[0])["status"] == "UNKNOWN"


@signals
def test_a_signal_holds_before_the_search(endless, number):
    process = start("solve", endless)
    assert interrupted(process, number)[0] == "s UNKNOWN\n"
    assert process.returncode == 0


@signals
def test_a_signal_ends_a_check_without_a_verdict(here, number):
    veridic.solve("pigeons.xml", proof="out.pbp")
    script(
        here / "veripb", "import sys, time\nprint('veripb 3.0')\nif sys.argv[2:]: time.sleep(999)"
    )
    environment = os.environ | {"PATH": f"{here}:{os.environ['PATH']}"}
    process = start("check", "out.pbp", "--veripb", env=environment)
    assert interrupted(process, number) == ("", "veridic: interrupted\n")
    assert process.returncode == 3


def small_files():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))


WRITERS = [
    ("trim", "out.pbp", "--output", "{}"),
    ("export", "out.pbp", "--output", "{}"),
    ("report", "out.pbp", "--output", "{}"),
    ("core", "m.xml", "--output", "{}"),
    ("certify", "m.xml", "--bundle", "{}"),
    ("solve", "m.xml", "--nogood-log", "{}"),
    ("solve", "m.xml", "--proof", "{}"),
]
writers = pytest.mark.parametrize("arguments", WRITERS, ids=lambda row: row[0] + row[2])


@pytest.fixture
def writing(here, arguments):
    veridic.solve(problems.golomb(6).save("m.xml"), proof="out.pbp")
    return lambda name, **how: run(*(word.format(name) for word in arguments), **how)


def one_line(done):
    return [line for line in done.stderr.splitlines() if "not compiled" not in line]


@pytest.mark.parametrize("arguments", WRITERS[:-1], ids=lambda row: row[0] + row[2])
def test_a_full_disk(here, writing):
    before = set(here.iterdir())
    (line,) = one_line(writing("new", code=3, preexec_fn=small_files))
    assert "File too large" in line
    assert set(here.iterdir()) - {here / ".hypothesis"} <= before


@pytest.mark.parametrize("arguments", WRITERS[-1:])
def test_a_full_disk_leaves_a_scaffold_that_checks(writing):
    (line,) = one_line(writing("new", preexec_fn=small_files))
    assert "File too large" in line
    assert veridic.check("new").verified


@writers
def test_an_unwritable_folder(writing):
    (line,) = one_line(writing("m.xml/new", code=3))
    assert line.startswith("veridic: m.xml/new")


@writers
def test_no_command_overwrites_its_input(here, writing, arguments):
    before = (here / arguments[1]).read_bytes()
    (here / "link.pbp").symlink_to(arguments[1])
    for name in (arguments[1], "link.pbp"):
        stem = name.removesuffix(".pbp") if arguments[0] == "export" else name
        assert "would be overwritten" in writing(stem, code=2).stderr
    assert (here / arguments[1]).read_bytes() == before


def test_a_full_standard_output(here):
    with open("/dev/full", "w") as full:
        process = start("solve", "queens.xml", stdout=full)
        assert process.communicate()[1].endswith("cannot write: No space left on device\n")
    assert process.returncode == 3


def test_a_closed_pipe(here):
    process = start("solve", problems.queens(13).save("m.xml"), "--all")
    process.stdout.readline()
    process.stdout.close()
    assert process.wait(PATIENCE) == 3
    assert [line for line in process.stderr if "not compiled" not in line] == []


FAULTY = {
    "missing": (None, 3),
    "too old": ("print('veripb version 2.2.2\\ns VERIFIED UNSATISFIABLE')", 3),
    "killed": ("print('s VERIFIED UNSATISFIABLE', flush=True); os.kill(os.getpid(), 9)", 3),
    "silent": ("pass", 3),
    "no conclusion": ("print('s VERIFIED NO CONCLUSION')", 1),
    "another conclusion": ("print('s VERIFIED SATISFIABLE')", 1),
    "assumptions": ("print('unchecked assumptions\\ns VERIFIED UNSATISFIABLE')", 1),
}


@pytest.mark.parametrize("fault", FAULTY)
def test_a_faulty_veripb_is_never_read_as_verified(here, fault):
    behaviour, code = FAULTY[fault]
    version = "if '--version' in sys.argv: sys.exit(print('veripb 3.0.2'))\n" * (fault != "too old")
    if behaviour:
        script(here / "veripb", f"import os, sys\n{version}{behaviour}\n")
    environment = os.environ | {"PATH": str(here)}
    answer = ask("certify", "pigeons.xml", "--veripb", code=code, env=environment)
    assert answer["verified"] is False
    assert "veripb" in answer["error"].lower()


@needs_veripb
def test_a_rejection_by_veripb_stands(here):
    """The real VeriPB gets the proof with its second half cut out."""
    script(
        here / "veripb",
        "import os, sys\n"
        "if sys.argv[2:]:\n"
        "    lines = open(sys.argv[2]).readlines()\n"
        "    open(sys.argv[2], 'w').writelines(lines[: len(lines) // 2] + lines[-3:])\n"
        f"os.execv({shutil.which('veripb')!r}, sys.argv)\n",
    )
    environment = os.environ | {"PATH": str(here)}
    answer = ask("certify", "knapsack.xml", "--veripb", code=1, env=environment)
    assert (answer["verified"], answer["checkers"]) == (False, [])
    assert answer["error"].startswith("VeriPB rejected")
