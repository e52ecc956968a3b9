"""Reads the steps of a DRAT or LRAT proof, text or binary."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import byte_lines, chunks
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick

_ADD: Final = 97
_COMMENT: Final = 99
_DELETE: Final = 100
_LARGEST: Final = 1 << 55


@final
class Record:
    """`line` counts the records of a binary proof. In DRAT, which has no ids, it is the id too.

    An LRAT deletion has the ids of its clauses in `hints`.
    """

    def __init__(self, line: i64, deletion: bool) -> None:
        self.line: Final = line
        self.deletion: Final = deletion
        self.id = line
        self.literals = vec[i64]()
        self.hints = vec[i64]()

    def is_last(self) -> bool:
        return not self.deletion and len(self.literals) == 0


def records(proof: Path, hinted: bool, binary: bool) -> Iterator[Record]:
    """Raises ProofError at a step that is malformed or cut short."""
    return _binary(proof, hinted) if binary else _text(proof, hinted)


def _record(numbers: vec[i64], line: i64, deletion: bool, hinted: bool) -> Record | None:
    """`numbers` lacks the last zero, and an LRAT deletion's own id."""
    found = Record(line, deletion)
    end: i64 = 0
    while end < len(numbers) and numbers[end] != 0:
        end += 1
    tick(len(numbers) + 4)
    if not hinted:
        found.literals = numbers
    elif deletion:
        found.hints = numbers
    else:
        if end == 0 or end == len(numbers) or numbers[0] < 0:
            return None
        found.id, found.literals, found.hints = numbers[0], numbers[1:end], numbers[end + 1 :]
        return None if any(hint == 0 for hint in found.hints) else found
    return found if end == len(numbers) else None


@final
class _Words:
    """A text proof is a stream of numbers: a step ends at its last zero, on whatever line."""

    def __init__(self, proof: Path, hinted: bool) -> None:
        self.start: i64 = 0  # the line of the step that is begun
        self._proof: Final = proof
        self._hinted: Final = hinted
        self._numbers = vec[i64]()
        self._deletion = False
        self._zeros: i64 = 0
        self._most: Final = limit("line-length")

    def fault(self, line: i64) -> ProofError:
        form = "ID LITERALS 0 HINTS 0" if self._hinted else "LITERALS 0"
        return ProofError(f"expected '{form}' or a deletion", None, f"{self._proof}:{line}")

    def take(self, text: bytes, line: i64, found: list[Record]) -> None:
        for word in text.split():
            if word[0] == _COMMENT:
                break
            self.start = self.start or line
            first: i64 = 0
            if word[0] == _DELETE:
                if self._deletion or len(self._numbers) != i64(self._hinted):
                    raise self.fault(line)
                self._deletion, self._numbers, first = True, vec[i64](), 1
            if first < len(word):
                self._number(self._value(word, first, line), found)
        if len(self._numbers) > self._most:
            raise exceeded("line-length", f"{self._proof}:{self.start}: a step")

    def _value(self, word: bytes, first: i64, line: i64) -> i64:
        negative = len(word) > first + 1 and word[first] == 45
        value: i64 = 0
        for k in range(first + i64(negative), len(word)):
            digit: i64 = word[k] - 48
            if digit < 0 or digit > 9 or value > _LARGEST:
                raise self.fault(line)
            value = 10 * value + digit
        return -value if negative else value

    def _number(self, value: i64, found: list[Record]) -> None:
        # An LRAT deletion's own id means nothing, and may be zero.
        self._zeros += i64(
            value == 0 and (len(self._numbers) > 0 or self._deletion or not self._hinted)
        )
        if self._zeros < (2 if self._hinted and not self._deletion else 1):
            self._numbers = append(self._numbers, value)
            return
        record = _record(self._numbers, self.start, self._deletion, self._hinted)
        if record is None:
            raise self.fault(self.start)
        found.append(record)
        self.start, self._numbers, self._deletion, self._zeros = 0, vec[i64](), False, 0


def _text(proof: Path, hinted: bool) -> Iterator[Record]:
    words, number = _Words(proof, hinted), 0
    for batch in byte_lines(proof):
        for line in batch:
            number += 1
            found: list[Record] = []
            words.take(line, number, found)
            yield from found
    if words.start:
        raise words.fault(words.start)


@final
class _Decoder:
    """A number has seven bits in each byte, the lowest first. The lowest of all is the sign."""

    def __init__(self, proof: Path, hinted: bool) -> None:
        self.count: i64 = 0
        self.kind: i64 = 0  # of the record that is begun
        self._proof: Final = proof
        self._hinted: Final = hinted
        self._numbers = vec[i64]()
        self._zeros: i64 = 0
        self._value: i64 = 0
        self._shift: i64 = 0

    def fault(self, cause: str) -> ProofError:
        return ProofError(cause, None, f"{self._proof}:{self.count}")

    def take(self, data: bytes) -> list[Record]:
        found: list[Record] = []
        for k in range(i64(len(data))):
            byte: i64 = data[k]
            if self.kind == 0:
                self.count += 1
                if byte != _ADD and byte != _DELETE:
                    raise self.fault("a binary step starts with 'a' or 'd'")
                self.kind, self._zeros = byte, 2 if self._hinted and byte == _ADD else 1
                continue
            if self._shift > 49:
                raise self.fault("a number is too long")
            self._value |= (byte & 127) << self._shift
            self._shift += 7
            if byte < 128:
                self._number(found)
        if len(self._numbers) > limit("line-length"):
            raise exceeded("line-length", f"{self._proof}:{self.count}: a step")
        return found

    def _number(self, found: list[Record]) -> None:
        value = -(self._value >> 1) if self._value & 1 else self._value >> 1
        self._value = self._shift = 0
        self._zeros -= i64(value == 0)
        if self._zeros:
            self._numbers = append(self._numbers, value)
            return
        record = _record(self._numbers, self.count, self.kind == _DELETE, self._hinted)
        if record is None:
            raise self.fault("the step has no id")
        found.append(record)
        self.kind, self._numbers = 0, vec[i64]()


def _binary(proof: Path, hinted: bool) -> Iterator[Record]:
    decoder = _Decoder(proof, hinted)
    for data in chunks(proof):
        yield from decoder.take(data)
    if decoder.kind:
        raise decoder.fault("the proof ends within a step")
