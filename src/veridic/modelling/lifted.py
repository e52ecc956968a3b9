"""Clauses that are quantified over ranges of integers. A certificate trusts `counterexamples`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from veridic.modelling.expressions import Expression, Operand, as_expression
from veridic.modelling.model import Model
from veridic_model.runtime.errors import InputError

Assignment = Mapping[str, Sequence[tuple[int, ...]]]  # by predicate, its true atoms' arguments


@dataclass(frozen=True, eq=False)
class Literal:
    predicate: str
    arguments: tuple[Expression, ...]
    positive: bool = True

    def __invert__(self) -> "Literal":
        return replace(self, positive=not self.positive)


@dataclass(frozen=True)
class Clause:
    """The solutions of `instances`, a model of the quantified variables, are its instances."""

    name: str
    ranges: list[range]
    instances: Model
    literals: list[Literal]

    def counterexamples(self, true: Assignment) -> Model:
        """A model whose solutions are the instances that the assignment violates."""
        model = self.instances.__copy__()
        for literal in self.literals:
            model.table(literal.arguments, true[literal.predicate], forbidden=literal.positive)
        return model


def _ranges(given: Iterable[Any]) -> list[range]:
    ranges = list(given)
    if not all(isinstance(one, range) and one.step == 1 for one in ranges):
        raise InputError(f"expected ranges of step 1, not {ranges!r}")
    return ranges


class Lifted:
    """A formula for `certify_lifted`. An atom outside its predicate's ranges is false."""

    def __init__(self) -> None:
        self._predicates: dict[str, list[range]] = {}
        self._clauses: list[Clause] = []

    def predicate(self, name: str, *ranges: range) -> Callable[..., Literal]:
        """Call the result with an expression for each range. `~` negates that literal."""
        if name in self._predicates or not ranges:
            raise InputError(f"the predicate {name!r} is taken, or has no range")
        self._predicates[name] = _ranges(ranges)

        def literal(*arguments: Operand) -> Literal:
            if len(arguments) != len(ranges):
                raise InputError(f"{name} takes {len(ranges)} arguments, not {len(arguments)}")
            return Literal(name, tuple(map(as_expression, arguments)))

        return literal

    def forall(
        self,
        ranges: Iterable[range],
        clause: Callable[..., Iterable[Literal]],
        *,
        where: Callable[..., Any] | None = None,
        name: str | None = None,
    ) -> None:
        """One of the literals holds, for all values of the ranges that satisfy `where`.

        Both functions are called once, with a variable for each range.
        """
        model, over = Model(), _ranges(ranges)
        variables = [model.int(one.start, one.stop - 1) for one in over]
        model.int(0, 0)  # so that there is a variable
        if where is not None:
            model.add(where(*variables))
        literals = list(clause(*variables))
        for literal in literals:
            if not isinstance(literal, Literal) or literal.predicate not in self._predicates:
                raise InputError(f"{literal!r} is no literal of this formula")
        self._clauses.append(
            Clause(name or f"clause {len(self._clauses) + 1}", over, model, literals)
        )
