"""Warm starts: reads a full or partial solution."""

import json
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from veridic.audit.questions import answer, fixing, variation
from veridic.audit.violations import TOLERANCE, Violations
from veridic.dialects.choice import parse_output
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import read_text
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model, as_amount
from veridic_model.source.numerals import numeral
from veridic_model.source.scopes import variables_of

_EXPLAINING_SECONDS = 2.0
_MOST_NAMED = 3


class GivenHint:
    """Values by name, or a file that holds JSON or a solver's output."""

    def __init__(self, source: Path | Mapping[str, Any]) -> None:
        self._source = source

    def give(self, model: Model) -> str | None:
        source, unknown = self._source, list[str]()
        name = str(source) if isinstance(source, Path) else "the hint"
        text = read_text(source) if isinstance(source, Path) else json.dumps(source, default=_plain)
        said = parse_output(text, name, model, unknown)
        if not said.solutions or not said.solutions[-1].size():
            return f"{name}: there is no value in it for any variable of the model"
        given = said.solutions[-1]
        model.hint({x: n for x, n in (given.numbers | given.values).items() if model.admits(x, n)})
        faults = [*given.faults, *_faults(model, given.values | given.numbers, said.precision)]
        remarks = [f"the hint is no solution: {_listed(faults)}"] if faults else []
        remarks += [f"the hint names what the model lacks: {_listed(unknown)}"] if unknown else []
        remarks += [f"{name}:{said.unread}: this line was not understood"] if said.unread else []
        return "; ".join(remarks) or None

    def explain(self, model: Model) -> str | None:
        count = len(model.constraints)
        found = answer(
            model, lambda m: variation(m, None, fixing(model.hints)), _EXPLAINING_SECONDS
        )
        members = [index for index in found.core if index < count]
        members.sort(key=lambda index: model.constraints[index].name is None)
        clash = [model.describe(index) for index in members]
        return "no solution has the hint's values" + f", because of {_listed(clash)}" * bool(clash)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and exact numbers."""
    if isinstance(value, Fraction | Decimal):
        return numeral(value) if isinstance(value, Fraction) else str(value)
    if not hasattr(value, "tolist"):
        raise InputError(f"the hint holds {value!r}, which is no number")
    return value.tolist()


def _listed(texts: list[str]) -> str:
    more = len(texts) - _MOST_NAMED
    return ", ".join(texts[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _faults(model: Model, given: dict[int, Rational], precision: Fraction) -> list[str]:
    """Integers are held to their constraints exactly."""
    whole = not model.is_real and all(isinstance(n, int) for n in given.values())
    tolerance = 0 if whole else TOLERANCE
    off = Violations(model, given, tolerance, 0 if whole else precision)
    outside = [x for x in given if off.of_variable(x) > tolerance]
    values = [int(given.get(x, 0)) for x in range(len(model.names))]
    return [f"{model.name(x)} = {as_amount(given[x])} is outside its domain" for x in outside] or [
        f"{model.describe(index)} is violated"
        for index, c in enumerate(model.constraints)
        if all(x in given for x in variables_of(model, index))
        and (not c.holds(values) if whole else off.of_constraint(index) > tolerance)
    ]
