"""Repeats the experiments of the 2006 workshop, on generated problems."""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path
from typing import Any

import click

import veridic
from measuring import measure, table
from veridic.generators.boolean import cnf
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import drive, prepare
from veridic_solver.options import settings_of
from veridic_solver.presolve.bounds import read_bounded

Rows = Iterator[list[object]]
_MAC = {"learning": "none", "var_order": "dom", "value_order": "min", "restarts": "none"}
_MAC |= {"table": "gcnf", "relaxation": "off", "presolve": "off"}
_WALKS = ("walksat", "walksat-m", "walksat-mvw")


def _searched(path: Path, limit: float, seed: int = 0, **options: Any) -> tuple[Any, float | None]:
    """The incumbent, and the seconds of search; None at the limit."""
    model, settings = read_bounded(path), settings_of(options)
    incumbent = prepare(model, lower(model), settings, seed, None, Listener())
    began = time.process_time()
    try:
        with budget(limit):
            drive(incumbent, settings, seed, False)
    except Stopped:
        return incumbent, None
    return incumbent, time.process_time() - began


def _random_csp(seed: int, arity: int, density: float, tightness: float) -> veridic.Model:
    rng, m = random.Random(seed), veridic.Model()
    scopes, tuples = (
        list(combinations(m.ints(10, 0, 9), arity)),
        list(product(range(10), repeat=arity)),
    )
    for scope in rng.sample(scopes, round(density * len(scopes))):
        m.table(scope, rng.sample(tuples, round((1 - tightness) * len(tuples))))
    return m


def _ramsey(nodes: int) -> veridic.Model:
    m = veridic.Model()
    colour = {edge: m.int(0, 2) for edge in combinations(range(nodes), 2)}
    mixed = [row for row in product(range(3), repeat=3) if len(set(row)) > 1]
    for triangle in combinations(range(nodes), 3):
        m.table([colour[edge] for edge in combinations(triangle, 2)], mixed)
    return m


def _ruler(marks: int, length: int) -> veridic.Model:
    m = veridic.Model()
    xs = m.ints(marks, 0, length)
    m.add([a < b for a, b in zip(xs, xs[1:], strict=False)])
    m.all_different([b - a for a, b in combinations(xs, 2)])
    return m


def automaton(path: Path) -> Rows:
    yield ["Problem", "Nogoods compiled", "States of their chains", "States", "Conflicts ÷ uip's"]
    problems = {"Golomb 7, length 24": _ruler(7, 24), "Ramsey 14": _ramsey(14)}
    problems |= {"Random 3-ary": _random_csp(0, 3, 0.2, 0.65)}
    for name, model in problems.items():
        plain = {"preset": "nacre", "restart_base": 10}
        watched, compiled = (
            _searched(model.save(path), 60, learning=x, **plain)[0].search
            for x in ("uip", "automaton")
        )
        own, ratio = compiled.learner.regular.automaton, compiled.database.conflicts
        chains = sum(len(nogood) for nogood, _ in own.nogoods)
        ratio /= max(watched.database.conflicts, 1)
        yield [name, len(own.nogoods), chains, len(own.states), f"{ratio:.2f}"]


def generalised_cnf(path: Path) -> Rows:
    yield ["Problem", "Nodes, FC", "Nodes, MAC", "Time, FC ÷ MAC"]
    problems = {f"Ramsey {n}": [_ramsey(n)] for n in (6, 11, 13, 14)}
    for arity, density, tightness in ((3, 0.2, 0.62), (3, 0.5, 0.32), (4, 0.096, 0.68)):
        models = [_random_csp(seed, arity, density, tightness) for seed in range(3)]
        problems[f"{arity}-ary, density {density}, tightness {tightness}"] = models
    for name, models in problems.items():
        runs = [
            [_searched(m.save(path), 20, consistency=x, **_MAC) for m in models]
            for x in ("fc", "ac")
        ]
        nodes = [f"{sum(run.search.decisions for run, _ in own) // len(own):,}" for own in runs]
        times = [[seconds for _, seconds in own] for own in runs]
        ended = all(None not in own for own in times)
        ratio = (
            f"{sum(filter(None, times[0])) / sum(filter(None, times[1])):.1f}"
            if ended
            else "stopped"
        )
        yield [name, *nodes, ratio]


def _all_intervals(n: int) -> str:
    """A permutation of n notes, whose n - 1 intervals all differ."""
    notes = [[1 + i * n + v for v in range(n)] for i in range(n)]
    gaps = [[n * n + 1 + i * (n - 1) + d for d in range(n - 1)] for i in range(n - 1)]
    clauses = []
    for grid in (notes, gaps):
        clauses += grid
        for line in (*grid, *zip(*grid, strict=True)):
            clauses += [[-a, -b] for a, b in combinations(line, 2)]
    for i, u, v in product(range(n - 1), range(n), range(n)):
        if u != v:
            clauses.append([-notes[i][u], -notes[i + 1][v], gaps[i][abs(u - v) - 1]])
    return cnf(n * n + (n - 1) ** 2, clauses)


def walksats(path: Path) -> Rows:
    yield ["Series", *(f"`{search}`" for search in _WALKS)]
    path, most = path.with_suffix(".cnf"), 500_000
    for n in (6, 8, 10):
        path.write_text(_all_intervals(n))
        row: list[object] = [n]
        for search in _WALKS:
            medians = []
            for noise in (0.02, 0.1, 0.3):
                runs = [
                    _searched(path, 60, s, search=search, noise=noise, flips=most) for s in range(9)
                ]
                medians.append((statistics.median(run.flips for run, _ in runs), noise))
            flips, noise = min(medians)
            row.append(f"{flips:,} at {noise}" if flips < most else f"over {most:,}")
        yield row


_LIFTED = """
import sys, veridic
marks, places = int(sys.argv[1]), range(int(sys.argv[2]) + 1)
f = veridic.Lifted()
at = f.predicate("at", range(marks), places)
f.forall([range(marks)], lambda i: [at(i, p) for p in places])
f.forall([range(marks), range(marks), places], lambda i, j, p: [~at(i, p), ~at(j, p)],
         where=lambda i, j, p: i < j)
f.forall([range(marks), places] * 4, lambda *v: [~at(v[k], v[k + 1]) for k in (0, 2, 4, 6)],
         where=lambda a, p, b, q, c, r, d, s: (p < q) & (p < r) & (q - p == s - r))
result = veridic.certify_lifted(f, time_limit=100)
print(result.verified, result.flips)
"""


def lifted(_: Path) -> Rows:
    yield ["Marks", "Length", "Ground clauses", "Verified", "Flips", "Peak memory, MB"]
    for marks, length in ((4, 10), (7, 60), (9, 120)):
        placings = sum((length - d) * (length - d + 1) // 2 for d in range(1, length + 1))
        run = measure([sys.executable, "-c", _LIFTED, marks, length], 600)
        said = run.lines[-1].lower().split() if run.lines else ["stopped", ""]
        yield [marks, length, f"{marks**4 * placings:,}", *said, f"{run.megabytes:.0f}"]


def _ball(depth: int) -> veridic.Model:
    """Tossed from at most 10, with drag, it never climbs past 12."""
    m, tick = veridic.Model(), Fraction(1, 4)
    heights, speeds = [m.real(1, 10)], [m.real(-3, 3)]
    for _ in range(depth):
        h, v, height, speed = heights[-1], speeds[-1], m.real(-50, 50), m.real(-50, 50)
        bouncing, pull = (h <= 0) & (v < 0), 10 + v * abs(v) * Fraction(1, 100)
        m.add(bouncing.implies((height == 0) & (speed == Fraction(-4, 5) * v)))
        m.add(bouncing | ((height == h + tick * speed) & (speed == v - tick * pull)))
        heights.append(height)
        speeds.append(speed)
    m.add(m.max(heights) >= 12)
    return m


def _gingerbread(depth: int) -> veridic.Model:
    """From the unit square, the map (x, y) to (1 - y + |x|, x) never takes x past 9."""
    m = veridic.Model()
    xs = [m.real(-1, 1), m.real(-1, 1), *(m.real(-100, 100) for _ in range(depth))]
    m.add([xs[k + 2] == 1 - xs[k] + abs(xs[k + 1]) for k in range(depth)])
    m.add(m.max(xs) >= 9)
    return m


def _effort(model: veridic.Model, **options: Any) -> list[str]:
    result = veridic.certify(model, time_limit=10, **options)
    assert result.error is None, result.error
    return [result.status, f"{result.conflicts:,}"]


def isat(_: Path) -> Rows:
    yield ["System", "Depth", "With learning", "Conflicts", "Without", "Conflicts"]
    for name, system in (("Bouncing ball", _ball), ("Gingerbread map", _gingerbread)):
        for depth in (5, 10, 20):
            runs = [_effort(system(depth), learning=x) for x in ("uip", "none")]
            yield [name, depth, *runs[0], *runs[1]]


def _integer_system(seed: int, size: int, factor: int) -> veridic.Model:
    """Choices among rows that a point of that size meets. A `factor` of 2 spoils a parity."""
    rng, m = random.Random(seed), veridic.Model()
    xs, point = [m.int() for _ in range(8)], [rng.randint(-size, size) for _ in range(8)]

    def row() -> tuple[Any, int]:
        terms = [(rng.choice((-5, -3, -2, 2, 3, 7)), k) for k in rng.sample(range(8), 3)]
        return sum(w * xs[k] for w, k in terms), sum(w * point[k] for w, k in terms)

    for (left, most), (right, least) in [(row(), row()) for _ in range(30)]:
        m.add(((left <= most + 3) & (left >= most - 3)) | (right >= least + 20 * size))
    (left, value), odd = row(), m.int()
    m.add([odd == 2 * left + 1, odd == factor * m.int()] if factor > 1 else left == value)
    return m


def presburger(_: Path) -> Rows:
    yield ["Ten systems with", "Loop: decided", "Conflicts", "One box: decided", "Conflicts"]
    kinds = {"A solution within 10": (10, 1), "A solution within 10^6": (10**6, 1)}
    for name, (size, factor) in (kinds | {"No solution": (10, 2)}).items():
        row: list[object] = [name]
        for method in ("loop", "box"):
            models = [_integer_system(seed, size, factor) for seed in range(10)]
            runs = [veridic.certify(m, time_limit=2, unbounded=method) for m in models]
            median = statistics.median_low(run.conflicts for run in runs)
            row += [sum(run.verified and run.status != "UNKNOWN" for run in runs), f"{median:,}"]
        yield row


# `lifted` is first, since a child's peak memory counts that of this process.
EXPERIMENTS = {
    x.__name__: x for x in (lifted, automaton, generalised_cnf, walksats, isat, presburger)
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(EXPERIMENTS)))
def main(names: tuple[str, ...]) -> None:
    """Without NAMES, all of them."""
    with tempfile.TemporaryDirectory() as folder:
        for name in names or EXPERIMENTS:
            head, *rows = EXPERIMENTS[name](Path(folder, "model.xml"))
            click.echo(table([str(cell) for cell in head], rows))


if __name__ == "__main__":
    main()
