"""The portfolio's one proof, vivification, neighbourhoods, and the lists that constraints share."""

import random
from itertools import permutations

import pytest
from hypothesis import given

import veridic
from support import problems
from support.commands import ask, rngs
from support.oracle import HAS_VERIPB, write
from support.symmetries import mycielski
from veridic.generators.xcsp3 import instance, tag, tuples
from veridic.pipeline.exchange import Exchange
from veridic_model.kernel.constraints import Element, Table
from veridic_model.lowering.lower import lower
from veridic_model.source.versions import LOWERINGS
from veridic_prooflog.framing import read_header
from veridic_prooflog.scanner import NOGOOD
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import drive, prepare
from veridic_solver.options import settings_of
from veridic_solver.parameters import LOOKUP_ENTRIES
from veridic_solver.presolve.bounds import read_bounded
from veridic_trimmer.steps import steps


@pytest.mark.parametrize("name", ["p.pbp", "p.pbp.gz"])
def test_workers_use_each_others_nogoods(here, name):
    """A worker's ids are all even or all odd, so a step shows whose it is."""
    path = problems.golomb(9).save("m.xml")
    assert ask("solve", path, "--jobs", 2, "--proof", name)["objective"] == 44
    kernel = lower(read_bounded(path))
    learned = {
        step.id: step
        for step in steps(here / name, read_header(here / name), kernel)
        if step.kind == NOGOOD
    }
    borrowers = {
        k % 2
        for k, step in learned.items()
        for used in step.uses()
        if used in learned and (used - k) % 2
    }
    assert borrowers == {0, 1}
    assert veridic.check(name).status == "OPTIMUM"


@pytest.mark.parametrize("optimise", ["auto", "cores"])
def test_only_the_first_worker_defines_variables(here, optimise):
    path = problems.independent_set(120, problems.TRIANGLES).save("m.xml")
    options = ("--jobs", 2, "--optimise", optimise, "--relaxation", "off")
    assert ask("solve", path, *options, "--proof", "p.pbp")["objective"] == 40
    lines = (here / "p.pbp").read_text().splitlines()
    assert len({int(line.split()[1]) % 2 for line in lines if line.startswith("v ")}) == 1
    assert veridic.check("p.pbp").status == "OPTIMUM"


def test_a_worker_goes_on_from_the_solution_of_another(here):
    m = veridic.Model()
    *_, gain = (m.int(0, 9) for _ in range(9))
    m.maximize(gain)
    model, settings = read_bounded(m.save("m.xml")), settings_of({})
    offer = [0, 3, 1, 4, 1, 5, 9, 2, 6, 5]

    class Offering(Listener):
        def is_sharing(self):
            return True

        def offered(self):
            return offer

    incumbent = prepare(model, lower(model), settings, 0, None, Offering())
    drive(incumbent, settings, 0, False)
    assert incumbent.best == [*offer[:-1], 9]


@pytest.mark.parametrize("delay", range(6))
def test_the_first_solution_is_one_that_symmetry_breaking_rules_out(here, delay):
    model, settings = read_bounded(mycielski(3).save("m.xml")), settings_of({"symmetry": "on"})
    kernel, offers = lower(model), []

    class Offering(Listener):
        def is_sharing(self):
            return True

        def offered(self):
            return offers.pop() if offers else None

    first = prepare(model, kernel, settings, 0, None, Listener())
    drive(first, settings, 0, False)
    mirrored = [6 - v if x in kernel.source_variables else v for x, v in enumerate(first.best)]
    offers += [mirrored, *[None] * delay]
    second = prepare(model, kernel, settings, 0, None, Offering())
    drive(second, settings, 0, False)
    assert (second.search.exhausted, second.objective()) == (True, 5)


@pytest.fixture
def lock(tmp_path):
    with open(tmp_path / "lock", "wb") as file:
        yield file


def test_a_worker_that_falls_behind_misses_nogoods_but_gets_no_broken_one(here, lock):
    exchange = Exchange(lower(read_bounded(here / "queens.xml")), lock)
    slow = Exchange.__new__(Exchange)
    vars(slow).update(vars(exchange))
    assert (exchange.trade(sent := [(7, [4, 9], 2), (8, [], 0)]), slow.trade([])) == ([], sent)
    exchange.trade([(9, [5] * 1000, 3)] * 1100)
    assert slow.trade([(10, [6], 0)]) == []
    assert exchange.trade([]) == [(10, [6], 0)]


@given(rngs)
def test_vivified_proofs_check(rng):
    model = problems.colouring(22, 0.5, 4, rng.randrange(1000))
    result = veridic.certify(model, presolve="on", restart_base=2, veripb=HAS_VERIPB)
    assert (result.verified, result.status) == (True, veridic.solve(model, presolve="off").status)


def test_a_large_table_becomes_a_diagram(here):
    rows = list(permutations(range(8)))
    domains = {f"x{i}": "0..7" for i in range(8)}
    table = tag("extension", tag("list", *domains), tag("supports", tuples(rows)))
    goal = tag("maximize", tag("list", *domains), tag("coeffs", *range(8)), type="sum")
    path = write(here / "m.xml", instance(domains, [table, tag("intension", "lt(x7,x1)")], goal))
    kinds = [
        {type(c) for c in lower(read_bounded(path, LOWERINGS[k])).constraints} for k in (1, 2, 3)
    ]
    assert [Table in one for one in kinds] == [True, False, True]
    result = veridic.certify(path, veripb=HAS_VERIPB)
    best = max(sum(i * x for i, x in enumerate(row)) for row in rows if row[7] < row[1])
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best)


@pytest.mark.parametrize("widest", [9, 10**9])
def test_elements_share_a_long_list(here, widest):
    rng, size = random.Random(widest), LOOKUP_ENTRIES + 1
    entries = [rng.randint(-widest, widest) for _ in range(size)]
    lines = [f"array [1..{size}] of int: a = {entries};"]
    lines += [f"var 1..{size}: i{k};\nvar {-widest}..{widest}: v{k};" for k in range(2)]
    lines += [f"constraint array_int_element(i{k},a,v{k});" for k in range(2)]
    facts = ("int_lin_eq([1,-1],[i0,i1],-1)", "int_le(i0,300)", "int_le(v0,0)")
    lines += [*(f"constraint {fact};" for fact in facts), "solve maximize v1;"]
    path = write(here / "m.fzn", "\n".join(lines))
    first, second = [c for c in lower(read_bounded(path)).constraints if isinstance(c, Element)]
    assert first.items is second.items
    result, best = veridic.certify(path), max(entries[k + 1] for k in range(300) if entries[k] <= 0)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", best)
