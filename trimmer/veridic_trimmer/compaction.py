"""Trims a scaffold that is still growing: it drops the deleted steps that no live one rests on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64, u8

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.outputs import replacing
from veridic_model.runtime.pacing import tick
from veridic_prooflog.framing import read_header
from veridic_prooflog.scanner import BREAK, IMPLICATION, INFERENCE, NOGOOD, Scanner, is_derivation
from veridic_trimmer.index import Index
from veridic_trimmer.steps import cited

_DELETED_EACH: Final = 10_000  # ids on a line


def _uses(line: bytes, kind: i64, scanner: Scanner) -> list[int]:
    if kind == INFERENCE:
        scanner.begin(line)
        scanner.number()
        return [int(scanner.number())]
    if kind == IMPLICATION or kind == BREAK:
        scanner.resume(line, line.rfind(b":") + 1)
        return scanner.numbers()
    return cited(line, kind) if is_derivation(kind) else []


def _needed(index: Index, live: vec[u8]) -> vec[u8]:
    """One more place, at the end, stands for the constraints."""
    needed, scanner = append(live[:], u8(0)), Scanner(0)
    for position in range(len(live) - 1, -1, -1):
        if needed[position]:
            tick(32)
            index.approach(position)
            line, kind = index.line(position), i64(index.kinds[position])
            if kind == NOGOOD:
                scanner.resume(line, line.find(b":") + 1)
                while scanner.more():
                    needed[index.find(scanner.number())] = 1
            else:
                for step in _uses(line, kind, scanner):
                    needed[index.find(step)] = 1
    return needed


def compacted(index: Index, live: vec[u8], start: i64) -> Iterator[bytes]:
    """In blocks: the steps from that position on that are still needed, and the comments."""
    needed, lines, dead = _needed(index, live), list[bytes](), list[bytes]()
    for position in range(start, len(live)):
        if needed[position]:
            index.advance(position)
            lines.append(index.line(position))
            if not live[position]:
                dead.append(b"%d" % index.id_of(position))
        if len(lines) >= _DELETED_EACH or position == len(live) - 1:
            pulse()
            yield b"\n".join([*lines, *([b"d " + b" ".join(dead)] if dead else []), b""])
            lines, dead = [], []
    yield b"".join(index.progress + index.notes)


def compact(proof: Path) -> None:
    header = read_header(proof)
    with open(proof, "rb") as source, replacing(proof) as stream:
        index = Index(proof, source.fileno(), header)
        stream.write(header.text())
        stream.writelines(compacted(index, index.live(), 0))
