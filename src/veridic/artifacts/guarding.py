"""Keeps a run from writing over its own inputs, or over the proof of another run."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from veridic_model.runtime.errors import EnvironmentFailure, InputError
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import behind_links, remove, write_failure


@contextmanager
def reserved(path: Path | None) -> Iterator[None]:
    """Within the block, no other run can reserve this file, which is written as it grows."""
    if path is None or is_device(path):
        yield
        return
    fresh = not os.path.exists(path)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
    except OSError as error:
        raise write_failure(path, error) from None
    with open(descriptor, "wb"):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise EnvironmentFailure(f"{path}: another run is writing this file") from None
        except OSError:
            pass  # some file systems have no locks
        try:
            yield
        finally:
            if fresh and path.is_file() and path.stat().st_size == 0:
                remove(behind_links(path))


def refuse_overwrite(output: Path | None, *inputs: Path | None) -> None:
    for source in inputs:
        if output and source and output.is_file() and source.exists() and output.samefile(source):
            raise InputError(f"{output}: this is an input, and would be overwritten")
