"""For each rule, inferences that just follow, and their neighbours that it must reject."""

from contextlib import nullcontext

import pytest

from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, GE, TRUE, atom
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Cumulative,
    Element,
    Equal,
    Kernel,
    Linear,
    Maximum,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
)
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import EMPTY, of_values, span
from veridic_model.source.model import Model

A, B, C, D = (View(1, x, 0) for x in (1, 2, 3, 4))
ONE, TWO = View(1, 0, 1), View(1, 0, 2)
GUARD = atom(4, GE, 1)
ARCS = [{j: atom(x, EQ, j) for j in range(4)} for x in (1, 2, 3, 4)]
# Variables 1 to 4 range over 0..4. Each constraint has inferences to accept, then to reject.
CASES = [
    (
        Linear(GUARD, [2, -1], [1, 2], 3, False),
        ["4>=1 1>=3 2<3 :"],
        ["1>=3 2<3 :", "4>=1 1>=3 2<4 :"],
    ),
    (
        Linear(TRUE, [1, 1], [1, 2], 2, True),
        ["1=1 2=1 :"],
        ["1=1 2>=1 :", "1=1 2=2 :"],
    ),
    (
        Equal(GUARD, A, B),
        ["4=1 1<2 2>=2 :", "4=1 2<2 1>=2 :", "4=1 1=2 2!=2 :", "4=1 2=2 1!=2 :"],
        ["1<2 2>=2 :", "4=1 1<3 2>=2 :", "4=1 2<3 1>=2 :", "4=1 2!=0 :", "4=1 1!=0 :"],
    ),
    (
        Element(A, [B, ONE, TWO], C),
        ["3>=3 2<3 :", "1!=1 3=1 2!=1 :", "1>=3 :", "1=2 3!=2 :"],
        ["3>=3 2<4 :", "3=1 2!=1 :", "1>=2 :", "1=0 :"],
    ),
    (
        Maximum(C, [A, B]),
        ["3>=3 1<3 2<3 :", "3<3 2>=3 :"],
        ["3>=3 1<3 2<4 :", "3<3 2>=2 :"],
    ),
    (
        Product(1, 2, 3),
        ["1>=2 2>=2 3<4 :", "1<2 2<3 3>=3 :"],
        ["1>=2 2>=2 :", "1<2 2<3 3>=2 :"],
    ),
    (
        Table([1, 2], [(0, 1), (2, None), (3, 3)]),
        ["1=1 :", "1!=2 2<3 2!=1 :", "2=0 1!=2 :"],
        ["2=0 :", "1!=2 2<3 :", "1!=2 2!=1 :"],
    ),
    (
        AllDifferent([A, B, C], of_values([4])),
        ["1<2 2<2 3<2 : 0 1 2", "1<3 1!=1 2<3 2!=1 3=2 : 2 1 0"],
        ["1<2 2<2 3<3 : 0 1 2", "1=4 2=4 : 0 1", "1=0 : 0 0", "3=0 : 2 -1", "1=0 : 0 3"],
    ),
    (AllDifferent([A, B], EMPTY), ["1=4 2=4 : 0 1"], ["1=4 2=4 :", "1=4 2>=3 : 0 1"]),
    (
        Cumulative([A, B, C], [TWO, TWO, D], [ONE, ONE, ONE], ONE, span(0, 8)),
        ["1<2 2<2 : 1 2", "1<2 2<2 : 0 3", "1=0 3=0 4>=1 : 0 1", "1=1 2=2 : 1 4"],
        [
            *("1<2 2<2 : 2 3", "1<2 2<2 : 0 1", "1<2 2<3 : 0 3", "1<2 2<3 : 0 4", "1<3 2<3 : 1 4"),
            *("1<2 2<2 :", "1<2 2<2 : 1 2 3", ": 2 1", "1=0 2=0 : 0 0", "1=0 3=0 4>=1 : 0 2"),
        ],
    ),
    (
        Cumulative([A, B], [TWO, TWO], [ONE, ONE], ONE, span(0, 10**6)),
        ["1<2 2<2 : 1 2", "1<2 2<2 : window 0 3", "1=1 2<3 : overlap 0 1"],
        ["1<2 2<3 : 0 3", "1=1 2<4 : overlap 0 1", "1=2 2<3 : overlap 1 0", "1=0 : overlap 0 0"],
    ),
    (
        Cumulative([A, B], [D, TWO], [C, ONE], View(1, 3, -1), span(0, 10**6)),
        ["1=1 2=0 4>=1 3=1 : overlap 0 1", "3<2 : overlap 1"],
        ["1=1 2=0 3=1 : overlap 0 1", "3=0 : overlap", "3=2 : overlap 1", "3=0 : overlap 2"],
    ),
    (
        Cumulative([A, B], [TWO, TWO], [ONE, ONE], ONE, span(0, 8)),
        ["1=1 2=1 : 1 2"],
        ["1=1 2=1 : overlap 0 1"],  # its encoding has no rows for this
    ),
    (
        Table(
            [1, 2, 3], [(0, 1, 1), (None, 2, 2), (3, 3, None)] + [(k, 0, 0) for k in range(5, 600)]
        ),
        ["1=1 2!=2 :", "1>=1 2<2 :", "3=4 2!=3 :", "2=0 :"],
        ["1=1 :", "1=0 2!=2 :", "3=4 :", "1>=1 2!=2 :", "2=2 1=4 :"],
    ),
    (
        NoOverlap([[A, B]], [[TWO, C]], [TRUE, GUARD]),
        ["4>=1 1=1 2<3 2>=1 3>=1 : 0 1 0 0", "4>=1 1=1 2=0 3>=2 : pair 1 0 0 0"],
        [
            *("1=1 2=1 3>=1 : 0 1 0 0", "1=1 2=1 3>=1 : 1 0 0 0", "4>=1 1=1 2=1 : 0 1 0 0"),
            *("4>=1 1=1 2>=1 2<4 3>=1 : 0 1 0 0", "1=1 : 0 0 0 0", "4>=1 1=1 2=1 3=1 : 0 -1 0 0"),
            *("4>=1 1=1 2=1 3=1 : 0", "4>=1 1=1 2=1 3=1 : 0 1 0", "4>=1 1=1 2=1 3=1 : 0 1 0 0 0"),
            "4>=1 1=1 2=1 3=1 : 0 1 0 1",
        ],
    ),
    (
        NoOverlap([[A, B], [C, D]], [[TWO, TWO], [ONE, ONE]], [TRUE, TRUE]),
        ["1<2 2<2 3=1 4=1 : 0 1 0 0 0 0"],
        ["1<2 2<2 3=1 4<2 : 0 1 0 0 0 0", "1<2 2<2 : 0 1 0 0", "3=1 4=1 : 0 1 0 0 0 0"],
    ),
    (
        Cumulative([A, B, C, A], [TWO, TWO, TWO, D], [TWO, ONE, ONE, TWO], TWO, span(0, 8)),
        ["1<2 2<2 : pair 0 1 0 0"],
        [
            *("2<2 3<2 : pair 1 2 0 0", "1<2 2<3 : pair 0 1 0 0", "1=0 : pair 0 0 0 0"),
            *("1=1 2=0 : pair 1 3 0 0", "1<2 2<2 : pair 0 4 0 0"),
        ],
    ),
    (
        NoOverlap([[A, B, C]], [[TWO, D, ONE]], [TRUE, TRUE, atom(4, GE, 3)]),
        [
            *("1<2 2<2 4>=2 : energy 0 0 1", "1>=3 2>=3 4=2 : energy 0 1 0"),
            "1<4 2<3 4>=3 : energy 0 0 1 2",
        ],
        [
            *("1<3 2<2 4>=2 : energy 0 0 1", "1<2 2<3 4>=2 : energy 0 0 1", "1=0 : energy 0 0 0"),
            *("1>=2 2>=3 4=2 : energy 0 1 0", "1=0 2=1 : energy 0 0 1", "1=0 3=0 : energy 0 0 2"),
            *("1=0 2=0 4=2 : energy 1 0 1", "1=0 2=0 4=2 : energy -1 0 1", "1=0 : energy 0"),
            *("1=0 2=0 4=2 : energy 0 0 3", ": energy", "1=0 2=0 4=2 : energy 0 0 -2"),
        ],
    ),
    (
        NoOverlap([[A, B, C]], [[TWO, TWO, View(1, 4, -2)]], [TRUE] * 3),
        ["1=0 2=0 3=0 4>=3 : energy 0 0 1 2"],
        ["1=0 2=0 3=0 4>=2 : energy 0 0 1 2"],  # VeriPB's recipe needs positive lengths
    ),
    (
        NoOverlap([[A, B], [C, D]], [[TWO, TWO], [ONE, TWO]], [TRUE, TRUE]),
        ["1<2 2<2 3<2 4<1 3>=1 : energy 0 0 1", "1<2 2<2 3<2 4<1 : energy 1 0 1"],
        [
            *("1<2 2<2 3<3 4<1 3>=1 : energy 0 0 1", "1<2 2<2 3<2 4<2 : energy 0 0 1"),
            *("1<3 2<2 3=0 4=0 : energy 1 0 1", "1<2 2<2 3<3 4<1 : energy 1 0 1"),
        ],
    ),
    (
        Routes(ARCS, False),
        [
            *("1=1 2=0 3!=2 : 2 0 1", "1=1 2=2 3=0 4<3 : cycle 3 0 1 2"),
            *("1!=0 3=3 4>=2 : closed 0 2 3", "2>=2 3>=2 4=2 : closed 1 3 2"),
        ],
        [
            *("1=1 2=0 : 2 0 1", "1>=1 2=0 3!=2 : 2 0 1", "1=1 2=3 3!=2 : 2 0 1", ": 2"),
            *("1=0 3!=2 : 2 0", "1=1 2=0 : 0 0 1", "1=1 2=0 : -1 0 1", "1!=0 : closed 0"),
            *("3=3 4>=2 : closed 0 2 3", "1!=0 3>=2 4=2 : closed 0 2 3"),
            *("1!=0 3=3 4>=1 : closed 0 2 3", "1=1 2=0 3!=2 : closed 2 0 1"),
        ],
    ),
    (
        Routes([{1: GUARD, 2: GUARD}, *ARCS[1:]], True),
        ["2=2 3=1 : 0 1 2", "3=3 4>=2 : closed 0 2 3"],
        ["2=0 3=3 4=2 : 1 2 3", "2=0 3=3 4=2 : closed 1 2 3", "2=0 3!=2 4>=1 : 2 0 1"],
    ),
    (
        Circuit([A, B, C, D]),
        ["1=1 2=0 3!=2 : 2 0 1", "1=1 2=2 3=0 4<3 : 3 0 1 2"],
        [
            *("1=1 2=0 : 2 0 1", "1>=1 2=0 3!=2 : 2 0 1", "1=1 2=3 3!=2 : 2 0 1"),
            *("1=0 3!=2 : 2 0", "1=1 2=0 : 0 0 1", "3!=2 : 2", "1=1 2=0 : -1 0 1"),
        ],
    ),
    (
        Circuit([A, B, C, D]),
        ["1!=0 3=3 4>=2 4<4 : closed 0 2 3", "2>=2 3>=2 3<4 4=2 : closed 1 3 2"],
        [
            *("3=3 4>=2 4<4 : closed 0 2 3", "1!=0 3>=2 3<4 4=2 : closed 0 2 3"),
            *("1!=0 3=3 4>=1 4<4 : closed 0 2 3", "1!=0 3=3 4>=2 : closed 0 2 3"),
            *("1!=0 : closed 0", "1=1 2=0 : closed 0 0 1", "1=1 2=0 3!=2 : closed 2 0 1"),
            *("1!=0 3=3 4=2 : closed 0 2 3 7", "4!=3 3=3 4=2 : closed -1 2 3"),
        ],
    ),
]


def check(constraint, inference):
    kernel = Kernel()
    kernel.domains += [span(0, 4)] * 4
    kernel.constraints.append(constraint)
    Checker("p", Model("m", "xcsp3"), kernel).check([f"i 2 1 {inference}".encode()])


@pytest.mark.parametrize(("constraint", "sound", "unsound"), CASES)
def test_rule(constraint, sound, unsound):
    for inference in sound:
        check(constraint, inference)
    for inference in unsound:
        with pytest.raises(ProofError, match="does not follow"):
            check(constraint, inference)


@pytest.mark.parametrize(
    ("first", "inference", "follows"),
    [
        ("1 1 -1 2 <= -2", "5<1 6<1 : 0 1 2 3", True),
        ("1 1 -1 2 <= -1", "5<1 6<1 : 0 1 2 3", True),
        ("1 1 -1 2 <= -2", "1=1 2<3 6<1 : 0 1 0 3", True),
        ("1 1 -1 2 <= -3", "5<1 6<1 : 0 1 2 3", False),
        ("1 1 -1 3 <= -2", "5<1 6<1 : 0 1 2 3", False),
        ("1 1 -1 2 9 3=2 <= -2", "5<1 6<1 : 0 1 2 3", False),
        ("1 1 -1 2 <= -2", "5<1 6<1 : 0 1 3 2", False),
        ("1 1 -1 2 <= -2", "5>=1 6<1 : 0 1 2 3", False),
        ("1 1 -1 2 <= -2", "6<1 : 0 1 2 3", False),
    ],
)
def test_an_order_is_ruled_out_by_its_own_false_boolean(first, inference, follows):
    kernel = Kernel()
    kernel.domains += [span(0, 4)] * 4
    kernel.constraints.append(NoOverlap([[A, B]], [[TWO, TWO]], [TRUE, TRUE]))
    checker = Checker("p", Model("m", "xcsp3"), kernel)
    checker.check([f"b 2 5 : {first}".encode(), b"b 3 6 : 1 2 -1 1 <= -2"])
    with nullcontext() if follows else pytest.raises(ProofError):
        checker.check([f"i 4 1 {inference}".encode()])
