"""Writes a certificate as one zip file: model, trimmed proof, solution and manifest."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from veridic.artifacts.folders import copy_file, make_folder, name_for_copy, scratch
from veridic.artifacts.proofs import Opened
from veridic.version import VERSION
from veridic_checker.check import Checked
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.files import CHUNK
from veridic_model.runtime.outputs import replacing, write_text
from veridic_prooflog.bundles import (
    BUNDLE_VERSION,
    MANIFEST,
    PROOF,
    SOLUTION_FILE,
    file_digest,
    sealed,
    summary,
)
from veridic_prooflog.framing import body, parse_claim


def write_bundle(target: Path, o: Opened, found: Checked, pair: Sequence[Path] = ()) -> None:
    """`pair` are VeriPB's two files. They and a translation's sources are only enclosed."""
    claim, solution = summary(o.model, parse_claim(found.conclusion), found.solution)
    with scratch() as folder:
        model = copy_file(Path(o.model.path), folder / name_for_copy(o.model))
        with open(folder / PROOF, "wb") as proof:
            proof.write(o.header.of_trimmed(model.name).text())
            for batch in body(o.path, o.header):
                proof.write(b"\n".join([*batch, b""]))
        (folder / SOLUTION_FILE).write_bytes(solution)
        members = [model.name, PROOF, SOLUTION_FILE]
        for name, text in (o.model.origins.sources if o.model.origins else {}).items():
            members.append(
                f"sources/{re.sub(r'[^-+.0-9A-Za-z_]', '_', name)[-150:].rstrip('.') or '_'}"
            )
            members[-1] += "_" * (members.count(members[-1]) > 1) * len(members)
            write_text(make_folder(folder / "sources") / members[-1].partition("/")[2], text)
        for file, name in zip(pair, ("certificate.opb", "certificate.pbp"), strict=False):
            copy_file(file, make_folder(folder / "veripb") / name, "encoding")
            members.append(f"veripb/{name}")
        manifest = {
            "bundle": BUNDLE_VERSION,
            "versions": {
                "veridic": VERSION,
                "proof": o.header.format,
                "lowering": o.header.rules.version,
            },
            "name": Path(o.model.path).name,
            "sha256": {name: file_digest(folder / name) for name in members},
            "claim": claim,
        }
        (folder / MANIFEST).write_bytes(sealed(manifest))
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
