"""Goes on from a scaffold: its solution, bounds, live nogoods and refuted cubes."""

from pathlib import Path
from typing import NamedTuple

from veridic.pipeline.searching import Request, settings_for, watching_the_disk
from veridic_model.kernel.atoms import variable_of
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.outputs import write_failure
from veridic_model.source.model import Model
from veridic_prooflog.framing import BOUND, CUBE, Claim, Header, body, read_header
from veridic_prooflog.scanner import DEFINE_SUM, DEFINE_TRUTH, NOGOOD, ORDER, Scanner
from veridic_prooflog.symmetries import read_terms
from veridic_solver.core.problem import Problem
from veridic_solver.core.scaffold import Scaffold, header_for
from veridic_solver.optimise.listener import Shared
from veridic_solver.parameters import RESUMED_NOGOODS, SHARE_LBD
from veridic_solver.presolve.passes import reformulate
from veridic_trimmer.compaction import compacted
from veridic_trimmer.index import Index
from veridic_trimmer.salvage import best_solution, salvage
from veridic_trimmer.trim import seekable


class Resumed(NamedTuple):
    """`claim` is what the earlier run has shown, with `best` as the kernel's values."""

    scaffold: Scaffold
    problem: Problem
    fixed: int  # the last id of the steps that `problem` needs
    claim: Claim | None
    best: list[int] | None
    nogoods: list[Shared]
    conflicts: int  # roughly, by the nogoods that it has


def _header(earlier: Path, model: Model, kernel: Kernel, proof: Path) -> tuple[Header, Header]:
    """The earlier one, and the new. Raises InputError unless it is a scaffold of this model."""
    try:
        old, new = read_header(earlier), header_for(model, kernel, proof, False)
    except ProofError as error:
        raise InputError(str(error)) from None
    if old.digest not in (model.digest, "-"):  # that is a run which never read its model
        raise InputError(f"{earlier}: this is a proof of another model than {model.path}")
    if old.trimmed or old.format != new.format:
        kind = "trimmed" if old.trimmed else "from an earlier release"
        raise InputError(f"{earlier}: this proof is {kind}, so no run can go on from it")
    if old.kernel not in (new.kernel, "-"):
        raise InputError(
            f"{earlier}: this run read the model in another way; give the same options"
        )
    named = earlier.parent / old.model
    if old.digest != "-" and earlier == proof and named.is_file():  # this one's may be temporary
        new = old
    return old, new


def _prefix(path: Path, index: Index) -> int:
    """How many of the earlier steps are those in `path`, which the solver's encodings need."""
    own = [line for batch in body(path, read_header(path)) for line in batch]
    for position, line in enumerate(own[: len(index.kinds)]):
        index.advance(position)
        if index.line(position) != line:
            raise InputError(f"{index.name}: this run had another --presolve or --preset")
    return len(own)


def _adopt_definitions(index: Index, problem: Problem) -> None:
    """A proof has one order, and defines each variable once."""
    scanner, count = Scanner(len(problem.kernel.domains)), 0
    for position in index.positions(DEFINE_SUM) + index.positions(DEFINE_TRUTH):
        count = max(count, int(index.line(position).split(None, 3)[2]) + 1)
    problem.pass_over(count)
    for position in index.positions(ORDER):
        scanner.begin(index.line(position))
        problem.order = int(scanner.number()), read_terms(scanner, problem.kernel.domains)


def _nogoods(index: Index, positions: list[int], problem: Problem) -> list[Shared]:
    """The facts and the cubes, which are kept for good, and the latest of the others."""
    cubes = {note.split()[-1] for note in index.notes if note.startswith(CUBE)}
    scanner, found = Scanner(len(problem.domains)), list[Shared]()
    for position in reversed(positions):
        index.approach(position)
        line = index.line(position)
        words = line.partition(b":")[0].split()
        lasting = len(words) < 4 or words[1] in cubes
        if lasting or len(found) < RESUMED_NOGOODS:
            scanner.begin(line)
            step, atoms = int(scanner.number()), scanner.atoms()
            if max(map(variable_of, atoms), default=0) < problem.common:
                found.append((step, atoms, 0 if lasting else min(len(atoms), SHARE_LBD)))
    found.reverse()
    return sorted(found, key=lambda one: len(one[1]) > 1)  # facts shorten the others


def resume(model: Model, kernel: Kernel, request: Request) -> Resumed:
    """The earlier scaffold stays as it is until the new one holds all that it still needs."""
    assert request.resume is not None and request.proof is not None
    old, new = _header(request.resume, model, kernel, request.proof)
    scaffold = Scaffold(request.proof, new, staged=True)
    try:
        problem = reformulate(kernel, scaffold, settings_for(model, request))
        scaffold.flush()
        with seekable(request.resume) as source:
            index = Index(request.resume, source.fileno(), old)
            if index.exclusions():
                raise InputError(f"{request.resume}: a count of solutions cannot be resumed")
            start, live = _prefix(scaffold.path, index), index.live()
            for block in compacted(index, live, start):
                scaffold.text.out.write(block)
                scaffold.flush()
            fixed, scaffold.last = scaffold.last, max(scaffold.last, index.last_id)
            _adopt_definitions(index, problem)
            positions = [at for at in index.positions(NOGOOD) if at >= start and live[at]]
            nogoods, best = _nogoods(index, positions, problem), best_solution(index, model, kernel)
            claim = index.claim or salvage(index, best, model, kernel)
            values = [0, *map(int, index.line(best).split()[2:])] if best >= 0 else None
        if claim is not None and claim.bound is not None:
            scaffold.text.out.write(BOUND + f" {claim.by} {claim.bound}\n".encode())
        scaffold.publish()
    except BaseException:
        if scaffold.path != request.proof:
            scaffold.discard()
        if (error := scaffold.failure()) is not None:
            raise write_failure(request.proof, error) from None
        raise
    scaffold = watching_the_disk(scaffold, request)
    return Resumed(scaffold, problem, fixed, claim, values, nogoods, index.nogoods)
