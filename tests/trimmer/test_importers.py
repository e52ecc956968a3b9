"""DRCP, DRAT and LRAT. The stored ones are by Pumpkin 0.5 and CaDiCaL 3.0.1."""

import gzip
import random
import subprocess

import pytest
from hypothesis import given, settings

import veridic
from support.boolean_models import pigeonhole, three_sat
from support.commands import ROOT, ask, needs_program, needs_veripb, rngs, run, stock_veripb
from support.foreign import FORMATS, attack_foreign, refutable, refutation_by_rat, write_proof
from support.oracle import HAS_VERIPB, write
from veridic.generators.flatzinc import GLOBALS, OTHERS

STORED = ROOT / "tests" / "stored" / "foreign"
SQUARE = "p cnf 3 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n"
CHAIN = """var 0..5: x; var 0..5: y; var 0..5: z; var 0..5: twin = z;
constraint int_lt(x,y);
constraint int_lt(y,z);
constraint int_ne(x,3);
solve minimize z;
"""
BOUND = """a 1 [y >= 1]
a 2 [twin >= 2]
i 4 0 1 c:1 l:linear_bounds
i 5 1 0 2 c:2 l:linear_bounds
n 6 -2 0 4 5
c 2
"""


@pytest.mark.parametrize("kind", FORMATS)
@settings(max_examples=15)
@given(rng=rngs)
def test_a_right_proof_checks(tmp_path_factory, kind, rng):
    folder = tmp_path_factory.mktemp("foreign")
    path, lines = refutable(rng, folder, kind)
    result = veridic.check(write_proof(folder / "p", lines, kind), model=path, veripb=HAS_VERIPB)
    assert result.verified, result.error


@pytest.mark.parametrize("name", [*GLOBALS, *OTHERS])
def test_witnesses_are_found_for_each_global(tmp_path, name):
    for seed in range(4):
        path, lines = refutable(random.Random(seed), tmp_path, "full", [name])
        result = veridic.check(write_proof(tmp_path / "p", lines, "full"), model=path)
        assert result.verified, result.error


def test_damaged_proofs_prove_nothing_false(tmp_path):
    tallies = [attack_foreign(random.Random(seed), tmp_path, 25) for seed in range(30)]
    assert all(any(t[f"foreign {x}"] for t in tallies) for x in ("accepted", "rejected", "refused"))


@pytest.mark.parametrize("proof", sorted(path.name for path in STORED.glob("*.xz")))
@needs_veripb
def test_real_proofs(proof):
    model = next(STORED.glob(f"{proof.partition('.')[0]}.???"))
    result = veridic.check(STORED / proof, model=model, veripb=True)
    assert result.verified, result.error
    ours = veridic.solve(model)
    assert (result.status, result.bound) == (
        ("UNKNOWN", ours.objective) if ours.solution else ("UNSAT", None)
    )


@needs_program("cadical", "apt-get install cadical")
@pytest.mark.parametrize("flags", [[], ["--no-binary"]])
@pytest.mark.parametrize("text", [pigeonhole(7), three_sat(random.Random(1), 150, 5)], ids=len)
def test_cadical_s_proofs(here, text, flags):
    command = ["cadical", "-q", *flags, write(here / "m.cnf", text), "p"]
    assert subprocess.run(command, capture_output=True).returncode == 20
    assert ask("check", "p", "--model", "m.cnf")["status"] == "UNSAT"
    assert ask("audit", "p", "--model", "m.cnf")["verdict"] == "sound"


@needs_veripb
def test_every_command_takes_one(here):
    write(here / "m.fzn", CHAIN)
    (here / "p.drcp.gz").write_bytes(gzip.compress(BOUND.encode()))
    given = ("p.drcp.gz", "--model", "m.fzn")
    assert "this is a DRCP proof; name its model" in ask("check", given[0], code=2)["error"]
    answer = ask("check", *given, "--bundle", "b.zip")
    assert [answer[key] for key in ("verified", "status", "bound")] == [True, "UNKNOWN", 2]
    assert ask("trim", *given) == {"nogoods": 1, "kept": 1, "output": "p.trimmed.pbp"}
    assert ask("check", "p.trimmed.pbp")["bound"] == ask("check", "b.zip")["bound"] == 2
    assert [c["line"] for c in ask("core", *given, "--minimal")["core"]] == [2, 3]
    assert ask("export", *given, "-o", "e")["veripb"] == stock_veripb("e.opb", "e.pbp")
    assert ask("report", *given)["verified"]
    assert ask("audit", *given)["verdict"] == "sound"
    assert "overwrit" in ask("trim", *given, "-o", "p.drcp.gz", code=2)["error"]


@pytest.mark.parametrize(
    ("old", "new", "step", "kind", "nogood"),
    [
        ("0 4 5", "0 5", 6, "unjustified", ["twin < 2"]),
        ("c:2", "c:3", 5, "unjustified", ["y >= 1", "twin < 2"]),
        ("y >= 1", "y >= 2", 4, "false", ["y < 2"]),
        ("0 4 5", "0 4 5 7", 6, "unjustified", ["twin < 2"]),
        ("c 2", "a 3 [z >= 3]\nc 3", None, "false", ["z < 3"]),
        (BOUND[BOUND.index("i 4") :], "n 9 2 0\nc UNSAT\n", 9, "false", ["twin >= 2"]),
    ],
)
def test_a_bad_drcp_step_is_named(here, old, new, step, kind, nogood):
    given = (write(here / "p", BOUND.replace(old, new)), "--model", write(here / "m.fzn", CHAIN))
    assert ask("check", *given, code=1)["step"] == step
    found = ask("audit", *given, code=1)
    assert (found["step"], found["kind"], found["nogood"]) == (step, kind, nogood)
    assert ("assignment" in found) == (kind == "false")


@pytest.mark.quick
def test_a_known_solution_finds_the_step(here):
    given = (
        write(here / "p", BOUND.replace("y >= 1", "y >= 2")),
        "--model",
        write(here / "m.fzn", CHAIN),
    )
    known = write(here / "known.json", '{"x": 0, "y": 1, "z": 2}')
    found = ask("audit", *given, "--solution", known, code=1)
    assert (found["step"], found["dependents"], found["conclusion_depends"]) == (4, [6], True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[y", "[w", "p:1: the model has no variable 'w'"),
        ("n 6 -2", "n 6 -3", "p:5: step 6: atom 3 is not defined"),
        ("n 6", "n 5", "its id is taken"),
        ("c 2\n", "", "has no conclusion"),
        ("c 2\n", "c 2\nc UNSAT\n", "a line follows"),
        ("c 2", "c UNSAT", "does not follow"),
        ("c 2", "c 1", "no bound on the objective"),
        ("n 6", "m 6", "p:5: expected an atom"),
    ],
)
def test_malformed_drcp(here, old, new, cause):
    result = veridic.check(
        write(here / "p", BOUND.replace(old, new)), model=write(here / "m.fzn", CHAIN)
    )
    assert cause in result.error


@pytest.mark.parametrize("binary", ["", "binary"])
@pytest.mark.parametrize(
    "lines",
    [
        ["7 1 0", "7 2 0", "-7 -1 -2 0", "-7 0", "0"],
        ["-3 -1 -2 0", "3 1 0", "3 2 0", "-3 0", "3 0", "0"],
        ["9 0", "1 8 0", "-9 1 0", "0"],
        ["5 7 1 0 0", "6 7 2 0 0", "7 -7 2 0 -5 1 3 0", "8 2 0 6 7 0", "9 0 8 2 4 0"],
    ],
)
def test_new_variables_become_definitions(here, lines, binary):
    proof = write_proof(here / "p", lines, binary)
    result = veridic.check(proof, model=write(here / "m.cnf", SQUARE), veripb=HAS_VERIPB)
    assert result.verified, result.error
    assert ask("audit", proof, "--model", "m.cnf")["verdict"] == "sound"


@pytest.mark.parametrize("lines", [["-3 0", "1 0", "0"], ["9 -3 0 -1 2 0", "10 0 9 0"]])
def test_valid_rat_steps_refute_no_satisfiable_formula(here, lines):
    model = write(here / "m.cnf", "p cnf 3 2\n3 1 2 0\n-3 1 2 0\n")
    assert not veridic.check(write_proof(here / "p", lines, ""), model=model).verified


@pytest.mark.parametrize("hinted", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_any_rat_step_is_accepted(here, seed, hinted):
    model, lines, rats = refutation_by_rat(random.Random(seed), here, hinted)
    proof = write_proof(here / "p", lines, "")
    result = veridic.check(proof, model=model, veripb=HAS_VERIPB and seed < 8)
    assert rats and result.verified, (result.error, lines)


def test_a_bad_lemma_is_false_or_unjustified(here):
    model = write(here / "m.cnf", "p cnf 3 3\n1 2 0\n-1 3 0\n-2 -3 0\n")
    found = ask("audit", write(here / "p", "c a remark\n1 0\n2 0\n0\n"), "--model", model, code=1)
    assert (found["line"], found["kind"], found["assignment"]["x1"]) == (2, "false", 0)
    found = ask("audit", write(here / "p", "5 2 0 3 0\n"), "--model", write(model, SQUARE), code=1)
    assert (found["step"], found["kind"], found["nogood"]) == (5, "unjustified", ["x2 = 0"])
    # These numbers are also a valid DRAT proof, of two lemmas.
    assert ask("audit", write(here / "p", "5 2 0 1 0\n"), "--model", model)["verdict"] == "sound"
    assert (
        "without a contradiction"
        in veridic.check(write(here / "p", "1 2 3 0\n"), model=model).error
    )
    (here / "p").write_bytes(b"a\x02\x04\x00a\x02")
    assert "p:2: the proof ends within a step" in veridic.check("p", model=model).error


def test_a_veripb_proof_is_recognised(here):
    write(here / "p.pbp", "pseudo-Boolean proof version 3.0\n")
    assert "veripb FORMULA p.pbp" in run("check", "p.pbp", code=2).stderr
