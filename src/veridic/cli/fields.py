"""Prints an audit's fields, as JSON or as lines."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from veridic.artifacts.origins import INTRODUCED, phrased
from veridic.cli.common import emit, printable, say
from veridic_model.source.model import Model

_MOST_SHOWN = 30


def _shown(value: Any) -> str:
    if isinstance(value, Mapping) and "line" in value and "kind" in value:
        name = "" if value["id"] is None else f" {value['id']!r}"
        note = f": {value['note']}" if value["note"] else ""
        line = f":{value['line']}" if value["line"] else ""
        text = f"  [{value['text']}]" if value["text"] else ""
        return f"{value['kind']}{name} at {value['file']}{line}{note}{text}"
    if isinstance(value, Mapping):
        return " ".join(f"{name}={x}" for name, x in value.items())
    return str(value).lower() if isinstance(value, bool) else str(value)


def _lines(fields: Mapping[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        value = list(value) if isinstance(value, tuple) else value
        if isinstance(value, list) and value and not isinstance(value[0], int):
            yield f"{name}:"
            yield from (f"  {_shown(item)}" for item in value)
        elif isinstance(value, list) and value:
            more = f" and {len(value) - _MOST_SHOWN:,} more" if len(value) > _MOST_SHOWN else ""
            yield f"{name}: {' '.join(map(str, value[:_MOST_SHOWN]))}{more}"
        elif value is not None and value != []:
            yield f"{name}: {_shown(value)}"


def present(fields: Mapping[str, Any], as_json: bool, model: Model | None = None) -> None:
    if as_json:
        emit(fields)
        return
    lines = list(_lines(fields))
    if model is not None and model.origins:
        lines = [re.sub(rf" {INTRODUCED.pattern}=\S+", "", phrased(model, line)) for line in lines]
    say("\n".join(map(printable, lines)))
