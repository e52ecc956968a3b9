"""Cube and conquer on a Dask cluster. The search here resolves the tree, and goes on beside it."""

import logging
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from veridic.artifacts.folders import name_for_copy
from veridic.cluster.connecting import capacity, connected, named, some_finished
from veridic.cluster.cubes import Conquest, Job, Task, solve_cube
from veridic.cluster.splicing import Spliced, screen_cube
from veridic.observer import Observer
from veridic.pipeline.cubes import CubeTree
from veridic.pipeline.searching import Relay, Request
from veridic.version import VERSION
from veridic_model.kernel.atoms import value_of, variable_of
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.errors import EnvironmentFailure, ProofError
from veridic_model.runtime.limits import NARROW, current_limits
from veridic_model.source.model import Model
from veridic_prooflog.framing import CUBE, read_header
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.optimise.listener import Cubes, Lookahead, Shared
from veridic_solver.parameters import CUBE_ATTEMPTS, CUBE_SECONDS, CUBE_SHARE_SIZE

_LOG = logging.getLogger("veridic.cubes")
_TURN = 1.0  # seconds of waiting, after which the search here has a turn


class _Attempt(NamedTuple):
    """A cube with the nogoods that it was given. Once `found`, it is being screened."""

    node: int
    given: list[Shared]
    found: Conquest | None = None
    solvers: frozenset[str] = frozenset()


class Coordinator(Relay, Cubes):
    def __init__(
        self, model: Model, request: Request, observer: Observer, client: Any, name: str
    ) -> None:
        super().__init__(model, observer, request.solution_limit)
        self._request, self._client, self._name = request, client, name
        self._tree, self._node, self._fixed = CubeTree(), 0, 0
        self._job: Any = None  # a future, so that it travels to each worker once
        self._running: dict[Any, _Attempt] = {}
        self._short: dict[int, Shared] = {}  # for every cube
        self._inherited: dict[int, list[Shared]] = {}
        self._failures: Counter[int] = Counter()
        self._liars: set[str] = set()
        self._due = time.monotonic() + CUBE_SECONDS  # the whole model is the first cube

    def on_reformulated(self, last: int) -> None:
        self._fixed = last

    def is_sharing(self) -> bool:
        return True

    def is_lending(self) -> bool:
        return True

    def traded(self, own: list[Shared]) -> list[Shared]:
        self._keep_short(own)
        return super().traded(own)

    def _keep_short(self, nogoods: list[Shared]) -> None:
        wanted = [one for one in nogoods if len(one[1]) <= CUBE_SHARE_SIZE and one[0] > self._fixed]
        self._short |= {one[0]: one for one in wanted}

    def cubes(self) -> Cubes | None:
        return self

    def has_begun(self) -> bool:
        return self._job is not None

    def _begin(self, scaffold: Scaffold) -> None:
        model, request = self.model, self._request
        given = {name: value for name, value in request.options.items() if value is not None}
        job = Job(
            self._name,
            VERSION,
            current_limits(),
            name_for_copy(model),
            Path(model.path).read_bytes(),
            read_header(scaffold.path).text(),
            {"optimise": "decreasing"} | given,  # the search here has looked for first solutions
            request.free_search,
            self._fixed,
        )
        self._job = self._client.submit(Job._make, tuple(job), pure=False)

    def next_cube(self, lookahead: Lookahead) -> tuple[list[int] | None, list[Shared]]:
        assert self.incumbent is not None and self.scaffold is not None
        tree, until = self._tree, time.monotonic() + _TURN
        if self._job is None and time.monotonic() < self._due:
            return None, []
        if self._job is None:
            self._begin(self.scaffold)
            leaves = [0]
            for _ in range(capacity(self._client).bit_length() - 1):
                atoms = {node: lookahead(tree.atoms(node)) for node in leaves}
                leaves = [k for node, atom in atoms.items() if atom for k in tree.split(node, atom)]
        while self.offer is None:
            pending = tree.pending()
            self.observer.on_cubes(*tree.progress())
            own = [k for k in pending if tree.parts(k) or self._failures[k] >= CUBE_ATTEMPTS]
            self._submit([k for k in pending if k not in own and not tree.workers(k)])
            if own or not pending:
                self._node = max(own, key=lambda k: bool(tree.parts(k)), default=0)
                root: list[Shared] = [] if pending else [(tree.step(0), [], 0)]
                return tree.atoms(self._node), tree.refutations(self._node) + root
            done = some_finished(self._running, until)
            for future in done:
                self._collect(future)
            if not done:
                break
        return None, []

    def on_refuted(self, step: int, atoms: list[int]) -> None:
        self._tree.refute(self._node, step, atoms)

    def _submit(self, free: list[int]) -> None:
        """While workers would be idle, a cube is split into enough parts for all."""
        assert self.incumbent is not None
        room, count = capacity(self._client) if free else 0, len(free) + len(self._running)
        for node in free[: max(room - len(self._running), 0)]:
            given = {one[0]: one for one in self._inherited.get(node, [])} | self._short
            nogoods = list(given.values())
            task = Task(
                self._tree.atoms(node),
                self.incumbent.best,
                [(atoms, lbd) for _, atoms, lbd in nogoods],
                max((room // count).bit_length() - 1, 1),
                self._request.seed + node + self._failures[node],
            )
            placing = self._avoiding(self._liars)
            future = self._client.submit(solve_cube, self._job, task, pure=False, **placing)
            self._running[future] = _Attempt(node, nogoods)
            self._tree.join(node)

    def _avoiding(self, workers: set[str]) -> dict[str, Any]:
        others = [one for one in self._client.nthreads() if one not in workers] if workers else []
        return {"workers": others, "allow_other_workers": True} if others else {}

    def _screen(self, attempt: _Attempt, future: Any) -> None:
        assert self.scaffold is not None
        found, first = Conquest._make(future.result()), self.scaffold.last + 1
        if not 0 <= found.lines < 1 << 32:
            raise ProofError("it is damaged")
        self.scaffold.last += found.lines + 1
        solvers = frozenset(self._client.who_has([future]).get(future.key, ()))
        arguments = (self._job, future, self._tree.atoms(attempt.node), attempt.given, first)
        placing = self._avoiding(self._liars | solvers)
        screening = self._client.submit(screen_cube, *arguments, pure=False, priority=1, **placing)
        self._running[screening] = attempt._replace(found=found, solvers=solvers)

    def _collect(self, future: Any) -> None:
        attempt, began = self._running.pop(future), time.thread_time()
        node, found = attempt.node, attempt.found
        try:
            if found is None:
                self._screen(attempt, future)
                return
            spliced = Spliced._make(future.result())
            steps = zlib.decompress(spliced.steps)
            splits = {tuple(cube): int(atom) for cube, atom in found.splits}
        except (Stopped, EnvironmentFailure, MemoryError):
            raise
        except Exception as error:  # whatever else a worker raises or returns costs one attempt
            self._tree.join(node, -1)
            self._failures[node] += 1
            self._liars |= attempt.solvers if isinstance(error, ProofError) else set()
            self.warning = f"a worker's cube was discarded, and solved again: {error}"[:300]
            return
        leaves = self._take(node, spliced._replace(steps=steps), splits)
        times = found.seconds, spliced.seconds, time.thread_time() - began
        _LOG.debug("cube %d into %s: solved %.3f, screened %.3f, taken %.3f", node, leaves, *times)

    def _take(self, node: int, spliced: Spliced, splits: dict[tuple[int, ...], int]) -> list[int]:
        """Returns the leaves that are left of the node."""
        (steps, by, best, kept, _), tree = spliced, self._tree
        tree.join(node, -1)
        assert self.incumbent is not None and self.scaffold is not None
        self.scaffold.splice(steps)
        kernel = self.incumbent.kernel
        if best is not None and kernel.cost is None:
            raise Stopped  # the proof has it
        if best is not None and self.incumbent.is_better(best):
            self.offer = min(best, self.offer or best, key=kernel.cost_of)
        common = self.incumbent.search.e.layout.problem.common
        kept = [one for one in kept if all(variable_of(packed) < common for packed in one[1])]
        self.borrowed += [
            one for one in kept if len(one[1]) <= CUBE_SHARE_SIZE and one[0] not in self._short
        ]
        self._keep_short(kept)
        self._inherited.pop(node, None)
        if by:
            tree.refute(node, by, tree.atoms(node))
            self.scaffold.text.out.write(CUBE + b" %d\n" % by)
        leaves = [] if by else self._grow(node, splits, common)
        self._inherited |= dict.fromkeys(leaves, kept)
        self._failures[node] += leaves == [node]
        return leaves

    def _grow(self, node: int, splits: dict[tuple[int, ...], int], common: int) -> list[int]:
        """The leaves that the node becomes. Any atom will do: its two sides cover the cube."""
        atom = splits.get(tuple(self._tree.atoms(node)), 0)
        fits = 0 < variable_of(atom) < common and abs(value_of(atom)) <= NARROW
        parts = self._tree.split(node, atom) if fits else []
        return [leaf for part in parts for leaf in self._grow(part, splits, common)] or [node]


@contextmanager
def coordinator(
    address: str, model: Model, request: Request, observer: Observer
) -> Iterator[Relay]:
    with connected(address) as client, named(client) as name:
        yield Coordinator(model, request, observer, client, name)
