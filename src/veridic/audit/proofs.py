"""Proof audit: finds the first step that does not follow, and a counterexample."""

from collections.abc import Iterable, Iterator
from typing import Any

from veridic.artifacts.kernels import kind_name
from veridic.artifacts.proofs import Opened
from veridic.audit.claims import completed
from veridic.audit.extensions import extended, post_row
from veridic.audit.groups import reference
from veridic.audit.questions import fact, unconstrained
from veridic.dialects.answers import Said
from veridic.observer import Observer
from veridic.pipeline.checking import check_here
from veridic.pipeline.searching import Relay, Request, run_search
from veridic.pipeline.trimming import in_scaffold
from veridic_model.kernel.atoms import GE, LT, atom, is_met, value_of, variable_of
from veridic_model.kernel.constraints import Kernel, Nogood
from veridic_model.kernel.inequalities import Inequality, cheaper_than
from veridic_model.runtime.budget import budget, pulse
from veridic_model.runtime.errors import (
    ConclusionError,
    InputError,
    NotAClause,
    ProofError,
    UnsupportedError,
)
from veridic_model.source.expressions import const
from veridic_prooflog.derivations import Definition
from veridic_prooflog.framing import body, parse_claim
from veridic_prooflog.scanner import INFERENCE, NOGOOD, is_solution, is_symmetry
from veridic_prooflog.solutions import nogood_of
from veridic_prooflog.symmetries import Symmetries
from veridic_trimmer.steps import Step, steps
from veridic_trimmer.trim import trim_proof

Fields = dict[str, Any]

SOUND = {"verdict": "sound", "reason": "every step follows, and so does the conclusion"}
UNCUT = {"verdict": "uncut", "reason": "no step cuts off the solution"}
UNSETTLED = {"verdict": "undecided", "reason": "the auxiliary variables could not be settled"}


def _steps(o: Opened) -> Iterator[Step]:
    return steps(o.path, o.header, o.kernel)


def assuming(atoms: Iterable[int]) -> list[Nogood]:
    return [Nogood([packed ^ 1]) for packed in atoms]


def find(
    o: Opened, kernel: Kernel, sources: Iterable[int], time_limit: float
) -> tuple[bool, list[int] | None]:
    """Whether the search ended, and values that satisfy the kernel."""
    model = unconstrained(o.model)
    model.domains, model.ranges, model.narrowed = o.model.domains, o.model.ranges, o.model.narrowed
    model.constraints, model.phases = [fact(const(1))] * len(o.model.constraints), []
    for index in sources:
        model.constraints[index] = o.model.constraints[index]
    relay = Relay(model, Observer(), None)
    with budget(time_limit):
        ended = run_search(
            model, kernel, Request(options={"symmetry": "off"}), relay
        ).result.complete
    pulse()
    return ended, None if relay.incumbent is None else relay.incumbent.best


def _first_fault(o: Opened) -> ProofError | None:
    path = o.path
    try:
        if not o.header.trimmed:
            path, report = o.folder / "elaborated.pbp", o.observer.stage("replay")
            trim_proof(o.path, o.header, o.model, o.kernel, path, 1, report, keep_all=True)
        check_here(o if o.header.trimmed else o.reloaded(path))
    except ProofError as error:
        if path == o.path or not error.place.startswith(str(path)):
            return error
        if isinstance(error, NotAClause):
            error = ProofError("the nogood does not follow from the steps before it", error.step)
        return in_scaffold(o, error)
    return None


def _spelled(kernel: Kernel, row: Inequality) -> str:
    terms = [f"{weight:+} {kernel.name(x)}" for x, weight in row.variables.items()]
    terms += [f"{weight:+} [{kernel.spell(packed)}]" for packed, weight in row.atoms.items()]
    return f"{' '.join(terms) or 0} <= {row.bound}"


def _described(o: Opened, step: Step) -> Fields:
    count = len(o.kernel.constraints)
    used = [o.kernel.constraints[i - 1] for i in step.uses() if 0 < i <= count]
    tainted, later = {step.id}, []
    for other in _steps(o):
        if other.line > step.line and not tainted.isdisjoint(other.uses()):
            tainted.add(other.id)
            later.append(other.id)
    guards = step.derivation.claim.guards if step.derivation else []
    blamed = dict.fromkeys(c.origin for c in used)
    if (
        is_solution(step.kind)
        and not o.kernel.exact
        and len(step.numbers) == len(o.kernel.domains) - 1
    ):
        blamed = dict.fromkeys(o.model.violated(o.kernel.project([0, *step.numbers])))
    return {
        "step": step.id,
        "line": step.line,
        "nogood": [o.kernel.spell(packed) for packed in step.atoms + guards],
        "inequality": step.derivation and _spelled(o.kernel, step.derivation.claim),
        "constraints": [reference(o.model, origin) for origin in blamed],
        "propagators": list(dict.fromkeys(kind_name(c) for c in used)),
        "dependents": later,
        "conclusion_depends": _concluding_step(o) in tainted,
    }


def _concluding_step(o: Opened) -> int:
    for batch in body(o.path, o.header):
        for line in batch:
            if line.lstrip().startswith(b"c"):
                try:
                    return parse_claim(line).by
                except ProofError:
                    return 0
    return 0


def _brought(o: Opened, step: Step) -> list[int] | None:
    """The nogood of a solution step."""
    values = [0, *step.numbers]
    if len(values) != len(o.kernel.domains) or not is_solution(step.kind):
        return None
    return nogood_of(step.kind, values, o.kernel, o.model.shown())


def _definitions(o: Opened, before: int) -> list[Definition]:
    earlier = (step for step in _steps(o) if step.line < before)
    return [step.definition for step in earlier if step.definition is not None]


def _cuts_off(step: Step, values: list[int]) -> bool:
    if step.derivation is None:
        return step.kind in (NOGOOD, INFERENCE) and all_met(step.atoms, values)
    claim = step.derivation.claim
    return all_met(claim.guards, values) and claim.total(values) > claim.bound


def all_met(atoms: list[int], values: list[int]) -> bool:
    return all(is_met(packed, values[variable_of(packed)]) for packed in atoms)


class _Breaks:
    """Follows a solution through a proof's Order and Break steps."""

    def __init__(self, kernel: Kernel, values: list[int]) -> None:
        self._kernel, self._values, self._score = kernel, values, Inequality(0)
        self.excusing: set[int] = set()  # valid ones that set it aside, and what rests on them

    def wrongly_cuts_off(self, step: Step) -> bool:
        self._score = step.score or self._score
        if not self.excusing.isdisjoint(step.uses()):
            self.excusing.add(step.id)
        if step.broken is None:
            return False
        try:
            row = step.broken[0].row(self._score)
            if row.total(self._values) > row.bound:
                Symmetries(self._kernel).matching(step.broken[0], self._score)
                self.excusing.add(step.id)
        except (ProofError, IndexError):
            return True
        return False


def _is_set_aside(o: Opened, before: int, values: list[int]) -> bool:
    breaks = _Breaks(o.kernel, values)
    for step in _steps(o):
        if step.line < before:
            breaks.wrongly_cuts_off(step)
    return bool(breaks.excusing)


def _truth_of(o: Opened, step: Step, time_limit: float) -> Fields:
    """A step is false if it cuts off a solution that the steps before it had not."""
    if is_symmetry(step.kind):
        return {"kind": "unjustified"}
    if step.kind not in (NOGOOD, INFERENCE) and step.derivation is None:
        return {"kind": "false"}
    earlier = [_brought(o, other) for other in _steps(o) if other.line < step.line]
    kernel = extended(o.kernel, _definitions(o, step.line))
    kernel.constraints += [Nogood(nogood) for nogood in earlier if nogood is not None]
    for other in _steps(o) if o.kernel.levels else []:
        if other.line < step.line and _brought(o, other) is not None:
            post_row(kernel, cheaper_than(o.kernel, [0, *other.numbers]))
    kernel.constraints += assuming(step.atoms)
    if step.derivation is not None:
        kernel.constraints += assuming(step.derivation.claim.guards)
        post_row(kernel, step.derivation.claim.negated())
    ended, values = find(o, kernel, range(len(o.model.constraints)), time_limit)
    if values is not None and _is_set_aside(o, step.line, values):
        values, ended = None, False
    if values is not None:
        return {"kind": "false", "assignment": o.model.named(o.kernel.project(values))}
    fields: Fields = {"kind": "unjustified" if ended else "undecided"}
    if 0 < step.constraint <= len(o.kernel.constraints):
        origin = o.kernel.constraints[step.constraint - 1].origin
        fields |= local_truth(o, origin, step.atoms, _definitions(o, step.line), time_limit)
    return fields


def local_truth(
    o: Opened, origin: int, atoms: list[int], definitions: list[Definition], time_limit: float
) -> Fields:
    """Values that satisfy that source constraint and that the nogood cuts off, if any do."""
    own = [c for c in o.kernel.constraints if c.origin == origin]
    kernel = extended(o.kernel, definitions, [*own, *assuming(atoms)])
    values = find(o, kernel, [], time_limit)[1]
    if values is None:
        return {}
    scope = {x for c in own for x in c.variables()} | set(map(variable_of, atoms))
    return {"local_assignment": {kernel.names[x]: values[x] for x in sorted(scope - {0})}}


def audit_proof(o: Opened, time_limit: float) -> Fields:
    fault = _first_fault(o)
    if fault is None:
        return SOUND
    fields: Fields = {"verdict": "rejected", "reason": str(fault), "step": fault.step}
    step = next((step for step in _steps(o) if step.id == fault.step), None)
    if step is None or isinstance(fault, ConclusionError):
        return fields
    try:
        truth = {"kind": "undecided"} if o.kernel.exact else _truth_of(o, step, time_limit)
    except UnsupportedError:  # its numbers are too large for the solver
        truth = {"kind": "undecided"}
    return fields | truth | _described(o, step)


def known_values(o: Opened, said: Said, time_limit: float) -> list[int] | None:
    """The kernel's values in the last solution listed; None if the time did not suffice."""
    if o.kernel.exact:
        raise UnsupportedError(
            "a solution cannot be followed through a proof about real or unbounded variables"
        )
    if not said.solutions:
        raise InputError("the solution's file holds no solution")
    source = completed(o.model, said.solutions[-1], time_limit)
    if isinstance(source, dict):
        raise InputError(f"the solution's file holds none of this model: {source['reason']}")
    given = [
        a
        for i, value in enumerate(source)
        if i not in o.kernel.source_atoms
        for a in o.kernel.giving(i, value)
    ]
    fixed = assuming(
        atom(variable_of(a), side, value_of(a) + side) for a in given for side in (GE, LT)
    )
    return find(o, extended(o.kernel, [], [*o.kernel.constraints, *fixed]), [], time_limit)[1]


def first_cut(o: Opened, said: Said, time_limit: float) -> Fields:
    """The first step that a known solution violates."""
    values = known_values(o, said, time_limit)
    if values is None:
        return UNSETTLED
    breaks = _Breaks(o.kernel, values)
    for step in _steps(o):
        if (defined := step.definition) is not None:
            room = defined.row.bound - defined.row.total(values)
            values += [0] * (defined.variable - len(values))
            values.append(int(room >= 0) if defined.truth else -room)
        elif (nogood := _brought(o, step)) is not None and all_met(nogood, values):
            reason = f"from step {step.id} on, the proof has this solution or one as good"
            return {"verdict": "uncut", "reason": reason}
        elif breaks.wrongly_cuts_off(step) or (
            step.id not in breaks.excusing and _cuts_off(step, values)
        ):
            fields = {"verdict": "rejected", "reason": f"step {step.id} cuts off the solution"}
            return (
                fields
                | {"kind": "false", "assignment": o.model.named(o.kernel.project(values))}
                | _described(o, step)
            )
    if breaks.excusing:
        reason = f"step {min(breaks.excusing)} sets the solution aside for a symmetric one"
        return {"verdict": "uncut", "reason": reason}
    return UNCUT
