"""Symbolic values, which are held as numbers and so must be kept apart from real ones."""

from typing import Final, final

from veridic_model.runtime.errors import AmbiguityError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, of_values
from veridic_model.source.expressions import Expr, const, member
from veridic_model.source.model import Model
from veridic_model.source.relations import (
    Automaton,
    Distinct,
    DistinctLists,
    Extension,
    Precedence,
    Relation,
)
from veridic_model.source.scopes import operands


def _mixed() -> AmbiguityError:
    return AmbiguityError("a symbol stands where a number belongs, or the reverse")


@final
class Symbols:
    def __init__(self, model: Model) -> None:
        self._model: Final = model
        self.codes: Final[dict[str, int]] = {}
        self._symbolic: Final[set[object]] = set()  # the constants and sets that are symbols

    def declare(self, words: list[str]) -> Domain:
        for word in words:
            if any(mark in word for mark in ("..", "(", ")", "[", "]", ",", "*")):
                raise AmbiguityError(f"{word[:30]!r} is not a symbol")
            if word not in self.codes:
                self.codes[word] = len(self._model.symbols)
                self._model.symbols.append(word)
        return of_values([self.codes[word] for word in words])

    def constant(self, word: str) -> Expr:
        found = const(self.codes[word])
        self._symbolic.add(found)
        return found

    def among(self, operand: Expr, values: list[Expr]) -> Expr:
        """That `operand` is one of these constants."""
        domain = of_values([x.value for x in values])
        if self.codes and self._alike([operand, *values]):
            self._symbolic.add(domain)
        return member(operand, domain)

    def match(self, word: str, scope: list[Expr]) -> None:
        """Refuses a value that is not of the type of the items that it is compared with."""
        if self.codes and scope and self._alike(scope) != (word in self.codes):
            raise _mixed()

    def _alike(self, exprs: list[Expr]) -> bool:
        kinds = {self.is_symbolic(x) for x in exprs}
        if len(kinds) > 1:
            raise _mixed()
        return True in kinds

    def require_numbers(self, exprs: list[Expr]) -> None:
        if self.codes and self._alike(exprs):
            raise _mixed()

    def is_symbolic(self, expr: Expr) -> bool:
        """Symbols can be compared for equality, chosen and counted, and nothing else."""
        op, args = expr.op, expr.args
        tick(1)
        if op == "var":
            return expr.value in self._model.symbolic
        if op in ("if", "case", "element"):
            self.require_numbers(args[:1])
            return self._alike(args[1:])
        if op == "in":
            if self._alike(args) != (expr.domain in self._symbolic):
                raise _mixed()
        elif op in ("eq", "ne", "nvalues"):
            self._alike(args)
        else:
            self.require_numbers(args)
        return expr in self._symbolic

    def check(self, r: Relation) -> None:
        if not self.codes or isinstance(r, Extension):  # a table's cells are matched one by one
            return
        if isinstance(r, DistinctLists):
            for k in range(len(r.lists[0])):
                self._alike([row[k] for row in r.lists])
        elif isinstance(r, (Distinct, Automaton, Precedence)):
            self._alike(r.scope)
        else:
            self.require_numbers(operands(r))
