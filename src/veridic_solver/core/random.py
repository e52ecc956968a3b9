"""A seeded random number generator, whose sequence is the same compiled and interpreted."""

from typing import Final, final

from mypy_extensions import i64

_MODULUS: Final = 2**31 - 1


@final
class Random:
    def __init__(self, seed: int) -> None:
        self._state: i64 = (seed * 2_654_435_761 + 12_345) % (_MODULUS - 1) + 1

    def _next(self) -> i64:
        self._state = self._state * 48_271 % _MODULUS
        return self._state

    def below(self, count: i64) -> i64:
        return (self._next() << 31 | self._next()) % count

    def index(self, count: i64) -> i64:
        """Like `below`, but quicker, for a count under 2^31."""
        return self._next() * count >> 31

    def fraction(self) -> float:
        return float(self._next()) / _MODULUS
