"""Writes the pair of files that stock VeriPB checks."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from veridic_checker.veripb.formula import Ledger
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
    partly = claim.status != "UNSAT" and kernel.cost is None and bool(_line_of(b"p", proof, header))
    order = None if partly else _line_of(b"o", proof, header)
    with replacing_together(formula, derivation) as (rows, steps), _long_numbers():
        opb = Opb(model, kernel, rows, Ledger() if order else None)
        opb.e.f.begin_proof(steps)
        translator = Translator(model, kernel, opb, partly)
        if order:
            translator.load_order(order)
        done, size = 0, proof.stat().st_size
        for batch in body(proof, header):
            translator.translate(batch)
            done += sum(map(len, batch))
            report(min(done / size, 1.0))
        translator.conclude(claim)
    return not partly


def _line_of(kind: bytes, proof: Path, header: Header) -> bytes | None:
    lines = (line for batch in body(proof, header) for line in batch)
    return next((line for line in lines if line.lstrip().startswith(kind)), None)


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
