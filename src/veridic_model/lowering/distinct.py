"""Lowering rules for all-different."""

from veridic_model.kernel.constraints import AllDifferent, Kernel, View
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.sums import of_view
from veridic_model.source.domain import Domain


def is_narrow(kernel: Kernel, items: list[View]) -> bool:
    """Whether an atom for every value is cheap, next to a constraint for every pair."""
    values = sum([kernel.domains[item.variable].size for item in items])
    return values <= max(20 * len(items) ** 2, 256 * len(items))


def post_distinct(b: Builder, items: list[View], excepted: Domain) -> None:
    if len(items) > 2 and is_narrow(b.kernel, items):
        size = sum([b.kernel.domains[item.variable].size for item in items])
        b.add(AllDifferent(items, excepted), size)
        return
    b.spend(len(items) ** 2 // 2)
    for i, item in enumerate(items):
        counted = b.is_in(item, excepted) ^ 1
        for other in items[:i]:
            b.post_ne(of_view(item).minus(of_view(other)), counted)
