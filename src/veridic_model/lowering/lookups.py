"""The lowering rule for an element of a long list of constants."""

from typing import Final, final

from veridic_model.kernel.constraints import Element, View
from veridic_model.lowering.arithmetic import element
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.sums import Sum, constant
from veridic_model.source.domain import span
from veridic_model.source.expressions import Constants

SHORT: Final = 64  # entries
MOST_SPELLED: Final = 100_000  # entries, over all lookups


@final
class Lookups:
    """A clause for each entry propagates best. Past a budget, all share one copy of their list."""

    def __init__(self, b: Builder, shares: bool) -> None:
        self._b: Final = b
        self._shares: Final = shares
        self._spelled = 0
        self._lists: Final[dict[object, Constants]] = {}
        self._views: Final[dict[Constants, list[View]]] = {}

    def listed(self, values: list[int]) -> Constants:
        key = tuple(values)
        if key not in self._lists:
            self._lists[key] = Constants(values)
        return self._lists[key]

    def entry(self, index: Sum, constants: Constants, result: Sum | None) -> Sum:
        """A given `result` is constrained to be that, and returned."""
        b, at, count = self._b, self._b.as_view(index), len(constants.values)
        live = b.kernel.domain(at).clipped(0, count - 1).size
        self._spelled += live
        if not self._shares or live < 2 or self._spelled <= MOST_SPELLED:
            return element(b, index, [constant(value) for value in constants.values], result)
        b.check_range(constants.domain.lo, constants.domain.hi)
        if constants not in self._views:
            b.spend(count)
            self._views[constants] = [View(1, 0, value) for value in constants.values]
        if result is None:
            result = b.sum_of(b.variable(constants.domain))
        b.restrict(at, span(0, count - 1))
        b.add(Element(at, self._views[constants], b.as_view(result), True), 2)
        return result
