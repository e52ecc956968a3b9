"""One conflict, worked out from the definition of each way of learning or weighting."""

import re

import pytest

import veridic
from veridic_model.lowering.lower import lower
from veridic_solver.core.analysis import TO_UIP, Analysis
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.problem import Problem
from veridic_solver.core.random import Random
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.propagators.loading import Loader
from veridic_solver.search.branching.base import ValueOrder, Variables
from veridic_solver.search.branching.choice import make_brancher, variable_order

pytestmark = pytest.mark.quick

STATIC = {"var_order": "model", "value_order": "min"}
P, Q, R, S = 1, 2, 3, 4


@pytest.mark.parametrize(
    ("learning", "named"),
    [("uip", {4, 5}), ("cbj-i", {3, 4}), ("cbj", {1, 3}), ("none", {1, 2, 3})],
)
def test_what_the_first_nogood_names(here, learning, named):
    """Variables 1 to 3 are decided. 1 implies 4, 3 implies 5, and those two clash."""
    m = veridic.Model()
    first, _, last, early, late, a = (m.bool() for _ in range(6))
    for clause in (first | early, last | late, ~early | ~late | a, ~early | ~late | ~a):
        m.add(clause)
    veridic.solve(m, proof="out.pbp", learning=learning, **STATIC)
    atoms = re.search(r"^n \d+ (.*):", (here / "out.pbp").read_text(), re.M)[1]
    assert set(map(int, re.findall(r"(\d+)[<>]", atoms))) == named


@pytest.mark.parametrize(("echoes", "size"), [(50, 51), (70, 2)])
def test_a_long_nogood_is_shrunk_to_a_literal_for_each_level(here, echoes, size):
    """The first decision implies all the echoes, which clash with the second."""
    m = veridic.Model()
    first, second, a, *others = (m.bool() for _ in range(3 + echoes))
    rest = second
    for other in others:
        m.add(first | other)
        rest |= ~other
    m.add(rest | a)
    m.add(rest | ~a)
    veridic.solve(m, proof="out.pbp", **STATIC)
    atoms = re.search(r"^n \d+ (.*):", (here / "out.pbp").read_text(), re.M)[1]
    assert len(atoms.split()) == size


def test_increasing_nogoods_prune_like_nld_without_storing_each(here):
    m = veridic.Model()
    *_, a, b = (m.bool() for _ in range(7))
    for clause in (a | b, a | ~b, ~a | b, ~a | ~b):
        m.add(clause)
    for learning, stores in (("nld", True), ("increasing", False)):
        short = {"restart_base": 3, "restart_growth": 1, "nogood_log": "log.csv", "presolve": "off"}
        assert veridic.solve(m, learning=learning, **short, **STATIC).conflicts == 64
        assert (len((here / "log.csv").read_text().splitlines()) > 1) == stores


class Clash:
    """`p = 0` sets `q` and `r` to 0, and then `q + r + s >= 5` fails, with `s` in 1..4."""

    def __init__(self, folder, var_order="activity", last_conflict=0):
        m = veridic.Model()
        p, q, r, s = m.int(0, 2), m.int(0, 2), m.int(0, 2), m.int(0, 4)
        m.add((p > 0) | (q < 1))
        m.add((p > 0) | (r < 1))
        m.add(q + r + s >= 5)
        model = read_bounded(m.save(folder / "m.xml"))
        self.e = Engine(Layout(Problem(lower(model)), True))
        self.variables = Variables(self.e)
        values = ValueOrder(self.variables)
        order = variable_order(var_order, model, values, Random(0))
        self.order = make_brancher(order, last_conflict, values).branchers[0]
        assert Loader(self.e, "auto").load() and self.e.propagate()

    def fail(self):
        self.e.decide(self.variables.towards(P, 0))
        assert not self.e.propagate()
        analysis = Analysis(self.e, None)
        analysis.run(TO_UIP)
        self.order.on_conflict(analysis)
        self.e.backtrack(0)

    def next_variable(self):
        return self.variables.owner(self.order.decide())


@pytest.mark.parametrize(
    ("order", "gains"),
    [
        ("dom-wdeg", [0, 1, 1, 1]),
        ("cacd", [0, 1 / 3, 1 / 3, 1 / 12]),  # 1 / (future variables * values left)
        ("chs", [0, 0.1, 0.1, 0.1]),  # the first step size, times a reward of 1
        ("pick", [1, 1, 1, 0]),  # each was taken up once, and s never
    ],
)
def test_weights_after_one_conflict(here, order, gains):
    clash = Clash(here, var_order=order)
    before = list(clash.order.weights)
    clash.fail()
    assert [clash.order.weights[x] - before[x] for x in (P, Q, R, S)] == pytest.approx(gains)


def test_failure_rate_blames_the_decision(here):
    clash = Clash(here, var_order="frba")
    assert clash.next_variable() == P
    clash.fail()
    assert clash.order.score(P) == pytest.approx((1.5 / 2 + 1) / 3)
    assert clash.order.score(Q) == pytest.approx((0.5 + 1 / 2) / 3)


def test_impact_is_the_share_of_the_space_removed(here):
    clash = Clash(here, var_order="impact")
    assert clash.next_variable() == P
    clash.e.decide(clash.variables.towards(P, 2))
    assert clash.e.propagate()
    clash.next_variable()
    assert clash.order.weights[P] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("options", "chosen"), [({"var_order": "activity"}, {P, Q, R}), ({"last_conflict": 1}, {P})]
)
def test_orders_that_have_no_opinion_before_a_conflict(here, options, chosen):
    clash = Clash(here, **options)
    assert clash.next_variable() == 0
    clash.fail()
    assert clash.next_variable() in chosen


def test_mix_takes_turns(here):
    clash = Clash(here, var_order="mix")
    cacd, _, pick = clash.order.branchers
    cacd.weights[S] = pick.weights[R] = 1e6
    for favourite in (S, P, R, S):
        assert clash.next_variable() == favourite
        clash.order.on_restart()
