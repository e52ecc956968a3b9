"""Streams a scaffold to disk, and makes its header."""

import fcntl
import importlib
import mmap
import os
from contextlib import suppress
from pathlib import Path
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.digest import kernel_digest
from veridic_model.runtime.compression import COMPRESSORS, quick_settings
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import behind_links, write_failure
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, Header
from veridic_prooflog.writer import Text

_BLOCK: Final = 1 << 18


def relative_name(model: Model, proof: Path) -> str:
    return os.path.relpath(os.path.abspath(model.path), proof.absolute().parent.resolve())


def header_for(model: Model, kernel: Kernel, proof: Path, trimmed: bool) -> Header:
    header = Header(trimmed, relative_name(model, proof), model.digest, len(kernel.constraints))
    header.rules, header.kernel, header.exact = model.rules, kernel_digest(kernel), kernel.exact
    header.prologue = model.prologue
    return header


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
