"""Each propagator against brute force: its inferences, its strength, and its backtracking."""

import os
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings

from support.commands import rngs
from support.kernels import KINDS, all_hold, assignments, holds, random_kernel
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom, is_met
from veridic_model.kernel.constraints import Cumulative, Kernel, View
from veridic_model.source.domain import EMPTY, of_values
from veridic_model.source.model import Model
from veridic_prooflog.framing import Header
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import negation, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.problem import Problem
from veridic_solver.core.reasons import DECISION
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.core.trail import ENTRY, REASON
from veridic_solver.propagators.edge_finding import EdgeFinding
from veridic_solver.propagators.indexed import Indexed
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.base import Variables

CASES = [(kind, "auto") for kind in KINDS] + [
    ("table", m) for m in ("ct", "str2", "mdd", "clauses")
]


def explanations(e, consistent):
    """The reason, literal and premises of each propagation, and of the conflict if there is one."""
    places = [at for at in range(ENTRY, e.top, ENTRY) if e.trail[at + REASON] != DECISION]
    entries = [(e.trail[at + REASON], e.trail[at], at) for at in places]
    for reason, lit, at in entries + ([] if consistent else [(e.failed_reason, e.failed, e.top)]):
        e.out_top = 0
        e.explain(reason, lit, at)
        premises = [e.out[i] for i in range(e.out_top)]
        assert all(e.held_before(premise, at) for premise in premises)
        yield reason, lit, premises


def dive(rng, kernel, method, inspect, extra=None):
    """Decides at random, explaining all that follows. Returns the values, or None on a conflict."""
    e = Engine(Layout(Problem(kernel), True))
    scaffold = Scaffold(Path(os.devnull), Header(False, "", "", len(kernel.constraints)))
    logger, variables, loader = Logger(e, scaffold, inspect), Variables(e), Loader(e, method)
    if extra:
        extra(e, len(kernel.constraints), kernel.constraints[-1])
    consistent = loader.load() and e.propagate()
    while consistent and (free := [x for x in kernel.source_variables if not e.is_fixed(2 * x)]):
        x = rng.choice(free)
        lit = variables.towards(x, rng.choice(list(variables.values(x, 100))))
        e.decide(rng.choice((lit, negation(lit))))
        consistent = e.propagate()
    for reason, lit, _ in explanations(e, consistent):
        logger.use(reason, lit, lit, 0)
    scaffold.close()
    return [e.lo(2 * x) for x in range(len(kernel.domains))] if consistent else None


@pytest.mark.parametrize(("kind", "method"), CASES)
@settings(max_examples=80)
@given(rngs)
def test_explanations(kind, method, rng):
    assert_explained(rng, kind, method)


def edge_finding(e, step, c):
    one = View(1, 0, 1)
    own = Cumulative(c.starts[0], c.lengths[0], [one] * len(c.present), one, EMPTY)
    if len(c.starts) == 1:
        EdgeFinding(e, step, own, c.present)


@pytest.mark.parametrize(("kind", "extra"), [("no-overlap", edge_finding), ("element", Indexed)])
@settings(max_examples=200)
@given(rngs)
def test_explanations_of_those_for_large_constraints(kind, extra, rng):
    assert_explained(rng, kind, "auto", extra)


def assert_explained(rng, kind, method, extra=None):
    kernel = random_kernel(rng, kind)
    checker = Checker("", Model("", "xcsp3"), kernel)
    allowed = [[v for v in assignments(kernel) if holds(c, v)] for c in kernel.constraints]

    def inspect(constraint, nogood, rule, witness):
        checker.check_inference(constraint, checker.atoms(nogood), rule, witness)
        assert not any(all_hold(nogood, values) for values in allowed[constraint - 1])

    for _ in range(4):
        values = dive(rng, kernel, method, inspect, extra)
        assert values is None or all(values in rows for rows in allowed)


def loaded(kernel, method):
    e = Engine(Layout(Problem(kernel), True))
    variables = Variables(e)
    return e, variables, Loader(e, method).load() and e.propagate()


def left(e, variables, kernel):
    return [
        [int(v) for v in variables.values(x, 100)][: 1 if e.is_fixed(2 * x) else None]
        if e.layout.encoded[x]
        else domain.clipped(e.lo(2 * x), e.hi(2 * x)).values()
        for x, domain in enumerate(kernel.domains)
    ]


def decision(rng, e, variables, kernel):
    free = [x for x in kernel.source_variables if not e.is_fixed(2 * x)]
    if not free:
        return None
    x = rng.choice(free)
    lit = variables.towards(x, rng.choice(list(variables.values(x, 100))))
    return rng.choice((lit, negation(lit), negation(lit)))


def unsupported(kind, c, domains):
    """The values that the kind's propagator promises to remove, and that are left."""
    if len(set(c.variables()) - {0}) < len([x for x in c.variables() if x]):
        return []  # with a repeated variable, only soundness is promised
    unfixed = {x for x in c.variables() if len(domains[x]) > 1}
    if kind in ("clause", "equal", "table", "all-different") or (
        len(unfixed) <= 1 and kind in FORWARD
    ):
        space, asked = domains, [(x, v) for x in unfixed for v in domains[x]]
    elif kind in ("at most", "maximum", "element"):
        space = [range(values[0], values[-1] + 1) for values in domains]
        asked = [(x, domains[x][end]) for x in unfixed for end in (0, -1)]
    elif kind == "cumulative" and len(unfixed) == 1 and c.variables().index(min(unfixed)) < 4:
        space, asked = domains, [(x, domains[x][end]) for x in unfixed for end in (0, -1)]
    elif kind == "product":
        lo, hi = (domains[c.left][end] * domains[c.right][end] for end in (0, -1))
        return [v for v in domains[c.result] if not lo <= v <= hi]
    else:
        return []
    allowed = [values for values in map(list, product(*space)) if holds(c, values)]
    return [(x, v) for x, v in asked if not any(values[x] == v for values in allowed)]


FORWARD = ("differs", "circuit")


@pytest.mark.parametrize(("kind", "method"), CASES)
@settings(max_examples=120)
@given(rngs)
def test_strength(kind, method, rng):
    """Domain consistency, bounds consistency or forward checking, as the kind promises."""
    kernel = random_kernel(rng, kind)
    c = kernel.constraints[-1]
    if kind == "all-different" and c.excepted.size:
        return
    if kind == "table":  # as the lowering does
        for k, x in enumerate(c.scope):
            if None not in (column := [row[k] for row in c.rows]):
                kernel.domains[x] = of_values(column)
    e, variables, consistent = loaded(kernel, method)
    for _ in range(2 if kind == "all-different" else 9):  # matching rests when it finds nothing
        if not consistent:
            break
        domains = left(e, variables, kernel)
        if (
            kind == "table"
            and len(e.propagators) == 1
            and sum(len(domains[x]) > 1 for x in c.scope) > 1
        ):
            domains = [values[:1] for values in domains]  # as clauses, it only checks forward
        starred = kind == "table" and any(None in row for row in c.rows)
        listed = (
            [
                (x, v)
                for x, v in unsupported(kind, c, domains)
                if not starred or any(row[c.scope.index(x)] == v for row in c.rows)
            ]
            if kind != "product"
            else unsupported(kind, c, domains)
        )
        assert listed == []
        if (lit := decision(rng, e, variables, kernel)) is None:
            break
        e.decide(lit)
        consistent = e.propagate()


@pytest.mark.parametrize(("kind", "method"), CASES)
@settings(max_examples=40)
@given(rngs)
def test_a_backtrack_leaves_no_trace(kind, method, rng):
    """After any history, the domains are those of a fresh engine after the same decisions."""
    kernel = random_kernel(rng, kind)
    e, variables, consistent = loaded(kernel, method)
    every = [v for v in assignments(kernel) if all(holds(c, v) for c in kernel.constraints)]
    for _ in range(15 if consistent else 0):
        lit = decision(rng, e, variables, kernel)
        if lit is None or rng.random() < 0.2:
            e.backtrack(rng.randint(0, max(e.level - 1, 0)))
            continue
        e.decide(lit)
        path = [e.decision(level + 1) for level in range(e.level)]
        fresh, others, agrees = loaded(kernel, method)
        for step in path:
            if agrees and fresh.is_open(step):
                fresh.decide(step)
                agrees = fresh.propagate()
        atoms = [e.layout.atom_of(step) for step in path]
        wanted, consistent = [v for v in every if all_hold(atoms, v)], e.propagate()
        domains = left(e, variables, kernel) if consistent else [[]]
        assert all(v[x] in values for v in wanted for x, values in enumerate(domains))
        if kind not in (
            "all-different",
            "cumulative",
            "circuit",
            "routes",
        ):  # some of these filters rest
            assert domains == (left(fresh, others, kernel) if agrees else [[]])
        if not consistent:
            e.backtrack(rng.randrange(e.level))


@settings(max_examples=300)
@given(rngs)
def test_bounds_and_the_booleans_of_values_stay_in_step(rng):
    scale = rng.choice((1, 1, 10**8))
    values = [scale * v for v in sorted(rng.sample(range(-7, 8), rng.randint(3, 12)))]
    kernel, named = Kernel(), [v for v in values if rng.random() < 0.8]
    kernel.domains.append(of_values(values))
    e = Engine(Layout(Problem(kernel), False, [atom(1, EQ, v) for v in named]))
    atoms = [atom(1, relation, v) for v in named for relation in (EQ, NE, NE, NE, NE)]
    atoms += [atom(1, relation, v) for v in values for relation in (GE, LT)]

    def meeting(lits):
        packed = [e.layout.atom_of(lit) for lit in lits if signed_of(lit) > 1]
        return [v for v in values if all(is_met(one, v) for one in packed)]

    decided, consistent = [], Loader(e, "auto").load() and e.propagate()
    while consistent and not e.is_fixed(2):
        for _ in range(rng.randint(1, 3)):  # several at once may clash
            lit = e.layout.literal(rng.choice(atoms))
            if not e.is_true(lit) and not e.is_false(lit):
                e.decide(lit)
                decided.append(lit)
        consistent, remaining = e.propagate(), meeting(decided)
        assert consistent == bool(remaining)
        if consistent:
            assert (e.lo(2), e.hi(2)) == (remaining[0], remaining[-1])
            for v in named:
                lit = e.layout.literal(atom(1, EQ, v))
                assert (e.is_true(lit), e.is_false(lit)) == (remaining == [v], v not in remaining)
    for _, lit, premises in explanations(e, consistent):
        assert meeting([*premises, negation(lit)]) == []
