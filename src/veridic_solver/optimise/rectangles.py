"""Schedules local search on rectangles."""

from math import inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import NoOverlap
from veridic_solver import parameters
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import literal, negation
from veridic_solver.core.random import Random
from veridic_solver.local.skyline import Skyline
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, PrimalSearch


@final
class RectangleSearch(PrimalSearch):
    """Proposes places within the root's bounds for the largest set of rectangles of fixed sizes.

    So where the cost bounds their starts, each proposal is a better one.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        super().__init__(incumbent, parameters.PACKING_SHARES)
        self._random: Final = Random(seed)
        self._skylines: Final[dict[int, Skyline]] = {}  # by the dimension that is upwards
        self._left_out = inf  # the area of optional boxes, in the last proposal
        self._turns = 0
        machines = [c for _, c in self.e.layout.problem.machines if self._suits(c)]
        self._c: Final = max(machines, key=lambda c: len(c.present)) if machines else None

    def _suits(self, c: NoOverlap) -> bool:
        if len(c.starts) != 2 or len(c.present) < parameters.SKYLINE_BOXES:
            return False
        e, sizes = self.e, [view for side in c.lengths for view in side]
        fixed = all(e.is_fixed(signed(v)) and e.lo(signed(v)) + v.offset > 0 for v in sizes)
        return fixed and all(map(e.layout.has_literal, c.present))

    def is_ready(self) -> bool:
        return self._c is not None and self.search.takes_guests()

    def _boxes(self, c: NoOverlap, up: int) -> vec[i64]:
        """One that is absent gets no start at all."""
        e, words = self.e, vec[i64]()
        for i, packed in enumerate(c.present):
            present = e.layout.literal(packed)
            for size in (c.lengths[1 - up][i], c.lengths[up][i]):
                words = append(words, e.lo(signed(size)) + size.offset)
            for start in (c.starts[1 - up][i], c.starts[up][i]):
                lo, hi = e.lo(signed(start)) + start.offset, e.hi(signed(start)) + start.offset
                words = append(append(words, lo), lo - 1 if e.is_false(present) else hi)
            words = append(words, i64(e.is_true(present)))
        e.spend(len(words))
        return words

    def _literals(self, c: NoOverlap, up: int, skyline: Skyline) -> vec[i64]:
        lits = vec[i64]()
        for i, packed in enumerate(c.present):
            present = self.e.layout.literal(packed)
            lits = append(lits, present if skyline.placed[i] else negation(present))
            for k in range(2 if skyline.placed[i] else 0):
                start = c.starts[up if k else 1 - up][i]
                s, value = signed(start), skyline.places[2 * i + k] - start.offset
                lits = append(append(lits, literal(s, value)), literal(s ^ 1, -value))
        return lits

    def _longer(self, c: NoOverlap) -> int:
        """The dimension in which the starts have more room, as along a strip."""
        e = self.e
        rooms = [sum([int(e.hi(signed(v)) - e.lo(signed(v))) for v in side]) for side in c.starts]
        return int(rooms[1] >= rooms[0])

    def run(self) -> None:
        c = self._c
        assert c is not None
        up, solutions = self._longer(c) ^ self._turns & 1, self.incumbent.solutions
        boxes = self._boxes(c, up)
        if up not in self._skylines:
            self._skylines[up] = Skyline(boxes, self._random)
        skyline = self._skylines[up]
        skyline.boxes, began = boxes, skyline.work
        left_out = skyline.run(parameters.SKYLINE_PACE * parameters.PACKING_SLICE)
        self.e.spend((skyline.work - began) // parameters.SKYLINE_PACE)
        self.propose([self._literals(c, up, skyline)] if left_out < self._left_out else [])
        self._turns += self.incumbent.solutions == solutions
        if left_out > 0.0:
            self._left_out = min(left_out, self._left_out)
        elif self.incumbent.solutions == solutions:  # more than room matters
            self.spent = NEVER_AGAIN
