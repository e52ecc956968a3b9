"""Channels each Boolean `x = v` with the bounds of `x`. Proofs need cite nothing for this.

A signed variable has a ladder, with a rung for each value that has a Boolean. A bound passes a
whole run of absent values in one trail entry.
"""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import value_of, variable_of
from veridic_model.runtime.pacing import tick
from veridic_solver.core.clauses import Clauses
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import bound_of, literal, negation, opposite, signed_of
from veridic_solver.core.reasons import FIXED, PASSED, PRESENT, SKIPPED, by_domain, role_of, rung_of
from veridic_solver.core.vectors import zeros

# A rung: the literal `s >= v`, then these.
_ABSENT: Final = 1  # `s != v`
_BEYOND: Final = 2  # `s >= w` for the domain's next value
_RUNG: Final = 3
_LAST: Final = (1 << 63) - 1  # the literal of the rung that ends each ladder


def _ladders_of(layout: Layout) -> tuple[vec[i64], vec[i64]]:
    """The rungs, and where each signed variable finds its own. No Boolean is at a domain's end."""
    owned: dict[int, list[int]] = {}
    for i, packed in enumerate(layout.meanings):
        owned.setdefault(variable_of(packed), []).append(i)
    rungs = zeros(_RUNG * (2 * len(layout.meanings) + 2 * len(owned) + 1))
    places, up = zeros(4 * (len(layout.domains) + len(layout.meanings))), i64(_RUNG)
    for x, own in owned.items():
        domain, s, size = layout.domains[x], i64(2 * x), i64(_RUNG * len(own))
        end = up + 2 * size + _RUNG
        places[2 * s], places[2 * s + 1] = up, up + size
        places[2 * s + 2], places[2 * s + 3] = up + size + _RUNG, end
        rungs[up + size] = rungs[end] = _LAST
        down = end - _RUNG
        for i in sorted(own, key=layout.meanings.__getitem__):
            tick(4)
            value, boolean = value_of(layout.meanings[i]), i64(2 * (len(layout.domains) + i))
            rungs[up], rungs[down] = literal(s, value), literal(s + 1, -value)
            rungs[up + _ABSENT] = rungs[down + _ABSENT] = literal(boolean + 1, 0)
            rungs[up + _BEYOND] = literal(s, domain.ceiling(value + 1))
            rungs[down + _BEYOND] = literal(s + 1, -domain.floor(value - 1))
            places[2 * boolean] = places[2 * boolean + 2] = up
            places[2 * boolean + 1] = places[2 * boolean + 3] = down
            up, down = up + _RUNG, down - _RUNG
        up = end + _RUNG
    return rungs, places


class Values(Clauses):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        # A method call here would make mypyc check every attribute of the engine on each read.
        rungs, places = _ladders_of(layout)
        self.first_boolean: Final[i64] = 2 * len(layout.domains)
        self.rungs: Final = rungs
        # By signed variable: its first and last rung, or 0. For a Boolean, its rung on each ladder.
        self.ladders: Final = places

    def _rung_from(self, lit: i64) -> i64:
        """The first whose value `lit` allows."""
        rungs, low = self.rungs, self.ladders[2 * signed_of(lit)]
        gap = bound_of(lit) - bound_of(rungs[low])
        if gap <= 0:
            return low
        high = min(low + _RUNG * gap, self.ladders[2 * signed_of(lit) + 1])
        if rungs[high - _RUNG] < lit:  # as always where each value has a rung
            return high
        count = (high - low) // _RUNG
        while count > 1:
            half = count >> 1
            low += _RUNG * half & -i64(rungs[low + _RUNG * half] < lit)
            count -= half
        return low + _RUNG

    def follow_bound(self, old: i64, lit: i64) -> bool:
        """`lit` has replaced `old`, on a variable that has a ladder."""
        rungs, bounds, s = self.rungs, self.bounds, signed_of(lit)
        at = self._rung_from(old)
        while rungs[at] < lit:
            absent = rungs[at + _ABSENT]
            if bounds[signed_of(absent)] < absent:
                if not self.assign(absent, by_domain(at, PASSED)):
                    return False
            at += _RUNG
        if rungs[at] != bounds[s]:
            return True
        if self.is_true(rungs[at + _ABSENT]):
            return self._skip(at)
        if bounds[s ^ 1] == opposite(rungs[at]):
            return self.assign(negation(rungs[at + _ABSENT]), by_domain(at, FIXED))
        return True

    def follow_boolean(self, s: i64) -> bool:
        """That side of a Boolean has been set."""
        rungs, bounds = self.rungs, self.bounds
        up, down = self.ladders[2 * s], self.ladders[2 * s + 1]
        if s & 1 == 0:
            reason = by_domain(up, PRESENT)
            return self.assign(rungs[up], reason) and self.assign(rungs[down], reason)
        lit = rungs[up]
        if bounds[signed_of(lit)] == lit:
            return self._skip(up)
        return bounds[signed_of(lit) ^ 1] != opposite(lit) or self._skip(down)

    def _skip(self, first: i64) -> bool:
        """The bound stands on a rung whose value is absent."""
        rungs, at = self.rungs, first
        most = opposite(self.bounds[signed_of(rungs[at]) ^ 1])
        lit = rungs[at + _BEYOND]
        while (
            lit <= most and rungs[at + _RUNG] == lit and self.is_true(rungs[at + _RUNG + _ABSENT])
        ):
            at += _RUNG
            lit = rungs[at + _BEYOND]
        return self.assign(lit, by_domain(first, SKIPPED))

    def explain_domain(self, reason: i64, need: i64) -> None:
        rungs, at, role = self.rungs, rung_of(reason), role_of(reason)
        if role == PASSED:
            self.emit(negation(opposite(rungs[at])))
        elif role == PRESENT:
            self.emit(negation(rungs[at + _ABSENT]))
        else:
            self.emit(rungs[at])
            if role == FIXED:
                self.emit(opposite(rungs[at]))
            while role == SKIPPED and rungs[at] < need:
                self.emit(rungs[at + _ABSENT])
                at += _RUNG
