"""Every parser gives a result or a clear error, whatever it is fed."""

import re

import pytest
from hypothesis import given, settings

import veridic
from support.commands import rngs
from support.oracle import GENERATORS, random_model, write
from veridic.dialects.choice import dialect_of, read_output
from veridic_solver.presolve.bounds import read_bounded
from veridic_trimmer.usefulness import read_log

TOKEN = re.compile(rb"\w+|\s+|.", re.S)
ODD = [
    *b"0 -1 -0 99999999999999999999999 1e9 1.5 .. * % %0 %... x ~ [ ] [] ( ) { } , ; : =".split(),
    *(b"", b" ", b"\n", b"\0", b"\xff", b'"', b"<", b"&", "²".encode(), "٣".encode(), b"1_0"),
]


def damaged(rng, data):
    tokens = TOKEN.findall(data)
    for _ in range(rng.choice((1, 1, 2, 4))):
        at, kind = rng.randrange(len(tokens) + 1), rng.randrange(8)
        new = [rng.choice(tokens if kind % 2 and tokens else ODD)]
        tokens[at : at + (0, 0, 1, 1, 1, 1, 4, 10**9)[kind]] = new
    return b"".join(tokens)


def survives(rng, path, read, rounds=25):
    original = path.read_bytes()
    for _ in range(rounds):
        path.write_bytes(damaged(rng, original))
        try:
            read(path)
        except (veridic.InputError, veridic.ProofError) as error:
            assert str(path.parent) in str(error)


@pytest.mark.parametrize("suffix", GENERATORS)
@settings(max_examples=60)
@given(rngs)
def test_models(tmp_path, suffix, rng):
    def certify(path):
        assert veridic.certify(path, time_limit=2, limits={"variables": 5000}).error is None

    survives(rng, write(tmp_path / f"m{suffix}", GENERATORS[suffix](rng)), certify)


@pytest.mark.parametrize("name", ["proof.pbp", "proof.trimmed.pbp", "bundle.zip"])
@settings(max_examples=30)
@given(rngs)
def test_proofs_and_bundles(tmp_path, name, rng):
    veridic.certify(random_model(rng, tmp_path), keep=tmp_path, bundle=tmp_path / "bundle.zip")
    survives(rng, tmp_path / name, veridic.check)


@settings(max_examples=60)
@given(rngs)
def test_claims(tmp_path, rng):
    model = read_bounded(random_model(rng, tmp_path))
    model.objective = None  # it need not be defined for these values
    lines = dialect_of(model.format).solution(model, [domain.lo for domain in model.domains])
    status = dialect_of(model.format).ending(veridic.SolveResult(status="OPTIMUM"), None)[0]
    claim = write(tmp_path / "claim", f"o 3\n{lines}\n{status}\n")
    survives(rng, claim, lambda path: read_output(path, model))


@given(rngs)
def test_nogood_logs(here, rng):
    veridic.solve("knapsack.xml", nogood_log="log.csv")
    survives(rng, here / "log.csv", read_log)
