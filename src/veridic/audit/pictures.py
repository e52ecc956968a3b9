"""A solution as the report draws it: Gantt charts, routes, grids, and a list of the rest."""

import re
from collections.abc import Mapping
from math import ceil, floor, log10
from typing import Any, NamedTuple

from veridic.artifacts.origins import INTRODUCED
from veridic.audit.groups import reference
from veridic.audit.legend import Legend
from veridic.modelling.routes import walked
from veridic.results import Solution
from veridic.writers.notation import name_of
from veridic_model.source.expressions import const, evaluate, evaluate_all, variables_in
from veridic_model.source.model import Model
from veridic_model.source.relations import Circuit, Cumulative, NoOverlap, Relation, Routes

_CELL = re.compile(r"([^\[]*)\[(.*)\]", re.S)
_MOST_TASKS = 10_000
_MOST_CELLS = 20_000
_MOST_LABELS = 40  # on a map
_COLOURS = 8
_MAP, _MARGIN = 400, 20


class Bar(NamedTuple):
    name: str
    start: int
    end: int
    lane: int = 0
    colour: int = 0

    def short(self) -> str:
        return self.name.partition(",")[0]

    @staticmethod
    def width(label: str) -> int:
        """In ems, and rather too much than too little."""
        return ceil(
            0.5
            + sum(0.62 if x.isascii() and x not in "mwMW@%" else 1.05 for x in label)
            + 0.12 * sum(map(str.isupper, label))
        )


class Chart(NamedTuple):
    """Rows of bars over one time axis."""

    title: str
    rows: list[tuple[str, list[Bar]]]
    first: int
    last: int

    def at(self, time: int) -> float:
        return round(100 * (time - self.first) / max(self.last - self.first, 1), 3)

    def ticks(self) -> list[int]:
        span = max(self.last - self.first, 1)
        unit = 10 ** max(floor(log10(span / 5)), 0)
        step = next(k * unit for k in (1, 2, 5, 10) if span <= 6 * k * unit)
        return [*range(ceil(self.first / step) * step, self.last - span // 12, step)]


def _chart(title: str, rows: list[tuple[str, list[Bar]]]) -> list[Chart]:
    bars = [bar for _, own in rows for bar in own]
    if not bars:
        return []
    return [Chart(title, rows, min(bar.start for bar in bars), max(bar.end for bar in bars))]


def _keys(name: str) -> tuple[str, list[str]]:
    """An array's name and a cell's labels."""
    cell = _CELL.fullmatch(name)
    if cell is None:
        return name, []
    return cell[1], re.split(r"\]\[|,(?! )", cell[2])


def _tasks(model: Model, part: Relation, values: list[int]) -> list[tuple[int, int, str]]:
    if isinstance(part, Cumulative):
        tasks = list(zip(part.origins, part.lengths, part.heights, strict=True))
    elif isinstance(part, NoOverlap) and all(len(box) == 1 for box in part.origins):
        present = part.present or [const(1)] * len(part.origins)
        tasks = [(part.origins[i][0], part.lengths[i][0], x) for i, x in enumerate(present)]
    else:
        return []
    found = []
    for task in tasks:
        (start, length, height), scope = evaluate_all(list(task), values), variables_in(task[0])
        if length > 0 and height > 0:
            found.append((start, start + length, name_of(model, scope[0]) if scope else ""))
    return sorted(found)


def _schedule(model: Model, values: list[int]) -> tuple[list[Chart], int]:
    """With the number of tasks that are left out. Tasks with one first label have one colour."""
    listed = [
        (c.name or c.place or f"line {reference(model, index)['line']}", tasks)
        for index, c in enumerate(model.constraints)
        for part in c.parts
        if (tasks := _tasks(model, part, values))
    ]
    arrays = {_keys(name)[0] for _, tasks in listed for *_, name in tasks if name}
    rows, room, colours = list[tuple[str, list[Bar]]](), _MOST_TASKS, dict[str, int]()
    for row, tasks in listed:
        bars, ends = list[Bar](), list[int]()  # by lane
        for start, end, name in tasks[: max(room, 0)]:
            name = ", ".join(_keys(name)[1]) if len(arrays) == 1 and _keys(name)[1] else name
            lane = next((k for k, last in enumerate(ends) if last <= start), len(ends))
            ends[lane : lane + 1] = [end]
            colour = colours.setdefault(re.split(r"[,\[]", name)[0], len(colours) % _COLOURS)
            bars.append(Bar(name, start, end, lane, colour))
        rows += [(row, bars)] if bars else []
        room -= len(tasks)
    return _chart("Schedule", rows), max(-room, 0)


def _map(points: list[float], places: list[str], routes: list[list[int]]) -> dict[str, Any]:
    xs, ys = points[::2], points[1::2]
    unit = (_MAP - 2 * _MARGIN) / (max(max(xs) - min(xs), max(ys) - min(ys)) or 1)
    at = [
        (round(_MARGIN + (x - min(xs)) * unit, 1), round(_MARGIN + (max(ys) - y) * unit, 1))
        for x, y in zip(xs, ys, strict=True)
    ]
    lines = [" ".join(f"{at[k][0]},{at[k][1]}" for k in (0, *route, 0)) for route in routes]
    # A label runs towards the middle, so that it stays on the map.
    dots = [
        (*at[k], name, "end" if 2 * at[k][0] > _MAP else "start") for k, name in enumerate(places)
    ]
    return {
        "lines": lines,
        "dots": dots,
        "labelled": len(places) <= _MOST_LABELS,
        "height": max(y for _, y in at) + _MARGIN,
    }


def _fleet(drawing: dict[str, Any], solution: Mapping[str, Any]) -> dict[str, Any]:
    places, vehicles = drawing["places"], drawing["vehicles"]
    nodes = walked([solution[name] for name in drawing["next"]], len(places) - 1)
    routes, rows = [[node + 1 for node in route] for route in nodes], list[tuple[str, list[Bar]]]()
    vehicles = [f"vehicle {int(one) + 1}" if vehicles[0] == "0" else one for one in vehicles]
    for k, route in enumerate(routes if "times" in drawing else []):
        times = [(stop, solution[drawing["times"][stop - 1]]) for stop in route]
        bars = [Bar(places[s], t, t + drawing["service"][s], 0, k % _COLOURS) for s, t in times]
        rows += [(vehicles[k], bars)] if bars else []
    visited = {0, *[stop for route in routes for stop in route]}
    return {
        "name": drawing["name"],
        "routes": [
            (vehicles[k], [places[stop] for stop in (0, *route, 0)] if route else [])
            for k, route in enumerate(routes)
        ],
        "skipped": [name for k, name in enumerate(places) if k not in visited],
        "map": "points" in drawing and _map(drawing["points"], places, routes),
        "charts": _chart("Time line", rows),
    }


def _tours(model: Model, values: list[int]) -> list[dict[str, Any]]:
    """Of a model that does not say what its nodes are."""
    found = []
    for c in model.constraints:
        for part in c.parts:
            if isinstance(part, Circuit):
                arcs = [*enumerate(evaluate_all(part.successors, values))]
            elif isinstance(part, Routes):
                arcs = [(tail, head) for tail, head, x in part.arcs if evaluate(x, values)]
            else:
                continue
            after = {tail: head for tail, head in arcs if tail != head}
            home = min(after, default=0)
            routes = [[home, head] for tail, head in arcs if tail == home != head]
            for route in routes:
                while route[-1] != home:
                    route.append(after[route[-1]])
            listed = [(f"route {k + 1}", route) for k, route in enumerate(routes)]
            found.append({"name": c.name or "Routes", "routes": listed})
    return found


def _grid(name: str, cells: list[tuple[list[str], object]], boolean: bool) -> tuple[Any, ...]:
    """Of Booleans with three labels, a cell lists the last ones that are true."""
    rows: dict[str, dict[str, str]] = {}
    for keys, value in cells:
        deep = boolean and len(keys) == 3
        row = rows.setdefault(", ".join(keys[: -1 - deep]), {})
        shown = (keys[-1] if deep else "●") * bool(value) if boolean else str(value)
        row[keys[-1 - deep]] = ", ".join(filter(None, (row.get(keys[-1 - deep]), shown)))
    return name, [*dict.fromkeys(key for row in rows.values() for key in row)], rows, boolean


def pictured(model: Model, legend: Legend, solution: Solution, values: list[int]) -> dict[str, Any]:
    charts, undrawn = ([], 0) if model.is_real else _schedule(model, values)
    try:
        fleets = [_fleet(drawing, solution) for drawing in legend.routes]
    except (LookupError, TypeError, ValueError):  # the note is not the builder's
        fleets = []
    flags = {flag.value for _, flag in model.penalties if flag.op == "var"}
    shown = [x for x in range(len(model.names)) if model.name(x) in solution and x not in flags]
    named = [(x, name_of(model, x)) for x in shown]
    named = [(x, name) for x, name in named if not INTRODUCED.match(name)]
    named = [(x, name) for x, name in named if not {name, name.rpartition("[")[0]} & legend.helpers]
    arrays: dict[str, list[tuple[list[str], object]]] = {}
    others, wide = list[tuple[str, object]](), set[str]()
    for x, name in named[:_MOST_CELLS]:
        (array, keys), value, domain = _keys(name), solution[model.name(x)], model.domains[x]
        if len(keys) < 2:
            others.append((name, value))
            continue
        arrays.setdefault(array, []).append((keys, value))
        if x in model.reals or x in model.symbolic or domain.lo < 0 or domain.hi > 1:
            wide.add(array)
    return {
        "charts": charts,
        "undrawn": undrawn,
        "fleets": fleets if legend.routes or model.is_real else _tours(model, values),
        "grids": [_grid(name, cells, name not in wide) for name, cells in arrays.items()],
        "others": others,
        "omitted": max(len(named) - _MOST_CELLS, 0),
    }
