"""Lexicographic ordering, for the row of a Break step."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.engine import FAST, Engine, Propagator
from veridic_solver.core.literals import ALWAYS, bound_of, literal, signed_of

_SIDE: Final = 3  # a signed variable, and the least and greatest of its values that count
_POSITION: Final = 2 * _SIDE


@final
class Lex(Propagator):
    """The left sides are lexicographically at most the right ones. Each is a variable, or else 0
    and an atom.
    """

    def __init__(
        self, e: Engine, step: i64, positions: list[tuple[tuple[int, int], tuple[int, int]]]
    ) -> None:
        super().__init__(e, step, FAST)
        self.rule, self.brief, self.tailored = b"sum", False, False
        sides = vec[i64]()
        for x, packed in [side for pair in positions for side in pair]:
            lit = e.initial[2 * x] if x else e.layout.literal(packed)
            lo = bound_of(lit) - i64(x == 0)
            hi = -bound_of(e.initial[2 * x + 1]) if x else bound_of(lit)
            sides = append(append(append(sides, signed_of(lit)), lo), hi)
        self._sides: Final = sides
        self._tied: Final = e.new_cell(0)  # where the positions start that may differ
        e.register(self)
        for at in range(0, len(sides), _POSITION):
            e.wake_on(self, literal(sides[at], sides[at + 1] + 1))
            e.wake_on(self, literal(sides[at + _SIDE] ^ 1, 1 - sides[at + _SIDE + 2]))
        e.efforts[self.index] = 2

    def _within(self, at: i64, value: i64) -> i64:
        """Counted from the side's least."""
        return min(max(value, self._sides[at + 1]), self._sides[at + 2]) - self._sides[at + 1]

    def _at_least(self, at: i64, value: i64) -> i64:
        return literal(self._sides[at], self._sides[at + 1] + value) if value else ALWAYS

    def _at_most(self, at: i64, value: i64) -> i64:
        most = self._sides[at + 1] + value
        return literal(self._sides[at] ^ 1, -most) if most < self._sides[at + 2] else ALWAYS

    def propagate(self, e: Engine) -> bool:
        sides, at = self._sides, e.cells[self._tied]
        while at < len(sides):
            right = at + _SIDE
            lo, hi = self._within(at, e.lo(sides[at])), self._within(right, e.hi(sides[right]))
            if not e.assign(self._at_most(at, hi), self.reason(at)):
                return False
            if not e.assign(self._at_least(right, lo), self.reason(right)):
                return False
            if lo < hi:
                break
            at += _POSITION
        if at != e.cells[self._tied]:
            e.write(self._tied, at)
        return True

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        sides = self._sides
        for k in range(0, data - data % _POSITION + _POSITION, _SIDE):
            if k % _POSITION:
                lit = self._at_most(k, self._within(k, -bound_of(e.bound_before(sides[k] ^ 1, at))))
            else:
                lit = self._at_least(k, self._within(k, bound_of(e.bound_before(sides[k], at))))
            if k != data and lit != ALWAYS:
                e.emit(lit)

    def step(self, e: Engine, data: i64) -> i64:
        return 0
