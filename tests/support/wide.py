"""Models with wide, unbounded and real variables, and brute force over a sample of their values.

What the sample finds is a solution, so no verified claim may contradict it.
"""

import re
from collections import Counter
from fractions import Fraction
from itertools import product
from math import lcm, prod

import veridic
from support.integer_programs import as_lp, as_mps, random_program
from support.oracle import write
from veridic.generators.flatzinc import SIGNATURES, random_flatzinc
from veridic.generators.xcsp3 import KINDS, OBJECTIVES, Drawer, instance, tag
from veridic_model.source.expressions import evaluate
from veridic_solver.presolve.bounds import read_bounded

SECONDS = 0.3
_DOMAINS = ("-infinity..+infinity", "-9..+infinity", "-infinity..60", f"{-(2**41)}..{2**40}")
_HALVES = [Fraction(k, 2) for k in range(-2, 9)]
_PLAIN = [name for name in SIGNATURES if "set" not in name or name == "set_in"]


def _values(rng):
    return sorted({*rng.sample(range(-3, 6), 6), rng.choice((7, 50, -8))})


def wide_xcsp3(rng, count=2, kinds=KINDS, objective=True):
    d = Drawer(rng, 24)
    wide = rng.sample(list(d.domains), min(len(d.domains), rng.randint(1, 2)))
    constraints = [getattr(d, kind)() for kind in rng.choices(kinds, k=rng.randint(1, count))]
    domains = {x: " ".join(map(str, values)) for x, values in d.domains.items()}
    sample = {x: _values(rng) for x in wide}
    for x, values in sample.items():
        domains[x], value = rng.choice(_DOMAINS), rng.choice(values)
        facts = [f"ge({x},{value})", f"le({x},{value})", f"or(eq({x},{value}),eq({x},{value}))"]
        constraints += [tag("intension", fact) for fact in facts if rng.random() < 0.4]
    goal = d.objective(rng.choice(OBJECTIVES)) if objective and rng.random() < 0.3 else None
    if objective and rng.random() < 0.03:  # no bound on a later level would be large enough
        far, flag = 10**70, rng.choice(list(domains))
        domains["far"], sample["far"] = "1..+infinity", [1, far * far]
        constraints.append(tag("intension", f"or(gt({flag},0),ge(far,mul({far},{far})))"))
        goal = tag("minimize", flag, "far", type="lex")
    return ".xml", instance(domains, constraints, goal), sample


def wide_flatzinc(rng, count=2):
    names = rng.choices(_PLAIN, k=rng.randint(1, count))
    text, sample = random_flatzinc(rng, names), {}
    for x in re.findall(r": (i\d) ::", text)[: rng.randint(1, 2)]:
        domain = rng.choice(("int", "int", f"{-(2**41)}..{2**40}"))
        text, sample[x] = re.sub(rf"var \S+: {x} ", f"var {domain}: {x} ", text), _values(rng)
        facts = [f"int_le({x},{rng.randint(-2, 5)})", f"int_le({rng.randint(-2, 5)},{x})"]
        facts += [f"array_int_element({x},{[k % 3 for k in range(70)]},1)"]
        more = "".join(f"constraint {fact};\n" for fact in facts if rng.random() < 0.4)
        text = text.replace("solve ", more + "solve ")
    return ".fzn", text, sample


def real_xcsp3(rng, count=2):
    def term():
        x, y, c = rng.choice("rs"), rng.choice("rsk"), rng.randint(1, 3)
        linear = (x, f"mul({x},{c})", f"add({x},{y})", f"sub({x},{y})", f"abs(sub({x},{c}))")
        return rng.choice((*linear, *linear, f"sqrt(sub({x},{c}))", f"fdiv({c},{y})"))

    def fact():
        return f"{rng.choice(('le', 'ge', 'lt', 'gt', 'eq'))}({term()},{rng.randint(0, 6) / 2})"

    facts = [rng.choice((fact(), fact(), f"or({fact()},{fact()})")) for _ in range(count + 1)]
    ranges = {x: rng.choice(("[0,4]", "[-1,+infinity[", "]-infinity,+infinity[")) for x in "rs"}
    text = instance(ranges | {"k": "0..2"}, [tag("intension", one) for one in facts])
    return ".xml", re.sub('id="([rs])"', r'id="\1" type="real"', text), dict.fromkeys("rs", _HALVES)


def mixed_program(rng, count=2):
    """Its rows are moved apart, so that they often clash."""
    p = random_program(rng, ("x{}",))
    columns = [(name, lo, hi, False) for name, lo, hi, _ in p.columns[:4]]
    rows = []
    for terms, *ends in p.rows[: count + 1]:
        shift = rng.randint(-2, 2)
        own = {j: w for j, w in terms.items() if j < 4} or {0: 1}
        rows.append((own, *(None if end is None else end + shift for end in ends)))
    p = p._replace(columns=columns, rows=rows, costs=p.costs[:4])
    if rng.random() < 0.3:
        return ".mps", as_mps(rng, p), {}
    text = as_lp(rng, p._replace(columns=[("x0", -7, 7, False), *columns[1:]]))
    if rng.random() < 0.5:
        return ".lp", text.replace("Generals\n x0", "Generals"), {"x0": _HALVES}
    free = re.sub(r" -7 <= x0 <= 7| x0 >= -7\n x0 <= 7", " x0 free", text)
    return ".lp", free, {"x0": _values(rng)}


def drawn(rng, folder, count=2):
    """The path, the model, and its sample: lists of values, as `holds` takes them."""
    make = rng.choices((wide_xcsp3, wide_flatzinc, real_xcsp3, mixed_program), (8, 3, 1, 1))[0]
    suffix, text, sample = make(rng, count)
    model = read_bounded(path := write(folder / f"model{suffix}", text))
    return path, model, points(rng, model, sample)


def points(rng, model, sample):
    axes = [sample.get(name) or model.domains[x].values() for x, name in enumerate(model.names)]
    axes = [
        [v for v in values if _is_declared(model, x, v)] if model.names[x] in sample else values
        for x, values in enumerate(axes)
    ]
    if prod(map(len, axes)) > 3000:
        return [encoded(model, [*map(rng.choice, axes)]) for _ in range(3000)]
    return [encoded(model, values) for values in product(*axes)]


def _is_declared(model, x, value):
    """The integers of a sample are all within the domains that are drawn."""
    return x not in model.reals or model.ranges[x].contains(value)


def encoded(model, values):
    if not model.reals:
        return [int(value) for value in values]
    unit = lcm(*(Fraction(value).denominator for value in values))
    return [*(int(v * unit if x in model.reals else v) for x, v in enumerate(values)), unit]


def is_usable(model, values):
    """Whether the objective is defined there."""
    try:
        model.cost(values)
    except Exception as error:
        if type(error).__name__ not in ("Undefined", "Undecided"):
            raise
        return False
    return True


def satisfying(model, sample, kept=None):
    constraints = [c for i, c in enumerate(model.constraints) if kept is None or i in kept]
    return [v for v in sample if all(c.holds(v) for c in constraints) and is_usable(model, v)]


def rank(model, values):
    """Less is better. Levels are compared one by one, whatever their weights."""
    sign = -1 if model.maximise else 1
    levels = [evaluate(x, values) for _, x in model.levels] or [model.cost(values) or 0]
    return [sign * level for level in levels]


def agree_beyond_bounds(rng, folder):
    try:
        path, model, sample = drawn(rng, folder)
        result = veridic.certify(path, time_limit=SECONDS, seed=rng.randrange(100))
    except veridic.UnsupportedError:
        return Counter({"wide refused": 1})
    assert result.error is None, result.error
    known = satisfying(model, sample)
    assert not (known and result.status == "UNSAT"), known[0]
    if result.solution is not None:
        ours = encoded(model, [result.value(name) for name in model.names])
        assert satisfying(model, [ours])
        if result.status == "OPTIMUM":
            assert all(rank(model, ours) <= rank(model, values) for values in known)
    if result.bound is not None and known:
        sign, bound = -1 if model.maximise else 1, Fraction(str(result.bound))
        assert all(sign * (model.cost(v) - bound * model.objective_scale) >= 0 for v in known)
    return Counter({f"wide {result.status}": 1})
