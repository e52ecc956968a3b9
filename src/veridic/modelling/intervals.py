"""Interval variables, which may be optional."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from veridic.modelling.collections import aligned, members
from veridic.modelling.expressions import Expression, Operand, as_expression
from veridic_model.runtime.errors import InputError


@dataclass(frozen=True, eq=False)
class Interval:
    """Made by `Model.interval`. Its value is its start and its end, or None if it is absent."""

    start: Expression
    length: Expression
    present: Expression | None = None

    @property
    def end(self) -> Expression:
        """The start plus the length."""
        return self.start + self.length

    def _if_present(self, amount: Operand) -> Expression:
        return as_expression(amount) if self.present is None else self.present * amount

    def _value(self, solution: Mapping[str, int | str]) -> tuple[Any, Any] | None:
        absent = self.present is not None and not self.present._value(solution)
        return None if absent else (self.start._value(solution), self.end._value(solution))


@dataclass(frozen=True, eq=False)
class Alternatives(Interval):
    """Made by `Model.alternatives`. `on` has its interval on each machine, present if chosen."""

    on: Mapping[Any, Interval] = field(default_factory=dict)

    @property
    def machine(self) -> "_Chosen":
        """For `result.value`, which gives the machine's label."""
        return _Chosen(self.on)


@dataclass(frozen=True, eq=False)
class _Chosen:
    on: Mapping[Any, Interval]

    def _value(self, solution: Mapping[str, int | str]) -> Any:
        return next(machine for machine, part in self.on.items() if part._value(solution))


def as_intervals(tasks: Iterable[Any], lengths: Iterable[Operand] | None) -> list[Interval]:
    """From intervals alone, or from starts and lengths."""
    listed = members(tasks)
    if any(isinstance(task, Interval) != (lengths is None) for task in listed):
        raise InputError("give either intervals, or starts and lengths")
    if lengths is None:
        return listed
    sizes = aligned(tasks, lengths)
    if len(sizes) != len(listed):
        raise InputError(f"there are {len(listed)} starts, but {len(sizes)} lengths")
    return [Interval(*map(as_expression, pair)) for pair in zip(listed, sizes, strict=True)]


def apart(tasks: list[tuple[Interval, ...]]) -> list[Expression]:
    """For each two boxes: if both are present, one ends before the other starts."""
    found = []
    for i, one in enumerate(tasks):
        for other in tasks[:i]:
            sides = [(a.end <= b.start, b.end <= a.start) for a, b in zip(one, other, strict=True)]
            needed = [x.present for x in one + other if x.present is not None]
            found.append(
                Expression("or", [*[~x for x in needed], *[x for pair in sides for x in pair]])
            )
    return found
