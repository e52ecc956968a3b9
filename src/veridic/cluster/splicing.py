"""Checks the steps that a worker returns for its cube, and renumbers them for the one proof."""

import zlib
from itertools import islice
from typing import NamedTuple

from veridic.cluster.cubes import Conquest
from veridic_checker.check import make_checker
from veridic_model.kernel.atoms import MOST_VARIABLES
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.model import Model
from veridic_prooflog.composing import atoms_text, numbers_text
from veridic_prooflog.framing import body, read_header
from veridic_prooflog.scaffold import Scaffold
from veridic_prooflog.scanner import INFERENCE, NOGOOD, Scanner
from veridic_solver.optimise.listener import Shared
from veridic_solver.parameters import SHARE_LBD

_KINDS = (
    b"n",
    b"i",
    b"l",
    b"t",
    b"k",
    b"m",
    b"s",
)  # a cube defines nothing, and breaks no symmetry


class _Ids(dict[bytes, bytes]):
    """A worker's id in our terms. Up to `fixed`, they are the same."""

    def __init__(self, fixed: int) -> None:
        self._fixed = fixed

    def __missing__(self, step: bytes) -> bytes:
        if not 0 < int(step) <= self._fixed:
            raise ProofError(f"it cites the unknown step {int(step)}")
        return step

    def of(self, text: bytes) -> bytes:
        return b" ".join([b"", *map(self.__getitem__, text.split()), b""])


def _renumbered(kind: bytes, rest: bytes, ids: _Ids) -> bytes:
    """The text after a step's own id."""
    if kind == b"i":
        source, _, tail = rest.partition(b" ")
        return b"%s %s" % (ids[source], tail)
    sections = rest.split(b":")
    if kind != b"s":
        place = 1 if kind == b"n" else 2
        sections[place] = ids.of(sections[place])
    for place in {b"l": [3], b"t": [4, 5]}.get(kind, []):
        words, first = sections[place].split(), 2 + (kind == b"t")
        words[first::3] = [ids[word] for word in words[first::3]]
        sections[place] = b" ".join([b"", *words, b""])
    return b":".join(sections)


class Spliced(NamedTuple):
    """`by` states the cube's own nogood, if it is refuted. `best` are the kernel's values."""

    by: int
    best: list[int] | None
    kept: list[Shared]


class Splicer:
    """This only screens, since the whole proof is checked at the end. So it believes the steps
    that the coordinator has made.
    """

    def __init__(self, model: Model, kernel: Kernel, scaffold: Scaffold, fixed: int) -> None:
        self._scaffold, self._fixed = scaffold, fixed
        self._checker = make_checker("a cube", model, kernel)
        scaffold.flush()
        count = fixed - len(kernel.constraints)
        lines = (
            line for batch in body(scaffold.path, read_header(scaffold.path)) for line in batch
        )
        self._checker.skim(list(islice(lines, count)))

    def splice(self, found: Conquest, cube: list[int], given: list[Shared]) -> Spliced:
        """Raises ProofError, and adds nothing to the proof, unless every step follows."""
        ids, first = _Ids(self._fixed), self._scaffold.last + 1
        known = {step: atoms for step, atoms, _ in given}
        for local, (step, _, _) in enumerate(given, self._fixed + 1):
            ids[b"%d" % local] = b"%d" % step
        assumed = [f"n {step}{atoms_text(atoms)} :".encode() for step, atoms in known.items()]
        try:
            lines, stated = self._lines(found, cube, ids)
            self._checker.skim(assumed)
            self._checker.check(lines)
            spliced = self._results(found, ids, known, stated)
        except (ValueError, IndexError, TypeError, InputError, zlib.error) as error:
            raise ProofError(f"it is damaged: {error}") from None
        finally:
            made = range(first, self._scaffold.last + 1)
            self._checker.skim([f"d{numbers_text([*known, *made])}".encode()])
        self._scaffold.text.out.write(b"\n".join([*lines, b""]))
        self._scaffold.flush()
        return spliced

    def _lines(
        self, found: Conquest, cube: list[int], ids: _Ids
    ) -> tuple[list[bytes], dict[int, bytes]]:
        """With, by id, the lines that are not deleted."""
        lines, stated, scaffold = list[bytes](), dict[int, bytes](), self._scaffold
        own = zlib.decompress(found.steps).splitlines()
        if found.by:
            own.append(f"n 0{atoms_text(cube)} : {found.by}".encode())
        for line in own:
            tick(len(line) >> 2)
            kind, step, rest = [*line.split(None, 2), b""][:3]
            if kind == b"d":
                made = [int(ids.get(word, b"0")) for word in line.split()[1:]]
                gone = [step for step in made if stated.pop(step, None)]
                lines += [f"d{numbers_text(gone)}".encode()] if gone else []
            elif kind in _KINDS:
                rest = _renumbered(kind, rest, ids)
                scaffold.last += 1
                ids[step] = b"%d" % scaffold.last
                lines.append(b"%s %s %s" % (kind, ids[step], rest))
                stated[scaffold.last] = lines[-1]
            else:
                raise ProofError("it has a kind of line that no cube needs")
        return lines, stated

    def _results(
        self, found: Conquest, ids: _Ids, known: dict[int, list[int]], stated: dict[int, bytes]
    ) -> Spliced:
        """What the checked lines say, whatever else the worker does."""
        scanner, kept = Scanner(MOST_VARIABLES), list[Shared]()
        for local, lbd in found.kept:
            step = int(ids[b"%d" % local])
            if step in stated and scanner.begin(stated[step]) in (NOGOOD, INFERENCE):
                for _ in range(1 if stated[step].startswith(b"n") else 2):
                    scanner.number()
                kept.append((step, scanner.atoms(), min(max(int(lbd), 0), SHARE_LBD)))
            elif step in known:
                kept.append((step, known[step], min(max(int(lbd), 0), SHARE_LBD)))
        solutions = [line for line in stated.values() if line.startswith(b"s")]
        best = [0, *map(int, solutions[0].split()[2:])] if solutions else None
        return Spliced(int(ids[b"0"]) if found.by else 0, best, kept)
