"""Random programs with every feature of LP and MPS, against HiGHS on each of their cases."""

import math
from collections import Counter
from fractions import Fraction
from importlib.util import find_spec
from itertools import product
from types import SimpleNamespace as Record

import highspy

import veridic
from support.oracle import write
from veridic.audit.claims import audit_claim
from veridic.dialects.choice import read_output
from veridic.writers.choice import subset
from veridic_model.source.rays import ray_fault
from veridic_solver.presolve.bounds import read_bounded

INF = math.inf
SENSES = {"<=": "L", ">=": "G", "=": "E"}


def _number(rng):
    return Fraction(rng.choice((-1, 1)) * rng.randint(1, 9), rng.choice((1, 1, 1, 2, 4, 10)))


def _text(value):
    return f"{float(value):.10g}" if abs(value) < INF else "1e30" if value > 0 else "-1e30"


def random_program(rng):
    """Each product has a bounded integer in it, so that its cases are linear."""
    plain, columns = rng.random() < 0.3, []
    for _ in range(rng.randint(2, 8 if plain else 5)):
        kind = "real" if plain else rng.choice("real real real binary integer semi free".split())
        lo = rng.choice((0, 0, 0, -INF, _number(rng)))
        hi = rng.choice((INF, max(lo, 0) + abs(_number(rng)), max(lo, 0) + 9))
        if kind in ("binary", "integer"):
            lo = 0 if kind == "binary" else rng.randint(-2, 1)
            hi = lo + (1 if kind == "binary" else rng.randint(1, 3))
        elif kind == "semi":
            lo = abs(_number(rng))
            hi = lo + rng.randint(0, 5)
        elif kind == "free":
            lo, hi = rng.choice((0, -3)), INF
        columns.append(Record(kind=kind, lo=lo, hi=hi))
    every = range(len(columns))
    small = [j for j in every if columns[j].kind in ("binary", "integer")]
    bounded = [j for j in every if columns[j].hi - columns[j].lo < INF]
    curved = small and rng.random() < 0.3

    def row():
        terms = {j: _number(rng) for j in rng.sample(every, rng.randint(1, min(len(every), 4)))}
        pairs = [(rng.choice(small), rng.choice(bounded))] if curved and rng.random() < 0.5 else []
        return Record(terms=terms, products={pair: _number(rng) for pair in pairs}, indicator=None)

    rows, switches = (
        [row() for _ in range(rng.randint(1, 5))],
        [j for j in small if columns[j].kind == "binary"],
    )
    for one in rows:
        one.sense = rng.choice(("<=", "<=", ">=", ">=", "="))
        one.side = _number(rng) + {"<=": 4, ">=": -4, "=": 0}[one.sense]
        if switches and not one.products and rng.random() < 0.4:
            one.indicator = rng.choice(switches), rng.randrange(2)
    sets = []
    if not plain and rng.random() < 0.3:
        sets.append((rng.randint(1, 2), rng.sample(every, rng.randint(2, min(len(every), 4)))))
    return Record(
        columns=columns,
        rows=rows,
        goal=row(),
        sets=sets,
        sign=rng.choice((1, -1)),
        small=small,
        bend=None,
    )


def features(p):
    found = {c.kind for c in p.columns} | {f"SOS{kind}" for kind, _ in p.sets}
    found |= {"indicator" for row in p.rows if row.indicator}
    found |= {"quadratic row" for row in p.rows if row.products}
    return (
        found
        | {"quadratic objective" for _ in p.goal.products}
        | ({"piecewise"} if p.bend else set())
    )


def as_lp(p):
    def total(row, factor):
        text = "".join(f" {float(w):+.10g} x{j}" for j, w in row.terms.items())
        for (i, j), w in row.products.items():
            text += f" + [ {_text(w * factor)} x{i} {'^2' if i == j else f'* x{j}'} ]" + " / 2" * (
                factor - 1
            )
        return text

    unused = "".join(f" + 0 x{j}" for j in range(len(p.columns)) if j not in p.goal.terms)
    lines = [
        "Minimize" if p.sign > 0 else "Maximize",
        f" obj:{unused}{total(p.goal, 2)}",
        "Subject To",
    ]
    for k, row in enumerate(p.rows):
        given = " x{} = {} ->".format(*row.indicator) if row.indicator else ""
        lines.append(f" r{k}:{given}{total(row, 1)} {row.sense} {_text(row.side)}")
    lines += [
        "Bounds",
        *[f" {_text(c.lo)} <= x{j} <= {_text(c.hi)}" for j, c in enumerate(p.columns)],
    ]
    for section, kinds in (
        ("Generals", "integer free"),
        ("Binaries", "binary"),
        ("Semi-Continuous", "semi"),
    ):
        names = [f" x{j}" for j, c in enumerate(p.columns) if c.kind in kinds.split()]
        lines += [section, *names] if names else []
    for kind, members in p.sets:
        lines += [
            "SOS",
            f" s: S{kind}:: " + " ".join(f"x{j}:{k}" for k, j in enumerate(members, 1)),
        ]
    return "\n".join([*lines, "End", ""])


def as_mps(p):
    lines = ["NAME p", "OBJSENSE", "    MIN" if p.sign > 0 else "    MAX", "ROWS", " N obj"]
    lines += [*[f" {SENSES[row.sense]} r{k}" for k, row in enumerate(p.rows)], "COLUMNS"]
    for j, c in enumerate(p.columns):
        own = [f"    x{j} obj {_text(p.goal.terms.get(j, 0))}"]
        own += [
            f"    x{j} r{k} {_text(row.terms[j])}" for k, row in enumerate(p.rows) if j in row.terms
        ]
        marks = [f"    M 'MARKER' '{word}'" for word in ("INTORG", "INTEND")]
        lines += own if c.kind in ("real", "semi") else [marks[0], *own, marks[1]]
    lines += ["RHS", *[f"    B r{k} {_text(row.side)}" for k, row in enumerate(p.rows)], "BOUNDS"]
    for j, c in enumerate(p.columns):
        upper = f" {'SC' if c.kind == 'semi' else 'UP'} B x{j} {_text(c.hi)}"
        lines += [f" BV B x{j}"] if c.kind == "binary" else [f" LO B x{j} {_text(c.lo)}", upper]
    for kind, members in p.sets:
        lines += ["SOS", f" S{kind} s", *[f"    x{j} {k}" for k, j in enumerate(members, 1)]]
    for (i, j), w in p.goal.products.items():
        lines += ["QUADOBJ", f"    x{i} x{j} {_text(w * (1 + (i == j)))}"]
    for k, row in enumerate(p.rows):
        for (i, j), w in row.products.items():
            pairs = sorted({(i, j), (j, i)})
            lines += [
                f"QCMATRIX r{k}",
                *[f"    x{a} x{b} {_text(w / len(pairs))}" for a, b in pairs],
            ]
    given = [
        " IF r{} x{} {}".format(k, *row.indicator) for k, row in enumerate(p.rows) if row.indicator
    ]
    return "\n".join([*lines, *["INDICATORS"] * bool(given), *given, "ENDATA", ""])


def as_smtlib(p, rng):
    def number(w):
        w = Fraction(w)
        return f"({'-' if w < 0 else '+'} (/ {abs(w.numerator)} {w.denominator}))"

    def total(row):
        terms = [f"(* {number(w)} x{j})" for j, w in row.terms.items()]
        terms += [f"(* {number(w)} x{i} x{j})" for (i, j), w in row.products.items()]
        return f"(+ {' '.join(terms)})"

    lines, facts = [], []
    for j, c in enumerate(p.columns):
        whole = c.kind not in ("real", "semi")
        sort = "Int" if whole and rng.random() < 0.5 else "Real"
        lines.append(f"(declare-const x{j} {sort})")
        ends = [
            f"({op} x{j} {number(end)})"
            for op, end in ((">=", c.lo), ("<=", c.hi))
            if abs(end) < INF
        ]
        facts += [f"(or (= x{j} 0) (and {' '.join(ends)}))"] if c.kind == "semi" else ends
        if whole and sort == "Real":
            facts.append(rng.choice((f"(is_int x{j})", f"(= (to_int x{j}) x{j})")))
    for row in p.rows:
        test = f"({row.sense} {total(row)} {number(row.side)})"
        facts.append("(=> (= x{} {}) {})".format(*row.indicator, test) if row.indicator else test)
    for kind, members in p.sets:
        facts += [
            f"(or (= x{a} 0) (= x{b} 0))"
            for k, a in enumerate(members)
            for b in members[k + kind :]
        ]
    lines += [f"(assert {fact})" for fact in facts]
    return "\n".join(
        [*lines, f"({'minimize' if p.sign > 0 else 'maximize'} {total(p.goal)})", "(check-sat)", ""]
    )


def as_model(p, rng):
    """Its objective gains a piecewise-linear function."""
    m, xs = veridic.Model(), []
    for j, c in enumerate(p.columns):
        lo, hi = [
            None if abs(end) == INF else end for end in (0 if c.kind == "semi" else c.lo, c.hi)
        ]
        xs.append((m.real if c.kind in ("real", "semi") else m.int)(lo, hi, f"x{j}"))
        if c.kind == "semi":
            m.add((xs[j] == 0) | (xs[j] >= c.lo))

    def total(row):
        return sum(w * xs[j] for j, w in row.terms.items()) + sum(
            xs[i] * xs[j] * w for (i, j), w in row.products.items()
        )

    for row in p.rows:
        test = {
            "<=": total(row) <= row.side,
            ">=": total(row) >= row.side,
            "=": total(row) == row.side,
        }[row.sense]
        m.add((xs[row.indicator[0]] != row.indicator[1]) | test if row.indicator else test)
    for kind, members in p.sets:
        m.add(
            [
                (xs[a] == 0) | (xs[b] == 0)
                for k, a in enumerate(members)
                for b in members[k + kind :]
            ]
        )
    at = sorted(rng.sample(range(-4, 7), rng.randint(2, 4)))
    p.bend = Record(column=rng.randrange(len(xs)), xs=at, ys=[_number(rng) for _ in at])
    (m.minimize if p.sign > 0 else m.maximize)(
        total(p.goal) + m.piecewise(xs[p.bend.column], at, p.bend.ys)
    )
    return m


def _cases(p):
    """Each has bounds, the slope on the bent column, and a constant."""
    choices = [[{j: (v, v)} for v in range(p.columns[j].lo, p.columns[j].hi + 1)] for j in p.small]
    choices += [
        [{j: (0, 0)}, {j: (c.lo, c.hi)}] for j, c in enumerate(p.columns) if c.kind == "semi"
    ]
    for kind, members in p.sets:
        runs = [members[k : k + kind] for k in range(len(members))]
        choices.append([{j: (0, 0) for j in members if j not in run} for run in runs])
    pieces, b = [({}, 0, 0)], p.bend
    if b:
        ends = [-INF, *b.xs[1:-1], INF]
        slopes = [(b.ys[k + 1] - b.ys[k]) / (b.xs[k + 1] - b.xs[k]) for k in range(len(b.xs) - 1)]
        pieces = [
            ({b.column: (ends[k], ends[k + 1])}, s, b.ys[k] - s * b.xs[k])
            for k, s in enumerate(slopes)
        ]
    for (piece, slope, constant), *chosen in product(pieces, *choices):
        bounds = [(0 if c.kind == "semi" else c.lo, c.hi) for c in p.columns]
        for j, (lo, hi) in [pair for one in (piece, *chosen) for pair in one.items()]:
            bounds[j] = max(bounds[j][0], lo), min(bounds[j][1], hi)
        if all(lo <= hi for lo, hi in bounds):
            yield bounds, slope, constant


def _weights(row, bounds):
    found = [row.terms.get(j, 0) for j in range(len(bounds))]
    for (i, j), w in row.products.items():
        found[j] += w * bounds[i][0]
    return [float(w) for w in found]


def _highs():
    h = highspy.Highs()
    options = {
        "output_flag": False,
        "presolve": "off",
        "mip_rel_gap": 0.0,
        "mip_max_nodes": 2000,
    }
    for option in options.items():
        h.setOptionValue(*option)
    return h


def least(p):
    """Of the objective times its sign: inf without a solution; None if HiGHS cannot tell."""
    best, h, status = INF, _highs(), highspy.HighsModelStatus
    every = list(range(len(p.columns)))
    whole = [j for j in every if p.columns[j].kind == "free"]
    for bounds, slope, constant in _cases(p):
        h.clearModel()
        h.addVars(len(every), *[[float(ends[k]) for ends in bounds] for k in (0, 1)])
        for row in p.rows:
            if not row.indicator or bounds[row.indicator[0]][0] == row.indicator[1]:
                lo, hi = (
                    -INF if row.sense == "<=" else row.side,
                    INF if row.sense == ">=" else row.side,
                )
                h.addRow(float(lo), float(hi), len(every), every, _weights(row, bounds))
        h.changeColsIntegrality(len(whole), whole, [1] * len(whole))
        h.run()  # first with no objective, since it may not tell infeasible from unbounded
        if h.getModelStatus() != status.kOptimal:
            if h.getModelStatus() != status.kInfeasible:
                return None
            continue
        costs = _weights(p.goal, bounds)
        if p.bend:
            costs[p.bend.column] += float(slope)
        h.changeColsCost(len(every), every, [p.sign * cost for cost in costs])
        for integral in (0, 1)[: 1 + bool(whole)]:
            h.changeColsIntegrality(len(whole), whole, [integral] * len(whole))
            h.run()
            if h.getModelStatus() in (status.kUnbounded, status.kUnboundedOrInfeasible):
                return -INF
            if h.getModelStatus() != status.kOptimal:
                return None
        best = min(best, h.getObjectiveValue() + p.sign * float(constant))
    return best


def assert_optimal_duals(p, result):
    """They are feasible, and their objective is the optimum."""
    duals = [result.duals[f"r{k}"] for k in range(len(p.rows))]
    reached = sum(y * row.side for y, row in zip(duals, p.rows, strict=True))
    assert all(
        p.sign * y * {"<=": -1, ">=": 1, "=": 0}[row.sense] >= 0
        for y, row in zip(duals, p.rows, strict=True)
    )
    for j, c in enumerate(p.columns):
        reduced = p.goal.terms.get(j, 0) - sum(
            y * row.terms.get(j, 0) for y, row in zip(duals, p.rows, strict=True)
        )
        assert result.reduced_costs[f"x{j}"] == reduced
        reached += reduced and reduced * (c.lo if p.sign * reduced > 0 else c.hi)
    assert reached == Fraction(result.exact["objective"])


def _audit_scip(path, result):
    """SCIP reads the same file, and what it then writes must be confirmed."""
    import pyscipopt

    scip, claim = pyscipopt.Model(), path.with_name("scip.sol")
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"limits/nodes": 2000, "numerics/feastol": 1e-8})
    scip.optimize()
    if scip.getStatus() != "optimal":
        return Counter()
    scip.writeBestSol(str(claim))
    write(claim, "solution status: optimal solution found\n" + claim.read_text())
    model = read_bounded(path)
    fields = audit_claim(model, read_output(claim, model), 10, None, Fraction(1, 10**5))
    assert (fields["verdict"], fields["optimum"]) == ("confirmed", result.objective), fields
    return Counter({"confirmed of SCIP": 1})


def agree_on_program(rng, folder):
    p, form = random_program(rng), rng.choice(("lp", "lp", "mps", "mps", "smt2", "xml"))
    path = folder / f"model.{form}"
    if form == "xml":
        as_model(p, rng).save(path)
    else:
        write(path, as_lp(p) if form == "lp" else as_mps(p) if form == "mps" else as_smtlib(p, rng))
    if form in ("lp", "mps") and rng.random() < 0.2:
        model = read_bounded(path)
        path = write(folder / f"model2.{form}", subset(model, list(range(len(model.constraints)))))
    options = {"relaxation": rng.choice(("auto", "on", "on")), "seed": rng.randrange(100)}
    result, best = veridic.certify(path, time_limit=0.5, **options), least(p)
    assert result.error is None, result.error
    if best is None:
        return Counter({"undecided by HiGHS": 1})
    status, slack = (
        "UNSAT" if best == INF else "UNBOUNDED" if best == -INF else "OPTIMUM",
        1e-5 * (1 + abs(best)),
    )
    assert result.status in (status, "UNKNOWN", "SAT" if best < INF else ""), (result, best)
    assert result.objective is None or best == -INF or p.sign * result.objective >= best - slack, (
        result,
        best,
    )
    assert result.bound is None or (best > -INF and p.sign * result.bound <= best + slack), (
        result,
        best,
    )
    tally = Counter([f"program {result.status}", f"program .{form}", *features(p)])
    if result.status == "OPTIMUM" and form in ("lp", "mps"):
        if features(p) == {"real"}:
            assert_optimal_duals(p, result)
            tally["duals"] += 1
        if rng.random() < 0.2 and find_spec("pyscipopt") and path.stem == "model":
            tally += _audit_scip(path, result)
    return tally


def forge_rays(rng, folder):
    """Far along a ray that is accepted, the points are solutions, and ever better."""
    p, tally = random_program(rng), Counter()
    path = (
        as_model(p, rng).save(folder / "model.xml")
        if rng.random() < 0.4
        else write(folder / "model.lp", as_lp(p))
    )
    result, model = veridic.solve(path, time_limit=0.3), read_bounded(path)
    if result.solution is None:
        return tally
    start = [result.value(model.name(x)) for x in range(len(model.names))]
    for _ in range(40):
        moved = rng.sample(range(len(start)), rng.randint(1, 2))
        ray = {x: rng.choice((-3, -1, 1, 1, 2, 5)) for x in moved}
        accepted = ray_fault(model, model.listed(start), ray) is None
        tally["rays accepted" if accepted else "rays rejected"] += 1
        if accepted:
            points = [
                model.listed([x + t * ray.get(i, 0) for i, x in enumerate(start)])
                for t in (10**6, 10**12)
            ]
            assert not any(model.faults(one) for one in points), ray
            assert p.sign * (model.cost(points[0]) - model.cost(points[1])) > 10**9, ray
    return tally
