"""Numbers as text. Python's own conversions refuse more than a few thousand digits."""

from decimal import Decimal
from fractions import Fraction

from veridic_model.source.intervals import Rational

_SHORT = 2000  # bits


def numeral(value: Rational) -> str:
    """An integer, or a fraction `a/b`."""
    if not isinstance(value, int):
        return numeral(value.numerator) + f"/{numeral(value.denominator)}" * (value.denominator > 1)
    return str(value if value.bit_length() < _SHORT else Decimal(value))


def parse_numeral(text: str) -> Fraction:
    """What `numeral` wrote."""
    top, _, bottom = text.partition("/")
    return Fraction(int(Decimal(top)), int(Decimal(bottom or "1")))
