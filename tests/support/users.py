"""What users do: build with Python's operators and collections, name things, and audit solvers."""

import json
import operator
from collections import Counter
from fractions import Fraction
from itertools import pairwise, permutations

import veridic
from support.foreign import refutable
from support.oracle import write
from veridic.artifacts.inputs import opened_model
from veridic.dialects.choice import dialect_of, parse_output

_OPERATORS = (operator.add, operator.sub, operator.mul, operator.floordiv, operator.mod)
_PIECES = ("a", "b", " ", "  ", "%", "%20", ";", "=", "<", "&", "[0]", "é", "s SAT", "v1", "#", '"')


def python_operators(rng, folder):
    """An expression is refused, or has the value that Python gives it."""
    m, values = veridic.Model(), [rng.randint(-9, 9) for _ in range(3)]
    pairs = [(m.int(v - rng.randint(0, 3), v + rng.randint(0, 3)), v) for v in values]
    m.add([x == v for x, v in pairs])
    for _ in range(3):
        (x, a), (y, b) = rng.choice(pairs), rng.choice([*pairs, (3, 3), (-2, -2)])
        f = rng.choice((*_OPERATORS, operator.and_))
        if b == 0 and f in _OPERATORS[3:]:
            continue
        try:
            pairs.append((f(x, y), f(a, b)))
        except veridic.InputError as error:
            assert "truth" in str(error) or "Python" in str(error)
            if f is not operator.and_:
                method = m.floor_mod if f is operator.mod else m.floor_div
                pairs.append((method(x, y), f(a, b)))
    last = m.int(-(10**9), 10**9)
    m.add(last == pairs[-1][0])
    assert veridic.certify(m).value([last, *(x for x, _ in pairs)]) == [
        pairs[-1][1],
        *(v for _, v in pairs),
    ]


def collections(rng, folder):
    import pandas

    size, m = rng.randint(3, 4), veridic.Model()
    rows = [[rng.randint(1, 30) for _ in range(size)] for _ in range(size)]
    labels = rng.choice((range(size), "dcba"[:size]))
    frame = pandas.DataFrame(rows, list(labels), list(labels))
    routes, x = m.routes(size, 1), m.int(0, 9)
    given = rng.choice((frame, frame[frame.columns[::-1]], dict(reversed([*enumerate(rows)]))))
    m.add({(0, 1): x >= 3, (0, 0): x <= 7})
    m.minimize(routes.cost(given) + x)
    tours = [(0, *order, 0) for order in permutations(range(1, size))]
    least = min(sum(rows[a][b] for a, b in pairwise(tour)) for tour in tours)
    result = veridic.certify(m)
    tour = (0, *result.value(routes)[0], 0)
    assert result.objective - 3 == least == sum(rows[a][b] for a, b in pairwise(tour))


def names(rng, folder):
    """Whatever they are, a solution has its usual lines, and reads back."""
    suffix = rng.choice((".xml", ".smt2", ".fzn", ".json", ".mps"))
    pieces = _PIECES + ("\n", "\r", "\u2028") * (suffix == ".xml") + ("\n",) * (suffix == ".smt2")
    given = list({"".join(rng.choices(pieces, k=rng.randint(1, 3))): 0 for _ in range(3)})
    given = list({f"n{name[:5]}n": 0 for name in given}) if suffix == ".mps" else given
    path, numbered = folder / f"model{suffix}", list(enumerate(given))
    if suffix == ".xml":
        m = veridic.Model()
        for k, name in numbered:
            m.int(k, k, name)
        m.save(path)
    elif suffix == ".smt2":
        facts = [f"(declare-const |{x}| Int)(assert (= |{x}| {k}))" for k, x in numbered]
        write(path, "\n".join([*facts, "(check-sat)"]))
    elif suffix == ".fzn":
        write(
            path,
            "".join(f"var {k}..{k}: '{x}' :: output_var;\n" for k, x in numbered)
            + "solve satisfy;",
        )
    elif suffix == ".json":
        variables = {x: {"type": "int", "domain": [[k, k]]} for k, x in numbered}
        write(
            path,
            json.dumps({"variables": variables, "output": given, "solve": {"method": "satisfy"}}),
        )
    else:
        if not all(name.isascii() for name in given):
            return
        marker = f"    MARKER    'MARKER'{'':17}'INT{{}}'"
        lines = ["NAME", "ROWS", " N  cost", "COLUMNS", marker.format("ORG")]
        lines += [f"    {x:8}  {'cost':8}  {1:>12}" for x in given] + [
            marker.format("END"),
            "BOUNDS",
        ]
        write(
            path,
            "\n".join(
                [*lines, *(f" FX BOUND     {x:8}  {k:>12}" for k, x in numbered), "ENDATA\n"]
            ),
        )
    with opened_model(path) as model:
        text = dialect_of(model.format).solution(model, list(range(len(given))))
        extra = {".smt2": len(given) + 1, ".fzn": len(given), ".json": len(given)}.get(suffix, 0)
        assert len(text.splitlines()) == 1 + extra, text
        assert parse_output(text, "ours", model).solutions[0].values == {k: k for k, _ in numbered}


def cpsat_answers(rng, folder):
    """CP-SAT is right on these, within its doubles and its gap limits."""
    from ortools.sat.python import cp_model

    import veridic.cpsat

    m, solver = cp_model.CpModel(), cp_model.CpSolver()
    top = rng.choice((1, 1, 5, 2**53 + 1))
    xs = [
        m.new_int_var(0, top, rng.choice(("", "x", f"x{j}"))) for j in range(2 if top > 5 else 12)
    ]
    for _ in range(2 * (top <= 5)):
        m.add(sum(rng.randint(10, 99) * x for x in xs) <= 300)
    unit = rng.choice((1, 1 / 3, 0.1, rng.random())) if top <= 5 else 1
    gain = sum(rng.randint(1, 99 if top <= 5 else 2) * unit * x for x in xs)
    m.maximize(gain)
    solver.parameters.num_workers = 1
    solver.parameters.relative_gap_limit = rng.choice((0, 0, 0.05, 0.3))
    solver.solve(m)
    assert (found := veridic.cpsat.audit(m, solver))["verdict"] == "confirmed", found
    result = veridic.cpsat.certify(m)
    assert result.value(xs) == list(result.solution.values())[: len(xs)]
    assert abs(result.value(gain) - Fraction(result.objective)) <= result.objective * 1e-12


def proof_layouts(rng, folder):
    """White space means nothing in DRAT and LRAT, and propagation needs no step."""
    path, lines = refutable(rng, folder, kind := rng.choice(("drat", "lrat")))
    words = " ".join(lines).split()
    text = "".join(word + rng.choice((" ", " ", "\n", "\r\n", "\t", "\nc 1 0\n")) for word in words)
    if kind == "drat" and rng.random() < 0.1:
        path, text = write(path, "p cnf 2 3\n1 0\n-1 2 0\n-2 0\n"), rng.choice(("", "c none\n"))
    result = veridic.check(write(folder / "proof", text), model=path)
    assert (result.verified, result.status) == (True, "UNSAT"), (result.error, text)


def spellings(rng, folder):
    """A tiny program, in one of the ways that other programs write it."""
    top, weight = rng.randint(2, 9), rng.randint(1, 5)
    marker = " M 'MARKER' 'INT{}'\n"

    def mps(rows="", first="", entries="", sides="", bounds=""):
        head = f"NAME\nOBJSENSE\n MAX\nROWS\n N o\n L r{rows}\nCOLUMNS\n{first} x o {weight} r 1\n"
        return ".mps", f"{head}{entries}RHS\n b r {top}\n{sides}BOUNDS\n{bounds}ENDATA\n"

    name = rng.choice(("x[0]", "x[1,2]", "ship[a,b]"))
    real = {"type": "float", "domain": [[0, top]]}
    half = {"id": "float_lin_le", "args": [[2], ["x"], 2 * top - 1]}
    flat = {"variables": {"x": real}, "constraints": [half]}
    flat["solve"] = {"method": "maximize", "objective": "x"}
    suffix, text, best = rng.choice(
        [
            (".lp", f"max\n {weight} {name}\nst\n r: {name} <= {top}\nend\n", weight * top),
            (".lp", f"max\n 0 x\nst\n r: x <= {top}\nend\n", 0),
            (*mps(first=marker.format("ORG"), bounds=" UP b x 99\n"), weight * top),
            (*mps(rows="   $ at most"), weight * top),
            (*mps(rows="\n N spare", entries=" x spare -1\n", sides=" b spare 4\n"), weight * top),
            (*mps(bounds=" FX b x 1\n BV b x\n"), weight),
            (".json", json.dumps(flat), top - 0.5),
        ]
    )
    result = veridic.certify(write(folder / f"model{suffix}", text))
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best), text


TRIALS = (python_operators, collections, names, cpsat_answers, proof_layouts, spellings)


def act_as_a_user(rng, folder):
    trial = rng.choices(TRIALS, (8, 1, 8, 1, 4, 3))[0]
    trial(rng, folder)
    return Counter([trial.__name__.replace("_", " ")])
