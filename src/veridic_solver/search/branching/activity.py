"""Activity-based branching (VSIDS) over literals. Those of one watch list share an activity."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.literals import ALWAYS, negation
from veridic_solver.core.random import Random
from veridic_solver.core.trail import NEED
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import VSIDS_DECAY
from veridic_solver.search.branching.base import Brancher, ValueOrder


@final
class Activity(Brancher):
    """A literal enters the heap when a conflict first involves it."""

    def __init__(self, values: ValueOrder, random: Random) -> None:
        e = values.e
        self._e: Final = e
        self._values: Final = values
        self._random: Final = random
        self._scores: Final = vec[float]([0.0] * e.list_count)
        self._lits: Final = zeros(e.list_count)
        self._places: Final = zeros(e.list_count)  # in the heap; -1: set aside; 0: never seen
        self._heap: Final = zeros(e.list_count + 2)
        self._size: i64 = 0
        self._aside: Final = zeros(e.list_count)  # found assigned, until the search goes back
        self._aside_top: i64 = 0
        self._aside_cell: Final = e.new_cell(0)
        self._bump = 1.0

    def _lift(self, item: i64, at: i64) -> None:
        heap, scores, places = self._heap, self._scores, self._places
        while at > 1 and scores[heap[at >> 1]] < scores[item]:
            heap[at] = heap[at >> 1]
            places[heap[at]] = at
            at >>= 1
        heap[at], places[item] = item, at

    def _insert(self, item: i64) -> None:
        self._size += 1
        self._lift(item, self._size)

    def _remove_first(self) -> None:
        heap, scores, places = self._heap, self._scores, self._places
        first, item = heap[1], heap[self._size]
        self._size -= 1
        at, child = i64(1), i64(2)
        while child <= self._size:
            if child < self._size and scores[heap[child + 1]] > scores[heap[child]]:
                child += 1
            if scores[heap[child]] <= scores[item]:
                break
            heap[at] = heap[child]
            places[heap[at]] = at
            at, child = child, 2 * child
        heap[at], places[item] = item, at
        places[first] = -1

    def decide(self) -> i64:
        e = self._e
        while self._aside_top > e.cells[self._aside_cell]:
            self._aside_top -= 1
            self._insert(self._aside[self._aside_top])
        while self._size > 0 and not e.is_open(self._lits[self._heap[1]]):
            self._aside[self._aside_top] = self._heap[1]
            self._aside_top += 1
            self._remove_first()
        if self._aside_top != e.cells[self._aside_cell]:
            e.write(self._aside_cell, self._aside_top)
        return self._values.polarity(self._lits[self._heap[1]]) if self._size > 0 else ALWAYS

    def on_conflict(self, analysis: Analysis) -> None:
        e, scores = self._e, self._scores
        trail, involved = e.trail, analysis.involved
        # A little noise breaks ties, and lets the seed matter.
        bump = self._bump * (1.0 + self._random.fraction() / 64.0)
        for i in range(analysis.involved_count):
            lit = trail[involved[i] + NEED]
            if lit & 1:
                lit = negation(lit)
            item = e.list_of(lit)
            scores[item] += bump
            self._lits[item] = lit
            if self._places[item] == 0:
                self._insert(item)
            elif self._places[item] > 0:
                self._lift(item, self._places[item])
        self._bump /= VSIDS_DECAY
        if self._bump > 1e250:
            self._bump *= 1e-250
            for item in range(len(scores)):
                scores[item] *= 1e-250
