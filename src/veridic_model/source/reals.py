"""The typing and evaluation of expressions over real numbers.

Where a model has real variables, its values end in one more number, their common denominator.
"""

from fractions import Fraction
from typing import Final, final

from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.limits import too_long
from veridic_model.runtime.pacing import tick
from veridic_model.source.enclosures import image
from veridic_model.source.expressions import Expr, Undecided, Undefined, call, const, evaluate
from veridic_model.source.intervals import Interval, Rational, at, point

TRANSCENDENTAL: Final = ("exp", "log", "sin", "cos")
# `quot` divides exactly, and `real` is a real variable.
REAL_ONLY: Final = frozenset(("real", "quot", "sqrt", *TRANSCENDENTAL))
_EITHER: Final = frozenset(("add", "sub", "mul", "neg", "abs", "dist", "sqr", "min", "max"))
_CHOICES: Final = ("if", "case", "element")
COMPARISONS: Final = ("lt", "le", "ge", "gt", "eq", "ne")
MOST_EXPONENT: Final = 1024
_MOST_BITS: Final = 1 << 18


@final
class RealComparison(Expr):
    """The operator `reals`: its one operand compares numbers, of which some are real.

    That operand's `value`, unless it is 0, is what a reader multiplied both sides by.
    """

    def __init__(self, comparison: Expr) -> None:
        super().__init__("reals", [comparison])

    def is_true(self, values: list[int]) -> bool:
        op, xs = self.args[0].op, [enclosure(x, values) for x in self.args[0].args]
        if op == "ne":
            return not any(_are_equal(x, y) for i, x in enumerate(xs) for y in xs[:i])
        if op == "eq":
            return all(_are_equal(xs[0], x) for x in xs[1:])
        return _is_below(xs[op in ("gt", "le")], xs[op in ("lt", "ge")]) == (op in ("lt", "gt"))


def _is_below(x: Interval, y: Interval) -> bool:
    if x.hi >= y.lo and (x.lo.far, x.lo.value) < (y.hi.far, y.hi.value):
        raise Undecided
    return x.hi < y.lo


def _are_equal(x: Interval, y: Interval) -> bool:
    return not _is_below(x, y) and not _is_below(y, x)


def has_reals(expr: Expr) -> bool:
    tick(1)
    return expr.op == "reals" or any(has_reals(x) for x in expr.args)


def fraction(value: Rational) -> Expr:
    """A real constant."""
    return call("quot", const(value.numerator), const(value.denominator))


def enclosure(expr: Expr, values: list[int]) -> Interval:
    """It holds the value of `expr`, and is one point unless an irrational number takes part."""
    op, args = expr.op, expr.args
    tick(32)
    if op == "real":
        return point(values[expr.value] and Fraction(values[expr.value], values[-1]))
    if op == "add":
        return _short(_sum(args, values))
    if op in _CHOICES:
        key = evaluate(args[0], values)
        chosen = key + 1 if op == "element" else 1 if key else 2
        if not 0 < chosen < len(args):
            raise Undefined
        needed = [chosen] if op == "case" else range(1, len(args))
        return {k: enclosure(args[k], values) for k in needed}[chosen]
    if op not in REAL_ONLY and op not in _EITHER and op != "raised":
        return point(evaluate(expr, values))
    return _short(_applied(op, [enclosure(x, values) for x in args], expr.value))


def _sum(args: list[Expr], values: list[int]) -> Interval:
    """Whole multiples of variables are added up without fractions, which are slow."""
    whole, real, rest = 0, 0, list[Interval]()
    for x in args:
        weighted = x.op == "mul" and len(x.args) == 2 and x.args[0].op == "const"
        weight, factor = (x.args[0].value, x.args[1]) if weighted else (1, x)
        tick(2)
        if factor.op == "real":
            real += weight * values[factor.value]
        elif factor.op == "var":
            whole += weight * values[factor.value]
        else:
            rest.append(enclosure(x, values))
    total = Fraction(real + whole * values[-1], values[-1]) if real else whole
    return _applied("add", [point(total), *rest], 0)


def _short(x: Interval) -> Interval:
    """Refuses a number so long that the next operation on it could not be interrupted."""
    bits = max(
        [max(abs(e.value.numerator), e.value.denominator) for e in (x.lo, x.hi)]
    ).bit_length()
    tick(bits >> 2)
    if bits > _MOST_BITS:
        raise too_long("a fraction", _MOST_BITS)
    return x


def _applied(op: str, xs: list[Interval], exponent: int) -> Interval:
    x = xs[0] if xs else point(0)
    if op in ("add", "mul", "min", "max"):
        for y in xs[1:]:
            if op == "min":
                x = x.negated().greatest(y.negated()).negated()
            else:
                x = _short(
                    x.plus(y) if op == "add" else x.times(y) if op == "mul" else x.greatest(y)
                )
        return x
    if op in ("sub", "dist"):
        x = x.plus(xs[1].negated())
    if op in ("sub", "neg", "abs", "dist"):
        return x if op == "sub" else x.negated() if op == "neg" else x.absolute()
    if op in ("sqr", "raised"):
        return _power(x, 2 if op == "sqr" else exponent)
    if op == "quot":
        if _are_equal(xs[1], point(0)):
            raise Undefined
        return x.times(xs[1].inverse())
    if (op == "sqrt" and _is_below(x, point(0))) or (op == "log" and not _is_below(point(0), x)):
        raise Undefined
    if op == "log" and x.lo <= at(0, 1):
        raise Undecided
    return image(op, x)


def _power(x: Interval, exponent: int) -> Interval:
    if exponent < 2:
        return x if exponent else point(1)
    if max(x.hi.value.denominator, abs(x.hi.value.numerator)).bit_length() * exponent > _MOST_BITS:
        raise too_long("a power", _MOST_BITS)
    half = _power(x, exponent >> 1).squared()
    return half.times(x) if exponent & 1 else half


@final
class Typing:
    """Marks the real variables and comparisons, and refuses a real where an integer belongs.

    With a real operand, `div` becomes `quot`, and `pow` becomes `raised`, whose `value` is the
    exponent.
    """

    def __init__(self, variables: set[int]) -> None:
        self.used = False
        self._variables: Final = variables
        self._done: Final[dict[Expr, tuple[Expr, bool]]] = {}

    def integer(self, expr: Expr) -> Expr:
        found, real = self.typed(expr)
        if real:
            raise UnsupportedError("a real number stands where only an integer is supported")
        return found

    def typed(self, expr: Expr) -> tuple[Expr, bool]:
        """Also says whether its value is real."""
        if not expr.args:
            real = expr.op == "var" and expr.value in self._variables
            self.used = self.used or real
            return Expr("real", [], expr.value) if real else expr, real
        if expr not in self._done:
            tick(len(expr.args))
            self._done[expr] = self._typed(expr)
        return self._done[expr]

    def _typed(self, expr: Expr) -> tuple[Expr, bool]:
        op, parts = expr.op, [self.typed(x) for x in expr.args]
        args = [x for x, _ in parts]
        if op not in REAL_ONLY and not any(real for _, real in parts):
            same = all(x is expr.args[k] for k, x in enumerate(args))
            return expr if same else Expr(op, args, expr.value, expr.domain), False
        self.used = True
        if op in COMPARISONS:
            return RealComparison(Expr(op, args, expr.value)), False
        if op == "pow":
            return _raised(args[0], args[1]), True
        if op in _CHOICES:
            self.integer(expr.args[0])
        elif op not in REAL_ONLY and op not in _EITHER and op != "div":
            raise UnsupportedError(f"the operator {op!r} is not supported on real numbers")
        return Expr("quot" if op == "div" else op, args), True


def _raised(base: Expr, exponent: Expr) -> Expr:
    constant = exponent.op == "const" or (
        exponent.op == "quot"
        and all(x.op == "const" for x in exponent.args)
        and exponent.args[1].value
    )
    value = enclosure(exponent, []).lo.value if constant else None
    if value is None or value.denominator > 2 or not -MOST_EXPONENT <= value <= MOST_EXPONENT:
        raise UnsupportedError(
            f"a real's exponent must be a constant multiple of 1/2, up to {MOST_EXPONENT}"
        )
    base = base if value.denominator == 1 else call("sqrt", base)
    power = Expr("raised", [base], abs(value.numerator))
    return call("quot", const(1), power) if value < 0 else power
