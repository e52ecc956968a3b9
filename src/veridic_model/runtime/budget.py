"""Deadlines and interruption.

This module is never compiled: compiled loops run no signal handlers, so they call `pulse`,
and entering the interpreter is what lets a pending handler run.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Stopped(Exception):
    """The time is up, or someone asked to stop."""


class Budget:
    def __init__(self, seconds: float | None, outer: "Budget | None") -> None:
        self.deadline = float("inf") if seconds is None else time.monotonic() + seconds
        self.outer = outer
        self.until: Callable[[], bool] = bool  # a further reason to stop

    def cancel(self, after: float = 0.0) -> None:
        self.deadline = min(self.deadline, time.monotonic() + after)

    def spent(self) -> bool:
        if time.monotonic() >= self.deadline or self.until():
            return True
        return self.outer is not None and self.outer.spent()


_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def budget(seconds: float | None = None) -> Iterator[Budget]:
    """Within the block, `pulse` raises Stopped once this budget or an enclosing one is spent."""
    inner = Budget(seconds, _current.get())
    token = _current.set(inner)
    try:
        yield inner
    finally:
        _current.reset(token)


@contextmanager
def overtime(seconds: float) -> Iterator[None]:
    """A little time to wind up in, even if every budget is spent."""
    token = _current.set(Budget(seconds, None))
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def unstoppable() -> Iterator[None]:
    """For reporting what is known already, which no deadline or signal may cut short."""
    token = _current.set(None)
    try:
        yield
    finally:
        _current.reset(token)


def cancel_innermost() -> None:
    """Stop the phase that is running, and leave the phases after it their time."""
    current = _current.get()
    if current is not None:
        current.cancel()


def is_spent() -> bool:
    current = _current.get()
    return current is not None and current.spent()


def pulse() -> None:
    current = _current.get()
    if current is not None and current.spent():
        raise Stopped
