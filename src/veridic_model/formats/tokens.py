"""Splitting a line, which may be a whole model, without losing sight of the budget."""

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
