"""Models on both sides of each threshold at which the lowering changes its rule."""

from itertools import combinations

from veridic.generators.xcsp3 import instance, tag


def _cumulative(tasks, latest):
    starts = {f"s{i}": f"0..{latest if i == 0 else 3}" for i in range(tasks)}
    heights = " ".join("150" if i < 2 else "1" for i in range(tasks))
    parts = tag("origins", *starts), tag("lengths", f"2x{tasks}"), tag("heights", heights)
    resource = tag("cumulative", *parts, tag("condition", "(le,290)"))
    return instance(starts, [resource], tag("minimize", "add(s0,s1)"))


def _distinct(count, values):
    domains = {f"x{i}": "1..3" if i < 3 else f"{i + 1}..{i + 3}" for i in range(count)}
    domains["x0"] = f"1..{values - 3 * (count - 1)}"
    return instance(domains, [tag("allDifferent", *domains)], tag("minimize", "add(x0,x1)"))


def _clique(count):
    domains = {f"x{i}": f"1..{count - 1}" for i in range(count)}
    return instance(
        domains, [tag("intension", f"ne({a},{b})") for a, b in combinations(domains, 2)]
    )


def _table(rows):
    text = "".join(f"({x},{y})" for x, y in rows)
    table = tag("extension", tag("list", "x y"), tag("supports", text))
    return instance(dict.fromkeys("xy", "0..400"), [table], tag("maximize", "add(x,y)"))


def _diagonal(on, off=0):
    return _table([(v, v + 3) for v in range(on)] + [(on + k, 0) for k in range(off)])


def _fact(text, **domains):
    return instance(domains, [tag("intension", text)], tag("maximize", "x"))


def _n_values(values):
    count = tag("nValues", tag("list", "x y z"), tag("condition", "(le,1)"))
    return instance({"x": f"1..{values}", "y": "1..5", "z": "3..9"}, [count], tag("maximize", "x"))


def _circuit(nodes):
    domains = {f"x{i}": f"0..{nodes - 1}" for i in range(nodes)}
    return instance(domains, [tag("circuit", *domains)], tag("minimize", "add(x0,x1,x2)"))


def _unbounded(most):
    bounds = f"constraint int_le(0,x);\nconstraint int_le(x,{most});\n"
    return f"var int: x;\n{bounds}solve satisfy;\n"


_CREEP = (
    "var int: x;\nvar int: y;\nconstraint int_le(0,x);\nconstraint int_le(x,99);\n"
    "constraint int_lt(x,y);\nconstraint int_lt(y,x);\nsolve satisfy;\n"
)
_SMALL = dict.fromkeys("xyzw", "0..4")
_FULL = [(x, y) for x in range(5) for y in range(5)]
_XCSP3 = {
    **{f"{n} paired tasks": _cumulative(n, 3) for n in (128, 129)},
    **{f"{3 * n + 6} cells": _cumulative(3, n) for n in (6664, 6665)},
    **{f"{4 * n + 8} cells": _cumulative(4, n) for n in (4998, 4999)},
    **{f"{n} values for 3 items": _distinct(3, n) for n in (768, 769)},
    **{f"{n} values for 13 items": _distinct(13, n) for n in (3380, 3381)},
    **{f"{n} different items": _distinct(n, 12) for n in (2, 3)},
    **{f"a clique of {n}": _clique(n) for n in (4, 5)},
    **{f"a diagonal of {n}": _diagonal(n) for n in (128, 129)},
    **{f"{n} rows off a diagonal": _diagonal(140, n) for n in (20, 21)},
    **{f"{n} missing pairs": _table(_FULL[::2] + _FULL[1::2][n:]) for n in (10, 11)},
    **{
        f"a graph of {a * b} rows": _fact("eq(mul(x,y),60)", x=f"1..{a}", y=f"1..{b}")
        for a, b in ((64, 64), (17, 241))
    },
    **{
        f"{n + 6} nodes": _fact(f"eq(mul(x,y),add(0,{','.join('0' * (n - 1))},6))", **_SMALL)
        for n in (54, 55)
    },
    **{f"a fact over {t}": _fact(f"eq(mul({t}),6)", **_SMALL) for t in ("x,y,z", "x,y,z,w")},
    **{
        f"a term over {t}": _fact(f"lt(sqr(add({t})),x)", **_SMALL | {"x": "0..9999"})
        for t in ("y,z", "y,z,w")
    },
    **{f"{n} of 16 allowed": _fact(f"lt(sqr(x),{n * n})", x="0..15") for n in (13, 14)},
    **{f"a hole of {n - 1}": _fact(f"in(x,set(0,{n}))", x="0..9") for n in (4, 5)},
    **{
        f"a guarded set of {n}": _fact(
            f"or(y,in(x,set({str(list(range(n)))[1:-1]})))", x="0..99", y="0 1"
        )
        for n in (16, 17)
    },
    **{f"{n} values to count": _n_values(n) for n in (88, 89)},
    **{f"a circuit of {n}": _circuit(n) for n in (3, 4)},
}
THRESHOLDS = {name: (".xml", text) for name, text in _XCSP3.items()} | {
    **{f"an inferred bound of {n}": (".fzn", _unbounded(n)) for n in (2**36 - 1, 2**36)},
    "bounds that creep": (".fzn", _CREEP),
}
