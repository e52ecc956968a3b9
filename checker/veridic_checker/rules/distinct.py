"""The rule for an AllDifferent."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule, are_positions
from veridic_model.kernel.constraints import AllDifferent
from veridic_model.source.domain import union


@final
class AllDifferentRule(Rule):
    """The witness lists items that have fewer values among them than they are many."""

    def __init__(self, d: Domains, c: AllDifferent) -> None:
        super().__init__(b"hall")
        self._items: Final = [d.term(item) for item in c.items]
        self._excepted: Final = c.excepted

    def is_violated(self, witness: list[int]) -> bool:
        if not are_positions(witness, len(self._items)):
            return False
        values = union([self._items[i].values() for i in witness])
        return values.size < len(witness) and not any(map(self._excepted.contains, values.values()))
