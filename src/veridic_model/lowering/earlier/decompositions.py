"""Lowering 2's relations as expressions, where those differ from today's."""

from veridic_model.lowering import decompositions
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.source.expressions import Expr, call, const
from veridic_model.source.relations import Channel, DistinctLists, Lex, Precedence, Relation
from veridic_model.source.scopes import operands


def as_expression(b: Builder, r: Relation) -> Expr:
    if isinstance(r, Channel):
        raise TooWide("its variables must be bounded, and within 2^36 (limit 'integer')")
    if not isinstance(r, (DistinctLists, Lex, Precedence)):
        return decompositions.as_expression(b, r)
    b.spend(len(operands(r)) ** 2)
    return Expr("and", [*[call("or", const(1), x) for x in operands(r) if x.args], *_facts(b, r)])


def _facts(b: Builder, r: DistinctLists | Lex | Precedence) -> list[Expr]:
    matches = decompositions.matches
    if isinstance(r, DistinctLists):
        spared = [[const(value) for value in row] for row in r.excepted]
        return [
            Expr("or", [call("not", matches(xs, ys)), *[matches(xs, row) for row in spared]])
            for i, xs in enumerate(r.lists)
            for ys in r.lists[:i]
        ]
    if isinstance(r, Lex):
        xs, ys, common = r.smaller, r.larger, min(len(r.smaller), len(r.larger))
        facts = [call("imp", matches(xs[:k], ys), call("le", xs[k], ys[k])) for k in range(common)]
        tie_loses = len(xs) > len(ys) or (r.strict and len(xs) == len(ys))
        return facts + ([call("not", matches(xs[:common], ys))] if tie_loses else [])
    b.spend(len(r.chain) * len(r.scope) ** 2)
    takes = [[call("eq", x, const(value)) for x in r.scope] for value in r.chain]
    return [Expr("or", one) for one in takes if r.covered] + [
        call("imp", takes[i][k], Expr("or", takes[i - 1][:k]))
        for i in range(1, len(takes))
        for k in range(len(r.scope))
    ]
