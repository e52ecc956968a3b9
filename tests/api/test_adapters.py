"""CPMpy and PyCSP3, with the real packages."""

import subprocess
import sys

import pytest
from hypothesis import given, settings

import veridic
from support.commands import EXAMPLES, needs_module, rngs


@pytest.fixture
def cp():
    import cpmpy

    import veridic.cpmpy  # noqa: F401

    return cpmpy


def output_of(name):
    done = subprocess.run([sys.executable, EXAMPLES / name], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@needs_module("cpmpy")
def test_the_cpmpy_job_shop(here):
    assert output_of("jobshop_cpmpy.py") == ["makespan 11", "verified True"]


@needs_module("pycsp3")
def test_the_pycsp3_model(here):
    assert output_of("ruler_pycsp3.py")[-2:] in (
        ["OPTIMUM 11 [0, 1, 4, 9, 11]", "verified True"],
        ["OPTIMUM 11 [0, 2, 7, 8, 11]", "verified True"],
    )


def random_constraint(cp, rng, xs, flags):
    def some(count):
        return rng.sample(list(xs), count)

    def number(depth):
        if depth == 0:
            return rng.choice(xs)
        a, b = number(depth - 1), number(rng.randrange(depth))
        return rng.choice(
            [
                *(a + b, a - b, a * b, -a, abs(a), 2 * a - 3 * b, a + truth(0), a // 2, a % 3),
                *(cp.min([a, b]), cp.max([a, b, 1]), cp.Count(some(3), 1), cp.NValue(some(3))),
                *(a // xs[0], cp.Element(some(3), rng.choice(xs)), rng.choice(xs) ** 2),
            ]
        )

    def truth(depth):
        if depth == 0:
            return rng.choice([*flags, ~flags[0], rng.choice(xs) <= rng.randint(-1, 2)])
        a, b, p, q = number(depth), number(depth - 1), truth(depth - 1), truth(depth - 1)
        rows = [rng.choices(range(-1, 3), k=2) for _ in range(5)]
        return rng.choice(
            [
                *(a == b, a != b, a < b, a >= b, p & q, p | q, ~p, p.implies(q), p ^ q, p == q),
                *(cp.AllDifferent(some(3)), cp.AllEqual(some(2)), cp.Increasing(some(3))),
                *(cp.Table(some(2), rows), cp.NegativeTable(some(2), rows), cp.Circuit(some(3))),
                cp.Cumulative(some(3), [1, 2, 1], demand=[1, 2, 2], capacity=3),
                *(cp.NoOverlap(some(2), [2, 1]), cp.AllDifferentExcept0(some(3))),
            ]
        )

    return truth(rng.randint(1, 2))


@needs_module("cpmpy")
@settings(max_examples=100)
@given(rngs)
def test_cpmpy_counts_agree_with_ortools(cp, rng):
    xs = [cp.intvar(rng.randint(-2, 0), rng.randint(1, 2), name=f"x[{i}]") for i in range(3)]
    flags = [cp.boolvar(name=name) for name in "pq"]
    model = cp.Model(random_constraint(cp, rng, xs, flags), cp.sum(xs) + cp.sum(flags) <= 7)

    def found(solver):
        rows = []
        count = model.solveAll(solver, display=lambda: rows.append([x.value() for x in xs + flags]))
        return count, sorted(rows)

    assert found("veridic") == found("ortools"), model


@needs_module("cpmpy")
def test_cpmpy_cores_limits_and_proofs(cp, here):
    x, assumed = cp.intvar(0, 5, shape=3), cp.boolvar(shape=4)
    parts = [x[0] < x[1], x[2] != 3, x[1] < x[2], x[2] < x[0]]
    model = cp.Model([flag.implies(part) for flag, part in zip(assumed, parts, strict=True)])
    solver = cp.SolverLookup.get("veridic", model)
    assert not solver.solve(assumptions=assumed, proof="out.pbp")
    assert sorted(map(str, solver.get_core())) == [str(assumed[i]) for i in (0, 2, 3)]
    assert veridic.check("out.pbp").status == "UNSAT"
    assert solver.solve(assumptions=assumed[:3])
    assert all(part.value() for part in parts[:3])
    assert solver.solveAll(solution_limit=5) == 5

    marks = cp.intvar(0, 200, shape=14)
    gaps = [marks[j] - marks[i] for j in range(14) for i in range(j)]
    ruler = cp.Model(cp.AllDifferent(gaps), cp.IncreasingStrict(marks), minimize=marks[-1])
    ruler.solve(solver="veridic", time_limit=1)
    assert ruler.status().exitstatus.name in ("FEASIBLE", "UNKNOWN")
