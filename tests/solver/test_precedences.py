"""No-overlap is one kernel constraint. Presolve orders its pairs, unless they are too many."""

import random
from collections import Counter

import pytest

import veridic
from support.commands import ask
from support.oracle import HAS_VERIPB
from support.schedules import agree_on_schedule


def test_against_brute_force(tmp_path_factory):
    tally = Counter()
    for seed in range(80):
        tally += agree_on_schedule(random.Random(seed), tmp_path_factory.mktemp("m"))
    assert min(tally["pairs, presolve auto"], tally["pairs, presolve off"]) >= 10


def machine(count, optional=False):
    m, lengths = veridic.Model(), [1 + k % 7 for k in range(count)]
    starts, used = m.ints(count, 0, 10**9, "s"), m.bools(count, "used")
    present = used if optional else [None] * count
    m.no_overlap(map(m.interval, starts, lengths, present), strict=True)
    return m, starts, lengths


@pytest.mark.parametrize("optional", [False, True])
def test_the_kernel_is_linear_in_the_tasks(tmp_path, optional):
    kernel = ask("kernel", machine(2000, optional)[0].save(tmp_path / "m.xml"))
    assert len(kernel["constraints"]) < 10_000


def test_a_large_machine_is_filled_without_a_conflict():
    result = veridic.certify(machine(2000)[0])
    assert (result.status, result.verified, result.conflicts) == ("SAT", True, 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_least_makespan(jobs):
    m, starts, lengths = machine(7)
    m.minimize(m.max(x + n for x, n in zip(starts, lengths, strict=True)))
    result = veridic.certify(m, jobs=jobs, veripb=HAS_VERIPB)
    assert (result.status, result.objective, result.verified) == ("OPTIMUM", sum(lengths), True)


def test_the_relaxation_is_guided_by_precedence_booleans():
    m, lengths = veridic.Model(), [3, 1, 4, 2, 5, 2]
    starts = m.ints(6, 0, 20, "s")
    m.no_overlap(map(m.interval, starts, lengths), strict=True)
    m.minimize(sum(starts))
    result = veridic.certify(m, relaxation="on")
    assert (result.status, result.objective, result.verified) == ("OPTIMUM", 29, True)
