"""Turns what the user names as a model into a file that a proof can be about."""

from collections.abc import Sequence
from pathlib import Path

from veridic.artifacts.folders import copy_file, suffix_of
from veridic_model.formats.reading import extension, model_format
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import is_device
from veridic_model.runtime.outputs import refuse_overwrite
from veridic_model.source.versions import CURRENT, Rules


def as_file(path: Path, folder: Path, data: Sequence[Path] = (), rules: Rules = CURRENT) -> Path:
    """`path` itself, or a file in `folder` for a stream or a MiniZinc model."""
    if extension(path) == ".mzn":
        from veridic.artifacts.minizinc import flatten

        return flatten(path, data, folder / f"{path.stem}.fzn", rules)
    if data:
        raise InputError(f"{data[0]}: only a MiniZinc model takes data files")
    if str(path) != "-" and not is_device(path):
        return path
    spooled = copy_file(path, folder / "stdin")
    return spooled.rename(spooled.with_suffix(suffix_of(model_format(spooled))))


def beside(model: Path, proof: Path, *inputs: Path) -> Path:
    """A lasting copy of a temporary model, named after its proof."""
    target = proof.with_name(proof.name + extension(model))
    refuse_overwrite(target, *inputs)
    return model if is_device(proof) else copy_file(model, target)
