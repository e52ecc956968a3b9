"""FlatZinc's builtins over set variables, stated member by member."""

from typing import Final

from veridic_model.formats.flatzinc.syntax import SetVariable, list_of, scalar_of
from veridic_model.runtime.errors import InputError
from veridic_model.source.domain import Domain, span
from veridic_model.source.expressions import Expr, call, const, member, minus
from veridic_model.source.model import Model

_ABSENT: Final = const(0)
SET_ARITY: Final = {
    **dict.fromkeys(("set_in", "set_card", "set_eq", "set_ne", "set_le", "set_lt"), 2),
    **dict.fromkeys(("set_subset", "set_superset"), 2),
    **dict.fromkeys(("set_union", "set_intersect", "set_diff", "set_symdiff"), 3),
    **dict.fromkeys(("array_set_element", "array_var_set_element"), 3),
}


def members_of(model: Model, value: object) -> dict[int, Expr]:
    if isinstance(value, SetVariable):
        model.spend(len(value.members))
        return value.members
    if not isinstance(value, Domain):
        raise InputError("expected a set")
    model.spend(value.size)
    return dict.fromkeys(value.values(), const(1))


def _columns(model: Model, sets: list[object]) -> list[list[Expr]]:
    """For each value in any of the sets, ascending, its membership of each."""
    members = [members_of(model, value) for value in sets]
    universe = sorted({value for one in members for value in one})
    model.spend(len(universe) * len(sets))
    return [[one.get(value, _ABSENT) for one in members] for value in universe]


def _every(tests: list[Expr]) -> Expr:
    return Expr("and", [const(1), *tests])


def _some(tests: list[Expr]) -> Expr:
    return Expr("or", [_ABSENT, *tests])


def _precedes(model: Model, columns: list[list[Expr]]) -> Expr:
    """The first set, as a sorted list, comes strictly before the second."""
    model.spend(len(columns) ** 2)
    same = [call("iff", column[0], column[1]) for column in columns]
    cases: list[Expr] = []
    for i, column in enumerate(columns):
        a_goes_on, b_goes_on = [_some([later[k] for later in columns[i + 1 :]]) for k in (0, 1)]
        only_a = call("and", column[0], call("not", column[1]), b_goes_on)
        only_b = call("and", column[1], call("not", column[0]), call("not", a_goes_on))
        cases.append(_every([*same[:i], call("or", only_a, only_b)]))
    return _some(cases)


def set_builtin(model: Model, name: str, args: list[object]) -> Expr:
    if name == "set_in":
        x, allowed = scalar_of(args[0]), args[1]
        if isinstance(allowed, Domain):
            return member(x, allowed)
        members = members_of(model, allowed)
        return _some([call("and", call("eq", x, const(v)), members[v]) for v in members])
    if name == "set_card":
        size = Expr("add", list(members_of(model, args[0]).values()))
        return call("eq", size, scalar_of(args[1]))
    if name.startswith("array"):
        index, sets = minus(scalar_of(args[0]), 1), list_of(args[1])
        columns = _columns(model, [args[2], *sets])
        picks = [call("eq", Expr("element", [index, *c[1:]]), c[0]) for c in columns]
        return _every([member(index, span(0, len(sets) - 1)), *picks])
    columns = _columns(model, args)
    if name in ("set_le", "set_lt"):
        if name == "set_lt":
            return _precedes(model, columns)
        return call("not", _precedes(model, [column[::-1] for column in columns]))
    if name in ("set_eq", "set_ne"):
        equal = _every([Expr("iff", column) for column in columns])
        return equal if name == "set_eq" else call("not", equal)
    if name in ("set_subset", "set_superset"):
        return _every([Expr("imp", c if name == "set_subset" else c[::-1]) for c in columns])
    op = {"set_union": "or", "set_intersect": "and", "set_diff": "gt", "set_symdiff": "xor"}[name]
    return _every([call("iff", c[2], call(op, c[0], c[1])) for c in columns])
