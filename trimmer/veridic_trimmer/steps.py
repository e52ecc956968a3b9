"""Proof steps as plain objects, for audits and reports."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import variable_of
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import Domain
from veridic_prooflog.derivations import (
    Definition,
    Derivation,
    extend,
    read_definition,
    read_derivation,
)
from veridic_prooflog.framing import Header, body
from veridic_prooflog.implications import Implication, read_implication
from veridic_prooflog.scanner import (
    BREAK,
    CASES,
    IMPLICATION,
    INFERENCE,
    NOGOOD,
    ORDER,
    SOLUTION,
    SPLIT,
    Scanner,
    is_definition,
    is_derivation,
    is_step,
)
from veridic_prooflog.symmetries import read_break, read_order


@final
class Step:
    """`numbers` are a nogood's antecedents, an inference's witness or a solution's values."""

    def __init__(self, scanner: Scanner, kind: int, line: int, domains: list[Domain]) -> None:
        self.kind: Final = kind
        self.line: Final = line
        self.id: Final[int] = scanner.number()
        self.constraint: Final[int] = scanner.number() if kind == INFERENCE else 0
        self.atoms: Final[list[int]] = scanner.atoms() if kind in (NOGOOD, INFERENCE) else []
        self.rule: Final[bytes] = scanner.name() if kind == INFERENCE else b""
        self.definition: Final[Definition | None] = (
            read_definition(scanner, kind, domains) if is_definition(kind) else None
        )
        self.derivation: Final[Derivation | None] = (
            read_derivation(scanner, kind, domains) if is_derivation(kind) else None
        )
        self.implication: Final[Implication | None] = (
            read_implication(scanner) if kind == IMPLICATION else None
        )
        self.score: Final = read_order(scanner, domains) if kind == ORDER else None
        self.broken: Final = read_break(scanner, domains) if kind == BREAK else None
        self.numbers: Final = scanner.integers() if kind == SOLUTION else scanner.numbers()

    def uses(self) -> list[int]:
        if self.derivation is not None:
            return self.derivation.uses()
        if self.implication is not None:
            return self.implication.sources
        if self.broken is not None:
            return [self.broken[1]]
        if self.kind == INFERENCE:
            return [self.constraint]
        return self.numbers if self.kind == NOGOOD else []

    def variables(self) -> set[int]:
        """Those that it mentions, a solution's aside."""
        atoms, found = self.atoms.copy(), set[int]()
        rows = [] if self.definition is None else [self.definition.row]
        if self.derivation is not None:
            rows = [self.derivation.claim, self.derivation.split]
            found.add(self.derivation.variable)
        for row in rows:
            atoms += [*row.guards, *row.atoms]
            found.update(row.variables)
        return found | {variable_of(packed) for packed in atoms}


def steps(proof: Path, header: Header, kernel: Kernel) -> Iterator[Step]:
    """The steps that are well formed. Checking is not done here."""
    domains, number = kernel.domains.copy(), header.length
    scanner = Scanner(len(domains))
    for batch in body(proof, header):
        for line in batch:
            number += 1
            step = _parsed(scanner, line, number, domains)
            if step is not None:
                yield step


def _parsed(scanner: Scanner, line: bytes, number: int, domains: list[Domain]) -> Step | None:
    try:
        kind = int(scanner.begin(line))
        step = Step(scanner, kind, number, domains) if is_step(kind) else None
        if step is not None and step.definition is not None:
            extend(domains, scanner, step.definition)
        return step
    except ProofError:
        return None


def cited(line: bytes, kind: i64) -> list[int]:
    """The ids that a Derive step's line lists, its antecedents first, without reading its rows."""
    scanner, sections = Scanner(0), line.split(b":")
    found: list[int] = []
    for k in range(2, 3 if kind == CASES else len(sections)):
        if k != 3 or kind != SPLIT:
            scanner.resume(sections[k] if k < len(sections) else b"", 0)
            numbers = scanner.integers()
            found += numbers if k == 2 else numbers[3 if kind == SPLIT else 2 :: 3]
    return found
