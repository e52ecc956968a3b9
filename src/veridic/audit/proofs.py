"""Finds the step at which a proof goes wrong, and says how."""

from collections.abc import Iterable, Iterator
from typing import Any

from veridic.artifacts.proofs import Opened
from veridic.audit.questions import reference, variation
from veridic.audit.settling import completed
from veridic.dialects.outputs import Said
from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, run_search
from veridic_checker.check import check_proof
from veridic_model.kernel.atoms import EQ, GE, LT, atom, is_met, variable_of
from veridic_model.kernel.constraints import Clause, Kernel, KernelConstraint
from veridic_model.runtime.budget import budget, pulse
from veridic_model.runtime.errors import InputError, ProofError
from veridic_prooflog.framing import body, parse_claim, read_header
from veridic_prooflog.scanner import EXCLUSION, INFERENCE, NOGOOD, SOLUTION
from veridic_prooflog.steps import Step, steps
from veridic_trimmer.trim import trim_proof

Fields = dict[str, Any]


def _steps(o: Opened) -> Iterator[Step]:
    return steps(o.path, o.header, len(o.kernel.domains))


def _assuming(atoms: Iterable[int]) -> list[Clause]:
    return [Clause([packed ^ 1]) for packed in atoms]


def _find(
    o: Opened, constraints: list[KernelConstraint], sources: Iterable[int], time_limit: float
) -> tuple[bool, list[int] | None]:
    """Whether the search ended, and kernel values that satisfy the constraints."""
    kernel = Kernel()
    kernel.domains, kernel.names, kernel.constraints = o.kernel.domains, o.kernel.names, constraints
    kernel.source_variables, kernel.source_atoms = o.kernel.source_variables, o.kernel.source_atoms
    model = variation(o.model, [])
    model.constraints, model.phases = [o.model.constraints[i] for i in sources], []
    relay = Relay(model, Observer(), None)
    with budget(time_limit):
        ended = run_search(model, kernel, Request(), relay).result.complete
    pulse()
    return ended, relay.incumbent and relay.incumbent.best


def _first_fault(o: Opened) -> ProofError | None:
    path, header = o.path, o.header
    try:
        if not header.trimmed:
            path, report = o.folder / "elaborated.pbp", o.observer.stage("replay")
            trim_proof(o.path, header, o.model, o.kernel, path, 1, report, keep_all=True)
            header = read_header(path)
        check_proof(path, header, o.model, o.kernel, 1, o.observer.stage("check"))
    except ProofError as error:
        cause = str(error)
        if path != o.path and cause.startswith(str(path)):
            cause = f"{o.path}: {cause.removeprefix(str(path)).partition(': ')[2]}"
        if "but not a clause" in cause and path != o.path:
            cause = f"{o.path}: step {error.step}: the nogood does not follow from its antecedents"
        return ProofError(cause, error.step)
    return None


def _described(o: Opened, step: Step) -> Fields:
    count = len(o.kernel.constraints)
    used = [o.kernel.constraints[i - 1] for i in step.uses() if 0 < i <= count]
    tainted, later = {step.id}, []
    for other in _steps(o):
        if other.line > step.line and not tainted.isdisjoint(other.uses()):
            tainted.add(other.id)
            later.append(other.id)
    blamed = dict.fromkeys(c.origin for c in used)
    if step.kind in (SOLUTION, EXCLUSION) and len(step.numbers) == len(o.kernel.domains) - 1:
        blamed = dict.fromkeys(o.model.violated(o.kernel.project([0, *step.numbers])))
    return {
        "step": step.id,
        "line": step.line,
        "nogood": [o.kernel.spell(packed) for packed in step.atoms],
        "constraints": [reference(o.model, origin) for origin in blamed],
        "propagators": list(dict.fromkeys(type(c).__name__ for c in used)),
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
    values, cost = [0, *step.numbers], o.kernel.cost
    if len(values) != len(o.kernel.domains) or step.kind not in (SOLUTION, EXCLUSION):
        return None
    if step.kind == EXCLUSION:
        return [atom(x, EQ, value) for x, value in enumerate(values)]
    return None if cost is None else [cost.at_least(cost.value(values))]


def _truth_of(o: Opened, step: Step, time_limit: float) -> Fields:
    """A step is false if it cuts off a solution that the steps before it had not."""
    if step.kind not in (NOGOOD, INFERENCE):
        return {"kind": "false"}
    earlier = [_brought(o, other) for other in _steps(o) if other.line < step.line]
    extra = [*_assuming(step.atoms), *(Clause(nogood) for nogood in earlier if nogood is not None)]
    every = range(len(o.model.constraints))
    ended, values = _find(o, [*o.kernel.constraints, *extra], every, time_limit)
    if values is not None:
        return {"kind": "false", "assignment": o.model.named(o.kernel.project(values))}
    fields: Fields = {"kind": "unjustified" if ended else "undecided"}
    if 0 < step.constraint <= len(o.kernel.constraints):
        origin = o.kernel.constraints[step.constraint - 1].origin
        own = [c for c in o.kernel.constraints if c.origin == origin]
        values = _find(o, [*own, *_assuming(step.atoms)], [], time_limit)[1]
        if values is not None:
            scope = {x for c in own for x in c.variables()} | set(map(variable_of, step.atoms))
            fields["local_assignment"] = {o.kernel.names[x]: values[x] for x in sorted(scope - {0})}
    return fields


def audit_proof(o: Opened, time_limit: float) -> Fields:
    fault = _first_fault(o)
    if fault is None:
        return {"verdict": "sound", "reason": "every step follows, and so does the conclusion"}
    fields: Fields = {"verdict": "rejected", "reason": str(fault), "step": fault.step}
    step = next((step for step in _steps(o) if step.id == fault.step), None)
    if step is None or "conclusion" in str(fault).removeprefix(str(o.path)):
        return fields
    return fields | _truth_of(o, step, time_limit) | _described(o, step)


def first_cut(o: Opened, said: Said, time_limit: float) -> Fields:
    """The first step that a known solution violates."""
    if not said.solutions:
        raise InputError("the solution's file holds no solution")
    source = completed(o.model, said.solutions[-1], time_limit)
    if isinstance(source, dict):
        raise InputError(f"the solution's file holds none of this model: {source['reason']}")
    pairs = [(x, source[i]) for i, x in enumerate(o.kernel.source_variables) if x > 0]
    fixed = _assuming(a for x, value in pairs for a in (atom(x, GE, value), atom(x, LT, value + 1)))
    values = _find(o, [*o.kernel.constraints, *fixed], [], time_limit)[1]
    if values is None:
        return {"verdict": "undecided", "reason": "the auxiliary variables could not be settled"}
    for step in _steps(o):
        nogood = step.atoms if step.kind in (NOGOOD, INFERENCE) else _brought(o, step)
        if nogood is not None and all(is_met(a, values[variable_of(a)]) for a in nogood):
            if step.kind in (SOLUTION, EXCLUSION):
                reason = f"from step {step.id} on, the proof has this solution or one as good"
                return {"verdict": "uncut", "reason": reason}
            fields = {"verdict": "rejected", "reason": f"step {step.id} cuts off the solution"}
            return (
                fields
                | {"kind": "false", "assignment": o.model.named(source)}
                | _described(o, step)
            )
    return {"verdict": "uncut", "reason": "no step cuts off the solution"}
