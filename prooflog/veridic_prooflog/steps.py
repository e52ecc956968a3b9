"""Proof steps as plain objects, for the tools that read a proof at leisure."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final, final

from veridic_model.runtime.errors import ProofError
from veridic_prooflog.framing import Header, body
from veridic_prooflog.scanner import EXCLUSION, INFERENCE, NOGOOD, SOLUTION, Scanner


@final
class Step:
    """`numbers` are a nogood's antecedents, an inference's witness or a solution's values."""

    def __init__(self, scanner: Scanner, kind: int, line: int) -> None:
        self.kind: Final = kind
        self.line: Final = line
        self.id: Final[int] = scanner.number()
        self.constraint: Final[int] = scanner.number() if kind == INFERENCE else 0
        self.atoms: Final[list[int]] = scanner.atoms() if kind in (NOGOOD, INFERENCE) else []
        self.numbers: Final = scanner.numbers()

    def uses(self) -> list[int]:
        if self.kind == INFERENCE:
            return [self.constraint]
        return self.numbers if self.kind == NOGOOD else []


def steps(proof: Path, header: Header, variables: int) -> Iterator[Step]:
    """The steps that are well formed. Checking is not done here."""
    scanner, number = Scanner(variables), header.length
    for batch in body(proof, header):
        for line in batch:
            number += 1
            step = _parsed(scanner, line, number)
            if step is not None:
                yield step


def _parsed(scanner: Scanner, line: bytes, number: int) -> Step | None:
    try:
        kind = int(scanner.begin(line))
        is_step = kind in (NOGOOD, INFERENCE, SOLUTION, EXCLUSION)
        return Step(scanner, kind, number) if is_step else None
    except ProofError:
        return None
