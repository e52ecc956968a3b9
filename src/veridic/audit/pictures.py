"""A solution as the report draws it: charts of tasks, grids of matrices, and a list of the rest."""

import re
from typing import Any, NamedTuple

from veridic.audit.groups import reference
from veridic.results import Solution
from veridic_model.source.expressions import const, evaluate_all, variables_in
from veridic_model.source.model import Model
from veridic_model.source.relations import Cumulative, NoOverlap, Relation

_CELL = re.compile(r"(.*?)\[(-?\w+)(?:\]\[|,)(-?\w+)\]")
_MOST_CHARTS = 40
_MOST_TASKS = 500  # in one chart
_MOST_CELLS = 5000


class Bar(NamedTuple):
    name: str
    start: int
    end: int
    lane: int


def _name(model: Model, x: int) -> str:
    name = model.name(x)
    return str(model.origins.names.get(name, name)) if model.origins else name


def _bars(model: Model, part: Relation, values: list[int]) -> list[Bar]:
    if isinstance(part, Cumulative):
        tasks = list(zip(part.origins, part.lengths, part.heights, strict=True))
    elif isinstance(part, NoOverlap) and all(len(box) == 1 for box in part.origins):
        present = part.present or [const(1)] * len(part.origins)
        tasks = [(part.origins[i][0], part.lengths[i][0], x) for i, x in enumerate(present)]
    else:
        return []
    bars, ends = list[Bar](), list[int]()  # by lane
    running = [
        (evaluate_all(list(task), values), variables_in(task[0])) for task in tasks[:_MOST_TASKS]
    ]
    for (start, length, height), scope in sorted(running):
        if length > 0 and height > 0:
            lane = next((k for k, end in enumerate(ends) if end <= start), len(ends))
            ends[lane : lane + 1] = [start + length]
            bars.append(Bar(_name(model, scope[0]) if scope else "", start, start + length, lane))
    return bars


def pictured(model: Model, solution: Solution) -> dict[str, Any]:
    shown = list(solution.values())
    values = [model.symbols.index(x) if isinstance(x, str) else int(x) for x in shown]
    charts = [
        {"name": c.name or f"line {reference(model, index)['line']}", "bars": bars}
        for index, c in enumerate(model.constraints)
        for part in c.parts
        if not model.is_real and (bars := _bars(model, part, values))
    ][:_MOST_CHARTS]
    every = [bar for chart in charts for bar in chart["bars"] if isinstance(bar, Bar)]
    grids: dict[str, dict[str, dict[str, object]]] = {}
    others: list[tuple[str, object]] = []
    named = [(_name(model, x), value) for x, value in enumerate(shown)]
    named = [pair for pair in named if not pair[0].startswith("X_INTRODUCED")]
    for name, value in named[:_MOST_CELLS]:
        if cell := _CELL.fullmatch(name):
            grids.setdefault(cell[1], {}).setdefault(cell[2], {})[cell[3]] = value
        else:
            others.append((name, value))
    return {
        "charts": charts,
        "first": min((bar.start for bar in every), default=0),
        "last": max((bar.end for bar in every), default=1),
        "grids": [
            (name, list(dict.fromkeys(key for row in rows.values() for key in row)), rows)
            for name, rows in grids.items()
        ],
        "others": others,
        "omitted": max(len(named) - _MOST_CELLS, 0),
    }
