"""A parallel portfolio. Its searches share solutions, bounds and nogoods, and write one proof."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from veridic.observer import Observer
from veridic.pipeline.exchange import Exchange
from veridic.pipeline.searching import (
    Relay,
    Request,
    Solved,
    open_scaffold,
    search_into,
    settings_for,
)
from veridic.results import SolveResult
from veridic.verdicts import figures
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import Stopped, budget, pulse, unstoppable
from veridic_model.runtime.files import is_device
from veridic_model.runtime.processes import WorkerDied, forks, received
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, body, read_header
from veridic_prooflog.scaffold import Scaffold
from veridic_prooflog.scanner import SOLUTION
from veridic_solver.optimise.listener import Shared
from veridic_solver.presolve.passes import reformulate

# What each worker after the first does differently, unless the user has said otherwise.
_VARIATIONS: tuple[dict[str, object], ...] = (
    {"restarts": "luby", "relaxation": "off"},
    {"var_order": "activity", "restarts": "lbd", "value_order": "saved"},
    {"var_order": "cacd", "last_conflict": 2, "relaxation": "off"},
    {"optimise": "dichotomic"},
    {"var_order": "frba", "relaxation": "off"},
)


class _Outcome(NamedTuple):
    result: SolveResult
    values: list[int] | None
    objective: Rational | None
    bound: Rational | None
    by: int


class _Sharing(Relay):
    def __init__(
        self,
        model: Model,
        observer: Observer,
        limit: int | None,
        exchange: Exchange,
        is_first: bool,
    ) -> None:
        super().__init__(model, observer, limit)
        self._exchange, self._is_first = exchange, is_first
        self.last: list[int] | None = None

    def on_solution(self, values: list[int]) -> None:
        if self.incumbent is not None and self.incumbent.best is not None:
            self._exchange.post(self.incumbent.best)
        self.last = values
        super().on_solution(values)

    def is_sharing(self) -> bool:
        return True

    def is_first(self) -> bool:
        return self._is_first

    def offered(self) -> list[int] | None:
        return self._exchange.news()

    def traded(self, own: list[Shared]) -> list[Shared]:
        if own and self.scaffold is not None:  # a step must be in the file before it is cited
            self.scaffold.flush()
        return self._exchange.trade(own)


def _varied(request: Request, k: int) -> Request:
    given = {name: value for name, value in request.options.items() if value is not None}
    options = _VARIATIONS[(k - 1) % len(_VARIATIONS)] | given
    return request._replace(seed=request.seed + k, hint=None, options=options)


def solve_in_portfolio(
    model: Model, kernel: Kernel, request: Request, observer: Observer
) -> Solved:
    with tempfile.TemporaryFile() as lock:
        return _race(model, kernel, request, observer, Exchange(kernel, lock))


def _survivors(
    work: Callable[[int], _Outcome], count: int, stop: Callable[[], None]
) -> list[_Outcome]:
    """`work(0)` here, the rest in forks. Whoever dies or lacks memory is left out, unless all are.

    When the budget ends, `stop` makes the forks return.
    """

    def relay() -> None:
        try:
            pulse()
        except Stopped:
            stop()

    with forks(work, count) as pipes:
        results: list[Any] = []
        with suppress(MemoryError):
            results.append(work(0))
        results += [received(pipe, relay) for pipe in pipes]
    survivors = [one for one in results if not isinstance(one, (MemoryError, WorkerDied))]
    for result in survivors or [MemoryError()]:
        if isinstance(result, BaseException):
            raise result
    return survivors


def _race(
    model: Model, kernel: Kernel, request: Request, observer: Observer, exchange: Exchange
) -> Solved:
    parent = os.getpid()
    first = _Sharing(model, observer, request.solution_limit, exchange, True)
    try:
        scaffold = open_scaffold(model, kernel, request)
    except Stopped:
        return Solved(SolveResult(status="UNKNOWN"), model)

    def work(k: int) -> _Outcome:
        if scaffold is not None:
            scaffold.share(k, request.jobs)
        with budget() as race:
            race.until = lambda: exchange.is_finished() or (k > 0 and os.getppid() != parent)
            try:
                own, relay = (
                    (_varied(request, k), _Sharing(model, Observer(), None, exchange, False))
                    if k
                    else (request, first)
                )
                solved, claim = search_into(scaffold, model, kernel, own, relay, problem)
            except MemoryError:
                if scaffold is not None:
                    scaffold.text.take()  # it may end within a step
                raise
            except BaseException:
                exchange.finish()
                raise
            exchange.finish()
        if scaffold is not None:
            scaffold.flush()
        return _Outcome(solved.result, solved.values, claim.objective, claim.bound, claim.by)

    try:
        try:
            problem = reformulate(kernel, scaffold, settings_for(model, request))
        except Stopped:
            if scaffold is not None:
                scaffold.conclude(Claim("UNKNOWN"))
            return Solved(SolveResult(status="UNKNOWN"), model, kernel)
        if scaffold is not None:
            scaffold.flush()
        outcomes = _survivors(work, request.jobs, exchange.finish)
        lost = request.jobs - len(outcomes)
        with unstoppable():
            outcomes += _left_behind(model, kernel, scaffold) if lost else []
        best, claim = _combined(model, outcomes)
        if scaffold is not None:
            scaffold.conclude(claim)
    finally:
        if scaffold is not None:
            scaffold.close()
    with unstoppable(), suppress(Stopped):  # which the observer may raise
        if best is not None and (first.last is None or model.cost(best) != model.cost(first.last)):
            observer.on_solution(model, best)
    warning = f"{lost} of {request.jobs} workers died or ran out of memory" * bool(lost)
    result = replace(
        outcomes[0].result,
        warning="; ".join(filter(None, (outcomes[0].result.warning, warning))) or None,
        status=claim.status,
        **figures(model, best, claim),
        conflicts=sum(one.result.conflicts for one in outcomes),
        complete=any(one.result.complete for one in outcomes),
    )
    return Solved(result, model, kernel, best)


def _left_behind(model: Model, kernel: Kernel, scaffold: Scaffold | None) -> list[_Outcome]:
    """The best solution in the proof, which a lost worker may have told no one of."""
    if scaffold is None or is_device(scaffold.path):
        return []
    lines = (line for batch in body(scaffold.path, read_header(scaffold.path)) for line in batch)
    logged = ([0, *map(int, line.split()[2:])] for line in lines if line[:1] == bytes([SOLUTION]))
    best = min(logged, key=kernel.cost_of if kernel.cost else len, default=None)
    if best is None:
        return []
    values = kernel.project(best)
    return [_Outcome(SolveResult(status="SAT"), values, model.cost(values), None, 0)]


def _combined(model: Model, outcomes: list[_Outcome]) -> tuple[list[int] | None, Claim]:
    """The best solution and the best bound. A refutation rests on all that were logged."""
    sign = -1 if model.maximise else 1
    leader = min(outcomes, key=lambda one: (one.values is None, sign * (one.objective or 0)))
    claim = Claim("UNKNOWN" if leader.values is None else "SAT")
    claim.objective = leader.objective
    closed = [one for one in outcomes if one.result.status in ("UNSAT", "OPTIMUM")]
    bounds = [(sign * one.bound, one.by) for one in outcomes if one.bound is not None]
    if closed:
        claim.status = "UNSAT" if leader.values is None else "OPTIMUM"
        claim.bound, claim.by = claim.objective, closed[0].by
    elif bounds:
        least, claim.by = max(bounds)
        claim.bound = sign * (
            least if claim.objective is None else min(least, sign * claim.objective)
        )
    return leader.values, claim
