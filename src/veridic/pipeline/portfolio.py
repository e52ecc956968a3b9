"""A parallel portfolio. Its searches share solutions, bounds and nogoods, and write one proof."""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from veridic.observer import Observer
from veridic.pipeline.exchange import Exchange, SharedCubes
from veridic.pipeline.searching import (
    Relay,
    Request,
    Solved,
    concluded,
    on_disk,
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
from veridic_prooflog.framing import Claim
from veridic_solver.core.scaffold import DiskFull
from veridic_solver.optimise.listener import Cubes, Shared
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

    def on_solution(self, values: list[int]) -> None:
        if self.incumbent is not None and self.incumbent.best is not None:
            self._exchange.post(self.incumbent.best)
        super().on_solution(values)

    def is_sharing(self) -> bool:
        return True

    def is_lending(self) -> bool:
        return True

    def has_helpers(self) -> bool:
        return True

    def cubes(self) -> Cubes | None:
        return SharedCubes(self._exchange, self.observer)

    def is_first(self) -> bool:
        return self._is_first

    def offered(self) -> list[int] | None:
        return super().offered() or self._exchange.news()

    def traded(self, own: list[Shared]) -> list[Shared]:
        if own and self.scaffold is not None:  # a step must be in the file before it is cited
            self.scaffold.flush()
        return super().traded(own) + self._exchange.trade(own)


def _varied(request: Request, k: int) -> Request:
    given = {name: value for name, value in request.options.items() if value is not None}
    options = _VARIATIONS[(k - 1) % len(_VARIATIONS)] | given
    return request._replace(seed=request.seed + k, hint=None, options=options)


def solve_in_portfolio(
    model: Model, kernel: Kernel, request: Request, observer: Observer
) -> Solved:
    """Also for one search that goes on from an earlier one, or that a cluster helps."""
    with ExitStack() as stack:
        exchange = Exchange(kernel, stack.enter_context(tempfile.TemporaryFile()))
        if request.coordinator is not None:
            first = stack.enter_context(request.coordinator(model, request, observer))
            request = request._replace(jobs=1)
        elif request.jobs > 1:
            first = _Sharing(model, observer, request.solution_limit, exchange, True)
        else:
            first = Relay(model, observer, request.solution_limit)
        return _race(model, kernel, request, first, exchange)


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
    model: Model, kernel: Kernel, request: Request, first: Relay, exchange: Exchange
) -> Solved:
    parent, earlier = os.getpid(), None
    try:
        if request.resume is not None:
            from veridic.pipeline.resuming import resume

            earlier = resume(model, kernel, request)
        scaffold = earlier.scaffold if earlier else open_scaffold(model, kernel, request)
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
                relay.offer, relay.borrowed = earlier and earlier.best, lemmas
                relay.earlier_conflicts = earlier.conflicts // request.jobs if earlier else 0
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
            with suppress(DiskFull):
                scaffold.flush()
        return _Outcome(solved.result, solved.values, claim.objective, claim.bound, claim.by)

    try:
        try:
            settings = settings_for(model, request)
            problem = earlier.problem if earlier else reformulate(kernel, scaffold, settings)
            lemmas = earlier.nogoods if earlier else []
            if scaffold is not None:
                first.on_reformulated(earlier.fixed if earlier else scaffold.last)
                lemmas += request.lemmas(scaffold) if request.lemmas else []
                scaffold.prepare_forks()
        except Stopped:
            unknown = Solved(SolveResult(status="UNKNOWN"), model, kernel)
            return unknown if earlier else concluded(scaffold, unknown, Claim("UNKNOWN"))
        known = [_outcome(kernel, earlier.best, earlier.claim)] if earlier and earlier.claim else []
        count = 0 if known and known[0].result.complete else request.jobs
        outcomes = _survivors(work, count, exchange.finish) if count else []
        lost = count - len(outcomes)
        outcomes += known
        if (lost or request.coordinator) and scaffold and not is_device(scaffold.path):
            with suppress(DiskFull):
                scaffold.flush()
            values, shown = on_disk(scaffold.path, model, kernel)  # which no one may have told of
            outcomes += [_outcome(None, values, shown)] if shown else []
        best, claim = _combined(model, outcomes)
        warning = f"{lost} of {request.jobs} workers died or ran out of memory" * bool(lost)
        result = replace(
            outcomes[0].result,
            warning="; ".join(filter(None, (outcomes[0].result.warning, warning))) or None,
            status=claim.status,
            **figures(model, best, claim),
            conflicts=sum(one.result.conflicts for one in outcomes),
            complete=any(one.result.complete for one in outcomes),
        )
        solved = concluded(scaffold, Solved(result, model, kernel, best), claim)
    finally:
        if scaffold is not None:
            scaffold.close()
    with unstoppable(), suppress(Stopped):  # which the observer may raise
        best = solved.values
        if best is not None and (first.last is None or model.cost(best) != model.cost(first.last)):
            first.observer.on_solution(model, best)
    return solved


def _outcome(kernel: Kernel | None, values: list[int] | None, claim: Claim) -> _Outcome:
    """Of what a scaffold shows. With a `kernel`, the values are its own."""
    source = values if kernel is None or values is None else kernel.project(values)
    closed = claim.status in ("UNSAT", "OPTIMUM") or (claim.status, claim.objective) == (
        "SAT",
        None,
    )
    result = SolveResult(status=claim.status, complete=closed)
    return _Outcome(result, source, claim.objective, claim.bound, claim.by)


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
