"""The tree of cubes that a portfolio's or a cluster's workers refute between them."""

import mmap

from veridic_model.kernel.atoms import TRUE
from veridic_solver.optimise.listener import Shared
from veridic_solver.parameters import CUBE_NODES

OPEN, SPLIT, REFUTED = range(3)
# A node's words. Its two parts are the nodes FIRST and FIRST + 1. A refuted one has a step, and
# perhaps a bound on the cost that it rests on.
_PARENT, _ATOM, _STATE, _FIRST, _WORKERS, _STEP, _BOUND, _WORDS = range(8)


class CubeTree:
    """Node 0 is the empty cube. Forks share the memory, and must take turns."""

    def __init__(self) -> None:
        words = memoryview(mmap.mmap(-1, 8 * (2 + _WORDS * CUBE_NODES))).cast("q")
        self._counts, self._words = words[:2], words[2:]
        self._counts[0] = 1

    def _get(self, node: int, field: int) -> int:
        return self._words[_WORDS * node + field]

    def _set(self, node: int, field: int, value: int) -> None:
        self._words[_WORDS * node + field] = value

    def has_begun(self) -> bool:
        return self._counts[0] > 1

    def state(self, node: int) -> int:
        return self._get(node, _STATE)

    def step(self, node: int) -> int:
        return self._get(node, _STEP)

    def parts(self, node: int) -> list[int]:
        first = self._get(node, _FIRST)
        return [first, first + 1] if first else []

    def path(self, node: int) -> list[int]:
        """From below the root to the node."""
        found = list[int]()
        while node:
            found.append(node)
            node = self._get(node, _PARENT)
        return found[::-1]

    def atoms(self, node: int) -> list[int]:
        return [self._get(step, _ATOM) for step in self.path(node)]

    def workers(self, node: int) -> int:
        return self._get(node, _WORKERS)

    def join(self, node: int, count: int = 1) -> None:
        self._set(node, _WORKERS, self.workers(node) + count)

    def split(self, node: int, atom: int) -> list[int]:
        """Its parts; none if it is no open leaf, or the tree is full."""
        first = self._counts[0]
        if self.state(node) != OPEN or first + 2 > CUBE_NODES:
            return []
        for side in range(2):
            self._set(first + side, _PARENT, node)
            self._set(first + side, _ATOM, atom ^ side)
        self._counts[0] = first + 2
        self._set(node, _FIRST, first)
        self._set(node, _STATE, SPLIT)
        return self.parts(node)

    def refute(self, node: int, step: int, atoms: list[int]) -> None:
        """By a nogood of the cube's atoms, perhaps after one more."""
        if self.state(node) != REFUTED:
            self._counts[1] += not self.parts(node)
            self._set(node, _STEP, step)
            self._set(node, _BOUND, atoms[0] if len(atoms) > len(self.path(node)) else TRUE)
            self._set(node, _STATE, REFUTED)

    def refutations(self, node: int) -> list[Shared]:
        """Those of its parts."""
        refuted = [part for part in self.parts(node) if self.state(part) == REFUTED]
        return [(self.step(k), [self._get(k, _BOUND), *self.atoms(k)], 0) for k in refuted]

    def pending(self) -> list[int]:
        """The open leaves, and the nodes whose parts are all refuted, from left to right."""
        found, stack = list[int](), [0]
        while stack:
            node = stack.pop()
            left = [part for part in self.parts(node) if self.state(part) != REFUTED]
            stack += left[::-1] if self.state(node) != REFUTED else []
            found += [node] if self.state(node) != REFUTED and not left else []
        return found

    def progress(self) -> tuple[int, int, float]:
        """The cubes refuted and those left, and the part done if each split gave equal halves."""
        leaves = [node for node in self.pending() if self.state(node) == OPEN]
        return self._counts[1], len(leaves), 1 - sum(0.5 ** len(self.path(k)) for k in leaves)
