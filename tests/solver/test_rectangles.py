"""Rectangles: the skyline heuristic, and the propagator that needs no Booleans."""

import math
import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from librt.vecs import vec
from mypy_extensions import i64

import veridic
from support.commands import rngs
from support.oracle import HAS_VERIPB, assert_agreement
from veridic_solver.core.random import Random
from veridic_solver.local.skyline import Skyline


@settings(max_examples=200)
@given(rngs)
def test_a_skyline_keeps_boxes_apart_and_within_their_ranges(rng):
    unit, boxes = rng.choice((1, 10**9)), []
    for _ in range(rng.randint(1, 9)):
        left, bottom = rng.choice((-3, -3, 0)), rng.choice((-2, -2, 1))
        ranges = [left, left + rng.randint(-1, 9), bottom, bottom + rng.randint(0, 9)]
        sizes = [rng.randint(1, 4), rng.randint(1, 4)]
        boxes.append([*(unit * n for n in sizes + ranges), int(rng.random() < 0.3)])
    skyline = Skyline(vec[i64]([word for box in boxes for word in box]), Random(rng.randrange(99)))
    left_out, placed, out = skyline.run(2000), [], []
    for i, (w, h, left, right, bottom, top, needed) in enumerate(boxes):
        x, y = skyline.places[2 * i], skyline.places[2 * i + 1]
        if skyline.placed[i]:
            assert left <= x <= right and bottom <= y <= top
            placed.append((x, x + w, y, y + h))
        else:
            out.append(math.inf if needed else w * h)
    for a, b in combinations(placed, 2):
        assert a[1] <= b[0] or b[1] <= a[0] or a[3] <= b[2] or b[3] <= a[2]
    assert left_out == pytest.approx(sum(out))


@settings(max_examples=60)
@given(rngs)
def test_the_propagator_against_brute_force(tmp_path, rng):
    m, shift = veridic.Model(), rng.choice((0, -2, 10**9))
    starts = [m.int_from([shift + v for v in rng.sample(range(4), 3)]) for _ in range(5)]
    size, flag = m.int(0, 2), m.bool()

    def side():
        length, present = rng.choice((1, 2, size)), rng.choice((None, None, flag))
        return m.interval(rng.choice(starts), length, present=present)

    count = rng.randint(2, 4)
    m.no_overlap_2d([side() for _ in range(count)], [side() for _ in range(count)])
    if rng.random() < 0.5:
        m.maximize(3 * flag + size - starts[0])
    assert_agreement(m.save(tmp_path / "m.xml"), presolve="off")


def packing(sizes, width, height, optional=False):
    m, across, along, used = veridic.Model(), [], [], 0
    top = m.int(0, height)
    for w, h in sizes:
        x, y, present = m.int(0, width - w), m.int(0, height - h), m.bool() if optional else None
        across.append(m.interval(x, w, present=present))
        along.append(m.interval(y, h, present=present))
        m.add(y + h <= top)
        used += w * h * present if optional else 0
    m.no_overlap_2d(across, along)
    return m, top, used


def pieces(rng, count, width, height):
    found = [(width, height)]
    while len(found) < count:
        found.sort(key=math.prod)
        w, h = found.pop()
        k = rng.randint(1, max(w, h) - 1)
        found += [(k, h), (w - k, h)] if w > h else [(w, k), (w, h - k)]
    return found


@pytest.mark.parametrize("unit", [1, 10**6])
def test_a_sheet_is_put_together_again_with_little_search(unit):
    sizes = [(unit * w, unit * h) for w, h in pieces(random.Random(0), 30, 40, 30)]
    found = veridic.certify(packing(sizes, 40 * unit, 30 * unit)[0], time_limit=100)
    assert found.verified and found.status == "SAT" and found.conflicts < 1000


def test_optional_rectangles_fill_a_sheet():
    sizes = [*pieces(random.Random(1), 9, 10, 8), (7, 7), (9, 3), (6, 5)]
    m, _, used = packing(sizes, 10, 8, optional=True)
    m.maximize(used)
    found = veridic.certify(m, veripb=HAS_VERIPB, time_limit=100)
    assert found.verified and (found.status, found.objective) == ("OPTIMUM", 80)


def test_hundreds_of_rectangles_get_a_dense_packing_and_no_booleans(tmp_path):
    sizes = pieces(random.Random(2), 400, 200, 150)
    m, top, _ = packing(sizes, 200, 10**9)
    m.add(top <= 160)
    assert veridic.solve(m, proof=tmp_path / "p.pbp", time_limit=100).status == "SAT"
    assert len((tmp_path / "p.pbp").read_text().splitlines()) < 20 * len(sizes)
