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

TESTS = {
    "forward.py": ("test_checker_steps.py",),
    "rules.py": ("test_checker_witnesses.py", "test_checker_rules.py"),
    "domains.py": ("test_checker_steps.py", "test_checker_rules.py"),
    "check.py": ("test_checker_steps.py",),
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


def mutants(name):
    source = _original(name)
    lines = source.splitlines(keepends=True)
    tops = ast.parse(source).body
    members = [n for top in tops if isinstance(top, ast.ClassDef) for n in top.body]
    for function in [n for n in tops + members if isinstance(n, ast.FunctionDef)]:
        for old, new in [pair for node in ast.walk(function) for pair in variants(node)]:
            start = len("".join(lines[: old.lineno - 1])) + old.col_offset
            end = len("".join(lines[: old.end_lineno - 1])) + old.end_col_offset
            label = f"{name} {function.name}: {ast.unparse(old)} => {ast.unparse(new)}"
            yield name, label, f"{source[:start]}({ast.unparse(new)}){source[end:]}"


def survives(mutant):
    name, _, text = mutant
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "veridic_checker")
        shutil.copytree(ROOT / "checker" / "veridic_checker", package)
        (package / name).write_text(text)
        tests = [f"tests/checker/{test}" for test in TESTS[name]]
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
    every = [mutant for name in TESTS for mutant in mutants(name) if only in mutant[1]]
    tried = [mutant for mutant in every if mutant[1] not in excused]
    with ThreadPoolExecutor(jobs) as pool:
        if any(not survives((name, "", _original(name))) for name in {m[0] for m in tried}):
            raise click.ClickException("the tests fail with no mutation")
        left = [m[1] for m, alive in zip(tried, pool.map(survives, tried), strict=True) if alive]
    print(*left, sep="\n")
    print(f"{len(every)} mutants, {len(every) - len(tried)} harmless, {len(left)} survived")
    sys.exit(bool(left))


def _original(name):
    return (ROOT / "checker" / "veridic_checker" / name).read_text()


if __name__ == "__main__":
    main()
