"""The lines that open and close a proof."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Final, final

from veridic_model.formats.reading import read_model
from veridic_model.kernel.constraints import Kernel
from veridic_model.lowering.lower import VERSION as LOWERING_VERSION
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.runtime.files import byte_lines
from veridic_model.source.model import Model, parse_integer

FORMAT_VERSION: Final = 1
STATUSES: Final = ("SAT", "UNSAT", "OPTIMUM", "UNKNOWN")
# Comments that only reports read.
PROGRESS: Final = b"% progress"
TRIMMED: Final = b"% trimmed"
_FIELDS: Final = ("model", "digest", "lowering", "constraints")


def is_blank(line: bytes) -> bool:
    """Whether the line is empty or a comment."""
    text = line.lstrip()
    return not text or text.startswith(b"%")


@final
class Header:
    def __init__(self, trimmed: bool, model: str, digest: str, constraints: int) -> None:
        self.trimmed: Final = trimmed
        self.model: Final = model
        self.digest: Final = digest
        self.constraints: Final = constraints
        self.length = 0  # in lines, as read

    def text(self) -> bytes:
        kind = "trimmed" if self.trimmed else "scaffold"
        return (
            f"veridic proof {FORMAT_VERSION} {kind}\nmodel {json.dumps(self.model)}\n"
            f"digest {self.digest}\nlowering {LOWERING_VERSION}\nconstraints {self.constraints}\n"
        ).encode()


def header_for(model: Model, kernel: Kernel, proof: Path, trimmed: bool) -> Header:
    relative = os.path.relpath(os.path.abspath(model.path), proof.absolute().parent.resolve())
    return Header(trimmed, relative, model.digest, len(kernel.constraints))


def read_header(path: Path) -> Header:
    found: list[str] = []
    number = 0
    for batch in byte_lines(path):
        for line in batch:
            number += 1
            if is_blank(line):
                continue
            found.append(line.decode(errors="replace").strip())
            if len(found) == 1:
                _check_version(found[0].split(), f"{path}:{number}")
            if len(found) > len(_FIELDS):
                header = _parse_header(found, f"{path}:{number}")
                header.length = number
                return header
    raise ProofError(f"{path}:{max(number, 1)}: the proof ends within its header")


def _check_version(words: list[str], place: str) -> None:
    if words[:2] != ["veridic", "proof"]:
        raise InputError(f"{place}: not a Veridic proof")
    if len(words) > 2 and words[2] != str(FORMAT_VERSION):
        raise UnsupportedError(
            f"{place}: proof format version {words[2][:20]} is not supported; "
            f"this Veridic reads version {FORMAT_VERSION}"
        )
    if words[3:] not in (["scaffold"], ["trimmed"]):
        raise ProofError(f"{place}: the first line must end in 'scaffold' or 'trimmed'")


def _parse_header(found: list[str], place: str) -> Header:
    pairs = [line.split(None, 1) for line in found[1:]]
    if any(len(pair) != 2 or pair[0] != _FIELDS[i] for i, pair in enumerate(pairs)):
        raise ProofError(f"{place}: the header needs the lines {', '.join(_FIELDS)}, in that order")
    if pairs[2][1] != str(LOWERING_VERSION):
        raise UnsupportedError(
            f"{place}: lowering version {pairs[2][1][:20]} is not supported; "
            f"this Veridic knows version {LOWERING_VERSION}"
        )
    try:
        name = json.loads(pairs[0][1]) if pairs[0][1].startswith('"') else None
        count = parse_integer(pairs[3][1])
    except (ValueError, InputError):
        raise ProofError(f"{place}: the header is malformed") from None
    if not isinstance(name, str) or "\0" in name:
        raise ProofError(f"{place}: the model's path must be a JSON string")
    return Header(found[0].endswith("trimmed"), name, pairs[1][1], count)


def body(proof: Path, header: Header) -> Iterator[list[bytes]]:
    """The lines after the header, in batches."""
    skipped = header.length
    for batch in byte_lines(proof):
        yield batch[skipped:]
        skipped = max(skipped - len(batch), 0)


def model_path(proof: Path, header: Header) -> Path:
    """Where the header says the model is, or failing that, the same name beside the proof."""
    named, beside = proof.parent / header.model, proof.parent / Path(header.model).name
    for candidate in (named, beside):
        if os.path.isfile(candidate):
            return candidate
    raise InputError(f"{proof}: its model {str(named)!r} is not there; name it with --model")


def load_model(proof: Path, header: Header, path: Path | None) -> tuple[Model, Kernel]:
    model = read_model(path or model_path(proof, header))
    kernel = lower(model)
    match_model(proof, header, model, kernel)
    return model, kernel


def match_model(proof: Path, header: Header, model: Model, kernel: Kernel) -> None:
    if model.digest != header.digest or header.constraints != len(kernel.constraints):
        raise ProofError(f"{proof}: header: this is a proof of another model than {model.path}")


@final
class Claim:
    """A conclusion. `by` is the step that carries it; 0 if it needs none."""

    def __init__(self, status: str) -> None:
        self.status = status
        self.objective: int | None = None
        self.bound: int | None = None
        self.solutions: int | None = None
        self.by = 0

    def text(self) -> bytes:
        fields = {
            "objective": self.objective,
            "bound": self.bound,
            "solutions": self.solutions,
            "by": self.by or None,
        }
        given = [f" {name}={value}" for name, value in fields.items() if value is not None]
        return f"c {self.status}{''.join(given)}\n".encode()


def parse_claim(line: bytes) -> Claim:
    words = line.decode(errors="replace").split()
    if len(words) < 2 or words[0] != "c" or words[1] not in STATUSES:
        raise ProofError("the conclusion names no status")
    claim = Claim(words[1])
    fields: dict[str, int] = {}
    for word in words[2:]:
        name, _, value = word.partition("=")
        if name in fields or name not in ("objective", "bound", "solutions", "by"):
            raise ProofError(f"the conclusion has a stray {word[:30]!r}")
        try:
            fields[name] = parse_integer(value)
        except InputError as error:
            raise ProofError(f"the conclusion's {name}: {error}") from None
    claim.objective, claim.bound = fields.get("objective"), fields.get("bound")
    claim.solutions, claim.by = fields.get("solutions"), fields.get("by", 0)
    return claim
