"""Reads DRCP, the proof format of Pumpkin (Flippo et al., 2024), into atoms of the kernel."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Final, final

from veridic_model.formats.flatzinc.reader import FlatZincDocument
from veridic_model.kernel.atoms import EQ, FALSE, GE, LT, NE, TRUE, atom, is_met
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import byte_lines
from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import const, var
from veridic_model.source.model import Model

_ATOM: Final = re.compile(rb"a\s+(\d{1,18})\s*\[\s*(\S+?)\s*([<>=!])=\s*(-?\d{1,18})\s*\]")
_RELATIONS: Final = {b">": GE, b"<": LT, b"=": EQ, b"!": NE}
_OPPOSITES: Final = {">=": "<", "<=": ">", "==": "!=", "!=": "=="}


@final
class Line:
    """An inference, a nogood or the conclusion, which is the nogood that it needs, with id 0.

    `codes` are the proof's numbers for `atoms`. `tag` is the constraint or step that it names.
    """

    def __init__(self, kind: bytes, number: int) -> None:
        self.kind: Final = kind
        self.number: Final = number
        self.id = 0
        self.codes: list[int] = []
        self.atoms: list[int] = []
        self.hints: list[int] = []
        self.tag = 0
        self.label = b""


@final
class DrcpText:
    def __init__(self, proof: Path, model: Model, kernel: Kernel) -> None:
        self.proof: Final = proof
        self.atoms: Final[dict[int, int]] = {}  # by code
        # Tags count the constraint items of the file.
        self.sources: Final = [i for i, c in enumerate(model.constraints) if c.kind != "domain"]
        self._kernel: Final = kernel
        self._names: Final = {"true": const(1), "false": const(0)}
        self._names.update({name: var(index) for index, name in enumerate(model.names)})
        if isinstance(model.document, FlatZincDocument):
            self._names.update(model.document.aliases)
        self._texts: Final[dict[int, bytes]] = {}

    def spell(self, code: int) -> str:
        name, sign, value = self._parts(self._texts[abs(code)])[1:]
        relation = sign.decode() + "="
        shown = relation if code > 0 else _OPPOSITES[relation]
        return f"{name.decode(errors='replace')} {shown} {value.decode()}"

    def _parts(self, line: bytes) -> list[bytes]:
        found = _ATOM.fullmatch(line.strip())
        if found is None:
            raise ProofError("expected 'a ID [NAME RELATION VALUE]'")
        return list(found.groups())

    def _define(self, line: bytes) -> int:
        code, name, sign, number = self._parts(line)
        relation, value = _RELATIONS[sign], int(number) + (sign == b"<")
        named = self._names.get(name.decode(errors="replace"))
        if named is None:
            raise ProofError(f"the model has no variable {name[:40].decode(errors='replace')!r}")
        x = self._kernel.source_variables[named.value] if named.op == "var" else 0
        packed = atom(max(x, 0), relation, value)
        if x == 0:
            packed = TRUE if is_met(packed, named.value) else FALSE
        elif x < 0:
            truth = self._kernel.source_atoms[named.value]
            packed = [FALSE, truth ^ 1, truth, TRUE][is_met(packed, 0) + 2 * is_met(packed, 1)]
        self.atoms[int(code)], self._texts[int(code)] = packed, line
        return packed

    def equalities(self) -> list[int]:
        """Reads the whole proof for its atoms `x = v` and `x != v`."""
        found: set[int] = set()
        for batch in byte_lines(self.proof):
            tick(len(batch))
            for text in batch:
                if b"==" in text or b"!=" in text:
                    with suppress(ProofError):  # `lines` will report it in its turn
                        found.add(self._define(text) & ~1)
        return sorted(found)

    def lines(self) -> Iterator[Line]:
        """Raises ProofError at one that is malformed."""
        number = 0
        for batch in byte_lines(self.proof):
            for text in batch:
                number += 1
                tick(len(text) >> 1)
                try:
                    if text.lstrip().startswith(b"a"):
                        self._define(text)
                    elif text.strip():
                        yield self._step(text.split(), number)
                except ProofError as error:
                    raise error.at(f"{self.proof}:{number}") from None

    def _step(self, words: list[bytes], number: int) -> Line:
        line = Line(words[0], number)
        while line.kind == b"i" and words[-1][:2] in (b"c:", b"l:"):
            word = words.pop()
            if word.startswith(b"c"):
                line.tag = _integers([word[2:]])[0]
            else:
                line.label = word[2:]
        if line.kind == b"c" and len(words) == 2:
            line.codes = [] if words[1] == b"UNSAT" else [-_integers(words[1:])[0]]
        elif line.kind in (b"i", b"n"):
            numbers = _integers(words[1:])
            end = numbers.index(0) if 0 in numbers else len(numbers)
            if end == 0 or numbers[0] < 0 or (line.kind == b"i" and len(numbers) > end + 2):
                raise ProofError("expected an id, the premises, 0, and then the rest")
            line.id, line.codes = numbers[0], numbers[1:end]
            if line.kind == b"n":
                line.hints = numbers[end + 1 :]
            elif len(numbers) == end + 2:
                line.codes.append(-numbers[-1])
        else:
            raise ProofError("expected an atom, an inference, a nogood or the conclusion")
        for code in line.codes:
            if abs(code) not in self.atoms:
                raise ProofError(f"atom {abs(code)} is not defined", line.id)
            line.atoms.append(self.atoms[abs(code)] ^ (code < 0))
        return line


def _integers(words: list[bytes]) -> list[int]:
    try:
        return [int(word) for word in words]
    except ValueError:
        raise ProofError("expected a number") from None
