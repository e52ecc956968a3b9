"""FlatZinc's float builtins, read as statements about real numbers."""

from typing import Final

from veridic_model.formats.flatzinc.syntax import FloatRange, list_of, number_of
from veridic_model.formats.rounding import decimal
from veridic_model.runtime.errors import InputError
from veridic_model.source.expressions import Expr, call, const, minus, weighted_sum
from veridic_model.source.reals import fraction

_ORDERS: Final = ("eq", "ne", "le", "lt", "ge", "gt")
_UNARY: Final = {
    **{f"float_{op}": op for op in ("abs", "sqrt", "exp", "sin", "cos")},
    "float_ln": "log",
    "float_negate": "neg",
}
_BINARY: Final = {
    **{f"float_{op}": op for op in ("min", "max", "pow")},
    "float_plus": "add",
    "float_minus": "sub",
    "float_times": "mul",
    "float_div": "quot",
}
_LOGARITHMS: Final = {"float_log2": 2, "float_log10": 10}
_ELEMENTS: Final = ("array_float_element", "array_var_float_element")
# Only these may be reified.
FLOAT_TESTS: Final = {
    **{f"float_{op}": 2 for op in _ORDERS},
    **{f"float_lin_{op}": 3 for op in _ORDERS},
    "float_in": 3,
}
FLOAT_ARITY: Final = {
    **FLOAT_TESTS,
    **dict.fromkeys((*_UNARY, *_LOGARITHMS, "int2float", "float_tan", "float_dom"), 2),
    **dict.fromkeys(("array_float_maximum", "array_float_minimum"), 2),
    **dict.fromkeys((*_BINARY, *_ELEMENTS), 3),
}


def _numbers(value: object) -> list[Expr]:
    return [number_of(item) for item in list_of(value)]


def _within(x: Expr, lo: Expr, hi: Expr) -> Expr:
    return call("and", call("le", lo, x), call("le", x, hi))


def within_range(x: Expr, allowed: FloatRange) -> Expr:
    return _within(x, decimal(allowed.lo), decimal(allowed.hi))


def float_builtin(name: str, args: list[object]) -> Expr:
    if name.startswith("float_lin_"):
        weights, xs = _numbers(args[0]), _numbers(args[1])
        if len(weights) != len(xs):
            raise InputError("the arrays differ in length")
        return call(name[10:], weighted_sum(weights, xs), number_of(args[2]))
    x = number_of(args[0])
    if name in _ELEMENTS:
        return call("eq", Expr("element", [minus(x, 1), *_numbers(args[1])]), number_of(args[2]))
    if name.startswith("array_"):
        xs = _numbers(args[1])
        return call("eq", Expr(name[12:15], xs), x) if xs else const(0)
    if name == "float_dom":
        ends = _numbers(args[1])
        if len(ends) % 2:
            raise InputError("float_dom takes pairs of bounds")
        return Expr("or", [_within(x, ends[k], ends[k + 1]) for k in range(0, len(ends), 2)])
    y = number_of(args[1])
    if name == "float_in":
        return _within(x, y, number_of(args[2]))
    if name in FLOAT_TESTS:
        return call(name[6:], x, y)
    if name in _BINARY:
        return call("eq", call(_BINARY[name], call("add", x, fraction(0)), y), number_of(args[2]))
    if name in _LOGARITHMS:
        x = call("quot", call("log", x), call("log", const(_LOGARITHMS[name])))
    elif name == "float_tan":
        x = call("quot", call("sin", x), call("cos", x))
    elif name != "int2float":
        x = call(_UNARY[name], x)
    return call("eq", x, y)
