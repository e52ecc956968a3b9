"""Writes the trimmed proof backward, in blocks.

An epoch is its inferences, the steps that use them, and one line that deletes whatever no later
epoch uses. Equal inferences within an epoch are written once.
"""

from typing import IO, Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import LT
from veridic_prooflog.scanner import DELETION, INFERENCE
from veridic_prooflog.writer import Text
from veridic_solver.core.vectors import grown, zeros
from veridic_trimmer.literals import bound_of, side_of

_MOST_BYTES: Final = 1 << 21
_HASH_MASK: Final = (1 << 40) - 1


@final
class Epoch:
    """New inferences take the ids `first`, `first + stride`, and so on."""

    def __init__(self, spool: IO[bytes], first: i64, stride: i64) -> None:
        self.sizes: Final[list[int]] = []  # of the epochs in the spool
        self._spool: Final = spool
        self._next = first
        self._stride: Final = stride
        self._text: Final = Text()
        self._lines: list[bytes] = []
        self._size: i64 = 0
        self._deleted = vec[i64]()
        self._table = zeros(1 << 8)  # a hash table of places in `_known`
        self._known = zeros(1 << 10)  # hash, id, constraint, size, literals
        self._known_top: i64 = 1
        self._known_count: i64 = 0

    def inference(self, constraint: i64, arena: vec[i64], ref: i64) -> i64:
        key, size = constraint, arena[ref]
        for k in range(ref + 1, ref + 1 + size):
            key = key * 1_000_003 + (arena[k] + bound_of(arena[k]) * 7919 & _HASH_MASK) & _HASH_MASK
        key ^= key >> 17
        table, known = self._table, self._known
        slot = key & len(table) - 1
        while at := table[slot]:
            if known[at] == key and known[at + 2] == constraint:
                same: i64 = 0
                while same <= size and known[at + 3 + same] == arena[ref + same]:
                    same += 1
                if same > size:
                    return known[at + 1]
            slot = slot + 1 & len(table) - 1
        table[slot] = self._known_top
        return self._write(key, constraint, arena, ref)

    def _write(self, key: i64, constraint: i64, arena: vec[i64], ref: i64) -> i64:
        at, step, text = self._known_top, self.fresh(), self._text
        self._known_top += arena[ref] + 4
        if self._known_top > len(self._known):
            self._known = grown(self._known, self._known_top)
        known = self._known
        known[at], known[at + 1], known[at + 2], known[at + 3] = key, step, constraint, arena[ref]
        text.begin(INFERENCE, step)
        text.number(constraint)
        for k in range(1, arena[ref] + 1):
            lit = known[at + 3 + k] = arena[ref + k]
            value = bound_of(lit)
            text.atom(side_of(lit) >> 2, lit & 3, 1 - value if lit & 3 == LT else value)
        text.colon()
        text.end()
        self._known_count += 1
        if 2 * self._known_count > len(self._table):
            self._rehash()
        return step

    def fresh(self) -> i64:
        """An id for a step that lasts as long as the epoch."""
        self.delete(self._next)
        self._next += self._stride
        return self._next - self._stride

    def _rehash(self) -> None:
        table, known = zeros(2 * len(self._table)), self._known
        at: i64 = 1
        while at < self._known_top:
            slot = known[at] & len(table) - 1
            while table[slot]:
                slot = slot + 1 & len(table) - 1
            table[slot] = at
            at += known[at + 3] + 4
        self._table = table

    def delete(self, step: i64) -> None:
        self._deleted = append(self._deleted, step)

    def prepend(self, line: bytes) -> None:
        self._lines.append(line)
        self._size += len(line)
        if self._size + len(self._text.out) > _MOST_BYTES:
            self.close()

    def close_if_inferring(self) -> None:
        if self._known_count:
            self.close()

    def close(self) -> None:
        text = self._text
        size = self._spool.write(text.take())
        self._lines.reverse()
        size += self._spool.write(b"".join(self._lines))
        if len(self._deleted):
            text.begin(DELETION, self._deleted[0])
            for i in range(1, len(self._deleted)):
                text.number(self._deleted[i])
            text.end()
            size += self._spool.write(text.take())
        self.sizes.append(size)
        self._lines, self._deleted, self._table = [], vec[i64](), zeros(len(self._table))
        self._size, self._known_top, self._known_count = 0, 1, 0
