"""Symmetry is broken wherever that keeps the answer, and nowhere else."""

import json
import random
from collections import Counter
from itertools import combinations

import pytest

import veridic
from support.commands import ask, run
from support.oracle import HAS_VERIPB, write
from support.symmetries import agree_on_packing, agree_on_symmetry, mycielski, packing


def tally_of(trial, folder, count):
    tally = Counter()
    for seed in range(count):
        (folder / str(seed)).mkdir()
        tally += trial(random.Random(seed), folder / str(seed))
    return tally


def test_symmetric_models_agree_with_brute_force(tmp_path):
    wanted = {f"broken {kind}" for kind in ("bins", "colours", "pigeons", "rows", "tasks")}
    assert wanted | {"Break needed"} <= set(tally_of(agree_on_symmetry, tmp_path, 60))


def test_packings_agree_with_brute_force(tmp_path):
    assert tally_of(agree_on_packing, tmp_path, 40)["rounded bins"]


@pytest.mark.quick
@pytest.mark.parametrize("jobs", [1, 2])
def test_breaking_saves_conflicts(jobs):
    broken = veridic.certify(mycielski(3), symmetry="on", veripb=HAS_VERIPB, jobs=jobs)
    assert broken.verified and broken.objective == 5
    if jobs == 1:
        assert 3 * broken.conflicts < veridic.solve(mycielski(3), symmetry="off").conflicts


def test_it_is_on_by_default(here):
    holes, names = 11, [[11 * i + j + 1 for j in range(11)] for i in range(12)]
    clauses = names + [[-a[j], -b[j]] for j in range(holes) for a, b in combinations(names, 2)]
    text = "".join(f"{' '.join(map(str, c))} 0\n" for c in clauses)
    path = write(here / "m.cnf", f"p cnf 132 {len(clauses)}\n{text}")
    result = veridic.certify(path, veripb=HAS_VERIPB, relaxation="off", time_limit=60)
    assert result.verified and result.status == "UNSAT"


@pytest.mark.parametrize("booleans", [False, True])
def test_a_large_packing_is_closed(booleans):
    rng = random.Random(1)
    sizes = [rng.randint(38, 75) for _ in range(50)]
    result = veridic.certify(packing(sizes, 150, 24, booleans), time_limit=100)
    assert result.verified and result.status == "OPTIMUM" and result.objective * 150 >= sum(sizes)


def test_counts_and_values_are_whole():
    m = veridic.Model()
    m.all_different(m.ints(3, 1, 3, "x"))
    result = veridic.certify(m, all=True, symmetry="on")
    assert result.solutions == 6 and "--symmetry has no effect" in result.warning
    assert [*veridic.values(m).values.values()] == [[1, 2, 3]] * 3


@pytest.fixture
def broken(here):
    """A proof that breaks symmetry, of a model in which the extra edge is not needed."""
    m = mycielski(2)
    spare = m.ints(2, 1, 10, "spare")
    m.add(spare[0] != spare[1], "spare edge")
    m.save(here / "m.xml")
    run("solve", "m.xml", "--symmetry", "on", "--proof", "out.pbp")
    run("trim", "out.pbp")
    assert b"\ny " in (here / "out.trimmed.pbp").read_bytes()
    return here / "out.pbp"


def test_the_core_of_such_a_proof_is_found_anew(broken):
    core = ask("core", broken, "--model", "m.xml")["core"]
    assert len(core) == 20 and "spare" not in json.dumps(core)
    run("report", broken, "-o", "page.html")
    assert "rests on 20 of" in broken.with_name("page.html").read_text()
    run("report", broken, "-o", "page.html", "--time-limit", 0)
    assert "breaks symmetry" in broken.with_name("page.html").read_text()


def test_an_audit_blames_only_a_false_break(broken):
    best = veridic.solve("m.xml").solution
    mirrored = {name: 5 - value if name[0] == "c" else value for name, value in best.items()}
    known = write(broken.with_name("known.json"), json.dumps(mirrored))
    lines = [
        line for line in broken.read_text().splitlines() if line[0] not in "sc" or "=" not in line
    ]
    unsolved = [line for line in lines if not line.startswith("s ")]
    write(
        broken,
        "\n".join([*unsolved[: unsolved.index(next(x for x in unsolved if x[0] == "y")) + 40], ""]),
    )
    found = ask("audit", broken, "--solution", known)
    assert found["verdict"] == "uncut" and "symmetric" in found["reason"]
    head = broken.read_text().split("\no ")[0]
    write(broken, f"{head}\no 9000 1 2\ny 9001 1 2 2 1 : : 9000\n")
    unordered = best if best["c[0]"] > best["c[1]"] else mirrored
    found = ask("audit", broken, "--solution", write(known, json.dumps(unordered)), code=1)
    assert found["step"] == 9001
