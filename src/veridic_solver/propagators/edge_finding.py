"""Overload checking and edge finding on a Theta-Lambda tree (Vilím, 2004 and 2009).

It serves a cumulative or a no-overlap of tasks. Each inference is one overloaded window.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import literal, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import EDGE_FINDING_PATIENCE, WINDOW_CELLS
from veridic_solver.propagators.recorded import Optional, sort_by

# A node: its tasks' energy and envelope, and then the same with the best one of Lambda.
_NODE: Final = 4
_NONE: Final = -(1 << 62)


@final
class EdgeFinding(Optional):
    """`present` has an atom for each task of a no-overlap, and none for a cumulative."""

    def __init__(self, e: Engine, constraint: i64, c: Cumulative, present: list[int]) -> None:
        super().__init__(e, constraint, SLOW, EDGE_FINDING_PATIENCE)
        lengths = [e.layout.kernel.domain(length).lo for length in c.lengths]
        tasks = [i for i, n in enumerate(lengths) if n > 0 and (present or c.is_rigid(i))]
        atoms = [present[i] if present else 0 for i in tasks]
        self.rule = b"energy" if present else b"window"
        self._tasks: Final = vec[i64](tasks)
        self._signs: Final = vec[i64]([signed(c.starts[i]) for i in tasks])
        self._offsets: Final = vec[i64]([c.starts[i].offset for i in tasks])
        self._lengths: Final = vec[i64]([lengths[i] for i in tasks])
        self._energies: Final = vec[i64]([lengths[i] * c.heights[i].offset for i in tasks])
        self._present: Final = vec[i64]([e.layout.literal(packed) for packed in atoms])
        self._capacity: Final = signed(c.capacity)
        self._capacity_offset: Final[i64] = c.capacity.offset
        self._leaves: Final[i64] = 1 << len(tasks).bit_length()
        self._tree: Final = zeros(2 * _NODE * self._leaves)
        self._releases: Final = zeros(len(tasks))
        self._deadlines: Final = zeros(len(tasks))
        self._ranks: Final = zeros(len(tasks))
        self._orders: Final = [vec[i64](range(len(tasks))) for _ in range(4)]
        self._mirrored: i64 = 0
        # Without a row for each time, VeriPB must derive them all, up to the window's end.
        span = WINDOW_CELLS // (len(tasks) ** 2 + 1)
        self._horizon: Final[i64] = -_NONE if present or c.time_indexed else c.first + span
        e.register(self)
        e.wake_on_bound(self, self._capacity ^ 1)
        for i in range(len(tasks)):
            e.wake_on_bounds(self, self._signs[i])
            e.wake_on(self, self._present[i])

    def _set_leaf(
        self, rank: i64, energy: i64, envelope: i64, grey: i64, grey_envelope: i64
    ) -> None:
        tree, at = self._tree, _NODE * (self._leaves + rank)
        tree[at], tree[at + 1], tree[at + 2], tree[at + 3] = energy, envelope, grey, grey_envelope

    def _refresh(self, node: i64) -> None:
        tree, at, left = self._tree, _NODE * node, 2 * _NODE * node
        energy, grey = tree[left + _NODE], tree[left + _NODE + 2]
        tree[at] = tree[left] + energy
        tree[at + 1] = max(tree[left + 1] + energy, tree[left + _NODE + 1])
        tree[at + 2] = max(tree[left + 2] + energy, tree[left] + grey)
        tree[at + 3] = max(
            max(tree[left + 3] + energy, tree[left + 1] + grey), tree[left + _NODE + 3]
        )

    def _replace(self, rank: i64, grey: i64, grey_envelope: i64) -> None:
        self._set_leaf(rank, 0, _NONE, grey, grey_envelope)
        node = self._leaves + rank >> 1
        while node:
            self._refresh(node)
            node >>= 1

    def _responsible(self, grey: bool) -> tuple[i64, i64]:
        """The rank at which the root's envelope begins, and that of its task of Lambda."""
        tree, node, other = self._tree, i64(1), i64(0)
        while node < self._leaves:
            left, wanted = 2 * _NODE * node, tree[_NODE * node + (3 if grey else 1)]
            if wanted == tree[left + _NODE + (3 if grey else 1)]:
                node = 2 * node + 1
            else:
                if grey and wanted != tree[left + 3] + tree[left + _NODE]:
                    grey, other = False, 2 * node + 1
                node = 2 * node
        while 0 < other < self._leaves:
            left = 2 * _NODE * other
            other = 2 * other + i64(tree[_NODE * other + 2] != tree[left + 2] + tree[left + _NODE])
        return node - self._leaves, (other or node) - self._leaves

    def filter(self, e: Engine) -> bool:
        capacity = e.hi(self._capacity) + self._capacity_offset
        if capacity <= 0 or len(self._tasks) == 0:
            return True
        e.spend(len(self._tasks))
        return self._sweep(e, 0, capacity) and self._sweep(e, 1, capacity)

    def _shift(self, i: i64) -> i64:
        """From its signed variable, in this direction of time, to its start."""
        return -self._offsets[i] - self._lengths[i] if self._mirrored else self._offsets[i]

    def _sweep(self, e: Engine, mirrored: i64, capacity: i64) -> bool:
        releases, deadlines, tree, count = (
            self._releases,
            self._deadlines,
            self._tree,
            len(self._tasks),
        )
        by_release, by_deadline = self._orders[2 * mirrored], self._orders[2 * mirrored + 1]
        self._mirrored = mirrored
        for i in range(count):
            releases[i] = e.lo(self._signs[i] ^ mirrored) + self._shift(i)
            deadlines[i] = e.hi(self._signs[i] ^ mirrored) + self._shift(i) + self._lengths[i]
        sort_by(by_release, releases)
        sort_by(by_deadline, deadlines)
        if (
            -releases[by_release[0]] if mirrored else deadlines[by_deadline[count - 1]]
        ) > self._horizon:
            return True
        origin = releases[by_release[0]]  # times count from here, so that envelopes fit a word
        for rank in range(self._leaves):
            self._set_leaf(rank, 0, _NONE, 0, _NONE)
        for rank in range(count):
            i = by_release[rank]
            self._ranks[i], energy = rank, self._energies[i]
            envelope = capacity * (releases[i] - origin) + energy
            if e.is_true(self._present[i]):
                self._set_leaf(rank, energy, envelope, energy, envelope)
            elif not e.is_false(self._present[i]):
                self._set_leaf(rank, 0, _NONE, energy, envelope)
        for node in range(self._leaves - 1, 0, -1):
            self._refresh(node)
        for k in range(count - 1, -1, -1):
            j, room = by_deadline[k], capacity * (deadlines[by_deadline[k]] - origin)
            while tree[_NODE + 3] > room:
                grey = tree[_NODE + 1] <= room
                first, rank = self._responsible(grey)
                end = origin + (tree[_NODE + (3 if grey else 1)] - 1) // capacity
                end = min(end, deadlines[by_deadline[count - 1]])  # so that it fits a literal
                if not self._exclude(e, by_release, first, by_release[rank], end):
                    return False
                self._replace(rank, 0, _NONE)
            at = _NODE * (self._leaves + self._ranks[j])
            if tree[at]:
                self._replace(self._ranks[j], tree[at], tree[at + 1])
        return True

    def _exclude(self, e: Engine, by_release: vec[i64], first: i64, i: i64, end: i64) -> bool:
        """Theta's tasks from that rank on leave task `i` no room to be over by `end`."""
        begin, mirrored = self._releases[by_release[first]], self._mirrored
        inside = literal(self._signs[i] ^ mirrored ^ 1, self._shift(i) + self._lengths[i] - end)
        present = self._present[i]
        if e.is_false(inside) or not (e.is_true(present) or e.is_true(inside)):
            return True
        tasks = [by_release[rank] for rank in range(first, len(by_release))]
        tasks = [j for j in tasks if j == i or self._tree[_NODE * (self._leaves + self._ranks[j])]]
        e.spend(len(tasks) >> 1)
        denied, record = inside if e.is_true(present) else present, self.begin(e)
        e.record(e.bounds[self._capacity ^ 1])
        for j in tasks:
            s = self._signs[j] ^ mirrored
            over = literal(s ^ 1, self._shift(j) + self._lengths[j] - end)
            e.record(literal(s, begin - self._shift(j)))
            e.record(0 if j == i and denied == over else over)
            e.record(0 if j == i and denied != over else self._present[j])
        self.end_premises(e, record)
        if self.rule == b"window":
            e.record(-end if mirrored else begin)
            e.record(-begin if mirrored else end)
        else:
            e.record(0)
            for j in tasks:
                e.record(self._tasks[j])
        return e.assign(negation(denied), self.end(e, record))
