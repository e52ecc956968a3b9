"""Chooses a generator by format."""

from collections.abc import Sequence
from random import Random

from veridic.generators import cpsat
from veridic.generators.boolean import random_cnf, random_opb, random_wcnf
from veridic.generators.flatzinc import BUILTINS, SIGNATURES, random_flatzinc
from veridic.generators.xcsp3 import KINDS, OBJECTIVES, random_xcsp3
from veridic_model.runtime.errors import InputError

FORMATS = ("xcsp3", "flatzinc", "cnf", "wcnf", "opb", "cpsat")


def require_known(file_format: str, constraints: Sequence[str]) -> None:
    known = {"xcsp3": KINDS, "flatzinc": tuple(SIGNATURES), "cpsat": cpsat.KINDS}.get(
        file_format, ()
    )
    for name in constraints:
        if name not in known:
            choice = f"choose among {', '.join(known)}" if known else "it has no kinds to choose"
            raise InputError(f"{name!r} is no constraint of {file_format}: {choice}")


def draw(file_format: str, seed: int, constraints: Sequence[str] = ()) -> str:
    """FlatZinc keeps to the standard's builtins, unless `constraints` name others."""
    rng = Random(f"{file_format} {seed}")
    if file_format == "cpsat":
        return cpsat.random_cpsat(rng, constraints or cpsat.KINDS)
    if file_format == "flatzinc":
        return random_flatzinc(rng, among=constraints or list(BUILTINS))
    if file_format == "xcsp3" and constraints:
        kinds = rng.choices(constraints, k=rng.randint(1, 3))
        return random_xcsp3(rng, kinds, rng.choice(OBJECTIVES[:2]) if rng.random() < 0.3 else None)
    plain = {"cnf": random_cnf, "wcnf": random_wcnf, "opb": random_opb}
    return random_xcsp3(rng) if file_format == "xcsp3" else plain[file_format](rng)
