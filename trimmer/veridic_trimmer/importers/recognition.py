"""Recognises the format of another solver's proof."""

import re
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import byte_lines, chunks

Format = Literal["DRCP", "DRAT", "binary DRAT", "LRAT", "binary LRAT"]

_DRCP = re.compile(rb"a \d+ \[|[in] \d+( |$)|c UNSAT$")
_CLAUSAL = re.compile(rb"(d|d?-?\d+)(\s+(d|d?-?\d+))*(\s+c.*)?")
_LIST = rb"(?:-?[1-9]\d{0,18} )*+"
_HINTED = re.compile(rb"(?<![-\d])([1-9]\d{0,18}) " + _LIST + rb"0 (" + _LIST + rb")0 ")
_SAMPLE = 1 << 16  # bytes, or words


def foreign_format(proof: Path, of_cnf: bool) -> Format | None:
    """None if it is no proof that can be imported. Raises InputError for one of VeriPB's.

    The DRAT proof of a CNF that propagation refutes may have no step.
    """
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
    return "DRAT" if of_cnf else None


def text_format(proof: Path, variables: int, clauses: int) -> Format:
    """Lines do not tell the two apart. An id follows the clauses', and its hints precede it."""
    lines = (line.partition(b"c")[0].split() for batch in byte_lines(proof) for line in batch)
    words = list(islice(chain.from_iterable(lines), _SAMPLE))
    if len(words) > 1 and words[0].isdigit() and words[1] == b"d" and words[0] != b"0":
        return "LRAT"
    steps = _HINTED.findall(b" ".join(words) + b" ")
    ids = [clauses, *(int(step[0]) for step in steps)]
    if not steps or steps[0][0] != words[0] or ids[1] <= clauses:
        return "DRAT"
    hints = [[abs(int(word)) for word in step[1].split()] for step in steps]
    shaped = [ids[k] < ids[k + 1] > max(own, default=0) for k, own in enumerate(hints)]
    # A number past the variables is an id, unless it is a new variable, which then recurs.
    recurs = words[0] in [word.lstrip(b"-") for word in steps[0][1].split()]
    return "LRAT" if all(shaped) or (ids[1] > variables and not recurs) else "DRAT"


def _is_wide_text(head: bytes) -> bool:
    return len(head) > 2 and not any(head[1:8:2])
