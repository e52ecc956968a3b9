"""Bounds for bin packing by dual-feasible functions, which mixed-integer rounding gives.

They include those of Fekete and Schepers. Each bin's row is rounded by one split.
"""

from collections import Counter
from typing import Final, final

from veridic_model.kernel.atoms import GE, TRUE, atom
from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Combination, Derivation
from veridic_prooflog.scanner import SPLIT
from veridic_solver.core.engine import Engine
from veridic_solver.core.logger import Logger
from veridic_solver.parameters import PACKING_DIVISORS
from veridic_solver.presolve.packings import Bin, Packing


def _rounded(size: int, room: int, divisor: int) -> int:
    rest = room % divisor
    return size // divisor * (divisor - rest) + max(size % divisor - rest, 0)


@final
class BinCount:
    """At the root: `least` bins are needed for the items. It takes bins of equal room."""

    def __init__(self, e: Engine, packing: Packing) -> None:
        choices = {x: packing.choices(e, x) for x in packing.sizes}
        self._e: Final = e
        self._packing: Final = packing
        self._sizes: Final = {x: size for x, size in packing.sizes.items() if choices[x]}
        self._bins: Final = [
            packing.bins[v] for v in sorted({v for own in choices.values() for v in own})
        ]
        rooms = {one.room(e) for one in self._bins}
        self._room: Final = max(rooms) if len(rooms) == 1 else 0
        self._divisor = 1
        self.least = 0

    def maximise(self) -> None:
        room, counts = self._room, Counter(self._sizes.values())
        near = [
            size // k + side for size in [room, *counts] for k in range(1, 12) for side in range(2)
        ]
        for divisor in sorted({1, *near[:PACKING_DIVISORS]} - {0}) if room > 0 else []:
            self._e.spend(len(counts))
            total = sum([count * _rounded(size, room, divisor) for size, count in counts.items()])
            if divisor <= room and total > self.least * _rounded(room, room, divisor):
                self.least, self._divisor = -(-total // _rounded(room, room, divisor)), divisor

    def _switch(self, one: Bin) -> int:
        """The atom without which the bin holds nothing; TRUE if there is none."""
        for s, weight in one.others.items():
            own = self._e.layout.domains[s >> 1]
            if len(one.others) == 1 and weight == self._room and own.hi - own.lo == 1:
                if not self._e.is_fixed(s):
                    return atom(s >> 1, GE, own.hi) ^ (s & 1) ^ 1
        return TRUE

    def row(self) -> Inequality:
        """That so many bins are switched on."""
        found = Inequality(-self.least)
        for one in self._bins:
            found.add_atom(self._switch(one), -1, self._e.layout.domains)
        return found

    def _round(self, logger: Logger, one: Bin) -> int:
        room, divisor, domains = self._room, self._divisor, self._e.layout.domains
        rest, switch = room % divisor, self._switch(one)
        needs = [int(self._e.root[s]) for s in one.others if switch == TRUE]
        step = Derivation(SPLIT, Inequality(0), logger.facts(needs))
        for x, size in self._sizes.items():
            if x in one.terms:
                step.claim.add_atom(one.terms[x], _rounded(size, room, divisor), domains)
                step.split.add_atom(
                    one.terms[x], size // divisor + (size % divisor > rest), domains
                )
        step.claim.add_atom(switch, -_rounded(room, room, divisor), domains)
        step.split.add_atom(switch, -(room // divisor), domains)
        step.combinations = [
            Combination(1, divisor - rest, []),
            Combination(1, rest, [(1, one.step, 0)]),
        ]
        return self._e.layout.problem.journal.derive(step)

    def derive(self, logger: Logger) -> int:
        """The step that states `row`."""
        room, divisor = self._room, self._divisor
        facts = [(1, self._round(logger, one), 0) for one in self._bins]
        for x, size in self._sizes.items():
            facts += self._packing.placed(logger, x, _rounded(size, room, divisor))
        step = combined(self.row(), _rounded(room, room, divisor), facts)
        return self._e.layout.problem.journal.derive(step)
