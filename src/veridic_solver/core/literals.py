"""The solver's literals, and the only module that knows how one is packed into a word.

A literal is `s >= v` over a signed variable `s`, which is `2x` for `x` and `2x + 1` for `-x`.
Other modules may rely on three things: of two literals on one `s` the greater word is the
stronger, the lowest bit of the word is that of `s`, and ALWAYS is 0.
"""

from typing import Final

from mypy_extensions import i64

_SHIFT: Final = 25
_MASK: Final = (1 << _SHIFT) - 1
_UNIT: Final = 1 << _SHIFT
_FLIP: Final = 1 - _UNIT
MOST_VARIABLES: Final = (1 << _SHIFT - 1) - 1
ALWAYS: Final = 0  # variable 0 is the constant zero
NEVER: Final = _UNIT + 1
ANY_CHANGE: Final = -(1 << 63)  # weaker than every literal


def literal(signed: i64, value: i64) -> i64:
    return value << _SHIFT | signed


def signed_of(lit: i64) -> i64:
    return lit & _MASK


def bound_of(lit: i64) -> i64:
    return lit >> _SHIFT


def negation(lit: i64) -> i64:
    return (lit ^ _FLIP) + 2 * _UNIT


def opposite(lit: i64) -> i64:
    """`s <= v` for `s >= v`."""
    return (lit ^ _FLIP) + _UNIT


def weakened(lit: i64, amount: i64) -> i64:
    return lit - amount * _UNIT
