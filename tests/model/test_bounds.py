"""The bounds that are inferred for unbounded variables keep every solution."""

import random
from itertools import product

import pytest

from support.oracle import write
from veridic.generators.xcsp3 import KINDS, Drawer, instance, tag
from veridic_model.runtime.errors import UnsupportedError
from veridic_solver.presolve.bounds import read_bounded

pytestmark = pytest.mark.quick

WINDOW = [*range(-5, 8), -40, 40]
BOUNDING = ("intension", "extension", "regular", "mdd", "sum", "element", "channel", "circuit")


def narrows(folder, domains, constraint):
    """Whether a variable got a bound, in a model that has a solution."""
    try:
        model = read_bounded(write(folder / "m.xml", instance(domains, [constraint])))
    except UnsupportedError:
        return False
    free = [x for x, text in enumerate(domains.values()) if "infinity" in text]
    axes = [WINDOW if x in free else domain.values() for x, domain in enumerate(model.domains)]
    found = [v for v in map(list, product(*axes)) if not model.violated(v)]
    assert all(model.domains[x].contains(v[x]) for v in found for x in free), constraint
    return bool(found) and any(not model.domains[x].contains(v) for x in free for v in (-40, 40))


@pytest.mark.parametrize("kind", KINDS)
def test_under_each_constraint(tmp_path, kind):
    count = 0
    for rng in map(random.Random, range(60 if kind in BOUNDING else 15)):
        d = Drawer(rng, 12)
        domains = {x: " ".join(map(str, values)) for x, values in d.domains.items()}
        for x in rng.sample(list(domains), rng.randint(1, 2)):
            domains[x] = "-infinity..+infinity"
        count += narrows(tmp_path, domains, getattr(d, kind)())
    assert count or kind not in BOUNDING


TERMS = ("x", "add(x,y,1)", "sub(x,y)", "sub(y,x)", "neg(x)", "abs(x)", "min(x,y)", "max(x,y)")
PRODUCTS = ("mul(x,3)", "mul(-2,x)", "mul(x,y)", "mul(add(x,1),x)")


@pytest.mark.parametrize("term", TERMS + PRODUCTS)
def test_under_each_operator(tmp_path, term):
    facts = [f"{op}({term},{k})" for op in ("eq", "le", "lt", "ge", "gt") for k in (-3, 0, 4)]
    facts += [f"in({term},set(-4,2))", f"and(ge({term},1),le({term},6))"]
    narrowed = [
        narrows(tmp_path, {"x": "-infinity..+infinity", "y": other}, tag("intension", fact))
        for fact in facts
        for other in ("-2 0 3", "1..2", "-3..-1", "0", "-infinity..+infinity")
    ]
    assert any(narrowed) or term == "mul(add(x,1),x)"  # neither factor is kept from zero
