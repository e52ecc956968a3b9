"""Reads and lowers the model that a proof is about, as the proof's own version does."""

import os
from collections.abc import Callable
from pathlib import Path

from veridic_model.formats.reading import read_model
from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.digest import kernel_digest
from veridic_model.lowering.lower import lower
from veridic_model.prologue import apply_bounds
from veridic_model.runtime.errors import AmbiguityError, InputError, ProofError
from veridic_model.runtime.files import is_plain
from veridic_model.source.model import Model
from veridic_prooflog.framing import Header


def model_path(proof: Path, header: Header) -> Path:
    """Where the header says the model is, or failing that, the same name beside the proof."""
    named, beside = proof.parent / header.model, proof.parent / Path(header.model).name
    for candidate in (named, beside):
        if os.path.isfile(candidate):
            return candidate
    raise InputError(f"{proof}: its model {str(named)!r} is not there; name it with --model")


def load_model(
    proof: Path,
    header: Header,
    given: Path | None,
    question: Callable[[Model], Model] | None = None,
) -> tuple[Model, Kernel]:
    """From the model's bytes. Raises ProofError unless the proof is about it, rightly read.

    With a `question`, the proof is about the model that this derives from it.
    """
    path, version = given or model_path(proof, header), header.rules.version
    try:
        model = read_model(path, header.rules)
        if model.digest != header.digest:
            cause = f"this is a proof of another model than {model.path}"
            if header.digest == "-":
                cause = "its run was stopped before it had read a model, so it proves nothing"
            if version == 1 and not is_plain(path):
                cause += ", or rests on a misreading: lowering 1 read no xz stream after padding"
            raise ProofError(cause, None, f"{proof}: header")
        try:
            apply_bounds(model, header.prologue)
        except ProofError as error:
            raise error.at(f"{proof}: prologue") from None
        model = model if question is None else question(model)
        kernel = lower(model, header.exact)
    except AmbiguityError as error:
        if not header.rules.earlier:
            raise
        raise ProofError(f"the proof rests on a misreading: {error}", None, str(proof)) from None
    if header.constraints != len(kernel.constraints) or (
        header.kernel and header.kernel != kernel_digest(kernel)
    ):
        cause = f"this is a proof of another model than {model.path}, or of another lowering of it"
        if header.rules.earlier and model.format == "flatzinc":
            cause += f"; under lowering {version}, two texts may share a digest"
        raise ProofError(cause, None, f"{proof}: header")
    return model, kernel
