"""Temporary and lasting folders, and copies of files."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from veridic_model.formats.reading import EXTENSIONS
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.runtime.files import chunks
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.outputs import replacing
from veridic_model.source.model import Model


@contextmanager
def scratch() -> Iterator[Path]:
    """A temporary folder. A system error within the block becomes one of ours."""
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="veridic-"))
        yield folder
    except BrokenPipeError:
        raise
    except OSError as error:
        place = error.filename or tempfile.gettempdir()
        raise EnvironmentFailure(f"{place}: {error.strerror or error}") from None
    finally:
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EnvironmentFailure(f"{folder}: cannot make the folder: {error.strerror}") from None
    return folder


def copy_file(source: Path, target: Path, bounded_by: str = "file-size") -> Path:
    """The copy is decompressed, unless its own extension asks for compression."""
    size = 0
    with replacing(target) as stream:
        for chunk in chunks(source):
            size += stream.write(chunk)
            if size > limit(bounded_by):
                raise exceeded(bounded_by, f"{source}: the decompressed size")
    return target


def name_for_copy(model: Model) -> str:
    """CP-SAT's two forms differ only in their extensions."""
    own = extension(Path(model.path)) if model.format == "cpsat" else suffix_of(model.format)
    return f"model{own}"


def suffix_of(file_format: str) -> str:
    """That of a text file."""
    return next(x for x, name in EXTENSIONS.items() if name == file_format and x != ".pb")
