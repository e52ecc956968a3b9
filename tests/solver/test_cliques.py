"""Presolve implies an all-different from a clique of disequalities."""

import random
from collections import Counter
from itertools import combinations

import veridic
from support.cliques import agree_on_clique
from support.oracle import HAS_VERIPB


def test_against_brute_force(tmp_path_factory):
    tally = Counter()
    for seed in range(40):
        tally += agree_on_clique(random.Random(seed), tmp_path_factory.mktemp("m"))
    assert len(tally) == 3 and min(tally.values()) >= 8


def test_pigeons_are_counted_and_the_core_has_their_pairs():
    m = veridic.Model()
    xs = m.ints(12, 1, 11)
    m.add([x != y for x, y in combinations(xs, 2)])
    result = veridic.certify(m, veripb=HAS_VERIPB)
    assert (result.status, result.verified, result.conflicts) == ("UNSAT", True, 1)
    assert len(veridic.core(m).core) == 66


def test_a_large_clique_is_found_among_many_small_ones():
    rng, m = random.Random(0), veridic.Model()
    xs, hidden = m.ints(80, 1, 13), range(10, 80, 5)
    pairs = [p for p in combinations(range(80), 2) if set(p) <= set(hidden) or rng.random() < 0.2]
    m.add([xs[i] != xs[j] for i, j in pairs])
    result = veridic.certify(m, veripb=HAS_VERIPB, symmetry="off")
    assert (result.status, result.verified, result.conflicts) == ("UNSAT", True, 1)
