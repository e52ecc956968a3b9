"""Builds a model's relaxation, and certifies each of its rows, whether or not a proof needs it."""

from collections import Counter
from itertools import combinations

from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support.commands import stock_veripb
from support.oracle import FORCED, HAS_VERIPB, random_model
from veridic_checker.check import check_proof
from veridic_model.lowering.lower import lower
from veridic_prooflog.framing import read_header
from veridic_solver.core.random import Random
from veridic_solver.core.scaffold import Scaffold, header_for
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import prepare
from veridic_solver.options import settings_of
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.search.search import REFUTED, SOLVED, UNLIMITED
from veridic_trimmer.trim import trim_proof


def _routes(rng):
    """With optional nodes, and successors that run backwards or past the last node."""
    m, count = veridic.Model(), rng.randint(5, 9)
    places = [
        (rng.choice((0, 40, 80)) + rng.randint(0, 9), rng.randint(0, 9)) for _ in range(count)
    ]
    after, legs = [], [m.int(0, 200) for _ in places]
    for i, (x, y) in enumerate(places):
        own = m.int(rng.choice((0, 0, -1)), count - rng.choice((1, 1, 0)))
        after.append(rng.choice((own, own, count - 1 - own)))
        row = [abs(x - a) + abs(y - b) or 150 for a, b in places]
        m.element(row, after[i], legs[i])
        if rng.random() < 0.8:
            m.add(after[i] != i)
    m.circuit(after)
    m.minimize(sum(legs))
    return m


def _packing(rng):
    m = veridic.Model()
    xs = [m.bool() for _ in range(rng.randint(8, 16))]
    xs = [rng.choice((x, x, 1 - x)) for x in xs]
    for pair in combinations(xs, 2):
        if rng.random() < 0.3:
            m.add(sum(pair) <= 1)
    for _ in range(rng.randint(0, 3)):
        m.add(sum(rng.randint(5, 30) * x for x in rng.sample(xs, 7)) <= rng.randint(25, 70))
    m.maximize(sum(rng.randint(1, 30) * x for x in xs))
    return m


def _stock(rng):
    m, cost, before, unit = veridic.Model(), 0, 0, rng.choice((1, 1, 10**5))
    for _ in range(rng.randint(3, 7)):
        made, kept, open_ = m.int(0, 50 * unit), m.int(-unit, 200 * unit), m.bool()
        m.add(before + made - kept == rng.randint(5 * unit, 30 * unit))
        m.add(made <= 50 * unit * open_ if rng.random() < 0.7 else (made > 0).implies(open_))
        cost, before = cost + rng.randint(20, 60) * unit * open_ + made + 2 * kept, kept
    m.minimize(cost)
    return m


def random_relaxed_model(rng, folder):
    if rng.random() < 0.5:
        return random_model(rng, folder)
    rng.choice((_routes, _packing, _stock))(rng).save(folder / "model.xml")
    return folder / "model.xml"


def at_root(path, scaffold_path=None):
    """The incumbent, the scaffold, and the relaxation unless the root refutes the model."""
    model = read_bounded(path)
    kernel = lower(model)
    header = scaffold_path and header_for(model, kernel, scaffold_path, False)
    scaffold = header and Scaffold(scaffold_path, header)
    incumbent = prepare(model, kernel, settings_of({}), 0, scaffold, Listener())
    search = incumbent.search
    search.load()
    if search.solve(vec[i64](), 0) == REFUTED:
        return incumbent, scaffold, None
    return incumbent, scaffold, incumbent.relax(Random(0))


def certify_every_row(rng, folder):
    """Tallies the steps by their letters."""
    incumbent, scaffold, relaxation = at_root(
        random_relaxed_model(rng, folder), folder / "rows.pbp"
    )
    if relaxation is not None:
        rows = list(relaxation.pool.rows)
        if not relaxation.solve_root(10**7, True):
            incumbent.search.fail()
        for row in rows + relaxation.pool.rows:
            for side in filter(None, (row, row.twin)):
                relaxation.pool.cite(side, 1)
    return _check_every_step(incumbent, scaffold, folder)


def search_under_surrogate(path, folder, used=True):
    """Plain search after the root's LP, with every step checked. Returns the incumbent."""
    incumbent, scaffold, relaxation = at_root(path, folder / "rows.pbp")
    search = incumbent.search
    if relaxation is not None and not relaxation.solve_root(10**7, False):
        search.fail()
    elif relaxation is not None and used:
        search.e.relaxation = relaxation.surrogate()
    while not incumbent.is_satisfied() and search.solve(vec[i64](), UNLIMITED) == SOLVED:
        incumbent.take_solution()
    _check_every_step(incumbent, scaffold, folder)
    return incumbent


def _check_every_step(incumbent, scaffold, folder):
    proof, kept = folder / "rows.pbp", folder / "rows.trimmed.pbp"
    scaffold.conclude(incumbent.conclusion())
    model, kernel = incumbent.model, incumbent.kernel
    trim_proof(proof, read_header(proof), model, kernel, kept, keep_all=True)
    check_proof(kept, read_header(kept), model, kernel)
    if HAS_VERIPB:
        exported = veridic.export(kept, folder / "stock")
        assert stock_veripb(exported.formula, exported.proof) == exported.veripb
    lines = kept.read_text().splitlines()[5:]
    return Counter(
        "closed" if ": closed" in x else f"{x[0]} steps" for x in lines if x[0] in "ilkt"
    )


def compare_with_plain_search(rng, folder):
    """For models too large for brute force."""
    model = rng.choice((_routes, _packing, _stock))(rng)
    options = FORCED | rng.choice(({}, {"optimise": "auto"}, {"relaxation": "off"}))
    found = veridic.certify(
        model, veripb=HAS_VERIPB, seed=rng.randrange(100), time_limit=20, **options
    )
    assert found.verified, found.error
    plain = veridic.solve(model, preset="nacre", var_order="auto", time_limit=0.3)
    if plain.complete and found.status != "SAT":
        assert (found.status, found.objective) == (plain.status, plain.objective)
    return Counter({f"larger {found.status}": 1})
