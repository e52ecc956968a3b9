"""Writes a CP-SAT model again, with fewer constraints."""

from copy import deepcopy
from typing import Any, Final

from veridic_model.runtime.errors import InputError

_INTERVALS: Final = {
    "no_overlap": ("intervals",),
    "cumulative": ("intervals",),
    "no_overlap_2d": ("x_intervals", "y_intervals"),
}


def _interval_lists(c: Any) -> list[Any]:
    kind = c.WhichOneof("constraint")
    return [getattr(getattr(c, kind), field) for field in _INTERVALS.get(kind, ())]


def subset(whole: Any, keep: list[int]) -> str:
    """As text. The intervals of what is kept stay too.

    A model's constraints are the proto's, then its assumptions, then its objective's domain.
    """
    from google.protobuf import text_format

    proto, listed, kept = deepcopy(whole), whole.constraints, set(keep)
    own = {k for k in kept if k < len(listed)}
    own |= {k for i in own for indexes in _interval_lists(listed[i]) for k in indexes}
    places = {old: new for new, old in enumerate(sorted(own))}
    proto.ClearField("constraints")
    proto.constraints.extend([listed[k] for k in places])
    for indexes in [one for c in proto.constraints for one in _interval_lists(c)]:
        indexes[:] = [places[k] for k in indexes]
    if proto.objective.domain and len(listed) + len(proto.assumptions) not in kept:
        proto.objective.ClearField("domain")
    assumed = enumerate(proto.assumptions)
    proto.assumptions[:] = [x for k, x in assumed if len(listed) + k in kept]
    return str(text_format.MessageToString(proto))


def as_binary(text: str) -> bytes:
    from google.protobuf import text_format
    from ortools.sat import cp_model_pb2

    try:
        return bytes(text_format.Parse(text, cp_model_pb2.CpModelProto()).SerializeToString())
    except text_format.ParseError as error:
        raise InputError(str(error)[:200]) from None
