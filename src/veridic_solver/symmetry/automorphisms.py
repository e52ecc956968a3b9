"""Finds automorphisms that swap two nodes, by colour refinement. As in Saucy, it looks only at the
nodes that must move.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import SYMMETRY_ROUNDS, SYMMETRY_SPLITS
from veridic_solver.symmetry.graph import Graph, mix


@final
class Automorphisms:
    """Two colourings, `_left` and `_right`, differ on the nodes that move. The image of a node has
    its left colour on the right.
    """

    def __init__(self, graph: Graph) -> None:
        count = len(graph.colours)
        self.colours = graph.colours[:]
        self.work: i64 = 0
        self._starts: Final = graph.edges.starts
        self._edges: Final = graph.edges.words
        self._left = zeros(count)
        self._right = zeros(count)
        self._left_sums: Final = zeros(count)
        self._right_sums: Final = zeros(count)
        self._seen: Final = zeros(count)  # the round in which a node's sums began
        self._round: i64 = 0
        self._images: Final = vec[i64]([-1] * count)  # -1 unless it moves
        self._moved = vec[i64]()

    def refine(self) -> None:
        """The colours of the whole graph, until they are stable or the rounds are spent."""
        starts, edges, cells = self._starts, self._edges, 0
        for _ in range(SYMMETRY_ROUNDS):
            old, new = self.colours, zeros(len(self.colours))
            for n in range(len(old)):
                total: i64 = 0
                for at in range(starts[n], starts[n + 1], 2):
                    total += mix(edges[at + 1], old[edges[at]])
                new[n] = mix(old[n], total)
                tick(1)
            self.work += len(edges) + 16 * len(old)
            self.colours, before, cells = new, cells, len({int(colour) for colour in new})
            if cells == before:
                break
        self._left, self._right = self.colours[:], self.colours[:]

    def swapping(self, one: i64, other: i64) -> dict[int, int]:
        """By node that moves, its image. It is empty if none was found."""
        found: dict[int, int] = {}
        for _ in range(SYMMETRY_SPLITS + 1):
            self._individualise(one, other)
            if not self._spread():
                break
            one, other = self._match()
            if self._is_automorphism():
                found = {int(n): int(self._images[n]) for n in self._moved}
            if found or one < 0:
                break
        for n in self._moved:
            self._left[n] = self._right[n] = self.colours[n]
            self._images[n] = -1
        self._moved = vec[i64]()
        return found

    def _move(self, n: i64) -> None:
        if self._images[n] < 0:
            self._images[n], self._moved = n, append(self._moved, n)

    def _individualise(self, one: i64, other: i64) -> None:
        self._move(one)
        self._move(other)
        self._left[one] = self._right[other] = mix(self._round, 1)
        self._left[other] = self._right[one] = mix(self._round, 2)

    def _spread(self) -> bool:
        """Refines until no further node must move. False if the colourings cannot match."""
        starts, edges, colours = self._starts, self._edges, self.colours
        left, right, lefts, rights = self._left, self._right, self._left_sums, self._right_sums
        count: i64 = 0
        while count < len(self._moved):
            count, near = len(self._moved), vec[i64]()
            self._round += 1
            for m in self._moved:
                self.work += 2 * (starts[m + 1] - starts[m]) + 4
                for at in range(starts[m], starts[m + 1], 2):
                    n, label = edges[at], edges[at + 1]
                    if self._seen[n] != self._round:
                        self._seen[n], lefts[n], rights[n] = self._round, 0, 0
                        near = append(near, n)
                    plain = mix(label, colours[m])
                    lefts[n] += mix(label, left[m]) - plain
                    rights[n] += mix(label, right[m]) - plain
            tick(len(near))
            balance: i64 = 0
            for n in near:
                if lefts[n] != rights[n] or self._images[n] >= 0:
                    self._move(n)
                    left[n], right[n] = mix(left[n], lefts[n]), mix(right[n], rights[n])
                    balance += left[n] - right[n]
            if balance:
                return False
        return True

    def _match(self) -> tuple[i64, i64]:
        """Guesses the images, by the neighbours that stay. Returns a pair that was a guess."""
        starts, edges, lefts, rights = self._starts, self._edges, list[int](), list[int]()
        for n in self._moved:
            total: i64 = 0
            for at in range(starts[n], starts[n + 1], 2):
                total += mix(edges[at + 1], edges[at]) if self._images[edges[at]] < 0 else 0
            lefts.append(int(mix(self._left[n], total) << 30 | n))
            rights.append(int(mix(self._right[n], total) << 30 | n))
        lefts.sort()
        rights.sort()
        self.work += 40 * len(lefts)
        one = other = i64(-1)
        for k, word in enumerate(lefts):
            n, image = i64(word & (1 << 30) - 1), i64(rights[k] & (1 << 30) - 1)
            self._images[n] = image
            tied = k + 1 < len(lefts) and word >> 30 == lefts[k + 1] >> 30
            if tied and one < 0 and self._left[n] == self._right[image]:
                one, other = n, image
        return one, other

    def _is_automorphism(self) -> bool:
        starts, edges, images = self._starts, self._edges, self._images
        for n in self._moved:
            image, total = images[n], i64(0)
            self.work += 2 * (starts[n + 1] - starts[n])
            for at in range(starts[n], starts[n + 1], 2):
                total += mix(
                    edges[at + 1], edges[at] if images[edges[at]] < 0 else images[edges[at]]
                )
            for at in range(starts[image], starts[image + 1], 2):
                total -= mix(edges[at + 1], edges[at])
            if total or images[image] != n or self.colours[n] != self.colours[image]:
                return False
        return True
