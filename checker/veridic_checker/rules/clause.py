"""The rule for a Nogood."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_model.kernel.constraints import Nogood


@final
class NogoodRule(Rule):
    def __init__(self, d: Domains, c: Nogood) -> None:
        super().__init__(b"clause")
        self.nogood: Final = [d.atom(packed) for packed in c.nogood]

    def is_violated(self, witness: list[int]) -> bool:
        return all(atom.holds() for atom in self.nogood)
