"""Writes a FlatZinc model again, with fewer constraints."""

import json
import re
from itertools import pairwise
from pathlib import Path

from veridic_model.formats.flatzinc.json_form import is_json
from veridic_model.formats.flatzinc.reader import FlatZincDocument, items_of
from veridic_model.runtime.files import read_text
from veridic_model.source.model import Model

_NO_SPACE_AFTER = ("(", "[", "{", ",", "..")
_NO_SPACE_BEFORE = ("(", ")", "]", "}", ",", ";", ":", "..")


def _spelled(tokens: list[str]) -> str:
    """An item, spaced as MiniZinc writes it."""
    return tokens[0] + "".join(
        token if before in _NO_SPACE_AFTER or token in _NO_SPACE_BEFORE else f" {token}"
        for before, token in pairwise(tokens)
    )


def _json_subset(path: Path, kept: set[int]) -> str:
    """The file with only the constraints that are these items."""
    top = json.loads(read_text(path), parse_float=lambda digits: f"\0{digits}")
    first = len(top.get("variables", {})) + len(top.get("arrays", {}))
    top["constraints"] = [c for k, c in enumerate(top.get("constraints", []), first) if k in kept]
    # Floats went through as text, so that they keep their digits.
    return re.sub(r'"\\u0000([-+.0-9eE]+)"', r"\1", json.dumps(top, indent=1)) + "\n"


def subset(model: Model, document: FlatZincDocument, keep: list[int]) -> str:
    kept, path = {document.item_of[i] for i in keep}, Path(model.path)
    if is_json(path):
        return _json_subset(path, kept)
    return "".join(
        _spelled(tokens) + "\n"
        for number, (_, tokens) in enumerate(items_of(path, model.rules.earlier))
        if tokens[0] != "constraint" or number in kept
    )


def texts(model: Model, document: FlatZincDocument) -> list[str]:
    """Without their annotations."""
    found = [
        "".join(tokens[1 : tokens.index("::") if "::" in tokens else -1])
        if tokens[0] == "constraint"
        else ""
        for _, tokens in items_of(Path(model.path), model.rules.earlier)
    ]
    return [found[number] for number in document.item_of]
