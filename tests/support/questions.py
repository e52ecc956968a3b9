"""Repairs, cores, values and claims, against brute force over subsets of the constraints."""

import json
import re
from collections import Counter
from itertools import combinations, product

import veridic
from support.arithmetic import Formulas, z3_says
from support.oracle import random_model, write
from support.wide import SECONDS, drawn, encoded, is_usable, rank, satisfying
from veridic.audit.claims import audit_claim
from veridic.dialects.choice import parse_output
from veridic_solver.presolve.bounds import read_bounded


def _model(rng, folder):
    """Also says whether the sample has all values."""
    if rng.random() < 0.7:
        return *drawn(rng, folder, 4), False
    model = read_bounded(path := random_model(rng, folder))
    every = product(*(domain.values() for domain in model.domains))
    return path, model, [list(values) for values in every], not model.bounding


def _indexes(model, members):
    """Several constraints may share a line."""
    lines = {member["line"] for member in members}
    return {i for i, c in enumerate(model.constraints) if c.line in lines}


def _repair(path, model, sample, whole):
    result = veridic.repair(path, time_limit=SECONDS)
    least = min((len(model.violated(v)) for v in sample if is_usable(model, v)), default=None)
    if least is None:
        assert not whole or result.status == "UNSAT"
        return "repair of nothing"
    assert result.status != "UNSAT" and (result.bound or 0) <= least
    if result.verified:
        assert len(result.dropped) == result.bound and (not whole or result.bound == least)
    if result.solution is not None and not model.reals:
        broken = model.violated(encoded(model, result.solution.values()))
        assert len(broken) == len(result.dropped) and set(broken) <= _indexes(model, result.dropped)
    return f"repair {result.status}"


def _core(path, model, sample, minimal):
    result = veridic.core(path, minimal=minimal, time_limit=SECONDS)
    if result.status not in ("UNSAT", "OPTIMUM"):
        return "no core"
    best = None
    if result.status == "OPTIMUM":
        solved = veridic.certify(path, time_limit=20 * SECONDS)
        if solved.status != "OPTIMUM":
            return "no core"
        best = rank(model, encoded(model, [solved.value(name) for name in model.names]))

    def beats(values):
        return best is None or rank(model, values) < best

    assert not any(map(beats, satisfying(model, sample, _indexes(model, result.core))))
    shared = len({c.line for c in model.constraints}) < len(model.constraints)
    for member, witness in zip(result.core, result.witnesses, strict=False):
        if witness is not None and not model.reals and not shared:
            others = _indexes(model, result.core) - _indexes(model, [member])
            assert any(map(beats, satisfying(model, [list(witness.values())], others)))
    return "core" + " minimal" * result.minimal


def _values(path, model, sample):
    result = veridic.values(path, time_limit=SECONDS / 3)
    for values in satisfying(model, sample) if result.verified else []:
        assert all(v in listed for v, listed in zip(values, result.values.values(), strict=True))
    return "values" if result.verified else "values undecided"


def _claim(rng, model, sample, whole):
    """A solution of the sample is called optimal, or the model is called unsatisfiable."""
    model.require_integers("a claim")
    known = satisfying(model, sample)
    given, status = (
        (rng.choice(known), "OPTIMUM") if known and rng.random() < 0.8 else (None, "UNSAT")
    )
    status = "SAT" if given is not None and model.objective is None else status
    solution = given and dict(zip(model.names, given, strict=True))
    if given == []:
        return "no claim"
    said = parse_output(json.dumps({"status": status, "solution": solution}), "claim", model)
    verdict = audit_claim(model, said, SECONDS)["verdict"]
    wrong = any(given is None or rank(model, v) < rank(model, given) for v in known)
    assert verdict != ("confirmed" if wrong else "refuted" if whole or status == "SAT" else "")
    return f"claim {verdict}"


def _repair_a_formula(rng, folder):
    """Z3 tries the subsets. A long definition gets a variable, and is no assertion."""
    f = Formulas(rng, rng.choice(("QF_LIA", "QF_LRA", "QF_IDL")))
    head = [f"(declare-fun {x} () {sort})" for x, sort in f.variables.items()]
    head += ["(declare-const p Bool)", f"(define-fun d () Bool (and {f.atom(0)} {'p ' * 220}))"]
    facts = [rng.choice((f.formula(0), f.atom(0), "d", "d", "(not p)")) for _ in range(5)]

    def text(kept):
        return "\n".join([*head, *(f"(assert {fact})" for fact in kept), "(check-sat)\n"])

    path = write(folder / "model.smt2", text(facts))
    result, found = veridic.repair(path, time_limit=SECONDS), veridic.core(path, time_limit=SECONDS)
    if result.verified:
        lines = {member["line"] - len(head) - 1 for member in result.dropped}
        assert z3_says(text(x for k, x in enumerate(facts) if k not in lines)) != "UNSAT"
        larger = combinations(facts, len(facts) - len(result.dropped) + 1)
        assert all(z3_says(text(kept)) != "SAT" for kept in larger)
    if found.status == "UNSAT":
        assert z3_says(text(facts[one["line"] - len(head) - 1] for one in found.core)) != "SAT"
    return f"formula repair {result.status}"


def _core_of_a_conclusion(rng, folder):
    """A proof with no step, whose conclusion cites a constraint that is false by itself."""
    m = veridic.Model()
    x, place = m.int(0, 3), rng.randrange(3)
    m.add([x > 5 if k == place else x != k for k in range(3)], "c")
    veridic.solve(m, proof=folder / "p.pbp")
    header = (folder / "p.pbp").read_text().splitlines()[:5]
    from veridic.artifacts.proofs import opened
    from veridic.audit.cores import explain
    from veridic.observer import Observer

    lines = [re.sub("scaffold$", "trimmed", line) for line in header]
    proof = write(folder / "p.pbp", "\n".join([*lines, f"c UNSAT by={place + 1}\n"]))
    with opened(proof, None, Observer()) as o:
        found = explain(o.model, False, None, Observer(), (), o)[1]
    assert [one["id"] for one in found.core] == [f"c[{place}]"]
    return "core of a conclusion"


def agree_on_questions(rng, folder):
    kind = rng.choices(
        ("repair", "core", "values", "claim", "formula", "by"), (35, 35, 8, 16, 5, 1)
    )[0]
    try:
        if kind in ("formula", "by"):
            trial = _repair_a_formula if kind == "formula" else _core_of_a_conclusion
            return Counter([trial(rng, folder)])
        path, model, sample, whole = _model(rng, folder)
        if kind == "repair":
            return Counter([_repair(path, model, sample, whole)])
        if kind == "core":
            return Counter([_core(path, model, sample, rng.random() < 0.6)])
        if kind == "values":
            return Counter([_values(path, model, sample)])
        return Counter([_claim(rng, model, sample, whole)])
    except veridic.UnsupportedError:
        return Counter({"questions refused": 1})
