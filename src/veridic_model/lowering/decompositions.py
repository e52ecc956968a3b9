"""Each relation as one expression, for operands that its own kernel constraint cannot take."""

from typing import assert_never

from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.source.expressions import Expr, call, const, member, var, weighted_sum
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Cumulative,
    Distinct,
    DistinctLists,
    Extension,
    Intension,
    Lex,
    NoOverlap,
    Precedence,
    PseudoBoolean,
    Relation,
)
from veridic_model.source.scopes import operands


def as_expression(b: Builder, r: Relation) -> Expr:
    if isinstance(r, Intension):
        return r.expr
    if isinstance(r, PseudoBoolean):
        total = weighted_sum([const(w) for w in r.weights], [var(x) for x in r.variables])
        return call("ge", total, const(r.degree))
    defined = [call("or", const(1), x) for x in operands(r) if x.args]
    return Expr("and", [*defined, *_facts(b, r)])


def _matches(xs: list[Expr], ys: list[Expr]) -> Expr:
    return Expr("and", [call("eq", x, ys[k]) for k, x in enumerate(xs)])


def _facts(
    b: Builder,
    r: Extension
    | Distinct
    | DistinctLists
    | Lex
    | Precedence
    | NoOverlap
    | Cumulative
    | Automaton
    | Channel
    | Circuit,
) -> list[Expr]:
    if isinstance(r, Extension):
        b.spend(len(r.rows) * len(r.scope))
        cells = [
            [call("eq", r.scope[k], const(v)) for k, v in enumerate(row) if v is not None]
            for row in r.rows
        ]
        some = Expr("or", [Expr("and", row) for row in cells])
        return [some if r.supports else call("not", some)]
    b.spend(len(operands(r)) ** 2)
    if isinstance(r, Distinct):
        pairs = [(x, y) for i, x in enumerate(r.scope) for y in r.scope[:i]]
        return [call("or", member(x, r.excepted), call("ne", x, y)) for x, y in pairs]
    if isinstance(r, DistinctLists):
        spared = [[const(value) for value in row] for row in r.excepted]
        return [
            Expr("or", [call("not", _matches(xs, ys)), *[_matches(xs, row) for row in spared]])
            for i, xs in enumerate(r.lists)
            for ys in r.lists[:i]
        ]
    if isinstance(r, Lex):
        xs, ys, common = r.smaller, r.larger, min(len(r.smaller), len(r.larger))
        facts = [call("imp", _matches(xs[:k], ys), call("le", xs[k], ys[k])) for k in range(common)]
        tie_loses = len(xs) > len(ys) or (r.strict and len(xs) == len(ys))
        return facts + ([call("not", _matches(xs[:common], ys))] if tie_loses else [])
    if isinstance(r, Precedence):
        b.spend(len(r.chain) * len(r.scope) ** 2)
        takes = [[call("eq", x, const(value)) for x in r.scope] for value in r.chain]
        return [Expr("or", one) for one in takes if r.covered] + [
            call("imp", takes[i][k], Expr("or", takes[i - 1][:k]))
            for i in range(1, len(takes))
            for k in range(len(r.scope))
        ]
    if isinstance(r, NoOverlap):
        return [_apart(r, i, j) for i in range(len(r.origins)) for j in range(i)]
    if isinstance(r, Cumulative):
        ends = [call("add", x, r.lengths[i]) for i, x in enumerate(r.origins)]
        loads = [_load(r, ends, time) for time in r.origins + ends]
        return [call("le", load, r.capacity) for load in [const(0), *loads]]
    if isinstance(r, (Automaton, Channel, Circuit)):
        raise TooWide("its variables must be bounded, and within 2^36 (limit 'integer')")
    assert_never(r)


def _apart(r: NoOverlap, i: int, j: int) -> Expr:
    ways = [call("eq", x, const(0)) for x in r.lengths[i] + r.lengths[j] if r.zero_ignored]
    ways += [call("not", r.present[k]) for k in (i, j) if r.present]
    for first, second in ((i, j), (j, i)):
        for k, start in enumerate(r.origins[second]):
            ways.append(call("le", call("add", r.origins[first][k], r.lengths[first][k]), start))
    return Expr("or", ways)


def _load(r: Cumulative, ends: list[Expr], time: Expr) -> Expr:
    running = [
        call("and", call("le", x, time), call("lt", time, ends[i])) for i, x in enumerate(r.origins)
    ]
    return Expr("add", [call("if", now, r.heights[i], const(0)) for i, now in enumerate(running)])
