"""Trials for the methods that tiny models do not reach, or that prove less than the others."""

from collections import Counter
from itertools import combinations, product

import veridic
from support.oracle import (
    HAS_VERIPB,
    assert_agreement,
    assert_values,
    assert_walks,
    random_model,
    write,
)
from veridic.generators.boolean import clauses, cnf
from veridic_solver.options import OPTIONS

CHOICES = {option.name: option.values for option in OPTIONS}
WALKS = CHOICES["search"][1:]


def random_csp(rng, count, values, arity, tables, tightness, stars=0.0):
    m = veridic.Model()
    xs = [m.int(-1, values - 2) for _ in range(count)]
    for _ in range(tables):
        rows = [
            row for row in product(range(-1, values - 1), repeat=arity) if rng.random() > tightness
        ]
        m.table(
            rng.sample(xs, arity),
            [[None if rng.random() < stars else v for v in row] for row in rows],
        )
    return m


def threshold_clauses(rng, variables):
    """The minimal clauses of a random row over some of the variables."""
    lits = [rng.choice((x, -x)) for x in rng.sample(range(1, variables + 1), rng.randint(3, 6))]
    weights = {lit: rng.randint(1, 5) for lit in lits}
    bound = rng.randint(max(weights.values()), sum(weights.values()) - 1)
    sets = [s for k in range(1, 7) for s in combinations(lits, k)]
    totals = [[weights[lit] for lit in s] for s in sets]
    return [
        [-lit for lit in s]
        for s, w in zip(sets, totals, strict=True)
        if sum(w) > bound >= sum(w) - min(w)
    ]


def searching_model(rng, folder):
    """Large enough for restarts, with options that include a paper's method."""
    options = {name: rng.choice(CHOICES[name]) for name in ("table", "preprocess")}
    options |= {"consistency": rng.choice(("ac", "ac", "fc", "bt")), "restart_base": 2}
    options["learning"] = rng.choice(("automaton", "automaton", "increasing", "uip"))
    if rng.random() < 0.6:
        stars = rng.choice((0, 0.1))
        model = random_csp(rng, 6, 3, 3, 14, rng.uniform(0.25, 0.5) + 2 * stars, stars)
        return model.save(folder / "model.xml"), options
    rows = [row for _ in range(3) for row in threshold_clauses(rng, 9)] + clauses(rng, 9, 16, (3,))
    return write(folder / "model.cnf", cnf(9, rows)), options | {"preprocess": "lpb"}


def random_lifted(rng):
    """A formula, and its ground clauses."""
    formula, ground, span = veridic.Lifted(), [], range(-1, 2)
    makers = {"p": formula.predicate("p", span), "q": formula.predicate("q", span, range(2))}
    terms = [lambda i, j: i, lambda i, j: j, lambda i, j: i + j, lambda i, j: 1 - i, lambda i, j: 0]
    tests = [
        lambda i, j: i < j,
        lambda i, j: i != 2 * j,
        lambda i, j: i + j >= -1,
        lambda i, j: i == j,
    ]
    for _ in range(rng.randint(1, 5)):
        names = rng.choices("pq", k=rng.randint(1, 3))
        shape = [(n, rng.random() < 0.5, rng.choices(terms, k=1 + (n == "q"))) for n in names]

        def literals(i, j, shape=shape):
            atoms = [makers[n](*(t(i, j) for t in args)) for n, _, args in shape]
            return [a if sign else ~a for a, (_, sign, _) in zip(atoms, shape, strict=True)]

        where, ranges = rng.choice(tests), [rng.choice((span, range(2))) for _ in "ij"]
        formula.forall(ranges, literals, where=where)
        for i, j in (pair for pair in product(*ranges) if where(*pair)):
            ground.append([((n, tuple(t(i, j) for t in args)), sign) for n, sign, args in shape])
    return formula, ground


def assert_lifted(rng):
    """Returns whether it missed a solution."""
    formula, ground = random_lifted(rng)
    atoms = [("p", (v,)) for v in range(-1, 2)] + [
        ("q", v) for v in product(range(-1, 2), range(2))
    ]

    def satisfies(true):
        return all(any((atom in true) == sign for atom, sign in clause) for clause in ground)

    result = veridic.certify_lifted(formula, search=rng.choice(WALKS), flips=100, veripb=HAS_VERIPB)
    assert result.error is None, result.error
    if result.verified:
        assert satisfies({(name, one) for name, own in result.solution.items() for one in own})
        return False
    return any(satisfies(set(true)) for k in range(10) for true in combinations(atoms, k))


def papers_trial(rng, folder):
    path, options = searching_model(rng, folder)
    assert_agreement(path, rng.random() < 0.3, **options)
    path = random_model(rng, folder)
    assert_values(path)
    missed = assert_walks(path, rng.choice(WALKS), rng.randrange(9)) + assert_lifted(rng)
    return Counter({"papers": 1, "solutions that local search missed": int(missed)})
