"""What-if questions: each answer is right, checks alone, and reuses only what still holds."""

import copy
import zipfile
from itertools import product

import pytest
from hypothesis import given, settings

import veridic
from support import problems
from support.commands import rngs
from support.oracle import HAS_VERIPB
from veridic.pipeline import incremental


def _fact(rng):
    a, b, c = rng.sample(range(5), 3)
    k, weights = rng.randint(-2, 2), rng.choices(range(-3, 4), k=5)
    return rng.choice(
        [
            lambda v: v[a] == k,
            lambda v: v[a] != k,
            lambda v: v[a] <= k,
            lambda v: v[a] != v[b],
            lambda v: sum(w * x for w, x in zip(weights, v, strict=True)) <= k,
            lambda v: sum(w * x for w, x in zip(weights, v, strict=True)) <= k + 3,
            lambda v: (v[a] * v[b] == v[c]) | (v[a] < k),
        ]
    )


@settings(max_examples=60)
@given(rngs)
def test_answers_agree_with_brute_force(tmp_path, monkeypatch, rng):
    m, weights, sign = veridic.Model(), rng.choices(range(-5, 6), k=5), rng.choice((1, -1))
    xs, facts = m.ints(5, -2, 2, "x"), [_fact(rng) for _ in range(3)]
    m.add([fact(xs) for fact in facts])
    (m.minimize if sign > 0 else m.maximize)(xs @ weights)
    session, options = (
        veridic.Session(m),
        rng.choice(({}, {"relaxation": "on"}, {"optimise": "cores"})),
    )
    memory = session._memory

    def costs(more):
        points = [v for v in product(range(-2, 3), repeat=5) if all(f(v) for f in [*facts, *more])]
        return [sign * sum(w * x for w, x in zip(weights, v, strict=True)) for v in points]

    for k in range(6):
        if rng.random() < 0.2:
            facts.append(_fact(rng))
            session.add(facts[-1](xs))
        assumed = {f"wish {n}": _fact(rng) for n in range(rng.randrange(4))}
        asked = {name: fact(xs) for name, fact in assumed.items()}
        result = session.certify(
            asked, bundle=tmp_path / "b.zip", veripb=HAS_VERIPB and k == 5, **options
        )
        found = costs(assumed.values())
        assert (result.verified, result.objective) == (True, sign * min(found) if found else None)
        assert bool(found) or not costs([assumed[name] for name in result.at_fault])
        alone = veridic.check(tmp_path / "b.zip")
        assert (alone.status, alone.objective) == (result.status, result.objective)
    assert session._memory is memory  # so no proof was rejected


def test_a_proof_serves_again_with_as_good_a_solution(here):
    m = problems.golomb(8)
    session, spare = veridic.Session(m), m.int(0, 9, "spare")
    first = session.certify()
    again = session.certify([spare == 7], bundle="b.zip")
    assert (again.status, again.objective, again.value(spare)) == ("OPTIMUM", 34, 7)
    assert again.conflicts < first.conflicts / 10
    assert b"eq(spare,7)" in zipfile.ZipFile("b.zip").read("model.xml")
    assert session.certify([spare == 7, spare < 3]).at_fault == ("spare = 7", "spare < 3")


def test_a_fault_in_what_is_reused_costs_only_time(monkeypatch):
    session = veridic.Session(problems.golomb(6))
    session.certify()
    proof = session._memory._proofs[0]
    del proof.steps[len(proof.steps) // 2][2]
    proof.steps[len(proof.steps) // 2].append(b"1")
    monkeypatch.setattr(
        incremental, "renumbered", lambda kind, rest, new: rest.replace(b">=", b"<")
    )
    assert session.certify().objective == 17


def test_why_not():
    m = veridic.Model()
    x, y = m.int(0, 9, "x"), m.int(0, 9, "y")
    m.add(x + y <= 7, "budget")
    m.add(y >= 2, "floor")
    m.add(x != y, "idle")
    m.maximize(2.5 * x + y)
    before, session = copy.copy(m), veridic.Session(m)
    never, costly = session.why_not(x == 6), session.why_not(x == 3)
    assert (never.verified, never.possible) == (True, False)
    assert [(c["id"], c["text"]) for c in never.rules] == [
        ("budget", "x + y ≤ 7"),
        ("floor", "y ≥ 2"),
    ]
    assert (costly.verified, costly.possible, costly.cost) == (True, True, 3)
    session.add(y <= 3, "ceiling")
    assert session.why_not(x == 3).cost == 5
    assert m._constraints == before._constraints
    with pytest.raises(veridic.InputError, match="symmetry"):
        session.certify(symmetry="on")
