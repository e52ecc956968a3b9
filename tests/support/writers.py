"""Has other programs write a small integer program, whose optimum brute force knows."""

import json
import os
import subprocess
import sys
from collections import Counter
from contextlib import redirect_stdout
from io import StringIO
from itertools import product
from pathlib import Path
from typing import NamedTuple

import veridic

KEYWORDS = ("bin", "free", "gen", "st", "max", "end", "bounds", "integer", "semi", "sos", "inf")


class Program(NamedTuple):
    """A column is a name and two bounds. A row is weights, a sense of -1, 0 or 1, and a side."""

    columns: list
    rows: list
    costs: list
    maximise: bool

    def optimum(self):
        def dot(weights, values):
            return sum(w * v for w, v in zip(weights, values, strict=True))

        def meets(values, weights, sense, side):
            return dot(weights, values) == side or sense * (dot(weights, values) - side) > 0

        points = product(*(range(lo, hi + 1) for _, lo, hi in self.columns))
        found = [dot(self.costs, p) for p in points if all(meets(p, *row) for row in self.rows)]
        return (max if self.maximise else min)(found, default=None)

    def stated(self, xs):
        def total(weights):
            return sum(w * x for w, x in zip(weights, xs, strict=True))

        sums = [(total(weights), sense, side) for weights, sense, side in self.rows]
        rows = [(x == side, x >= side, x <= side)[sense] for x, sense, side in sums]
        return rows, total(self.costs)


def random_program(rng, names=()):
    columns = []
    for j in range(rng.randint(2, 4)):
        lo = rng.choice((0, 0, 0, -2, 1))
        columns.append(
            (names[j] if j < len(names) else f"x{j}", lo, lo + rng.choice((0, 1, 1, 3, 5)))
        )
    point, rows = [rng.randint(lo, hi) for _, lo, hi in columns], []
    for _ in range(rng.randint(1, 3)):
        weights, sense = [rng.choice((-3, -1, 1, 2, 2.5)) for _ in columns], rng.randint(-1, 1)
        level = sum(w * v for w, v in zip(weights, point, strict=True))
        rows.append((weights, sense, level - sense * rng.randint(-1, 3)))
    return Program(
        columns, rows, [rng.choice((-2, 1, 3, 0.5)) for _ in columns], rng.random() < 0.5
    )


def by_pulp(p, path):
    import pulp

    problem = pulp.LpProblem("p", pulp.LpMaximize if p.maximise else pulp.LpMinimize)
    rows, cost = p.stated([pulp.LpVariable(*column, "Integer") for column in p.columns])
    for part in (cost, *rows):
        problem += part
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def by_pyomo(p, path):
    import pyomo.environ as pyomo

    m, columns = pyomo.ConcreteModel(), {name: ends for name, *ends in p.columns}
    m.x = pyomo.Var(list(columns), domain=pyomo.Integers, bounds=lambda _, k: tuple(columns[k]))
    rows, cost = p.stated([m.x[name] for name in columns])
    m.rows = pyomo.Constraint(range(len(rows)), rule=lambda _, i: rows[i])
    m.cost = pyomo.Objective(expr=cost, sense=pyomo.maximize if p.maximise else pyomo.minimize)
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def by_mip(p, path):
    """In a process of its own: its CBC and that of OR-Tools cannot both be loaded."""
    subprocess.run(
        [sys.executable, "-P", __file__, json.dumps(p), path], check=True, capture_output=True
    )


def _by_mip_here(p, path):
    import mip

    m = mip.Model(solver_name="CBC")
    m.verbose = 0
    rows, cost = p.stated([m.add_var(name, lo, hi, var_type="I") for name, lo, hi in p.columns])
    m.objective = (mip.maximize if p.maximise else mip.minimize)(cost)
    for row in rows:
        m += row
    m.write(str(path))
    if not path.exists():
        os.replace(next(path.parent.glob(f"{path.name}.*")), path)


def by_ortools(p, path):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("SAT")
    rows, cost = p.stated([solver.IntVar(lo, hi, name) for name, lo, hi in p.columns])
    for row in rows:
        solver.Add(row)
    (solver.Maximize if p.maximise else solver.Minimize)(cost)
    lp = path.suffix == ".lp"
    path.write_text(
        solver.ExportModelAsLpFormat(False) if lp else solver.ExportModelAsMpsFormat(False, False)
    )


def by_highs(p, path):
    import highspy

    h = highspy.Highs()
    h.setOptionValue("output_flag", False)
    rows, cost = p.stated([h.addIntegral(lo, hi, name=name) for name, lo, hi in p.columns])
    h.addConstrs(rows)
    h.setObjective(cost, highspy.ObjSense.kMaximize if p.maximise else highspy.ObjSense.kMinimize)
    h.writeModel(str(path))


def by_glpk(p, path):
    def total(weights):
        return " + ".join(f"({w}) * {c[0]}" for w, c in zip(weights, p.columns, strict=True))

    lines = [f"var {name} integer >= {lo} <= {hi};" for name, lo, hi in p.columns]
    lines.append(f"{'maximize' if p.maximise else 'minimize'} cost: {total(p.costs)};")
    for i, (weights, sense, side) in enumerate(p.rows):
        lines.append(f"s.t. r{i}: {total(weights)} {('=', '>=', '<=')[sense]} {side};")
    path.with_suffix(".mod").write_text("\n".join([*lines, "end;\n"]))
    flag = "--wlp" if path.suffix == ".lp" else "--wfreemps"
    command = ["glpsol", "--check", "--math", path.with_suffix(".mod"), flag, path]
    subprocess.run(command, check=True, capture_output=True)


WRITERS = {
    "pulp": by_pulp,
    "pyomo": by_pyomo,
    "mip": by_mip,
    "ortools": by_ortools,
    "highspy": by_highs,
    "glpk": by_glpk,
}


def agree_with_writer(rng, folder, name=None, suffix=None):
    """A column may be named like a keyword. Only then may the file be refused, by that name."""
    name, suffix = name or rng.choice(list(WRITERS)), suffix or rng.choice((".lp", ".mps"))
    odd = [rng.choice((*KEYWORDS, "y[0]", "y[1,2]"))] * (name != "glpk" and rng.random() < 0.4)
    p, path = random_program(rng, odd), folder / f"model{suffix}"
    if name == "mip" or (name, suffix) == ("glpk", ".mps"):  # these write no maximisation
        p = p._replace(maximise=False)
    with redirect_stdout(StringIO()):
        WRITERS[name](p, path)
    try:
        result = veridic.certify(path)
    except veridic.InputError as error:
        assert odd and odd[0] in KEYWORDS and suffix == ".lp" and odd[0] in str(error), error
        return Counter({"written, and ambiguous": 1})
    assert result.verified and result.objective == p.optimum(), (result, p)
    return Counter({f"written by {name}": 1})


if __name__ == "__main__":
    _by_mip_here(Program(*json.loads(sys.argv[1])), Path(sys.argv[2]))
