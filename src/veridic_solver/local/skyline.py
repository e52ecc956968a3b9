"""The skyline heuristic for rectangles (Burke et al., 2004), with local search on their order."""

from math import inf
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros

# A box's words: its size, its least and greatest start across and upwards, and if it must be in.
_WIDTH: Final = 0
_HEIGHT: Final = 1
_LEFT: Final = 2
_RIGHT: Final = 3
_BOTTOM: Final = 4
_TOP: Final = 5
_NEEDED: Final = 6
_BOX: Final = 7
_WALL: Final = 1 << 61


@final
class Skyline:
    """Fills the lowest gap with the box that fits it best, or of equals the first in the order.

    `places` has each box's two starts, where `placed` says so.
    """

    def __init__(self, boxes: vec[i64], random: Random) -> None:
        count = len(boxes) // _BOX
        tallest = [
            (-int(boxes[_BOX * i + _HEIGHT]), -int(boxes[_BOX * i]), i) for i in range(count)
        ]
        self.boxes = boxes
        self.places: Final = zeros(2 * count)
        self.placed: Final = zeros(count)
        self.work: i64 = 0
        self._random: Final = random
        self._order: Final = vec[i64]([i for _, _, i in sorted(tallest)])
        self._waiting: Final = zeros(count)
        self._edges: Final = zeros(count + 4)  # where each segment begins; the ends are walls
        self._levels: Final = zeros(count + 4)
        self._segments: i64 = 0

    def run(self, effort: i64) -> float:
        """Returns the area of the boxes that are left out; infinity if one of them is needed."""
        order, until = self._order, self.work + effort
        missing, left_out = self._pack()
        while missing + left_out > 0.0 and self.work < until:
            a, b = self._random.index(len(order)), self._random.index(len(order))
            order[a], order[b] = order[b], order[a]
            needed, others = self._pack()
            if needed < missing or (needed == missing and others <= left_out):
                missing, left_out = needed, others
            else:
                order[a], order[b] = order[b], order[a]
        if missing + left_out > 0.0:  # the last swap may have been undone
            self._pack()
        return inf if missing > 0.0 else left_out

    def _pack(self) -> tuple[float, float]:
        """The area of the needed boxes that are left out, and that of the others."""
        boxes, waiting, edges, levels = self.boxes, self._waiting, self._edges, self._levels
        count = len(waiting)
        edges[1], edges[2], levels[0], levels[1], levels[2] = _WALL, -_WALL, _WALL, _WALL, _WALL
        for i in range(count):
            waiting[i], self.placed[i], at = self._order[i], 0, _BOX * i
            edges[1] = min(edges[1], boxes[at + _LEFT])
            edges[2] = max(edges[2], boxes[at + _RIGHT] + boxes[at + _WIDTH])
            levels[1] = min(levels[1], boxes[at + _BOTTOM])
        self._segments = 1
        while count > 0:
            k = i64(1)
            for other in range(i64(2), self._segments + 1):
                k = other if levels[other] < levels[k] else k
            self.work += count + self._segments + 16
            tick(count >> 3)
            chosen = self._best_for(k, count)
            if chosen >= 0:
                self._put(waiting[chosen], k)
                count -= 1
                for i in range(chosen, count):
                    waiting[i] = waiting[i + 1]
            elif self._segments == 1:
                break
            else:
                self._raise(k, min(levels[k - 1], levels[k + 1]))
        missing = left_out = 0.0
        for i in range(count):
            at = _BOX * waiting[i]
            area = float(boxes[at + _WIDTH]) * float(boxes[at + _HEIGHT])
            missing += area if boxes[at + _NEEDED] else 0.0
            left_out += 0.0 if boxes[at + _NEEDED] else area
        return missing, left_out

    def _start(self, at: i64, k: i64) -> i64:
        """In that segment, against its higher neighbour."""
        if self._levels[k - 1] >= self._levels[k + 1]:
            return self._edges[k]
        return self._edges[k + 1] - self.boxes[at + _WIDTH]

    def _best_for(self, k: i64, count: i64) -> i64:
        """Its place among the waiting; -1 if none fits."""
        boxes, level, room = self.boxes, self._levels[k], self._edges[k + 1] - self._edges[k]
        flush = max(self._levels[k - 1], self._levels[k + 1]) - level
        best, most = i64(-1), i64(-1)
        for i in range(count):
            at = _BOX * self._waiting[i]
            fit = 2 * i64(boxes[at + _WIDTH] == room) + i64(boxes[at + _HEIGHT] == flush)
            if fit > most and boxes[at + _WIDTH] <= room:
                within = boxes[at + _LEFT] <= self._start(at, k) <= boxes[at + _RIGHT]
                if within and boxes[at + _BOTTOM] <= level <= boxes[at + _TOP]:
                    best, most = i, fit
        return best

    def _put(self, box: i64, k: i64) -> None:
        edges, levels, at = self._edges, self._levels, _BOX * box
        start, width = self._start(at, k), self.boxes[at + _WIDTH]
        self.places[2 * box], self.places[2 * box + 1], self.placed[box] = start, levels[k], 1
        if width < edges[k + 1] - edges[k]:
            for i in range(self._segments + 1, k - 1, -1):
                edges[i + 1], levels[i + 1] = edges[i], levels[i]
            self._segments += 1
            edges[k + 1] = start + width if start == edges[k] else start
            k += i64(start != edges[k])
        self._raise(k, levels[k] + self.boxes[at + _HEIGHT])

    def _raise(self, k: i64, level: i64) -> None:
        """Also joins the segment to its neighbours of that level."""
        edges, levels = self._edges, self._levels
        levels[k] = level
        for later in range(k + 1, k - 1, -1):
            if levels[later] == levels[later - 1]:
                for i in range(later, self._segments + 1):
                    edges[i], levels[i] = edges[i + 1], levels[i + 1]
                self._segments -= 1
