"""Lowering rules for the global constraints of sequencing, scheduling and routing."""

from itertools import combinations
from typing import Final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.constraints import Circuit, Cumulative, View
from veridic_model.lowering.arithmetic import maximum
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.lowering.distinct import post_distinct
from veridic_model.lowering.sums import Sum
from veridic_model.runtime.limits import NARROW
from veridic_model.source.domain import EMPTY, span

_MOST_PAIRED: Final = 128  # tasks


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


def post_no_overlap(
    b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]], zero_ignored: bool
) -> None:
    b.spend(len(origins) ** 2 // 2)
    empty = [b.any_of([b.is_zero(x) for x in box]) if zero_ignored else FALSE for box in lengths]
    for i, box in enumerate(origins):
        for j in range(i):
            overlaps: list[Sum] = []
            for k, origin in enumerate(box):
                overlaps.append(origins[j][k].plus(lengths[j][k]).minus(origin))
                overlaps.append(origin.plus(lengths[i][k]).minus(origins[j][k]))
            if len(box) == 1 and empty[i] == FALSE and empty[j] == FALSE:
                b.post_either(overlaps[0], overlaps[1])
            else:
                b.clause([empty[i], empty[j], *[b.is_le(overlap) for overlap in overlaps]])


def post_projections(b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]]) -> None:
    """Rectangles that one line crosses lie apart along it, so their sides fit what they span."""
    flat = 2 < len(origins) <= _MOST_PAIRED and len(origins[0]) == 2
    for k in (0, 1) if flat and all(b.lo(x) >= 0 for box in lengths for x in box) else ():
        sides = [box[1 - k] for box in lengths]
        ends = [box[1 - k].plus(sides[i]) for i, box in enumerate(origins)]
        room = maximum(b, ends).shifted(-min([b.lo(box[1 - k]) for box in origins]))
        post_cumulative(b, [box[k] for box in origins], [box[k] for box in lengths], sides, room)


def post_cumulative(
    b: Builder, origins: list[Sum], lengths: list[Sum], heights: list[Sum], capacity: Sum
) -> None:
    if any(b.lo(height) < 0 for height in heights):
        raise TooWide("a height can be negative")
    b.post_le(capacity.times(-1))
    tasks = [i for i in range(len(origins)) if b.hi(lengths[i]) > 0 and b.hi(heights[i]) > 0]
    if not tasks:
        return
    for i in tasks:
        if b.hi(heights[i]) > b.lo(capacity):
            b.post_le(heights[i].minus(capacity), b.is_le(lengths[i]) ^ 1)
    first = min([b.lo(origins[i]) for i in tasks])
    last = max([b.hi(origins[i]) + b.hi(lengths[i]) for i in tasks]) - 1
    if max(-first, last) > NARROW:  # only the differences between times matter
        origins, first, last = [x.shifted(-first) for x in origins], 0, last - first
    b.check_range(first, last)
    b.check_word((last - first + 1) * (sum([b.hi(heights[i]) for i in tasks]) + b.hi(capacity)))
    starts, durations = (
        [b.as_view(origins[i]) for i in tasks],
        [b.as_view(lengths[i]) for i in tasks],
    )
    loads = [
        View(1, b.as_variable(heights[i]), 0) if heights[i].terms else b.as_view(heights[i])
        for i in tasks
    ]
    b.add(Cumulative(starts, durations, loads, b.as_view(capacity), span(first, last)), len(tasks))
    if len(tasks) <= _MOST_PAIRED:
        solid = [i for i in tasks if b.lo(lengths[i]) > 0]
        for i, j in combinations(solid, 2):
            if b.lo(heights[i]) + b.lo(heights[j]) > b.hi(capacity):
                _post_apart(b, origins[i].minus(origins[j]), lengths[i], lengths[j])


def _post_apart(b: Builder, lead: Sum, own: Sum, other: Sum) -> None:
    """Two tasks that cannot run at once get a precedence Boolean, which learns well."""
    key = ("apart", lead.key(), own.key(), other.key())
    if key not in b.atoms:  # several resources may keep one pair apart
        b.atoms[key] = TRUE
        b.post_either(lead.plus(own), other.minus(lead))


def post_circuit(b: Builder, successors: list[View]) -> None:
    for view in successors:
        b.restrict(view, span(0, len(successors) - 1))
    post_distinct(b, successors, EMPTY)
    if len(successors) > 3:  # a permutation of fewer nodes has no room for two cycles
        b.add(Circuit(successors), len(successors) ** 2)
