"""What the builder notes in a model's file for its report. No verdict rests on it."""

import json
from typing import Any, NamedTuple

from veridic_model.formats.xcsp3.reader import Xcsp3Document
from veridic_model.source.model import Model


class Legend(NamedTuple):
    """`terms` has, by level of the objective, the names of its terms."""

    title: str = ""
    description: str = ""
    helpers: frozenset[str] = frozenset()
    routes: tuple[dict[str, Any], ...] = ()
    terms: tuple[list[str], ...] = ()


def legend_of(model: Model) -> Legend:
    if not isinstance(model.document, Xcsp3Document):
        return Legend(model.document.name if model.format == "cpsat" else "")  # type: ignore[attr-defined]
    root = model.document.root
    title, _, description = root.attributes.get("note", "").partition("\n")
    try:
        given = json.loads(root.one("variables").attributes.get("note", "{}"))
        terms = tuple([*map(str, names)] for names in given.get("terms", ()))
        helpers, routes = frozenset(given.get("helpers", ())), tuple(given.get("routes", ()))
    except (ValueError, TypeError, AttributeError):  # someone else's note
        return Legend(title, description)
    return Legend(title, description, helpers, routes, terms)
