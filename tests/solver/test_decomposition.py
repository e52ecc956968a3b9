"""Blocks, their diagrams and pricing, and diving with column generation."""

from itertools import product

import pytest
from hypothesis import given, settings
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support import problems
from support.commands import rngs
from support.oracle import HAS_VERIPB
from support.searches import at_root
from veridic_model.lowering.lower import lower
from veridic_solver.decomposition.diagrams import Diagram, TooLarge
from veridic_solver.decomposition.pricing import Labels
from veridic_solver.decomposition.reformulation import Reformulation
from veridic_solver.optimise.column_generation import ColumnGeneration
from veridic_solver.optimise.scheduler import NEVER_AGAIN
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.search.search import REFUTED
from veridic_solver.structure.blocks import decomposed


def chain(rng, count):
    """A model whose constraints join neighbours, and that zero satisfies."""
    m = veridic.Model()
    domains = [rng.choice(([0, 1], [0, 1], [-1, 0], [-2, 0, 1], [0, 1, 2])) for _ in range(count)]
    xs = [m.int_from(values) for values in domains]
    for k in range(1, count):
        x, y, kind = xs[k - 1], xs[k], rng.randrange(4)
        if kind == 0:
            m.table([x, y], [(0, 0), *rng.sample(list(product(range(-2, 3), repeat=2)), 18)])
        else:
            m.add((x + y + x <= 2, (x != 1) | (y >= 1), x * y >= 0)[kind - 1])
    return m, xs, domains


def solutions(model, domains):
    return [list(values) for values in product(*domains) if not model.faults(list(values))]


def paths(diagram, node):
    if node == 0:
        return [[]]
    return [own + rest for head, own in diagram.arcs[node] for rest in paths(diagram, head)]


@pytest.mark.quick
@settings(max_examples=40)
@given(rngs)
def test_a_diagrams_paths_are_the_solutions(tmp_path, rng):
    m, xs, domains = chain(rng, rng.randint(2, 6))
    model = read_bounded(m.save(tmp_path / "m.xml"))
    diagram = Diagram(lower(model), 10**6, lambda _: None)
    found = [path[: len(xs)] for path in paths(diagram, len(diagram.arcs) - 1)]
    assert sorted(found) == solutions(model, domains)


def test_a_diagram_stops_at_its_room(tmp_path):
    kernel = lower(read_bounded(problems.queens(12).save(tmp_path / "m.xml")))
    with pytest.raises(TooLarge):
        Diagram(kernel, 1000, lambda _: None)


@settings(max_examples=25)
@given(rngs)
def test_pricing_finds_the_cheapest_solution_within_its_rows(tmp_path, rng):
    m = veridic.Model()
    domains = [rng.choice(([0, 1], [0, 1], [-1, 0])) for _ in range(11)]
    xs = [m.int_from(values) for values in domains]
    m.add([xs[k - 1] + xs[k] + xs[k + 1] <= 2 for k in range(1, len(xs) - 1)])
    total = m.int(-rng.randint(0, 4), rng.randint(1, 5))
    m.add(total == sum(rng.choice((-1, 1, 2)) * x for x in xs))
    m.add(sum(rng.choice((1, 1, 2)) * x for x in xs) <= rng.randint(1, 4))
    incumbent = at_root(m, tmp_path)
    r = Reformulation(incumbent.search.e, 2, [incumbent.kernel.constraints], [])
    r.entries.update({x: [(1, 1)] for x in range(1, len(xs) + 1)})
    r.add_block()
    pricing, prices = r.blocks[0].pricing, [rng.randint(-9, 9) for _ in xs]
    prices.append(0)  # for the total, if no equation could replace it
    found = pricing.cheapest(
        vec[float]([float(prices[x - 1]) for x in pricing.variables]), Labels()
    )
    values = [value for _, value in sorted(zip(pricing.variables, found, strict=True))]
    m.minimize(sum(price * x for price, x in zip(prices, xs, strict=False)))
    best = veridic.solve(m)
    m.add([x == value for x, value in zip(xs, values, strict=False)])
    assert (veridic.solve(m).status, veridic.solve(m).objective) == ("OPTIMUM", best.objective)


@pytest.mark.parametrize("numbered", [False, True])
def test_each_member_of_staff_is_a_block(tmp_path, numbered):
    blocks, linking = decomposed(at_root(problems.roster(9, 14, 0, numbered), tmp_path).kernel)
    assert len(blocks) == 9
    assert 2 * 14 <= len(linking) <= 2 * 14 + 2


@pytest.mark.parametrize("m", [problems.queens(8), problems.golomb(6), problems.project(12)])
def test_other_models_have_no_blocks(tmp_path, m):
    assert decomposed(at_root(m, tmp_path).kernel) == ([], [])


def by_columns(m, folder, turns):
    incumbent = at_root(m, folder)
    method = ColumnGeneration(incumbent, 0)
    for _ in range(turns):
        if method.spent < NEVER_AGAIN and incumbent.search.solve(vec[i64](), 0) != REFUTED:
            method.run()
    return incumbent.objective(), method


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_column_generation_alone_reaches_the_optimum(tmp_path, seed, numbered):
    m = problems.roster(6, 10, seed, numbered)
    optimum = veridic.certify(m, veripb=HAS_VERIPB)
    assert (optimum.status, optimum.verified) == ("OPTIMUM", True)
    assert by_columns(m, tmp_path, 400)[0] == optimum.objective


def test_it_also_maximises_under_hard_rows(tmp_path):
    m = veridic.Model()
    xs = [list(m.bools(12)) for _ in range(5)]
    for own in xs:
        m.add([own[k - 1] + own[k] <= 1 for k in range(1, 12)])
    m.add([sum(own[k] for own in xs) <= 1 + k % 2 for k in range(12)])
    m.maximize(sum((i * k % 7 - 1) * x for i, own in enumerate(xs) for k, x in enumerate(own)))
    assert by_columns(m, tmp_path, 300)[0] == veridic.solve(m).objective


def test_it_gives_up_on_a_wide_block(tmp_path):
    m = problems.roster(6, 10)
    x, y = m.ints(2, 0, 10**9)
    m.add(x * 2 != y)
    found, method = by_columns(m, tmp_path, 20)
    assert (found, method.spent) == (None, NEVER_AGAIN)
