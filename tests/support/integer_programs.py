"""Random integer programs, written as MPS or LP."""

from decimal import Decimal
from typing import NamedTuple


class Program(NamedTuple):
    """A column is a name, two bounds and whether it may be zero. A row is terms and two bounds."""

    columns: list
    rows: list
    costs: list
    constant: Decimal
    maximise: bool


def _number(rng, most, decimal):
    return Decimal(rng.randint(-most // 3, most)) / (rng.choice((1, 2, 10, 4)) if decimal else 1)


def random_program(rng, names=("x{}", "y_{}", "v({})", "e{}.a")):
    columns, size, decimal = [], 1, rng.random() < 0.4
    while size < 200 and len(columns) < 9:
        lo = rng.choice((0, 0, 0, 0, -2, 1))
        hi, semi = lo + rng.choice((1, 1, 1, 1, 0, 2, 4)), lo > 0 and rng.random() < 0.4
        columns.append((rng.choice(names).format(len(columns)), lo, hi, semi))
        size *= hi - lo + 1 + semi
    point, rows = [rng.randint(lo, hi) for _, lo, hi, _ in columns], []
    for _ in range(rng.randint(1, 7)):
        chosen = rng.sample(range(len(columns)), rng.randint(2, len(columns)))
        most = rng.choice((1, 1, 3, 20, 20))
        terms = {j: _number(rng, most, decimal) or Decimal(1) for j in sorted(chosen)}
        total, kind = sum(w * point[j] for j, w in terms.items()), rng.choice("LLLGGGER")
        lower, upper = (total + k * _number(rng, most, decimal) for k in (-1, 1))
        sides = {"L": (None, upper), "G": (lower, None), "E": (total, total)}
        rows.append((terms, *sides.get(kind, (min(lower, upper), max(lower, upper)))))
    costs = [_number(rng, 20, decimal) for _ in columns]
    return Program(columns, rows, costs, _number(rng, 9, decimal), rng.random() < 0.5)


def _mps_bounds(rng, lo, hi, semi):
    if semi:
        return [("LO", lo), ("SI", hi)]
    if (lo, hi) == (0, 1):
        return rng.choice(([], [("BV", "")], [("UP", 1)]))
    if lo == hi:
        return [("FX", lo)]
    return [(rng.choice(("LO", "LI")), lo), (rng.choice(("UP", "UI")), hi)]


def as_mps(rng, p, fixed=False):
    def line(kind, *fields):
        if not fixed:
            return " ".join(["", kind, *map(str, fields)])
        a, b, c = (*fields, "", "")[:3]
        return f" {kind:2} {a:8}  {b:8}  {c!s:>12}".rstrip()

    sense = rng.choice((["OBJSENSE MAX"], ["OBJSENSE", "    MAX"])) if p.maximise else []
    head, sides, ranges = [line("N", "cost")], [line("", "RHS", "cost", -p.constant)], []
    for i, (_, lower, upper) in enumerate(p.rows):
        kind = "L" if lower is None else "G" if upper is None else rng.choice("LGE")
        kind = "E" if lower == upper else kind
        downward = kind == "L" or (kind == "E" and rng.random() < 0.5)
        head.append(line(kind, f"r{i}"))
        sides.append(line("", "RHS", f"r{i}", upper if downward else lower))
        if None not in (lower, upper) and lower != upper:
            sign = (-1 if downward else 1) if kind == "E" else rng.choice((-1, 1))
            ranges.append(line("", "RANGE", f"r{i}", sign * (upper - lower)))
    entries, bounds = [], []
    for j, (name, lo, hi, semi) in enumerate(p.columns):
        entries.append(line("", name, "cost", p.costs[j]))
        entries += [line("", name, f"r{i}", r[0][j]) for i, r in enumerate(p.rows) if j in r[0]]
        bounds += [line(kind, "BOUND", name, v) for kind, v in _mps_bounds(rng, lo, hi, semi)]
    begin, end = (f"    MARKER    'MARKER'{'':17}'INT{mark}'" for mark in ("ORG", "END"))
    sections = ["* a comment", "NAME", *sense, "ROWS", *head, "COLUMNS", begin, *entries, end]
    return "\n".join([*sections, "RHS", *sides, "RANGES", *ranges, "BOUNDS", *bounds, "ENDATA", ""])


def as_lp(rng, p):
    def total(terms):
        gap = rng.choice((" ", " ", "\n "))
        return gap.join(f"{'-' if w < 0 else '+'} {abs(w)} {p.columns[j][0]}" for j, w in terms)

    goal = rng.choice(("Maximize", "max") if p.maximise else ("MINIMIZE", "min"))
    out = ["\\ a comment", goal, f" cost: {total(enumerate(p.costs))} {p.constant:+}"]
    out.append(rng.choice(("Subject To", "st", "s.t.")))
    for i, (terms, lower, upper) in enumerate(p.rows):
        sides = [("=", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
        for k, (sense, value) in enumerate(sides):
            out += [f" r{i}_{k}: {total(terms.items())} {sense} {value}"] * (value is not None)
    binary = [name for name, lo, hi, _ in p.columns if (lo, hi) == (0, 1)]
    general = [column for column in p.columns if column[0] not in binary]
    out.append("Bounds")
    for name, lo, hi, _ in general:
        out.append(rng.choice((f" {lo} <= {name} <= {hi}", f" {name} >= {lo}\n {name} <= {hi}")))
    out += ["Generals", *[f" {column[0]}" for column in general], "Binary", " " + " ".join(binary)]
    return "\n".join([*out, "Semi-continuous", *[f" {c[0]}" for c in general if c[3]], "End", ""])


def random_mps(rng):
    return as_mps(rng, random_program(rng), rng.random() < 0.5)


def random_lp(rng):
    return as_lp(rng, random_program(rng))
