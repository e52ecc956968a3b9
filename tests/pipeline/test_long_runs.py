"""Cubes on one machine, resumed runs, scaffolds that are trimmed as they grow, and a full disk."""

import os
import random
import resource

import pytest
from hypothesis import given, settings

import veridic
from support import problems
from support.commands import ask, rngs, start, wait_for
from support.oracle import HAS_VERIPB, random_model, random_options, solutions, truth
from veridic.cli.progress import Display
from veridic.pipeline import searching
from veridic.pipeline.certifying import Outputs, certify_file
from veridic.pipeline.cubes import CubeTree
from veridic.pipeline.searching import conclude_unread
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.search.restarts import Geometric


def test_workers_split_the_proof_into_cubes(here):
    path, display = problems.golomb(10).save("m.xml"), Display()
    result, _ = certify_file(path, (), searching.Request(jobs=3), Outputs(), display)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 55)
    assert display._cubes["cubes"] != "0/1"


def test_the_tree_tells_how_much_is_done():
    tree = CubeTree()
    left, right = tree.split(0, 8)
    first, second = tree.split(left, 16)
    assert (tree.atoms(second), tree.pending()) == ([8, 17], [first, second, right])
    tree.refute(first, 5, tree.atoms(first))
    assert tree.progress() == (1, 2, 0.25)
    tree.refute(second, 6, tree.atoms(second))
    assert tree.pending() == [left, right]
    assert [step for step, _, _ in tree.refutations(left)] == [5, 6]
    display = Display()
    display.on_cubes(*tree.progress())
    assert display._cubes == {"cubes": "2/3", "left": "about 0 s"}


def test_a_killed_run_goes_on(here):
    problems.golomb(9).save("m.xml")
    whole, proof = veridic.solve("m.xml", proof="whole.pbp"), here / "out.pbp"
    size = (here / "whole.pbp").stat().st_size
    for k, option in enumerate(("--proof", "--resume")):
        run = start("solve", "m.xml", option, proof)
        wait_for(lambda k=k: proof.exists() and proof.stat().st_size > (k + 1) * size // 4)
        run.kill()
        run.communicate()
    said = ask("certify", "m.xml", "--resume", proof)
    assert (said["verified"], said["status"], said["objective"]) == (True, "OPTIMUM", 44)
    assert 0 < said["conflicts"] < whole.conflicts
    assert veridic.solve("m.xml", resume=proof).conflicts == 0
    assert veridic.check(proof).status == "OPTIMUM"


@pytest.mark.parametrize(
    "model", [problems.job_shop(7, 7), problems.knapsack(14), problems.tour(9)]
)
def test_a_scaffold_may_end_anywhere(here, model):
    best, proof = veridic.solve(model.save("m.xml"), proof="out.pbp").objective, here / "out.pbp"
    text, rng = proof.read_bytes(), random.Random(0)
    body = text.index(b"\n", text.index(b"\nconstraints ") + 1) + 1
    for k in range(8):
        proof.write_bytes(text[: rng.randrange(body, len(text))])
        result = veridic.certify("m.xml", resume=proof, jobs=1 + k % 2, veripb=HAS_VERIPB and not k)
        assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best)


@settings(max_examples=150)
@given(rngs)
def test_resumed_runs_agree_with_brute_force(tmp_path, rng):
    path, proof, options = random_model(rng, tmp_path), tmp_path / "p.pbp", random_options(rng)
    veridic.solve(path, proof=proof, **options)
    lines = proof.read_bytes().splitlines(keepends=True)
    first = next(k for k, line in enumerate(lines) if k >= 5 and line[:1] != b"r")
    proof.write_bytes(b"".join(lines[: rng.randint(first, len(lines))]))
    result, model = veridic.certify(path, resume=proof, **options), read_bounded(path)
    assert result.verified, result.error
    assert (result.status, result.objective) == truth(model, solutions(model))


def test_a_resumed_run_makes_other_random_choices(here, monkeypatch):
    seeds, drive = [], searching.drive
    monkeypatch.setattr(searching, "drive", lambda *given: seeds.append(given[2]) or drive(*given))
    veridic.solve(problems.golomb(7).save("m.xml"), proof="out.pbp", seed=5)
    text = (here / "out.pbp").read_bytes()
    (here / "out.pbp").write_bytes(text[: len(text) // 2])
    assert veridic.solve("m.xml", resume="out.pbp", seed=5).objective == 25
    assert seeds[0] == 5 != seeds[1]


def test_what_cannot_be_resumed_is_not_touched(here):
    veridic.certify(problems.golomb(6).save("m.xml"), keep=here)
    other, before = problems.golomb(5).save("other.xml"), sorted(os.listdir())
    for model, proof, cause in (
        (other, here / "proof.pbp", "another model"),
        ("m.xml", here / "proof.trimmed.pbp", "is trimmed"),
        ("m.xml", here / "other.xml", "other.xml"),
    ):
        text = proof.read_bytes()
        assert cause in ask("certify", model, "--resume", proof, code=2)["error"]
        assert (proof.read_bytes(), sorted(os.listdir())) == (text, before)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_scaffold_is_trimmed_as_it_grows(here, monkeypatch, jobs):
    model, options = problems.golomb(8).save("m.xml"), {"jobs": jobs, "reduce_limit": 20}
    veridic.solve(model, proof="whole.pbp", **options)
    monkeypatch.setattr(searching.parameters, "COMPACT_BYTES", 100_000)
    veridic.solve(model, proof="out.pbp", **options)
    assert jobs > 1 or os.path.getsize("out.pbp") < os.path.getsize("whole.pbp")
    assert veridic.check("out.pbp").objective == 34


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_full_disk_ends_the_run_with_what_was_certified(here, jobs):
    def confine():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    problems.golomb(10).save("m.xml")
    said = ask("solve", "m.xml", "--proof", "out.pbp", "--jobs", jobs, preexec_fn=confine)
    checked = veridic.check("out.pbp")
    assert "out.pbp" in said["warning"]
    assert (said["status"], checked.verified) == ("SAT", True)
    assert (said["objective"], said["bound"]) == (checked.objective, checked.bound)


def test_restarts_go_on_at_the_interval_that_they_had_reached():
    unbroken, resumed, lengths = Geometric(100, 1.1), Geometric(100, 1.1), []
    conflicts = 0
    while not unbroken.is_due(2) or conflicts < 20_000:
        conflicts += 1
    resumed.skip(conflicts)
    for policy in (unbroken, resumed):
        lengths.append(next(k for k in range(10**5) if policy.is_due(2)))
    assert lengths[0] > 2000 and abs(lengths[0] - lengths[1]) < 10


def test_the_proof_of_a_run_that_never_read_its_model_says_so(tmp_path):
    model = tmp_path / "m.cnf"
    model.write_text("p cnf 1 1\n1 0\n")
    conclude_unread(model, tmp_path / "p.pbp")
    with pytest.raises(veridic.ProofError, match="before it had read a model"):
        veridic.trim(tmp_path / "p.pbp")
