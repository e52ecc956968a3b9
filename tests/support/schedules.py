"""Small schedules in which tasks crowd each other, so that proofs rest on their orders."""

from collections import Counter
from itertools import combinations, permutations

import veridic
from support.oracle import FORCED, HAS_VERIPB, assert_agreement, random_options, write
from veridic.generators.xcsp3 import instance, tag


def random_schedule(rng):
    count, far = rng.randint(2, 4), rng.choice((0, 0, -3, 10**9))
    domains = {
        f"s{i}": " ".join(str(far + t) for t in range(5) if t == i or rng.random() < 0.85)
        for i in range(count)
    }
    starts = [x if rng.random() < 0.85 else f"add({rng.choice([*domains])},1)" for x in domains]
    domains["n"] = rng.choice(("0..2", "1..2", "-1 2", "1 3"))

    def sizes(most):
        return ["n" if rng.random() < 0.2 else str(rng.randint(1, most)) for _ in range(count)]

    lengths, zero = sizes(3), rng.choice(("true", "false"))
    if (kind := rng.choice(("line", "plane", "resource"))) == "resource":
        if rng.random() < 0.4:  # a long horizon has no row for each time
            starts, lengths = [*starts, str(far + 10**5)], [*lengths, "1"]
        heights = [str(rng.randint(1, 3)) for _ in starts]
        parts = tag("origins", *starts), tag("lengths", *lengths), tag("heights", *heights)
        constraint = tag("cumulative", *parts, tag("condition", "(le,3)"))
    else:
        if kind == "plane":
            ups = [rng.choice(("0", "1", "n")) for _ in starts]
            starts = ["".join(f"({x},{y})" for x, y in zip(starts, ups, strict=True))]
            lengths = ["".join(f"({x},{y})" for x, y in zip(lengths, sizes(2), strict=True))]
        parts = tag("origins", *starts), tag("lengths", *lengths)
        constraint = tag("noOverlap", *parts, zeroIgnored=zero)
    goal = tag("minimize", *[x for x in domains if x != "n"], type=rng.choice(("sum", "maximum")))
    return instance(domains, [constraint], goal if rng.random() < 0.7 else None)


def _agree_on_machine(rng, folder):
    """Disjunctions keep six tasks apart, but perhaps for one pair, in a window that is tight."""
    m, lengths = veridic.Model(), [rng.randint(1, 3) for _ in range(6)]
    far, end = rng.choice((0, -3, 10**9)), sum(lengths) + rng.randint(-2, 1)
    releases = [rng.choice((0, 0, 1)) for _ in lengths]
    starts = [m.int(far + r, far + end - n) for r, n in zip(releases, lengths, strict=True)]
    pairs = rng.sample(list(combinations(range(6), 2)), rng.choice((14, 15, 15, 15)))
    for i, j in pairs:
        m.add((starts[i] + lengths[i] <= starts[j]) | (starts[j] + lengths[j] <= starts[i]))

    def fits(order):
        ends = {}
        for i in order:
            rivals = [ends[j] for j in ends if (min(i, j), max(i, j)) in pairs]
            ends[i] = max([releases[i], *rivals]) + lengths[i]
        return max(ends.values()) <= end

    result = veridic.certify(m, veripb=HAS_VERIPB, keep=folder / "kept")
    assert result.verified and (result.status == "SAT") == any(map(fits, permutations(range(6))))
    return Counter(
        machines=1, apart=" apart " in (folder / "kept" / "proof.trimmed.pbp").read_text()
    )


def agree_on_schedule(rng, folder):
    """With precedence Booleans or with the propagator, and always before VeriPB."""
    if rng.random() < 0.2:
        return _agree_on_machine(rng, folder)
    path, presolve = write(folder / "m.xml", random_schedule(rng)), rng.choice(("auto", "off"))
    options = rng.choice(({}, {"relaxation": "on"}, FORCED, random_options(rng)))
    assert_agreement(path, False, HAS_VERIPB, **options | {"presolve": presolve})
    veridic.certify(path, keep=folder / "kept", presolve=presolve)
    proof = (folder / "kept" / "proof.trimmed.pbp").read_text()
    return Counter(
        {
            "schedules": 1,
            f"pairs, presolve {presolve}": int(": pair" in proof),
            "energy": int(": energy" in proof),
        }
    )
