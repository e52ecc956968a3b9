"""Random inferences. Those that the checker accepts are true, and VeriPB accepts them too."""

from collections import Counter
from itertools import combinations, permutations

from support.derivations import assert_veripb_accepts
from support.kernels import all_hold, assignments, holds, random_kernel
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, LT, atom
from veridic_model.runtime.errors import ProofError
from veridic_model.source.model import Model
from veridic_prooflog.composing import atoms_text, numbers_text

_POSITIONS = [list(p) for k in (2, 3, 4) for p in permutations(range(4), k)]
WITNESSES = {
    "all-different": _POSITIONS,
    "wide all-different": _POSITIONS,
    "circuit": _POSITIONS + [[b"closed", *nodes] for nodes in _POSITIONS],
    "routes": _POSITIONS + [[b"closed", *nodes] for nodes in _POSITIONS],
    "cumulative": [[a, a + k] for a in range(-7, 9) for k in range(1, 6)]
    + [[b"overlap", *tasks] for k in range(5) for tasks in combinations(range(4), k)]
    + [[b"pair", i, j, 0, 0] for i in range(4) for j in range(4)],
    "no-overlap": [[i, j, *[0] * k] for i in range(4) for j in range(4) for k in (2, 4)]
    + [[b"energy", k, *boxes] for k in range(3) for boxes in _POSITIONS[:36] + [[0, 1, 2, 3]]],
}


def named(witness):
    return (
        (witness[0], witness[1:]) if witness and isinstance(witness[0], bytes) else (b"", witness)
    )


def _narrowing(rng, kernel):
    atoms = []
    for x in kernel.source_variables:
        lo, hi = sorted(rng.choices(kernel.domains[x].values()[:8], k=2))
        choices = [atom(x, EQ, lo)], [atom(x, GE, lo), atom(x, LT, hi + 1)], [atom(x, LT, hi + 1)]
        atoms += rng.choice(choices) if rng.random() < 0.9 else []
    return atoms


def infer_at_random(rng, folder, veripb=True, by=Checker):
    kind = rng.choice([*WITNESSES, "no-overlap", "routes"])
    kernel, lines, tally = random_kernel(rng, kind), [], Counter()
    source, checker = len(kernel.constraints), by("", Model("", "xcsp3"), kernel)
    allowed = [v for v in assignments(kernel) if all(holds(c, v) for c in kernel.constraints)]
    for nogood in [_narrowing(rng, kernel) for _ in range(12)]:
        for witness in rng.sample(WITNESSES[kind], 40):
            name, numbers = named(witness)
            rest = f"{atoms_text(nogood)} : {name.decode()}{numbers_text(numbers)}"
            line = f"i {source + 1 + len(lines)} {source}{rest}"
            try:
                checker.check([line.encode()])
            except ProofError:
                tally["rejected"] += 1
                continue
            assert not any(all_hold(nogood, values) for values in allowed), line
            lines.append(line)
            tally[f"{kind} {name.decode()}".strip()] += 1
    if veripb:
        assert_veripb_accepts(kernel, lines, folder)
    return tally
