"""Limits on the size of an input, so that a hostile or mistaken file is refused quickly."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Final

from veridic_model.runtime.errors import InputError, UnsupportedError

DEFAULTS: Final = {
    "integer": 2**63 - 1,
    "variables": 2_000_000,
    "expansion": 20_000_000,
    "nesting": 2_000,
    "file-size": 500_000_000,
    "line-length": 100_000_000,
    "encoding": 2_000_000_000,
}
# A literal packs a variable and a value into 64 bits, so a wider variable is split into limbs.
NARROW: Final = 2**36 - 1
# The digest has words of 64 bits; compiled recursion uses the C stack.
CEILINGS: Final = {"integer": 2**63 - 1, "variables": 2**23, "nesting": 5_000}

_current: ContextVar[Mapping[str, int]] = ContextVar("limits", default=DEFAULTS)


def limit(name: str) -> int:
    return _current.get()[name]


def current_limits() -> dict[str, int]:
    return dict(_current.get())


def exceeded(name: str, what: str) -> UnsupportedError:
    return UnsupportedError(f"{what} is past the limit '{name}' ({limit(name)})")


def too_long(what: str, bits: int) -> UnsupportedError:
    return UnsupportedError(f"{what} has over {bits:,} bits, which is past the limit 'integer'")


@contextmanager
def limited(changes: Mapping[str, int] | None) -> Iterator[None]:
    for name, value in (changes or {}).items():
        if name not in DEFAULTS:
            raise InputError(f"unknown limit {name!r}; the limits are {', '.join(DEFAULTS)}")
        if value < 1:
            raise InputError(f"the limit '{name}' must be positive")
        if value > CEILINGS.get(name, value):
            raise InputError(f"the limit '{name}' cannot be raised above {CEILINGS[name]}")
    token = _current.set({**_current.get(), **(changes or {})})
    # Interpreted, each level of an expression takes a few frames.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 8 * limit("nesting") + 1000))
    try:
        yield
    finally:
        _current.reset(token)
