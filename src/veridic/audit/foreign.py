"""Finds the step at which another solver's proof goes wrong, in that proof's own terms."""

from collections.abc import Iterator
from contextlib import suppress

from veridic.artifacts.proofs import Opened
from veridic.audit.extensions import extended
from veridic.audit.groups import reference
from veridic.audit.proofs import (
    SOUND,
    UNCUT,
    UNSETTLED,
    Fields,
    all_met,
    assuming,
    find,
    known_values,
    local_truth,
)
from veridic.dialects.answers import Said
from veridic.pipeline.checking import check_here
from veridic_model.runtime.errors import ConclusionError, ProofError
from veridic_trimmer.importers.faults import BadStep, ForeignStep
from veridic_trimmer.importers.importing import Foreign


def audit_foreign(o: Opened, proof: Foreign, said: Said | None, time_limit: float) -> Fields:
    """With a solution in `said`, the first step that cuts it off; else the first that is bad."""
    if said is not None:
        return _first_cut(o, proof, said, time_limit)
    path = o.folder / "imported.pbp"
    try:
        proof.trim(path, o.observer.stage("replay"), check_all=True)
        check_here(o.reloaded(path))
    except ProofError as fault:
        fields: Fields = {"verdict": "rejected", "reason": str(fault), "step": fault.step}
        step = next((step for step in _steps(proof) if step.id == (fault.step or 0)), None)
        if step is None or not isinstance(fault, BadStep | ConclusionError):
            return fields
        return fields | _truth_of(o, step, time_limit) | _described(o, proof, step)
    return SOUND


def _steps(proof: Foreign) -> Iterator[ForeignStep]:
    with suppress(ProofError):  # those before a malformed line
        yield from proof.steps()


def _first_cut(o: Opened, proof: Foreign, said: Said, time_limit: float) -> Fields:
    values = known_values(o, said, time_limit)
    if values is None:
        return UNSETTLED
    for step in proof.steps():
        if step.atoms is not None and all_met(step.atoms, values):
            what = f"step {step.id}" if step.id else "the conclusion"
            fields = {"verdict": "rejected", "reason": f"{what} cuts off the solution"}
            truth = {"kind": "false", "assignment": o.model.named(o.kernel.project(values))}
            return fields | truth | _described(o, proof, step)
    return UNCUT


def _truth_of(o: Opened, step: ForeignStep, time_limit: float) -> Fields:
    kernel = extended(o.kernel, [], [*o.kernel.constraints, *assuming(step.atoms or [])])
    ended, values = find(o, kernel, range(len(o.model.constraints)), time_limit)
    if values is not None and step.atoms is not None:
        return {"kind": "false", "assignment": o.model.named(o.kernel.project(values))}
    fields: Fields = {"kind": "unjustified" if ended and values is None else "undecided"}
    if len(step.sources) == 1 and not step.uses and step.atoms is not None:
        fields |= local_truth(o, step.sources[0], step.atoms, [], time_limit)
    return fields


def _described(o: Opened, proof: Foreign, step: ForeignStep) -> Fields:
    """What rests on a step is known only where the proof lists antecedents."""
    tainted, later, listed = {step.id}, [], False
    for other in _steps(proof):
        listed = listed or bool(other.id and other.uses)
        if other.line > step.line and not tainted.isdisjoint(other.uses):
            tainted |= {other.id, 0 if other.atoms == [] else other.id}
            later += [other.id] * bool(other.id)
    fields: Fields = {"step": step.id or None, "line": step.line, "nogood": step.spelled}
    fields["constraints"] = [reference(o.model, index) for index in dict.fromkeys(step.sources)]
    return fields | ({"dependents": later, "conclusion_depends": 0 in tainted} if listed else {})
