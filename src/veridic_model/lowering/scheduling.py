"""Lowering rules for no-overlap and cumulative."""

from typing import Final

from veridic_model.kernel.constraints import Cumulative, NoOverlap, View
from veridic_model.lowering.arithmetic import maximum
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.lowering.sums import Sum
from veridic_model.runtime.limits import NARROW
from veridic_model.source.domain import span

_MOST_PROJECTED: Final = 128  # rectangles


def post_no_overlap(
    b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]], present: list[int]
) -> None:
    starts: list[list[View]] = []
    sizes: list[list[View]] = []
    for k in range(len(origins[0]) if origins else 0):
        first = min([b.lo(box[k]) for box in origins])
        shift = -first if abs(first) > NARROW >> 1 else 0  # only differences between times matter
        starts.append([b.as_view(box[k].shifted(shift)) for box in origins])
        sizes.append([b.as_view(box[k]) for box in lengths])
    if len(present) > 1:
        b.add(NoOverlap(starts, sizes, present), len(present))


def projections(b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]]) -> list[int]:
    """The axes along which rectangles are also a cumulative."""
    flat = 2 < len(origins) <= _MOST_PROJECTED and len(origins[0]) == 2
    return [0, 1] if flat and all(b.lo(x) >= 0 for box in lengths for x in box) else []


def width(b: Builder, origins: list[Sum], sides: list[Sum]) -> Sum:
    """Rectangles that one line crosses lie apart along it, so their sides fit what they span."""
    ends = [origin.plus(sides[i]) for i, origin in enumerate(origins)]
    return maximum(b, ends).shifted(-min([b.lo(origin) for origin in origins]))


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
