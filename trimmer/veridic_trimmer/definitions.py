"""A scaffold's defined variables, which the backward pass must know before it meets them."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel, Linear
from veridic_model.lowering.builder import WORD
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.limits import exceeded
from veridic_prooflog.derivations import extend
from veridic_prooflog.scanner import (
    DEFINE_SUM,
    DEFINE_TRUTH,
    INFERENCE,
    NOGOOD,
    Scanner,
    is_solution,
    is_symmetry,
)
from veridic_solver.propagators.linear import linear_of
from veridic_trimmer.index import Index
from veridic_trimmer.literals import WIDEST
from veridic_trimmer.steps import Step


@final
class Definitions:
    def __init__(self, kernel: Kernel, index: Index) -> None:
        self.domains: Final = kernel.domains.copy()
        self.positions: Final[dict[int, int]] = {}  # by variable
        self._scanner: Final = Scanner(len(kernel.domains))
        for position in sorted(index.positions(DEFINE_SUM) + index.positions(DEFINE_TRUTH)):
            try:
                found = self.step(index.line(position)).definition
                assert found is not None
                extend(self.domains, self._scanner, found)
                if found.domain.size == 0:
                    raise ProofError("the variable's domain does not cover the sum")
            except ProofError as error:
                raise index.fault(position, error.cause) from None
            if max(-found.domain.lo, found.domain.hi) > WIDEST:
                raise exceeded("integer", f"{index.name}: the defined variable {found.variable}")
            self.positions[found.variable] = position

    def step(self, line: bytes) -> Step:
        return Step(self._scanner, self._scanner.begin(line), 0, self.domains)

    def as_linear(self, line: bytes) -> Linear | None:
        """The first row of a Define or Derive step, if the replay of a sum can take it."""
        if is_symmetry(self._scanner.begin(line)):
            return None
        step = self.step(line)
        row = step.definition.rows()[0] if step.definition else None
        row = step.derivation.claim if step.derivation else row
        if row is None or len(row.guards) > 1 or any(row.atoms.values()):
            return None
        c = linear_of(row)
        reach = [max(-self.domains[x].lo, self.domains[x].hi, 1) for x in c.scope]
        size = sum([abs(weight) * reach[i] for i, weight in enumerate(c.weights)])
        return c if size + abs(c.bound) < WORD else None

    def mentioned(self, line: bytes, kind: i64) -> list[int]:
        """The positions of the definitions whose variables the step mentions."""
        if not self.positions or is_solution(kind) or is_symmetry(kind):
            return []
        if kind != NOGOOD and kind != INFERENCE:
            return [self.positions[x] for x in self.step(line).variables() if x in self.positions]
        scanner, found = self._scanner, list[int]()
        scanner.begin(line)
        for _ in range(1 if kind == NOGOOD else 2):
            scanner.number()
        while scanner.more():
            scanner.read_atom()
            if int(scanner.variable) in self.positions:
                found.append(self.positions[scanner.variable])
        return found
