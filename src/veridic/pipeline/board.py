"""The memory that the searches of a portfolio share."""

import mmap
import multiprocessing
from array import array

from veridic_model.kernel.constraints import Kernel
from veridic_solver.optimise.listener import Shared

_LOCK_SECONDS = 0.2  # a worker may die while it holds the lock
_RING = 1 << 20  # words
_FINISHED, _POSTS, _WRITTEN = range(3)


class Board:
    """A flag that ends the race, the best kernel values, and a ring of nogoods."""

    def __init__(self, kernel: Kernel) -> None:
        words = memoryview(mmap.mmap(-1, 8 * (3 + _RING + len(kernel.domains)))).cast("q")
        self._kernel = kernel
        self._head, self._ring, self._best = words[:3], words[3 : 3 + _RING], words[3 + _RING :]
        self._lock = multiprocessing.get_context("fork").Lock()
        self._seen = self._read = 0

    def finish(self) -> None:
        self._head[_FINISHED] = 1

    def is_finished(self) -> bool:
        return self._head[_FINISHED] == 1

    def post(self, values: list[int]) -> None:
        cost = self._kernel.cost_of
        if self._kernel.cost is not None and self._lock.acquire(timeout=_LOCK_SECONDS):
            if self._head[_POSTS] == 0 or cost(values) < cost(self._best.tolist()):
                self._best[:] = array("q", values)
                self._seen = self._head[_POSTS] = self._head[_POSTS] + 1
            self._lock.release()

    def news(self) -> list[int] | None:
        if self._head[_POSTS] == self._seen or not self._lock.acquire(timeout=_LOCK_SECONDS):
            return None
        self._seen, values = self._head[_POSTS], self._best.tolist()
        self._lock.release()
        return values

    def trade(self, own: list[Shared]) -> list[Shared]:
        """Whoever falls a whole ring behind misses what it held."""
        if (not own and self._read == self._head[_WRITTEN]) or not self._lock.acquire(
            timeout=_LOCK_SECONDS
        ):
            return []
        end = self._head[_WRITTEN]
        given = [
            self._ring[at % _RING]
            for at in range(self._read, end if end - self._read <= _RING else 0)
        ]
        for step, atoms in own:
            for word in (step, len(atoms), *atoms):
                self._ring[end % _RING], end = word, end + 1
        self._read = self._head[_WRITTEN] = end
        self._lock.release()
        others, at = list[Shared](), 0
        while at < len(given):
            others.append((given[at], given[at + 2 : at + 2 + given[at + 1]]))
            at += 2 + given[at + 1]
        return others
