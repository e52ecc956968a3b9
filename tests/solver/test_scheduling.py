"""Schedules: list scheduling, tabu search, load rows and destructive bounds."""

import random
from collections import Counter

import pytest
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support.oracle import HAS_VERIPB
from support.searches import at_root
from veridic_solver.core.random import Random
from veridic_solver.local.list_scheduling import ListScheduler
from veridic_solver.local.memetic import Memetic
from veridic_solver.optimise.lower_bounding import LowerBounding
from veridic_solver.structure.projects import Project

NEEDED = {"jobs": "energy", "flexible": "load row", "modes": "energy row"}
NEEDED |= {"selection": "energy row", "knapsack": "area row"}


@pytest.mark.parametrize("kind", [*NEEDED, "project", "calendar", "setups", "flow time", "strip"])
def test_against_cpsat(tmp_path_factory, kind):
    pytest.importorskip("ortools", reason="needs the extra: pip install '.[cpsat]'")
    from support.shops import agree_on_shop

    tally = Counter()
    for seed in range(5):
        tally += agree_on_shop(random.Random(seed), tmp_path_factory.mktemp("m"), kind)
    assert tally[NEEDED.get(kind, kind)] > 0


@pytest.mark.parametrize("turned", [False, True])
def test_the_area_of_rectangles_bounds_a_strip(turned):
    m, sizes = veridic.Model(), [(3, 2), (2, 3), (1, 1), (5, 1)] * 6
    xs, ys, top = [m.int(0, 6 - w) for w, _ in sizes], m.ints(24, 0, 10**9), m.int(0, 10**9)
    m.add([y + h <= top for y, (_, h) in zip(ys, sizes, strict=True)])
    across = [m.interval(x, w) for x, (w, _) in zip(xs, sizes, strict=True)]
    along = [m.interval(y, h) for y, (_, h) in zip(ys, sizes, strict=True)]
    m.no_overlap_2d(*((along, across) if turned else (across, along)))
    m.minimize(top)
    result = veridic.certify(m, veripb=HAS_VERIPB, gap=0.15, time_limit=100)
    assert result.verified and result.bound == 18


def shop(rng, kind, jobs, unit=1):
    m, horizon = veridic.Model(), 100 * jobs * unit
    lengths = [[unit * rng.randint(1, 9) for _ in range(3)] for _ in range(jobs)]
    starts = [m.ints(3, -5, horizon) for _ in lengths]
    for own, sizes in zip(starts, lengths, strict=True):
        order = rng.sample(range(3), 3)
        if kind == "open":
            m.no_overlap(own, sizes)
        else:
            m.add([own[order[k]] + sizes[order[k]] <= own[order[k + 1]] for k in range(2)])
    for k in range(3):
        tasks = [own[k] for own in starts], [sizes[k] for sizes in lengths]
        if kind == "project":
            m.cumulative(*tasks, [rng.randint(1, 3) for _ in starts], 4)
        else:
            m.no_overlap(*tasks)
    m.minimize(m.max([own[k] + lengths[i][k] for i, own in enumerate(starts) for k in range(3)]))
    return m


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["jobs", "open", "project"])
def test_local_search_alone_reaches_the_optimum(tmp_path, kind, seed):
    m = shop(random.Random(seed), kind, 4, (1, 10**6)[seed == 2])
    optimum, incumbent = veridic.solve(m).objective, at_root(m, tmp_path)
    p = Project(incumbent.search.e, incumbent.cost)
    scheduler = ListScheduler(p)
    first = scheduler.generate(p.latest, vec[i64]([-1] * p.count), False)
    memetic = Memetic(p, scheduler, first, Random(seed))
    memetic.run(10**7, optimum)
    assert (p.count, p.is_shop(), memetic.best.length) == (12, kind != "project", optimum)
    assert incumbent.search.complete(p.literals_of(memetic.best), incumbent.cost)
    incumbent.take_solution()
    assert incumbent.objective() == optimum


def test_a_machines_load_bounds_the_makespan_at_once(tmp_path):
    m, lengths = veridic.Model(), [10**6 * k + 1 for k in range(1, 31)]
    starts = m.ints(len(lengths), 7, 10**9)
    m.no_overlap(starts, lengths)
    m.minimize(m.max([start + length + 5 for start, length in zip(starts, lengths, strict=True)]))
    incumbent = at_root(m, tmp_path)
    method = LowerBounding(incumbent)
    for _ in range(120):
        method.run()
        incumbent.search.solve(vec[i64](), 0)
        if incumbent.bound() == 7 + sum(lengths) + 5:
            break
    assert incumbent.bound() == 7 + sum(lengths) + 5


@pytest.mark.parametrize("horizon", [60, 5000, 10**9])
def test_energy_bounds_a_project_whatever_its_declared_horizon(horizon):
    m = veridic.Model()
    starts = m.ints(12, 0, horizon)
    m.cumulative(starts, [3] * 12, [1] * 12, 3)
    m.minimize(m.max([start + 3 for start in starts]))
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 12)
    assert result.conflicts < 20


def test_a_schedule_that_breaks_a_side_constraint_is_not_taken():
    m = veridic.Model()
    starts = m.ints(6, 0, 50)
    m.no_overlap(starts, [2] * 6)
    m.add([start % 5 == 1 for start in starts])
    m.minimize(m.max([start + 2 for start in starts]))
    result = veridic.certify(m)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 28)
