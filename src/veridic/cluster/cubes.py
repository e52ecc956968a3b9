"""Solves one cube on a Dask worker, and trims its part of the proof there."""

import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from veridic.artifacts.folders import scratch
from veridic.cluster.connecting import is_abandoned, without_traceback
from veridic.collector import seldom_collecting
from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, search_into, settings_for
from veridic.version import VERSION
from veridic_model.runtime.budget import Stopped, budget
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.runtime.limits import limited
from veridic_model.source.model import Model
from veridic_prooflog.framing import read_header
from veridic_prooflog.loading import load_model
from veridic_solver.core.clauses import LBD
from veridic_solver.core.problem import Problem
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.optimise.listener import Cubes, Lookahead, Shared
from veridic_solver.optimise.sharing import as_shared
from veridic_solver.parameters import (
    CUBE_INHERITED,
    CUBE_LOADS,
    CUBE_SECONDS,
    CUBE_SHARE_SIZE,
    SHARE_LBD,
)
from veridic_solver.presolve.passes import reformulate
from veridic_trimmer.trim import trim_stretch


class Job(NamedTuple):
    """What all cubes of a run share. `fixed` is the last id of the steps that all begin with."""

    name: str
    version: str
    limits: dict[str, int]
    file: str
    model: bytes
    header: bytes
    options: dict[str, object]
    free_search: bool
    fixed: int


@dataclass(frozen=True)
class Task:
    """The nogoods have the ids after `fixed`, in turn. A split has `depth` levels."""

    cube: list[int]
    best: list[int] | None
    nogoods: list[tuple[list[int], int]]
    depth: int
    seed: int


class Conquest(NamedTuple):
    """`steps` are so many `lines`, compressed. `by` refutes the cube; if it is 0, `splits` has an
    atom for each cube that is split. `kept` are the ids and LBDs of the nogoods to hand on.
    """

    steps: bytes
    lines: int
    by: int
    splits: list[tuple[list[int], int]]
    kept: list[tuple[int, int]]
    conflicts: int
    seconds: float


class _Worker(Relay, Cubes):
    def __init__(self, model: Model, task: Task, began: float) -> None:
        super().__init__(model, Observer(), None)
        self._task, self._began, self._until = task, began, 0.0
        self.by = 0
        self.splits: list[tuple[list[int], int]] = []
        self.short: list[Shared] = []

    def is_sharing(self) -> bool:
        return True

    def is_lending(self) -> bool:
        return True

    def is_first(self) -> bool:
        return False

    def traded(self, own: list[Shared]) -> list[Shared]:
        self.short += [one for one in own if len(one[1]) <= CUBE_SHARE_SIZE]
        return super().traded(own)

    def cubes(self) -> Cubes | None:
        return self

    def has_begun(self) -> bool:
        return True

    def next_cube(self, lookahead: Lookahead) -> tuple[list[int] | None, list[Shared]]:
        now, cubes = time.monotonic(), [self._task.cube]
        self._until = self._until or now + max(CUBE_SECONDS, CUBE_LOADS * (now - self._began))
        for _ in range(self._task.depth if now > self._until else 0):
            found = [(cube, atom) for cube in cubes if (atom := lookahead(cube)) is not None]
            cubes = [[*cube, atom ^ side] for cube, atom in found for side in range(2)]
            self.splits += found
        if self.splits:
            raise Stopped
        return self._task.cube, []

    def on_refuted(self, step: int, atoms: list[int]) -> None:
        self.by = step
        raise Stopped

    def handed_on(self) -> list[Shared]:
        """The short nogoods, and for the parts of the cube, the best of the others."""
        if not self.splits or self.incumbent is None:
            return self.short
        e = self.incumbent.search.e
        good = [ref for ref in e.learned if e.arena[ref - LBD] <= SHARE_LBD]
        return self.short + [as_shared(e, ref) for ref in good[-CUBE_INHERITED:]]


class Loaded(NamedTuple):
    """A job on a worker. The scaffold has the steps that all cubes begin with."""

    model: Model
    request: Request
    problem: Problem
    scaffold: Scaffold


@contextmanager
def loaded(job: Job) -> Iterator[Loaded]:
    if job.version != VERSION:
        raise EnvironmentFailure(f"a worker has Veridic {VERSION}, not {job.version}")
    with seldom_collecting(), limited(job.limits), scratch() as folder, budget() as own:
        own.until = lambda: is_abandoned(job.name)
        proof, path = folder / "cube.pbp", folder / job.file
        path.write_bytes(job.model)
        proof.write_bytes(job.header)
        header = read_header(proof)
        model, kernel = load_model(proof, header, path)
        request = Request(proof, options=job.options, free_search=job.free_search)
        with closing(Scaffold(proof, header)) as scaffold:
            problem = reformulate(kernel, scaffold, settings_for(model, request))
            if scaffold.last != job.fixed:
                raise EnvironmentFailure("a worker encodes the model in another way")
            yield Loaded(model, request, problem, scaffold)


@without_traceback
def solve_cube(job: Job, task: Task) -> Conquest:
    """Runs on a worker."""
    began = time.monotonic()
    with loaded(job) as (model, request, problem, scaffold):
        worker, kernel = _Worker(model, task, began), problem.kernel
        journal, worker.offer = problem.journal, task.best
        worker.borrowed = [(journal.nogood(atoms, []), atoms, lbd) for atoms, lbd in task.nogoods]
        given, request = scaffold.last, request._replace(seed=task.seed)
        solved, claim = search_into(scaffold, model, kernel, request, worker, problem)
        scaffold.flush()
        by = worker.by or (claim.by if claim.status in ("UNSAT", "OPTIMUM") else 0)
        kept = {step: lbd for step, _, lbd in worker.handed_on() if step > job.fixed}
        steps = trim_stretch(scaffold.path, model, kernel, given, [*kept, *[by] * (by > job.fixed)])
    conflicts, seconds = solved.result.conflicts, time.monotonic() - began
    count, packed = steps.count(b"\n"), zlib.compress(steps, 1)
    return Conquest(packed, count, by, worker.splits, [*kept.items()], conflicts, seconds)
