"""Formats the numbers and atoms of proof lines."""

from typing import Final, final

from librt.strings import BytesWriter, write_i16_le, write_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT

_SPACE: Final = 32
_FOUR_BYTES: Final = (1 << 32) - 1


@final
class Text:
    def __init__(self) -> None:
        self.out: Final = BytesWriter()
        # For each number below 10,000: its four ASCII digits, the first in the lowest byte, and
        # above them how many are leading zeros.
        digits = vec[i64]([0] * 10_000)
        for n in range(i64(10_000)):
            word = n // 1000 | (n // 100 % 10) << 8 | (n // 10 % 10) << 16 | (n % 10) << 24
            zeros = i64(n < 10) + i64(n < 100) + i64(n < 1000)
            digits[n] = zeros << 32 | 0x30303030 + word
        self._digits: Final = digits

    def _after(self, lead: i64, n: i64) -> None:
        """The byte `lead`, then `n`. No branch depends on its length."""
        out = self.out
        if n < 0 or n >= 10_000_000:
            out.append(lead)
            out.write(str(n).encode())
            return
        high, low = self._digits[n // 10_000], self._digits[n % 10_000]
        zeros = (high >> 32) + ((low >> 32) + 1 & -i64(n < 10_000))
        word = (high & _FOUR_BYTES | (low & _FOUR_BYTES) << 32) >> 8 * zeros
        write_i64_le(out, word << 8 | lead)
        out.truncate(len(out) + 1 - zeros)

    def begin(self, kind: i64, step: i64) -> None:
        self.out.append(kind)
        self._after(_SPACE, step)

    def number(self, n: i64) -> None:
        self._after(_SPACE, n)

    def atom(self, variable: i64, relation: i64, value: i64) -> None:
        self._after(_SPACE, variable)
        if relation != LT and relation != EQ:
            self.out.append(62 if relation == GE else 33)
        self._after(60 if relation == LT else 61, value)

    def colon(self) -> None:
        write_i16_le(self.out, 0x3A20)

    def end(self) -> None:
        self.out.append(10)

    def take(self) -> bytes:
        data = self.out.getvalue()
        self.out.truncate(0)
        return data
