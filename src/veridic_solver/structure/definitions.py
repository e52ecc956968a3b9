"""Finds functionally defined variables, and slack variables. No move sets them."""

from collections import Counter
from typing import Final, final

from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import Expr, call, const, variables_in
from veridic_model.source.model import Model
from veridic_model.source.relations import Intension
from veridic_model.source.scopes import operands


@final
class Definitions:
    """`order` lists all variables, each after those that its meaning reads."""

    def __init__(self, model: Model) -> None:
        self.meanings: Final[dict[int, Expr]] = {}
        self.equations: Final[dict[int, Expr]] = {}  # by variable, what its meaning restates
        self.order: Final[list[int]] = []
        self._model: Final = model
        self._decided: Final = {x for phase in model.phases for x in phase.variables}
        parts = [part for c in model.constraints for part in c.parts]
        facts = [part.expr for part in parts if isinstance(part, Intension)]
        equations = [e for e in facts if e.op in ("eq", "iff") and len(e.args) == 2]
        self._uses: Final = Counter(
            [x for part in parts for e in operands(part) for x in variables_in(e)]
        )
        self._total: Expr | None = None  # the equation that defines the cost
        self._priced: Final = self._costly(equations)
        self.slacks: Final[set[int]] = set()
        soft = {id(e) for e in facts if e.op in ("eq", "le", "ge") and self._has_slacks(e)}
        for equation in [e for e in equations if id(e) not in soft and not self._is_explicit(e)]:
            self._solve(equation)
        self._sort()

    def _define(self, x: int, meaning: Expr, equation: Expr) -> None:
        self.meanings[x], self.equations[x] = meaning, equation

    def _costly(self, equations: list[Expr]) -> set[int]:
        """The variables that raise the cost. An equation that defines that is no use of them."""
        terms = _terms(self._model.objective or const(0), -1 if self._model.maximise else 1)
        plain = [(w, x.value) for w, x in terms if x.op == "var"]
        for equation in equations if len(plain) == 1 and self._uses[plain[0][1]] == 1 else []:
            sides = _terms(equation.args[0], 1) + _terms(equation.args[1], -1)
            own = [(w, x.value) for w, x in sides if x.op == "var"]
            for weight in [w for w, x in own if x == plain[0][1]]:
                self._uses.subtract([x for _, x in own])
                self._total = equation
                return {x for w, x in own if w * weight * plain[0][0] < 0}
        return {x for w, x in plain if w > 0}

    def _has_slacks(self, fact: Expr) -> bool:
        """Those of a soft row occur only there and in the objective, and take up what it lacks."""
        if len(fact.args) > 2 or fact is self._total or not self._priced:
            return False
        sign, domains = -1 if fact.op == "ge" else 1, self._model.domains
        terms = _terms(fact.args[0], sign) + _terms(fact.args[1], -sign)
        own = [(w, x) for w, x in terms if x.op == "var" and x.value in self._priced]
        own = [(w, x) for w, x in own if self._uses[x.value] == 1 and domains[x.value].lo == 0]
        if sorted([w for w, _ in own]) != ([-1, 1] if fact.op == "eq" else [-1]) or len(terms) < 4:
            return False
        rest = Expr("add", [call("mul", const(w), x) for w, x in terms if (w, x) not in own])
        for w, x in own:
            self.slacks.add(x.value)
            self._define(x.value, call("max", const(0), call("mul", const(-w), rest)), fact)
        return True

    def _is_explicit(self, equation: Expr) -> bool:
        tick(8)
        for x, meaning in (equation.args, equation.args[::-1]):
            if x.op == "var" and x.value not in self.meanings and meaning.op != "var":
                domain = self._model.domains[x.value]
                if equation.op == "eq" or (domain.lo >= 0 and domain.hi <= 1):
                    truth = meaning if equation.op == "eq" else call("or", meaning)
                    self._define(x.value, truth, equation)
                    return True
        return False

    def _solve(self, equation: Expr) -> None:
        """For a term of weight 1 or -1 that is as wide as any other, and is no mere alternative."""
        terms = _terms(equation.args[0], 1) + _terms(equation.args[1], -1)
        domains = self._model.domains
        plain = [(w, x.value) for w, x in terms if x.op == "var"]
        free = [(w, x) for w, x in plain if abs(w) == 1 and x not in self.meanings]
        ranked = [(x not in self._decided, domains[x].size, x, w) for w, x in free]
        if equation.op == "iff" or not ranked:
            return
        _, width, x, weight = max(ranked)
        peers = len([y for _, y in plain if domains[y].size == width and y not in self.meanings])
        if len(plain) <= 2 or peers == 1 or (width > 2 and peers <= 3):
            others = [(w, y) for w, y in terms if (y.op, y.value) != ("var", x)]
            rest = [call("mul", const(-w * weight), y) for w, y in others]
            if len(rest) == len(terms) - 1:
                self._define(x, Expr("add", rest), equation)

    def _sort(self) -> None:
        """Depth first. A variable that closes a cycle loses its meaning."""
        placed, entered = set[int](), set[int]()
        for first in range(len(self._model.names)):
            path = [first]
            while path:
                x = path[-1]
                tick(2)
                if x in self.meanings and x not in entered:
                    entered.add(x)
                    for y in variables_in(self.meanings[x]):
                        if y in entered and y not in placed and y in self.meanings:
                            del self.meanings[y], self.equations[y]
                        path.append(y)
                elif path.pop() not in placed:
                    placed.add(x)
                    self.order.append(x)


def _terms(expr: Expr, weight: int) -> list[tuple[int, Expr]]:
    args = expr.args
    tick(1)
    if expr.op == "add":
        return [term for arg in args for term in _terms(arg, weight)]
    if expr.op == "sub":
        return _terms(args[0], weight) + _terms(args[1], -weight)
    for k in range(2 if expr.op == "mul" and len(args) == 2 else 0):
        if args[k].op == "const":
            return _terms(args[1 - k], weight * args[k].value)
    return [(weight, expr)]
