"""Formats proof lines, and streams a scaffold to disk."""

import fcntl
import importlib
import mmap
import os
from contextlib import suppress
from pathlib import Path
from typing import Final, final

from librt.strings import BytesWriter, write_i16_le, write_i64_le
from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT
from veridic_model.runtime.compression import COMPRESSORS, quick_settings
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import behind_links, write_failure
from veridic_prooflog.framing import Claim, Header

_SPACE: Final = 32
_FOUR_BYTES: Final = (1 << 32) - 1
_BLOCK: Final = 1 << 18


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


@final
class Scaffold:
    """Written under its final name as it grows, so that a killed run leaves what it flushed."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path: Final = path
        self.text: Final = Text()
        self.size = 0
        self._last: i64 = header.constraints
        self._stride: i64 = 1
        self._compressor: Final = COMPRESSORS.get(path.suffix.lower())
        try:
            self._file: Final = open(path, "wb")
        except OSError as error:
            raise write_failure(path, error) from None
        # Where the last whole block ends. Forks share it, since one may die within a block.
        self._end: Final = memoryview(mmap.mmap(-1, 8)).cast("q")
        self.text.out.write(header.text())
        self.flush()

    def share(self, worker: int, count: int) -> None:
        """In each of `count` forks: takes every so-manyth id, and appends whole blocks in turn."""
        self._last, self._stride = self._last + worker + 1 - count, count

    def begin(self, kind: i64) -> i64:
        """Start a step, and return its id."""
        if len(self.text.out) > _BLOCK:
            self.flush()
        self._last += self._stride
        self.text.begin(kind, self._last)
        return self._last

    def step(self, kind: i64, text: str) -> i64:
        """A whole step, given its text after the id."""
        step = self.begin(kind)
        self.text.out.write(text.encode())
        self.text.end()
        return step

    def flush(self) -> None:
        data = self.text.take()
        self.size += len(data)
        if self._compressor:
            # Each block is a whole stream, and the decompressors read streams in a row.
            quick = quick_settings(self._compressor)
            data = importlib.import_module(self._compressor).compress(data, **quick)
        try:
            self._lock(fcntl.LOCK_EX)
            if self._stride > 1 and self._is_torn():
                self._file.truncate(self._file.seek(self._end[0]))
            self._file.write(data)
            self._file.flush()
            self._end[0] += len(data)
            self._lock(fcntl.LOCK_UN)
        except OSError as error:
            self.discard()
            raise write_failure(self.path, error) from None

    def _is_torn(self) -> bool:
        return os.fstat(self._file.fileno()).st_size > self._end[0]

    def _lock(self, action: int) -> None:
        if self._stride > 1:
            fcntl.lockf(self._file, action)

    def conclude(self, claim: Claim) -> None:
        self.text.out.write(claim.text())
        self.flush()
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def discard(self) -> None:
        self.close()
        if not is_device(self.path):
            with suppress(OSError):
                behind_links(self.path).unlink()
