"""Decompression of input files.

The standard library's file objects stop in silence at whatever follows a bzip2 or xz stream.
"""

import importlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import AmbiguityError, InputError

_MAGIC: Final = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma", b"]\x00\x00": "lzma"}
COMPRESSORS: Final = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma", ".lzma": "lzma"}
_GZIP_WRAPPER: Final = 31


def extension(path: Path) -> str:
    """The lower-case extension, looking past that of a compressor."""
    name = Path(path.name.lower())
    name = Path(name.stem) if name.suffix in COMPRESSORS else name
    return ".pbtxt" if name.suffixes[-2:] == [".pb", ".txt"] else name.suffix


def compression(head: bytes) -> str | None:
    return next((module for magic, module in _MAGIC.items() if head.startswith(magic)), None)


def quick_settings(module: str) -> dict[str, int]:
    return {"preset": 1} if module == "lzma" else {"compresslevel": 1}


def _decompressor(module: str) -> tuple[Any, type[Exception]]:
    """With the error that it raises on damage."""
    library = importlib.import_module("zlib" if module == "gzip" else module)
    if module == "gzip":
        return library.decompressobj(_GZIP_WRAPPER), library.error
    if module == "bz2":
        return library.BZ2Decompressor(), OSError
    return library.LZMADecompressor(), library.LZMAError


def decompressed(blocks: Iterator[bytes], module: str, size: int, path: Path) -> Iterator[bytes]:
    """Every stream in turn, in pieces of at most `size`. Zero bytes may follow a stream."""
    data, streams = next(blocks), 0
    while data:
        stream, damage = _decompressor(module)
        streams += 1
        fault = InputError if streams == 1 else AmbiguityError
        while not stream.eof:
            try:
                piece = stream.decompress(data, size)
            except damage as error:
                raise fault(f"{path}: damaged compressed file: stream {streams}: {error}") from None
            pulse()
            yield piece
            data = getattr(stream, "unconsumed_tail", b"")
            if not (piece or data or stream.eof or (data := next(blocks, b""))):
                raise fault(f"{path}: damaged compressed file: stream {streams} is cut short")
        data = stream.unused_data.lstrip(b"\0")
        while not data and (block := next(blocks, b"")):
            data = block.lstrip(b"\0")
