"""Interval arithmetic on expressions."""

from typing import Final

from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, span
from veridic_model.source.expressions import PREDICATES, Expr
from veridic_model.source.reals import REAL_ONLY

# No sum of finite ends may cancel an infinity. A declared end has at most 100 digits.
INFINITY: Final = 1 << 400
FINITE: Final = 1 << 200  # a computed end past this counts as infinite
ENDLESS: Final = span(-INFINITY, INFINITY)

Range = tuple[int, int]


def clamped(lo: int, hi: int) -> Range:
    return (
        -INFINITY if lo < -FINITE else min(lo, FINITE),
        INFINITY if hi > FINITE else max(hi, -FINITE),
    )


def _product(factors: list[Range]) -> Range:
    lo = hi = 1
    for least, most in factors:
        corners = [lo * least, lo * most, hi * least, hi * most]
        lo, hi = clamped(min(corners), max(corners))
    return lo, hi


def range_of(
    expr: Expr, domains: list[Domain], known: dict[int, Range], tight: bool = False
) -> Range:
    """Bounds on `expr` where it is defined. `known` overrides the variables' domains.

    Unless `tight`, a magnitude starts at zero: the weights of lexicographic levels rest on that.
    """
    tick(4)
    op = expr.op
    if op == "const":
        return clamped(expr.value, expr.value)
    if op == "var":
        domain = domains[expr.value]
        return known.get(expr.value, clamped(domain.lo, max(domain.lo, domain.hi)))
    if op in PREDICATES:
        return 0, 1
    if op in REAL_ONLY or op == "raised":
        return -INFINITY, INFINITY
    rs = [range_of(arg, domains, known, tight) for arg in expr.args]
    if op == "add":
        return clamped(sum([r[0] for r in rs]), sum([r[1] for r in rs]))
    if op == "sub":
        return clamped(rs[0][0] - rs[1][1], rs[0][1] - rs[1][0])
    if op == "mul":
        return _product(rs)
    if op == "lookup":
        return clamped(expr.domain.lo, expr.domain.hi)
    if op == "nvalues":
        return 0, len(rs)
    if op in ("min", "max"):
        los, his = [r[0] for r in rs], [r[1] for r in rs]
        return (min(los), min(his)) if op == "min" else (max(los), max(his))
    if op in ("element", "if", "case"):
        cases = rs[1:] or [(0, 0)]
        return min([r[0] for r in cases]), max([r[1] for r in cases])
    size = max(-rs[0][0], rs[0][1])
    if op == "neg":
        return -rs[0][1], -rs[0][0]
    if op == "abs":
        return max(rs[0][0], -rs[0][1], 0) if tight else 0, size
    if op == "dist":
        return clamped(0, max(rs[0][1] - rs[1][0], rs[1][1] - rs[0][0]))
    if op == "sqr":
        return clamped(0, size * size)
    if op == "mod":
        size = min(size, max(-rs[1][0], rs[1][1]))
    elif op == "pow":
        size = max(size, 1) ** rs[1][1] if 0 <= rs[1][1] <= 64 else INFINITY
    else:
        assert op == "div", op
    return clamped(-size, size)
