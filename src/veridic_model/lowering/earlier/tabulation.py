"""The rule that turns a small, awkward expression into a table of its values."""

from itertools import product
from typing import Final, final

from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import (
    PREDICATES,
    Expr,
    Undefined,
    evaluate,
    var,
    variables_in,
)
from veridic_model.source.model import Model
from veridic_model.source.relations import Row

LARGEST: Final = 4096
_MOST_NODES: Final = 60
_EQUALITIES: Final = frozenset(("eq", "ne", "in"))
_KINKED: Final = frozenset(("abs", "dist"))
_CURVED: Final = frozenset(("div", "mod", "pow", "sqr"))


@final
class Tabulator:
    def __init__(self, model: Model) -> None:
        self._model: Final = model
        self._values: Final = [0] * len(model.domains)
        self._graphs: Final[dict[object, list[Row]]] = {}

    def is_boolean(self, expr: Expr) -> bool:
        if expr.op == "var":
            domain = self._model.domains[expr.value]
            return domain.lo >= 0 and domain.hi <= 1
        return expr.op in PREDICATES or (expr.op == "const" and expr.value in (0, 1))

    def is_awkward(self, expr: Expr, under_equality: bool = False) -> bool:
        """Whether bounds reasoning would lose much of what `expr` says."""
        tick(1)
        if expr.op in _CURVED or (under_equality and expr.op in _KINKED):
            return True
        if expr.op == "mul":
            if len([x for x in expr.args if x.op != "const" and not self.is_boolean(x)]) > 1:
                return True
        inside = under_equality or expr.op in _EQUALITIES
        return any(self.is_awkward(arg, inside) for arg in expr.args)

    def small_scope(self, expr: Expr, most_variables: int) -> list[int] | None:
        """The variables of `expr`, if their assignments are few and not all Boolean."""
        nodes, pending = 0, [expr]
        while pending:
            nodes += 1
            if nodes > _MOST_NODES or pending[-1].op == "lookup":
                return None
            pending.extend(pending.pop().args)
        scope = variables_in(expr)
        size = 1
        for variable in scope:
            size *= self._model.domains[variable].size
        small = len(scope) <= most_variables and 1 < size <= LARGEST
        return scope if small and not all(self.is_boolean(var(x)) for x in scope) else None

    def graph(self, expr: Expr, scope: list[int]) -> list[Row]:
        """Each assignment of `scope` for which `expr` is defined, followed by its value."""
        domains = [self._model.domains[variable] for variable in scope]
        key = (_shape(expr, scope), *domains)
        if key not in self._graphs:
            rows: list[Row] = []
            for assignment in product(*[domain.values() for domain in domains]):
                for i, variable in enumerate(scope):
                    self._values[variable] = assignment[i]
                try:
                    rows.append((*assignment, evaluate(expr, self._values)))
                except Undefined:
                    continue
            self._graphs[key] = rows
        return self._graphs[key]


def _shape(expr: Expr, scope: list[int]) -> object:
    if expr.op == "var":
        return ("var", scope.index(expr.value))
    return (expr.op, expr.value, expr.domain, *[_shape(arg, scope) for arg in expr.args])
