"""Overloaded machines and bins: finding them among the rows, and the derivations."""

from itertools import combinations

import pytest
from hypothesis import given, settings

import veridic
from support.commands import rngs
from support.oracle import HAS_VERIPB, assert_agreement, write
from veridic.generators.xcsp3 import instance, tag
from veridic_model.lowering.lower import lower
from veridic_solver.core.problem import Problem
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.presolve.machines import imply_machines
from veridic_solver.presolve.packings import find_packings


def machine(count, spare, scale=1, pairwise=False):
    m, lengths = veridic.Model(), [scale * (k + 3) + k for k in range(count)]
    starts = [m.int(-5, sum(lengths) + spare - length - 5) for length in lengths]
    if not pairwise:
        m.no_overlap(starts, lengths)
    for i, j in combinations(range(count), 2) if pairwise else []:
        m.add((starts[i] + lengths[i] <= starts[j]) | (starts[j] + lengths[j] <= starts[i]))
    return m


@settings(max_examples=25)
@given(rngs)
def test_tight_machines_agree_with_brute_force(tmp_path, rng):
    m, count = veridic.Model(), rng.randint(3, 4)
    lengths = [rng.randint(1, 3) for _ in range(count)]
    last = sum(lengths) + rng.randint(-4, -1)
    ranges = [range(rng.choice((-2, -2, -1)), max(last - length, 0) + 1) for length in lengths]
    starts = [
        m.int_from([v for v in r if v in (r[0], r[-1]) or rng.random() < 0.8]) for r in ranges
    ]
    if rng.random() < 0.4:  # one variable may be the length of two tasks
        lengths[0] = lengths[rng.randrange(2)] = m.int(lengths[0], lengths[0] + 1)
    m.no_overlap([starts[0] + rng.choice((0, 0, 1)), *starts[1:]], lengths)
    if rng.random() < 0.6:
        m.minimize(m.max([start + length for start, length in zip(starts, lengths, strict=True)]))
    assert_agreement(m.save(tmp_path / "m.xml"), presolve="on")


@pytest.mark.parametrize(("scale", "pairwise"), [(1, False), (10**7, False), (1, True)])
def test_a_machine_that_is_one_unit_short_is_refuted_without_search(scale, pairwise):
    result = veridic.certify(machine(12, -1, scale, pairwise), veripb=HAS_VERIPB, presolve="on")
    assert (result.verified, result.status, result.conflicts) == (True, "UNSAT", 1)
    assert veridic.solve(machine(12, 0, scale, pairwise), presolve="on").status == "SAT"


def test_disjunctions_of_reified_rows_make_a_machine(tmp_path):
    lines = [f"var 0..{26 - k}: s{k};" for k in range(1, 8)]
    pairs = [(i, j) for i in range(1, 8) for j in range(1, 8) if i != j]
    lines += [f"var bool: b{i}{j};" for i, j in pairs]
    lines += [f"constraint int_lin_le_reif([1,-1],[s{i},s{j}],{-i},b{i}{j});" for i, j in pairs]
    lines += [f"constraint bool_clause([b{i}{j},b{j}{i}],[]);" for i, j in pairs if i < j]
    path = write(tmp_path / "m.fzn", "\n".join([*lines, "solve satisfy;"]))
    imply_machines(problem := Problem(lower(read_bounded(path))))
    [(_, found)] = problem.machines
    assert sorted(length.offset for length in found.lengths[0]) == list(range(1, 8))
    result = veridic.certify(path, veripb=HAS_VERIPB, presolve="on")
    assert (result.verified, result.status, result.conflicts) == (True, "UNSAT", 1)


def test_a_makespan_that_a_machine_dictates_is_proved_by_default():
    m, lengths = veridic.Model(), list(range(11, 27))
    starts, finish = m.ints(len(lengths), 0, 999), m.int(0, 999)
    m.no_overlap(starts, lengths)
    for start, length in zip(starts, lengths, strict=True):
        m.add(start + length <= finish)
    m.minimize(finish)
    result = veridic.certify(m)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", sum(lengths))


def test_a_large_machine_is_refuted_in_one_step(tmp_path):
    result = veridic.certify(machine(200, -1), keep=tmp_path)
    assert (result.verified, result.status, result.conflicts) == (True, "UNSAT", 1)
    assert (tmp_path / "proof.trimmed.pbp").read_text().count(": energy") == 1


def bins(folder, domains, sizes, limit, *more):
    """Each value's load is at most `limit`, which may be the variable `z`."""
    xs = {f"x{i}": " ".join(map(str, domain)) for i, domain in enumerate(domains)}
    packing = tag(
        "binPacking", tag("list", *xs), tag("sizes", *sizes), tag("condition", f"(le,{limit})")
    )
    top = {"z": f"0..{sum(sizes)}"} if limit == "z" else {}
    goal = tag("minimize", "z") if top else ""
    return write(folder / "m.xml", instance(xs | top, [packing, *more], goal))


@settings(max_examples=25)
@given(rngs)
def test_tight_bins_agree_with_brute_force(tmp_path, rng):
    domains = [sorted(rng.sample((-2, -1, 1, 3), rng.choice((3, 3, 4)))) for _ in range(5)]
    sizes = [rng.randint(2, 3) for _ in domains]
    limit = rng.choice(("z", sum(sizes) // 4, sum(sizes) // 3))
    gone = [
        f"ne(x{i},{v})" for i in range(5) for v in (rng.choice((-1, -2)), 3) if rng.random() < 0.4
    ]
    path = bins(tmp_path, domains, sizes, limit, *[tag("intension", one) for one in gone])
    assert_agreement(path, presolve="on", relaxation="off", count=False)


@pytest.mark.parametrize("size", [1, 10**9])
@pytest.mark.parametrize(("count", "status"), [(40, "SAT"), (41, "UNSAT")])
def test_a_crowded_set_of_bins_is_refuted_without_search(tmp_path, size, count, status):
    """The last items have room elsewhere, so the sum of all rows shows nothing."""
    domains = [sorted((k + d) % 8 - 3 for d in (0, 1, 3)) for k in range(count)] + [range(3, 7)] * 3
    path = bins(tmp_path, domains, [size] * len(domains), 5 * size)
    [found] = find_packings(Problem(lower(read_bounded(path))))
    assert sorted(found.bins) == list(range(-3, 5))
    result = veridic.certify(path, veripb=HAS_VERIPB, presolve="on")
    assert (result.verified, result.status) == (True, status)
    assert status == "SAT" or result.conflicts == 1
