"""The interface of an inference rule."""

from typing import Final


class Rule:
    def __init__(self, name: bytes) -> None:
        self.name: Final = name

    def is_violated(self, witness: list[int]) -> bool:
        """True only if no assignment within the present domains satisfies the constraint."""
        raise NotImplementedError


def are_positions(witness: list[int], count: int) -> bool:
    return len(set(witness)) == len(witness) and all(0 <= i < count for i in witness)
