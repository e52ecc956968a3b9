"""Tokenises a line of any length, and answers the time limit meanwhile."""

import re
from typing import Final

from veridic_model.runtime.pacing import tick

_LONG: Final = 1 << 20  # characters


def tokens_of(pattern: re.Pattern[str], text: str) -> list[str]:
    if len(text) < _LONG:
        return pattern.findall(text)
    found: list[str] = []
    for match in pattern.finditer(text):
        tick(1)
        found.append(match.group())
    return found
