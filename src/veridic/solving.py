"""One search, from a lowered model to a concluded scaffold."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from veridic.observer import Observer
from veridic.results import SolveResult
from veridic_model.budget import Stopped, budget
from veridic_model.errors import InputError, ProofError
from veridic_model.files import refuse_overwrite
from veridic_model.kernel import Kernel
from veridic_model.lowering.lower import lower
from veridic_model.model import Model
from veridic_model.reading import read_model
from veridic_prooflog.framing import Claim, header_for
from veridic_prooflog.writer import Scaffold
from veridic_solver.listener import Listener
from veridic_solver.logger import Inspector
from veridic_solver.options import Settings
from veridic_solver.search import Search
from veridic_solver.trail import TrailOverflow


class Request(NamedTuple):
    proof: Path | None = None
    time_limit: float | None = None
    seed: int = 0
    enumerate_all: bool = False
    solution_limit: int | None = None
    free_search: bool = False
    jobs: int = 1
    nogood_log: Path | None = None
    self_check: bool = False
    options: Mapping[str, object] = {}


class Solved(NamedTuple):
    """Without a model and a kernel if the run stopped before it had them."""

    result: SolveResult
    model: Model | None = None
    kernel: Kernel | None = None
    values: list[int] | None = None


class Relay(Listener):
    def __init__(self, model: Model, observer: Observer, limit: int | None) -> None:
        self.model, self.observer, self.left = model, observer, limit
        self.search: Search | None = None

    def on_solution(self, values: list[int]) -> None:
        self.observer.on_solution(self.model, values)
        if self.left is not None:
            self.left -= 1
            if self.left <= 0:
                raise Stopped

    def on_stop(self, search: Search) -> None:
        pass


def solve_file(path: Path, request: Request, observer: Observer) -> Solved:
    Settings(request.options)
    if request.time_limit is not None and not request.time_limit >= 0:
        raise InputError("the time limit cannot be negative")
    for output in (request.proof, request.nogood_log):
        refuse_overwrite(output, path)
    if (
        request.proof
        and request.nogood_log
        and request.proof.resolve() == request.nogood_log.resolve()
    ):
        raise InputError(f"{request.proof}: the proof and the nogood log need two files")
    model = None
    with budget(request.time_limit):
        try:
            observer.stage("read")
            model = read_model(path)
            observer.on_model(model)
            kernel = lower(model)
        except Stopped:
            if request.proof is not None:
                _conclude_unread(path, request.proof)
            return Solved(SolveResult(status="UNKNOWN"), model)
        if request.jobs > 1 and not (request.enumerate_all and kernel.cost is None):
            from veridic.portfolio import solve_in_portfolio

            return solve_in_portfolio(model, kernel, request, observer)
        return run_search(model, kernel, request, Relay(model, observer, request.solution_limit))


def _conclude_unread(path: Path, proof: Path) -> None:
    """So that no proof of an earlier run stays under that name."""
    unread = Model(str(path), "")
    unread.digest = "-"
    Scaffold(proof, header_for(unread, Kernel(), proof, False)).conclude(Claim("UNKNOWN"))


def settings_for(model: Model, request: Request) -> Settings:
    given = {name.replace("_", "-"): v for name, v in request.options.items() if v is not None}
    follows = model.format == "flatzinc" and model.phases and not request.free_search
    if follows and model.objective is None and given.get("preset", "default") == "default":
        given.setdefault("var-order", "model")
    settings = Settings(given)
    settings.guided = bool(follows)
    return settings


def _inspector(model: Model, kernel: Kernel) -> Inspector:
    from veridic_checker.forward import Checker

    checker = Checker(model.path, model, kernel)

    def inspect(constraint: int, atoms: list[int], witness: list[int]) -> None:
        try:
            checker.check_inference(constraint, checker.atoms(atoms), witness)
        except ProofError as error:
            nogood = " and ".join(kernel.spell(atom) for atom in atoms)
            raise ProofError(f"self-check: {error}: not ({nogood})") from None

    return inspect


def run_search(model: Model, kernel: Kernel, request: Request, relay: Relay) -> Solved:
    """Under the caller's budget."""
    settings, warning = settings_for(model, request), None
    proof = request.proof or (Path(os.devnull) if request.self_check else None)
    scaffold = None if proof is None else Scaffold(proof, header_for(model, kernel, proof, False))
    inspector = _inspector(model, kernel) if request.self_check else None
    search, complete = None, False
    try:
        try:
            measure = request.nogood_log is not None
            search = Search(model, kernel, settings, request.seed, scaffold, inspector, measure)
            relay.search = search
            relay.observer.on_search(search, scaffold)
            search.run(relay, request.enumerate_all)
            complete = True
        except Stopped as stop:
            if isinstance(stop, TrailOverflow):
                warning = "stopped: propagation did not settle within the memory set aside for it"
            if search is not None:
                relay.on_stop(search)
        claim = Claim("UNKNOWN") if search is None else search.conclusion()
        if scaffold is not None:
            scaffold.conclude(claim)
    finally:
        if scaffold is not None:
            scaffold.close()
    if search is None:
        return Solved(SolveResult(status="UNKNOWN"), model, kernel)
    if request.nogood_log is not None and search.database.meter is not None:
        from veridic_trimmer.usefulness import write_log

        search.database.refresh_measures()
        write_log(request.nogood_log, search.database.meter.nogoods.values())
    if model.narrowed:
        warning, complete = _narrowing(model), complete and not search.exhausted
    values = None if search.best is None else kernel.project(search.best)
    result = SolveResult(
        status=claim.status,
        objective=claim.objective,
        bound=claim.bound,
        solution=None if values is None else model.named(values),
        solutions=search.solutions if request.enumerate_all and kernel.cost is None else None,
        conflicts=search.database.conflicts,
        complete=complete,
        warning=warning,
    )
    return Solved(result, model, kernel, values)


def _narrowing(model: Model) -> str:
    first, others = model.narrowed[0], len(model.narrowed) - 1
    domain = model.domains[first]
    more = f" (and {others} more)" if others else ""
    return (
        f"{model.path}: the variable {model.names[first]}{more} is unbounded, and was searched "
        f"only in {domain.lo}..{domain.hi}: a solution stands, but nothing else is claimed"
    )
