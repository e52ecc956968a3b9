"""Checks the steps that a worker returns for its cube, and renumbers them for the one proof."""

import time
import zlib
from typing import NamedTuple

from veridic.cluster.connecting import without_traceback
from veridic.cluster.cubes import Conquest, Job, loaded
from veridic_checker.check import make_checker
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import atoms_text, numbers_text
from veridic_prooflog.framing import body, read_header
from veridic_solver.optimise.listener import Shared
from veridic_solver.parameters import SHARE_LBD
from veridic_trimmer.renumbering import nogood_in, renumbered

_KINDS = b"n i l t k m s".split()  # a cube defines nothing, and breaks no symmetry


class _Ids(dict[bytes, bytes]):
    """A worker's id in our terms. Up to `fixed`, they are the same."""

    def __init__(self, fixed: int) -> None:
        self._fixed = fixed

    def __missing__(self, step: bytes) -> bytes:
        if not 0 < int(step) <= self._fixed:
            raise ProofError(f"it cites the unknown step {int(step)}")
        return step


class Spliced(NamedTuple):
    """`by` states the cube's own nogood, if it is refuted. `best` are the kernel's values."""

    steps: bytes  # compressed
    by: int
    best: list[int] | None
    kept: list[Shared]
    seconds: float


@without_traceback
def screen_cube(
    job: Job, found: Conquest, cube: list[int], given: list[Shared], first: int
) -> Spliced:
    """Runs on another worker than the cube's. Its steps take the ids from `first` on.

    Raises ProofError unless each follows. This only screens: the whole proof is checked at the end.
    """
    began, ids = time.monotonic(), _Ids(job.fixed)
    for local, (step, _, _) in enumerate(given, job.fixed + 1):
        ids[b"%d" % local] = b"%d" % step
    known = {step: atoms for step, atoms, _ in given}
    with loaded(job) as (model, _, problem, scaffold):
        scaffold.flush()
        checker = make_checker("a cube", model, problem.kernel)
        for batch in body(scaffold.path, read_header(scaffold.path)):
            checker.skim(batch)
        checker.skim([f"n {step}{atoms_text(atoms)} :".encode() for step, atoms in known.items()])
        try:
            lines, stated = _lines(found, cube, ids, first)
            checker.check(lines)
            kept = _kept(found, ids, known, stated)
        except (ValueError, IndexError, TypeError, InputError, zlib.error) as error:
            raise ProofError(f"it is damaged: {error}") from None
    solutions = [line for line in stated.values() if line.startswith(b"s")]
    best = [0, *map(int, solutions[0].split()[2:])] if solutions else None
    steps, by = zlib.compress(b"\n".join([*lines, b""]), 1), int(ids[b"0"]) if found.by else 0
    return Spliced(steps, by, best, kept, time.monotonic() - began)


def _lines(
    found: Conquest, cube: list[int], ids: _Ids, first: int
) -> tuple[list[bytes], dict[int, bytes]]:
    """With, by id, the lines that are not deleted."""
    lines, stated = list[bytes](), dict[int, bytes]()
    own = zlib.decompress(found.steps).splitlines()
    if len(own) > found.lines:
        raise ProofError("it has more lines than it says")
    if found.by:
        own.append(f"n 0{atoms_text(cube)} : {found.by}".encode())
    for number, line in enumerate(own, first):
        tick(len(line) >> 2)
        kind, step, rest = [*line.split(None, 2), b""][:3]
        if kind == b"d":
            made = [int(ids.get(word, b"0")) for word in line.split()[1:]]
            gone = [step for step in made if stated.pop(step, None)]
            lines += [f"d{numbers_text(gone)}".encode()] if gone else []
        elif kind in _KINDS:
            rest, ids[step] = renumbered(kind, rest, ids.__getitem__), b"%d" % number
            lines.append(b"%s %d %s" % (kind, number, rest))
            stated[number] = lines[-1]
        else:
            raise ProofError("it has a kind of line that no cube needs")
    return lines, stated


def _kept(
    found: Conquest, ids: _Ids, known: dict[int, list[int]], stated: dict[int, bytes]
) -> list[Shared]:
    """What the checked lines say, whatever else the worker does."""
    kept = list[Shared]()
    for local, lbd in found.kept:
        step = int(ids[b"%d" % local])
        atoms = nogood_in(stated[step]) if step in stated else known.get(step)
        if atoms is not None:
            kept.append((step, atoms, min(max(int(lbd), 0), SHARE_LBD)))
    return kept
