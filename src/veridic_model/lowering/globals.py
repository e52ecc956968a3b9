"""The global constraints that have a kernel kind. An automaton is a chain of tables."""

from veridic_model.kernel.atoms import FALSE
from veridic_model.kernel.constraints import Circuit, Cumulative, NoOverlap, Routes, Table, View
from veridic_model.kernel.sums import Sum, constant
from veridic_model.lowering.builder import Builder, TooWide
from veridic_model.runtime.limits import NARROW
from veridic_model.runtime.pacing import tick
from veridic_model.source import relations as source
from veridic_model.source.domain import EMPTY, span
from veridic_model.source.relations import Row


def post_conflicts(b: Builder, scope: list[View], rows: list[Row]) -> None:
    for row in rows:
        b.clause([scope[i].equals(value) ^ 1 for i, value in enumerate(row) if value is not None])


def post_supports(b: Builder, views: list[View], rows: list[Row]) -> None:
    scope = list(dict.fromkeys([view.variable for view in views if view.variable]))
    kept = over_variables(b, views, scope, rows)
    if not kept:
        b.clause([])
    elif scope:
        b.add(Table(scope, kept), len(kept))


def over_variables(b: Builder, views: list[View], scope: list[int], rows: list[Row]) -> list[Row]:
    """The rows that the domains allow, restated over the distinct variables `scope`."""
    b.spend(len(rows))
    kept, domains = dict[Row, None](), b.kernel.domains
    for row in rows:
        tick(len(views))
        values: dict[int, int] = {}
        for i, entry in enumerate(row):
            if entry is not None:
                x, value = views[i].variable, views[i].sign * (entry - views[i].offset)
                if values.setdefault(x, value) != value or not domains[x].contains(value):
                    break
        else:
            kept[tuple([values.get(x) for x in scope])] = None
    return list(kept)


def post_automaton(b: Builder, r: source.Automaton, scope: list[View]) -> None:
    """After each letter, a variable numbers the set of states that the word has led to."""
    arcs: dict[str, list[tuple[int, str]]] = {}
    for tail, label, head in r.arcs:
        arcs.setdefault(tail, []).append((label, head))
    sets, now = {frozenset([r.start]): 0}, View(1, 0, 0)
    for letter in scope:
        heads: dict[tuple[int, int], set[str]] = {}
        for states, k in sets.items():
            for state in states:
                b.spend(len(arcs.get(state, [])))
                for label, head in arcs.get(state, []):
                    heads.setdefault((k, label), set()).add(head)
        sets, rows, letters = {}, list[Row](), b.kernel.domain(letter)
        for k, label in sorted(heads):
            if letters.contains(label):
                rows.append((k, label, sets.setdefault(frozenset(heads[k, label]), len(sets))))
        before, now = now, View(1, b.variable(span(0, len(sets) - 1)), 0)
        post_supports(b, [before, letter, now], rows)
    post_conflicts(b, [now], [(k,) for states, k in sets.items() if not states & r.accepting])


def post_circuit(b: Builder, successors: list[View]) -> None:
    for view in successors:
        b.restrict(view, span(0, len(successors) - 1))
    b.post_distinct(successors, EMPTY)
    if len(successors) > 3:  # a permutation of fewer nodes has no room for two cycles
        b.add(Circuit(successors), len(successors) ** 2)


def post_routes(b: Builder, r: source.Routes, atoms: list[int]) -> None:
    arcs = [dict[int, int]() for _ in range(r.count)]
    degrees = [constant(-1) for _ in range(2 * r.count)]
    for k, (tail, head, _) in enumerate(r.arcs):
        arcs[tail][head] = b.any_of([arcs[tail].get(head, FALSE), atoms[k]])
        for side in (2 * tail, 2 * head + 1):
            degrees[side].include(b.indicator(atoms[k]), 1)
    for degree in degrees[2 if r.depot else 0 :]:
        b.post_eq(degree)
    b.add(Routes(arcs, r.depot), len(atoms))


def post_no_overlap(
    b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]], present: list[int]
) -> None:
    starts, sizes = list[list[View]](), list[list[View]]()
    for k in range(len(origins[0]) if origins else 0):
        first = min([b.lo(box[k]) for box in origins])
        shift = -first if abs(first) > NARROW >> 1 else 0  # only differences between times matter
        starts.append([b.as_view(box[k].shifted(shift)) for box in origins])
        sizes.append([b.as_view(box[k]) for box in lengths])
    if len(present) > 1:
        b.add(NoOverlap(starts, sizes, present), len(present))


def post_cumulative(
    b: Builder, origins: list[Sum], lengths: list[Sum], heights: list[Sum], capacity: Sum
) -> None:
    if any(b.lo(height) < 0 for height in heights):
        raise TooWide("a height can be negative")
    b.post_le(capacity.times(-1))
    tasks = [i for i in range(len(origins)) if b.hi(lengths[i]) > 0 and b.hi(heights[i]) > 0]
    if not tasks:
        return
    for i in tasks:
        if b.hi(heights[i]) > b.lo(capacity):
            b.post_le(heights[i].minus(capacity), b.is_le(lengths[i]) ^ 1)
    first = min([b.lo(origins[i]) for i in tasks])
    last = max([b.hi(origins[i]) + b.hi(lengths[i]) for i in tasks]) - 1
    if max(-first, last) > NARROW:  # only the differences between times matter
        origins, first, last = [x.shifted(-first) for x in origins], 0, last - first
    b.check_range(first, last)
    b.check_word((last - first + 1) * (sum([b.hi(heights[i]) for i in tasks]) + b.hi(capacity)))
    starts = [b.as_view(origins[i]) for i in tasks]
    durations = [b.as_view(lengths[i]) for i in tasks]
    needs = [heights[i] for i in tasks]
    loads = [View(1, b.as_variable(x), 0) if x.terms else b.as_view(x) for x in needs]
    b.add(Cumulative(starts, durations, loads, b.as_view(capacity), span(first, last)), len(tasks))
