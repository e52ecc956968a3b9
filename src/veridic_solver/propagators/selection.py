"""Bounds propagation for the result of maximum and element.

The other direction, from the result to each item, is a set of edges in the engine.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import View
from veridic_solver.core.engine import FAST, Engine, Propagator
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import bound_of, literal, negation
from veridic_solver.parameters import SELECTION_LEAST_STEPS, SELECTION_MOST_STEPS


class Ceiling(Propagator):
    """`result <= item` for some item whose selector is not false.

    Bounds may chase each other round a cycle through it for as long as their domains are wide. It
    then stops: once a selector holds, the cycle is one of edges, which can be added up.
    """

    def __init__(
        self, e: Engine, constraint: i64, result: View, items: list[View], selectors: vec[i64]
    ) -> None:
        super().__init__(e, constraint, FAST)
        self.result: Final = signed(result)
        self.items: Final = vec[i64]([signed(item) for item in items])
        self.offsets: Final = vec[i64]([item.offset - result.offset for item in items])
        self.selectors: Final = selectors
        self.support: i64 = 0
        self._allowed: i64 = SELECTION_MOST_STEPS
        self._steps: i64 = 0
        self._round: i64 = 0
        self.brief = len(items) <= 32

    def attach(self, e: Engine) -> None:
        e.register(self)
        for i in range(len(self.items)):
            e.wake_on_bound(self, self.items[i] ^ 1)
            e.wake_on(self, negation(self.selectors[i]))

    def propagate(self, e: Engine) -> bool:
        wanted = e.hi(self.result)
        if _top(self, e, self.support) >= wanted and not e.is_false(self.selectors[self.support]):
            return True
        best = e.lo(self.result) - 1
        for i in range(len(self.items)):
            if _top(self, e, i) > best and not e.is_false(self.selectors[i]):
                best, self.support = _top(self, e, i), i
                if best >= wanted:
                    return True
        if best >= e.lo(self.result) and self._may_pause(e) and self._is_creeping(e):
            return True
        return e.assign(literal(self.result ^ 1, -best), self.reason(0))

    def _may_pause(self, e: Engine) -> bool:
        return True

    def _is_creeping(self, e: Engine) -> bool:
        """Counts a step. Fewer are allowed in each propagation while it keeps using them up."""
        if self._round != e.rounds:
            allowed = self._allowed >> 1 if self._steps > self._allowed else self._allowed + 1
            self._allowed = min(max(allowed, SELECTION_LEAST_STEPS), SELECTION_MOST_STEPS)
            self._round, self._steps = e.rounds, 0
        self._steps += 1
        return self._steps > self._allowed

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        for i in range(len(self.items)):
            low = literal(self.items[i] ^ 1, bound_of(need) + self.offsets[i])
            e.emit(low if e.held_before(low, at) else negation(self.selectors[i]))


def _top(p: Ceiling, e: Engine, i: i64) -> i64:
    """Not a method, so that it is inlined."""
    return e.hi(p.items[i]) + p.offsets[i]


@final
class Greatest(Ceiling):
    """Also lifts the only item that can reach the result."""

    def attach(self, e: Engine) -> None:
        super().attach(e)
        e.wake_on_bound(self, self.result)

    def _may_pause(self, e: Engine) -> bool:
        """Once only one item can reach the result, their row can be added up too."""
        count: i64 = 0
        for i in range(len(self.items) if self._steps >= self._allowed else 0):
            count += i64(_top(self, e, i) >= e.lo(self.result))
        return count != 1

    def propagate(self, e: Engine) -> bool:
        if not super().propagate(e):
            return False
        least = e.lo(self.result)
        only: i64 = -1
        for i in range(len(self.items)):
            if _top(self, e, i) >= least:
                if only >= 0:
                    return True
                only = i
        if only < 0:
            return True  # the result is an item too, so its change wakes this again
        lifted = literal(self.items[only], least - self.offsets[only])
        return e.assign(lifted, self.reason(only + 1))

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        if data == 0:
            super().explain(e, data, need, at)
            return
        least = bound_of(need) + self.offsets[data - 1]
        for i in range(len(self.items)):
            if i != data - 1:
                top = self.offsets[i] - bound_of(e.bound_before(self.items[i] ^ 1, at))
                least = max(least, top + 1)
        e.emit(literal(self.result, least))
        for i in range(len(self.items)):
            if i != data - 1:
                e.emit(literal(self.items[i] ^ 1, 1 - least + self.offsets[i]))
