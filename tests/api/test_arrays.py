"""Arrays with shapes and labels, beside NumPy and pandas."""

import gc
import operator
import pickle
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, settings

import veridic
from support.commands import needs_module, rngs

needs_pandas = needs_module("pandas")


def evaluated(m, item):
    return veridic.solve(m).value(item)


def pinned(m, shape, values, name=None):
    return m.ints(shape, values, values, name)


@needs_pandas
@settings(max_examples=150)
@given(rngs)
def test_computing_agrees_with_numpy(rng):
    import numpy

    def draw(shape):
        return numpy.array(rng.choices(range(-4, 5), k=int(numpy.prod(shape)))).reshape(shape)

    m, shape = veridic.Model(), rng.choices((1, 2, 3), k=rng.randint(1, 3))
    theirs = draw(shape)
    ours = pinned(m, shape, theirs)
    for _ in range(3):
        kind, rank = rng.randrange(5), theirs.ndim
        if kind == 0:
            key = [
                rng.choice((slice(None), slice(None, None, -1), slice(-2, None)))
                for _ in range(rank)
            ]
            key[0] = rng.choice((key[0], [0, -1], -1 if rank > 1 else [0]))
            ours, theirs = ours[tuple(key)], theirs[tuple(key)]
        elif kind == 1 and rank > 1:
            axis, how = rng.randrange(-rank, rank), rng.choice(("sum", "max", "min"))
            ours, theirs = getattr(ours, how)(axis=axis), getattr(theirs, how)(axis=axis)
        elif kind == 2:
            ours, theirs = ours.T, theirs.T
        else:
            other = draw([rng.choice((1, n)) for n in theirs.shape[rng.randrange(rank) :]])
            function = rng.choice((operator.add, operator.sub, operator.mul))
            order = rng.choice((1, -1))
            given = rng.choice((other, other.tolist(), pinned(m, other.shape, other)))
            ours = function(*(ours, given)[::order]) - 0
            theirs = function(*(theirs, other)[::order])
    limits, result = draw(theirs.shape), veridic.solve(m)
    assert ours.shape == theirs.shape
    assert result.value([ours, ours.sum()]) == [theirs.tolist(), theirs.sum()]
    assert result.value(limits >= ours) == (limits >= theirs).tolist()
    assert numpy.array_equal(
        result.value(ours @ limits.reshape(-1)[: ours.shape[-1]]),
        theirs @ limits.reshape(-1)[: ours.shape[-1]],
    )


def test_matrices_and_vectors():
    m, matrix = veridic.Model(), [[1, 2], [3, -4]]
    xs = pinned(m, 2, [5, 6])
    asked = [matrix @ xs, xs @ matrix, (xs @ [2, 3]) // 3, xs @ [0.5, 1], xs @ xs]
    assert evaluated(m, asked) == [[17, -9], [23, -14], 9, Fraction(17, 2), 61]


def test_what_lists_did_still_holds():
    m = veridic.Model()
    xs, ys, grid = pinned(m, 2, [1, 2]), pinned(m, 2, [10, 20]), m.ints((2, 2), 7, 7)
    more = xs[:]
    more += [ys[0]]
    more.append(ys[1])
    lists = [
        xs + ys,
        [0] + xs,
        xs * 2,
        [] + grid[0] + grid[1],
        more,
        next(zip(*grid, strict=True)),
        xs[::-1],
    ]
    assert evaluated(m, lists) == [
        [1, 2, 10, 20],
        [0, 1, 2],
        [1, 2, 1, 2],
        [7] * 4,
        [1, 2, 10, 20],
        [7, 7],
        [2, 1],
    ]
    assert isinstance(xs, list) and xs and xs == list(xs) and xs != [] and not m.bools(0)
    assert evaluated(m, [(xs + ys).sum(), xs + 2 * ys <= [21, 41]]) == [33, [1, 0]]
    with pytest.raises(veridic.InputError, match="no truth value"):
        bool(xs <= ys)
    assert len(pickle.loads(pickle.dumps(xs + ys))) == 4


def test_labels_without_pandas():
    m, cost = veridic.Model(), {"b": {"y": 4, "x": 3}, "a": {"x": 1, "y": 2}}
    xs = pinned(m, (["a", "b"], {"x": 0, "y": 0}), cost, "xs")
    pairs = pinned(m, {("a", 1): 0, ("b", 2): 0}, [5, 6], "pairs")
    m.add(xs >= 2, "rule", soft={"a": 1, "b": 1})
    result = veridic.certify(m)
    assert result.value(xs) == cost
    assert result.broken == ("rule[a][x]",)
    assert (result.solution["xs[b][y]"], result.solution["pairs[b, 2]"]) == (4, 6)
    asked = [xs["b", "x"], xs["b"]["x"], xs[:, "y"], xs[["b"], "x":"y"], pairs["b", 2], xs[-1, 0]]
    assert result.value(asked) == [3, 3, {"a": 2, "b": 4}, {"b": cost["b"]}, 6, 3]
    assert result.value((xs * {"b": 10, "a": 1}).sum(0)) == {"x": 31, "y": 42}
    assert result.value(xs + xs.T)["a"] == {"x": 2, "y": 4}
    assert result.value(xs * {(a, x): 2 for a in "ab" for x in "yx"})["b"] == {"x": 6, "y": 8}
    assert result.value(xs[:, 1:].by_position() - xs[:, :-1].by_position()) == [[1], [1]]


@needs_pandas
def test_frames_are_paired_by_label_and_come_back():
    import pandas

    rows = pandas.Index([30, 10], name="id")
    frame = pandas.DataFrame({"Mon": [1, 2], "Tue": [3, 4]}, rows)
    m = veridic.Model()
    xs, ys = m.ints(frame, 0, 9, "x"), m.reals(rows, 0, frame["Mon"] / 4)
    m.add(frame.iloc[::-1, ::-1] == xs)
    m.maximize((frame["Tue"].astype("float32") / 10 * ys).sum())
    result = veridic.certify(m)
    pandas.testing.assert_frame_equal(result.value(xs), frame)
    pandas.testing.assert_series_equal(result.value(xs.sum(1)), frame.sum(axis=1))
    assert result.value(ys).tolist() == [Fraction(1, 4), Fraction(1, 2)]
    assert (result.objective, result.value(xs[10, "Tue"])) == (0.275, 4)
    assert result.value(xs[frame["Mon"] > 1]).index.tolist() == [10]
    for use, cause in (
        (lambda: xs <= frame.drop(10), "lacks the label 10"),
        (lambda: xs <= frame.assign(Wed=1), "unknown label 'Wed'"),
        (lambda: xs * frame.where(frame != 4), r"\[10\]\[Tue\] is nan"),
        (lambda: xs * frame.replace(3, "many"), r"\[30\]\[Tue\] is 'many'"),
        (lambda: m.bools(pandas.Index(["a", "a"])), "'a' occurs twice"),
        (lambda: m.bools(pandas.Index(["a", None])), "row 1"),
        (lambda: m.ints(rows, 0, frame["Mon"] / 2), r"\[30\] is 0.5, and not an integer"),
        (lambda: xs[0], "no label 0"),
        (lambda: xs[0:1], "ambiguous"),
        (lambda: xs <= [1, 2, 3], "3 entries, where 2"),
    ):
        with pytest.raises(veridic.InputError, match=cause):
            use()


def test_a_float_is_the_decimal_that_it_prints_as():
    m = veridic.Model()
    x, y = m.int(0, 9.0), m.int(0, 9)
    m.add([0.1 * x + 0.2 <= 0.5, y * (1 / 3) >= 1])
    m.maximize(1.5 * x - y)
    result = veridic.certify(m)
    assert (result.verified, result.objective, result.value([x, y])) == (True, 1.5, [3, 3])


def test_no_heavy_library_is_imported():
    script = (
        "import sys, veridic; m = veridic.Model(); x = m.bools((['a', 'b'], 3)); "
        "m.add(x.sum(1) == {'a': 1, 'b': 2}); veridic.certify(m).value(x); "
        "assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", script], check=True)


def test_the_collector_is_set_for_the_length_of_a_call():
    m, before, during = veridic.Model(), gc.get_threshold(), []
    m.bool()
    veridic.certify(m, on_solution=lambda *_: during.append(gc.get_threshold()))
    assert during[0][0] > before[0]
    assert gc.get_threshold() == before
