"""Expression trees over source variables, and what each operator means."""

from typing import Final, final

from veridic_model.runtime.limits import too_long
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY, Domain, of_values

MANY: Final = 1 << 60
# The operators that a file may name, with their least and greatest number of operands.
ARITY: Final = {
    **dict.fromkeys(("neg", "abs", "sqr", "not"), (1, 1)),
    **dict.fromkeys(("sub", "div", "mod", "pow", "dist", "imp"), (2, 2)),
    **dict.fromkeys(("lt", "le", "ge", "gt", "in", "notin"), (2, 2)),
    **dict.fromkeys(("add", "mul", "min", "max", "and", "or", "xor"), (1, MANY)),
    **dict.fromkeys(("eq", "ne", "iff"), (2, MANY)),
    "if": (3, 3),
    "set": (0, MANY),
}
CONNECTIVES: Final = frozenset(("not", "and", "or", "xor", "iff", "imp"))
PREDICATES: Final = CONNECTIVES | {"lt", "le", "ge", "gt", "eq", "ne", "in", "guard", "reals"}
_LEAF: Final[list["Expr"]] = []
_MOST_BITS: Final = 1 << 16


class Undefined(Exception):
    """A zero divisor, a negative exponent or an index outside its list: no solution."""


class Undecided(Exception):
    """Irrational numbers are too close to be compared, so nothing is known to hold."""


class Expr:
    """`var` and `const` keep their index or number in `value`.

    `in` tests its operand against `domain`, `element` has the index first and then the list,
    and `nvalues` counts the distinct operands outside `domain`. `guard` is the truth of its
    operand, and false where that is undefined. `case` is an `if` that evaluates one branch only.
    """

    def __init__(self, op: str, args: list["Expr"], value: int = 0, domain: Domain = EMPTY) -> None:
        self.op: Final = op
        self.args: Final = args
        self.value: Final = value
        self.domain: Final = domain

    def is_true(self, values: list[int]) -> bool:
        """Only for the operator `reals`."""
        raise NotImplementedError


@final
class Constants:
    """A long list of numbers, which many lookups share."""

    def __init__(self, values: list[int]) -> None:
        self.values: Final = values
        self.domain: Final = of_values(values)


@final
class Lookup(Expr):
    """The operator `lookup`: an `element` of constants, with the index as its one operand."""

    def __init__(self, index: Expr, constants: Constants) -> None:
        super().__init__("lookup", [index], len(constants.values), constants.domain)
        self.constants: Final = constants


def var(index: int) -> Expr:
    return Expr("var", _LEAF, index)


def const(value: int) -> Expr:
    return Expr("const", _LEAF, value)


def call(op: str, *args: Expr) -> Expr:
    return Expr(op, list(args))


def member(operand: Expr, domain: Domain) -> Expr:
    return Expr("in", [operand], 0, domain)


def minus(operand: Expr, amount: int) -> Expr:
    return call("sub", operand, const(amount)) if amount else operand


def weighted_sum(coefficients: list[Expr], operands: list[Expr]) -> Expr:
    return Expr("add", [Expr("mul", [coefficients[i], x]) for i, x in enumerate(operands)])


def variables_in(expr: Expr) -> list[int]:
    found: dict[int, None] = {}
    pending = [expr]
    while pending:
        node = pending.pop()
        tick(1)
        if node.args:
            pending.extend(reversed(node.args))
        elif node.op == "var" or node.op == "real":
            found[node.value] = None
    return list(found)


def size_of(expr: Expr) -> int:
    tick(1)
    return 1 + sum([size_of(arg) for arg in expr.args])


def evaluate_all(exprs: list[Expr], values: list[int]) -> list[int]:
    return [evaluate(expr, values) for expr in exprs]


def evaluate(expr: Expr, values: list[int]) -> int:
    """The value of `expr`. An Undefined spoils everything up to the nearest `guard`."""
    op = expr.op
    if op == "var":
        return values[expr.value]
    if op == "const":
        return expr.value
    tick(len(expr.args))
    if op == "guard":
        try:
            return 1 if evaluate(expr.args[0], values) != 0 else 0
        except Undefined:
            return 0
    if op == "case":
        return evaluate(expr.args[1 if evaluate(expr.args[0], values) != 0 else 2], values)
    if op == "reals":
        return 1 if expr.is_true(values) else 0
    xs = evaluate_all(expr.args, values)
    if op in PREDICATES:
        return 1 if _predicate(expr, xs) else 0
    return _arithmetic(expr, xs)


def _predicate(expr: Expr, xs: list[int]) -> bool:
    op = expr.op
    if op == "eq":
        return all(x == xs[0] for x in xs)
    if op == "le":
        return xs[0] <= xs[1]
    if op == "or":
        return any(x != 0 for x in xs)
    if op == "and":
        return all(x != 0 for x in xs)
    if op == "ne":
        return len(set(xs)) == len(xs)
    if op == "not":
        return xs[0] == 0
    if op == "lt":
        return xs[0] < xs[1]
    if op == "ge":
        return xs[0] >= xs[1]
    if op == "gt":
        return xs[0] > xs[1]
    if op == "in":
        return expr.domain.contains(xs[0])
    if op == "imp":
        return xs[0] == 0 or xs[1] != 0
    true = len(xs) - xs.count(0)
    if op == "xor":
        return true % 2 == 1
    assert op == "iff", op
    return true in (0, len(xs))


def _arithmetic(expr: Expr, xs: list[int]) -> int:
    op = expr.op
    if op == "mul":
        product = 1
        for x in xs:
            product = times(product, x)
        return product
    if op == "add":
        return sum(xs)
    if op == "sub":
        return xs[0] - xs[1]
    if op == "neg":
        return -xs[0]
    if op == "abs":
        return abs(xs[0])
    if op == "dist":
        return abs(xs[0] - xs[1])
    if op == "sqr":
        return times(xs[0], xs[0])
    if op == "min":
        return min(xs)
    if op == "max":
        return max(xs)
    if op == "if":
        return xs[1] if xs[0] != 0 else xs[2]
    if op == "div":
        return quotient(xs[0], xs[1])
    if op == "mod":
        return xs[0] - xs[1] * quotient(xs[0], xs[1])
    if op == "pow":
        return power(xs[0], xs[1])
    if op == "nvalues":
        return len({x for x in xs if not expr.domain.contains(x)})
    if isinstance(expr, Lookup):
        if not 0 <= xs[0] < expr.value:
            raise Undefined
        return expr.constants.values[xs[0]]
    assert op == "element", op
    if not 0 <= xs[0] < len(xs) - 1:
        raise Undefined
    return xs[xs[0] + 1]


def times(left: int, right: int) -> int:
    """Refuses a product so long that computing it could not be interrupted."""
    bits = left.bit_length() + right.bit_length()
    if bits > 64:
        tick(bits)
        if bits > _MOST_BITS:
            raise too_long("a product", _MOST_BITS)
    return left * right


def quotient(dividend: int, divisor: int) -> int:
    """Division that truncates toward zero."""
    if divisor == 0:
        raise Undefined
    magnitude = abs(dividend) // abs(divisor)
    return magnitude if (dividend < 0) == (divisor < 0) else -magnitude


def power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise Undefined
    if abs(base) > 1 and exponent * base.bit_length() > _MOST_BITS:
        raise too_long("a power", _MOST_BITS)
    result: int = base**exponent
    return result
