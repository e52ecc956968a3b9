"""Gives wide and unbounded integers their domains, from their bounds."""

from veridic_model.runtime.errors import UnsupportedError
from veridic_model.source.intervals import between
from veridic_model.source.model import Model
from veridic_model.source.ranges import INFINITY, Range


def set_domains(model: Model, ranges: dict[int, Range], widest: int) -> None:
    """An unbounded variable whose range is past `widest` is `narrowed` to a box."""
    for x, (lo, hi) in ranges.items():
        declared = model.declared[x] = model.domains[x]
        if lo <= hi and max(-lo, hi) > widest and max(-declared.lo, declared.hi) >= INFINITY:
            if declared.has_holes:
                raise UnsupportedError(f"{model.path}: {model.name(x)} is unbounded, with holes")
            model.narrowed.append(x)
            model.ranges[x] = between(
                None if declared.lo <= -INFINITY else declared.lo,
                None if declared.hi >= INFINITY else declared.hi,
            )
            centre = min(max(lo, 0), hi)
            lo, hi = max(lo, centre - model.box), min(hi, centre + model.box)
        model.domains[x] = declared.clipped(lo, hi)
