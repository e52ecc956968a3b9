"""A `.mzn` model as the input of every command, with the installed MiniZinc and with 2.10."""

import json
import os
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

import veridic
from support.commands import ask, needs_minizinc, needs_wasm, run
from support.oracle import write
from veridic.artifacts.minizinc import configuration

MODEL = """include "all_different.mzn";
enum Colour = {red, green};
int: least;
array[1..2, Colour] of var 1..4: x;
var Colour: pick;
var set of 1..3: s;
var 1..3: known = 2;
constraint all_different(x);
constraint forall(c in Colour)(
    x[1, c] + x[2, c] >= least);
constraint x[1, red] < x[1, green] /\\ x[1, pick] = 1 /\\ card(s) = 3;
solve maximize x[2, red] + 2 * x[1, green];
output ["top row: \\(x[1, red]) \\(x[1, green])\\n"];
"""
BEST = {"x": [[1, 3], [4, 2]], "pick": {"e": "red"}, "s": {"set": [[1, 3]]}}
DATA = (
    "x = \n[|    red: green: \n | 1:   1,     3\n | 2:   4,     2\n |];\npick = red;\ns = 1..3;\n"
)


@pytest.fixture(
    params=[pytest.param("installed", marks=needs_minizinc), pytest.param("2.10", marks=needs_wasm)]
)
def version(request, here, monkeypatch):
    write(here / "m.mzn", MODEL)
    write(here / "five.dzn", "least = 5;")
    write(here / "six.json", '{"least": 6}')
    if request.param == "2.10":
        shim = Path(__file__).parents[1] / "support" / "minizinc_wasm.js"
        (here / "bin").mkdir()
        write(
            here / "bin" / "minizinc", f'#!/bin/sh\nexec node {shlex.quote(str(shim))} "$@"\n'
        ).chmod(0o755)
        monkeypatch.setenv("PATH", f"{here / 'bin'}{os.pathsep}{os.environ['PATH']}")
    return request.param


def test_answers_are_the_models_own(version):
    result = ask("certify", "m.mzn", "five.dzn", "--bundle", "b.zip")
    assert (result["verified"], result["output_text"]) == (True, "top row: 1 3\n")
    assert BEST.items() <= result["output"].items()
    assert (
        run("solve", "m.mzn", "five.dzn", "--proof", "out.pbp").stdout
        == f"top row: 1 3\n{'-' * 10}\n{'=' * 10}\n"
    )
    assert ask("check", "out.pbp", "--model", "m.mzn", "--data", "five.dzn")["objective"] == 10
    with zipfile.ZipFile("b.zip") as bundle:
        assert bundle.read("sources/m.mzn").decode() == MODEL
        assert bundle.read("sources/five.dzn") == b"least = 5;"
    page = Path(ask("report", "b.zip")["output"]).read_text()
    assert "<h3>x</h3>" in page
    assert "X_INTRODUCED" not in page


def test_a_core_and_a_repair_cite_the_models_lines(version):
    core = ask("core", "m.mzn", "six.json", "--minimal")["core"]
    assert {(one["file"], one["line"]) for one in core} >= {("m.mzn", 9)}
    assert all(one["file"] == "m.mzn" and "X_INTRO" not in one["text"] for one in core)
    said = run("repair", "m.mzn", "six.json", "--keep", 8, "--keep", 11).stdout
    assert "m.mzn:9  [forall(c in Colour)( x[1, c] + x[2, c] >= least)" in said
    assert "x[1,1]=1" in said
    assert "X_INTRODUCED" not in said


def test_claims_in_minizincs_own_forms(version, here):
    def verdict(text):
        write(here / "claim", text)
        return ask("audit", "m.mzn", "five.dzn", "--claim", "claim", code=None)["verdict"]

    stream = [
        {"type": "solution", "output": {"json": BEST}},
        {"type": "status", "status": "OPTIMAL_SOLUTION"},
    ]
    ending = f"\n{'-' * 10}\n{'=' * 10}\n"
    assert verdict(DATA + ending) == "confirmed"
    assert verdict(json.dumps(BEST | {"pick": {"e": "green"}}, indent=1) + ending) == "refuted"
    assert verdict("\n".join(map(json.dumps, stream))) == "confirmed"
    if version == "installed":
        assert verdict(DATA + "known = 3;" + ending) == "undecided"
        assert verdict(DATA.replace("= red", "= blue") + ending) == "undecided"
        assert verdict("top row: 1 3" + ending) == "undecided"


@needs_minizinc
def test_hints_errors_and_plain_models(here):
    write(here / "m.mzn", MODEL)
    hint = {"x": [[1, 2], [4, 4]]}
    warning = veridic.solve("m.mzn", data=[write(here / "d.dzn", "least = 5;")], hint=hint).warning
    assert "'all_different(x)' at m.mzn:8 is violated" in warning
    write(here / "f.mzn", "\narray[1..2] of var 0.0..1.0: f; solve maximize sum(f);\n")
    assert ask("certify", "f.mzn")["output"] == {"f": [1.0, 1.0]}
    write(here / "p.mzn", "enum E = {a, b}; array[1..2] of var E: e; constraint e[1] < e[2];")
    assert run("solve", "p.mzn", "-a").stdout == f"e = [a, b];\n{'-' * 10}\n{'=' * 10}\n"


@needs_wasm
@pytest.mark.parametrize("version", ["2.10"], indirect=True)
def test_flatzincs_json_form(version, here):
    write(here / "veridic.msc", configuration())
    files = [here / name for name in ("veridic.msc", "m.mzn", "five.dzn")]
    flags = ["--fzn-format", "json", "--no-output-ozn", "--fzn", here / "m.fzn.json"]
    done = subprocess.run(
        [shutil.which("minizinc"), "-c", *flags, "--solver", *files], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "parameter" not in done.stderr
    assert (
        veridic.certify("m.fzn.json", bundle="b.zip").objective
        == veridic.check("b.zip").objective
        == 10
    )


GLOBALS = """include "globals.mzn";
array[1..3] of var 1..3: x; array[1..3] of var 1..3: y; array[1..2] of var bool: b; var 1..3: n;
constraint all_different(x) /\\ alldifferent_except(y, {1}) /\\ circuit(x) /\\ subcircuit(y);
constraint cumulative(x, [1, 2, 2], [1, 1, 2], 3) /\\ inverse(x, y) /\\ nvalue(n, x);
constraint disjunctive(x, [n - 3, 1, 1]) /\\ disjunctive_strict(y, [1, 1, 1]);
constraint regular(x, 1, 3, [|1, 1, 1|], 1, {1}) /\\ table(b, [|true, false|false, true|]);
constraint table(y, [|2, 3, 1|3, 1, 2|]);
array[2..4] of var opt 1..3: o; array[2..4] of var 0..2: d;
constraint disjunctive(o, d) /\\ disjunctive_strict(o, d) /\\ cumulative(o, d, d, 3);
"""


def test_the_library_draws_no_warning(version, here):
    """From 2.10 on, MiniZinc complains of a parameter that the standard names otherwise."""
    files = write(here / "v.msc", configuration(name="tested")), write(here / "g.mzn", GLOBALS)
    command = ["minizinc", "-c", "--fzn", here / "g.fzn", "--solver", *files]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (here / "g.fzn").read_text().count("constraint veridic_") >= 14
