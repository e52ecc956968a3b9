"""A certificate as one zip file: model, trimmed proof, solution and manifest."""

import hashlib
import json
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from veridic.artifacts.folders import copy_file, scratch, suffix_of
from veridic.artifacts.proofs import Opened, opened
from veridic.observer import Observer
from veridic.results import CheckResult
from veridic.version import VERSION
from veridic_model.formats.reading import EXTENSIONS, read_model
from veridic_model.lowering.lower import VERSION as LOWERING_VERSION
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.runtime.files import CHUNK, replacing
from veridic_model.runtime.limits import exceeded, limit
from veridic_prooflog.framing import FORMAT_VERSION, Header, body

BUNDLE_VERSION = 1
MANIFEST, PROOF, SOLUTION = "manifest.json", "proof.pbp", "solution.json"
_MODELS = {f"model{suffix}" for suffix in EXTENSIONS}
_CLAIMED = ("status", "objective", "bound", "solutions")


def _canonical(value: object) -> bytes:
    return (json.dumps(value, indent=1, sort_keys=True) + "\n").encode()


def _sealed(manifest: dict[str, Any]) -> bytes:
    """The manifest with a digest of its other fields, so that damage to any of them shows."""
    rest = {key: value for key, value in manifest.items() if key != "seal"}
    return _canonical(rest | {"seal": hashlib.sha256(_canonical(rest)).hexdigest()})


def _digest(path: Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def write_bundle(target: Path, o: Opened, verdict: CheckResult) -> None:
    with scratch() as folder:
        model = copy_file(Path(o.model.path), folder / f"model{suffix_of(o.model.format)}")
        with open(folder / PROOF, "wb") as proof:
            proof.write(Header(True, model.name, o.header.digest, o.header.constraints).text())
            for batch in body(o.path, o.header):
                proof.write(b"\n".join([*batch, b""]))
        (folder / SOLUTION).write_bytes(_canonical(verdict.solution))
        members = [model.name, PROOF, SOLUTION]
        manifest = {
            "bundle": BUNDLE_VERSION,
            "versions": {"veridic": VERSION, "proof": FORMAT_VERSION, "lowering": LOWERING_VERSION},
            "name": Path(o.model.path).name,
            "sha256": {name: _digest(folder / name) for name in members},
            "claim": {key: getattr(verdict, key) for key in _CLAIMED},
        }
        (folder / MANIFEST).write_bytes(_sealed(manifest))
        with replacing(target) as stream, zipfile.ZipFile(stream, "w", compresslevel=1) as archive:
            for name in (MANIFEST, *members):
                info = zipfile.ZipInfo(name)  # undated, so that equal results give equal files
                info.compress_type, info.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
                with (
                    open(folder / name, "rb") as source,
                    archive.open(info, "w", force_zip64=True) as sink,
                ):
                    while chunk := source.read(CHUNK):
                        pulse()
                        sink.write(chunk)


class Bundle(NamedTuple):
    path: Path
    proof: Opened
    claim: object
    solution: bytes

    def confirmed(self, verdict: CheckResult) -> CheckResult:
        """The verdict, once the manifest and the solution are seen to agree with it."""
        if self.claim != {key: getattr(verdict, key) for key in _CLAIMED}:
            raise ProofError(f"{self.path}: the manifest claims what the proof does not show")
        if self.solution != _canonical(verdict.solution):
            raise ProofError(f"{self.path}: {SOLUTION} is not the proof's solution")
        return verdict


def _unpack(path: Path, folder: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if MANIFEST in names and archive.getinfo(MANIFEST).file_size < CHUNK:
                _refuse_newer(path, archive.read(MANIFEST))
            if len(names) != 4 or sorted(set(names) - _MODELS) != [MANIFEST, PROOF, SOLUTION]:
                raise ProofError(f"{path}: not the four members of a bundle: {names[:8]}")
            for name in names:
                bounded_by = "encoding" if name == PROOF else "file-size"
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
    if not isinstance(manifest, dict) or _sealed(manifest) != text:
        raise ProofError(f"{path}: {MANIFEST} was altered")
    if manifest.get("bundle") != BUNDLE_VERSION:
        raise UnsupportedError(f"{path}: bundle version {manifest.get('bundle')} is not supported")


@contextmanager
def opened_bundle(
    path: Path, model: Path | None, observer: Observer, jobs: int
) -> Iterator[Bundle]:
    """A given `model` must be the one in the bundle."""
    with scratch() as folder:
        names = _unpack(path, folder)
        text = (folder / MANIFEST).read_bytes()
        manifest = json.loads(text) if len(text) < CHUNK else {}
        digests = {name: _digest(folder / name) for name in names if name != MANIFEST}
        if manifest.get("sha256") != digests or len(digests) != 3:
            raise ProofError(f"{path}: a member differs from its digest in the manifest")
        (own,) = _MODELS.intersection(names)
        try:
            with opened(folder / PROOF, folder / own, observer, jobs) as o:
                if model is not None and read_model(model).digest != o.model.digest:
                    raise ProofError(f"{path}: this is a certificate of another model than {model}")
                yield Bundle(path, o, manifest.get("claim"), (folder / SOLUTION).read_bytes())
        except ProofError as error:
            raise ProofError(str(error).replace(str(folder), str(path)), error.step) from None
        except InputError as error:
            raise type(error)(str(error).replace(str(folder), str(path))) from None
