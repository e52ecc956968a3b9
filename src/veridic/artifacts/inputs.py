"""Converts a user's model to a file in a format that the checker reads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from veridic.artifacts.folders import copy_file, scratch, suffix_of
from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.origins import Origins, in_users_terms
from veridic_model.formats.reading import EXTENSIONS, model_format
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import InputError, located
from veridic_model.runtime.files import is_device, read_text
from veridic_model.runtime.outputs import write_text
from veridic_model.source.model import Model
from veridic_model.source.versions import CURRENT, Rules, current_rules

# For `standard`, MiniZinc decomposes every global, so that any solver reads the result. For
# `explaining`, it turns no constraint into a domain, so that each can be left out.
Flattening = Literal["solving", "standard", "explaining"]


def as_file(
    path: Path,
    folder: Path,
    data: Sequence[Path] = (),
    rules: Rules = CURRENT,
    flattening: Flattening = "solving",
) -> Path:
    """`path` itself, or a file in `folder` for a stream or a MiniZinc model."""
    if extension(path) == ".mzn":
        from veridic.artifacts.minizinc import flatten

        return flatten(path, data, folder / f"{path.stem}.fzn", rules, flattening)
    if data:
        raise InputError(f"{data[0]}: only a MiniZinc model takes data files")
    if is_cpsat(path) and rules.earlier:
        return _restated(path, folder / f"{path.name.partition('.')[0]}.xml")
    if str(path) != "-" and not is_device(path):
        return path
    spooled = copy_file(path, folder / "stdin")
    return spooled.rename(spooled.with_suffix(suffix_of(model_format(spooled))))


def is_cpsat(path: Path) -> bool:
    return EXTENSIONS.get(extension(path)) == "cpsat"


def _restated(path: Path, target: Path) -> Path:
    from veridic.modelling.earlier_cpsat import Translation
    from veridic_model.formats.cpsat.proto import read_proto

    proto = read_proto(path)
    try:
        translation = Translation(proto)
    except InputError as error:
        raise located(error, str(path)) from None
    text = read_text(translation.model.save(target))
    first = text.count("\n", 0, text.index("<constraints>")) + 3
    places = {str(k): (str(path), 0, source) for k, source in enumerate(translation.sources, first)}
    write_text(target, Origins(str(path), places).comment(True) + text)
    return target


@contextmanager
def opened_model(
    path: Path,
    data: Sequence[Path] = (),
    exact: bool = False,
    flattening: Flattening = "solving",
) -> Iterator[Model]:
    """Within the block, its file is there, and errors speak of the user's own."""
    from veridic_solver.presolve.bounds import read_bounded

    with scratch() as folder:
        file = as_file(path, folder, data, flattening=flattening)
        with in_users_terms(file) as origins:
            model = read_bounded(file, current_rules(exact))
            model.origins = origins
            yield model


def beside(model: Path, proof: Path, *inputs: Path) -> Path:
    """A lasting copy of a temporary model, named after its proof."""
    target = proof.with_name(proof.name + extension(model))
    refuse_overwrite(target, *inputs)
    return model if is_device(proof) else copy_file(model, target)
