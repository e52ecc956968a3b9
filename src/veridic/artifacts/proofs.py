"""A proof file, opened together with its model."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.folders import copy_file, scratch
from veridic.artifacts.inputs import as_file
from veridic.observer import Observer
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.files import COMPRESSORS, is_device
from veridic_model.source.model import Model
from veridic_prooflog.framing import Header, load_model, read_header


class Opened(NamedTuple):
    """A proof with its model, and a temporary folder."""

    path: Path
    header: Header
    model: Model
    kernel: Kernel
    folder: Path
    observer: Observer = Observer()
    jobs: int = 1


@contextmanager
def opened(proof: Path, model: Path | None, observer: Observer, jobs: int = 1) -> Iterator[Opened]:
    with scratch() as folder:
        if str(proof) == "-" or is_device(proof):
            proof = copy_file(proof, folder / "stdin.pbp", "encoding")
        observer.stage("read")
        header = read_header(proof)
        loaded = load_model(proof, header, model and as_file(model, folder))
        yield Opened(proof, header, *loaded, folder, observer, jobs)


def derived_name(proof: Path, label: str, suffix: str | None = None) -> Path:
    """`out.pbp.gz` gives `out.LABEL.pbp.gz`, or with a suffix `out.LABEL.SUFFIX`."""
    packed = proof.suffix if proof.suffix.lower() in COMPRESSORS else ""
    plain = proof.with_name(proof.name.removesuffix(packed))
    return plain.with_name(f"{plain.stem}.{label}{suffix or (plain.suffix or '.pbp') + packed}")
