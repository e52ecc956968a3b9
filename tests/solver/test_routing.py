"""Routes: recognising them, local search, and the cuts."""

import random
from collections import Counter
from itertools import pairwise

import pytest
from librt.vecs import vec
from mypy_extensions import i64

pytest.importorskip("ortools", reason="needs the extra: pip install '.[cpsat]'")

from support import fleets
from support.searches import at_root
from veridic_solver.core.random import Random
from veridic_solver.local.lin_kernighan import LinKernighan
from veridic_solver.local.ruin_and_recreate import RuinAndRecreate
from veridic_solver.structure.fleets import find_fleet


@pytest.mark.parametrize("spelling", ["arcs", "successors", "builder"])
def test_against_brute_force(tmp_path_factory, spelling):
    tally = Counter()
    for seed in range(10):
        tally += fleets.agree_on_fleet(random.Random(seed), tmp_path_factory.mktemp("m"), spelling)
    assert tally["closed" if spelling == "successors" else "capacity"] >= 2


def recognised(m, folder):
    incumbent = at_root(m, folder)
    return incumbent, find_fleet(incumbent.search.e, incumbent.cost)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["tour", "loads", "windows", "optional"])
def test_local_search_alone_reaches_the_optimum(tmp_path, kind, seed):
    rng = random.Random(seed)
    p = fleets.random_places(rng, 8, kind == "loads", kind == "windows", kind == "optional")
    m = fleets.by_builder(p, 7) if kind == "loads" else fleets.by_successors(p)
    if (least := fleets.least_cost(p)) == float("inf"):
        pytest.skip("it has no solution")
    incumbent, fleet = recognised(m, tmp_path)
    assert len(fleet.dimensions) == (kind in ("loads", "windows"))
    local = (LinKernighan if fleet.is_symmetric_tour() else RuinAndRecreate)(fleet, Random(seed))
    for _ in range(600):
        local.step()
    tour = list(local.best)
    assert local.best_cost == least
    assert sum(fleet.costs[a * fleet.count + b] for a, b in pairwise(tour + tour[:1])) <= least
    search = incumbent.search
    assert any(search.complete(fleet.literals_of(one), incumbent.cost) for one in local.variants())
    incumbent.take_solution()
    assert incumbent.objective() == least
    search.solve(vec[i64](), 0)


def test_a_tour_has_one_optimum_however_it_is_written(tmp_path_factory):
    """It needs blossoms, or branching."""
    p = fleets.random_places(random.Random(11), 32, False)
    p = p._replace(
        legs=[[min(a, p.legs[j][i]) for j, a in enumerate(row)] for i, row in enumerate(p.legs)]
    )
    models = fleets.by_arcs(p), fleets.by_successors(p), fleets.by_builder(p, 1)
    results = [fleets.certified(m, tmp_path_factory.mktemp("m"))[0] for m in models]
    assert len({(result.status, result.objective) for result in results}) == 1
    assert results[0].status == "OPTIMUM" and max(result.conflicts for result in results) < 200


@pytest.mark.parametrize("windows", [False, True])
def test_a_fleet_closes_near_the_root(tmp_path, windows):
    p = fleets.random_places(random.Random(3), 15, True, windows)
    result, proof = fleets.certified(fleets.by_arcs(p), tmp_path)
    assert result.status == "OPTIMUM" and result.conflicts < 500
    assert " capacity " in proof
