"""Atomic writing of output files."""

import errno
import importlib
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from veridic_model.runtime.compression import COMPRESSORS, quick_settings
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.runtime.files import as_bytes, is_device


def write_failure(path: Path, error: OSError) -> EnvironmentFailure:
    return EnvironmentFailure(f"{path}: cannot write: {error.strerror or error}")


def behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def partial_beside(path: Path) -> Path:
    return behind_links(path).parent / f".{os.urandom(6).hex()}.partial"


def remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _compressing(raw: IO[bytes], path: Path) -> IO[bytes]:
    """`raw`, behind the compressor that the extension of `path` asks for."""
    module = COMPRESSORS.get(path.suffix.lower())
    if module is None:
        return raw
    stream: IO[bytes] = importlib.import_module(module).open(raw, "wb", **quick_settings(module))
    return stream


@contextmanager
def replacing_together(*paths: Path) -> Iterator[list[IO[bytes]]]:
    """Streams whose contents appear under `paths` only if the block completes, and all do.

    A link stays a link, and a file keeps its permissions.
    """
    partials = {path: partial_beside(path) for path in paths if not is_device(path)}
    path = paths[0]
    try:
        with ExitStack() as stack:
            streams = []
            for path in paths:
                if path.is_dir():
                    raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
                raw = stack.enter_context(open(partials.get(path, path), "wb"))
                streams.append(stack.enter_context(_compressing(raw, path)))
            yield streams
        with ExitStack() as undo:
            for path, partial in list(partials.items()):
                if path.exists():
                    shutil.copymode(path, partial)
                if path != paths[-1]:  # a later one may yet fail
                    partials[partial] = _set_aside(behind_links(path), undo)
                os.replace(partial, behind_links(path))
            undo.pop_all()
    except OSError as error:
        raise write_failure(path, error) from None
    finally:
        for partial in partials.values():
            remove(partial)


def _set_aside(path: Path, undo: ExitStack) -> Path:
    """Moves the file out of the way, to where `undo` brings it back from."""
    kept = partial_beside(path)
    if path.exists():
        os.replace(path, kept)
        undo.callback(os.replace, kept, path)
    else:
        undo.callback(remove, path)
    return kept


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    with replacing_together(path) as streams:
        yield streams[0]


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(as_bytes(text))
