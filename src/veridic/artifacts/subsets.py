"""Writes a part of a model, in the format of the file that the user gave."""

from pathlib import Path

from veridic.artifacts.folders import suffix_of
from veridic.artifacts.inputs import is_cpsat
from veridic_model.formats.flatzinc.json_form import is_json
from veridic_model.formats.reading import EXTENSIONS
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import replacing, write_text
from veridic_model.source.model import Model


def suffix_like(given: Path, model: Model) -> str:
    """The extension of `given`, which was read as `model`. MiniZinc is taken as its FlatZinc."""
    if is_cpsat(given):
        return ".pb.txt" if ".txt" in given.suffixes else extension(given)
    if model.format == "flatzinc" and is_json(Path(model.path)):
        return ".fzn.json"
    return extension(given) if extension(given) in EXTENSIONS else suffix_of(model.format)


def write_model(target: Path, text: str, model: Model) -> None:
    """`text` is a subset of `model`, which may have been edited."""
    if model.format == "cpsat" and EXTENSIONS.get(extension(target), "cpsat") != "cpsat":
        raise InputError(f"{target}: a part of a CP-SAT model is written as .pb or .pb.txt")
    if model.format != "cpsat" or extension(target) != ".pb":
        write_text(target, text)
        return
    from veridic.writers.cpsat import as_binary

    data = as_binary(text)
    with replacing(target) as stream:
        stream.write(data)
