"""The static value order min-inverse (Lecoutre, Sais and Vion, 2006)."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.runtime.budget import pulse
from veridic_model.source.model import Constraint, Model
from veridic_solver.parameters import MIN_INVERSE_PAIRS
from veridic_solver.search.branching.base import ValueOrder, Variables


def inverse_scores(model: Model, scopes: list[list[int]]) -> dict[tuple[int, int], int]:
    """By source variable and value: over binary constraints, its supports plus theirs."""
    scores: dict[tuple[int, int], int] = {}
    values = [domain.lo for domain in model.domains]
    for index, scope in enumerate(scopes):
        sizes = [model.domains[x].size for x in scope]
        if len(scope) == 2 and sizes[0] * sizes[1] <= MIN_INVERSE_PAIRS:
            pairs = _allowed(model, model.constraints[index], scope, values)
            supports: dict[tuple[int, int], int] = {}
            for pair in pairs:
                for end in pair:
                    supports[end] = supports.get(end, 0) + 1
            for left, right in pairs:
                scores[left] = scores.get(left, 0) + 1 + supports[right]
                scores[right] = scores.get(right, 0) + 1 + supports[left]
    return scores


def _allowed(
    model: Model, constraint: Constraint, scope: list[int], values: list[int]
) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    x, y = scope
    pairs: list[tuple[tuple[int, int], tuple[int, int]]] = []
    for a in model.domains[x].values():
        pulse()
        for b in model.domains[y].values():
            values[x], values[y] = a, b
            if constraint.holds(values):
                pairs.append(((x, a), (y, b)))
    return pairs


@final
class MinInverse(ValueOrder):
    def __init__(self, variables: Variables, model: Model, scopes: list[list[int]]) -> None:
        """`scopes` has the kernel variables of each source constraint."""
        super().__init__(variables)
        sources = variables.e.layout.kernel.source_variables
        self._source_of: Final = {x: index for index, x in enumerate(sources)}
        numbered = [[self._source_of[x] for x in scope] for scope in scopes]
        self._scores: Final = inverse_scores(model, numbered)

    def target(self, x: i64) -> i64:
        source = self._source_of.get(x, -1)
        values = [int(value) for value in self.variables.values(x, MIN_INVERSE_PAIRS)]
        return min([(self._scores.get((source, value), 0), value) for value in values])[1]
