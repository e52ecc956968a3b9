"""CPMpy and PyCSP3, with the real packages."""

import subprocess
import sys
from contextlib import suppress
from itertools import product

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


def generated(cp, rng, xs, flags):
    """One use of each of CPMpy's global constraints and functions, by its class's name."""

    def some(count):
        return rng.sample(xs, count)

    def sizes(count):
        return [rng.choice([0, 1, 2, rng.choice(xs)]) for _ in range(count)]

    def rows(cells):
        return [rng.choices(cells, k=2) for _ in range(4)]

    x, y, z = some(3)
    small, ends = [-1, 0, 1, 2], rng.choice((None, some(2)))
    arcs = [("a", 0, "b"), ("a", 1, "a"), ("b", 2, "a"), ("b", 1, "b")]
    return {
        **dict.fromkeys(("AllDifferent", "AllDifferentExcept0", "AllEqual", "Circuit"), (some(3),)),
        **dict.fromkeys(("Increasing", "Decreasing", "IncreasingStrict"), (some(3),)),
        **dict.fromkeys(("DecreasingStrict", "Minimum", "Maximum", "NValue"), (some(3),)),
        **dict.fromkeys(("AllDifferentExceptN", "AllEqualExceptN", "Among"), (some(3), [0, 2])),
        **dict.fromkeys(("Table", "NegativeTable"), (some(2), rows(small))),
        **dict.fromkeys(("Inverse", "LexLess", "LexLessEq"), ([x, y], [z, x])),
        **dict.fromkeys(("LexChainLess", "LexChainLessEq"), ([[x, y], [y, z], [z, x]],)),
        **dict.fromkeys(("Multiplication", "Division", "Modulo"), (x, y)),
        **dict.fromkeys(("Count", "NValueExcept"), (some(3), 1)),
        "ShortTable": (some(2), rows([*small, "*"])),
        "Regular": (some(3), arcs, "a", ["a"]),
        "MDD": (some(2), [("r", 0, "m"), ("r", 1, "n"), ("m", 2, "t"), ("n", 0, "t")]),
        "IfThenElse": (flags[0], x > 0, flags[1]),
        "InDomain": (x, [-1, 2]),
        "Xor": ([*flags, x > y],),
        "Cumulative": (some(2), sizes(2), ends, sizes(2), rng.choice([-1, 0, 2, z])),
        "CumulativeOptional": (some(2), sizes(2), ends, sizes(2), 2, flags),
        "NoOverlap": (some(2), sizes(2), ends),
        "NoOverlapOptional": (some(2), sizes(2), ends, flags),
        "Reservoir": (some(2), [2, -1], 0, 1),
        "ReservoirOptional": (some(2), [2, -1], 0, 1, flags),
        "Precedence": (some(3), [0, 1]),
        "GlobalCardinalityCount": ([x, y], [0, 1], [z, 1]),
        "Abs": (x,),
        "Power": (x, rng.randint(0, 3)),
        "Element": (sizes(3), x),
        "NDElement": (cp.cpm_array([[x, y], [z, x]]), [y, z]),
    }


@needs_module("cpmpy")
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=8)
@given(rngs)
def test_each_cpmpy_global_against_its_own_value(cp, rng):
    from cpmpy.exceptions import IncompleteFunctionError
    from cpmpy.expressions import globalconstraints, globalfunctions
    from cpmpy.expressions.utils import argval

    xs = [cp.intvar(rng.randint(-1, 0), 2, name=name) for name in "xyz"]
    flags = [cp.boolvar(name=name) for name in "pq"]
    classes, arguments = (
        vars(globalconstraints) | vars(globalfunctions),
        generated(cp, rng, xs, flags),
    )
    bases = globalconstraints.GlobalConstraint, globalfunctions.GlobalFunction
    kinds = {n: c for n, c in classes.items() if isinstance(c, type) and issubclass(c, bases)}
    for name in sorted(name for name, kind in kinds.items() if kind not in bases):
        c = kinds[name](*arguments[name])
        c = c if c.is_bool() else rng.choice((c == xs[0], c <= 1, c != 0))
        c = rng.choice((c, c, ~c, flags[0].implies(c), c == flags[1]))
        expected, found = [], []
        for values in product(*(range(x.lb, x.ub + 1) for x in xs + flags)):
            for x, value in zip(xs + flags, values, strict=True):
                x._value = bool(value) if x.is_bool() else value
            with suppress(IncompleteFunctionError):
                expected += [list(values)] if argval(c) else []
        model = cp.Model(c, cp.sum(xs + flags) <= 8)
        model.solveAll("veridic", display=lambda: found.append([x.value() for x in xs + flags]))  # noqa: B023
        assert sorted(found) == expected, c


@needs_module("cpmpy")
def test_cpmpy_tasks_of_no_length_and_decimals(cp):
    starts, x, y = cp.intvar(0, 4, shape=2), cp.intvar(0, 9), cp.intvar(0, 9)
    assert cp.Model(cp.NoOverlap(starts, [0, 4])).solveAll("veridic") == 25
    model = cp.Model(x >= 1.5, x + y + 0.25 > 5.2, ~(y < 2.5))
    solver = cp.SolverLookup.get("veridic", model)
    solver.minimize(cp.expressions.globalfunctions.FloatSum([1, 0.5], [x, y], 0.25))
    assert solver.solve()
    assert (x.value(), y.value(), solver.objective_value()) == (2, 3, 3.75)
    with pytest.raises(cp.exceptions.NotSupportedError, match=r"1\.5"):
        cp.Model(cp.max([x, 1.5]) == y).solve("veridic")


@needs_module("pycsp3")
@pytest.mark.parametrize(("domain", "count"), [("range(2)", 7), ("range(2 + i)", 11)])
def test_the_holes_of_a_pycsp3_array_are_not_counted(here, domain, count):
    (here / "holes.py").write_text(
        "from pycsp3 import *\nimport veridic.pycsp3\n"
        f"x = VarArray(size=[3, 3], dom=lambda i, j: {domain} if i < j else None)\n"
        "satisfy(Sum(x) >= 1)\nprint(veridic.pycsp3.certify(sols=ALL).solutions, n_solutions())"
    )
    assert output_of(here / "holes.py")[-1] == f"{count} {count}"
