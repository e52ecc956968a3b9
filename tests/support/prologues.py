"""Forges bound steps at random. Whatever the checker accepts must keep every solution."""

from collections import Counter
from itertools import product

from support.oracle import write
from veridic.generators.xcsp3 import Drawer, instance, tag
from veridic_model.formats.reading import read_model
from veridic_model.prologue import apply_bounds, facts_of
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.source.model import BoundStep
from veridic_solver.presolve.bounds import read_bounded

TERMS = (
    *("x", "add(x,y,1)", "sub(x,y)", "sub(y,add(x,x))", "neg(x)", "abs(sub(x,2))", "min(x,y)"),
    *("max(x,y)", "mul(x,-2)", "mul(x,y)", "sqr(x)", "div(x,2)", "dist(x,y)", "if(lt(x,0),y,x)"),
)
GLOBALS = ("extension", "regular", "circuit", "channel", "element")
WINDOW = range(-14, 15)


def _random_model(rng, folder):
    if rng.random() < 0.6:
        domains = {"x": "", "y": rng.choice(("-2 0 3", "1..2", "-3..-1", "-infinity..4"))}
        relations = rng.choices(("eq", "le", "lt", "ge", "gt", "ne"), k=2)
        facts = [f"{op}({rng.choice(TERMS)},{rng.randint(-5, 5)})" for op in relations]
        constraint = tag("intension", f"{rng.choice(('and', 'and', 'or'))}({','.join(facts)})")
    else:
        d = Drawer(rng, 12)
        domains = {x: " ".join(map(str, values)) for x, values in d.domains.items()}
        constraint = getattr(d, rng.choice(GLOBALS))()
    domains[next(iter(domains))] = "-infinity..+infinity"
    return write(folder / "m.xml", instance(domains, [constraint]))


def _takes_bounds(model, steps, folder):
    try:
        apply_bounds(model, steps)
    except ProofError:
        return False
    return True


def forge_prologue(rng, folder, takes=_takes_bounds):
    path, tally = _random_model(rng, folder), Counter()
    try:
        found, model = read_bounded(path).prologue, read_model(path)
    except InputError:
        return Counter(refused=1)
    axes = [[v for v in WINDOW if domain.contains(v)] for domain in model.domains]
    taken = [v[0] for v in map(list, product(*axes)) if not model.violated(v)]
    for _ in range(12):
        sign, facts = rng.choice((1, -1)), len(facts_of(model, 0, {}))
        least = min([sign * value for value in taken], default=0)
        step = BoundStep(0, rng.randrange(facts + 1), [(0, sign, least + rng.randint(-3, 1))])
        if takes(read_model(path), [*found[: rng.randint(0, len(found))], step], folder):
            assert not taken or step.bounds[0][2] <= least, step
            tally["bounds accepted"] += 1
        else:
            tally["bounds rejected"] += 1
    return tally
