"""The kernel as JSON, for other programs that write or check proofs."""

from fractions import Fraction
from typing import Any

from veridic_model.kernel.atoms import spelled, variable_of
from veridic_model.kernel.axes import Axis
from veridic_model.kernel.constraints import Element, Kernel, KernelConstraint, Nogood, View
from veridic_model.kernel.digest import kernel_digest
from veridic_model.source.domain import Domain
from veridic_model.source.model import Model

_FIELDS = {
    "Clause": ("nogood",),
    "Linear": ("guard", "weights", "scope", "bound", "differs"),
    "Equal": ("guard", "left", "right"),
    "Table": ("scope", "rows"),
    "Element": ("index", "items", "result"),
    "Maximum": ("result", "items"),
    "Product": ("left", "right", "result"),
    "AllDifferent": ("items", "excepted"),
    "Cumulative": ("starts", "lengths", "heights", "capacity", "time_indexed"),
    "NoOverlap": ("starts", "lengths", "present"),
    "Circuit": ("successors",),
    "Routes": ("arcs", "depot"),
    "Comparison": ("guard", "weights", "scope", "bound", "strict"),
    "Function": ("name", "operands", "result"),
}
_ATOMS = ("nogood", "guard", "present", "arcs")


def kind_name(c: KernelConstraint) -> str:
    """As the proof format and the commands' JSON spell it."""
    return "Clause" if isinstance(c, Nogood) else type(c).__name__


def _atom(packed: int) -> str:
    return spelled(packed, str(variable_of(packed))).replace(" ", "")


def _plain(value: Any, atoms: bool = False) -> Any:
    if isinstance(value, View):
        return [value.sign, value.variable, value.offset]
    if isinstance(value, Domain):
        return value.intervals()
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, dict):
        return [[head, _atom(packed)] for head, packed in value.items()]
    if isinstance(value, list):
        return [_plain(item, atoms) for item in value]
    return _atom(value) if atoms else value


def _constraint(model: Model, number: int, c: KernelConstraint) -> dict[str, Any]:
    kind = kind_name(c)
    line = model.objective_line if c.origin < 0 else model.constraints[c.origin].line
    fields = {name: _plain(getattr(c, name), name in _ATOMS) for name in _FIELDS[kind]}
    if isinstance(c, Element) and c.shared:
        fields["shared"] = True
    return {"id": number, "kind": kind, "line": line, **fields}


def _axis(axis: Axis) -> dict[str, Any]:
    ends = (axis.range.lo, axis.range.hi)
    return {
        "integral": axis.integral,
        "range": [None if end.far else str(end.value) for end in ends],
        "open": [end.inward != 0 for end in ends],
    }


def described(model: Model, kernel: Kernel) -> dict[str, Any]:
    seldom = {
        "levels": [[weight, _plain(view)] for weight, view in kernel.levels],
        "limbs": {model.names[i]: limbs for i, limbs in kernel.source_limbs.items()},
        "axes": {x: _axis(axis) for x, axis in kernel.axes.items()},
    }
    return {key: value for key, value in seldom.items() if value} | {
        "digest": model.digest,
        "lowering": model.rules.version,
        "kernel": kernel_digest(kernel),
        "domains": _plain(kernel.domains),
        "sources": {
            name: x if (x := kernel.source_variables[i]) >= 0 else _atom(kernel.source_atoms[i])
            for i, name in enumerate(model.names)
        },
        "cost": _plain(kernel.cost),
        "maximise": model.maximise,
        "narrowed": bool(model.narrowed),
        "constraints": [_constraint(model, k, c) for k, c in enumerate(kernel.constraints, 1)],
    }
