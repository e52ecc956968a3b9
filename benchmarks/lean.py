"""Runs the Lean checker and the built-in one on trimmed proofs, and compares their costs."""

import json
import tempfile
from collections import Counter
from pathlib import Path

import click

from measuring import VERIDIC, geometric_mean, measure, table
from veridic_checker.lean.bridge import find_lean

_OUTCOMES = {1: "rejected", 2: "refused"}
_SHIFT = 1.0


@click.command()
@click.argument("proofs", nargs=-1, type=Path)
@click.option("--limit", default=120, help="Seconds for each check.")
def main(proofs: tuple[Path, ...], limit: int) -> None:
    """Each time is of a whole process, which reads the model, lowers it and checks the proof."""
    tally, pairs = Counter[str](), list[tuple[float, float]]()
    for proof in proofs:
        with tempfile.TemporaryDirectory() as folder:
            export = [*VERIDIC, "export", "--lean", proof, "-o", Path(folder, "out"), "--json"]
            files = json.loads(measure(export, 10 * limit).lines[-1])
            if "exit_code" in files:
                tally[_OUTCOMES.get(files["exit_code"], "failed")] += 1
                print(proof, files["error"], flush=True)
                continue
            lean = measure([find_lean(), files["formula"], files["proof"]], limit)
        own = measure([*VERIDIC, "check", proof], 10 * limit)
        outcome = _OUTCOMES.get(lean.code, "failed")
        tally[outcome := "accepted" if lean.lines == [files["lean"]] else outcome] += 1
        pairs += [(own.seconds, lean.seconds)] * (outcome not in _OUTCOMES.values())
        costs = [f"{run.seconds:.2f} s {run.megabytes:.0f} MB" for run in (own, lean)]
        print(proof, outcome, *costs, flush=True)
    ours, theirs = (geometric_mean([pair[k] for pair in pairs], _SHIFT) for k in (0, 1))
    print(table([*tally, "Lean ÷ built-in"], [[*tally.values(), f"{theirs / ours:.2f}"]]))


if __name__ == "__main__":
    main()
