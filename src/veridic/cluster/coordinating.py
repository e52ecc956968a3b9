"""Cube and conquer on a Dask cluster. The search here resolves the tree, and goes on beside it."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import name_for_copy
from veridic.cluster.connecting import capacity, connected, named, some_finished
from veridic.cluster.cubes import Conquest, Job, Task, solve_cube
from veridic.cluster.splicing import Splicer
from veridic.observer import Observer
from veridic.pipeline.cubes import CubeTree
from veridic.pipeline.searching import Relay, Request
from veridic.version import VERSION
from veridic_model.kernel.atoms import value_of, variable_of
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import Stopped
from veridic_model.runtime.errors import EnvironmentFailure, ProofError
from veridic_model.runtime.limits import NARROW, current_limits
from veridic_model.source.model import Model
from veridic_prooflog.framing import CUBE, read_header
from veridic_prooflog.scaffold import Scaffold
from veridic_solver.optimise.listener import Cubes, Lookahead, Shared
from veridic_solver.parameters import CUBE_ATTEMPTS, CUBE_SHARE_SIZE

_LOG = logging.getLogger("veridic.cubes")
_TURN = 1.0  # seconds of waiting, after which the search here has a turn


class Coordinator(Relay, Cubes):
    def __init__(
        self, model: Model, request: Request, observer: Observer, client: Any, name: str
    ) -> None:
        super().__init__(model, observer, request.solution_limit)
        self._request, self._client, self._name = request, client, name
        self._tree, self._node, self._fixed = CubeTree(), 0, 0
        self._splicer: Splicer | None = None
        self._job: Any = None  # a future, so that it travels to each worker once
        self._running: dict[Any, tuple[int, list[Shared]]] = {}
        self._short: dict[int, Shared] = {}  # for every cube
        self._inherited: dict[int, list[Shared]] = {}
        self._failures: Counter[int] = Counter()
        self._liars: set[str] = set()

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
        return self._splicer is not None

    def _begin(self, kernel: Kernel, scaffold: Scaffold) -> Splicer:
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
        return Splicer(model, kernel, scaffold, self._fixed)

    def next_cube(self, lookahead: Lookahead) -> tuple[list[int] | None, list[Shared]]:
        assert self.incumbent is not None and self.scaffold is not None
        tree, until = self._tree, time.monotonic() + _TURN
        if self._splicer is None:
            self._splicer, leaves = self._begin(self.incumbent.kernel, self.scaffold), [0]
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
                self._take(future, self._splicer)
            if not done:
                break
        return None, []

    def on_refuted(self, step: int, atoms: list[int]) -> None:
        self._tree.refute(self._node, step, atoms)

    def _submit(self, free: list[int]) -> None:
        """While workers would be idle, a cube is split into enough parts for all."""
        assert self.incumbent is not None
        threads = self._client.nthreads() if free else {}
        room, count = 2 * max(sum(threads.values()), 1), len(free) + len(self._running)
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
            trusted = [one for one in threads if one not in self._liars] if self._liars else None
            placing = {"workers": trusted, "allow_other_workers": True} if trusted else {}
            future = self._client.submit(solve_cube, self._job, task, pure=False, **placing)
            self._running[future] = node, nogoods
            self._tree.join(node)

    def _take(self, future: Any, splicer: Splicer) -> None:
        (node, given), tree, began = self._running.pop(future), self._tree, time.monotonic()
        tree.join(node, -1)
        try:
            found = Conquest._make(future.result())
            by, best, kept = splicer.splice(found, tree.atoms(node), given)
            splits = {tuple(cube): int(atom) for cube, atom in found.splits}
        except (Stopped, EnvironmentFailure, MemoryError):
            raise
        except Exception as error:  # whatever else a worker raises or returns costs one attempt
            self._failures[node] += 1
            if isinstance(error, ProofError):
                self._liars.update(self._client.who_has([future]).get(future.key, ()))
            self.warning = f"a worker's cube was discarded, and solved again: {error}"[:300]
            return
        assert self.incumbent is not None and self.scaffold is not None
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
        _LOG.debug(
            "cube %d into %s: %.3f s, checked in %.3f s",
            node,
            leaves,
            found.seconds,
            time.monotonic() - began,
        )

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
