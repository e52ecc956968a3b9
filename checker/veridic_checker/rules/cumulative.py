"""The rules for a Cumulative."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule, are_positions
from veridic_model.kernel.constraints import Cumulative
from veridic_model.runtime.pacing import tick


@final
class CumulativeRule(Rule):
    """The witness is an overloaded window of time: its first point, and the one after its last."""

    def __init__(self, d: Domains, c: Cumulative) -> None:
        super().__init__(b"window")
        self._starts: Final = [d.term(view) for view in c.starts]
        self._lengths: Final = [d.term(view) for view in c.lengths]
        self._heights: Final = [d.term(view) for view in c.heights]
        self._capacity: Final = d.term(c.capacity)
        self._c: Final = c

    def is_violated(self, witness: list[int]) -> bool:
        if len(witness) != 2 or witness[0] >= witness[1]:
            return False
        begin, end, energy = witness[0], witness[1], 0
        tick(len(self._starts))
        for i, start in enumerate(self._starts):
            length = self._lengths[i]
            if end == begin + 1:
                if start.hi() <= begin < start.lo() + length.lo():
                    energy += self._heights[i].lo()
            elif self._c.is_rigid(i) and begin <= start.lo() and start.hi() + length.lo() <= end:
                energy += length.lo() * self._heights[i].lo()
        return energy > max(self._capacity.hi(), 0) * (end - begin)


@final
class OverlapRule(Rule):
    """The witness lists tasks of which each two overlap. So all run at some one time (Helly)."""

    def __init__(self, d: Domains, c: Cumulative) -> None:
        super().__init__(b"overlap")
        self._d: Final = d
        self._c: Final = c

    def is_violated(self, witness: list[int]) -> bool:
        d, c = self._d, self._c
        if c.time_indexed or not are_positions(witness, len(c.starts)):
            return False
        for i in witness:
            tick(len(witness))
            length = d.term(c.lengths[i]).lo()
            end = d.term(c.starts[i]).lo() + length
            if length <= 0 or any(d.term(c.starts[j]).hi() >= end for j in witness if j != i):
                return False
        return sum([d.term(c.heights[i]).lo() for i in witness]) > max(d.term(c.capacity).hi(), 0)
