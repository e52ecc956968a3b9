"""Tells the LP format's keywords from columns that are spelled like them."""

import re
from collections.abc import Container
from typing import Final, NamedTuple

from veridic_model.formats.programs.program import NUMBER
from veridic_model.runtime.errors import AmbiguityError

KEYWORD: Final = re.compile(
    r"\s*(?:(?P<min>min(?:imi[sz]e|imum)?)|(?P<max>max(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s+to|such\s+that|st\.?|s\.t\.)|(?P<bounds>bounds?)"
    r"|(?P<general>gen(?:erals?)?|integers?)|(?P<binary>bin(?:ary|aries)?)"
    r"|(?P<semi>semi(?:s|-continuous)?)|(?P<end>end)"
    r"|(?P<sos>sos)|(?P<other>lazy\s+constraints|user\s+cuts|general\s+constraints))"
    r"(?!\S)(?!\s*[:<>=]|\s+constraints)",
    re.IGNORECASE,
)
SENSES: Final = {"<": -1, "<=": -1, "=<": -1, "=": 0, ">": 1, ">=": 1, "=>": 1}
SIGNS: Final = ("+", "-")
LISTS: Final = ("general", "binary", "semi")
_VALUE: Final = re.compile(f"{NUMBER}|inf|infinity", re.IGNORECASE)


class Candidate(NamedTuple):
    """The tokens from `start` to `end` open a line, and are spelled like that section's keyword."""

    section: str
    start: int
    end: int


def is_name(
    word: Candidate,
    section: str,
    tokens: list[str],
    first: int,
    columns: Container[str],
    rows_follow: bool,
) -> bool:
    """It stands in `section`, whose tokens start at `first`. Raises if it could be either.

    `columns` are those of the sections before. `rows_follow` if a later line may open the rows.
    """
    if not section or section == "end" or word.end - word.start > 1:
        return False
    before = ["", "", "", *tokens[max(word.start - 3, first) : word.start]][-3:]
    text, after = tokens[word.start], [*tokens[word.end : word.end + 4], "", "", "", ""]
    if before[2] in SIGNS or before[2] in SENSES or after[0] in SENSES or after[0] == ":":
        return True
    if before[2] in ("*", "[") or after[0] in ("*", "^"):
        return True
    if section in ("min", "max"):
        return rows_follow and (before[2] in ("", ":") or _is_value(before[2]))
    if section == "rows":
        ended = _is_value(before[2]) and before[0 if before[1] in SIGNS else 1] in SENSES
        if before[2] and not ended:
            return True
        return after[0] in SIGNS and not (word.section == "bounds" and _is_bound(after))
    if section == "bounds":
        return after[0].lower() == "free" and (text in columns or after[0] not in columns)
    if text not in columns:
        return False
    if word.section in LISTS or word.section in ("sos", "other"):
        raise AmbiguityError(f"{text!r} may be the column or the keyword: rename the column")
    if word.section == "bounds":
        return not any(x in SENSES or x.lower() == "free" for x in after[:3])
    return word.section != "end" or after[0] != ""


def _is_value(token: str) -> bool:
    return _VALUE.fullmatch(token) is not None


def _is_bound(tokens: list[str]) -> bool:
    """They start like `-3 <= x`, where a row would go on with a number."""
    numeric = tokens[3] in SIGNS or _is_value(tokens[3])
    return _is_value(tokens[1]) and tokens[2] in SENSES and not numeric
