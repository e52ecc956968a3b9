"""Streams a scaffold to disk, and makes its header."""

import errno
import fcntl
import importlib
import mmap
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.digest import kernel_digest
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.compression import COMPRESSORS, quick_settings
from veridic_model.runtime.errors import VeridicError
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import behind_links, partial_beside, write_failure
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, Header
from veridic_prooflog.writer import Text

_BLOCK: Final = 1 << 18
_NO_ROOM: Final = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# The shared state: where the last whole block ends, how often the file was replaced, the size at
# which it is compacted next, and the error of a full disk.
_END: Final = 0
_GENERATION: Final = 1
_DUE: Final = 2
_FULL: Final = 3


def relative_name(model: Model, proof: Path) -> str:
    return os.path.relpath(os.path.abspath(model.path), proof.absolute().parent.resolve())


def header_for(model: Model, kernel: Kernel, proof: Path, trimmed: bool) -> Header:
    header = Header(trimmed, relative_name(model, proof), model.digest, len(kernel.constraints))
    header.rules, header.kernel, header.exact = model.rules, kernel_digest(kernel), kernel.exact
    header.prologue = model.prologue
    return header


class DiskFull(Stopped):
    """The scaffold ends with its last whole block."""


@final
class Scaffold:
    """Written under its final name as it grows, so that a killed run leaves what it flushed.

    If it is `staged`, it replaces what is under that name only on `publish`.
    """

    def __init__(self, path: Path, header: Header, staged: bool = False) -> None:
        self.path = partial_beside(path) if staged else path
        self.text: Final = Text()
        self.last: i64 = header.constraints
        self._compact: Callable[[Path], None] | None = None
        self._least = 0
        self.room = 0  # so many times its size must stay free on the disk, for trimming it
        self._target: Final = path
        self._stride: i64 = 1
        self._compressor: Final = COMPRESSORS.get(path.suffix.lower())
        self._turn: IO[bytes] | None = None  # whose lock forks take in turn
        self._generation = 0
        try:
            self._file = open(self.path, "wb", buffering=0)
        except OSError as error:
            raise write_failure(path, error) from None
        # Forks share these, since one may die within a block, or replace the file.
        self._state: Final = memoryview(mmap.mmap(-1, 32)).cast("q")
        self.text.out.write(header.text())
        self.flush()

    def size(self) -> int:
        return max(int(self._state[_END]), 0)

    def failure(self) -> OSError | None:
        """Why the disk takes no more, once that is so."""
        code = self._state[_FULL]
        return OSError(code, os.strerror(code)) if code else None

    def publish(self) -> None:
        self.flush()
        os.replace(self.path, behind_links(self._target))
        self.path = self._target
        self._reopen()

    def keep_small(self, compact: Callable[[Path], None], least: int) -> None:
        """From that size on, `compact` now and then rewrites the file without its dead steps."""
        if not self._compressor and not is_device(self.path):
            self._compact, self._least = compact, least
            self._state[_DUE] = max(least, 3 * self.size() // 2)  # a resumed one is compact already

    def prepare_forks(self) -> None:
        self.flush()
        self._turn = tempfile.TemporaryFile()

    def share(self, worker: int, count: int) -> None:
        """In each of `count` forks: takes every so-manyth id, and appends whole blocks in turn."""
        self.last, self._stride = self.last + worker + 1 - count, count

    def begin(self, kind: i64) -> i64:
        """Start a step, and return its id."""
        if len(self.text.out) > _BLOCK:
            self.flush()
        self.last += self._stride
        self.text.begin(kind, self.last)
        return self.last

    def step(self, kind: i64, text: str) -> i64:
        """A whole step, given its text after the id."""
        step = self.begin(kind)
        self.text.out.write(text.encode())
        self.text.end()
        return step

    def splice(self, steps: bytes) -> None:
        """They are trimmed already, so they bring the next compaction no nearer."""
        self._state[_DUE] += len(steps)
        self.text.out.write(steps)
        self.flush()

    def flush(self) -> None:
        """Raises DiskFull if the block is lost, and from then on."""
        data = self.text.take()
        if self._compressor:
            # Each block is a whole stream, and the decompressors read streams in a row.
            quick = quick_settings(self._compressor)
            data = importlib.import_module(self._compressor).compress(data, **quick)
        self._lock(fcntl.LOCK_EX)
        try:
            if self._state[_FULL]:
                raise DiskFull
            self._append(data)
            if self._compact is not None and self._state[_END] > self._state[_DUE]:
                self._shrink(self._compact)
        except OSError as error:
            if error.errno not in _NO_ROOM or self._state[_END] == 0 or is_device(self.path):
                self.discard()
                raise write_failure(self._target, error) from None
            self._state[_FULL] = error.errno
            self._file.truncate(self._file.seek(self._state[_END]))
            raise DiskFull from None
        finally:
            self._lock(fcntl.LOCK_UN)

    def _append(self, data: bytes) -> None:
        state = self._state
        if self._generation != state[_GENERATION]:
            self._reopen()
        if self._stride > 1:  # this drops what a dead fork left of a block
            self._file.truncate(self._file.seek(state[_END]))
        if self.room and len(data) > _BLOCK:
            disk = os.fstatvfs(self._file.fileno())
            if 0 < disk.f_blocks and disk.f_bavail * disk.f_frsize < self.room * state[_END]:
                raise OSError(errno.ENOSPC, "")
        written = 0
        while written < len(data):
            written += self._file.write(data[written:])
        state[_END] += len(data)

    def _reopen(self) -> None:
        self._file.close()
        self._file = open(self.path, "r+b", buffering=0)
        with suppress(OSError):  # so that no other run can reserve the new file
            fcntl.flock(self._file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        end, self._generation = self._file.seek(0, os.SEEK_END), self._state[_GENERATION]
        if self._state[_END] < 0:
            self._state[_END] = end

    def _shrink(self, compact: Callable[[Path], None]) -> None:
        """Next time is sooner if this saved much. Whatever goes wrong, the file stays whole."""
        state, before = self._state, self._state[_END]
        state[_GENERATION], state[_END], state[_DUE] = state[_GENERATION] + 1, -1, 4 * before
        with suppress(Stopped, VeridicError):
            compact(self.path)
        self._reopen()
        due = 3 * state[_END] // 2 if 4 * state[_END] < 3 * before else 3 * state[_END]
        state[_DUE] = max(due, self._least)

    def _lock(self, action: int) -> None:
        if self._stride > 1 and self._turn is not None:
            fcntl.lockf(self._turn, action)

    def conclude(self, claim: Claim) -> None:
        """On a full disk it stays unconcluded."""
        self._compact = None
        self.text.out.write(claim.text())
        with suppress(DiskFull):
            self.flush()
        self.close()

    def close(self) -> None:
        for file in (self._file, self._turn):
            with suppress(OSError):
                if file is not None:
                    file.close()

    def discard(self) -> None:
        self._file.close()
        if not is_device(self.path):
            with suppress(OSError):
                behind_links(self.path).unlink()
