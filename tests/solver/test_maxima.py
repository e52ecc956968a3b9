"""Presolve gives the items of a wide maximum Booleans."""

import random
from collections import Counter

from support.maxima import agree_on_maxima


def test_against_brute_force(tmp_path_factory):
    tally = Counter()
    for seed in range(60):
        tally += agree_on_maxima(random.Random(seed), tmp_path_factory.mktemp("m"))
    assert tally["maxima split"] >= 15 and tally["used"] >= 3
