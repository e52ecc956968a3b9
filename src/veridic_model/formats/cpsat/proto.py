"""CP-SAT's files: a `CpModelProto`, in binary or as text."""

from copy import deepcopy
from pathlib import Path
from typing import Any, Final, final

from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import EnvironmentFailure, InputError, UnsupportedError
from veridic_model.runtime.files import NOT_UTF_8, chunks, read_text
from veridic_model.source.model import Document

_INTERVALS: Final = {
    "no_overlap": ("intervals",),
    "cumulative": ("intervals",),
    "no_overlap_2d": ("x_intervals", "y_intervals"),
}


def read_proto(path: Path) -> Any:
    try:
        from google.protobuf import message, text_format
        from ortools.sat import cp_model_pb2
    except ImportError:
        raise EnvironmentFailure(
            "this needs OR-Tools: install Veridic with its `cpsat` extra"
        ) from None
    proto = cp_model_pb2.CpModelProto()
    try:
        if extension(path) == ".pb":
            proto.ParseFromString(b"".join(chunks(path)))
        else:
            text_format.Parse(read_text(path), proto)
    except text_format.ParseError as error:
        raise InputError(f"{path}:{str(error)[:200]}") from None
    except UnicodeError:
        raise InputError(f"{path}: a name in it is no text: {NOT_UTF_8}") from None
    except message.DecodeError:
        raise InputError(f"{path}: not a CP-SAT model, or a damaged one") from None
    size = proto.ByteSize()
    if size == 0:
        raise InputError(f"{path}:1: the file holds no model")
    proto.DiscardUnknownFields()
    if proto.ByteSize() != size:
        raise UnsupportedError(f"{path}: it has fields that this version of OR-Tools does not know")
    return proto


def _interval_lists(c: Any) -> list[Any]:
    kind = c.WhichOneof("constraint")
    return [getattr(getattr(c, kind), field) for field in _INTERVALS.get(kind, ())]


@final
class CpsatDocument(Document):
    """A model's constraints are the proto's, then its assumptions, then its objective's domain."""

    def __init__(self, proto: Any) -> None:
        self._proto: Final = proto

    def text(self, index: int) -> str:
        listed, assumed = self._proto.constraints, index - len(self._proto.constraints)
        if assumed < 0:
            return f"constraint {index} ({listed[index].WhichOneof('constraint')})"
        if assumed < len(self._proto.assumptions):
            return f"assumption {assumed}"
        return "the objective's domain"

    def subset(self, keep: list[int]) -> str:
        """As text. The intervals of what is kept stay too."""
        from google.protobuf import text_format

        proto, listed, kept = deepcopy(self._proto), self._proto.constraints, set(keep)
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
