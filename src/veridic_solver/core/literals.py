"""Literals: `s >= v` over a signed variable `s`, which is `2x` for `x` and `2x + 1` for `-x`.

The value stands above the signed variable, so of two literals on one `s` the greater is stronger.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

SHIFT: Final = 25
MASK: Final = (1 << SHIFT) - 1
UNIT: Final = 1 << SHIFT
ALWAYS: Final = 0  # variable 0 is the constant zero
NEVER: Final = UNIT + 1
ANY_CHANGE: Final = -(1 << 63)
_FLIP: Final = 1 - UNIT


def literal(signed: i64, value: i64) -> i64:
    return value << SHIFT | signed


def negation(lit: i64) -> i64:
    return (lit ^ _FLIP) + 2 * UNIT


def zeros(count: i64) -> vec[i64]:
    return vec[i64]([0] * count)


def doubled(old: vec[i64], least: i64) -> vec[i64]:
    new = zeros(max(2 * len(old), least))
    for i in range(len(old)):
        new[i] = old[i]
    return new
