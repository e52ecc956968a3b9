"""The rule for a Maximum."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_model.kernel.constraints import Maximum


@final
class MaximumRule(Rule):
    def __init__(self, d: Domains, c: Maximum) -> None:
        super().__init__(b"maximum")
        self._items: Final = [d.term(item) for item in c.items]
        self._result: Final = d.term(c.result)

    def is_violated(self, witness: list[int]) -> bool:
        lo, hi = self._result.lo(), self._result.hi()
        return all(x.hi() < lo for x in self._items) or any(x.lo() > hi for x in self._items)
