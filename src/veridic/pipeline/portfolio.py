"""Several searches at once. They share solutions, and so bounds; one's scaffold is the proof."""

import mmap
import multiprocessing
import os
import shutil
from array import array
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, Solved, run_search
from veridic.results import SolveResult
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import Stopped, budget
from veridic_model.runtime.outputs import behind_links, partial_beside, write_failure
from veridic_model.runtime.processes import in_processes
from veridic_model.source.model import Model
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.optimise.incumbent import Incumbent

# What each worker after the first does differently, unless the user has said otherwise.
_VARIATIONS: tuple[dict[str, object], ...] = (
    {"var_order": "activity", "restarts": "lbd", "value_order": "saved"},
    {"var_order": "cacd", "restarts": "geometric", "last_conflict": 2},
    {"var_order": "auto", "optimise": "dichotomic"},
    {"var_order": "frba"},
)
_LOCK_SECONDS = 0.2  # a worker may die while it holds the lock


class Board:
    """Shared memory: a flag that ends the race, a count of posts, and the best kernel values."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        self._memory = memoryview(mmap.mmap(-1, 8 * (len(kernel.domains) + 2))).cast("q")
        self._lock = multiprocessing.get_context("fork").Lock()
        self._seen = 0

    def finish(self) -> None:
        self._memory[0] = 1

    def is_finished(self) -> bool:
        return self._memory[0] == 1

    def post(self, values: list[int]) -> None:
        cost = self._kernel.cost_of
        if self._kernel.cost is not None and self._lock.acquire(timeout=_LOCK_SECONDS):
            if self._memory[1] == 0 or cost(values) < cost(self._memory[2:].tolist()):
                self._memory[2:] = array("q", values)
                self._seen = self._memory[1] = self._memory[1] + 1
            self._lock.release()

    def news(self) -> list[int] | None:
        if self._memory[1] == self._seen or not self._lock.acquire(timeout=_LOCK_SECONDS):
            return None
        self._seen, values = self._memory[1], self._memory[2:].tolist()
        self._lock.release()
        return values


class _Sharing(Relay):
    def __init__(self, model: Model, observer: Observer, limit: int | None, board: Board) -> None:
        super().__init__(model, observer, limit)
        self._board = board
        self.last: list[int] | None = None

    def on_solution(self, values: list[int]) -> None:
        if self.incumbent is not None and self.incumbent.best is not None:
            self._board.post(self.incumbent.best)
        self.last = values
        super().on_solution(values)

    def offered(self) -> list[int] | None:
        return self._board.news()

    def on_stop(self, incumbent: Incumbent) -> None:
        if (values := self._board.news()) is not None and incumbent.is_better(values):
            with suppress(Stopped):
                incumbent.log(SOLUTION, values)
                incumbent.announce(values)


def solve_in_portfolio(
    model: Model, kernel: Kernel, request: Request, observer: Observer
) -> Solved:
    proof, parent, board = request.proof, os.getpid(), Board(kernel)
    first = _Sharing(model, observer, request.solution_limit, board)
    proofs = [proof] + [
        proof and proof.with_name(f"{partial_beside(proof).name}{proof.suffix}")
        for _ in range(1, request.jobs)
    ]

    def work(k: int) -> tuple[SolveResult, list[int] | None]:
        own = request._replace(proof=proofs[k], seed=request.seed + k)
        if k:
            given = {name: value for name, value in request.options.items() if value is not None}
            own = own._replace(hint=None, options=_VARIATIONS[(k - 1) % len(_VARIATIONS)] | given)
        with budget() as race:
            race.until = lambda: board.is_finished() or (k > 0 and os.getppid() != parent)
            try:
                relay = _Sharing(model, Observer(), None, board) if k else first
                solved = run_search(model, kernel, own, relay)
            finally:
                board.finish()
        return solved.result, solved.values

    def merit(result: SolveResult) -> tuple[bool, bool, float, float]:
        sign = -1 if model.maximise else 1
        cost, bound = sign * (result.objective or 0), sign * (result.bound or 0)
        return result.complete, result.solution is not None, -cost, bound

    try:
        outcomes = in_processes(work, request.jobs, stop_themselves=True)
        winner = max(range(request.jobs), key=lambda k: merit(outcomes[k][0]))
        if proof is not None and winner:
            try:
                shutil.move(str(proofs[winner]), behind_links(proof))
            except OSError as error:
                raise write_failure(proof, error) from None
    finally:
        for partial in proofs[1:]:
            if isinstance(partial, Path):
                partial.unlink(missing_ok=True)
    result, values = outcomes[winner]
    if values is not None and (first.last is None or model.cost(values) != model.cost(first.last)):
        with suppress(Stopped):
            observer.on_solution(model, values)
    conflicts = sum(outcome[0].conflicts for outcome in outcomes)
    return Solved(
        replace(result, conflicts=conflicts, warning=outcomes[0][0].warning or result.warning),
        model,
        kernel,
        values,
    )
