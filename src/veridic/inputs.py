"""Turns what the user names as a model into a file that a proof can be about."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from veridic_model.errors import EnvironmentFailure, InputError
from veridic_model.files import chunks, is_device, refuse_overwrite, replacing
from veridic_model.limits import exceeded, limit
from veridic_model.reading import EXTENSIONS, extension, model_format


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


def suffix_of(file_format: str) -> str:
    return next(suffix for suffix, name in EXTENSIONS.items() if name == file_format)


def as_file(path: Path, folder: Path, data: Sequence[Path] = ()) -> Path:
    """`path` itself, or a file in `folder` for a stream or a MiniZinc model."""
    if extension(path) == ".mzn":
        from veridic.minizinc import flatten

        return flatten(path, data, folder / f"{path.stem}.fzn")
    if data:
        raise InputError(f"{data[0]}: only a MiniZinc model takes data files")
    if str(path) != "-" and not is_device(path):
        return path
    spooled = copy_file(path, folder / "stdin")
    return spooled.rename(spooled.with_suffix(suffix_of(model_format(spooled))))


def beside(model: Path, proof: Path, *inputs: Path) -> Path:
    """A lasting copy of a temporary model, named after its proof."""
    target = proof.with_name(proof.name + extension(model))
    refuse_overwrite(target, *inputs)
    return model if is_device(proof) else copy_file(model, target)
