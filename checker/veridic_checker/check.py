"""Proof checking, in one process or in several."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from veridic_checker.forward import Checker
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import ConclusionError
from veridic_model.runtime.files import is_plain
from veridic_model.runtime.processes import in_processes
from veridic_model.source.model import Model
from veridic_prooflog.framing import FORMAT_VERSION, Claim, Header, body

_SKIM_COST = 0.15  # next to checking


class Checked(NamedTuple):
    """An accepted conclusion, as its line, and the source values of the best solution."""

    conclusion: bytes
    solution: list[int] | None


def make_checker(name: str, model: Model, kernel: Kernel, version: int = FORMAT_VERSION) -> Checker:
    if not kernel.exact:
        return Checker(name, model, kernel, version)
    from veridic_checker.reals.forward import ExactChecker

    return ExactChecker(name, model, kernel, version)


def finished(checker: Checker, proof: Path) -> Checked:
    claim: Claim | None = checker.claim
    if claim is None:
        raise ConclusionError("the proof ends without a conclusion").at(f"{proof}:{checker.line}")
    return Checked(claim.text(), checker.solutions.best)


def check_proof(
    proof: Path,
    header: Header,
    model: Model,
    kernel: Kernel,
    jobs: int = 1,
    report: Callable[[float], None] = lambda share: None,
) -> Checked:
    """Raises ProofError unless every step and the conclusion follow."""
    size = proof.stat().st_size
    if jobs > 1 and not is_plain(proof):
        size = sum(len(line) + 1 for batch in body(proof, header) for line in batch)
    # A later stretch is shorter, since its process skims everything before it.
    shares = [(1 - _SKIM_COST) ** k for k in range(jobs)]
    cuts = [size * sum(shares[:k]) / sum(shares) for k in range(jobs)] + [float("inf")]
    checker = make_checker(str(proof), model, kernel, header.format)
    checker.line = header.length

    def stretch(k: int) -> Checked | None:
        done = 0
        for batch in body(proof, header):
            if done >= cuts[k + 1]:
                break
            (checker.check if done >= cuts[k] else checker.skim)(batch)
            done += sum(map(len, batch)) + len(batch)
            if k == 0:
                report(min(done / min(cuts[1], size), 1.0))
        return finished(checker, proof) if k == jobs - 1 else None

    result = in_processes(stretch, jobs)[-1]
    assert result is not None
    return result
