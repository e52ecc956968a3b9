"""First-fit scheduling, for the first dive through a large cumulative."""

from bisect import bisect_right
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative, View
from veridic_model.runtime.pacing import tick
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import ALWAYS, literal, signed_of
from veridic_solver.core.trail import ENTRY
from veridic_solver.search.branching.base import Brancher, Chain


@final
class _Profile:
    """The load of the tasks that are placed, from each of `times` until the next."""

    def __init__(self, e: Engine, c: Cumulative) -> None:
        self._e: Final = e
        self._c: Final = c
        self._times: Final[list[int]] = [c.first]
        self._loads: Final[list[int]] = [0]
        self._placed: Final = [False] * len(c.starts)

    def _least(self, view: View) -> int:
        return int(self._e.lo(signed(view))) + view.offset

    def _cut_at(self, time: int) -> int:
        k = bisect_right(self._times, time)
        if k and self._times[k - 1] == time:
            return k - 1
        self._times.insert(k, time)
        self._loads.insert(k, self._loads[k - 1] if k else 0)
        return k

    def place(self, task: int) -> None:
        c = self._c
        if not self._placed[task] and self._e.is_fixed(signed(c.starts[task])):
            self._placed[task], start = True, self._least(c.starts[task])
            for k in range(self._cut_at(start), self._cut_at(start + self._least(c.lengths[task]))):
                self._loads[k] += self._least(c.heights[task])

    def delay(self, task: int) -> int:
        """How much later than its lower bound the task first fits."""
        c, times, loads = self._c, self._times, self._loads
        room = -self._least(c.capacity.negated()) - self._least(c.heights[task])
        earliest, length = self._least(c.starts[task]), self._least(c.lengths[task])
        start, k = earliest, bisect_right(times, earliest) - 1
        while length > 0 and k < len(times) - 1 and times[k] < start + length:
            if loads[k] > room:
                start = times[k + 1]
            k += 1
        tick(k)
        return start - earliest


@final
class FirstFit(Chain):
    """Amends the chain's decisions until the first conflict, when the time-table takes over."""

    def __init__(self, e: Engine, chain: list[Brancher], resources: list[Cumulative]) -> None:
        super().__init__(chain)
        self._e: Final = e
        self._tasks: Final[dict[int, list[tuple[_Profile, int]]]] = {}  # by signed variable
        self._seen: i64 = ENTRY
        for c in resources:
            profile = _Profile(e, c)
            for task, start in enumerate(c.starts):
                self._tasks.setdefault(signed(start), []).append((profile, task))
                profile.place(task)

    def decide(self) -> i64:
        e, lit = self._e, super().decide()
        if not e.diving or lit == ALWAYS:
            return lit
        for p in range(self._seen, e.top, ENTRY):
            for s in (signed_of(e.trail[p]), signed_of(e.trail[p]) ^ 1):
                for profile, task in self._tasks.get(s, []):
                    profile.place(task)
        self._seen, s = e.top, signed_of(lit) ^ 1
        for profile, task in self._tasks.get(s, []):
            later = literal(s, e.lo(s) + profile.delay(task))
            if e.is_open(later):
                return later
        return lit
