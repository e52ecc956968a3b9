"""Order and Break steps: what is accepted keeps a best solution, and the rest is rejected."""

import random
from collections import Counter

import pytest

from support.kernels import KINDS
from support.symmetries import break_at_random
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, atom
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Element,
    Kernel,
    Linear,
    Maximum,
    Nogood,
    View,
)
from veridic_model.runtime.errors import ProofError, UnsupportedError
from veridic_model.source.domain import EMPTY, of_values, span
from veridic_model.source.model import Model
from veridic_model.source.versions import LOWERINGS

X, Y, Z, M = (View(1, x, 0) for x in (1, 2, 3, 4))
DIFFER = Linear(0, [1, -1], [1, 2], 0, True)
VALUES = "o 90 1=1 1=2 1=3 2=1 2=2 2=3"


def checker(*constraints, cost=None, domains=None, rules=LOWERINGS[3], version=3, exact=False):
    kernel, model = Kernel(), Model("", "xcsp3", rules)
    kernel.domains += domains or [span(0, 4)] * 4
    kernel.constraints, kernel.cost, kernel.exact = list(constraints), cost, exact
    for x, domain in enumerate(kernel.domains[1:], 1):
        model.declare(f"x{x}", domain)
        kernel.source_variables.append(x)
    return Checker("", model, kernel, version)


def check(one, *lines):
    one.check([line.encode() for line in lines])


def test_the_row_is_lexicographic():
    one = checker(DIFFER)
    check(one, "o 90 1 3 2", "y 91 1 2 2 1 : : 90", "i 92 91 1>=3 2<3 : sum")
    with pytest.raises(ProofError, match="does not follow"):
        check(one, "i 93 91 1>=2 2<3 : sum")
    check(one, "s 94 0 1 0 0", "c SAT")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["y 91 1 2 2 1 : : 90"], "not the id of the order"),
        (["o 90 1", "y 91 1 2 2 1 : : 89"], "not the id of the order"),
        (["o 90 1", "o 91 2"], "only one"),
        (["b 80 5 : 1 1 <= 0", "o 90 5"], "kernel's own"),
        (["o 90 1", "y 91 1 2 2 : : 90"], "one image"),
        (["o 90 1", "y 91 1 2 1 2 2 1 : : 90"], "one image"),
        (["o 90 1", "y 91 0 0 : : 90"], "one image"),
        (["o 90 1", "y 91 1 5 : : 90"], "one image"),
        (["o 90 1", "y 91 5 1 : : 90"], "one image"),
        ([VALUES, "y 91 : 4 1 2 : 90"], "one image"),
        ([VALUES, "y 91 : -1 1 2 : 90"], "one image"),
        (["o 90 1", "y 91 1 3 3 1 : : 90"], "none of the kernel's"),
        ([VALUES, "y 91 : 1 1 : 90"], "as a number"),
        (["o 90 1", "y 91 : 1 1 2 : 90"], "as a number"),
        (["o 90 1>=2", "y 91 : 1 1 2 : 90"], "by their order"),
        (["o 90 1", "x 91 0 1 0 0", "c SAT"], "cannot be counted"),
    ],
)
def test_malformed_steps(lines, cause):
    with pytest.raises(ProofError, match=cause):
        check(checker(DIFFER), *lines)


@pytest.mark.parametrize(
    ("constraints", "step", "options"),
    [
        ([], "3 4 4 3 :", {"cost": M}),
        ([], "1 2 2 1 :", {"domains": [span(0, 4), of_values([0, 1, 3, 4])]}),
        ([], ": 0 3", {"domains": [span(0, 4), span(0, 4), span(0, 1)]}),
        ([Circuit([X, Y, Z, M])], "1 2 2 1 :", {}),
        ([Linear(0, [1, -1], [1, 2], 0, False)], "1 2 2 1 :", {}),
        ([Linear(0, [1, -1], [1, 2], 1, True)], "1 2 2 1 :", {}),
        ([Linear(0, [2, -1], [1, 2], 0, True)], "1 2 2 1 :", {}),
        ([AllDifferent([X, Y], of_values([1]))], ": 1 1 2", {}),
        ([AllDifferent([X, View(1, 2, 1)], EMPTY)], ": 1 1 2", {}),
        ([Element(View(1, 1, -2), [Y, Y], Y)], ": 1 1", {}),
        ([Element(X, [Y, Y], Y)], ": 1 1", {}),
        ([Element(X, [Y, Y, Z], M)], ": 1 1", {}),
        ([Nogood([atom(1, GE, 2)])], ": 1 1", {}),
    ],
)
def test_what_is_no_symmetry(constraints, step, options):
    with pytest.raises(ProofError):
        check(checker(*constraints, **options), VALUES, f"y 91 {step} : 90")


@pytest.mark.parametrize(
    ("c", "step"),
    [
        (Element(Z, [M, M, View(1, 0, 1)], M), ": 0 3"),
        (AllDifferent([X, Y, Z], EMPTY), "1 2 2 1 : 1 1 2 3"),
        (Maximum(M, [X, Y]), ": 1 1 2"),
    ],
)
def test_what_is_a_symmetry(c, step):
    check(checker(c), VALUES, f"y 91 {step} : 90")


@pytest.mark.parametrize("domain", [span(1, 3), span(0, 2)])
def test_a_bound_at_an_end_is_a_value(domain):
    one = checker(Nogood([atom(1, GE, 2), atom(2, EQ, 0)]), domains=[domain, span(0, 2)])
    with pytest.raises(ProofError, match="none of the kernel's"):
        check(one, "o 90 1=1 1=2", "y 91 : 1 1 : 90")
    both = [Nogood([atom(1, EQ, v), atom(2, EQ, 0)]) for v in (1, 2)]
    check(
        checker(*both, domains=[domain, span(0, 2)]), "o 90 1=1", "y 91 : 1 1 : 90", "i 92 91 1=2 :"
    )


def test_values_are_swapped_under_a_maximum_that_may_fall():
    check(checker(DIFFER, Maximum(M, [X, Y]), cost=M), VALUES, "y 91 : 1 1 2 : 90", "i 92 91 1=2 :")


@pytest.mark.parametrize(
    ("constraints", "lines", "options"),
    [
        ([Maximum(M, [Y])], [], {}),
        ([Maximum(M, [X, Y, Z])], [], {}),
        ([Maximum(M, [X, View(1, 2, 1)])], [], {}),
        ([Maximum(M, [X, View(-1, 2, 0)])], [], {}),
        ([Maximum(View(1, 0, 0), [X, Y])], [], {}),
        ([Maximum(M, [X, Y])], [], {"cost": M.negated()}),
        ([Maximum(M, [X, Y]), Nogood([atom(4, EQ, 1)])], [], {}),
        ([Maximum(M, [X, Y])], [], {"domains": [*[span(0, 4)] * 3, span(2, 4)]}),
        ([Maximum(M, [X, Y])], ["o 90 1=2 1=1"], {}),
        ([Maximum(M, [X, Y])], ["o 90 4 1=1 1=2"], {}),
        ([Maximum(M, [X, Y])], ["o 90 4=2 1=1 1=2"], {}),
        ([Maximum(M, [X, Y])], [VALUES, "y 91 1 3 : 1 1 2 : 90"], {}),
        ([Maximum(M, [X, Y])], [VALUES, "y 91 3 4 : 1 1 2 : 90"], {}),
        ([Maximum(M, [X, Y])], [VALUES, "y 91 4 3 : 1 1 2 : 90"], {}),
    ],
)
def test_a_maximum_that_may_not_fall(constraints, lines, options):
    with pytest.raises(ProofError):
        check(
            checker(*constraints, **options), *lines, *[VALUES, "y 91 : 1 1 2 : 90"][len(lines) :]
        )


@pytest.mark.parametrize("options", [{"rules": LOWERINGS[2]}, {"version": 2}, {"exact": True}])
def test_earlier_proofs_and_exact_kernels_have_no_order(options):
    with pytest.raises(ProofError):
        check(checker(**options), "o 90 1")


def test_a_long_order_is_refused():
    with pytest.raises(UnsupportedError, match="20,000 bits"):
        check(checker(), "o 90" + " 1=1" * 20_000)


@pytest.mark.parametrize("kind", [*KINDS, "equality"])
def test_what_is_accepted_keeps_a_best_solution(tmp_path, kind):
    tally = Counter()
    for seed in range(400 if kind == "equality" else 40):
        tally += break_at_random(random.Random(seed), tmp_path, kind, seed < 8)
    assert tally["Break rejected"] and (tally["Break used"] or kind in ("circuit", "routes"))
