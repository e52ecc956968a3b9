"""Mutation testing of the checker's source: weakening any of its conditions must fail a test."""

import ast
import copy
import importlib
import os
import signal
import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path

import click
import pytest

ROOT = Path(__file__).parents[1]
sys.path[:0] = [
    str(ROOT / name) for name in ("src", "prooflog", "trimmer", "checker")
]  # interpreted

PATIENCE = 30  # processor seconds
STEPS = ("test_checker_steps.py", "test_checker_derivations.py")
RULES = ("test_checker_witnesses.py", "test_checker_rules.py")
IMPLIED = "test_checker_implications.py"
BROKEN = "test_checker_symmetries.py"
REALS = "test_checker_reals.py"
CHECKER = ROOT / "checker" / "veridic_checker"
# By file: its tests.
TESTS = {
    **{
        CHECKER / name: (*STEPS, IMPLIED, REALS, "test_rays.py", BROKEN)
        for name in ("forward.py", "solutions.py", "check.py")
    },
    CHECKER / "domains.py": (STEPS[0], RULES[1]),
    **dict.fromkeys(sorted(CHECKER.glob("rules/*.py")), RULES),
    CHECKER / "rules" / "linear.py": (*RULES, STEPS[1]),
    **dict.fromkeys(
        [
            *sorted(CHECKER.glob("reals/*.py")),
            ROOT / "src" / "veridic_model" / "kernel" / "functions.py",
        ],
        (REALS,),
    ),
    ROOT / "src" / "veridic_model" / "kernel" / "inequalities.py": (STEPS[1], RULES[0], REALS),
    ROOT / "src" / "veridic_model" / "source" / "rays.py": ("test_rays.py",),
    ROOT / "src" / "veridic_model" / "prologue.py": ("test_prologue.py",),
    ROOT / "prooflog" / "veridic_prooflog" / "derivations.py": STEPS,
    ROOT / "prooflog" / "veridic_prooflog" / "implications.py": (IMPLIED,),
    ROOT / "prooflog" / "veridic_prooflog" / "symmetries.py": (BROKEN,),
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
    for top in ast.parse(source).body:
        members = top.body if isinstance(top, ast.ClassDef) else [top]
        for function in [node for node in members if isinstance(node, ast.FunctionDef)]:
            names = [function.name] if function is top else [top.name, function.name]
            for old, new in [pair for node in ast.walk(function) for pair in variants(node)]:
                start = len("".join(lines[: old.lineno - 1])) + old.col_offset
                end = len("".join(lines[: old.end_lineno - 1])) + old.end_col_offset
                place = f"{path.parent.name.removeprefix('veridic_')}/{path.stem} {'.'.join(names)}"
                label = f"{place}: {ast.unparse(old)} => {ast.unparse(new)}"
                yield path, label, names, f"{source[:start]}({ast.unparse(new)}){source[end:]}"


def graft(path, names, text):
    """Gives the live function the code that it has in `text`."""
    item = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts[1:]))
    code = compile(text, path, "exec")
    for name in names:
        item = vars(item)[name]
        code = next(one for one in code.co_consts if getattr(one, "co_name", "") == name)
    item.__code__ = code


def survives(mutant):
    path, _, names, text = mutant
    with tempfile.TemporaryDirectory() as folder:
        if (child := os.fork()) == 0:
            try:
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
                signal.setitimer(signal.ITIMER_PROF, PATIENCE)
                if names:
                    graft(path, names, text)
                tests = [str(ROOT / "tests" / "checker" / test) for test in TESTS[path]]
                flags = ["-x", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={folder}/tests"]
                flags += [
                    "-k",
                    "not stands_alone and not no_solver and not random_rays",
                ]  # other processes have no graft
                os._exit(pytest.main([*flags, *tests]))
            finally:
                os._exit(1)
        return os.waitpid(child, 0)[1] == 0


@click.command()
@click.argument("only", nargs=-1)
@click.option("--jobs", default=os.cpu_count())
def main(only, jobs):
    """Tries each mutant whose label holds one of ONLY; without any, all."""
    excused = {line for line in EQUIVALENT.read_text().splitlines() if not line.startswith("#")}
    every = [mutant for path in TESTS for mutant in mutants(path)]
    every = [mutant for mutant in every if any(part in mutant[1] for part in only or [""])]
    tried = [mutant for mutant in every if mutant[1] not in excused]
    sys.path.append(str(ROOT / "tests" / "checker"))
    importlib.import_module("conftest")  # its settings come before the tests that take them
    for test in {test for tests in TESTS.values() for test in tests}:  # once, for all the forks
        importlib.import_module(test.removesuffix(".py"))
    left = []
    with Pool(jobs) as pool:
        sound = {TESTS[path]: (path, "", [], "") for path, *_ in tried}
        if not all(pool.map(survives, sound.values(), 1)):
            raise click.ClickException("the tests fail with no mutation")
        for mutant, alive in zip(tried, pool.imap(survives, tried), strict=True):
            if alive:
                left.append(mutant)
                print(mutant[1], flush=True)
    print(f"{len(every)} mutants, {len(every) - len(tried)} harmless, {len(left)} survived")
    sys.exit(bool(left))


if __name__ == "__main__":
    main()
