"""Amortised checks of the time limit and of signals, for long loops."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.runtime.budget import pulse

_BETWEEN_PULSES: Final = 20_000


@final
class _Pacer:
    def __init__(self) -> None:
        self.left: i64 = _BETWEEN_PULSES


_PACER: Final = _Pacer()


def tick(work: i64) -> None:
    """Counts `work` small operations, and now and then calls `pulse`, which may raise Stopped."""
    _PACER.left -= work
    if _PACER.left < 0:
        _PACER.left = _BETWEEN_PULSES
        pulse()
