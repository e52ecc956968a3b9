"""Each relation as one expression: those with no kernel kind, and the others for wide operands."""

from typing import assert_never

from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.source import relations as source
from veridic_model.source.expressions import Expr, call, const, member
from veridic_model.source.scopes import operands


def as_expression(b: Builder, r: source.Relation) -> Expr:
    if isinstance(r, (source.Intension, source.Clause, source.PseudoBoolean)):
        return source.as_fact(r)
    facts = [call("or", const(1), x) for x in operands(r) if x.args]  # these must be defined
    if isinstance(r, source.Extension):
        b.spend(len(r.rows) * len(r.scope))
        given = [[(k, v) for k, v in enumerate(row) if v is not None] for row in r.rows]
        cells = [[call("eq", r.scope[k], const(v)) for k, v in row] for row in given]
        some = Expr("or", [Expr("and", row) for row in cells])
        facts.append(some if r.supports else call("not", some))
    elif isinstance(r, source.Distinct):
        b.spend(len(r.scope) ** 2)
        pairs = [(x, y) for i, x in enumerate(r.scope) for y in r.scope[:i]]
        facts += [call("or", member(x, r.excepted), call("ne", x, y)) for x, y in pairs]
    elif isinstance(r, source.DistinctLists):
        for i, xs in enumerate(r.lists):
            b.spend(i * len(xs))
            spared = [matches(xs, [const(value) for value in row]) for row in r.excepted]
            for ys in r.lists[:i]:
                facts.append(Expr("or", [call("ne", x, ys[k]) for k, x in enumerate(xs)] + spared))
    elif isinstance(r, source.Lex):
        tied = const(1)
        for x, y in zip(r.smaller, r.larger, strict=False):
            facts.append(call("imp", tied, call("le", x, y)))
            tied = call("and", tied, call("ge", x, y))
        facts += [call("not", tied)] * (len(r.smaller) + r.strict > len(r.larger))
    elif isinstance(r, source.Precedence):
        b.spend(len(r.chain) * len(r.scope))
        takes = [[call("eq", x, const(value)) for x in r.scope] for value in r.chain]
        facts += [Expr("or", one) for one in takes if r.covered]
        for i in range(1, len(takes)):
            seen = const(0)
            for k, later in enumerate(takes[i]):
                facts.append(call("or", call("not", later), seen))
                seen = call("or", seen, takes[i - 1][k])
    elif isinstance(r, source.Channel):
        b.spend(len(r.forward) * len(r.backward))
        square = [(r.backward, r.forward)] if len(r.forward) == len(r.backward) else []
        for xs, ys in [(r.forward, r.backward), *square]:
            facts += [call("eq", Expr("element", [x, *ys]), const(i)) for i, x in enumerate(xs)]
    elif isinstance(r, source.NoOverlap):
        b.spend(len(operands(r)) ** 2)
        facts += [_apart(r, i, j) for i in range(len(r.origins)) for j in range(i)]
    elif isinstance(r, source.Cumulative):
        b.spend(len(operands(r)) ** 2)
        ends = [call("add", x, r.lengths[i]) for i, x in enumerate(r.origins)]
        loads = [_load(r, ends, time) for time in r.origins + ends]
        facts += [call("le", load, r.capacity) for load in [const(0), *loads]]
    elif isinstance(r, (source.Automaton, source.Circuit, source.Routes)):
        raise TooWide("its variables must be bounded, and within 2^36 (limit 'integer')")
    else:
        assert_never(r)
    return Expr("and", facts)


def matches(xs: list[Expr], ys: list[Expr]) -> Expr:
    return Expr("and", [call("eq", x, ys[k]) for k, x in enumerate(xs)])


def _apart(r: source.NoOverlap, i: int, j: int) -> Expr:
    ways = [call("eq", x, const(0)) for x in r.lengths[i] + r.lengths[j] if r.zero_ignored]
    ways += [call("not", r.present[k]) for k in (i, j) if r.present]
    for first, second in ((i, j), (j, i)):
        for k, start in enumerate(r.origins[second]):
            ways.append(call("le", call("add", r.origins[first][k], r.lengths[first][k]), start))
    return Expr("or", ways)


def _load(r: source.Cumulative, ends: list[Expr], time: Expr) -> Expr:
    begun = [call("le", x, time) for x in r.origins]
    running = [call("and", x, call("lt", time, ends[i])) for i, x in enumerate(begun)]
    return Expr("add", [call("if", now, r.heights[i], const(0)) for i, now in enumerate(running)])
