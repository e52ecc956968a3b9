"""Shared memory for a portfolio's exchange of solutions and nogoods."""

import fcntl
import mmap
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from veridic_model.kernel.constraints import Kernel
from veridic_solver.optimise.listener import Shared

_RING = 1 << 20  # words
_FINISHED, _POSTS, _WRITTEN = range(3)


class Exchange:
    """A flag that ends the race, the best kernel values, and a ring of nogoods."""

    def __init__(self, kernel: Kernel, file: IO[bytes]) -> None:
        words = memoryview(mmap.mmap(-1, 8 * (3 + _RING + len(kernel.domains)))).cast("q")
        self._kernel = kernel
        self._head, self._ring, self._best = words[:3], words[3 : 3 + _RING], words[3 + _RING :]
        self._file = file
        self._seen = self._read = 0

    def finish(self) -> None:
        self._head[_FINISHED] = 1

    def is_finished(self) -> bool:
        return self._head[_FINISHED] == 1

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """A file's lock, since that goes with a worker that dies."""
        fcntl.lockf(self._file, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    def post(self, values: list[int]) -> None:
        if self._kernel.cost is None:
            return
        with self._locked():
            cost, posts = self._kernel.cost_of, self._head[_POSTS]
            if posts == 0 or cost(values) < cost(self._best.tolist()):
                self._head[_POSTS] = 0  # until they are whole
                self._best[:] = array("q", values)
                self._seen = self._head[_POSTS] = posts + 1

    def news(self) -> list[int] | None:
        if self._head[_POSTS] == self._seen:
            return None
        with self._locked():
            self._seen = self._head[_POSTS]
            return self._best.tolist() if self._seen else None

    def trade(self, own: list[Shared]) -> list[Shared]:
        """Whoever falls half a ring behind misses what it held."""
        if not own and self._read == self._head[_WRITTEN]:
            return []
        with self._locked():
            end = self._head[_WRITTEN]
            fresh = range(self._read, end if end - self._read <= _RING // 2 else 0)
            given = [self._ring[at % _RING] for at in fresh]
            for step, atoms in own:
                for word in (step, len(atoms), *atoms):
                    self._ring[end % _RING], end = word, end + 1
            self._read = self._head[_WRITTEN] = end
        others, at = list[Shared](), 0
        while at < len(given):
            others.append((given[at], given[at + 2 : at + 2 + given[at + 1]]))
            at += 2 + given[at + 1]
        return others
