"""The rules of lowerings 1 and 2 for no-overlap and cumulative, with a Boolean for each pair."""

from itertools import combinations
from typing import Final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.sums import Sum
from veridic_model.lowering import globals as rules
from veridic_model.lowering.arithmetic import maximum
from veridic_model.lowering.earlier.builder import EarlierBuilder

_MOST_PAIRED: Final = 128  # tasks
_MOST_PROJECTED: Final = 128  # rectangles


def post_cumulative(
    b: EarlierBuilder, origins: list[Sum], lengths: list[Sum], heights: list[Sum], capacity: Sum
) -> None:
    rules.post_cumulative(b, origins, lengths, heights, capacity)
    tasks = [i for i in range(len(origins)) if b.hi(lengths[i]) > 0 and b.hi(heights[i]) > 0]
    if len(tasks) <= _MOST_PAIRED:
        solid = [i for i in tasks if b.lo(lengths[i]) > 0]
        for i, j in combinations(solid, 2):
            if b.lo(heights[i]) + b.lo(heights[j]) > b.hi(capacity):
                _post_apart(b, origins[i].minus(origins[j]), lengths[i], lengths[j])


def post_projections(b: EarlierBuilder, origins: list[list[Sum]], lengths: list[list[Sum]]) -> None:
    """Rectangles that one line crosses lie apart along it, so their sides fit what they span."""
    flat = 2 < len(origins) <= _MOST_PROJECTED and len(origins[0]) == 2
    for k in [0, 1] if flat and all(b.lo(x) >= 0 for box in lengths for x in box) else []:
        starts, sides = [box[1 - k] for box in origins], [box[1 - k] for box in lengths]
        ends = [start.plus(sides[i]) for i, start in enumerate(starts)]
        room = maximum(b, ends).shifted(-min([b.lo(start) for start in starts]))
        post_cumulative(b, [box[k] for box in origins], [box[k] for box in lengths], sides, room)


def post_no_overlap(
    b: EarlierBuilder, origins: list[list[Sum]], lengths: list[list[Sum]], zero_ignored: bool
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


def _post_apart(b: EarlierBuilder, lead: Sum, own: Sum, other: Sum) -> None:
    """Two tasks that cannot run at once get a precedence Boolean, which learns well."""
    key = ("apart", lead.key(), own.key(), other.key())
    if key not in b.atoms:  # several resources may keep one pair apart
        b.atoms[key] = TRUE
        b.post_either(lead.plus(own), other.minus(lead))
