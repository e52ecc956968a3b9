"""The source constraints. `holds` defines the meaning of each.

Nothing here knows of the lowering: these definitions are what solutions are checked against.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import (
    Expr,
    call,
    const,
    evaluate,
    evaluate_all,
    var,
    weighted_sum,
)

Row = tuple[int | None, ...]  # None is a star


@mypyc_attr(acyclic=True)
class Statement:
    def holds(self, values: list[int]) -> bool:
        raise NotImplementedError


@final
class Intension(Statement):
    def __init__(self, expr: Expr) -> None:
        self.expr: Final = expr

    def holds(self, values: list[int]) -> bool:
        return evaluate(self.expr, values) != 0


@final
@mypyc_attr(acyclic=True)
class Clause(Statement):
    """Some literal is true. As in DIMACS, `n` is the nth variable and `-n` its negation.

    Only a model whose variables are all Boolean has one.
    """

    def __init__(self, literals: vec[i64]) -> None:
        self.literals: Final = literals

    def holds(self, values: list[int]) -> bool:
        return any(values[n - 1] == 1 if n > 0 else values[-n - 1] == 0 for n in self.literals)


@final
class PseudoBoolean(Statement):
    """A weighted sum of variables is at least `degree`: one row of an OPB, MPS or LP file."""

    def __init__(
        self, weights: list[int], variables: list[int], degree: int, scale: int = 1
    ) -> None:
        self.scale: Final = scale  # what the file's row was multiplied by
        self.weights: Final = weights
        self.variables: Final = variables
        self.degree: Final = degree

    def holds(self, values: list[int]) -> bool:
        total = 0
        for i, variable in enumerate(self.variables):
            total += self.weights[i] * values[variable]
        return total >= self.degree


def as_fact(r: Intension | Clause | PseudoBoolean) -> Expr:
    if isinstance(r, Intension):
        return r.expr
    if isinstance(r, Clause):
        return Expr("or", [var(n - 1) if n > 0 else call("not", var(-n - 1)) for n in r.literals])
    total = weighted_sum([const(w) for w in r.weights], [var(x) for x in r.variables])
    return call("ge", total, const(r.degree))


@final
class Extension(Statement):
    def __init__(self, scope: list[Expr], rows: list[Row], supports: bool) -> None:
        self.scope: Final = scope
        self.rows: Final = rows
        self.supports: Final = supports

    def holds(self, values: list[int]) -> bool:
        xs = evaluate_all(self.scope, values)
        tick(len(self.rows) >> 3)
        if tuple(xs) in self.rows:
            return self.supports
        for row in self.rows:
            tick(1)
            if all(row[i] is None or row[i] == xs[i] for i in range(len(xs))):
                return self.supports
        return not self.supports


@final
class Distinct(Statement):
    def __init__(self, scope: list[Expr], excepted: Domain) -> None:
        self.scope: Final = scope
        self.excepted: Final = excepted

    def holds(self, values: list[int]) -> bool:
        xs = [x for x in evaluate_all(self.scope, values) if not self.excepted.contains(x)]
        return len(set(xs)) == len(xs)


@final
class DistinctLists(Statement):
    def __init__(self, lists: list[list[Expr]], excepted: list[list[int]]) -> None:
        self.lists: Final = lists
        self.excepted: Final = excepted

    def holds(self, values: list[int]) -> bool:
        rows = [evaluate_all(row, values) for row in self.lists]
        counted = [tuple(row) for row in rows if row not in self.excepted]
        return len(set(counted)) == len(counted)


@final
class Automaton(Statement):
    """Regular and MDD. The automaton need not be deterministic."""

    def __init__(
        self, scope: list[Expr], arcs: list[tuple[str, int, str]], start: str, accepting: set[str]
    ) -> None:
        self.scope: Final = scope
        self.arcs: Final = arcs
        self.start: Final = start
        self.accepting: Final = accepting

    def holds(self, values: list[int]) -> bool:
        states = {self.start}
        for x in evaluate_all(self.scope, values):
            tick(len(self.arcs))
            states = {head for tail, label, head in self.arcs if label == x and tail in states}
        return bool(states & self.accepting)


@final
class Lex(Statement):
    def __init__(self, smaller: list[Expr], larger: list[Expr], strict: bool) -> None:
        self.smaller: Final = smaller
        self.larger: Final = larger
        self.strict: Final = strict

    def holds(self, values: list[int]) -> bool:
        xs, ys = evaluate_all(self.smaller, values), evaluate_all(self.larger, values)
        return xs < ys if self.strict else xs <= ys


@final
class Precedence(Statement):
    """Each value of `chain` first occurs after the value before it in the chain."""

    def __init__(self, scope: list[Expr], chain: list[int], covered: bool) -> None:
        self.scope: Final = scope
        self.chain: Final = chain
        self.covered: Final = covered

    def holds(self, values: list[int]) -> bool:
        xs = evaluate_all(self.scope, values)
        for i in range(1, len(self.chain)):
            tick(len(xs))
            if self.chain[i] in xs and self.chain[i - 1] not in xs[: xs.index(self.chain[i])]:
                return False
        return not self.covered or all(value in xs for value in self.chain)


@final
class Channel(Statement):
    """`forward[i] = j` implies `backward[j] = i`, counting from zero."""

    def __init__(self, forward: list[Expr], backward: list[Expr]) -> None:
        self.forward: Final = forward
        self.backward: Final = backward

    def holds(self, values: list[int]) -> bool:
        xs, ys = evaluate_all(self.forward, values), evaluate_all(self.backward, values)
        return all(0 <= j < len(ys) and ys[j] == i for i, j in enumerate(xs))


@final
class NoOverlap(Statement):
    """Boxes, each a list of origins and a list of lengths, are apart along some axis.

    If there is a list `present`, only those boxes count whose expression is true.
    """

    def __init__(
        self,
        origins: list[list[Expr]],
        lengths: list[list[Expr]],
        zero_ignored: bool,
        present: list[Expr] | None = None,
    ) -> None:
        self.origins: Final = origins
        self.lengths: Final = lengths
        self.zero_ignored: Final = zero_ignored
        self.present: Final = present or []

    def holds(self, values: list[int]) -> bool:
        at = [evaluate_all(origin, values) for origin in self.origins]
        size = [evaluate_all(length, values) for length in self.lengths]
        there = evaluate_all(self.present, values) or [1] * len(at)
        boxes = [i for i in range(len(at)) if there[i] and not (self.zero_ignored and 0 in size[i])]
        for i in boxes:
            tick(len(boxes))
            for j in boxes:
                if i < j and not any(
                    at[i][k] + size[i][k] <= at[j][k] or at[j][k] + size[j][k] <= at[i][k]
                    for k in range(len(at[i]))
                ):
                    return False
        return True


@final
class Cumulative(Statement):
    """Cumulative: at every time, the heights of the running tasks sum to at most `capacity`."""

    def __init__(
        self, origins: list[Expr], lengths: list[Expr], heights: list[Expr], capacity: Expr
    ) -> None:
        self.origins: Final = origins
        self.lengths: Final = lengths
        self.heights: Final = heights
        self.capacity: Final = capacity

    def holds(self, values: list[int]) -> bool:
        at, length = evaluate_all(self.origins, values), evaluate_all(self.lengths, values)
        height, capacity = evaluate_all(self.heights, values), evaluate(self.capacity, values)
        changes: dict[int, int] = {}
        for i, start in enumerate(at):
            if length[i] > 0:
                changes[start] = changes.get(start, 0) + height[i]
                changes[start + length[i]] = changes.get(start + length[i], 0) - height[i]
        load = 0
        for time in sorted(changes):
            load += changes[time]
            if load > capacity:
                return False
        return capacity >= 0


@final
class Circuit(Statement):
    """The nodes that are not their own successor form one cycle, or there are none."""

    def __init__(self, successors: list[Expr]) -> None:
        self.successors: Final = successors

    def holds(self, values: list[int]) -> bool:
        after = evaluate_all(self.successors, values)
        if sorted(after) != list(range(len(after))):
            return False
        visited = [i for i, j in enumerate(after) if i != j]
        if not visited:
            return True
        node, length = after[visited[0]], 1
        while node != visited[0]:
            node, length = after[node], length + 1
        return length == len(visited)


@final
class Routes(Statement):
    """Of the arcs whose expression is true, one leaves each node and one enters it.

    Those that are not loops form at most one cycle. With a `depot`, node 0 may have any number of
    arcs, though no loop, and every cycle must pass it.
    """

    def __init__(self, count: int, arcs: list[tuple[int, int, Expr]], depot: bool) -> None:
        self.count: Final = count
        self.arcs: Final = arcs
        self.depot: Final = depot

    def holds(self, values: list[int]) -> bool:
        taken = [(tail, head) for tail, head, x in self.arcs if evaluate(x, values)]
        first = 1 if self.depot else 0
        for ends in ([tail for tail, _ in taken], [head for _, head in taken]):
            if sorted([node for node in ends if node >= first]) != list(range(first, self.count)):
                return False
        after = {tail: head for tail, head in taken if head != tail >= first}
        for node in [head for tail, head in taken if tail == 0] if self.depot else [*after][:1]:
            while node in after:
                node = after.pop(node)
        return not after


# Whoever dispatches on this ends in `assert_never`, so mypy lists the places for a new kind.
Relation = (
    Intension
    | Clause
    | PseudoBoolean
    | Extension
    | Distinct
    | DistinctLists
    | Automaton
    | Lex
    | Precedence
    | Channel
    | NoOverlap
    | Cumulative
    | Circuit
    | Routes
)
