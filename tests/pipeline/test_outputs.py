"""Nothing of the user's is lost."""

import os

import pytest

import veridic
from support import problems
from support.commands import ask, needs_veripb, run, start
from support.oracle import write
from veridic_model.runtime.outputs import write_text


def test_an_export_replaces_only_an_earlier_export(here):
    veridic.solve("knapsack.xml", proof="out.pbp")
    veridic.trim("out.pbp")
    write(here / "mine.opb", "+1 x1 >= 1 ;\n")
    for stem, name in (("out", "out.pbp"), ("mine", "mine.opb")):
        before = (here / name).read_bytes()
        assert (
            "would be overwritten" in ask("export", "out.trimmed.pbp", "-o", stem, code=2)["error"]
        )
        assert (here / name).read_bytes() == before
    for _ in range(2):
        run("export", "out.trimmed.pbp", "-o", "stock")


def test_a_failed_export_replaces_neither_file(here, monkeypatch):
    for name in ("knapsack", "pigeons"):
        veridic.solve(f"{name}.xml", proof=f"{name}.pbp")
    veridic.export("pigeons.pbp", "stock")
    before = {path: path.read_bytes() for path in here.iterdir() if path.is_file()}
    replace = os.replace

    def failing(source, target):
        if str(target).endswith("stock.pbp"):
            raise OSError(28, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(veridic.EnvironmentFailure, match=r"stock\.pbp"):
        veridic.export("knapsack.pbp", "stock")
    assert {path: path.read_bytes() for path in here.iterdir() if path.is_file()} == before


def test_a_second_run_cannot_take_a_proof_that_is_being_written(here):
    first = start("solve", problems.golomb(14).save("m.xml"), "--proof", "out.pbp")
    first.stdout.readline()
    assert "another run" in ask("solve", "pigeons.xml", "--proof", "out.pbp", code=3)["error"]
    first.terminate()
    first.communicate()
    assert ask("check", "out.pbp")["status"] == "SAT"


@pytest.mark.parametrize(
    "arguments",
    [
        ("trim", "out.pbp", "--output"),
        ("solve", "knapsack.xml", "--jobs", 2, "--proof"),
        ("certify", "knapsack.xml", "--bundle"),
    ],
    ids=lambda row: row[0],
)
def test_a_link_stays_a_link(here, arguments):
    veridic.solve("knapsack.xml", proof="out.pbp")
    write(here / "target", "old").chmod(0o600)
    (here / "link").symlink_to("target")
    run(*arguments, "link")
    assert (here / "link").is_symlink()
    assert veridic.check("target").objective == 79
    assert arguments[0] == "solve" or (here / "target").stat().st_mode & 0o777 == 0o600


def test_a_refused_model_leaves_an_earlier_proof_and_no_new_file(here):
    write(here / "old.pbp", "kept")
    for name in ("old.pbp", "new.pbp"):
        run("solve", write(here / "bad.xml", "<instance>"), "--proof", name, code=2)
    assert [path.read_text() for path in here.glob("*.pbp")] == ["kept"]


def test_a_foreign_name_for_our_proof_is_remarked_on(here):
    assert "own format" in ask("solve", "pigeons.xml", "--proof", "x.drat")["warning"]


CNF = "p cnf 2 2\n1 2 0\n-1 0\n"


@needs_veripb
@pytest.mark.parametrize(
    ("name", "text", "seen"),
    [
        ("m.cnf", CNF, "file"),
        ("m.cnf.gz", CNF, "unpacked"),
        ("m.dimacs", CNF, "unpacked"),
        ("m.cnf", CNF + "%\n0\n", "encoding"),
        ("m.opb", "+1 x1 +1 x2 >= 1 ;\n", "file"),
        ("m.opb", "+1 x +1 y >= 1 ;\n", "encoding"),
        ("m.opb", "min: +1 x1 +5 ;\n+1 x1 +1 x2 >= 1 ;\n", "encoding"),
        ("m.wcnf", "h 1 0\n", "encoding"),
    ],
    ids=range(8),
)
def test_the_verdict_says_which_formula_veripb_saw(here, name, text, seen):
    write_text(here / name, text)
    assert ask("certify", name, "--veripb")["veripb_formula"] == seen
    assert seen in run("certify", name, "--veripb").stdout.splitlines()[-1]
