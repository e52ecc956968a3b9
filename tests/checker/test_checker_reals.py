"""Steps about real and unbounded variables: those that just follow, and those that just do not."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from support.commands import needs_module
from veridic_checker.check import make_checker
from veridic_model.kernel.atoms import GE, TRUE, atom
from veridic_model.kernel.axes import Axis
from veridic_model.kernel.constraints import Comparison, Equal, Function, Kernel, Linear, View
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import BOOLEAN, span
from veridic_model.source.expressions import Expr, var
from veridic_model.source.intervals import EVERYTHING, between
from veridic_model.source.model import Model

# Variables: 1 x, 2 y and 3 z are real; 4 n is an unbounded integer; 5 is a Boolean; 6 is in 0..9.
CONSTRAINTS = [
    Comparison(TRUE, [1, 1], [1, 2], Fraction(2), False),
    Comparison(atom(5, GE, 1), [-1, -1], [1, 2], Fraction(-2), True),
    Function("mul", [1, 2], 3),
    Comparison(TRUE, [1], [1], Fraction(1, 3), False),
    Comparison(TRUE, [2, -1], [4, 6], Fraction(0), False),
    Linear(atom(5, GE, 1), [1], [6], 3, False),
    Function("mul", [1, 1], 3),
    Function("exp", [2], 3),
]
REAL = Axis(EVERYTHING, False)
ZERO, ONE, TWO, THIRD, HALF = (REAL.index_of(x) for x in (0, 1, 2, Fraction(1, 3), Fraction(1, 2)))
MINUS_ONE, EDGE = -ONE, 2**36 - 1
# The first of each pair is accepted, and the second rejected. Most round one index inward.
PAIRS = [
    (f"i 9 1 1>={ONE} 2>={ONE + 1} :", f"i 9 1 1>={ONE} 2>={ONE} :"),
    (f"i 9 1 1>={TWO} 2>=1 :", f"i 9 1 1>={TWO} :"),
    (f"i 9 2 5>=1 1<{ONE + 1} 2<{ONE + 1} :", f"i 9 2 5>=1 1<{ONE + 2} 2<{ONE + 1} :"),
    (f"i 9 2 5>=1 1<1 2<{TWO + 1} : sum 1", f"i 9 2 1<1 2<{TWO + 1} : sum"),
    (f"i 9 4 1>={THIRD + 1} :", f"i 9 4 1>={THIRD} :"),
    (f"i 9 3 1>={ONE} 2>={TWO} 3<{TWO} :", f"i 9 3 1>={ONE} 2>={TWO} 3<{TWO + 1} :"),
    ("i 9 3 1>=1 2>=1 3<1 : range", "i 9 3 1>=0 2>=1 3<1 : range"),
    ("i 9 7 3<0 :", "i 9 3 3<0 :"),
    (f"i 9 8 2<1 3>={ONE + 1} :", f"i 9 8 2<1 3>={ONE} :"),
    ("i 9 5 4>=5 :", "i 9 5 4>=4 :"),
    ("i 9 6 5>=1 6>=4 :", "i 9 6 5>=1 6>=3 :"),
    ("l 9 5>=1 : <= -1 : : 0 1 1 0 1 2 0", "l 9 : <= -1 : : 0 1 1 0 1 2 0"),
    ("l 9 5>=1 : <= -1 : : 0 3 1 0 3 2 0", "l 9 5>=1 : <= -1 : : 0 0 1 0 0 2 0"),
    ("l 9 : 3 1 <= 1 : : 1 3 4 0", "l 9 : 1 1 <= 0 : : 1 1 4 0"),  # a real is not rounded
    ("l 9 : 1 4 <= 4 : : 2 1 5 0", "l 9 : 1 4 <= 3 : : 2 1 5 0"),
    ("l 9 : 1 6 6 5 <= 9 : : 1 1 6 0", "l 9 : 1 6 7 5 <= 9 : : 1 1 6 0"),
    ("l 9 : 1 1 1 2 <= 2 : : 1 1 1 0", "l 9 : -1 1 -1 2 <= -3 : : 1 -1 1 0"),
    ("l 9 : 1 1 1 2 <= 2 : : 2 2 1 0", "l 9 : 1 1 1 2 <= 2 : : 1 1 1 1"),
    ("l 9 1>=1 1<1 : <= -1 : : 0", "l 9 1>=1 1<2 : <= -1 : : 0"),
    ("l 9 6>=1 : 1 6<1 <= 0 : : 1", "l 9 : 1 6=1 <= 0 : : 1"),
    ("l 9 6=1 : -1 6=1 <= -1 : : 1", "l 9 6>=1 : -1 6=1 <= -1 : : 1"),
    ("l 9 6=1 : 1 6=1 -1 6 <= 0 : : 1", "l 9 6=1 : 2 6=1 -1 6 <= 0 : : 1"),
    (
        "t 9 : 1 4 <= 4 : : 1 4 <= 4 : 1 1 : 0 2 1 5 0",
        "t 9 : 1 1 <= 0 : : 1 1 <= 0 : 1 1 : 0 1 1 4 0",
    ),
    ("k 9 6<3 : 1 6=1 -1 6 <= 0 : : 6 1 2", "k 9 : 1 1 <= 0 : : 1 1"),
    (
        f"l 9 1>={ONE} 2>={ONE} : 1 1 1 2 -1 3 <= 1 : : 1 1 3 0",
        f"l 9 1>={ONE} : 1 2 -1 3 <= 0 : : 1 1 3 0",
    ),
    (f"l 9 1={ONE} : 1 2 -1 3 <= 0 : : 1 1 3 0", f"l 9 1={ONE + 1} : 1 2 -1 3 <= 0 : : 1 1 3 0"),
    (f"l 9 2={ONE} : 1 1 -1 3 <= 0 : : 1 1 3 0", f"l 9 2>={ONE} : 1 1 -1 3 <= 0 : : 1 1 3 0"),
    (f"l 9 1<{ONE + 1} 2>=0 : 1 3 -1 2 <= 0 : : 1 1 3 1", "l 9 1>=0 2>=0 : 1 3 <= 0 : : 1 1 3 4"),
    ("l 9 1<1 2<1 : -1 3 <= 0 : : 1 1 3 3", "l 9 1<1 2<1 : -1 3 <= 0 : : 1 1 8 3"),
    ("l 9 1>=0 2<1 : 1 3 <= 0 : : 1 1 3 2", "l 9 1<1 2<1 : -1 3 <= 0 : : 1 1 3 -1"),
    ("b 9 7 : 1 1 <= 0|i 10 9 7<1 1<1 : sum 1", f"b 9 7 : 1 1 <= 0|i 10 9 7<1 1<{HALF} : sum 1"),
    (
        "b 9 7 : 1 4 <= 0|l 10 7<1 : -1 4 <= -1 : : 1 1 9 1",
        "b 9 7 : 1 1 <= 0|l 10 7<1 : -1 1 <= -1 : : 1 1 9 1",
    ),
    ("b 9 7 : 1 1 <= 0|i 10 9 7>=1 1>=1 :", "b 9 7 : 1 1 <= 0|i 10 9 1<1 : sum 1"),
    ("b 9 7 : 1 1 <= 0|i 10 9 7>=1 1>=1 : sum 0", "b 9 7 : 1 1 <= 0|i 10 9 7<1 1<1 : sum -1"),
    ("b 9 7 : 1 6 <= 2", "v 9 7 0 9 : 1 6"),
    (
        "b 9 7 : 1 1 <= 0|l 10 7>=1 : 1 1 <= 0 : : 1 1 9 0",
        "b 9 7 : 1 1 <= 0|i 10 9 7<1 1<1 : sum 2",
    ),
    (
        f"b 9 7 : 1 4 <= {EDGE - 1}|i 10 9 7>=1 4>={EDGE} :",
        f"b 9 7 : 1 4 <= {EDGE}|i 10 9 7<1 4={EDGE} : sum 1",
    ),
]
# With x to minimise, a solution lists x, n and their denominator. Both are at least zero.
SOLUTIONS = [
    (f"s 9 1 0 3|i 10 9 1>={THIRD + 1} :", f"s 9 1 0 3|i 10 9 1>={THIRD} :"),
    (f"s 9 2 0 2|i 10 9 1>={ONE} :", f"s 9 2 0 2|i 10 9 1>={ONE - 1} :"),
    ("s 9 1 0 3|c SAT objective=1/3", "s 9 1 0 3|c OPTIMUM objective=1/3 bound=1/3"),
    ("s 9 1 0 3|s 10 1 0 2|c SAT objective=1/3", "s 9 1 0 2|s 10 1 0 3|c SAT objective=1/2"),
    (f"i 9 1 1<{MINUS_ONE} 1>=0 :|c UNKNOWN", "s 9 -1 0 3"),
    ("s 9 0 5 1", "s 9 0 -5 1"),
    ("s 9 0 0 1", "s 9 0 0 0"),
    ("s 9 1 0 1", "s 9 -1 0 -1"),
    ("s 9 1 0 1", "s 9 1 0 0 1"),
    ("s 9 1 0 1", "x 9 1 0 1"),
    (
        f"i 9 9 1<{HALF} :|c UNKNOWN bound=1/2 by=9",
        f"i 9 9 1<{HALF} :|c UNKNOWN bound=500001/1000000 by=9",
    ),
]


def checker(cost=None):
    model, kernel = Model("m", "smtlib"), Kernel()
    model.declare_real("x", between(0, None))
    model.declare("n", span(0, 9))
    model.narrowed = [1]  # which an exact kernel does not heed
    kernel.exact, kernel.constraints = True, CONSTRAINTS
    kernel.axes = {1: REAL, 2: REAL, 3: REAL, 4: Axis(EVERYTHING, True)}
    kernel.domains += [*(axis.domain() for axis in kernel.axes.values()), BOOLEAN, span(0, 9)]
    if cost:
        model.objective, model.real_objective = (
            (Expr("real", [], 0), True) if cost == 1 else (var(1), False)
        )
        kernel.cost = View(1, cost, 0)
    return model, kernel


def check(text, cost=None):
    model, kernel = checker(cost)
    if " 9 9 " in text:  # these rest on x >= 1/2
        kernel.constraints = [*CONSTRAINTS, Comparison(TRUE, [-1], [1], Fraction(-1, 2), False)]
        text = text.replace("i 9 9", "i 10 9").replace("by=9", "by=10")
    make_checker("p", model, kernel).check(text.encode().split(b"|"))


@pytest.mark.parametrize(
    ("sound", "forged", "cost"),
    [(*p, None) for p in PAIRS]
    + [(*p, 1) for p in SOLUTIONS]
    + [
        ("s 9 0 3 1|l 10 : 2 4 <= 4 : : 1 2 9 0", "s 9 0 3 1|i 10 9 4>=2 :", 4),
        ("s 9 0 3 1|s 10 0 4 1|c SAT objective=3", "s 9 0 3 1|c OPTIMUM objective=3 bound=3", 4),
        ("s 9 0 3 1|s 10 0 4 1|c SAT", "c SAT", None),
    ],
)
def test_pairs(sound, forged, cost):
    check(sound, cost)
    with pytest.raises(ProofError):
        check(forged, cost)


GUARD = atom(5, GE, 1)


@pytest.mark.parametrize(
    ("last", "sound", "forged"),
    [
        (  # a negative multiplier would turn x <= 1/3 round
            Comparison(TRUE, [1], [1], Fraction(1, 3), False),
            "l 10 : 3 1 <= 1 : : 1 3 9 0",
            "l 10 : -1 1 <= 0 : : 1 -1 9 0",
        ),
        (  # a weight on the guard that covers every index would not cover every value
            Comparison(GUARD, [1], [4], Fraction(0), False),
            "l 10 5>=1 : 1 4 <= 0 : : 1 1 9 0",
            f"l 10 : 1 4 <= {EDGE} : : 1 1 9 0",
        ),
        (
            Comparison(GUARD, [2], [6], Fraction(9, 2), False),
            "l 10 5>=1 : 2 6 <= 4 : : 1 1 9 0",
            "l 10 5>=1 : 2 6 <= 3 : : 1 1 9 0",
        ),
        (
            Comparison(GUARD, [1], [6], Fraction(3), True),
            "l 10 5>=1 : 1 6 <= 2 : : 1 1 9 0",
            "l 10 5>=1 : 1 6 <= 1 : : 1 1 9 0",
        ),
        (  # only a definition's row 1 is the negation of its row 0
            Equal(TRUE, View(1, 6, 0), View(1, 5, 0)),
            "l 10 : 1 5 -1 6 <= 0 : : 1 1 9 1",
            "l 10 : 1 5 -1 6 <= -1 : : 1 1 9 1",
        ),
    ],
)
def test_facts(last, sound, forged):
    model, kernel = checker()
    kernel.constraints = [*CONSTRAINTS, last]
    make_checker("p", model, kernel).check([sound.encode()])
    with pytest.raises(ProofError):
        make_checker("p", model, kernel).check([forged.encode()])


@needs_module("z3")
def test_z3_confirms_each_forgery_that_is_accepted(tmp_path):
    from support.forgery import forge_exact

    tally = sum((forge_exact(random.Random(k), tmp_path, 30) for k in range(60)), Counter())
    assert tally["forged steps"] > 2 * tally["forged steps that hold"] > 50
