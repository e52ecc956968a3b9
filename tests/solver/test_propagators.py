"""Every inference of every propagator is true by brute force, and the checker's rule accepts it."""

import os
from pathlib import Path

import pytest
from hypothesis import given, settings

from support.commands import rngs
from support.kernels import KINDS, all_hold, assignments, holds, random_kernel
from veridic_checker.forward import Checker
from veridic_model.source.model import Model
from veridic_prooflog.framing import Header
from veridic_prooflog.writer import Scaffold
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import negation
from veridic_solver.core.logger import Logger
from veridic_solver.core.problem import Problem
from veridic_solver.core.reasons import DECISION
from veridic_solver.core.trail import ENTRY, REASON
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.base import Variables

CASES = [(kind, "auto") for kind in KINDS] + [
    ("table", m) for m in ("ct", "str2", "mdd", "clauses")
]


def dive(rng, kernel, method, inspect):
    """Decides at random, explaining all that follows. Returns the values, or None on a conflict."""
    e = Engine(Layout(Problem(kernel), True))
    scaffold = Scaffold(Path(os.devnull), Header(False, "", "", len(kernel.constraints)))
    logger, variables, loader = Logger(e, scaffold, inspect), Variables(e), Loader(e, method)

    def explain(reason, lit, at):
        e.out_top = 0
        e.explain(reason, lit, at)
        assert all(e.held_before(e.out[i], at) for i in range(e.out_top))
        logger.use(reason, lit, lit, 0)

    consistent = loader.load() and e.propagate()
    logger.witnesses.update(loader.witnesses)
    while consistent and (free := [x for x in kernel.source_variables if not e.is_fixed(2 * x)]):
        x = rng.choice(free)
        lit = variables.towards(x, rng.choice(list(variables.values(x, 100))))
        e.decide(rng.choice((lit, negation(lit))))
        consistent = e.propagate()
    for at in range(ENTRY, e.top, ENTRY):
        if e.trail[at + REASON] != DECISION:
            explain(e.trail[at + REASON], e.trail[at], at)
    if not consistent:
        explain(e.failed_reason, e.failed, e.top)
    scaffold.close()
    return [e.lo(2 * x) for x in range(len(kernel.domains))] if consistent else None


@pytest.mark.parametrize(("kind", "method"), CASES)
@settings(max_examples=80)
@given(rngs)
def test_explanations(kind, method, rng):
    kernel = random_kernel(rng, kind)
    checker = Checker("", Model("", "xcsp3"), kernel)
    allowed = [[v for v in assignments(kernel) if holds(c, v)] for c in kernel.constraints]

    def inspect(constraint, nogood, witness):
        checker.check_inference(constraint, checker.atoms(nogood), witness)
        assert not any(all_hold(nogood, values) for values in allowed[constraint - 1])

    for _ in range(4):
        values = dive(rng, kernel, method, inspect)
        assert values is None or all(values in rows for rows in allowed)
