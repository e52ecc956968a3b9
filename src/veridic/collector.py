"""The garbage collector's settings for work that makes millions of objects and little garbage."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

THRESHOLD = 3_000_000
_LOCK = threading.Lock()
_SAVED: list[tuple[int, ...]] = []  # one for each block under way, in any thread


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """The program's own settings return when the last such block ends."""
    with _LOCK:
        _SAVED.append(gc.get_threshold())
        if _SAVED[0][0]:
            gc.set_threshold(max(_SAVED[0][0], THRESHOLD))
    try:
        yield
    finally:
        with _LOCK:
            gc.set_threshold(*_SAVED.pop())
