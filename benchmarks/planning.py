"""Building a million terms beside CP-SAT's API, and what-ifs in a session beside fresh runs."""

import copy
import random
import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy
from ortools.sat.python import cp_model

import veridic
from measuring import table

WEIGHTS = numpy.random.default_rng(0).integers(2, 100, (1000, 1000))


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _ours(shape: tuple[int, ...], by_array: bool) -> None:
    m = veridic.Model()
    xs = m.bools(shape)
    if by_array:
        m.add(((xs * WEIGHTS).sum(axis=1) if shape[1:] else WEIGHTS @ xs) <= 5000)
        return
    for k, row in enumerate(WEIGHTS.tolist()):
        m.add(sum(w * x for w, x in zip(row, xs[k] if shape[1:] else xs, strict=True)) <= 5000)


def _theirs(shape: tuple[int, ...], by_array: bool) -> None:
    m = cp_model.CpModel()
    count = shape[0] if shape[1:] else 1
    rows = [[m.new_bool_var(f"x[{i}][{j}]") for j in range(1000)] for i in range(count)]
    for k, row in enumerate(WEIGHTS.tolist()):
        if by_array:
            m.add(cp_model.LinearExpr.weighted_sum(rows[k % count], row) <= 5000)
        else:
            m.add(sum(w * x for w, x in zip(row, rows[k % count], strict=True)) <= 5000)


def _what_ifs(seed: int) -> float:
    """The session's time includes its first answer, with no assumption."""
    roster = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "roster.py"))
    m, works, rng = roster["m"], roster["works"], random.Random(seed)
    questions = [
        rng.choice(works.flat()) == 1 if k % 2 else rng.choice(roster["on_duty"].flat()) == 0
        for k in range(20)
    ]
    answers: list[list[Any]] = [[], []]

    def fresh() -> None:
        for question in questions:
            own = copy.copy(m)
            own.add(question)
            answers[0].append(veridic.certify(own).objective)

    def in_session() -> None:
        session = veridic.Session(m)
        session.certify()
        answers[1] += [session.certify([question]).objective for question in questions]

    alone, together = _seconds(fresh), _seconds(in_session)
    assert answers[0] == answers[1]
    return together / alone


if __name__ == "__main__":
    rows = [(f"Twenty what-ifs ÷ twenty fresh runs, seed {k}", _what_ifs(k)) for k in range(3)]
    for shape, over in (((1000, 1000), "as many variables"), ((1000,), "1,000 variables")):
        for by_array, how in ((True, "arrays ÷ `weighted_sum`"), (False, "`sum` ÷ `sum`")):
            ours, theirs = (_seconds(partial(f, shape, by_array)) for f in (_ours, _theirs))
            rows.append((f"A million terms over {over}: {how} of CP-SAT", ours / theirs))
    print(table(("Ratio", "Measured"), [(name, f"{ratio:.2f}") for name, ratio in rows]))
