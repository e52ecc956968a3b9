"""Expressions over a model's variables. An integer one may be over a constant denominator."""

import copy
import operator
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from math import lcm, prod
from typing import Any, SupportsIndex, Union, cast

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
    """An integer, a real number or a truth value. Made by `Model.int` and by operators."""

    # A model has millions of these, so each stores only what differs from this.
    _head = "mul"
    _label = ""  # a variable's name, as its user gave it
    _operands: tuple["Expression", ...] = ()
    _range: Interval | None = None  # a variable's; any other's when it is needed
    _terms: tuple[list["Expression"], list[int]] | None = None  # if `_head` is their whole sum
    _owner: object = None
    _denominator = 1
    _boolean = _real = False

    def __init__(self, head: str, operands: Iterable[Operand] = (), owner: object = None) -> None:
        self._head = self._label = head
        given = [x if isinstance(x, Expression) else _as_number(x) for x in operands]
        real = head in _REAL or any([x._real for x in given if isinstance(x, Expression)])
        real = real or any([is_rounded_float(x) for x in given if type(x) is not Expression])
        if real and head in ("div", "mod"):
            raise InputError("// and % take integers; / divides real numbers")
        self._real = real and head not in PREDICATES
        self._operands, self._denominator = (
            (tuple(map(_as_real, given)), 1)
            if real and head
            else _over_one(head, [x if type(x) is Expression else as_expression(x) for x in given])
        )
        self._boolean = head in ("0", "1") or head in PREDICATES
        if head in ("mul", "min", "max"):
            self._boolean = self._denominator == 1 and all(x._boolean for x in self._operands)
        owners = {owner, *[operand._owner for operand in self._operands]} - {None}
        if len(owners) > 1:
            raise InputError("an expression mixes variables of two models")
        self._owner = owners.pop() if owners else None

    def __str__(self) -> str:
        """In XCSP3's notation. No recursion: `sum` nests as deep as its list is long."""
        if not self._operands:
            return self._head
        out: list[str] = []
        pending: list[Expression | str] = [self]
        while pending:
            item = pending.pop()
            if isinstance(item, str) or not item._operands:
                out.append(item if isinstance(item, str) else item._head)
                continue
            head, operands, later = item._head, list(item._operands), list[Expression | str]()
            joins, flat = head in ("add", "and", "or"), True
            while operands:
                operand = operands.pop()
                inner = operand._operands
                if not inner:
                    later.append(operand._head)
                elif joins and operand._head == head:
                    operands += inner
                elif len(inner) == 2 and not (inner[0]._operands or inner[1]._operands):
                    later.append(f"{operand._head}({inner[0]._head},{inner[1]._head})")
                else:
                    later.append(operand)
                    flat = False
            if flat:
                out.append(f"{head}({','.join(reversed(cast(list[str], later)))})")
            else:
                out.append(f"{head}(")
                pending += [")", *[x for operand in later for x in (operand, ",")][:-1]]
        return "".join(out)

    def __repr__(self) -> str:
        return str(self) + f"/{self._denominator}" * (self._denominator > 1)

    def _variables(self) -> Iterator["Expression"]:
        pending = [self]
        while pending:
            item = pending.pop()
            pending.extend(item._operands if item._terms is None else item._terms[0])
            if item._owner is not None and not item._operands and item._terms is None:
                yield item

    def _value(self, solution: Mapping[str, Any]) -> int | Fraction:
        """An irrational one is rounded, far finer than a float."""
        if self._owner is not None and not self._operands and self._label in solution:
            if type(own := solution[self._label]) is int:
                return own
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
        return _binary("eq", self, other)

    def __ne__(self, other: Operand) -> "Expression":  # type: ignore[override]
        return _binary("ne", self, other)

    def __lt__(self, other: Operand) -> "Expression":
        return _binary("lt", self, other)

    def __le__(self, other: Operand) -> "Expression":
        return _binary("le", self, other)

    def __gt__(self, other: Operand) -> "Expression":
        return _binary("gt", self, other)

    def __ge__(self, other: Operand) -> "Expression":
        return _binary("ge", self, other)

    def __add__(self, other: Operand) -> "Expression":
        # A long sum spends its time here.
        if type(other) is Expression and other._owner is self._owner:
            if self._denominator == other._denominator == 1 and not (self._real or other._real):
                total = blank(Expression)
                total._head, total._operands, total._owner = "add", (self, other), self._owner
                return total
        return _binary("add", self, other)

    def __sub__(self, other: Operand) -> "Expression":
        return _binary("sub", self, other)

    def __rsub__(self, other: Operand) -> "Expression":
        return _binary("sub", other, self)

    def __mul__(self, other: Operand) -> "Expression":
        if type(other) is int and self._denominator == 1 and not self._real:
            product = blank(Expression)
            product._operands, product._owner = (self, _constant(other)), self._owner
            if self._boolean and 0 <= other <= 1:
                product._boolean = True
            return product
        return _binary("mul", self, other)

    def __truediv__(self, other: Operand) -> "Expression":
        return _binary("fdiv", self, other)

    def __rtruediv__(self, other: Operand) -> "Expression":
        return _binary("fdiv", other, self)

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
        """If this is true, so is the other."""
        return _logical("imp", self, other)


blank = object.__new__


@lru_cache(maxsize=1 << 16)
def _constant(value: int) -> Expression:
    return Expression(str(value))


def weighted_sums(xs: list[Any], rows: list[list[Any]]) -> list[Expression]:
    """One for each row of weights. Of integer variables, it is kept as its text."""
    plain = all(type(x) is Expression and x._label and not (x._operands or x._real) for x in xs)
    owners = {x._owner for x in xs} if plain else set()
    openings, found = [f"mul({x._head}," for x in xs] if plain else [], list[Expression]()
    for row in rows:
        if len(owners) == 1 and None not in owners and set(map(type, row)) == {int}:
            text = "),".join(map(operator.add, openings, map(str, row)))
            found.append(Expression(f"add({text}))", (), xs[0]._owner))
            found[-1]._terms, found[-1]._label = (xs, row), ""
        else:
            found.append(Expression("add", [*map(operator.mul, xs, row)] or [0]))
    return found


def _as_number(value: Any) -> Number:
    """NumPy's scalars become Python's. One of few bits means the decimal that it prints as."""
    if isinstance(value, int | Fraction | Decimal) or getattr(value, "ndim", None) != 0:
        return cast(Number, value)
    return cast(Number, float(str(value)) if value.dtype.kind == "f" else value.item())


def _binary(head: str, x: Any, y: Any) -> Expression:
    """With an array on either side, this applies to each of its cells."""
    if getattr(x, "ndim", 0) or getattr(y, "ndim", 0):
        return cast(Expression, NotImplemented)
    return Expression(head, [x, y])


def integer(value: object) -> int:
    value = _as_number(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not hasattr(value, "__index__"):
        raise InputError(f"expected an integer, not {value!r}")
    return int(operator.index(cast(SupportsIndex, value)))


def exactly(value: Number) -> Fraction:
    """A float means the decimal that it is printed as."""
    value = _as_number(value)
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
    if isinstance(operand := _as_number(operand), float):
        if is_rounded_float(operand):
            return real_constant(operand)
        operand = exactly(operand)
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
        if item._terms is not None:
            pending.pop()._range = range_of(Expression("add", map(operator.mul, *item._terms)))
        elif item._boolean and item._operands:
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
