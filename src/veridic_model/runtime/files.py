"""Reading files however they were saved."""

import codecs
import errno
import io
import os
import select
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, Final

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.compression import compression, decompressed
from veridic_model.runtime.errors import AmbiguityError, EnvironmentFailure, InputError
from veridic_model.runtime.limits import exceeded, limit

CHUNK: Final = 1 << 20
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def wide_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return None


class _Patient(io.FileIO):
    """Keeps the budget in view while a pipe has nothing to give."""

    def readinto(self, buffer: Any, /) -> int:
        while not select.select([self], [], [], 0.05)[0]:
            pulse()
        return super().readinto(buffer) or 0


def _opened(path: Path) -> io.BufferedReader:
    if str(path) == "-":
        return io.BufferedReader(_Patient(0, closefd=False))
    if not is_device(path):
        return open(path, "rb")
    # Otherwise a named pipe would not open until it had a writer.
    return io.BufferedReader(_Patient(os.open(path, os.O_RDONLY | os.O_NONBLOCK)))


def _blocks(raw: io.BufferedReader) -> Iterator[bytes]:
    while block := raw.read(CHUNK):
        pulse()
        yield block


def chunks(path: Path) -> Iterator[bytes]:
    """The file's content, decompressed if its first bytes say so. `-` is standard input."""
    try:
        with _opened(path) as raw:
            head, pending = raw.read(8), b""
            blocks: Iterator[bytes] = chain([head], _blocks(raw))
            if module := compression(head):
                blocks = decompressed(blocks, module, CHUNK, path)
            for block in blocks:
                pending += block
                if len(pending) > len(head):  # enough to tell the encoding by
                    yield pending
                    pending = b""
            if pending:
                yield pending
    except OSError as error:
        kind = EnvironmentFailure if error.errno == errno.EIO else InputError
        raise kind(f"{path}: {error.strerror or error}") from None


def is_plain(path: Path) -> bool:
    """Whether the file can be read by offsets: uncompressed, narrow, and with line feeds."""
    with open(path, "rb") as raw:
        head = raw.read(4096)
    return not (compression(head) or wide_encoding(head) or b"\r" in head)


def decode(data: bytes, path: Path) -> str:
    encoding = wide_encoding(data[:4])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: not valid {encoding} at byte {error.start}") from None
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    data = bytearray()
    for chunk in chunks(path):
        data += chunk
        if len(data) > limit("file-size"):
            raise exceeded("file-size", f"{path}: the decompressed size")
    return decode(bytes(data), path)


def is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def byte_lines(path: Path) -> Iterator[list[bytes]]:
    """The file's lines in batches, without line ends. UTF-16 and UTF-32 arrive as UTF-8."""
    decoder: codecs.IncrementalDecoder | None = None
    rest, first, longest = b"", True, limit("line-length")
    for chunk in chunks(path):
        if first and (encoding := wide_encoding(chunk[:4])):
            decoder = codecs.getincrementaldecoder(encoding)()
        first = False
        try:
            data = rest + (decoder.decode(chunk).encode() if decoder else chunk)
        except UnicodeError:
            raise InputError(f"{path}: not valid in the encoding that its start declares") from None
        # A carriage return at the very end may be half of a CRLF.
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, len(data) - 1)) + 1
        batch, rest = data[:cut].splitlines(), data[cut:]
        if len(data) > longest and max(len(line) for line in [rest, *batch]) > longest:
            raise exceeded("line-length", f"{path}: a line")
        yield batch
    if decoder is not None and decoder.getstate()[0]:
        raise AmbiguityError(f"{path}: the file ends within a character")
    if rest:
        yield rest.splitlines()


def lines(path: Path) -> Iterator[str]:
    room = limit("file-size")
    for batch in byte_lines(path):
        room -= sum([len(line) + 1 for line in batch])
        if room < 0:
            raise exceeded("file-size", f"{path}: the decompressed size")
        for line in batch:
            try:
                text = line.decode()
            except UnicodeDecodeError:
                text = line.decode("latin-1")
            yield text
