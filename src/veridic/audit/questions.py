"""Models that are derived from the user's, and certified answers to them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.folders import scratch
from veridic.artifacts.proofs import Opened, Question
from veridic.observer import Observer
from veridic.pipeline.checking import checked, verdict_of
from veridic.pipeline.searching import Relay, Request, kernel_for, run_search
from veridic.results import CheckResult
from veridic_checker.check import Checked
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Amount, Constraint, Model
from veridic_model.source.reals import RealComparison, fraction
from veridic_model.source.relations import Intension
from veridic_model.source.versions import LITERAL
from veridic_prooflog.framing import parse_claim, read_header
from veridic_solver.presolve.bounds import bounded, read_bounded
from veridic_trimmer.cores import breaks_symmetry, core_of, source_uses, uses

_PLAIN = Request(free_search=True, options={"symmetry": "off"})  # so that it has a core
_PARTIAL = ("div", "mod", "pow", "element", "lookup", "case", "sqrt", "log")


class Answer(NamedTuple):
    """`objective` and `bound` are exact, and in the scale of `Model.cost`.

    `core` has indices into the constraints of the model that was asked about.
    """

    verdict: CheckResult
    values: list[int] | None = None
    objective: Rational | None = None
    bound: Rational | None = None
    core: tuple[int, ...] = ()
    found: int = 0  # the different solutions of an enumeration with a limit


def is_total(x: Expr) -> bool:
    """Whether its operators are such that it is never undefined."""
    tick(1)
    if x.op == "quot" and not (x.args[1].op == "const" and x.args[1].value):
        return False
    return x.op == "guard" or (x.op not in _PARTIAL and all(map(is_total, x.args)))


def unconstrained(model: Model) -> Model:
    """The variables as the file declares them, without the bounds that constraints gave them."""
    other = Model(model.path, model.format, model.rules)
    other.digest, other.names, other.labels = model.digest, model.names.copy(), model.labels
    other.domains = [model.declared.get(x, domain) for x, domain in enumerate(model.domains)]
    other.symbols, other.symbolic, other.hidden = model.symbols, model.symbolic, model.hidden
    other.reals, other.is_real, other.written = model.reals.copy(), model.is_real, model.written
    other.ranges = {x: model.ranges[x] for x in model.reals}
    other.phases, other.outputs = model.phases, model.outputs
    return other


def with_constraints(
    other: Model, model: Model, keep: Iterable[int], extra: Iterable[Constraint]
) -> Model:
    """Completes `other`, which `unconstrained` made of `model`."""
    other.constraints = [*(model.constraints[i] for i in keep), *extra]
    if model.objective is not None and not is_total(model.objective):
        # Where it is undefined, there is no solution.
        other.constraints.append(fact(call("or", const(1), compared(model, "le", 0))))
    # A checker derives it anew, and so checks its bounds. A proof records those of the file.
    bounded(other).prologue = model.prologue
    return other


def variation(model: Model, keep: Iterable[int] | None, *extra: Constraint) -> Model:
    """The same variables under those constraints, or all, and then `extra`, with no objective."""
    kept = range(len(model.constraints)) if keep is None else keep
    return with_constraints(unconstrained(model), model, kept, extra)


def fact(expr: Expr) -> Constraint:
    return Constraint("assumption", [Intension(expr)], 0, None)


def fixing(values: Mapping[int, int]) -> Constraint:
    return fact(Expr("and", [call("eq", var(x), const(value)) for x, value in values.items()]))


def fixed(
    model: Model, values: Mapping[int, int], near: Mapping[int, tuple[Rational, Rational]] = {}
) -> Model:
    """With its objective. The reals of `near` lie between those ends."""
    ends = [
        RealComparison(call(op, Expr("real", [], x), fraction(end)))
        for x, pair in near.items()
        for op, end in zip(("ge", "le"), pair, strict=True)
    ]
    other = variation(model, None, fixing(values), *map(fact, ends))
    other.objective, other.maximise, other.levels = model.objective, model.maximise, model.levels
    other.real_objective, other.objective_scale = model.real_objective, model.objective_scale
    return other


def compared(model: Model, relation: str, cost: Rational) -> Expr:
    """An order between the objective and `cost`, which may lie between two of its values."""
    assert model.objective is not None
    if model.real_objective:
        return RealComparison(call(relation, model.objective, fraction(cost)))
    whole = ceil(cost) if relation in ("lt", "ge") else floor(cost)
    return call(relation, model.objective, const(whole))


def better_than(model: Model, cost: Rational) -> Constraint:
    return fact(compared(model, "gt" if model.maximise else "lt", cost))


def for_solver(model: Model, question: Question | None) -> Model:
    """From the file again, so that nothing that the solver does can reach `model`."""
    own = read_bounded(Path(model.path), LITERAL if model.rules.version == 1 else model.rules)
    if own.rules == model.rules and own.digest != model.digest:
        raise InputError(f"{model.path}: the file changed while it was in use")
    own.origins = model.origins
    return own if question is None else question(own)


class _Collector(Observer):
    def __init__(self) -> None:
        self.solutions: list[tuple[int, ...]] = []

    def on_solution(self, model: Model, values: list[int]) -> None:
        self.solutions.append(tuple(values))


def answer(
    model: Model,
    question: Question | None,
    time_limit: float | None,
    bundle: Path | None = None,
    request: Request = _PLAIN,
    start: list[int] | None = None,
) -> Answer:
    """Nothing is returned that was not checked. The search tries the values `start` first."""
    collector = _Collector()
    with scratch() as folder:
        proof = folder / "proof.pbp"
        try:
            with budget(time_limit):
                own = for_solver(model, question)
                if start is not None:
                    own.hint({x: own.number(x, start) for x in range(len(own.names))})
                kernel, most = kernel_for(own, request), request.solution_limit
                relay = Relay(own, collector if most else Observer(), most)
                if run_search(own, kernel, request._replace(proof=proof), relay).kernel is None:
                    raise Stopped
        except Stopped:
            pulse()
            return Answer(CheckResult(verified=False))
        o, accepted = checked(
            Opened(proof, read_header(proof), own, kernel, folder, question=question)
        )
        found = answer_in(o, accepted, False)
        if bundle is not None and found.verdict.verified:
            from veridic.artifacts.bundles import write_bundle

            write_bundle(bundle, o, accepted)
    scope = o.model.shown() if request.projected else range(len(o.model.names))
    valid = [one for one in collector.solutions if not o.model.faults(list(one))]
    return found._replace(found=len({tuple(one[x] for x in scope) for one in valid}))


class _Until(Observer):
    """Stops the search at that bound."""

    def __init__(self, model: Model, bound: Rational | None) -> None:
        self._sign, self._bound = -1 if model.maximise else 1, model.stated_bound(bound)

    def on_progress(self, objective: Amount | None, bound: Amount | None) -> None:
        if (
            bound is not None
            and self._bound is not None
            and self._sign * (bound - self._bound) >= 0
        ):
            raise Stopped


def unbroken(
    short: Opened, accepted: Checked, time_limit: float | None
) -> tuple[Opened, Checked] | None:
    """A checked proof of as much, with no symmetry breaking; None if the time did not suffice.

    A Break step rests on the whole model, so only such a proof shows a core.
    """
    if not breaks_symmetry(short.path):
        return short, accepted
    claim, proof = parse_claim(accepted.conclusion), short.folder / "unbroken.pbp"
    with suppress(Stopped), budget(time_limit):
        own = for_solver(short.model, short.question)
        own.hint(dict(enumerate(accepted.solution or [])))
        kernel, until = kernel_for(own, _PLAIN), _Until(own, claim.bound)
        relay = Relay(own, Observer() if claim.status == "OPTIMUM" else until, None)
        reached = run_search(own, kernel, _PLAIN._replace(proof=proof), relay).claim
        short, sign = (
            Opened(proof, read_header(proof), own, kernel, short.folder),
            -1 if own.maximise else 1,
        )
        if reached is None or (reached.status == "UNSAT") != (claim.status == "UNSAT"):
            return None
        if claim.bound is not None and (
            reached.bound is None or sign * (reached.bound - claim.bound) < 0
        ):
            return None
    pulse()
    return checked(short) if short.path == proof else None


def answer_in(short: Opened, accepted: Checked, of_bound: bool) -> Answer:
    """What a checked proof shows. A mere bound has a core too if `of_bound` asks for it."""
    claim, core = parse_claim(accepted.conclusion), list[int]()
    if (claim.status in ("UNSAT", "OPTIMUM") or of_bound) and not breaks_symmetry(short.path):
        sources = source_uses(uses(short.path, short.kernel), short.kernel, claim.by)
        core = core_of(sources, short.model, short.kernel)
    verdict = verdict_of(short, accepted)
    return Answer(verdict, accepted.solution, claim.objective, claim.bound, tuple(core))
