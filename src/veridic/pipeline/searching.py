"""One search, from a lowered model to a concluded scaffold."""

import os
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Protocol

from veridic.artifacts.folders import scratch
from veridic.observer import Observer
from veridic.results import SolveResult
from veridic.verdicts import figures
from veridic_model.kernel.constraints import Kernel
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, unstoppable
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import write_failure
from veridic_model.source.intervals import Interval, Rational
from veridic_model.source.model import Amount, Model, as_amount
from veridic_prooflog.framing import Claim, Header, read_header
from veridic_prooflog.scanner import Scanner
from veridic_solver import parameters
from veridic_solver.core.logger import Inspector
from veridic_solver.core.problem import Problem
from veridic_solver.core.scaffold import Scaffold, header_for, relative_name
from veridic_solver.core.trail import TrailOverflow
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Listener, Shared
from veridic_solver.optimise.solver import drive, prepare
from veridic_solver.options import Settings, settings_of


class Hint(Protocol):
    """Each method returns a warning, if it has one."""

    def give(self, model: Model) -> str | None: ...

    def explain(self, model: Model) -> str | None:
        """No solution has all of its values."""


class Request(NamedTuple):
    proof: Path | None = None
    time_limit: float | None = None
    seed: int = 0
    enumerate_all: bool = False
    projected: bool = False  # solutions count as one if their output variables agree
    solution_limit: int | None = None
    free_search: bool = False
    jobs: int = 1
    nogood_log: Path | None = None
    self_check: bool = False
    options: Mapping[str, object] = {}
    gap: float | None = None
    hint: Hint | None = None
    exact: bool = False  # rounded numbers are taken as written
    resume: Path | None = None  # a scaffold to go on from
    coordinator: "Callable[[Model, Request, Observer], AbstractContextManager[Relay]] | None" = None
    memory: "Callable[[Model, Kernel, Request, Observer, Search], Solved] | None" = None
    lemmas: Callable[[Scaffold], list[Shared]] | None = None  # writes earlier steps that still hold
    room: int = 0  # so many times the scaffold's size must stay free on its disk


class Solved(NamedTuple):
    """Without a model and a kernel if the run stopped before it had them."""

    result: SolveResult
    model: Model | None = None
    kernel: Kernel | None = None
    values: list[int] | None = None
    claim: Claim | None = None
    multipliers: Mapping[int, int] = {}  # by constraint, of a linear program's dual
    endless: bool = False  # it found a ray that could not be confirmed


Search = Callable[[Request, Observer], Solved]


class Relay(Listener):
    def __init__(self, model: Model, observer: Observer, limit: int | None) -> None:
        self.model, self.observer, self.left = model, observer, limit
        self.incumbent: Incumbent | None = None
        self.hint: Hint | None = None
        self.warning: str | None = None
        self.scaffold: Scaffold | None = None
        self.last: list[int] | None = None  # the latest solution told of
        # From elsewhere, for the search to take. The proof has them already.
        self.offer: list[int] | None = None
        self.borrowed: list[Shared] = []
        self.earlier_conflicts = 0  # of the run that it goes on from

    def on_reformulated(self, last: int) -> None:
        """Up to that id, the steps are those that any search with these options begins with."""

    def is_sharing(self) -> bool:
        return self.offer is not None or bool(self.borrowed)

    def offered(self) -> list[int] | None:
        offer, self.offer = self.offer, None
        return offer

    def traded(self, own: list[Shared]) -> list[Shared]:
        taken, self.borrowed = self.borrowed, []
        return taken

    def on_solution(self, values: list[int]) -> None:
        self.last = values
        self.observer.on_solution(self.model, values)
        if self.left is not None:
            self.left -= 1
            if self.left <= 0:
                raise Stopped

    def on_progress(self, objective: Rational | None, bound: Rational | None) -> None:
        self.observer.on_progress(self.model.stated(objective), self.model.stated_bound(bound))

    def on_hints_refuted(self) -> None:
        if self.hint is not None and not self.warning:
            self.warning = self.hint.explain(self.model)

    def constraints_behind(self, step: int) -> set[int] | None:
        from veridic_trimmer.trim import constraints_behind

        if self.scaffold is None or self.incumbent is None or is_device(self.scaffold.path):
            return None
        self.scaffold.flush()
        return constraints_behind(self.scaffold.path, self.incumbent.kernel, step)


def settings_for(model: Model, request: Request) -> Settings:
    given = {name.replace("_", "-"): v for name, v in request.options.items() if v is not None}
    follows = model.format == "flatzinc" and model.phases and not request.free_search
    if follows and model.objective is None and given.get("preset", "default") == "default":
        given.setdefault("var-order", "model")
    return settings_of(given)._replace(follows_model=bool(follows))


def _can_be_exact(model: Model, request: Request) -> bool:
    counting = request.enumerate_all and model.objective is None
    return not counting and settings_of(request.options).search == "complete"


def is_exact(model: Model, request: Request) -> bool:
    """Unbounded integers keep to their box for a count and for local search."""
    loops = bool(model.narrowed) and settings_of(request.options).unbounded == "loop"
    return model.is_real or (loops and _can_be_exact(model, request))


def kernel_for(model: Model, request: Request) -> Kernel:
    if not _can_be_exact(model, request):
        model.require_integers("finding all solutions" if request.enumerate_all else "local search")
    return lower(model, is_exact(model, request))


def _inspector(model: Model, kernel: Kernel) -> Inspector:
    from veridic_checker.check import make_checker

    checker = make_checker(model.path, model, kernel)

    def inspect(constraint: int, atoms: list[int], rule: bytes, witness: list[int]) -> None:
        if constraint > len(kernel.constraints):
            return  # a derived row, which only the whole proof can justify
        try:
            checker.check_inference(constraint, checker.atoms(atoms), rule, witness)
        except ProofError as error:
            nogood = " and ".join(kernel.spell(atom) for atom in atoms)
            raise ProofError(f"self-check: {error}: not ({nogood})") from None

    return inspect


def run_search(model: Model, kernel: Kernel, request: Request, relay: Relay) -> Solved:
    """Under the caller's budget."""
    if kernel.exact and model.narrowed and request.proof is None:  # the loop reads its own proof
        with scratch() as folder:
            return run_search(model, kernel, request._replace(proof=folder / "proof.pbp"), relay)
    try:
        scaffold = open_scaffold(model, kernel, request)
    except Stopped:
        return Solved(SolveResult(status="UNKNOWN"), model)
    try:
        solved, claim = search_into(scaffold, model, kernel, request, relay)
        solved = concluded(scaffold, solved, claim)
    finally:
        if scaffold is not None:
            scaffold.close()
    meter = None if relay.incumbent is None else relay.incumbent.search.database.meter
    if request.nogood_log is not None and relay.incumbent is not None and meter is not None:
        from veridic_trimmer.usefulness import write_log

        relay.incumbent.search.database.refresh_measures()
        write_log(request.nogood_log, meter.nogoods.values())
    return solved


def open_scaffold(model: Model, kernel: Kernel, request: Request) -> Scaffold | None:
    """If it raises Stopped, the proof is concluded."""
    proof = request.proof or (Path(os.devnull) if request.self_check else None)
    try:
        scaffold = (
            None if proof is None else Scaffold(proof, header_for(model, kernel, proof, False))
        )
    except Stopped:
        if request.proof is not None:
            conclude_unread(Path(model.path), request.proof)
        raise
    return scaffold and watching_the_disk(scaffold, request)


def watching_the_disk(scaffold: Scaffold, request: Request) -> Scaffold:
    def compact(path: Path) -> None:
        from veridic_trimmer import compaction

        compaction.compact(path)

    scaffold.room = request.room
    scaffold.keep_small(compact, parameters.COMPACT_BYTES)
    return scaffold


def on_disk(path: Path, model: Model, kernel: Kernel) -> tuple[list[int] | None, Claim | None]:
    """The best solution of a scaffold that has no conclusion, and what it shows."""
    from veridic_trimmer.index import Index
    from veridic_trimmer.salvage import best_solution, salvage
    from veridic_trimmer.trim import seekable

    with unstoppable(), seekable(path) as source:
        index = Index(path, source.fileno(), read_header(path))
        best, scanner = best_solution(index, model, kernel), Scanner(0)
        scanner.begin(index.line(best) if best >= 0 else b"")
        values = scanner.integers()[1:] if best >= 0 else None
        values = values if values is None or kernel.exact else kernel.project([0, *values])
        return values, salvage(index, best, model, kernel)


def concluded(scaffold: Scaffold | None, solved: Solved, claim: Claim) -> Solved:
    """If the disk was full, the answer is only what the scaffold had by then."""
    if scaffold is None:
        return solved
    scaffold.conclude(claim)
    error, model, kernel = scaffold.failure(), solved.model, solved.kernel
    if error is None or model is None or kernel is None:
        return solved
    values, known = on_disk(scaffold.path, model, kernel)
    if known is None:
        scaffold.discard()
        raise write_failure(scaffold.path, error)
    result = SolveResult(
        status=known.status,
        **figures(model, values, known),
        conflicts=solved.result.conflicts,
        warning=f"stopped: {write_failure(scaffold.path, error)}",
    )
    return Solved(result, model, kernel, values)


def search_into(
    scaffold: Scaffold | None,
    model: Model,
    kernel: Kernel,
    request: Request,
    relay: Relay,
    problem: Problem | None = None,
) -> tuple[Solved, Claim]:
    """The claim is what the scaffold shows; it is for the caller to write."""
    settings, warning, found, complete = settings_for(model, request), None, None, False
    relay.hint = request.hint
    seed = request.seed + relay.earlier_conflicts  # or local search would repeat the earlier run's
    try:
        inspector = _inspector(model, kernel) if request.self_check else None
        measure = request.nogood_log is not None
        found = prepare(model, kernel, settings, seed, scaffold, relay, inspector, measure, problem)
        relay.incumbent, relay.scaffold = found, scaffold
        found.search.policy.skip(relay.earlier_conflicts)
        relay.observer.on_search(found, scaffold)
        found.projected = request.projected
        found.tolerance = Fraction(
            0 if found.boxed or kernel.cost is None else str(request.gap or 0)
        )
        drive(found, settings, seed, request.enumerate_all)
        complete = (kernel.cost is None and not found.remark) or found.search.exhausted
        complete = complete or bool(found.ray)
        if found.local:
            complete = kernel.cost is None and found.best is not None
    except Stopped as stop:
        if isinstance(stop, TrailOverflow):
            warning = "stopped: propagation did not settle within the memory set aside for it"
    if found is None:
        return Solved(SolveResult(status="UNKNOWN"), model, kernel), Claim("UNKNOWN")
    claim, search = found.conclusion(), found.search
    if found.boxed:
        warning, complete = _narrowing(model), complete and not search.exhausted
    values = None if found.best is None else found.source_values(found.best)
    result = SolveResult(
        status=claim.status,
        **figures(model, values, claim),
        solutions=found.solutions if request.enumerate_all and kernel.cost is None else None,
        conflicts=search.database.conflicts,
        complete=complete,
        warning="; ".join(filter(None, (warning, found.remark, relay.warning))) or None,
        candidate=None if values is not None or search.exhausted else _box(model, found.candidate),
    )
    return Solved(result, model, kernel, values, claim, found.multipliers, found.endless), claim


def _box(
    model: Model, candidate: dict[int, Interval] | None
) -> dict[str, tuple[Amount, Amount]] | None:
    shown = {i: x for i, x in (candidate or {}).items() if i not in model.hidden}
    return {
        model.name(i): (as_amount(x.lo.value), as_amount(x.hi.value)) for i, x in shown.items()
    } or None


def _narrowing(model: Model) -> str:
    first, others = model.narrowed[0], len(model.narrowed) - 1
    domain = model.domains[first]
    more = f" (and {others} more)" if others else ""
    return (
        f"{model.path}: the variable {model.name(first)}{more} is unbounded, and was searched "
        f"only in {domain.lo}..{domain.hi}: a solution stands, but nothing else is claimed"
    )


def conclude_unread(path: Path, proof: Path) -> None:
    """So that no proof of an earlier run stays under that name."""
    unread = Model(str(path), "")
    header = Header(False, relative_name(unread, proof), "-", 0)
    header.kernel = "-"
    Scaffold(proof, header).conclude(Claim("UNKNOWN"))
