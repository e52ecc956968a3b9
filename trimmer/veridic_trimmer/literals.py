"""The trimmer's literals, and the only module that knows how one is packed into a word.

A side is `4x` plus a relation. `x < v` is held as `-x >= 1 - v`, so of two bounds on one side the
greater word is the stronger. The lowest two bits of the word are the relation.
"""

from typing import Final

from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ

_SHIFT: Final = 26
_UNIT: Final = 1 << _SHIFT
ALWAYS: Final = 0
NEVER: Final = _UNIT + 1
WIDEST: Final = (1 << 62 - _SHIFT) - 1  # the magnitude of a variable's values


def literal(side: i64, value: i64) -> i64:
    return value << _SHIFT | side


def side_of(lit: i64) -> i64:
    return lit & _UNIT - 1


def bound_of(lit: i64) -> i64:
    return lit >> _SHIFT


def negation(lit: i64) -> i64:
    return lit ^ 1 if lit & EQ else (lit ^ (1 - _UNIT)) + 2 * _UNIT


def opposite(bound: i64) -> i64:
    """`x <= v` for `x >= v`, and the reverse."""
    return (bound ^ (1 - _UNIT)) + _UNIT


def raised(bound: i64, amount: i64) -> i64:
    return bound + amount * _UNIT
