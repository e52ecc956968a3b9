"""All-UIP shrinking: replaces a long nogood's literals on one level by that level's UIP.

After Feng and Bacchus (2020), and Fleury and Biere (2021). No level is added, so the LBD stays.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.trail import ENTRY, LEVEL, MARK, MEMBER, NEED, REASON, RESOLVED
from veridic_solver.core.vectors import Heap, zeros
from veridic_solver.parameters import SHRINK_DENSITY, SHRINK_SIZE


@final
class Shrinking:
    """If `forced`, it takes every nogood."""

    def __init__(self, e: Engine, logger: Logger | None) -> None:
        self.forced = False
        self._e: Final = e
        self._logger: Final = logger
        self._members: Final = Heap()  # positions, on the levels that are still to come
        self._block: Final = Heap()  # and on the present one
        self._seen = zeros(0)  # the positions that an attempt has reached
        self._seen_count: i64 = 0
        self._needs = zeros(0)  # by entry, the literal that the attempt needs of it
        self._stamps = zeros(0)  # by level
        self._stamp: i64 = 0

    def suits(self, size: i64) -> bool:
        return size > SHRINK_SIZE or self.forced

    def run(self, involved: vec[i64], count: i64, top_level: i64) -> i64:
        """`involved[:count]` are the marked positions, and those below `top_level` are members.

        Appends those that it marks too, and returns the new count. The logger hears of each
        reason that is resolved, last to first.
        """
        trail, members, block = self._e.trail, self._members, self._block
        if not self._is_crowded(involved, count, top_level) and not self.forced:
            return count
        for i in range(count):
            if trail[involved[i] + LEVEL] < top_level:
                members.push(involved[i])
        while members.size > 0:
            level, block.size = trail[members.items[1] + LEVEL], 0
            while members.size > 0 and trail[members.items[1] + LEVEL] == level:
                block.push(members.pop())
            if block.size > 1:
                if self._reaches_uip(level):
                    count = self._replace(involved, count, level)
                for i in range(self._seen_count):
                    self._needs[self._seen[i] // ENTRY] = ALWAYS
        return count

    def _is_crowded(self, involved: vec[i64], count: i64, top_level: i64) -> bool:
        """Also stamps the members' levels."""
        e, members, levels = self._e, i64(0), i64(0)
        if len(self._needs) * ENTRY < e.top:
            room = 2 * e.top // ENTRY
            self._seen, self._needs, self._stamps = zeros(room), zeros(room), zeros(room)
        trail, stamps = e.trail, self._stamps
        self._stamp += 1
        for i in range(count):
            level = trail[involved[i] + LEVEL]
            if level < top_level:
                members, levels = members + 1, levels + i64(stamps[level] != self._stamp)
                stamps[level] = self._stamp
        return members >= SHRINK_DENSITY * levels

    def _reaches_uip(self, level: i64) -> bool:
        """Resolves the block down to one entry, unless that adds as many members as it removes."""
        e, block, seen, needs = self._e, self._block, self._seen, self._needs
        trail, count, spare = e.trail, block.size, block.size - 2
        for i in range(count):
            p = seen[i] = block.items[i + 1]
            needs[p // ENTRY] = trail[p + NEED]
        while block.size > 1 and spare >= 0 and e.is_brief(trail[block.items[1] + REASON]):
            p, e.out_top = block.pop(), 0
            e.consult(trail[p + REASON], needs[p // ENTRY], p)
            for i in range(e.out_top):
                lit = e.out[i]
                if e.root[signed_of(lit)] >= lit:
                    continue
                q = e.position(lit)
                own = trail[q + LEVEL]
                if own < level and trail[q + MARK] == MEMBER and trail[q + NEED] >= lit:
                    continue
                if needs[q // ENTRY] == ALWAYS:
                    needs[q // ENTRY], seen[count] = lit, q
                    count += 1
                    if own == level:
                        block.push(q)
                    else:
                        spare = spare - 1 if self._stamps[own] == self._stamp else -1
                needs[q // ENTRY] = max(needs[q // ENTRY], lit)
        self._seen_count = count
        return block.size == 1 and spare >= 0

    def _replace(self, involved: vec[i64], count: i64, level: i64) -> i64:
        e, block, logger = self._e, self._block, self._logger
        trail, uip = e.trail, block.pop()
        for i in range(self._seen_count):
            p = self._seen[i]
            if trail[p + MARK] == 0:
                involved[count] = p
                count += 1
                if trail[p + LEVEL] < level:
                    self._members.push(p)
            trail[p + MARK] = RESOLVED if p > uip else MEMBER
            trail[p + NEED] = self._needs[p // ENTRY]
            if logger is not None and p > uip:
                block.push(p)
        while logger is not None and block.size > 0:
            p, e.out_top = block.pop(), 0
            e.explain(trail[p + REASON], trail[p + NEED], p)
            logger.use(trail[p + REASON], trail[p], trail[p + NEED], 0)
        return count
