"""Shared memory for a portfolio's exchange of solutions and nogoods."""

import fcntl
import mmap
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from veridic.observer import Observer
from veridic.pipeline.cubes import OPEN, CubeTree
from veridic_model.kernel.constraints import Kernel
from veridic_solver.optimise.listener import Cubes, Lookahead, Shared

_RING = 1 << 20  # words
_FINISHED, _POSTS, _WRITTEN = range(3)


class Exchange:
    """A flag that ends the race, the best kernel values, a ring of nogoods, and the cubes."""

    def __init__(self, kernel: Kernel, file: IO[bytes]) -> None:
        words = memoryview(mmap.mmap(-1, 8 * (3 + _RING + len(kernel.domains)))).cast("q")
        self._kernel = kernel
        self._head, self._ring, self._best = words[:3], words[3 : 3 + _RING], words[3 + _RING :]
        self._file = file
        self.tree = CubeTree()
        self._seen = self._read = 0

    def finish(self) -> None:
        self._head[_FINISHED] = 1

    def is_finished(self) -> bool:
        return self._head[_FINISHED] == 1

    @contextmanager
    def locked(self) -> Iterator[None]:
        """A file's lock, since that goes with a worker that dies."""
        fcntl.lockf(self._file, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    def post(self, values: list[int]) -> None:
        if self._kernel.cost is None:
            return
        with self.locked():
            cost, posts = self._kernel.cost_of, self._head[_POSTS]
            if posts == 0 or cost(values) < cost(self._best.tolist()):
                self._head[_POSTS] = 0  # until they are whole
                self._best[:] = array("q", values)
                self._seen = self._head[_POSTS] = posts + 1

    def news(self) -> list[int] | None:
        if self._head[_POSTS] == self._seen:
            return None
        with self.locked():
            self._seen = self._head[_POSTS]
            return self._best.tolist() if self._seen else None

    def trade(self, own: list[Shared]) -> list[Shared]:
        """Whoever falls half a ring behind misses what it held."""
        if not own and self._read == self._head[_WRITTEN]:
            return []
        with self.locked():
            end = self._head[_WRITTEN]
            fresh = range(self._read, end if end - self._read <= _RING // 2 else 0)
            given = [self._ring[at % _RING] for at in fresh]
            for step, atoms, lbd in own:
                for word in (step, lbd, len(atoms), *atoms):
                    self._ring[end % _RING], end = word, end + 1
            self._read = self._head[_WRITTEN] = end
        others, at = list[Shared](), 0
        while at < len(given):
            step, lbd, size = given[at : at + 3]
            at += 3 + size
            others.append((step, given[at - size : at], lbd))
        return others


class SharedCubes(Cubes):
    """A worker that finds no cube free helps with another's for one restart, and then splits it."""

    def __init__(self, exchange: Exchange, observer: Observer) -> None:
        self._exchange, self._tree, self._observer = exchange, exchange.tree, observer
        self._node: int | None = None
        self._is_helping = False

    def has_begun(self) -> bool:
        return self._tree.has_begun()

    def next_cube(self, lookahead: Lookahead) -> tuple[list[int] | None, list[Shared]]:
        tree, node = self._tree, self._node
        helped = node is not None and self._is_helping and tree.state(node) == OPEN
        atom = lookahead(tree.atoms(node)) if node is not None and helped else None
        with self._exchange.locked():
            if node is not None and atom is not None:
                tree.split(node, atom)
            pending, path = tree.pending(), set(tree.path(node or 0))
            if node is None or node not in pending:
                if node is not None:
                    tree.join(node, -1)
                # What it has learned is of most use near its last cube.
                near = [
                    (tree.workers(k), -len(path.intersection(tree.path(k))), k) for k in pending
                ]
                node = self._node = min(near)[2] if near else None
                if node is not None:
                    self._is_helping = tree.workers(node) > 0
                    tree.join(node)
            progress = tree.progress()
        self._observer.on_cubes(*progress)
        return (None, []) if node is None else (tree.atoms(node), tree.refutations(node))

    def on_refuted(self, step: int, atoms: list[int]) -> None:
        with self._exchange.locked():
            self._tree.refute(self._node or 0, step, atoms)
