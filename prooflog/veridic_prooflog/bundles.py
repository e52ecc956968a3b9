"""Reads a certificate that is one zip file: model, trimmed proof, solution and manifest."""

import hashlib
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from veridic_model.formats.reading import EXTENSIONS, read_model
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.runtime.files import CHUNK
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.outputs import replacing
from veridic_model.source.model import Model
from veridic_model.source.printing import shown_solution
from veridic_prooflog.framing import Claim, Header

BUNDLE_VERSION = 3  # 2 is the same without CP-SAT's models, and 1 also without enclosures
_ENCLOSURE = re.compile(r"(sources|veripb)/[^/\\\0]{1,200}")
MANIFEST, PROOF, SOLUTION_FILE = "manifest.json", "proof.pbp", "solution.json"
_MODELS = {f"model{suffix}" for suffix in EXTENSIONS}


def canonical_json(value: object) -> bytes:
    return (json.dumps(value, indent=1, sort_keys=True) + "\n").encode()


def sealed(manifest: dict[str, Any]) -> bytes:
    """The manifest with a digest of its other fields, so that damage to any of them shows."""
    rest = {key: value for key, value in manifest.items() if key != "seal"}
    return canonical_json(rest | {"seal": hashlib.sha256(canonical_json(rest)).hexdigest()})


def file_digest(path: Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as stream:
        while chunk := stream.read(CHUNK):
            pulse()
            digest.update(chunk)
    return digest.hexdigest()


def _unpack(path: Path, folder: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if MANIFEST in names and archive.getinfo(MANIFEST).file_size < CHUNK:
                _refuse_newer(path, archive.read(MANIFEST))
            own = [name for name in names if not _ENCLOSURE.fullmatch(name) or name[-1] == "."]
            fixed = sorted(set(own) - _MODELS) == [MANIFEST, PROOF, SOLUTION_FILE]
            if len(own) != 4 or not fixed or len(set(names)) < len(names):
                raise ProofError(f"{path}: not the four members of a bundle: {names[:8]}")
            for name in names:
                bounded_by = "encoding" if name.startswith((PROOF, "veripb/")) else "file-size"
                (folder / name).parent.mkdir(exist_ok=True)
                if archive.getinfo(name).file_size > limit(bounded_by):
                    raise exceeded(bounded_by, f"{path}: the size of {name}")
                with archive.open(name) as source, replacing(folder / name) as sink:
                    for chunk in iter(lambda: source.read(CHUNK), b""):
                        pulse()
                        sink.write(chunk)
            return names
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        raise ProofError(f"{path}: a damaged bundle: {error}") from None


def _refuse_newer(path: Path, text: bytes) -> None:
    manifest = json.loads(text)
    if not isinstance(manifest, dict) or sealed(manifest) != text:
        raise ProofError(f"{path}: {MANIFEST} was altered")
    if manifest.get("bundle") not in (1, 2, BUNDLE_VERSION):
        raise UnsupportedError(f"{path}: bundle version {manifest.get('bundle')} is not supported")


class Bundle(NamedTuple):
    """`proof` and `model` are unpacked copies."""

    path: Path
    proof: Path
    model: Path
    claim: object
    solution: bytes

    def confirm(self, model: Model, claim: Claim, values: list[int] | None) -> None:
        """Raises ProofError unless the manifest and the solution agree with what was checked."""
        figures, solution = summary(model, claim, values)
        if self.claim != figures:
            raise ProofError(f"{self.path}: the manifest claims what the proof does not show")
        if self.solution != solution:
            raise ProofError(f"{self.path}: {SOLUTION_FILE} is not the proof's solution")


def summary(model: Model, claim: Claim, values: list[int] | None) -> tuple[dict[str, Any], bytes]:
    """The manifest's claim, and the solution's file. Lowering 2 took the nearest doubles."""
    nearest = model.rules.earlier
    figures = {
        "status": claim.status,
        "objective": model.stated(claim.objective),
        "bound": model.stated(claim.bound) if nearest else model.stated_bound(claim.bound),
        "solutions": claim.solutions,
    }
    if values is None:
        return figures, canonical_json(None)
    return figures, canonical_json(
        model.named(values) if nearest else shown_solution(model, values)
    )


@contextmanager
def unpacked(path: Path, folder: Path) -> Iterator[Bundle]:
    """Within the block, errors name the bundle in place of `folder`."""
    names = _unpack(path, folder)
    text = (folder / MANIFEST).read_bytes()
    manifest = json.loads(text) if len(text) < CHUNK else {}
    digests = {name: file_digest(folder / name) for name in names if name != MANIFEST}
    if manifest.get("sha256") != digests:
        raise ProofError(f"{path}: a member differs from its digest in the manifest")
    (model,) = _MODELS.intersection(names)
    solution = (folder / SOLUTION_FILE).read_bytes()
    try:
        yield Bundle(path, folder / PROOF, folder / model, manifest.get("claim"), solution)
    except ProofError as error:
        raise ProofError(str(error).replace(str(folder), str(path)), error.step) from None
    except InputError as error:
        raise type(error)(str(error).replace(str(folder), str(path))) from None


def model_for(bundle: Bundle, header: Header, given: Path | None) -> Path:
    """What the proof is checked against. A digest alone does not show that two texts agree."""
    if given is None:
        return bundle.model
    if read_model(bundle.model, header.rules).digest != header.digest:
        raise ProofError(f"{bundle.path}: its proof is about another model than its own")
    return given
