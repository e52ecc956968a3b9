"""Runs the real command, and marks the tests that need another program."""

import importlib.util
import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jsonschema
import pytest
from hypothesis import strategies

import veridic
from veridic_checker.lean.bridge import program_path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
FAULTS = ROOT / "tests" / "stored" / "faults"
SOURCE_ROOTS = [str(ROOT / name) for name in ("src", "prooflog", "trimmer", "checker")]
VERIDIC = [sys.executable, "-P", "-m", "veridic"]
SCHEMA = json.loads((Path(veridic.__file__).parent / "data" / "output.schema.json").read_text())

# Bytes, since hypothesis mixes integers from the imported modules into its own.
rngs = strategies.binary(min_size=11, max_size=11).map(random.Random)


def _skip_unless(present, reason):
    """CI installs everything, so there a missing program makes the test fail."""
    return pytest.mark.skipif(not present and not os.environ.get("VERIDIC_CI"), reason=reason)


def needs_program(name, how):
    return _skip_unless(shutil.which(name), f"needs {name}: {how}")


def needs_module(name):
    return _skip_unless(importlib.util.find_spec(name), f"needs {name}: pip install '.[dev]'")


needs_veripb = needs_program("veripb", "cargo install veripb --locked")
needs_lean = _skip_unless(program_path().is_file(), "needs the Lean checker: veridic install-lean")
needs_wasm = _skip_unless(
    os.environ.get("MINIZINC_WASM"),
    "needs MINIZINC_WASM: the `dist` folder of npm's minizinc 4.5.1",
)
needs_minizinc = needs_program("minizinc", "apt-get install minizinc")


def interpreted(*first):
    """An environment in which the command runs from the sources, after those in `first`."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([*map(str, first), *SOURCE_ROOTS])}


def run(*arguments, code=0, **options):
    done = subprocess.run(
        [*VERIDIC, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert code is None or done.returncode == code, done.stdout + done.stderr
    return done


def ask(command, *arguments, **options):
    """The command's one JSON object, which must fit the published schema."""
    answer = json.loads(run(command, *arguments, "--json", **options).stdout)
    shape = "error" if "exit_code" in answer else command
    jsonschema.validate(answer, {"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{shape}"})
    return answer


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([*VERIDIC, *map(str, arguments)], text=True, **pipes)


def stock_veripb(formula, proof):
    """VeriPB's verdict, with no code of ours in between."""
    done = subprocess.run(["veripb", str(formula), str(proof)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "unchecked" not in done.stdout + done.stderr
    return [line for line in done.stdout.splitlines() if line.startswith("s ")][-1]


def script(path, text):
    path.write_text(f"#!{sys.executable}\n{text}")
    path.chmod(0o755)
    return path


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
