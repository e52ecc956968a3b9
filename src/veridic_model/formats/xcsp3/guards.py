"""Relational semantics: an undefined value makes the nearest comparison false."""

from typing import Final, final

from veridic_model.source.expressions import CONNECTIVES, PREDICATES, Expr, call
from veridic_model.source.model import Model
from veridic_model.source.ranges import range_of
from veridic_model.source.scopes import variables_of

_REASON: Final = "lowering 1 made a guarded division or power fail the whole constraint"


@final
class Guards:
    """Sees each node of an expression as it is parsed, the operands first."""

    def __init__(self, model: Model) -> None:
        self._model: Final = model
        self._partial: Final[set[Expr]] = set()  # what can be undefined
        self._guarded: Final[set[Expr]] = set()  # what is false where it is undefined
        self._cases: Final[set[Expr]] = set()
        self._causes: list[Expr] = []  # the divisions and powers
        self._doubts: Final[dict[int, list[Expr]]] = {}

    def _can_fail(self, node: Expr) -> bool:
        if node.op not in ("div", "mod", "pow"):
            return node.op in ("quot", "sqrt", "log")
        x = node.args[1]
        lo, hi = range_of(x, self._model.domains, {})
        if node.op == "pow":
            return lo < 0
        return self._model.domains[x.value].contains(0) if x.op == "var" else lo <= 0 <= hi

    def note(self, written: Expr, node: Expr) -> None:
        """`node` is what the reader made of the operator `written`."""
        if self._can_fail(written):
            self._partial.add(node)
            self._causes.append(node)
        if not self._partial:
            return
        partial = [x for x in written.args if x in self._partial]
        if written.op in CONNECTIVES:
            self._guarded.update(partial)
        elif written.op == "if":
            self._guarded.update([x for x in partial if x is written.args[0]])
            if any(x is not written.args[0] for x in partial):
                self._cases.add(node)
                self._partial.add(node)
        elif partial:
            (self._guarded if node.op in PREDICATES else self._partial).add(node)

    def applied(self, expr: Expr, required: bool, origin: int) -> Expr:
        """The whole expression with its guards. If `required`, false is as bad as undefined."""
        if not self._partial:
            return expr
        pending = [expr] if required else []
        while pending:
            node = pending.pop()
            self._guarded.discard(node)
            pending.extend(node.args if node.op == "and" else [])
        if self._guarded or self._cases:
            if self._model.rules.version > 1:
                expr = self._rebuilt(expr)
            else:
                self._doubts.setdefault(origin, []).extend(self._causes)
        for nodes in (self._partial, self._guarded, self._cases):
            nodes.clear()
        self._causes = []
        return expr

    def _rebuilt(self, node: Expr) -> Expr:
        if not node.args:
            return node
        op = "case" if node in self._cases else node.op
        new = Expr(op, [self._rebuilt(x) for x in node.args], node.value, node.domain)
        return call("guard", new) if node in self._guarded else new

    def misreadings(self) -> dict[int, str]:
        """The constraints that lost solutions for want of guards."""
        if not self._doubts:
            return {}
        model, nonzero = self._model, set[int]()
        zeros = [0] * len(model.domains)
        for index, constraint in enumerate(model.constraints):
            if constraint.kind == "intension" and index not in self._doubts:
                scope = variables_of(model, index)
                if len(scope) == 1 and not constraint.holds(zeros):
                    nonzero.add(scope[0])
        return {
            origin: _REASON
            for origin, causes in self._doubts.items()
            if any(
                x.op == "pow" or x.args[1].op != "var" or x.args[1].value not in nonzero
                for x in causes
            )
        }
