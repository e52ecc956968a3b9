"""The rules of lowerings 1 and 2 for lex, precedence, distinct lists and channel."""

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.constraints import View
from veridic_model.kernel.sums import Sum
from veridic_model.lowering.builder import Builder
from veridic_model.source.domain import span


def post_lex(b: Builder, smaller: list[Sum], larger: list[Sum], strict: bool) -> None:
    tied = TRUE
    common = min(len(smaller), len(larger))
    tie_loses = len(smaller) > len(larger) or (strict and len(smaller) == len(larger))
    for i in range(common):
        gap = smaller[i].minus(larger[i])
        b.post_le(gap, tied)
        if tie_loses or i < common - 1:
            tied = b.all_of([tied, b.is_le(gap.times(-1))])
    if tie_loses:
        b.clause([tied ^ 1])


def post_precedence(b: Builder, scope: list[View], chain: list[int], covered: bool) -> None:
    for i, value in enumerate(chain):
        if i + 1 < len(chain):
            seen = FALSE
            for view in scope:
                b.clause([view.equals(chain[i + 1]) ^ 1, seen])
                seen = b.any_of([seen, view.equals(value)])
        if covered:
            b.clause([view.equals(value) for view in scope])


def post_distinct_lists(b: Builder, lists: list[list[Sum]], excepted: list[list[int]]) -> None:
    b.spend(len(lists) ** 2 // 2)
    for i, xs in enumerate(lists):
        excuses = [
            b.all_of([b.is_zero(x.shifted(-row[k])) for k, x in enumerate(xs)]) for row in excepted
        ]
        for ys in lists[:i]:
            b.clause([*excuses, *[b.is_zero(x.minus(ys[k])) ^ 1 for k, x in enumerate(xs)]])


def post_channel(b: Builder, forward: list[View], backward: list[View]) -> None:
    square = len(forward) == len(backward)
    b.spend(len(forward) * len(backward))
    for i, x in enumerate(forward):
        b.restrict(x, span(0, len(backward) - 1))
        for j, y in enumerate(backward):
            b.clause([x.equals(j) ^ 1, y.equals(i)])
            if square:
                b.clause([x.equals(j), y.equals(i) ^ 1])
    if square:
        for y in backward:
            b.restrict(y, span(0, len(forward) - 1))
