"""The Imply step: each rule needs each of its premises."""

import random
from collections import Counter
from contextlib import nullcontext

import pytest

from support.implications import RULES, imply_at_random
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, TRUE, atom
from veridic_model.kernel.constraints import (
    Cumulative,
    Kernel,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    View,
)
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import span
from veridic_model.source.model import Model

DIFFERS = Linear(TRUE, [1, -1], [1, 3], 0, True)


@pytest.mark.parametrize(
    ("third", "lines", "version", "follows"),
    [
        (DIFFERS, ["m 4 clique 1 2 3 : : 1 3 2", "i 5 4 : hall 0 1 2"], 3, True),
        (DIFFERS, ["m 4 clique 1 2 3 : : 1 3 2", "l 5 : 1 1 1 2 1 3 <= 1 : : 1 1 4 1"], 3, True),
        (DIFFERS, ["m 4 clique 1 2 3 : : 1 3 2", "i 5 4 : hall 0 1"], 3, False),
        (DIFFERS, ["m 4 clique 1 2 3 : : 1 3 2", "n 4 1=0 1=1 :"], 3, False),
        (DIFFERS, ["m 4 clique 1 2 3 : : 1 3 2"], 2, False),
        *[
            (DIFFERS, [f"m 4 {rest}"], 3, False)
            for rest in (
                *(
                    "clique 1 2 3 : : 1 2 3",
                    "clique 1 2 3 : : 1 3",
                    "clique 1 2 : : 1 3",
                    "clique 9 : :",
                    "clique -1 : :",
                ),
                *("clique 1 1 : : 1", "clique 1 3 : : 0", "clique 1 3 : : 4", "hall 1 2 : : 1"),
            )
        ],
        *[
            (other, ["m 4 clique 1 3 : : 3"], 3, False)
            for other in (
                Linear(TRUE, [1, -1], [1, 3], 0, False),
                Linear(TRUE, [1, -1], [1, 3], 1, True),
                Linear(TRUE, [1, 1], [1, 3], 0, True),
                Linear(atom(2, EQ, 0), [1, -1], [1, 3], 0, True),
                Nogood([atom(1, EQ, 0), atom(3, EQ, 0)]),
            )
        ],
    ],
)
def test_an_implied_clique_needs_each_of_its_pairs(third, lines, version, follows):
    kernel = Kernel()
    kernel.domains += [span(0, 1)] * 3
    kernel.constraints += [Linear(TRUE, [1, -1], xs, 0, True) for xs in ([1, 2], [3, 2])] + [third]
    with nullcontext() if follows else pytest.raises(ProofError):
        Checker("p", Model("m", "xcsp3"), kernel, version).check([*map(str.encode, lines)])


def checker_of(constraints, exact=False):
    """Over two times or loads, an end, and two Booleans."""
    kernel = Kernel()
    kernel.domains += [span(0, 9)] * 3 + [span(0, 1)] * 2
    kernel.constraints += constraints
    kernel.exact = exact
    return Checker("p", Model("m", "xcsp3"), kernel)


def row(guard, terms, bound):
    return Linear(guard, list(terms.values()), list(terms), bound, False)


def machine(lengths, dimensions=1):
    starts, sizes = [View(1, 1, 0), View(1, 2, 0)], [View(1, 0, n) for n in lengths]
    return NoOverlap([starts] * dimensions, [sizes] * dimensions, [A, B])


A, B = atom(4, GE, 1), atom(5, GE, 1)
ORDERS = [row(A, {2: 1, 1: -1}, -3), row(A ^ 1, {1: 1, 2: -1}, -2), row(B, {1: 1, 2: -1}, -2)]
WINDOWS = [row(TRUE, {3: -1}, -1), row(A, {1: -1}, -1), row(A, {1: 1, 3: -1}, -2)]
WINDOWS += [row(B, {2: -1}, -1), row(B, {2: 1, 3: -1}, -3), machine([2, 3])]
WINDOWS += [machine([2, 0]), machine([2, 3], 2)]
LOADS = [row(TRUE, {1: -1}, -3), row(TRUE, {1: 1}, 5), row(TRUE, {2: -1}, -3), row(TRUE, {2: 1}, 5)]
LOADS += [row(TRUE, {4: 1}, 1), row(A, {1: 1, 2: -1}, -3)]
MAXIMA = [Maximum(View(1, 3, 0), [View(1, 1, 0), View(1, 2, 0)])]
MAXIMA += [
    row(A ^ 1, {1: 1, 3: -1}, -1),
    row(B ^ 1, {2: 1, 3: -1}, -1),
    row(B ^ 1, {2: 1, 3: -1}, 0),
]
BOXES = [*WINDOWS[:5], machine([2, 3], 2), machine([2, 3]), machine([2, 0], 2)]
HEIGHTS = [View(1, 0, 2), View(1, 5, 0)]
ENERGIES = [*WINDOWS[:5], row(TRUE, {3: 1}, 9)] + [
    Cumulative([View(1, 1, 0), View(1, 2, 0)], sizes, HEIGHTS, View(1, 0, 2), span(0, 12))
    for sizes in ([View(1, 0, 2), View(1, 0, 3)], [View(1, 0, 2), View(1, 0, 0)])
]
ENERGIES += [row(B, {5: -1}, -1), row(TRUE, {}, 0)]
TASKS = "0 2 1 1 : 4>=1 5>=1"
STOPS = "1 0 3 2 0 3"
BOUNDS = "1 2 5 5 3 4 5 5"


@pytest.mark.parametrize(
    ("constraints", "step", "true", "false"),
    [
        (ORDERS, "apart 1 2 2 3 : 4>=1 : 1 2", "1<1 2<1 : energy 0 0 1", "1<4 2<1 : energy 0 0 1"),
        (WINDOWS, "load 1 3 0 0 1 : : 6 1 2 3 4 5", "3<6 4=1 5=1 : sum", "3<7 4=1 5=1 : sum"),
        (LOADS, f"capacity 5 {STOPS} 0 1 : 4>=1 : {BOUNDS} 6", "4=1 : sum", ": sum"),
        (LOADS, f"capacity 6 {STOPS} 0 1 : 4>=1 : {BOUNDS} 6", "0<0 : sum", "4=1 : sum"),
        (BOXES, "area 1 3 0 1 0 1 : : 6 1 2 3 4 5", "3<3 4=1 5=1 : sum", "3<4 4=1 5=1 : sum"),
        (
            ENERGIES,
            f"energy 1 3 0 9 {TASKS} : 7 1 2 3 4 5 10 9 6",
            "3<5 4=1 5=1 : sum",
            "3<6 4=1 5=1 : sum",
        ),
        (MAXIMA, "attained : 4>=1 5>=1 : 1 2 3", "4=0 5=0 : sum", "4=0 : sum"),
    ],
)
def test_a_rule_concludes_just_so_much(constraints, step, true, false):
    checker = checker_of(constraints)
    checker.check([f"m 20 {step}".encode(), f"i 21 20 {true}".encode()])
    with pytest.raises(ProofError):
        checker.check([f"i 22 20 {false}".encode()])
    with pytest.raises(ProofError, match="exact kernel"):
        checker_of(constraints, True).check([f"m 20 {step}".encode()])


@pytest.mark.parametrize(
    ("constraints", "step"),
    [
        (ORDERS, "apart 1 3 2 3 : 4>=1 : 1 2"),
        (ORDERS, "apart 1 2 2 4 : 4>=1 : 1 2"),
        (ORDERS, "apart 1 2 2 3 : 4>=1 : 1 3"),
        (ORDERS, "apart 1 2 2 3 : 4<1 : 1 2"),
        (ORDERS, "apart 1 2 2 3 : 4>=1 : 1"),
        (ORDERS, "apart 1 2 2 3 : 4>=1 4>=1 : 1 2"),
        (ORDERS, "apart 1 2 2 : 4>=1 : 1 2"),
        (ORDERS, "apart 6 2 : :"),
        (ORDERS, "apart -1 2 : :"),
        (ORDERS, "part 1 2 2 3 : 4>=1 : 1 2"),
        (WINDOWS, "loud 1 3 0 0 1 : : 6 1 2 3 4 5"),
        (WINDOWS, "load 2 3 0 0 1 : : 6 1 2 3 4 5"),
        (WINDOWS, "load 1 3 -1 0 1 : : 6 1 2 3 4 5"),
        (WINDOWS, "load 1 3 0 0 0 : : 6 1 2 3 2 3"),
        (WINDOWS, "load 1 3 0 0 -1 : : 6 1 2 3 4 5"),
        (WINDOWS, "load 1 3 0 0 2 : : 6 1 2 3 4 5"),
        (WINDOWS, "load 1 3 0 0 1 : : 7 1 2 3 4 5"),
        (WINDOWS, "load 1 3 0 0 1 : : 8 1 2 3 4 5"),
        (WINDOWS, "load 1 3 0 0 1 : : 5 1 2 3 4 5"),
        (WINDOWS, "load 1 3 : : 6 1"),
        (WINDOWS, "load 1 3 0 0 1 : :"),
        (LOADS, f"capacity 4 {STOPS} 0 1 : 4>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} 1 0 : 4>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} 0 -1 : 4>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} -2 1 : 4>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} 0 2 : 4>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} 0 1 : 5>=1 : {BOUNDS} 6"),
        (LOADS, f"capacity 5 {STOPS} 0 1 0 1 : 4>=1 4>=1 : {BOUNDS} 6 6"),
        (MAXIMA, "attained : 4>=1 5>=1 : 1 2 4"),
        (MAXIMA, "attained : 4>=1 5<1 : 1 2 3"),
        (MAXIMA, "attained : 5>=1 4>=1 : 1 3 2"),
        (MAXIMA, "attained : 4>=1 : 1 2"),
        (MAXIMA, "attained : 4>=1 5>=1 4>=1 : 1 2 3"),
        (MAXIMA, "attained : 4>=1 5>=1 : 2 2 3"),
        (MAXIMA, "attained 0 : 4>=1 5>=1 : 1 2 3"),
        (MAXIMA, "attained : :"),
        *[(BOXES, f"area 1 3 0 {k} 0 1 : : 6 1 2 3 4 5") for k in (-1, 2)],
        *[(BOXES, f"area 1 3 0 0 0 1 : : {c} 1 2 3 4 5") for c in (5, 7, 8)],
        (BOXES, "area 2 3 0 0 0 1 : : 6 1 2 3 4 5"),
        (BOXES, "area 1 3 0 0 0 0 : : 6 1 2 3 2 3"),
        (BOXES, "area 1 3 0 0 : : 6 1"),
        (BOXES, "area 1 3 0 : : 6 1"),
        *[(ENERGIES, f"energy 1 3 0 9 {TASKS} : {c} 1 2 3 4 5 10 9 6") for c in (6, 8)],
        (ENERGIES, f"energy 1 3 0 8 {TASKS} : 7 1 2 3 4 5 10 9 6"),
        (ENERGIES, f"energy 2 3 0 9 {TASKS} : 7 1 2 3 4 5 10 9 6"),
        (ENERGIES, f"energy 1 3 0 9 {TASKS} : 7 1 2 3 4 5 10 10 6"),
        (ENERGIES, "energy 1 3 0 9 0 3 1 1 : 4>=1 5>=1 : 7 1 2 3 4 5 10 9 6"),
        (ENERGIES, "energy 1 3 0 9 0 0 1 1 : 4>=1 5>=1 : 7 1 2 3 4 5 10 9 6"),
        (ENERGIES, "energy 1 3 0 9 0 2 0 2 : 4>=1 4>=1 : 7 1 2 3 2 3 10 10 6"),
        (ENERGIES, "energy 1 3 0 9 0 2 1 : 4>=1 5>=1 : 7 1 2 3 4 5 10 9 6"),
        (ENERGIES, "energy 1 3 0 9 : : 7 1 6"),
        (LOADS, "capacity 0 : :"),
        (LOADS, "capacity : :"),
        (LOADS, "capacity 5 0 : 4>=1 : 6"),
    ],
)
def test_a_step_without_its_premises_is_rejected(constraints, step):
    with pytest.raises(ProofError):
        checker_of(constraints).check([f"m 20 {step}".encode()])


def test_the_least_steps_stand():
    checker_of(LOADS).check([b"m 20 capacity 1 : :", b"m 21 apart 0 1 : :"])


def test_a_skimmed_step_outlives_its_premises():
    checker = checker_of([])
    checker.skim([b"m 4 apart 1 2 2 3 : 4>=1 : 1 2"])
    checker.check([b"i 5 4 1<1 2<1 : energy 0 0 1"])


@pytest.mark.parametrize("rule", RULES)
def test_against_brute_force(tmp_path, rule):
    tally = Counter()
    for seed in range(24):
        tally += imply_at_random(random.Random(seed), tmp_path, rule, seed < 10)
    assert len(tally) == 3 and min(tally.values()) >= 3
