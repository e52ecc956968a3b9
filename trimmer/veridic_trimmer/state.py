"""The trimmer's domains and trail, under one nogood's assumptions."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import (
    EQ,
    FALSE,
    LT,
    NE,
    TRUE,
    relation_of,
    value_of,
    variable_of,
)
from veridic_model.source.domain import Domain
from veridic_solver.core.vectors import grown, zeros
from veridic_trimmer.literals import (
    ALWAYS,
    NEVER,
    WIDEST,
    bound_of,
    literal,
    negation,
    opposite,
    raised,
    side_of,
)

# A trail entry: the literal, then these. Position 0 is never used.
OLD: Final = 1
PREVIOUS: Final = 2
CAUSE: Final = 3  # an application; 0 for an assumption; minus the position of a hole stepped over
NEED: Final = 4
ENTRY: Final = 5
UNNEEDED: Final = -(1 << 63)


@final
class State:
    """A side is `4x` for the variable `x`, and `4x + 1` for `-x`."""

    def __init__(self, domains: list[Domain]) -> None:
        initial = zeros(4 * len(domains))
        for x, domain in enumerate(domains):
            initial[4 * x] = literal(4 * x, domain.lo)
            initial[4 * x + 1] = literal(4 * x + 1, -domain.hi)
            initial[4 * x + 2] = 1 if domain.has_holes else 0
        self.initial: Final = initial
        self.bounds: Final = initial[:]
        self.last: Final = zeros(len(initial))
        self.trail = zeros(1024 * ENTRY)
        self.top: i64 = ENTRY
        self._domains: Final = domains
        self._holes = zeros(1024)  # a hash table of trail positions
        self._hole_count: i64 = 0

    def lo(self, side: i64) -> i64:
        return bound_of(self.bounds[side])

    def hi(self, side: i64) -> i64:
        return -bound_of(self.bounds[side ^ 1])

    def at_least(self, side: i64, value: i64) -> i64:
        initial = self.initial
        if value <= bound_of(initial[side]):
            return ALWAYS
        return NEVER if -value < bound_of(initial[side ^ 1]) else literal(side, value)

    def equals(self, side: i64, value: i64) -> i64:
        initial, plain = self.initial, side & ~1
        value = -value if side & 1 else value
        if value < bound_of(initial[plain]) or -value < bound_of(initial[plain + 1]):
            return NEVER
        if initial[plain + 2] and not self._domains[plain >> 2].contains(value):
            return NEVER
        return literal(plain | EQ, value)

    def literal(self, variable: i64, relation: i64, given: int) -> i64:
        value: i64 = min(max(given, -2 * WIDEST), 2 * WIDEST)
        if relation & EQ:
            equal = self.equals(4 * variable, value)
            return negation(equal) if relation == NE else equal
        return self.at_least(4 * variable + relation, 1 - value if relation == LT else value)

    def of_atom(self, packed: int) -> i64:
        if packed == TRUE or packed == FALSE:
            return ALWAYS if packed == TRUE else NEVER
        return self.literal(variable_of(packed), relation_of(packed), value_of(packed))

    def holds(self, lit: i64) -> bool:
        bounds = self.bounds
        if not lit & EQ:
            return bounds[side_of(lit)] >= lit
        lower = lit & ~3
        side = side_of(lower)
        if not lit & 1:
            return bounds[side] == lower and bounds[side + 1] == opposite(lower)
        return bounds[side] > lower or bounds[side + 1] > opposite(lower) or self._hole(lit) != 0

    def _slot(self, lit: i64) -> i64:
        holes, trail = self._holes, self.trail
        slot = (side_of(lit) >> 2) * 40_503 + bound_of(lit) & len(holes) - 1
        while holes[slot] != 0 and trail[holes[slot]] != lit:
            slot = slot + 1 & len(holes) - 1
        return slot

    def _hole(self, lit: i64) -> i64:
        return self._holes[self._slot(lit)] if self.last[side_of(lit)] else 0

    def _push(self, lit: i64, cause: i64) -> None:
        p, side = self.top, side_of(lit)
        if p + ENTRY > len(self.trail):
            self.trail = grown(self.trail, p + ENTRY)
        trail = self.trail
        trail[p + NEED], trail[p + CAUSE] = UNNEEDED, cause
        trail[p + PREVIOUS], trail[p + OLD] = self.last[side], self.bounds[side]
        trail[p] = self.bounds[side] = lit
        self.last[side], self.top = p, p + ENTRY

    def _tighten(self, lit: i64, cause: i64) -> None:
        side = side_of(lit)
        while self.bounds[side] < lit:
            if self.initial[side & ~1 | 2]:
                domain, value = self._domains[side >> 2], bound_of(lit)
                value = -domain.floor(-value) if side & 1 else domain.ceiling(value)
                lit = literal(side, value)
            self._push(lit, cause)
            cause = -self._hole((opposite(lit) if side & 1 else lit) | NE)
            if cause:
                lit = raised(lit, 1)

    def assume(self, lit: i64, cause: i64) -> None:
        """Make a literal true that is not false."""
        lower = lit & ~3
        if not lit & EQ:
            self._tighten(lit, cause)
        elif not lit & 1:
            self._tighten(lower, cause)
            self._tighten(opposite(lower), cause)
        elif not self.holds(lit):
            self._remove(lit, cause)

    def _remove(self, lit: i64, cause: i64) -> None:
        self._hole_count += 1
        if 2 * self._hole_count > len(self._holes):
            self._holes = zeros(4 * len(self._holes))
            for q in range(i64(ENTRY), self.top, ENTRY):
                if self.trail[q] & 3 == NE:
                    self._holes[self._slot(self.trail[q])] = q
        p, lower = self.top, lit & ~3
        self._push(lit, cause)
        self._holes[self._slot(lit)] = p
        if self.bounds[side_of(lower)] == lower:
            self._tighten(raised(lower, 1), -p)
        elif self.bounds[side_of(lower) + 1] == opposite(lower):
            self._tighten(raised(opposite(lower), 1), -p)

    def before(self, side: i64, at: i64) -> i64:
        """The bound on `side` before trail position `at`."""
        trail, p, lit = self.trail, self.last[side], self.bounds[side]
        while p >= at:
            lit, p = trail[p + OLD], trail[p + PREVIOUS]
        return lit

    def need(self, lit: i64) -> None:
        """Mark the entries that first made `lit` true."""
        if not lit & EQ:
            self._need_bound(lit)
            return
        lower = lit & ~3
        if not lit & 1:
            self._need_bound(lower)
            self._need_bound(opposite(lower))
        elif p := self._hole(lit):
            self.trail[p + NEED] = lit
        else:
            above = self.bounds[side_of(lower)] > lower
            self._need_bound(raised(lower if above else opposite(lower), 1))

    def _need_bound(self, lit: i64) -> None:
        trail, p = self.trail, self.last[side_of(lit)]
        while p != 0 and trail[p + OLD] >= lit:
            p = trail[p + PREVIOUS]
        if p != 0 and trail[p + NEED] < lit:
            trail[p + NEED] = lit

    def undo_bound(self, p: i64) -> None:
        """Takes back that entry, which is the last on its side, unless it is a hole."""
        trail = self.trail
        if not trail[p] & EQ:
            side = side_of(trail[p])
            self.bounds[side], self.last[side] = trail[p + OLD], trail[p + PREVIOUS]

    def reset(self) -> None:
        trail, bounds, last = self.trail, self.bounds, self.last
        for p in range(self.top - ENTRY, 0, -ENTRY):
            lit = trail[p]
            if lit & EQ:
                self._holes[self._slot(lit)] = 0
            bounds[side_of(lit)], last[side_of(lit)] = trail[p + OLD], 0
        self.top, self._hole_count = ENTRY, 0
