"""Models whose numbers were rounded, and answers that doubles would get wrong."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import product
from operator import eq, ge, le

import veridic
from support.oracle import write
from support.wide import SECONDS
from veridic.audit.claims import audit_claim
from veridic.dialects.choice import parse_output
from veridic.generators.xcsp3 import instance, tag
from veridic_solver.presolve.bounds import read_bounded

_SENSES = {"le": ("<=", le), "ge": (">=", ge), "eq": ("=", eq)}
_RANGE = range(-2, 4)


def _dot(weights, values):
    return sum(w * v for w, v in zip(weights, values, strict=True))


def _sum(weights):
    return " ".join(f"{'' if w[0] == '-' else '+'}{w} x{j}" for j, w in enumerate(weights))


def as_lp(rows, costs, real=False):
    names = [f"x{j}" for j in range(len(costs))]
    lines = ["max", f" {_sum(costs)}", "st"]
    lines += [f" r{i}: {_sum(ws)} {_SENSES[op][0]} {side}" for i, (ws, op, side) in enumerate(rows)]
    lines += ["bounds", *(f" -2 <= {x} <= 3" for x in names), "general", *names[real:], "end\n"]
    return "\n".join(lines)


def _as_flatzinc(rows, costs):
    def floats(words):
        return ",".join(word if "." in word else f"{word}.0" for word in words)

    js = range(len(costs))
    lines = [f"var -2..3: x{j} :: output_var;" for j in js] + [f"var float: f{j};" for j in js]
    lines += ["var int: gain;", *(f"constraint int2float(x{j},f{j});" for j in js)]
    fs, xs = (",".join(f"{x}{j}" for j in js) for x in "fx")
    for ws, op, side in rows:
        lines.append(f"constraint float_lin_{op}([{floats(ws)}],[{fs}],{floats([side])});")
    lines.append(f"constraint int_lin_eq([{','.join(costs)},-1],[{xs},gain],0);")
    return "\n".join([*lines, "solve maximize gain;\n"])


def _as_xcsp3(rows, costs):
    def total(weights):
        return f"add({','.join(f'mul({w},x{j})' for j, w in enumerate(weights))})"

    def stated(k, ws, op, side):
        denied = {"le": "gt", "ge": "lt", "eq": "ne"}[op]
        return f"not({denied}({total(ws)},{side}))" if k % 2 else f"{op}({total(ws)},{side})"

    facts = [tag("intension", stated(k, *row)) for k, row in enumerate(rows)]
    domains = {f"x{j}": "-2..3" for j in range(len(costs))}
    return instance(domains, facts, tag("maximize", total(costs)))


def _optimum(rows, costs):
    points = product(_RANGE, repeat=len(costs))
    met = (p for p in points if all(_SENSES[op][1](_dot(ws, p), side) for ws, op, side in rows))
    return max((_dot(costs, p) for p in met), default=None)


def _exact_objective(result):
    exact = (result.exact or {}).get("objective")
    return None if result.objective is None else Fraction(exact or str(result.objective))


def _rounded(rng, folder):
    """Thirds and sevenths that meet at a point. Their author means the fractions."""
    count, digits = rng.randint(2, 3), rng.choice((12, 15, 16, 17))
    point, meant = [rng.choice(_RANGE) for _ in range(count)], []
    for _ in range(rng.randint(1, 3)):
        ws = [Fraction(rng.randint(-9, 20), rng.choice((1, 3, 7, 6))) for _ in point]
        meant.append((ws, rng.choice(list(_SENSES)), _dot(ws, point)))

    def text(x):
        return f"{Decimal(f'{float(x):.{digits}g}'):f}"

    rows = [([*map(text, ws)], op, text(side)) for ws, op, side in meant]
    literal = [([*map(Fraction, ws)], op, Fraction(side)) for ws, op, side in rows]
    suffix, writer = rng.choice(((".lp", as_lp), (".fzn", _as_flatzinc), (".xml", _as_xcsp3)))
    costs = [str(rng.randint(-5, 9)) for _ in point]
    if suffix == ".lp" and rng.random() < 0.5:
        costs = [f"{Decimal(repr(rng.uniform(-1, 2) * 10 ** rng.randint(-3, 3))):f}" for _ in point]
    path, weights = write(folder / f"model{suffix}", writer(rows, costs)), [*map(Fraction, costs)]
    result = veridic.certify(path)
    assert result.verified and result.status == "OPTIMUM", result
    values = [result.solution[f"x{j}"] for j in range(count)]
    assert _dot(weights, values) == _optimum(meant, weights) == _exact_objective(result)
    broken = not all(_SENSES[op][1](_dot(ws, values), side) for ws, op, side in literal)
    assert bool(result.rounded) == broken or (suffix == ".fzn" and result.rounded)
    if rng.random() < 0.3:
        assert _exact_objective(veridic.certify(path, exact=True)) == _optimum(literal, weights)
    return "rounded" + " and widened" * broken


def _near_tie(rng, folder):
    """Two solutions whose objectives are one double."""
    small = f"0.{'0' * rng.randint(7, 12)}{rng.randint(1, 9)}"
    text = f"min\n {rng.randint(1, 9) * 10**9} x + {small} y\nst\n a: x >= 1\n{{}}bin\n x y\nend\n"
    model = read_bounded(write(folder / "model.lp", text.format("")))
    for y, verdict in ((0, "confirmed"), (1, "refuted")):
        said = parse_output(f"s OPTIMUM FOUND\nv x=1 y={y}\n", "claim", model)
        assert audit_claim(model, said, None)["verdict"] == verdict
    found = veridic.core(write(folder / "model.lp", text.format(" b: y >= 1\n")), minimal=True)
    assert [member["id"] for member in found.core] == ["a", "b"]
    return "near tie"


def _printed_bound(rng, folder):
    top, bottom, sign = (
        rng.randint(1, 10 ** rng.randint(1, 19)),
        rng.randint(2, 99),
        rng.choice((1, -1)),
    )
    goal = "min\n x" if sign > 0 else "max\n - x"
    result = veridic.certify(write(folder / "model.lp", f"{goal}\nst\n {bottom} x >= {top}\nend\n"))
    assert result.status == "OPTIMUM" and sign * Fraction(str(result.bound)) <= Fraction(
        top, bottom
    )
    return "printed bound"


def _strict(rng, folder):
    m, least = veridic.Model(), rng.randint(1, 10 ** rng.randint(1, 18))
    x, y = m.real(0, 10**19, "x"), m.real(0, 10**19, "y")
    m.add([x > least, y > x])
    m.minimize(x)
    shown = veridic.certify(m, time_limit=SECONDS).solution
    assert shown is None or least < Fraction(str(shown["x"])) < Fraction(str(shown["y"]))
    return "strict"


def _long_way(rng, folder):
    """The optimum is far from the first solution, and must not be reached one unit at a time."""
    size, gains, seen = 10 ** rng.randint(5, 9), [rng.randint(1, 9) for _ in range(3)], []
    text = f"max\n {gains[0]} u + {gains[1]} v + {gains[2]} h\nst\n u + v + h <= {size}\nbounds\n"
    path = write(
        folder / "model.lp", f"{text} u <= {size}\n v <= {size}\n h <= 10\ngen\n u v\nend\n"
    )
    result = veridic.certify(path, on_solution=lambda _, x: seen.append(x) or len(seen) > 1500)
    best = max(gains[:2])
    assert (result.status, result.objective) == (
        "OPTIMUM",
        best * size + 10 * max(gains[2] - best, 0),
    )
    return "long way"


def agree_on_decimals(rng, folder):
    trials = (_rounded, _near_tie, _printed_bound, _strict, _long_way)
    return Counter([rng.choices(trials, (88, 3, 6, 2, 1))[0](rng, folder)])
