"""Expressions over a model's variables. An integer one may be over a constant denominator."""

import copy
import operator
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from math import lcm, prod
from typing import Any, SupportsIndex, Union

from veridic_model.formats.rounding import is_rounded
from veridic_model.runtime.errors import InputError
from veridic_model.source.domain import span
from veridic_model.source.expressions import PREDICATES, Undecided, Undefined
from veridic_model.source.intervals import EVERYTHING, NOT_NEGATIVE, Interval, between, point
from veridic_model.source.reals import Typing, enclosure

Number = SupportsIndex | Fraction | Decimal | float
Operand = Union["Expression", Number]
_REAL = ("fdiv", "sqrt", "exp", "ln", "sin", "cos")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_SCALING = ("add", "sub", "neg", "abs", "min", "max")  # a common factor passes through them


class Expression:
    """Made by `Model.int` and by operators."""

    __slots__ = (
        "_boolean",
        "_denominator",
        "_head",
        "_label",
        "_operands",
        "_owner",
        "_range",
        "_real",
    )

    def __init__(self, head: str, operands: Iterable[Operand] = (), owner: object = None) -> None:
        self._head = head
        self._label = head  # a variable's name, as its user gave it
        self._range: Interval | None = None  # a variable's; any other's when it is needed
        given = list(operands)
        real = head in _REAL or any(isinstance(x, Expression) and x._real for x in given)
        if real and head in ("div", "mod"):
            raise InputError("// and % take integers; / divides real numbers")
        self._real: bool = real and head not in PREDICATES
        self._operands, self._denominator = (
            (tuple(map(_as_real, given)), 1)
            if real and head
            else _over_one(head, [as_expression(x) for x in given])
        )
        self._boolean = head in ("0", "1") or head in PREDICATES
        if head in ("mul", "min", "max"):
            self._boolean = self._denominator == 1 and all(x._boolean for x in self._operands)
        owners = {owner, *(operand._owner for operand in self._operands)} - {None}
        if len(owners) > 1:
            raise InputError("an expression mixes variables of two models")
        self._owner: object = owners.pop() if owners else None

    def __str__(self) -> str:
        """In XCSP3's notation. No recursion: `sum` nests as deep as its list is long."""
        out: list[str] = []
        pending: list[Expression | str] = [self]
        while pending:
            item = pending.pop()
            if isinstance(item, str) or not item._operands:
                out.append(item if isinstance(item, str) else item._head)
                continue
            out.append(f"{item._head}(")
            pending.append(")")
            operands = list(item._operands)
            while operands:
                operand = operands.pop()
                if operand._operands and operand._head == item._head in ("add", "and", "or"):
                    operands.extend(operand._operands)
                else:
                    pending.extend([operand, ","])
            pending.pop()
        return "".join(out)

    def __repr__(self) -> str:
        return str(self) + f"/{self._denominator}" * (self._denominator > 1)

    def _variables(self) -> Iterator["Expression"]:
        pending = [self]
        while pending:
            item = pending.pop()
            pending.extend(item._operands)
            if item._owner is not None and not item._operands:
                yield item

    def _value(self, solution: Mapping[str, Any]) -> int | Fraction:
        """An irrational one is rounded, far finer than a float."""
        from veridic_model.formats.xcsp3.scope import Scope
        from veridic_model.source.model import Model

        scope, given = Scope(Model("", "xcsp3")), list[Fraction]()
        text = str(self)
        for head, x in {x._head: x for x in self._variables()}.items():
            if x._label not in solution:
                raise InputError(f"the solution has no variable {x._label!r}")
            given.append(Fraction(solution[x._label]))
            if x._real:
                scope.add_real(head, EVERYTHING)
            else:
                scope.add(head, span(int(given[-1]), int(given[-1])), False)
        common, reals = lcm(*(x.denominator for x in given)), scope.model.reals
        values = [int(x * common if i in reals else x) for i, x in enumerate(given)]
        try:
            typed, _ = Typing(reals).typed(scope.expression(text))
            exact = Fraction(enclosure(typed, [*values, common]).lo.value, self._denominator)
        except (Undefined, Undecided):
            raise InputError(f"{text[:60]} is undefined in this solution") from None
        return exact.numerator if exact.denominator == 1 else exact

    def __bool__(self) -> bool:
        raise InputError("an expression has no truth value: use &, | and ~, and no `a < b < c`")

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: Operand) -> "Expression":  # type: ignore[override]
        return Expression("eq", [self, other])

    def __ne__(self, other: Operand) -> "Expression":  # type: ignore[override]
        return Expression("ne", [self, other])

    def __lt__(self, other: Operand) -> "Expression":
        return Expression("lt", [self, other])

    def __le__(self, other: Operand) -> "Expression":
        return Expression("le", [self, other])

    def __gt__(self, other: Operand) -> "Expression":
        return Expression("gt", [self, other])

    def __ge__(self, other: Operand) -> "Expression":
        return Expression("ge", [self, other])

    def __add__(self, other: Operand) -> "Expression":
        return Expression("add", [self, other])

    def __sub__(self, other: Operand) -> "Expression":
        return Expression("sub", [self, other])

    def __rsub__(self, other: Operand) -> "Expression":
        return Expression("sub", [other, self])

    def __mul__(self, other: Operand) -> "Expression":
        return Expression("mul", [self, other])

    def __truediv__(self, other: Operand) -> "Expression":
        return Expression("fdiv", [self, other])

    def __rtruediv__(self, other: Operand) -> "Expression":
        return Expression("fdiv", [other, self])

    def __floordiv__(self, other: Operand) -> "Expression":
        return _as_in_python("div", self, other)

    def __rfloordiv__(self, other: Operand) -> "Expression":
        return _as_in_python("div", other, self)

    def __mod__(self, other: Operand) -> "Expression":
        return _as_in_python("mod", self, other)

    def __rmod__(self, other: Operand) -> "Expression":
        return _as_in_python("mod", other, self)

    def __pow__(self, other: Operand) -> "Expression":
        return Expression("pow", [self, other])

    def __and__(self, other: Operand) -> "Expression":
        return _logical("and", self, other)

    def __or__(self, other: Operand) -> "Expression":
        return _logical("or", self, other)

    def __xor__(self, other: Operand) -> "Expression":
        return _logical("xor", self, other)

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__

    def __neg__(self) -> "Expression":
        return Expression("neg", [self])

    def __abs__(self) -> "Expression":
        return Expression("abs", [self])

    def __invert__(self) -> "Expression":
        return _logical("not", self)

    def implies(self, other: Operand) -> "Expression":
        return _logical("imp", self, other)


def integer(value: object) -> int:
    if not isinstance(value, SupportsIndex):
        raise InputError(f"expected an integer, not {value!r}")
    return int(operator.index(value))


def exactly(value: Number) -> Fraction:
    """A float means the decimal that it is printed as."""
    if not isinstance(value, Fraction | Decimal | float):
        return Fraction(integer(value))
    try:
        return Fraction(str(value))
    except ValueError:
        raise InputError(f"expected a finite number, not {value!r}") from None


def is_rounded_float(value: object) -> bool:
    return isinstance(value, float) and is_rounded(exactly(value))


def spelled(value: Number) -> str:
    """A fraction, which is read exactly; or a decimal, if it is to be read as rounded."""
    return f"{Decimal(str(value)):f}" if is_rounded_float(value) else str(exactly(value))


def real_constant(value: Number) -> Expression:
    found = Expression(spelled(value))
    found._real = True
    return found


def _as_real(operand: Operand) -> Expression:
    """With no denominator left over."""
    if not isinstance(operand, Expression):
        return Expression(spelled(operand))
    if operand._denominator == 1:
        return operand
    whole = copy.copy(operand)
    whole._denominator = 1
    return Expression("fdiv", [whole, operand._denominator])


def as_expression(operand: Operand) -> Expression:
    if isinstance(operand, Expression):
        return operand
    if isinstance(operand, float):
        raise InputError(f"expected an integer, a Decimal or a Fraction, not {operand!r}")
    if not isinstance(operand, Fraction | Decimal):
        return Expression(str(integer(operand)))
    if isinstance(operand, Decimal) and not operand.is_finite():
        raise InputError(f"expected a number, not {operand!r}")
    found = Expression(str(Fraction(operand).numerator))
    found._denominator = Fraction(operand).denominator
    found._boolean &= found._denominator == 1
    return found


def over(x: Expression, denominator: int) -> Expression:
    """The same value, over a multiple of its denominator."""
    factor = denominator // x._denominator
    if factor == 1:
        return x
    unit = as_expression(factor)
    unit._denominator = factor
    return Expression("mul", [unit, x])


def _over_one(head: str, xs: list[Expression]) -> tuple[tuple[Expression, ...], int]:
    """The operands, and the denominator of what the operator makes of them."""
    denominators = [x._denominator for x in xs if x._denominator > 1]
    if not denominators or head == "mul":
        return tuple(xs), prod(denominators)
    if head not in _SCALING and head not in _COMPARISONS:
        raise InputError("a fraction belongs in a sum, a product, a comparison or an objective")
    common = lcm(*denominators)
    return tuple(over(x, common) for x in xs), common if head in _SCALING else 1


def expect_truth(role: str, operand: Expression) -> None:
    if not operand._boolean:
        text = str(operand)
        raise InputError(
            f"the number {text[:60]}{'...' * (len(text) > 60)} is used as {role}. Python binds "
            "&, | and ^ before comparisons: write b & (x >= 3); for 'is not zero', write x != 0"
        )


def _logical(head: str, *operands: Operand) -> Expression:
    found = Expression(head, operands)
    for operand in found._operands:
        expect_truth(f"an operand of '{head}'", operand)
    return found


def _as_in_python(head: str, x: Operand, y: Operand) -> Expression:
    """Python rounds a quotient down, and XCSP3 toward zero. They agree if the signs do."""
    found = Expression(head, [x, y])
    if not _have_one_sign(*map(range_of, found._operands)):
        raise InputError(
            f"the operands of {'//' if head == 'div' else '%'} in {str(found)[:60]} may differ in "
            f"sign. Write m.floor_{head}(x, y) for Python's meaning, or m.trunc_{head}(x, y) to "
            "round the quotient toward zero"
        )
    return found


def floored(head: str, x: Operand, y: Operand) -> Expression:
    """`div` or `mod`, with the quotient rounded down."""
    plain = Expression(head, [x, y])
    dividend, divisor = map(range_of, plain._operands)
    if _have_one_sign(dividend, divisor):
        return plain
    rest = Expression("mod", [Expression("mod", [x, y]) + y, y])
    rest._range = divisor.hull(point(0))
    return rest if head == "mod" else Expression("div", [x - rest, y])


def _have_one_sign(x: Interval, y: Interval) -> bool:
    return any(min(a.lo, b.lo) >= NOT_NEGATIVE.lo for a, b in ((x, y), (x.negated(), y.negated())))


def range_of(x: Expression) -> Interval:
    """Of an integer expression. No recursion: `sum` nests as deep as its list is long."""
    pending = [x]
    while x._range is None:
        item = pending[-1]
        if item._boolean and item._operands:
            pending.pop()._range = between(0, 1)
        elif unknown := [one for one in item._operands if one._range is None]:
            pending += unknown
        else:
            pending.pop()._range = _applied(item._head, [*map(range_of, item._operands)])
    return x._range


def _applied(head: str, xs: list[Interval]) -> Interval:
    if not xs:
        return point(int(head))
    if head in ("add", "mul", "max"):
        return reduce(
            {"add": Interval.plus, "mul": Interval.times}.get(head, Interval.greatest), xs
        )
    if head == "min":
        return reduce(Interval.greatest, [x.negated() for x in xs]).negated()
    x, y = xs[0], xs[-1]
    if head in ("sub", "neg", "abs"):
        return (
            x.plus(y.negated()) if head == "sub" else x.negated() if head == "neg" else x.absolute()
        )
    if head == "pow":
        if x.lo >= point(1).lo:
            return between(1, None)
        return (
            NOT_NEGATIVE
            if x.lo >= point(0).lo or (y.is_point() and y.lo.value % 2 == 0)
            else EVERYTHING
        )
    size = y.absolute().meet(between(1, None))
    if head not in ("div", "mod") or size.is_empty():
        return EVERYTHING
    if head == "mod":
        below = size.plus(point(-1))
        return x.hull(point(0)).meet(below.hull(below.negated()))
    signs = between(1 if y.lo >= point(0).lo else -1, -1 if y.hi <= point(0).hi else 1)
    exact = x.times(signs).times(size.inverse())
    lo, hi = (None if end.far else int(end.value) for end in (exact.lo, exact.hi))
    return between(lo, hi)
