"""CP-SAT's files: a `CpModelProto`, in binary or as text."""

from pathlib import Path
from typing import Any

from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import EnvironmentFailure, InputError, UnsupportedError
from veridic_model.runtime.files import NOT_UTF_8, chunks, read_text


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
