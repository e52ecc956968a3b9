"""Mutation testing of the checker's source: weakening any of its conditions must fail a test."""

import ast
import copy
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from support.commands import ROOT, interpreted

STEPS = ("test_checker_steps.py", "test_checker_derivations.py")
RULES = ("test_checker_witnesses.py", "test_checker_rules.py")
CHECKER = ROOT / "checker" / "veridic_checker"
# By file: its tests.
TESTS = {
    **{CHECKER / name: STEPS for name in ("forward.py", "solutions.py", "check.py")},
    CHECKER / "domains.py": (STEPS[0], RULES[1]),
    **dict.fromkeys(sorted(CHECKER.glob("rules/*.py")), RULES),
    CHECKER / "rules" / "linear.py": (*RULES, STEPS[1]),
    **dict.fromkeys(
        [
            *sorted(CHECKER.glob("reals/*.py")),
            ROOT / "src" / "veridic_model" / "kernel" / "functions.py",
        ],
        ("test_checker_reals.py",),
    ),
    ROOT / "src" / "veridic_model" / "kernel" / "inequalities.py": STEPS[1:],
    ROOT / "prooflog" / "veridic_prooflog" / "derivations.py": STEPS[1:],
}
BOUNDARIES = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
EQUIVALENT = Path(__file__).with_name("checker_mutants.txt")


def variants(node):
    """Each condition is made constant, loses an operand, or moves its boundary."""
    if isinstance(node, ast.If | ast.IfExp | ast.While):
        for value in (False,) if isinstance(node, ast.While) else (True, False):
            yield node.test, ast.Constant(value)
    if isinstance(node, ast.BoolOp):
        for k in range(len(node.values)):
            rest = node.values[:k] + node.values[k + 1 :]
            yield node, ast.BoolOp(node.op, rest) if len(rest) > 1 else rest[0]
    if isinstance(node, ast.Compare):
        for k, op in enumerate(node.ops):
            changed = copy.deepcopy(node)
            if type(op) in BOUNDARIES:
                changed.ops[k] = BOUNDARIES[type(op)]()
                yield node, changed
    if isinstance(node, ast.Return) and isinstance(node.value, ast.Compare | ast.BoolOp):
        yield node.value, ast.Constant(True)
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "all":
        yield node.func, ast.Name("any")


def mutants(path):
    source = path.read_text()
    lines = source.splitlines(keepends=True)
    tops = ast.parse(source).body
    members = [n for top in tops if isinstance(top, ast.ClassDef) for n in top.body]
    for function in [n for n in tops + members if isinstance(n, ast.FunctionDef)]:
        for old, new in [pair for node in ast.walk(function) for pair in variants(node)]:
            start = len("".join(lines[: old.lineno - 1])) + old.col_offset
            end = len("".join(lines[: old.end_lineno - 1])) + old.end_col_offset
            label = f"{path.name} {function.name}: {ast.unparse(old)} => {ast.unparse(new)}"
            yield path, label, f"{source[:start]}({ast.unparse(new)}){source[end:]}"


def survives(mutant):
    path, _, text = mutant
    inner = Path(*path.relative_to(ROOT).parts[1:])
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(path.parents[len(inner.parts) - 2], Path(folder, inner.parts[0]))
        Path(folder, inner).write_text(text)
        tests = [f"tests/checker/{test}" for test in TESTS[path]]
        command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", *tests]
        environment = interpreted(folder)
        try:
            done = subprocess.run(
                command, cwd=ROOT, env=environment, capture_output=True, timeout=90
            )
        except subprocess.TimeoutExpired:
            return False
        return done.returncode == 0


@click.command()
@click.argument("only", default="")
@click.option("--jobs", default=os.cpu_count())
def main(only, jobs):
    """Tries each mutant whose label holds ONLY."""
    excused = {line for line in EQUIVALENT.read_text().splitlines() if not line.startswith("#")}
    every = [mutant for path in TESTS for mutant in mutants(path) if only in mutant[1]]
    tried = [mutant for mutant in every if mutant[1] not in excused]
    with ThreadPoolExecutor(jobs) as pool:
        if any(not survives((path, "", path.read_text())) for path in {m[0] for m in tried}):
            raise click.ClickException("the tests fail with no mutation")
        left = [m[1] for m, alive in zip(tried, pool.map(survives, tried), strict=True) if alive]
    print(*left, sep="\n")
    print(f"{len(every)} mutants, {len(every) - len(tried)} harmless, {len(left)} survived")
    sys.exit(bool(left))


if __name__ == "__main__":
    main()
