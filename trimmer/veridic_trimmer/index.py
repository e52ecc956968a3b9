"""Where each step of a scaffold lies in its file, so that the trimmer can read it backward."""

import os
from pathlib import Path
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, u8

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import CHUNK
from veridic_model.runtime.limits import exceeded, limit
from veridic_prooflog.framing import BOUND, CUBE, PROGRESS, Claim, Header, parse_claim
from veridic_prooflog.scanner import (
    BLANK,
    CONCLUSION,
    DELETION,
    EXCLUSION,
    NOGOOD,
    PROJECTION,
    Scanner,
    is_step,
)


@final
class Index:
    """Steps are numbered from 0 in the order of the file, whose lines end in a line feed."""

    def __init__(self, name: Path, descriptor: int, header: Header) -> None:
        self.name: Final = name
        self.kinds = vec[u8]()
        self.claim: Claim | None = None
        self.nogoods = 0
        self.progress: Final[list[bytes]] = []
        self.notes: Final[list[bytes]] = []  # on bounds and cubes
        self.deletions = vec[i64]()  # the offset and the length of each such line
        self.last_id: i64 = header.constraints
        self._descriptor: Final = descriptor
        self._offsets = vec[i64]()
        self._end: i64 = 0
        self._first_id: Final[i64] = header.constraints + 1
        self._ids = vec[i64]()  # empty while the ids have no gap
        self._rising = True
        self._positions = vec[i32]()  # a hash table, if several searches have written in turn
        self._scanner: Final = Scanner(0)
        self._window = b""
        self._window_start: i64 = 0
        self._scan(header.length)
        if not self._rising:
            self._tabulate()

    def _tabulate(self) -> None:
        count: int = len(self._ids)
        self._positions = vec[i32]([-1] * (2 << count.bit_length()))
        for position in range(len(self._ids)):
            slot = self._slot(self._ids[position])
            if self._positions[slot] >= 0:
                raise self.fault(position, "its id is taken")
            self._positions[slot] = i32(position)

    def _slot(self, step: i64) -> i64:
        """Ids that lie close together get slots that do."""
        positions, mask = self._positions, len(self._positions) - 1
        slot, stride = step & mask, (step >> 10 & 0xFFFFF) * 40_502 + 1
        while positions[slot] >= 0 and self._ids[i64(positions[slot])] != step:
            slot = slot + stride & mask
        return slot

    def _scan(self, skipped: i64) -> None:
        offset = number = i64(0)
        size: i64 = CHUNK
        while data := os.pread(self._descriptor, size, offset):
            pulse()
            lines = data.split(b"\n")
            rest = lines.pop()
            if len(data) < size and rest.lstrip().startswith(b"c"):
                lines.append(rest)
            for line in lines:
                number += 1
                if number > skipped:
                    try:
                        self._note(line, offset)
                    except ProofError as error:
                        raise error.at(f"{self.name}:{number}") from None
                offset += len(line) + 1
            if len(data) < size:  # a last line without its end is what a killed run leaves
                break
            if len(rest) > limit("line-length"):
                raise exceeded("line-length", f"{self.name}:{number + 1}: a line")
            size = max(CHUNK, 2 * len(rest))

    def _note(self, line: bytes, offset: i64) -> None:
        kind = self._scanner.begin(line)
        if kind == BLANK:
            if line.startswith(PROGRESS):
                self.progress.append(line + b"\n")
            elif line.startswith((BOUND, CUBE)):
                self.notes.append(line + b"\n")
            return
        if self.claim is not None:
            raise ProofError("a line follows the conclusion")
        if kind == CONCLUSION:
            self.claim = parse_claim(line)
        elif is_step(kind):
            step = self._scanner.number()
            if step < self._first_id:
                raise ProofError(f"step {step}: its id is taken")
            if step != self.last_id + 1 and len(self._ids) == 0:
                self._ids = append(vec[i64](range(self._first_id, self.last_id + 1)), step)
            elif len(self._ids):
                self._ids = append(self._ids, step)
            self._rising = self._rising and step > self.last_id
            self.last_id, self._end = max(step, self.last_id), offset + len(line)
            self._offsets, self.kinds = append(self._offsets, offset), append(self.kinds, u8(kind))
            self.nogoods += kind == NOGOOD
        elif kind == DELETION:
            self.deletions = append(append(self.deletions, offset), len(line))
        else:
            raise ProofError("unknown kind of line")

    def id_of(self, position: i64) -> i64:
        return self._ids[position] if len(self._ids) else self._first_id + position

    def find(self, step: i64) -> i64:
        """The position of the step with this id; -1 if there is none."""
        ids = self._ids
        if not self._first_id <= step <= self.last_id:
            return -1
        if len(ids) == 0:
            return step - self._first_id
        if not self._rising:
            return i64(self._positions[self._slot(step)])
        low, high = i64(0), len(ids) - 1
        while low < high:
            middle = (low + high) >> 1
            if ids[middle] < step:
                low = middle + 1
            else:
                high = middle
        return low if ids[low] == step else -1

    def positions(self, kind: i64) -> list[int]:
        kinds = self.kinds
        return [int(position) for position in range(len(kinds)) if i64(kinds[position]) == kind]

    def live(self) -> vec[u8]:
        """By position, 1 unless the solver has deleted the step, and so will not cite it again."""
        found, scanner = vec[u8]([1] * len(self.kinds)), self._scanner
        for k in range(0, len(self.deletions), 2):
            pulse()
            scanner.begin(os.pread(self._descriptor, self.deletions[k + 1], self.deletions[k]))
            while scanner.more():
                position = self.find(scanner.number())
                if position >= 0:
                    found[position] = 0
        return found

    def exclusions(self) -> list[int]:
        return self.positions(EXCLUSION) + self.positions(PROJECTION)

    def offset(self, position: i64) -> i64:
        return self._offsets[position] if position < len(self._offsets) else self._end

    def approach(self, position: i64) -> None:
        """Read ahead for a walk that goes backward from here."""
        start, end = self.offset(position), self.offset(position + 1)
        if start < self._window_start or end > self._window_start + len(self._window):
            self._window_start = max(min(end - CHUNK, start), 0)
            self._window = os.pread(self._descriptor, end - self._window_start, self._window_start)

    def advance(self, position: i64) -> None:
        """The same, for a walk that goes forward."""
        start, end = self.offset(position), self.offset(position + 1)
        if start < self._window_start or end > self._window_start + len(self._window):
            self._window_start = start
            self._window = os.pread(self._descriptor, max(CHUNK, end - start), start)

    def line(self, position: i64) -> bytes:
        start, end, base = self.offset(position), self.offset(position + 1), self._window_start
        if base <= start and end <= base + len(self._window):
            data = self._window[start - base : end - base]
        else:
            data = os.pread(self._descriptor, end - start, start)
        return data.partition(b"\n")[0]

    def fault(self, position: i64, cause: str) -> ProofError:
        number, end = 1, self.offset(position)
        for start in range(0, end, CHUNK):
            number += os.pread(self._descriptor, min(CHUNK, end - start), start).count(b"\n")
        return ProofError(cause).at(f"{self.name}:{number}", self.id_of(position))
