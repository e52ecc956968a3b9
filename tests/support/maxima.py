"""Models in which wide maxima and minima bound each other's items."""

from collections import Counter

import veridic
from support.oracle import FORCED, HAS_VERIPB, assert_agreement, write
from veridic.generators.xcsp3 import instance, tag


def _model(rng):
    pool = [-2, -1, 0, 1, 2, 3]
    ends = rng.choice(([-(10**9)], [10**9], [-(10**9), 10**9]))
    domains = {x: " ".join(map(str, sorted(rng.sample(pool, 3) + ends))) for x in "wxyz"}

    def term():
        x = rng.choice("wxyz")
        return rng.choice((x, x, x, f"neg({x})", f"add({x},{rng.choice((-1, 1))})"))

    def extreme():
        items = [term() for _ in range(rng.randint(2, 3))] + ["1"] * (rng.random() < 0.2)
        return f"{rng.choice(('max', 'min'))}({','.join(items)})"

    def fact():
        return f"{rng.choice(('lt', 'le', 'le', 'ne'))}({term()},{term()})"

    facts = [f"eq({rng.choice('wz')},{extreme()})" for _ in range(rng.randint(1, 2))]
    facts += [rng.choice((fact(), f"or({fact()},{fact()})")) for _ in range(rng.randint(1, 3))]
    goal = tag(rng.choice(("minimize", "maximize")), term()) if rng.random() < 0.6 else None
    return instance(domains, [tag("intension", one) for one in facts], goal), goal is None


def agree_on_maxima(rng, folder):
    text, may_count = _model(rng)
    path, options = write(folder / "m.xml", text), rng.choice(({}, FORCED))
    assert_agreement(path, may_count and rng.random() < 0.5, HAS_VERIPB, **options)
    result = veridic.certify(path, keep=folder / "kept", **options)
    assert result.verified, result.error
    proofs = [(folder / "kept" / name).read_text() for name in ("proof.pbp", "proof.trimmed.pbp")]
    return Counter({"maxima split": " attained " in proofs[0], "used": " attained " in proofs[1]})
