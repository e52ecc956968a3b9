"""The five functions and the model builder."""

import dataclasses
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

import veridic
from support import problems
from support.commands import ask


def as_json(result):
    fields = dataclasses.asdict(result)
    return {key: list(x) if isinstance(x, tuple) else x for key, x in fields.items()}


def test_results_are_frozen_and_match_the_json(here, capfd):
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    for result, arguments in (
        (veridic.solve("knapsack.xml", proof="p.pbp"), ("solve", "knapsack.xml")),
        (veridic.trim("p.pbp"), ("trim", "p.pbp")),
        (veridic.check("p.trimmed.pbp"), ("check", "p.pbp")),
        (veridic.export("p.pbp", "stock"), ("export", "p.pbp", "--output", "stock")),
        (veridic.certify(here / "knapsack.xml"), ("certify", "knapsack.xml")),
    ):
        assert as_json(result) == ask(*arguments)
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.output = None
    assert capfd.readouterr() == ("", "")
    assert handlers == [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (lambda: veridic.solve("missing.xml"), veridic.InputError),
        (lambda: veridic.solve(7), veridic.InputError),
        (lambda: veridic.solve("queens.xml", colour="red"), veridic.InputError),
        (lambda: veridic.solve("queens.xml", limits={"variables": 2}), veridic.UnsupportedError),
        (lambda: veridic.solve("queens.xml", proof="no/such.pbp"), veridic.EnvironmentFailure),
        (lambda: veridic.check("queens.xml"), veridic.InputError),
        (lambda: veridic.Model().int(0, 1, "\0"), veridic.InputError),
        (lambda: veridic.Model().add(veridic.Model().bool()), veridic.InputError),
        (lambda: 1 < veridic.Model().int(0, 9) < 5, veridic.InputError),
    ],
)
def test_errors_are_one_family(here, call, kind):
    with pytest.raises(kind) as caught:
        call()
    assert isinstance(caught.value, veridic.VeridicError)


def test_a_callback_sees_improvements_and_can_stop():
    seen = []
    result = veridic.certify(
        problems.golomb(9), on_solution=lambda s, value: seen.append((s, value)) or len(seen) == 2
    )
    assert seen[0][1] > seen[1][1] == seen[1][0]["x8"]
    assert (result.verified, result.status, result.solution) == (True, "SAT", seen[1][0])


def test_calls_share_no_state():
    def stopped_or_not(k):
        return veridic.certify(problems.golomb(7), time_limit=0 if k % 2 else None)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(stopped_or_not, range(6)))
    assert results[::2] == [stopped_or_not(0)] * 3
    assert {result.status for result in results[1::2]} == {"UNKNOWN"}


def test_a_built_model_is_saved_beside_its_proof(here):
    veridic.solve(problems.queens(3), proof="out.pbp")
    assert ask("check", "out.pbp")["status"] == "UNSAT"
    assert veridic.check("out.pbp", model=problems.queens(3)).verified
    assert not veridic.check("out.pbp", model=problems.queens(2)).verified


def fits(starts, length):
    return all(abs(a - b) >= length for i, a in enumerate(starts) for b in starts[:i])


ROWS = [(0, None, 1), (2, 2, -1)]
ARCS = [("even", 0, "even"), ("even", 1, "odd"), ("odd", 0, "odd"), ("odd", 1, "even")]
BUILT = [
    (lambda m, x, y, z: m.add(2 - x * y >= -z), lambda x, y, z: 2 - x * y >= -z),
    (lambda m, x, y, z: m.add(abs(x - y) ** 2 > z), lambda x, y, z: (x - y) ** 2 > z),
    (lambda m, x, y, z: m.add(m.trunc_div(x, 2) + m.trunc_mod(y, 2) == z),
     lambda x, y, z: int(x / 2) + y - 2 * int(y / 2) == z),
    (lambda m, x, y, z: m.add(((x < y) | (y < z)) & ~(x == z)),
     lambda x, y, z: (x < y or y < z) and x != z),
    (lambda m, x, y, z: m.add((x <= y).implies((y != z) ^ (z > 0))),
     lambda x, y, z: x > y or (y != z) != (z > 0)),
    (lambda m, x, y, z: m.add(m.max([x, y]) == m.min([z, 1])),
     lambda x, y, z: max(x, y) == min(z, 1)),
    (lambda m, x, y, z: m.all_different([x, y + 1, z]), lambda x, y, z: len({x, y + 1, z}) == 3),
    (lambda m, x, y, z: m.element([y, 2], x, z), lambda x, y, z: (x, z) in ((0, y), (1, 2))),
    (lambda m, *v: m.table(v, ROWS), lambda x, y, z: (x, z) == (0, 1) or (x, y, z) == ROWS[1]),
    (lambda m, *v: m.table(v, ROWS[1:], forbidden=True), lambda *v: v != ROWS[1]),
    (lambda m, *v: m.regular(v, ARCS, "even", ["odd"]),
     lambda *v: set(v) <= {0, 1} and sum(v) % 2 == 1),
    (lambda m, *v: m.no_overlap(v, [2, 2, 2]), lambda *v: fits(v, 2)),
    (lambda m, *v: m.cumulative(v, [1, 1, 1], [2, 2, 2], 3), lambda *v: fits(v, 1)),
    (lambda m, *v: m.circuit(v), lambda *v: v in ((1, 2, 0), (2, 0, 1))),
]  # fmt: skip


@pytest.mark.parametrize(("post", "holds"), BUILT)
def test_the_builder_means_what_python_means(post, holds):
    m, found = veridic.Model(), []
    post(m, *(m.int(-2, 2) for _ in range(3)))
    veridic.solve(m, all=True, on_solution=lambda s, _: found.append(tuple(s.values())))
    assert sorted(found) == [v for v in product(range(-2, 3), repeat=3) if holds(*v)]


def test_a_number_where_a_truth_belongs_is_named():
    m = veridic.Model()
    b, x = m.bool("b"), m.int(0, 5, "x")
    for mistake in (lambda: b & x >= 3, lambda: ~x, lambda: b.implies(x + 1), lambda: m.add(b + b)):
        with pytest.raises(veridic.InputError, match="is used as"):
            mistake()
    m.add(b & (x >= 3) | ~m.max([b, x == 1]) ^ True)
    assert veridic.solve(m).status == "SAT"
