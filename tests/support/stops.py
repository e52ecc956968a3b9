"""Stops a run at a chosen look at the clock, and checks the proof that it leaves."""

import itertools
import math
from collections import Counter

import veridic
from support.oracle import FORCED, random_model, write
from support.programs import as_lp, as_model, random_program
from veridic_model.runtime.budget import budget
from veridic_model.runtime.pacing import _PACER
from veridic_prooflog.framing import read_header

_LONGEST = 20_000  # looks; a search over reals may never end


def stopped(path, proof, after, options):
    """The result, and the number of looks before the first solution, and in all."""
    looks, first = itertools.count(), [math.inf]

    def until():
        _PACER.left = 0  # so that every tick looks
        return next(looks) >= after

    def solved(*_):
        first[0] = min(first[0], next(looks))

    with budget() as whole:
        whole.until, _PACER.left = until, 0
        result = veridic.solve(path, proof=proof, on_solution=solved, **options)
    return result, first[0], next(looks)


def stop_anywhere(rng, folder):
    """Half of the stops come shortly before a first solution is announced."""
    proof, options, form = folder / "p.pbp", {}, rng.random()
    if form < 0.5:
        path, options = random_model(rng, folder), rng.choice(({}, FORCED))
    elif form < 0.75:
        path = write(folder / "model.lp", as_lp(random_program(rng)))
    else:
        path = as_model(random_program(rng), rng).save(folder / "model.xml")
    _, first, looks = stopped(path, proof, _LONGEST, options)
    tally = Counter()
    for k in range(8):
        near = k % 2 and first < looks
        after = first - rng.randint(1, 12) if near else rng.randrange(looks)
        result = stopped(path, proof, after, options)[0]
        if read_header(proof).digest == "-":
            assert result.status == "UNKNOWN"
            tally["stopped before the model was read"] += 1
            continue
        verdict = veridic.check(proof)
        assert verdict.error is None, (after, verdict.error)
        assert (verdict.status, verdict.objective) == (result.status, result.objective), after
        tally[f"stopped with {result.status}"] += 1
    return tally
