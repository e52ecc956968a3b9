"""A proof file, opened together with its model."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from veridic.artifacts.folders import copy_file, make_folder, scratch
from veridic.artifacts.inputs import as_file
from veridic.artifacts.origins import origins_of
from veridic.observer import Observer
from veridic_model.kernel.constraints import Kernel
from veridic_model.lowering.lower import lower
from veridic_model.runtime.compression import COMPRESSORS, extension
from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.runtime.files import is_device
from veridic_model.source.model import Model
from veridic_prooflog.framing import Header, is_bundle, read_header
from veridic_prooflog.loading import load_model

if TYPE_CHECKING:
    from veridic_prooflog.bundles import Bundle
    from veridic_trimmer.importers.importing import Foreign

Question = Callable[[Model], Model]  # derives a model, and shares no object between two calls


class Opened(NamedTuple):
    """A proof with its model, and a temporary folder.

    If it is `foreign`, only trimming makes it a proof in our format, and `header` is made up.
    With a `question`, `model` is what that derives from the file's.
    """

    path: Path
    header: Header
    model: Model
    kernel: Kernel
    folder: Path
    observer: Observer = Observer()
    jobs: int = 1
    bundle: "Bundle | None" = None
    foreign: "Foreign | None" = None
    question: Question | None = None

    def reloaded(self, proof: Path) -> "Opened":
        """Another proof about the model, which is read and lowered anew: only a checker sees it."""
        header = read_header(proof)
        model, kernel = load_model(proof, header, Path(self.model.path), self.question)
        model.origins = self.model.origins
        return self._replace(path=proof, header=header, model=model, kernel=kernel, foreign=None)


@contextmanager
def opened(
    proof: Path, model: Path | None, observer: Observer, jobs: int = 1, data: Sequence[Path] = ()
) -> Iterator[Opened]:
    with scratch() as folder:
        if str(proof) == "-" or is_device(proof):
            proof = copy_file(proof, folder / "stdin.pbp", "encoding")
        observer.stage("read")
        if data and model is None:
            raise InputError(f"{data[0]}: data files go with a MiniZinc model")
        other = None
        try:
            header = read_header(proof)
        except (InputError, ProofError):
            if (other := _foreign(proof, model, data, folder)) is None:
                raise
        if other is not None:
            from veridic_solver.core.scaffold import header_for

            header = header_for(other.model, other.kernel, proof, False)
            yield Opened(
                proof, header, other.model, other.kernel, folder, observer, jobs, None, other
            )
            return
        source, kernel = load_model(
            proof, header, model and as_file(model, folder, data, header.rules)
        )
        source.origins = origins_of(Path(source.path))
        yield Opened(proof, header, source, kernel, folder, observer, jobs)


def _foreign(
    proof: Path, model: Path | None, data: Sequence[Path], folder: Path
) -> "Foreign | None":
    from veridic_trimmer.importers.recognition import foreign_format

    kind = foreign_format(proof, model is not None and extension(model) in (".cnf", ".dimacs"))
    if kind is None:
        return None
    if model is None:
        raise InputError(f"{proof}: this is a {kind} proof; name its model with --model")
    from veridic_solver.presolve.bounds import read_bounded
    from veridic_trimmer.importers.importing import Foreign

    source = read_bounded(as_file(model, folder, data))
    source.origins = origins_of(Path(source.path))
    source.require_integers(f"a {kind} proof")
    kernel = lower(source)
    if kernel.source_limbs:
        raise UnsupportedError(f"{model}: a {kind} proof is not supported with values beyond 2^36")
    return Foreign(proof, kind, source, kernel)


def derived_name(proof: Path, label: str, suffix: str | None = None) -> Path:
    """`out.pbp.gz` gives `out.LABEL.pbp.gz`, or with a suffix `out.LABEL.SUFFIX`."""
    packed = proof.suffix if proof.suffix.lower() in COMPRESSORS else ""
    plain = proof.with_name(proof.name.removesuffix(packed))
    return plain.with_name(f"{plain.stem}.{label}{suffix or (plain.suffix or '.pbp') + packed}")


def trimmed_name(proof: Path, o: Opened) -> Path:
    return derived_name(proof, "trimmed", ".pbp" if o.foreign else None)


@contextmanager
def opened_any(
    proof: Path, model: Path | None, observer: Observer, jobs: int = 1, data: Sequence[Path] = ()
) -> Iterator[Opened]:
    """Like `opened`, for a bundle too. A given `model` must be the one in the bundle."""
    if not is_bundle(proof):
        with opened(proof, model, observer, jobs, data) as o:
            yield o
        return
    from veridic_prooflog.bundles import model_for, unpacked

    with scratch() as folder, unpacked(proof, folder) as bundle:
        header = read_header(bundle.proof)
        given = model and as_file(model, make_folder(folder / "given"), data, header.rules)
        with opened(bundle.proof, model_for(bundle, header, given), observer, jobs) as o:
            yield o._replace(bundle=bundle)
