"""The cutting-planes steps for the Imply rules `energy` and `area`.

Each has a row for every point, about the tasks that cover it. Summed over the points, a task's
flags telescope to its length.
"""

from veridic_checker.veripb.encoding import EncodedCumulative, EncodedNoOverlap, Encoder
from veridic_checker.veripb.formula import Form, Literal, guarded
from veridic_checker.veripb.integers import Term
from veridic_checker.veripb.moments import Moment, Resource, Task, meanings
from veridic_checker.veripb.sequencing import derive_load
from veridic_checker.veripb.tracing import Trace, bound_row, cancel
from veridic_model.runtime.limits import exceeded, limit
from veridic_prooflog.implications import Implication, breadth


def _flags(t: Trace, start: Term, present: Literal, length: int, point: int) -> Literal:
    return t.f.all_of([present, start.at_most(point), start.at_least(point + 1 - length)])


def _from(start: Term, least: int) -> int:
    return bound_row(start, start.at_least(least), False)


def _until(start: Term, most: int) -> int:
    return bound_row(start, start.at_most(most), True)


def _covers(t: Trace, flags: list[Literal], present: Literal, length: int, rows: list[int]) -> int:
    """So many of the flags hold, if the task is present. The rows keep it among their points."""
    claim = Form().add(present, -length)
    for flag in flags:
        claim.add(flag, 1)
    sums = [(flag.opposite.meaning, 1) for flag in flags if flag.conjunction]
    return t.by_contradiction(claim, sums, rows)


def derive_area(
    e: Encoder, t: Trace, c: EncodedNoOverlap, step: Implication, rows: list[int], claim: Form
) -> int:
    """The rectangles that one line crosses lie apart along it."""
    (first, x, offset, along, *boxes), f = step.numbers, e.f
    low, high = breadth(c.c, 1 - along, boxes, e.domains)
    if (high - low) * len(boxes) ** 3 > limit("encoding"):
        raise exceeded("encoding", "the number of steps for the area of rectangles")
    at, sizes = e.terms(c.c.starts[1 - along]), e.terms(c.c.lengths[1 - along])
    starts, lengths = e.terms(c.c.starts[along]), e.terms(c.c.lengths[along])
    flags, last, parts = (
        {i: list[Literal]() for i in boxes},
        Term(1, e.integers[x], offset),
        list[tuple[int, int]](),
    )
    for point in range(low, high):
        line, tasks = EncodedNoOverlap(e, c.c, False), dict[int, tuple[Literal, int, int]]()
        for k, i in enumerate(boxes):
            flags[i].append(flag := _flags(t, at[i], c.present[i], sizes[i].lo(), point))
            if flag is not f.false:
                gaps = [starts[i].form().include(Form(-first)), last.minus(starts[i])]
                gaps[1].constant -= lengths[i].lo()
                after, before = [
                    t.by_contradiction(
                        guarded([flag], gap), [(rows[2 * k + 1 + side], 1)], meanings(flag)
                    )
                    for side, gap in enumerate(gaps)
                ]
                tasks[i] = flag, after, before
        for i in tasks:
            line.apart[i].extend([0] * i)
            for j in [j for j in tasks if j < i]:
                orders, hints = e.orders(c.c, i, j), meanings(tasks[i][0], tasks[j][0])
                for flag, a, b in ((orders[2 - 2 * along], i, j), (orders[3 - 2 * along], j, i)):
                    ends = [(_from(at[a], point + 1 - sizes[a].lo()), 1), (_until(at[b], point), 1)]
                    hints.append(t.pol([(flag.meaning, 1), *ends, cancel(sizes[a], -1)]))
                overlap = [flag.opposite for flag in orders[2 * along : 2 * along + 2]]
                nogood = [tasks[i][0], tasks[j][0], *overlap]
                line.apart[i][j] = t.lemma(nogood, [*hints, c.apart[i][j]])
        parts.append((derive_load(e, t, line, along, step, rows[0], tasks), 1))
    for i in boxes:
        parts.append((_covers(t, flags[i], c.present[i], sizes[i].lo(), []), lengths[i].lo()))
    return t.by_contradiction(claim, parts, [])


def _restricted(
    t: Trace,
    c: EncodedCumulative,
    moment: int,
    tasks: dict[int, Task],
    flags: dict[int, Literal],
    tall: dict[int, int],
) -> int:
    """The moment's row, with the tasks' least heights on flags that imply that they run."""
    load, room, parts = c.loads[moment], c.capacity.form(), [(c.loads[moment].row, 1)]
    for i, flag in flags.items():
        if flag is not t.f.false:
            running, gate = load.running[i], load.gates.get(i)
            own = Form().add(running, c.heights[i].offset) if gate is None else gate.form
            hints = [*meanings(flag, running), tall[i]]
            if c.c.time_indexed and not c.lengths[i].is_constant():
                late = _from(c.starts[i], c.c.first + moment + 1 - tasks[i].length)
                ended = c.unfinished[moment][i].opposite.meaning
                hints.append(t.pol([(ended, 1), (late, 1), cancel(c.lengths[i], -1)]))
            sums = list[tuple[int, int]]() if gate is None else [(gate.reaches, 1), (tall[i], 1)]
            claim = Form().include(own).add(flag, -tasks[i].height)
            parts.append((t.by_contradiction(claim, sums, hints), 1))
            room.add(flag, -tasks[i].height)
    return t.by_contradiction(room, parts, [])


def _by_time(
    t: Trace, c: EncodedCumulative, tasks: dict[int, Task], tall: dict[int, int], times: range
) -> list[tuple[dict[int, Literal], int]]:
    """For each time, the flags of the tasks that run, and the row by which they fit."""
    found = list[tuple[dict[int, Literal], int]]()
    if c.c.time_indexed:
        for time in times:
            flags = {i: _flags(t, c.starts[i], x.present, x.length, time) for i, x in tasks.items()}
            found.append((flags, _restricted(t, c, time - c.c.first, tasks, flags, tall)))
        return found
    if (times.stop - c.c.first) * len(tasks) ** 2 > limit("encoding"):
        raise exceeded("encoding", "the number of steps for a resource's window")
    covered = {
        j: {i: t.f.all_of([x.present, c.loads[j].running[i]]) for i, x in tasks.items()}
        for j in tasks
    }
    rows = {j: _restricted(t, c, j, tasks, covered[j], tall) for j in tasks}
    resource, moment = Resource(c, tasks, rows, covered), None
    for time in range(c.c.first, times.stop):
        moment = Moment(t, resource, time, moment)
        found += [(moment.running, moment.row)] * (time >= times.start)
    return found


def _counted(t: Trace, last: Term, first: int, times: range, room: int) -> int:
    """The row by which at most `last - first` of the times come before `last`."""
    claim = Form(-first).include(last.form())
    for time in times:
        claim.add(last.at_least(time + 1), -1)
    bounds = list(dict.fromkeys([last.at_least(time + 1) for time in times]))
    bounds = [x for x in bounds if x is not t.f.true and x is not t.f.false]
    links = [
        t.pol([(bounds[k].meaning, 1), (bounds[k - 1].opposite.meaning, 1)])
        for k in range(1, len(bounds))
    ]
    negation, reached = t.suppose_not(claim), 0
    for bound in reversed(bounds):  # it is the last that holds
        total = t.pol([(negation, 1), (bound_row(last, bound, False), 1)], False)
        reached = t.lemma([bound], [reached, *links, total])
    return t.conclude_by([reached, *links, negation, t.pol([(negation, 1), (room, 1)], False)])


def derive_energy(
    e: Encoder, t: Trace, c: EncodedCumulative, step: Implication, rows: list[int], claim: Form
) -> int:
    """At a time from the window's end on, no task runs."""
    (first, x, offset, most), f, count = step.numbers[:4], e.f, len(step.atoms)
    places = {i: k for k, i in enumerate(step.numbers[4::2])}
    tasks = {
        i: Task(e.literal(step.atoms[k]), c.lengths[i].lo(), step.numbers[5 + 2 * k])
        for i, k in places.items()
    }
    last, capacity = Term(1, e.integers[x], offset), max(c.capacity.hi(), 0)
    times = range(max(first, c.c.first), min(most, c.c.last + 1))
    tall = {i: rows[1 + 2 * count + k] for i, k in places.items()}
    moments, parts = _by_time(t, c, tasks, tall, times), list[tuple[int, int]]()
    for time, (flags, row) in zip(times, moments, strict=True):
        later, hints = last.at_least(time + 1), list[int]()
        room = Form().add(later, capacity)
        for i, flag in flags.items():
            room.add(flag, -tasks[i].height)
            if flag is not f.false and later is not f.true:
                ends = [_from(c.starts[i], time + 1 - tasks[i].length), _until(last, time)]
                total = t.pol([(rows[2 + 2 * places[i]], 1), (ends[0], 1), (ends[1], 1)])
                hints.append(t.lemma([flag, later.opposite], [*meanings(flag), total]))
        parts.append((t.by_contradiction(room, [(row, 1), cancel(c.capacity, 1)], hints), 1))
    for i, k in places.items():
        start, (present, length, height), hints = c.starts[i], tasks[i], list[int]()
        for back in range(length):
            if start.at_most(first - 1 - back) is not f.false:
                hints.append(t.pol([(rows[1 + 2 * k], 1), (_until(start, first - 1 - back), 1)]))
            if start.at_least(most - back) is not f.false:
                ends = [rows[2 + 2 * k], rows[-1], _from(start, most - back)]
                hints.append(t.pol([(row, 1) for row in ends]))
        own = [flags[i] for flags, _ in moments]
        parts.append((_covers(t, own, present, length, hints), height))
    parts.append((_counted(t, last, first, times, rows[0]), capacity))
    return t.by_contradiction(claim, parts, [])
