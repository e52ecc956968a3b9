"""Violation-driven local search: its network against the model's meaning, and what it finds."""

import random
from collections import Counter

import pytest
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support import problems
from support.oracle import random_model, solutions
from support.searches import at_root
from veridic_model.source.relations import Automaton
from veridic_model.source.scopes import operands
from veridic_solver.core.random import Random
from veridic_solver.local.invariants import Invariants
from veridic_solver.local.network import EXCESS, NODE
from veridic_solver.local.proposals import MOVES, Proposals
from veridic_solver.local.wiring import Unsuited, Wiring
from veridic_solver.optimise.annealing import Annealing
from veridic_solver.optimise.scheduler import NEVER_AGAIN
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.search.search import SOLVED
from veridic_solver.structure.definitions import Definitions


def wired(model, values):
    wiring = Wiring(10**6)
    return Invariants(wiring, model, model.domains, list(values)), wiring.finish()


def source_values(model, found, network):
    forms = [found.forms[x] for x in range(len(model.names))]
    return [f.constant + sum(w * network.nodes[n] for n, w in f.terms.items()) for f in forms]


def excess_of(network):
    nodes = network.nodes
    return {n: abs(nodes[n + EXCESS]) for n in range(0, len(nodes), NODE) if nodes[n + EXCESS]}


def is_stricter(model):
    """Whether the network may reject solutions: it has no guards, and follows one arc."""
    parts = [part for c in model.constraints for part in c.parts]
    pending = [x for part in parts for x in operands(part)]
    pending += [model.objective] if model.objective else []
    while pending and pending[-1].op not in ("guard", "case"):
        pending += pending.pop().args
    automata = [part.arcs for part in parts if isinstance(part, Automaton)]
    return pending or any(len({arc[:2] for arc in arcs}) < len(set(arcs)) for arcs in automata)


def suited(rng, folder, count):
    """Random models that get a network."""
    for _ in range(count):
        model = read_bounded(random_model(rng, folder))
        if all(domain.size for domain in model.domains):
            try:
                yield model, *wired(model, [domain.lo for domain in model.domains])
            except Unsuited:
                continue


def test_the_states_without_excess_are_the_solutions(tmp_path):
    rng, seen = random.Random(0), Counter()
    for model, _, _ in suited(rng, tmp_path, 300):
        known = solutions(model)
        others = [[rng.choice(domain.values()) for domain in model.domains] for _ in range(8)]
        for start in [*rng.sample(list(known), min(len(known), 4)), *others]:
            found, network = wired(model, start)
            values = source_values(model, found, network)
            if tuple(start) in known and not is_stricter(model) and not Definitions(model).slacks:
                assert (values, len(network.violated)) == (list(start), 0)
                seen["solutions"] += 1
            if len(network.violated) == 0:
                assert tuple(values) in known
                cost = model.cost(values) or 0
                assert network.nodes[found.cost] == (-cost if model.maximise else cost)
            seen["with excess"] += len(network.violated) > 0
    assert min(seen["solutions"], seen["with excess"]) > 300


def test_moves_and_undoing_leave_what_a_fresh_network_has(tmp_path):
    rng, changes = random.Random(0), 0
    for model, found, network in suited(rng, tmp_path, 100):
        moved = {n: model.domains[x] for x, n in found.decisions.items()}
        cells = vec[i64]([found.decisions.get(x, 0) for x in range(len(model.names))])
        proposals = Proposals(network, moved, cells, found.cost, Random(rng.randrange(99)))
        for _ in range(40 if moved else 0):
            before = sum(excess_of(network).values())
            proposals.make(rng.randrange(MOVES))
            assert network.penalty == sum(excess_of(network).values()) - before
            changes += network.penalty != 0
            rng.choice((network.commit, network.undo))()
            assert all(domain.contains(network.nodes[n]) for n, domain in moved.items())
            assert set(network.violated) == set(excess_of(network))
        _, fresh = wired(model, source_values(model, found, network))
        assert excess_of(fresh) == excess_of(network)
        assert list(fresh.nodes)[::NODE] == list(network.nodes)[::NODE]
    assert changes > 200


def test_equations_define_variables_but_never_in_a_cycle(tmp_path):
    m = veridic.Model()
    x, y, z, choices, total = m.int(0, 9), m.int(0, 9), m.int(0, 9), m.bools(3), m.int(0, 99)
    for equation in (x == y * z, y == x + z, sum(choices) == 1, x + 2 * y - total == 3):
        m.add(equation)
    found = Definitions(read_bounded(m.save(tmp_path / "m.xml")))
    assert (sorted(found.meanings), sorted(found.order)) == ([1, 6], list(range(7)))
    assert found.order.index(0) < found.order.index(1) < found.order.index(6)


def anneal(incumbent, turns, is_done):
    method = Annealing(incumbent, 0, False)
    while turns and not is_done() and method.spent < NEVER_AGAIN:
        known = incumbent.solutions
        assert incumbent.search.solve(vec[i64](), 0) != SOLVED and incumbent.solutions == known
        method.run()
        turns -= 1
    return method


def far_apart():
    m, rng = veridic.Model(), random.Random(0)
    xs = m.ints(6, -(10**9), 10**9)
    for k, x in enumerate(xs):
        m.add(abs(x - xs[k - 1]) >= rng.randint(10**8, 3 * 10**8))
    return m


@pytest.mark.parametrize("make", [lambda: problems.queens(20), far_apart])
def test_annealing_alone_finds_a_first_solution(tmp_path, make):
    incumbent = at_root(make(), tmp_path)
    method = anneal(incumbent, 5, lambda: incumbent.best)
    assert incumbent.source_values(incumbent.best) == list(method._annealer.best)
    assert incumbent.model.faults(incumbent.source_values(incumbent.best)) == []
    assert incumbent.search.database.conflicts == 0


@pytest.mark.parametrize("m", [problems.knapsack(12), problems.assignment(7)])
def test_annealing_alone_reaches_the_optimum(tmp_path, m):
    optimum, incumbent = veridic.solve(m).objective, at_root(m, tmp_path)
    method = anneal(incumbent, 5, lambda: incumbent.objective() == optimum)
    assert incumbent.objective() == optimum
    assert abs(method._annealer.bound) == abs(optimum)  # and not the search that completes it


def test_a_large_network_waits_and_a_circuit_gets_none(tmp_path):
    large = anneal(at_root(problems.queens(150), tmp_path), 1, bool)
    unsuited = anneal(at_root(problems.tour(6), tmp_path), 1, bool)
    assert 10**7 < large.spent < NEVER_AGAIN <= unsuited.spent


@pytest.mark.parametrize("named", [False, True])
def test_the_slacks_of_a_soft_row_are_computed(tmp_path, named):
    m = veridic.Model()
    on, under, over, late, bonus = m.bools(3), *m.ints(4, 0, 3)
    m.add([sum(on) + under - over == 2, sum(on) - late <= 1, sum(on) - bonus <= 1])
    cost = 9 * under + over + 2 * late - bonus
    if named:
        total = m.int(-9, 99)
        m.add(total == cost)
    m.minimize(total if named else cost)
    model = read_bounded(m.save(tmp_path / "m.xml"))
    found, network = wired(model, [1, 1, 1, 3, 3, 3, 3, 0][: len(model.names)])
    assert source_values(model, found, network)[:7] == [1, 1, 1, 0, 1, 2, 3]
