"""Turns a scaffold into a trimmed proof."""

import io
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import IO, NamedTuple

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import byte_lines, is_plain
from veridic_model.runtime.outputs import replacing, write_failure
from veridic_model.runtime.processes import in_processes
from veridic_model.source.model import Model
from veridic_prooflog.framing import TRIMMED, Claim, Header, body, read_header
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.core.scaffold import relative_name
from veridic_trimmer.backward import Backward, Unlisted
from veridic_trimmer.index import Index
from veridic_trimmer.output import Epoch
from veridic_trimmer.salvage import best_solution, salvage

_LEAST_STRETCH = 1 << 18  # bytes
_TURNS = 6  # stretches for each process, since the marked steps lie unevenly


class Trimming(NamedTuple):
    nogoods: int
    kept: int


class _Stretch(NamedTuple):
    """Where its epochs lie."""

    spool: IO[bytes]
    start: int
    sizes: list[int]


def trim_proof(
    proof: Path,
    header: Header,
    model: Model,
    kernel: Kernel,
    output: Path,
    jobs: int = 1,
    report: Callable[[float], None] = lambda share: None,
    keep_all: bool = False,
    counted: list[int] | None = None,
) -> Trimming:
    """Writes `output` whole, or raises ProofError at a needed nogood that does not follow.

    With `keep_all`, every step stays, and one that does not follow stays as it was written.
    With one job, `counted` may name the only nogoods that the figures are to count.
    """
    with replacing(output) as stream:
        stream.write(header.of_trimmed(relative_name(model, output)).text())
        if header.trimmed:
            return _copy(proof, header, stream)
        with seekable(proof) as source, ExitStack() as stack:
            index = Index(proof, source.fileno(), header)
            best = -1 if keep_all else best_solution(index, model, kernel)
            claim = index.claim or (None if keep_all else salvage(index, best, model, kernel))
            if claim is None and not keep_all:
                raise ProofError(f"{proof}: the proof ends after step {index.last_id}, unconcluded")
            jobs = max(min(jobs, index.offset(len(index.kinds)) // _LEAST_STRETCH), 1)
            spools = [stack.enter_context(tempfile.TemporaryFile()) for _ in range(jobs)]
            start = partial(_marked, model, kernel, index, best, claim, keep_all)
            try:
                first = start()
                stretches, kept = _walk(first, spools, report)
                if first.unlisted:
                    second = start()
                    second.forgiving_from = _first_unfounded(start(), first.unlisted, spools[0])
                    stretches, kept = _walk(second, spools, report)
            except Unlisted:
                stretches, kept = _walk(start(), spools[:1], report)
            trimming = Trimming(index.nogoods, kept)
            if counted is not None:
                marks = [first.last_use[index.find(step)] != 0 for step in counted]
                trimming = Trimming(len(counted), sum(marks))
            stream.writelines([TRIMMED + b" %d %d\n" % trimming, *index.progress])
            if best >= 0:
                stream.write(index.line(best) + b"\n")
            for stretch in stretches:
                unspool(stretch.spool, stretch.sizes, stream, stretch.start)
            stream.write(claim.text() if claim else b"")
            return trimming


def unspool(spool: IO[bytes], sizes: list[int], stream: IO[bytes], start: int = 0) -> None:
    """Copies the epochs, of which the last came first."""
    for size, end in reversed(list(zip(sizes, accumulate(sizes), strict=True))):
        pulse()
        stream.write(os.pread(spool.fileno(), size, start + end - size))


def _copy(proof: Path, header: Header, stream: IO[bytes]) -> Trimming:
    nogoods = 0
    for lines in body(proof, header):
        nogoods += sum(line.lstrip().startswith(b"n") for line in lines)
        stream.write(b"\n".join([*lines, b""]))
    return Trimming(nogoods, nogoods)


@contextmanager
def seekable(proof: Path) -> Iterator[IO[bytes]]:
    if is_plain(proof):
        with open(proof, "rb") as source:
            yield source
        return
    with tempfile.TemporaryFile() as copy:
        try:
            for batch in byte_lines(proof):
                copy.write(b"\n".join([*batch, b""]))
            copy.flush()
        except OSError as error:
            raise write_failure(Path(tempfile.gettempdir()), error) from None
        yield copy


def _marked(
    model: Model, kernel: Kernel, index: Index, best: int, claim: Claim | None, keep_all: bool
) -> Backward:
    backward = Backward(kernel, model.shown(), index, best)
    if keep_all:
        backward.forgiving_from = 0
    for position in range(len(index.kinds)) if keep_all else index.exclusions():
        backward.keep(position)
    if best >= 0:
        backward.keep(best)
    if claim is not None and claim.by > len(kernel.constraints) and not keep_all:
        position = index.find(claim.by)
        if position < 0:
            raise ProofError(f"{index.name}: the conclusion's step {claim.by} is missing", claim.by)
        position = best if index.kinds[position] == SOLUTION else position
        claim.by = index.id_of(position)
        backward.keep(position)
    return backward


def constraints_behind(proof: Path, kernel: Kernel, step: int) -> set[int]:
    """The ids of those that this step of a scaffold, which may be unfinished, rests on."""
    with seekable(proof) as source:
        index = Index(proof, source.fileno(), read_header(proof))
        backward = Backward(kernel, [], index, -1)
        backward.keep(index.find(step))
        backward.mark_listed(0, len(index.kinds))
        return backward.listed_constraints()


def trim_stretch(proof: Path, model: Model, kernel: Kernel, after: int, kept: list[int]) -> bytes:
    """The trimmed steps after that id which the best solution and those `kept` need."""
    with open(proof, "rb") as source, tempfile.TemporaryFile() as spool:
        index, out = Index(proof, source.fileno(), read_header(proof)), io.BytesIO()
        best = best_solution(index, model, kernel)
        backward, epoch = Backward(kernel, [], index, best), Epoch(spool, index.last_id + 1, 1)
        for position in [index.find(step) for step in kept] + [best] * (best >= 0):
            backward.keep(position)
        backward.walk(index.find(after) + 1, len(index.kinds), epoch, lambda share: None)
        spool.flush()
        unspool(spool, epoch.sizes, out)
        return (index.line(best) + b"\n" if best >= 0 else b"") + out.getvalue()


def _first_unfounded(backward: Backward, unlisted: list[int], spool: IO[bytes]) -> int:
    """The first nogood that does not follow from all that is before it."""
    spare = Epoch(spool, 0, 1)
    for position in sorted(unlisted):
        with suppress(ProofError):
            if backward.follows_from_all(position, spare):
                continue
        return position
    return len(backward.index.kinds)


def _walk(
    backward: Backward, spools: Sequence[IO[bytes]], report: Callable[[float], None]
) -> tuple[list[_Stretch], int]:
    """Also counts the nogoods that it keeps.

    The processes take stretches in turn, and each only marks what the others' stretches list.
    """
    index, jobs = backward.index, len(spools)
    count, backward.by_listed = jobs * _TURNS if jobs > 1 else 1, jobs > 1
    cuts = [len(index.kinds) * n // count for n in range(count + 1)]

    def work(k: int) -> tuple[dict[int, tuple[int, list[int]]], int]:
        def tell(share: float) -> None:
            if k == 0:
                report((count - 1 - n + share) / count)

        spools[k].seek(0)
        epoch, places = Epoch(spools[k], index.last_id + 1 + k, jobs), {}
        for n in reversed(range(k, count)):
            if n % jobs == k:
                start, before = spools[k].tell(), len(epoch.sizes)
                backward.walk(cuts[n], cuts[n + 1], epoch, tell)
                places[n] = start, epoch.sizes[before:]
            else:
                backward.mark_listed(cuts[n], cuts[n + 1])
        spools[k].flush()
        return places, backward.kept

    done = in_processes(work, jobs)
    stretches = [_Stretch(spools[n % jobs], *done[n % jobs][0][n]) for n in range(count)]
    return stretches, sum(kept for _, kept in done)
