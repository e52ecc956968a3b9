"""Constraint groups, as the user wrote them. Cores and repairs are made of these."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from veridic.artifacts.origins import INTRODUCED, phrased
from veridic.writers.choice import text_of
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import Model
from veridic_model.source.scopes import variables_of

_LONGEST = 200  # characters of a constraint's text
_DECLARATIONS = {("smtlib", "definition"), ("flatzinc", "domain")}


class Group(NamedTuple):
    """One constraint of the user's. `whole` also has the definitions that `own` rests on."""

    own: list[int]
    whole: frozenset[int]


def reference(model: Model, index: int) -> dict[str, object]:
    """A constraint in the user's terms; -1 is the objective."""
    if index < 0:
        return {
            "id": None,
            "line": 0 if model.origins else model.objective_line,
            "file": model.origins.model if model.origins else model.path,
            "kind": "objective",
            "note": "",
            "text": "",
        }
    c = model.constraints[index]
    file, line, text = model.origins.place(c.line) if model.origins else (model.path, c.line, "")
    if not text:
        text = text_of(model, index)
        text = text if model.format == "cpsat" else _spelled(model, text)
    text = text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
    kind = "constraint" if model.origins and model.origins.output else c.kind
    return {"id": c.name, "line": line, "file": file, "kind": kind, "note": c.note, "text": text}


def _spelled(model: Model, text: str) -> str:
    labels = {model.names[x]: label for x, label in model.labels.items()} if text else {}
    words = re.sub(
        r"\w+(?:\[[0-9]+\])*", lambda word: labels.get(word[0], word[0]), text[: 2 * _LONGEST]
    )
    return phrased(model, words)


def references(model: Model, indexes: Iterable[int]) -> list[dict[str, object]]:
    """What was one constraint before it was translated is listed once."""
    found = [reference(model, index) for index in indexes]
    return list({tuple(one.values()): one for one in found}.values()) if model.origins else found


def groups_of(model: Model, keep: Iterable[str | int]) -> tuple[set[int], list[Group]]:
    """What always stays, and what may be left out. The first has all that is to `keep`."""
    defining = _definitions(model)

    def closed(indexes: list[int]) -> frozenset[int]:
        found, pending = set(indexes), indexes.copy()
        while pending and defining:
            new = {defining[x] for x in variables_of(model, pending.pop()) if x in defining} - found
            found |= new
            pending += new
        return frozenset(found - {-1})

    everything, kept = range(len(model.constraints)), _selected(model, keep)
    fixed = [i for i in everything if (model.format, model.constraints[i].kind) in _DECLARATIONS]
    # A definition that nothing else mentions can only be there as a constraint.
    mentioned = {
        defining[x]
        for index in ([-1, *everything] if defining else [])
        for x in variables_of(model, index)
        if defining.get(x, index) != index
    }
    places: dict[object, list[int]] = {}
    for index in sorted(set(everything) - mentioned - set(fixed)):
        place = model.origins.place(model.constraints[index].line) if model.origins else None
        places.setdefault(place if place and place[2] else index, []).append(index)
    groups = [Group(own, closed(own)) for own in places.values()]
    free = [group for group in groups if kept.isdisjoint(group.own)]
    covered = set[int]().union(*(group.whole for group in free))
    needed = [i for group in groups if not kept.isdisjoint(group.own) for i in group.own]
    return (set(everything) - covered) | closed([-1, *fixed, *needed]), free


def _definitions(model: Model) -> dict[int, int]:
    """By variable that flattening made, what defines it. Several constraints may share one."""
    from veridic_model.formats.flatzinc.reader import FlatZincDocument

    if not (model.origins and isinstance(model.document, FlatZincDocument)):
        return {}
    return {
        x: i
        for i, x in model.document.definitions.items()
        if INTRODUCED.match(model.names[x]) and model.names[x] not in model.origins.names
    }


def _selected(model: Model, wanted: Iterable[str | int]) -> set[int]:
    """The constraints with these names or on these lines. A list's name stands for its members."""
    found: set[int] = set()
    for one in map(str, wanted):
        own = {
            index
            for index, c in enumerate(model.constraints)
            if one in (c.name, str(model.origins.place(c.line)[1] if model.origins else c.line))
            or (c.name or "").startswith(f"{one}[")
        }
        if not own:
            raise InputError(f"{model.path}: no constraint has the name or the line {one!r}")
        found |= own
    return found
