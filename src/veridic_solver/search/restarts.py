"""Restart policies."""

from typing import Final, assert_never, final

from mypy_extensions import i64

from veridic_solver.options import Settings


class Restarts:
    """Never."""

    def is_due(self, lbd: i64) -> bool:
        """Called after each conflict; True also starts the next run."""
        return False

    def skip(self, conflicts: i64) -> None:
        """Goes on as if it had seen so many."""


def luby(index: i64) -> i64:
    """The term at `index`, from 1, of 1, 1, 2, 1, 1, 2, 4, ..."""
    while True:
        size: i64 = 1
        while size < index:
            size = 2 * size + 1
        if size == index:
            return (size + 1) >> 1
        index -= size >> 1


@final
class Luby(Restarts):
    def __init__(self, base: i64) -> None:
        self._base: Final = base
        self._run: i64 = 1
        self._left = base

    def is_due(self, lbd: i64) -> bool:
        self._left -= 1
        if self._left > 0:
            return False
        self._run += 1
        self._left = self._base * luby(self._run)
        return True


@final
class Geometric(Restarts):
    def __init__(self, base: i64, growth: float) -> None:
        self._growth: Final = growth
        self._length = float(base)
        self._done = 0.0

    def is_due(self, lbd: i64) -> bool:
        self._done += 1.0
        if self._done < self._length:
            return False
        self._done, self._length = 0.0, self._length * self._growth
        return True

    def skip(self, conflicts: i64) -> None:
        self._length += float(conflicts) * (self._growth - 1.0)


@final
class Glucose(Restarts):
    """When recent nogoods have a higher LBD than usual. Runs lengthen slowly, for completeness."""

    def __init__(self, base: i64) -> None:
        self._shortest = float(base)
        self._done = 0.0
        self._all = 0.0
        self._recent = 0.0
        self._usual = 0.0

    def is_due(self, lbd: i64) -> bool:
        self._done += 1.0
        self._all += 1.0
        self._recent += (float(lbd) - self._recent) / min(self._all, 32.0)
        self._usual += (float(lbd) - self._usual) / min(self._all, 8192.0)
        if self._done < self._shortest or self._recent <= 1.1 * self._usual:
            return False
        self._done, self._shortest = 0.0, self._shortest * 1.002
        return True


def make_restarts(settings: Settings) -> Restarts:
    policy, base = settings.restarts, settings.restart_base
    if policy == "luby":
        return Luby(base)
    if policy == "geometric":
        return Geometric(base, settings.restart_growth)
    if policy == "lbd":
        return Glucose(base)
    if policy == "none":
        return Restarts()
    assert_never(policy)
