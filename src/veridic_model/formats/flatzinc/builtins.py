"""FlatZinc's integer and Boolean builtins, and the globals of Veridic's MiniZinc library."""

from typing import Final

from veridic_model.formats.flatzinc.floats import FLOAT_ARITY, FLOAT_TESTS, float_builtin
from veridic_model.formats.flatzinc.sets import SET_ARITY, set_builtin
from veridic_model.formats.flatzinc.syntax import (
    constant_of,
    constants_of,
    domain_of,
    scalar_of,
    scalars_of,
)
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError
from veridic_model.source.domain import EMPTY, span
from veridic_model.source.expressions import Expr, call, const, minus, weighted_sum
from veridic_model.source.model import Model
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Cumulative,
    Distinct,
    Extension,
    Intension,
    NoOverlap,
    Relation,
    Row,
)

_ORDERS: Final = ("eq", "ne", "le", "lt", "ge", "gt")
_BINARY: Final = {
    **{f"{kind}_{op}": op for kind in ("int", "bool") for op in _ORDERS},
    **{f"bool_{op}": op for op in ("and", "or", "xor")},
    "bool_le": "imp",
}
_LINEAR: Final = {f"{kind}_lin_{op}": op for kind in ("int", "bool") for op in _ORDERS}
_FUNCTIONS: Final = {
    "int_plus": "add",
    "int_minus": "sub",
    "int_times": "mul",
    "int_div": "div",
    "int_mod": "mod",
    "int_min": "min",
    "int_max": "max",
}
_ELEMENTS: Final = frozenset(
    f"array_{kind}_element{suffix}"
    for kind in ("int", "bool", "var_int", "var_bool")
    for suffix in ("", "_nonshifted")
)
# These may take one more argument, which reifies them although their name does not say so.
_CONNECTIVES: Final = ("bool_and", "bool_or", "bool_xor", "array_bool_and", "array_bool_or")
ARITY: Final = {
    **SET_ARITY,
    **FLOAT_ARITY,
    **dict.fromkeys((*_BINARY, "bool2int", "bool_not", "int_abs", "int_negate", "bool_clause"), 2),
    **dict.fromkeys(("array_int_maximum", "array_int_minimum"), 2),
    **dict.fromkeys((*_LINEAR, *_FUNCTIONS, *_ELEMENTS, "int_pow", "int_pow_fixed"), 3),
    **dict.fromkeys(("array_bool_and", "array_bool_or", "array_bool_xor"), 1),
}
GLOBAL_ARITY: Final = {
    "veridic_all_different": 1,
    "veridic_all_different_except": 2,
    "veridic_nvalue": 2,
    "veridic_table": 2,
    "veridic_circuit": 2,
    "veridic_subcircuit": 2,
    "veridic_disjunctive": 2,
    "veridic_disjunctive_strict": 2,
    "veridic_disjunctive_strict_opt": 3,
    "veridic_cumulative": 4,
    "veridic_diffn": 4,
    "veridic_diffn_nonstrict": 4,
    "veridic_inverse": 4,
    "veridic_regular": 6,
}
# The standard library's and Pumpkin's names for them, with the last arguments that those leave out.
SYNONYMS: Final[dict[str, tuple[str, list[object]]]] = {
    **{
        f"fzn_{name}": (f"veridic_{name}", [])
        for name in (
            "cumulative",
            "disjunctive",
            "diffn",
            "diffn_nonstrict",
            "disjunctive_strict",
            "regular",
        )
    },
    "fzn_all_different_int": ("veridic_all_different", []),
    "fzn_alldifferent_except": ("veridic_all_different_except", []),
    "fzn_alldifferent_except_0": ("veridic_all_different_except", [span(0, 0)]),
    "fzn_circuit": ("veridic_circuit", [const(1)]),
    "fzn_subcircuit": ("veridic_subcircuit", [const(1)]),
    "fzn_inverse": ("veridic_inverse", [const(1), const(1)]),
    "fzn_nvalue": ("veridic_nvalue", []),
    "fzn_table_int": ("veridic_table", []),
    "fzn_table_bool": ("veridic_table", []),
    "pumpkin_all_different": ("veridic_all_different", []),
    "pumpkin_bool_xor": ("bool_ne", []),
    "pumpkin_bool_xor_reif": ("bool_ne_reif", []),
    "pumpkin_cumulative": ("veridic_cumulative", []),
    "pumpkin_disjunctive_strict": ("veridic_disjunctive_strict", []),
    "pumpkin_table_int": ("veridic_table", []),
}
_PARTIAL: Final = frozenset(
    (*_ELEMENTS, "int_div", "int_mod", "array_set_element", "array_var_set_element")
)


def read_builtin(model: Model, name: str, args: list[object]) -> list[Relation]:
    if name in SYNONYMS:
        own, rest = SYNONYMS[name]
        arity = GLOBAL_ARITY.get(own, 3 if own.endswith("_reif") else 2)
        _check_arity(name, args, arity - len(rest))
        return read_builtin(model, own, args[::-1] if name == "fzn_nvalue" else args + rest)
    if name == "pumpkin_table_int_reif":
        _check_arity(name, args, 3)
        _check_booleans(model, name, args[2:])
        xs = scalars_of(args[0])
        matches = [
            Expr("and", [call("eq", xs[k], const(row[k])) for k in range(len(xs))])
            for row in _rows(xs, args[1])
        ]
        return [Intension(call("eq", scalar_of(args[2]), Expr("or", matches)))]
    if name in GLOBAL_ARITY:
        _check_arity(name, args, GLOBAL_ARITY[name])
        return _global(model, name.removeprefix("veridic_"), args)
    link, base = "", name
    if name.endswith("_reif"):
        link, base = "eq", name[:-5]
    elif name.endswith("_imp"):
        link, base = "imp", name[:-4]
    elif name in _CONNECTIVES and len(args) == ARITY[name] + 1:
        link = "eq"
    partial = base in _PARTIAL or (base in FLOAT_ARITY and base not in FLOAT_TESTS)
    if base not in ARITY or (link and partial):
        raise UnsupportedError(f"the constraint {name} is not supported")
    _check_arity(name, args, ARITY[base] + (1 if link else 0))
    _check_booleans(model, name, [args[-1]] if link else [])
    _check_booleans(model, name, _booleans_among(base, args))
    if not link:
        return [Intension(_meaning(model, base, args))]
    return [Intension(call(link, scalar_of(args[-1]), _meaning(model, base, args[:-1])))]


def _check_arity(name: str, args: list[object], count: int) -> None:
    if len(args) != count:
        raise InputError(f"{name} takes {count} arguments, not {len(args)}")


def _booleans_among(name: str, args: list[object]) -> list[object]:
    if name.startswith("bool_lin"):
        return args[1:2]
    if name.startswith(("bool_", "array_bool_", "array_var_bool_")):
        return args[1:] if name in _ELEMENTS else args
    return args[:1] if name == "bool2int" else []


def _check_booleans(model: Model, name: str, args: list[object]) -> None:
    for x in args:
        if isinstance(x, list):
            _check_booleans(model, name, x)
        elif isinstance(x, Expr):
            domain = model.domains[x.value] if x.op == "var" else None
            lo, hi = (x.value, x.value) if domain is None else (domain.lo, domain.hi)
            if lo < 0 or hi > 1:
                raise AmbiguityError(f"{name} is given an integer where it takes a Boolean")


def _same_length(*arrays: list[Expr]) -> None:
    if any(len(array) != len(arrays[0]) for array in arrays):
        raise InputError("the arrays differ in length")


def _meaning(model: Model, name: str, args: list[object]) -> Expr:
    if name in _BINARY:
        return call(_BINARY[name], scalar_of(args[0]), scalar_of(args[1]))
    if name == "bool2int":
        return call("eq", scalar_of(args[1]), scalar_of(args[0]))
    if name in _LINEAR:
        weights, xs = scalars_of(args[0]), scalars_of(args[1])
        _same_length(weights, xs)
        return call(_LINEAR[name], weighted_sum(weights, xs), scalar_of(args[2]))
    if name in _FUNCTIONS:
        value = call(_FUNCTIONS[name], scalar_of(args[0]), scalar_of(args[1]))
        return call("eq", value, scalar_of(args[2]))
    if name in ("array_bool_and", "array_bool_or", "array_bool_xor"):
        return Expr(name[11:], scalars_of(args[0]))
    if name == "bool_clause":
        return Expr("or", scalars_of(args[0]) + [call("not", x) for x in scalars_of(args[1])])
    if name in _ELEMENTS:
        picked = Expr("element", [minus(scalar_of(args[0]), 1), *scalars_of(args[1])])
        return call("eq", picked, scalar_of(args[2]))
    if name in FLOAT_ARITY:
        return float_builtin(name, args)
    if name in SET_ARITY:
        return set_builtin(model, name, args)
    if name in ("array_int_maximum", "array_int_minimum"):
        xs = scalars_of(args[1])
        return call("eq", Expr(name[10:13], xs), scalar_of(args[0])) if xs else const(0)
    x, y = scalar_of(args[0]), scalar_of(args[1])
    if name == "bool_not":
        return call("eq", y, call("not", x))
    if name in ("int_abs", "int_negate"):
        return call("eq", call(name[4:7], x), y)
    assert name in ("int_pow", "int_pow_fixed"), name
    # A negative exponent gives `1 div pow(x, -y)`.
    whole, power = call("ge", y, const(0)), call("pow", x, call("abs", y))
    value = call("if", call("or", whole, call("eq", call("abs", x), const(1))), power, const(0))
    return call("and", call("or", whole, x), call("eq", value, scalar_of(args[2])))


def _global(model: Model, name: str, args: list[object]) -> list[Relation]:
    xs = scalars_of(args[0])
    if name == "all_different":
        return [Distinct(xs, EMPTY)]
    if name == "all_different_except":
        return [Distinct(xs, domain_of(args[1]))]
    if name == "nvalue":
        return [Intension(call("eq", Expr("nvalues", xs), scalar_of(args[1])))]
    if name == "table":
        rows: list[Row] = [tuple(row) for row in _rows(xs, args[1])]
        return [Extension(xs, rows, True)]
    if name in ("circuit", "subcircuit"):
        xs = [minus(x, constant_of(args[1])) for x in xs]
        moves = [call("ne", x, const(i)) for i, x in enumerate(xs) if name == "circuit"]
        return [Circuit(xs), Intension(Expr("and", moves))]
    if name == "regular":
        return [_regular(xs, args)]
    ys = scalars_of(args[1])
    if name == "inverse":
        forward = [minus(x, constant_of(args[3])) for x in xs]
        backward = [minus(y, constant_of(args[2])) for y in ys]
        return [Channel(forward, backward), Intension(const(1 if len(xs) == len(ys) else 0))]
    _same_length(xs, ys)
    if name == "cumulative":
        _same_length(xs, scalars_of(args[2]))
        return [Cumulative(xs, ys, scalars_of(args[2]), scalar_of(args[3]))]
    if name.startswith("diffn"):
        widths, heights = scalars_of(args[2]), scalars_of(args[3])
        _same_length(xs, widths, heights)
        origins, sizes = (
            [[x, ys[i]] for i, x in enumerate(xs)],
            [[w, heights[i]] for i, w in enumerate(widths)],
        )
        return [NoOverlap(origins, sizes, name != "diffn")]
    assert name.startswith("disjunctive"), name
    _check_booleans(model, name, args[2:])
    present = scalars_of(args[2]) if name.endswith("_opt") else None
    _same_length(xs, xs if present is None else present)
    lasting = Intension(Expr("and", [call("ge", y, const(0)) for y in ys]))
    return [
        NoOverlap([[x] for x in xs], [[y] for y in ys], name == "disjunctive", present),
        lasting,
    ]


def _rows(xs: list[Expr], table: object) -> list[list[int]]:
    cells = constants_of(table)
    if not xs or len(cells) % len(xs):
        raise InputError("the table's size is not a multiple of the number of variables")
    return [cells[i : i + len(xs)] for i in range(0, len(cells), len(xs))]


def _regular(xs: list[Expr], args: list[object]) -> Relation:
    states, labels, table = constant_of(args[1]), constant_of(args[2]), constants_of(args[3])
    if min(states, labels) < 1 or len(table) != states * labels:
        raise InputError("the transition table has the wrong size")
    arcs = [(str(i // labels + 1), i % labels + 1, str(to)) for i, to in enumerate(table) if to]
    accepting = {str(state) for state in domain_of(args[5]).clipped(1, states).values()}
    return Automaton(xs, arcs, str(constant_of(args[4])), accepting)
