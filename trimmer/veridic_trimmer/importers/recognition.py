"""Tells from a file's content which other solver's format it has."""

import re
from pathlib import Path
from typing import Literal

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import byte_lines, chunks, wide_encoding

Format = Literal["DRCP", "DRAT", "binary DRAT", "LRAT", "binary LRAT"]

_DRCP = re.compile(rb"a \d+ \[|[in] \d+( |$)|c UNSAT$")
_CLAUSAL = re.compile(rb"(d|-?\d+)(\s+(d|-?\d+))*")
_SAMPLE = 1 << 16  # bytes


def foreign_format(proof: Path) -> Format | None:
    """None if it is no proof that can be imported. Raises InputError for one of VeriPB's."""
    head = next(chunks(proof), b"")[:_SAMPLE]
    if head[:1] in (b"a", b"d") and b"\0" in head and not _is_wide_text(head):
        # In LRAT, the zero that ends a clause is followed by hints, not by the next step.
        parts = head.split(b"\0")
        later = [b[:1] for a, b in zip(parts, parts[1:-1], strict=False) if a[:1] == b"a"]
        steps = sum(first in (b"a", b"d") for first in later)
        return "binary DRAT" if 2 * steps >= len(later) else "binary LRAT"
    for batch in byte_lines(proof):
        for line in map(bytes.strip, batch):
            if line.startswith(b"pseudo-Boolean proof"):
                raise InputError(
                    f"{proof}: this is a proof for VeriPB; check it with `veripb FORMULA {proof}`"
                )
            if _DRCP.match(line):
                return "DRCP"
            if _CLAUSAL.fullmatch(line[:1000].rstrip(b"- ")):
                words = line.split()
                return "LRAT" if words[1:2] == [b"d"] or words.count(b"0") == 2 else "DRAT"
            if line and not line.startswith(b"c"):
                return None
    return None


def _is_wide_text(head: bytes) -> bool:
    return wide_encoding(head) is not None and not any(head[1:8:2])
