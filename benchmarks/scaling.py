"""The ratios that need no corpus: start-up, growth with size, a long horizon, and two jobs."""

import random
import shutil
import statistics
import sys
import tempfile
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from measuring import VERIDIC, Run, measure, table

ROOT = Path(__file__).parents[1]
_SATISFIABLE = 10  # a SAT solver's exit status
_BUILD = (
    "import sys; sys.path[0] = sys.argv[1]; from support.problems import *; {}.save(sys.argv[2])"
)


def _built(call: str, target: Path) -> Path:
    """In a process of its own, so that this one stays smaller than those it measures."""
    assert (
        measure([sys.executable, "-c", _BUILD.format(call), ROOT / "tests", target], 99).code == 0
    )
    return target


def _ratios(
    first: Sequence[object], second: Sequence[object], rounds: int, cores: int = 1, code: int = 0
) -> tuple[float, float]:
    """Of the second command to the first, in time and in memory: medians of alternating runs.

    `code` is the first's exit status.
    """
    runs: list[list[Run]] = [
        [measure(command, 600, cores) for command in (first, second)] for _ in range(rounds)
    ]
    assert all((a.code, b.code) == (code, 0) for a, b in runs), (first, second)
    return (
        statistics.median(b.seconds / a.seconds for a, b in runs),
        statistics.median(b.megabytes / a.megabytes for a, b in runs),
    )


def _wide_model(size: int, target: Path) -> Path:
    rng = random.Random(0)
    with open(target, "w") as out:
        out.write('<instance format="XCSP3" type="CSP"><variables>\n')
        out.write(f'<array id="x" size="[{size}]"> 0..99 </array></variables><constraints>\n')
        for _ in range(size):
            a, b, c = (f"x[{i}]" for i in rng.sample(range(size), 3))
            out.write(f"<intension> or(le(add({a},{b}),{c}),eq({a},7)) </intension>\n")
        out.write("</constraints></instance>\n")
    return target


def _easy_formula(count: int, target: Path) -> Path:
    """Random, with 2.5 clauses for each variable."""
    rng, variables = random.Random(0), range(1, 2 * count // 5 + 1)
    with open(target, "w") as out:
        out.write(f"p cnf {len(variables)} {count}\n")
        for _ in range(count):
            print(*[x * rng.choice((1, -1)) for x in rng.sample(variables, 3)], 0, file=out)
    return target


def _long_proof(copies: int, folder: Path) -> Path:
    """One of several pigeonhole formulas must hold, so the proof refutes each of them."""
    holes, clauses = 8, [list(range(1, copies + 1))]
    for copy in range(copies):
        base = copies + 1 + copy * holes * (holes + 1)
        seats = [[base + p * holes + h for h in range(holes)] for p in range(holes + 1)]
        clauses += [[-copy - 1, *row] for row in seats]
        clauses += [[-p[h], -q[h]] for p, q in combinations(seats, 2) for h in range(holes)]
    model, proof = folder / f"holes{copies}.cnf", folder / f"holes{copies}.pbp"
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    model.write_text("\n".join([f"p cnf {seats[-1][-1]} {len(clauses)}", *lines]))
    assert measure([*VERIDIC, "solve", model, "--proof", proof], 600).code == 0
    return proof


def ratios(folder: Path) -> dict[str, float]:
    found = {}
    bare = [sys.executable, "-c", "import click, lxml.etree"]
    found["`certify` on a tiny model ÷ importing click and lxml"] = _ratios(
        bare, [*VERIDIC, "certify", ROOT / "examples/pigeons.xml"], 15
    )[0]

    if shutil.which("cadical"):
        formula = _easy_formula(10**6, folder / "easy.cnf")
        name = "`certify` on an easy CNF of a million clauses ÷ CaDiCaL"
        found[f"{name}: time"], found[f"{name}: memory"] = _ratios(
            ["cadical", "-q", formula], [*VERIDIC, "certify", formula], 5, code=_SATISFIABLE
        )

    load = (
        "import gc, pathlib, sys; gc.set_threshold(10**6); "
        "from veridic_solver.presolve.bounds import read_bounded; "
        "from veridic_model.lowering.lower import lower; "
        "lower(read_bounded(pathlib.Path(sys.argv[1])))"
    )
    small, large = (_wide_model(n, folder / f"wide{n}.xml") for n in (10_000, 100_000))
    reading = _ratios([sys.executable, "-c", load, small], [sys.executable, "-c", load, large], 3)
    larger = "Reading and lowering a model ten times as large"
    found[f"{larger}: time"], found[f"{larger}: memory"] = reading

    proofs = [_long_proof(copies, folder) for copies in (1, 30)]
    checking = _ratios([*VERIDIC, "check", proofs[0]], [*VERIDIC, "check", proofs[1]], 3)
    times = proofs[1].stat().st_size / proofs[0].stat().st_size
    longer = f"Trimming and checking a proof {times:.0f} times as long"
    found[f"{longer}: time"], found[f"{longer}: memory"] = checking

    assert measure([*VERIDIC, "trim", proofs[1]], 600).code == 0
    check = [*VERIDIC, "check", folder / "holes30.trimmed.pbp"]
    found["Checking it with `--jobs 2` ÷ with one job"] = _ratios(
        check, [*check, "--jobs", 2], 5, 2
    )[0]

    plain, long = (_built(f"project(30, {k})", folder / f"project{k}.xml") for k in (1, 1000))
    found["A project with durations times 1,000 ÷ the original"] = _ratios(
        [*VERIDIC, "solve", plain], [*VERIDIC, "solve", long], 5
    )[0]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(
            table(("Ratio", "Measured"), [(k, f"{v:.2f}") for k, v in ratios(Path(name)).items()])
        )
