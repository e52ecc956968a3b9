"""The rules for an Equal, and for an Element, which is an Equal for each index."""

from typing import Final, final

from veridic_checker.domains import Domains, Term
from veridic_checker.rules.base import Rule
from veridic_model.kernel.constraints import Element, Equal


def _are_apart(left: Term, right: Term) -> bool:
    if left.hi() < right.lo() or right.hi() < left.lo():
        return True
    if left.is_fixed() and not right.contains(left.lo()):
        return True
    return right.is_fixed() and not left.contains(right.lo())


@final
class EqualRule(Rule):
    def __init__(self, d: Domains, c: Equal) -> None:
        super().__init__(b"equal")
        self._guard: Final = d.atom(c.guard)
        self._left: Final = d.term(c.left)
        self._right: Final = d.term(c.right)

    def is_violated(self, witness: list[int]) -> bool:
        return self._guard.holds() and _are_apart(self._left, self._right)


@final
class ElementRule(Rule):
    def __init__(self, d: Domains, c: Element) -> None:
        super().__init__(b"element")
        self._index: Final = d.term(c.index)
        self._d: Final = d
        self._items: Final = c.items
        self._result: Final = d.term(c.result)

    def is_violated(self, witness: list[int]) -> bool:
        for i in range(max(self._index.lo(), 0), min(self._index.hi() + 1, len(self._items))):
            if self._index.contains(i) and not _are_apart(
                self._d.term(self._items[i]), self._result
            ):
                return False
        return True
