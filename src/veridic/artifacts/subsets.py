"""Writes a part of a model, in the format of the file that the user gave."""

import re
from pathlib import Path

from veridic.artifacts.folders import suffix_of
from veridic.artifacts.inputs import is_cpsat
from veridic_model.formats.flatzinc.json_form import is_json
from veridic_model.formats.reading import EXTENSIONS, extension
from veridic_model.runtime.outputs import replacing, write_text
from veridic_model.source.model import Model


def suffix_like(given: Path, model: Model) -> str:
    """The extension of `given`, which was read as `model`. MiniZinc is taken as its FlatZinc."""
    if is_cpsat(given):
        return ".pb.txt" if extension(given) == ".txt" else extension(given)
    if model.format == "flatzinc" and is_json(Path(model.path)):
        return ".fzn.json"
    return extension(given) if extension(given) in EXTENSIONS else suffix_of(model.format)


def subset(model: Model, keep: list[int], target: Path) -> str:
    """The text of the model with only these constraints, for a file with the name of `target`."""
    if not (is_cpsat(target) and model.origins and is_cpsat(Path(model.origins.model))):
        return model.document.subset(keep)
    from veridic.modelling.cpsat_files import proto_subset, read_proto

    sources = [model.origins.place(model.constraints[i].line)[2] for i in keep]
    kept = {re.sub(r" \(\w+\)$", "", source) for source in sources}
    return proto_subset(read_proto(Path(model.origins.model)), kept)


def write_model(target: Path, text: str, model: Model) -> None:
    """`text` is a subset of `model`, which may have been edited."""
    if extension(target) != ".pb" or not (model.origins and is_cpsat(Path(model.origins.model))):
        write_text(target, text)
        return
    from veridic.modelling.cpsat_files import as_binary

    data = as_binary(text)
    with replacing(target) as stream:
        stream.write(data)
