"""The manual's examples run, and its tables are true."""

import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import veridic
from support.commands import (
    EXAMPLES,
    ROOT,
    needs_lean,
    needs_minizinc,
    needs_module,
    needs_veripb,
    run,
)
from support.kernels import KINDS, random_kernel
from support.oracle import write
from veridic.artifacts.kernels import kind_name
from veridic.cli.main import cli
from veridic.generators.xcsp3 import random_xcsp3
from veridic_checker.lean.bridge import program_path
from veridic_model.formats.xcsp3.constraints import READERS
from veridic_model.lowering.lower import lower
from veridic_model.runtime.limits import CEILINGS, DEFAULTS
from veridic_solver.options import OPTIONS
from veridic_solver.presolve.bounds import read_bounded

PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
NEEDS = {
    "first-steps.md": [needs_veripb, needs_minizinc],
    "auditing.md": [needs_veripb, needs_minizinc],
    "lean.md": [needs_lean],
    "tutorial.md": [needs_module("pandas")],
    "planning.md": [needs_module("pandas")],
    "from-cpsat.md": [needs_module("ortools")],
    "commands.md": [needs_module("distributed")],
    "python.md": [needs_module("cpmpy"), needs_module("pycsp3"), needs_module("ortools")],
}
WITH_EXAMPLES = [
    pytest.param(name, marks=NEEDS.get(name, []))
    for name, text in sorted(PAGES.items())
    if "```console" in text or "```python" in text
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGES[page], re.M | re.S)


def rows(page, first_heading):
    table = PAGES[page].partition(f"\n| {first_heading} |")[2].partition("\n\n")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", WITH_EXAMPLES)
def test_examples(checkout, page):
    """The lines shown must be printed, in that order; `...` stands for any text."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"HOME": str(checkout), "PATH": path}
    environment["XDG_DATA_HOME"] = str(program_path().parents[2])
    for entry in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, *shown = entry.splitlines()
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
        assert done.returncode == int(command.partition("# exit")[2] or 0), done.stderr
        printed = iter(done.stdout.splitlines())
        for line in shown:
            pattern = ".*".join(map(re.escape, line.split("...")))
            assert any(re.fullmatch(pattern, one) for one in printed), (line, done.stdout)
    code = "\n".join(blocks(page, "python"))
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_proof_in_the_format_checks(checkout):
    parts = PAGES["proof-format.md"].split("```\n")[1::2]
    assert veridic.check(write(checkout / "p.pbp", "".join(parts))).status == "UNSAT"
    assert f'"digest": "{parts[0].split()[7]}"' in run("kernel", "examples/timetable.xml").stdout


def test_the_table_of_constraints(tmp_path):
    table = {row[0].strip("`"): row[3] for row in rows("constraints.md", "XCSP3")}
    assert list(table) == list(READERS)
    for name, listed in table.items():
        seen = set()
        for seed in range(150):
            model = read_bounded(
                write(tmp_path / "m.xml", random_xcsp3(random.Random(seed), [name]))
            )
            seen |= {kind_name(c) for c in lower(model).constraints}
        claimed = set(re.findall(r"\w+", listed))
        assert claimed <= seen, name
        assert seen & {"AllDifferent", "Cumulative", "Circuit"} <= claimed, name
    kinds = {kind_name(random_kernel(random.Random(0), kind).constraints[-1]) for kind in KINDS}
    for page in ("constraints.md", "proof-format.md"):
        assert {row[0] for row in rows(page, "Kind")} == kinds


def options_table():
    def shown(values):
        return ", ".join(f"`{value}`" for value in values) or "A number"

    lines = [
        f"| `--{o.name}` | {shown(o.values)} | `{o.default}` | {o.help} | {o.source} |"
        for o in OPTIONS
    ]
    return "\n".join(["| Option | Values | Default | Meaning | Source |", "|---" * 5 + "|", *lines])


def test_the_tables_of_options_commands_and_limits():
    assert options_table() in PAGES["commands.md"]
    named = "".join(row[0] for row in rows("commands.md", "Command"))
    assert set(re.findall(r"`([a-z-]+)", named)) == set(cli.list_commands(None))
    assert [row[:3] for row in rows("formats.md", "Name")] == [
        [f"`{name}`", f"{value:,}", f"{CEILINGS[name]:,}" if name in CEILINGS else ""]
        for name, value in DEFAULTS.items()
    ]


@needs_module("mkdocs")
def test_the_manual_builds_as_a_site(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    reference = (tmp_path / "reference.html").read_text()
    assert all(f'id="veridic.{name}"' in reference for name in veridic.__all__ if name[0] != "_")
    assert 'id="veridic.Model.bin_packing"' in reference
    pages = {page for page in PAGES if page != "README.md"}
    assert pages == set(re.findall(r"[\w-]+\.md", (ROOT / "mkdocs.yml").read_text()))


def test_links_lead_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / target).exists(), target
