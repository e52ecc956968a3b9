"""A proof's header and conclusion."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final, final

from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.runtime.files import byte_lines
from veridic_model.source.intervals import Rational
from veridic_model.source.model import BoundStep, parse_integer
from veridic_model.source.numerals import numeral, parse_numeral
from veridic_model.source.versions import CURRENT, LITERAL, LOWERINGS

FORMAT_VERSION: Final = 3
STATUSES: Final = ("SAT", "UNSAT", "OPTIMUM", "UNBOUNDED", "UNKNOWN")
# Comments that only reports read.
PROGRESS: Final = b"% progress"
TRIMMED: Final = b"% trimmed"
# Comments that help to salvage or resume a scaffold: a bound with its step, and a refuted cube.
BOUND: Final = b"% bound"
CUBE: Final = b"% cube"
_FIELDS: Final = ("model", "digest", "lowering", "constraints")
_EXACT: Final = " exact"
_LITERAL: Final = " literal"
_BOUND_STEP: Final = re.compile(r"r( [0-9]{1,18}){2}( [0-9]{1,18}(>=|<)-?[0-9]{1,100})++")
_FRACTION: Final = re.compile(r"-?[0-9]{1,100000}/[1-9][0-9]{0,99999}|-?[0-9]{101,100000}")
_DIRECTION: Final = re.compile(r"([0-9]{1,18}):(-?[1-9][0-9]{0,99999})")


def is_blank(line: bytes) -> bool:
    """Whether the line is empty or a comment."""
    text = line.lstrip()
    return not text or text.startswith(b"%")


@final
class Header:
    """`kernel` is the kernel's digest, which format 1 lacks."""

    def __init__(self, trimmed: bool, model: str, digest: str, constraints: int) -> None:
        self.trimmed: Final = trimmed
        self.model: Final = model
        self.digest: Final = digest
        self.constraints: Final = constraints
        self.format = FORMAT_VERSION
        self.rules = CURRENT
        self.kernel = ""
        self.exact = False  # whether the kernel is
        self.prologue: list[BoundStep] = []
        self.length = 0  # in lines, as read

    def of_trimmed(self, model: str) -> "Header":
        """The header of a trimmed copy, which keeps the versions."""
        other = Header(True, model, self.digest, self.constraints)
        other.format, other.rules, other.kernel = self.format, self.rules, self.kernel
        other.exact, other.prologue = self.exact, self.prologue
        return other

    def text(self) -> bytes:
        kind = "trimmed" if self.trimmed else "scaffold"
        marks = _EXACT * self.exact + _LITERAL * (self.rules == LITERAL)
        return (
            f"veridic proof {self.format} {kind}\nmodel {json.dumps(self.model)}\n"
            f"digest {self.digest}\nlowering {self.rules.version}{marks}\n"
            f"constraints {f'{self.constraints} {self.kernel}'.strip()}\n"
            f"{''.join([_bound_line(step) for step in self.prologue])}"
        ).encode()


def _bound_line(step: BoundStep) -> str:
    bounds = [f" {x}>={v}" if sign > 0 else f" {x}<{1 - v}" for x, sign, v in step.bounds]
    return f"r {step.constraint} {step.fact}{''.join(bounds)}\n"


def _bound_step(line: bytes, place: str) -> BoundStep:
    words = line.decode(errors="replace").split()
    if not _BOUND_STEP.fullmatch(" ".join(words)):
        raise ProofError(f"{place}: a bound step is malformed")
    bounds: list[tuple[int, int, int]] = []
    for word in words[3:]:
        x, value = re.split(">=|<", word)
        bounds.append((int(x), -1, 1 - int(value)) if "<" in word else (int(x), 1, int(value)))
    return BoundStep(int(words[1]), int(words[2]), bounds)


def read_header(path: Path) -> Header:
    """With the prologue."""
    found: list[str] = []
    header: Header | None = None
    number = 0
    for batch in byte_lines(path):
        for line in batch:
            number += 1
            if is_blank(line):
                continue
            if header is None:
                found.append(line.decode(errors="replace").strip())
                if len(found) == 1:
                    _check_version(found[0].split(), f"{path}:{number}")
                if len(found) <= len(_FIELDS):
                    continue
                header = _parse_header(found, f"{path}:{number}")
            elif header.format > 2 and line.split(None, 1)[0] == b"r":
                header.prologue.append(_bound_step(line, f"{path}:{number}"))
            else:
                return header
            header.length = number
    if header is None:
        raise ProofError(f"{path}:{max(number, 1)}: the proof ends within its header")
    return header


def _check_version(words: list[str], place: str) -> None:
    if words[:2] != ["veridic", "proof"]:
        raise InputError(f"{place}: not a Veridic proof")
    if len(words) > 2:
        _version(words[2], FORMAT_VERSION, f"{place}: proof format")
    if words[3:] not in (["scaffold"], ["trimmed"]):
        raise ProofError(f"{place}: the first line must end in 'scaffold' or 'trimmed'")


def _parse_header(found: list[str], place: str) -> Header:
    pairs = [line.split(None, 1) for line in found[1:]]
    if any(len(pair) != 2 or pair[0] != _FIELDS[i] for i, pair in enumerate(pairs)):
        raise ProofError(f"{place}: the header needs the lines {', '.join(_FIELDS)}, in that order")
    marked = pairs[2][1].removesuffix(_LITERAL)
    lowering = marked.removesuffix(_EXACT)
    rules = LOWERINGS[_version(lowering, CURRENT.version, f"{place}: lowering")]
    if marked != pairs[2][1]:
        if rules.earlier:
            raise ProofError(f"{place}: only lowering 3 can be 'literal'")
        rules = LITERAL
    version, kernel = int(found[0].split()[2]), pairs[3][1].split()
    try:
        name = json.loads(pairs[0][1]) if pairs[0][1].startswith('"') else None
        count = parse_integer(kernel[0])
    except (ValueError, InputError):
        raise ProofError(f"{place}: the header is malformed") from None
    if len(kernel) != (1 if version == 1 else 2):
        raise ProofError(f"{place}: from format 2 on, the kernel's digest follows its size")
    if not isinstance(name, str) or "\0" in name:
        raise ProofError(f"{place}: the model's path must be a JSON string")
    header = Header(found[0].endswith("trimmed"), name, pairs[1][1], count)
    header.format, header.rules, header.kernel = version, rules, "".join(kernel[1:])
    header.exact = lowering != marked
    return header


def _version(word: str, latest: int, what: str) -> int:
    if word not in [str(version + 1) for version in range(latest)]:
        raise UnsupportedError(
            f"{what} version {word[:20]} is not supported; this Veridic reads up to {latest}"
        )
    return int(word)


def body(proof: Path, header: Header) -> Iterator[list[bytes]]:
    """The lines after the header, in batches."""
    skipped = header.length
    for batch in byte_lines(proof):
        yield batch[skipped:]
        skipped = max(skipped - len(batch), 0)


@final
class Claim:
    """A conclusion. `by` is the step that carries it; 0 if it needs none.

    If `projected`, `solutions` counts the assignments of the model's output variables.
    """

    def __init__(self, status: str) -> None:
        self.status = status
        self.objective: Rational | None = None
        self.bound: Rational | None = None
        self.solutions: int | None = None
        self.projected = False
        self.by = 0
        self.ray: Final[dict[int, int]] = {}  # by source variable

    def text(self) -> bytes:
        fields = {
            "objective": self.objective,
            "bound": self.bound,
            "outputs" if self.projected else "solutions": self.solutions,
            "by": self.by or None,
        }
        given = [f" {name}={numeral(x)}" for name, x in fields.items() if x is not None]
        given += [f" {x}:{numeral(step)}" for x, step in self.ray.items()]
        return f"c {self.status}{''.join(given)}\n".encode()


def parse_claim(line: bytes) -> Claim:
    words = line.decode(errors="replace").split()
    if len(words) < 2 or words[0] != "c" or words[1] not in STATUSES:
        raise ProofError("the conclusion names no status")
    claim = Claim(words[1])
    fields: dict[str, Rational] = {}
    for word in words[2:]:
        name, _, value = word.partition("=")
        found = _DIRECTION.fullmatch(word)
        if found and claim.status == "UNBOUNDED" and int(found[1]) not in claim.ray:
            claim.ray[int(found[1])] = parse_numeral(found[2]).numerator
            continue
        if name == "outputs":
            name, claim.projected = "solutions", True
        if name in fields or name not in ("objective", "bound", "solutions", "by"):
            raise ProofError(f"the conclusion has a stray {word[:30]!r}")
        try:
            valued = name in ("objective", "bound") and _FRACTION.fullmatch(value)
            fields[name] = parse_numeral(value) if valued else parse_integer(value)
        except InputError as error:
            raise ProofError(f"the conclusion's {name}: {error}") from None
    claim.objective, claim.bound = fields.get("objective"), fields.get("bound")
    claim.solutions = int(fields["solutions"]) if "solutions" in fields else None
    claim.by = int(fields.get("by", 0))
    return claim


def is_bundle(path: Path) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as stream:
        return stream.read(2) == b"PK"
