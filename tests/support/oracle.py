"""Brute force over `holds`, and the agreement of solver, checker and VeriPB with it."""

import shutil
from itertools import product

import veridic
from support.integer_programs import random_lp, random_mps
from veridic.generators.boolean import random_cnf, random_opb, random_wbo, random_wcnf
from veridic.generators.flatzinc import random_flatzinc
from veridic.generators.xcsp3 import random_xcsp3
from veridic_solver.options import METRICS, OPTIONS
from veridic_solver.presolve.bounds import read_bounded

HAS_VERIPB = shutil.which("veripb") is not None
GENERATORS = {
    ".xml": random_xcsp3,
    ".fzn": random_flatzinc,
    ".cnf": random_cnf,
    ".wcnf": random_wcnf,
    ".opb": random_opb,
    ".wbo": random_wbo,
    ".mps": random_mps,
    ".lp": random_lp,
}


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def random_model(rng, folder):
    suffix = rng.choices(list(GENERATORS), (14, 4, 1, 1, 1, 1, 2, 2))[0]
    return write(folder / f"model{suffix}", GENERATORS[suffix](rng))


FORCED = {"relaxation": "on", "presolve": "on", "optimise": "cores", "symmetry": "on"}


def random_options(rng):
    """Restarts and removals come early, so that small models meet them."""
    options = {o.name: rng.choice(o.values) for o in OPTIONS if o.values and rng.random() < 0.5}
    options.pop("unbounded", None)
    options.pop("search", None)  # local search proves less, so `assert_walks` tests it
    if "reduce" in options:
        parts = options["reduce"].replace("[,M]", rng.choice(("", ",M"))).split("M")
        options["reduce"] = "".join(part + rng.choice(METRICS) for part in parts[:-1]) + parts[-1]
    numbers = {"last-conflict": rng.randint(0, 2), "restart-base": rng.randint(1, 4)}
    return options | numbers | {"reduce-limit": rng.randint(1, 5), "restart-growth": 1.5}


def solutions(model):
    """Each solution, with its objective value."""
    found = {}
    for values in map(list, product(*(domain.values() for domain in model.domains))):
        if all(c.holds(values) for c in model.constraints) and not model.faults(values):
            found[tuple(values)] = model.value(values)
    return found


def truth(model, found):
    """The status and the objective."""
    if not found or model.objective is None:
        return "SAT" if found else "UNSAT", None
    return "OPTIMUM", (max if model.maximise else min)(found.values())


def assert_true(model, found, verdict):
    """Whatever a verified result states is so."""
    status, optimum = truth(model, found)
    sign = -1 if model.maximise else 1
    if verdict.status in ("UNSAT", "OPTIMUM"):
        assert (verdict.status, verdict.objective) == (status, optimum)
    if verdict.status in ("SAT", "OPTIMUM"):
        assert found[tuple(verdict.solution.values())] == verdict.objective
    if verdict.bound is not None and found:
        assert sign * verdict.bound <= sign * optimum
    if verdict.solutions is not None:
        assert verdict.solutions == len(found)


def assert_agreement(path, count=True, veripb=HAS_VERIPB, **options):
    """Certifies the model, with VeriPB if it is installed, and returns its solutions."""
    model = read_bounded(path)
    found = solutions(model)
    count = count and model.objective is None and len(found) <= 150
    result = veridic.certify(path, veripb=veripb, all=count, **options)
    assert result.verified, result.error
    assert (result.status, result.objective) == truth(model, found)
    assert result.solutions == (len(found) if count else None)
    assert_true(model, found, result)
    return found


def assert_walks(path, search, seed=0):
    """Local search claims a solution and nothing else. Returns whether it missed one."""
    model = read_bounded(path)
    found = solutions(model)
    result = veridic.certify(path, veripb=HAS_VERIPB, search=search, flips=3000, seed=seed)
    assert (result.status, result.verified) in (("SAT", True), ("UNKNOWN", False)), result.error
    assert result.bound is None
    assert_true(model, found, result)
    return bool(found) and not result.verified


def assert_values(path):
    model = read_bounded(path)
    found, result = solutions(model), veridic.values(path)
    assert (result.verified, result.status) == (True, "SAT" if found else "UNSAT")
    assert list(result.values.values()) == [
        sorted({values[x] for values in found}) for x in range(len(model.names))
    ]
