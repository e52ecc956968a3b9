"""Reads files, compressed or not, as bytes, text or lines."""

import codecs
import errno
import io
import json
import os
import re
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
# A byte that is not UTF-8 is kept as a lone surrogate: harmless in a comment, and like no other.
UNDECODED: Final = re.compile("[\udc80-\udcff]")
NOT_UTF_8: Final = "it holds a byte that is not UTF-8; save the file as UTF-8"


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
    return not (compression(head) or json.detect_encoding(head) != "utf-8" or b"\r" in head)


def _decoded(path: Path) -> Iterator[str]:
    """UTF-8, or what a byte-order mark says."""
    blocks = chunks(path)
    head = next(blocks, b"")
    encoding = json.detect_encoding(head)
    try:
        yield from codecs.iterdecode(chain([head], blocks), encoding, "surrogateescape")
    except UnicodeError as error:
        cause = getattr(error, "reason", error)
        raise AmbiguityError(f"{path}: not valid {encoding}: {cause}") from None


def as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _as_latin_1(text: str) -> str:
    """How lowerings 1 and 2 read a text that is not UTF-8."""
    return as_bytes(text).decode("latin-1") if UNDECODED.search(text) else text


def read_text(path: Path, earlier: bool = False) -> str:
    pieces, room = list[str](), limit("file-size")
    for piece in _decoded(path):
        pieces.append(piece)
        room -= len(piece)
        if room < 0:
            raise exceeded("file-size", f"{path}: the decompressed size")
    text = "".join(pieces).replace("\r\n", "\n").replace("\r", "\n")
    return _as_latin_1(text) if earlier else text


def is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def byte_lines(path: Path) -> Iterator[list[bytes]]:
    """The file's lines in batches, as UTF-8 and without line ends."""
    rest, longest = b"", limit("line-length")
    for piece in _decoded(path):
        data = rest + as_bytes(piece)
        # A carriage return at the very end may be half of a CRLF.
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, len(data) - 1)) + 1
        batch, rest = data[:cut].splitlines(), data[cut:]
        if len(data) > longest and max(len(line) for line in [rest, *batch]) > longest:
            raise exceeded("line-length", f"{path}: a line")
        yield batch
    if rest:
        yield rest.splitlines()


def _text_lines(path: Path) -> Iterator[list[str]]:
    room = limit("file-size")
    for batch in filter(None, byte_lines(path)):
        data = b"\n".join(batch)
        room -= len(data) + 1
        if room < 0:
            raise exceeded("file-size", f"{path}: the decompressed size")
        yield data.decode("utf-8", "surrogateescape").split("\n")


def lines(path: Path, earlier: bool = False) -> Iterator[str]:
    found = chain.from_iterable(_text_lines(path))
    return map(_as_latin_1, found) if earlier else found
