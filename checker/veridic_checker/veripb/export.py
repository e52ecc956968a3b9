"""Writes the pair of files that stock VeriPB checks."""

from collections.abc import Callable
from pathlib import Path

from veridic_checker.veripb.opb import Opb
from veridic_checker.veripb.translation import Translator, cost_bounds
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.files import replacing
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
) -> None:
    """`proof` is trimmed, and the checker has accepted it with this claim."""
    with replacing(formula) as rows, replacing(derivation) as steps:
        opb = Opb(model, kernel, rows)
        opb.e.f.begin_proof(steps)
        rows.flush()  # so that a full disk shows before either file gets its name
        translator = Translator(model, kernel, opb)
        done, size = 0, proof.stat().st_size
        for batch in body(proof, header):
            translator.translate(batch)
            done += sum(map(len, batch))
            report(min(done / size, 1.0))
        translator.conclude(claim)


def expected_verdict(model: Model, kernel: Kernel, claim: Claim) -> str:
    if kernel.cost is None:
        words = {"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE"}
        return f"s VERIFIED {words.get(claim.status, 'NO CONCLUSION')}"
    lower, upper = ("INF" if x is None else x for x in cost_bounds(model, kernel, claim))
    return f"s VERIFIED BOUNDS {lower} <= obj <= {upper}"
