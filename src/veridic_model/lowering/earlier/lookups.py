"""Lowering rules for element, which spell out a list of constants in clauses."""

from typing import Final, final

from veridic_model.kernel.constraints import Element, View
from veridic_model.kernel.sums import Sum, constant
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.earlier.tables import post_keyed
from veridic_model.source.domain import of_values, span, union
from veridic_model.source.expressions import Constants

SHORT: Final = 64  # entries
MOST_SPELLED: Final = 100_000  # entries, over all lookups


def element(b: Builder, index: Sum, items: list[Sum], result: Sum | None = None) -> Sum:
    """`items[index]`. A given `result` is constrained to be that, and returned."""
    at = b.as_view(index)
    b.restrict(at, span(0, len(items) - 1))
    b.spend(len(items))
    live = b.kernel.domain(at).clipped(0, len(items) - 1).values()
    if len(live) <= 1:
        only = items[live[0]] if live else constant(0)
        if result is not None:
            b.post_eq(result.minus(only))
        return only
    views = [b.as_view(item) for item in items]
    if result is None:
        key = ("element", index.key(), *[item.key() for item in items])
        if key not in b.sums:
            fresh = b.variable(union([b.kernel.domain(views[i]) for i in live]))
            b.sums[key] = element(b, index, items, b.sum_of(fresh))
        return b.sums[key]
    target = b.as_view(result)
    if all(not items[i].terms for i in live):
        b.restrict(target, of_values([items[i].constant for i in live]))
        post_keyed(b, [at.equals(i) for i in live], target, [items[i].constant for i in live])
    elif not result.terms:
        for i in live:
            b.clause([at.equals(i) ^ 1, views[i].equals(result.constant)])
    else:
        b.add(Element(at, views, target), len(views))
    return result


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
