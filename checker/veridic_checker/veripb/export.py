"""Writes the pair of files that stock VeriPB checks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from veridic_checker.veripb.opb import Opb
from veridic_checker.veripb.translation import Translator, cost_bounds
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.outputs import replacing_together
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, Header, body


def export_proof(
    proof: Path,
    header: Header,
    model: Model,
    kernel: Kernel,
    claim: Claim,
    formula: Path,
    derivation: Path,
    report: Callable[[float], None] = lambda share: None,
) -> bool:
    """`proof` is trimmed, and the checker has accepted it with this claim.

    False if only its solutions were exported: VeriPB cannot exclude a solution's outputs alone.
    """
    partly = claim.status != "UNSAT" and _has_projection(proof, header, kernel)
    with replacing_together(formula, derivation) as (rows, steps), _long_numbers():
        opb = Opb(model, kernel, rows)
        opb.e.f.begin_proof(steps)
        translator = Translator(model, kernel, opb, partly)
        done, size = 0, proof.stat().st_size
        for batch in body(proof, header):
            translator.translate(batch)
            done += sum(map(len, batch))
            report(min(done / size, 1.0))
        translator.conclude(claim)
    return not partly


def _has_projection(proof: Path, header: Header, kernel: Kernel) -> bool:
    lines = (line for batch in body(proof, header) for line in batch)
    return kernel.cost is None and any(line.lstrip().startswith(b"p") for line in lines)


@contextmanager
def _long_numbers() -> Iterator[None]:
    usual = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(usual)


def expected_verdict(model: Model, kernel: Kernel, claim: Claim) -> str:
    if kernel.cost is None:
        words = {"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE"}
        return f"s VERIFIED {words.get(claim.status, 'NO CONCLUSION')}"
    lower, upper = ("INF" if x is None else x for x in cost_bounds(model, kernel, claim))
    return f"s VERIFIED BOUNDS {lower} <= obj <= {upper}"
