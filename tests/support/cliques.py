"""Graphs with a large clique of disequalities, and forged Imply steps about them."""

from collections import Counter
from itertools import combinations

import veridic
from support.oracle import FORCED, HAS_VERIPB, assert_agreement, write
from veridic.generators.xcsp3 import instance, tag
from veridic_checker.forward import Checker
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import ProofError
from veridic_solver.presolve.bounds import read_bounded


def _graph(rng):
    far, width = rng.choice((0, -2, 10**9)), rng.choice((4, 5, 5))
    values = [sorted(rng.sample(range(width), rng.randint(2, 4))) for _ in range(6)]
    domains = {f"x{i}": " ".join(str(far + v) for v in own) for i, own in enumerate(values)}
    edges = [pair for pair in combinations(domains, 2) if "x5" not in pair or rng.random() < 0.6]
    forms = ("ne({},{})",) * 20 + ("ne({1},{0})",) * 20 + ("ne({},add({},1))", "le({},{})")
    facts = [tag("intension", rng.choice(forms).format(*pair)) for pair in edges]
    goal = tag("minimize", *domains, type="sum") if rng.random() < 0.6 else None
    return instance(domains, facts, goal)


def _forge(rng, path, by=Checker):
    """An accepted step's variables must differ wherever the constraints that it lists hold."""
    kernel = lower(model := read_bounded(path))
    ids = {frozenset(c.variables()) - {0}: k for k, c in enumerate(kernel.constraints, 1)}
    xs = rng.sample(range(1, 7), rng.randint(2, 4))
    pairs = [(x, y) for i, x in enumerate(xs) for y in xs[:i]]
    cited = [ids.get(frozenset(pair), 1) for pair in pairs]
    if rng.random() < 0.3:
        cited[rng.randrange(len(cited))] = rng.randint(0, len(kernel.constraints) + 1)
    line = f"m 999 clique {' '.join(map(str, xs))} : : {' '.join(map(str, cited))}"
    try:
        by("p", model, kernel).check([line.encode()])
    except ProofError:
        return "implications rejected"
    for (x, y), k in zip(pairs, cited, strict=True):
        source = model.constraints[kernel.constraints[k - 1].origin]
        assert set(kernel.constraints[k - 1].variables()) == {0, x, y}
        assert not source.holds([7] * len(model.names))
    return "implications accepted"


def forge_clique(rng, folder, by):
    return Counter([_forge(rng, write(folder / "m.xml", _graph(rng)), by)])


def agree_on_clique(rng, folder):
    path, options = write(folder / "m.xml", _graph(rng)), rng.choice(({}, FORCED))
    assert_agreement(path, False, HAS_VERIPB, **options)
    veridic.certify(path, keep=folder / "kept", **options)
    used = "\nm " in (folder / "kept" / "proof.trimmed.pbp").read_text()
    return Counter(["cliques used"] * used + [_forge(rng, path) for _ in range(4)])
