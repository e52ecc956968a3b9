"""Derives a cumulative's row for one time from its rows for the tasks' starts, by induction.

If a task starts then, its row covers all that run. If none does, they all ran just before.
"""

from typing import Final, NamedTuple, final

from veridic_checker.veripb.encoding import EncodedCumulative
from veridic_checker.veripb.formula import Literal
from veridic_checker.veripb.tracing import Parts, Trace, bound_row, cancel


def meanings(*flags: Literal) -> list[int]:
    return [
        row for flag in flags if flag.conjunction for row in (flag.meaning, flag.opposite.meaning)
    ]


class Task(NamedTuple):
    """It has at least that length and height, if it is present."""

    present: Literal
    length: int
    height: int


class Resource(NamedTuple):
    """For each task's start, a row by which the tasks that are `covered` fit the capacity."""

    c: EncodedCumulative
    tasks: dict[int, Task]
    rows: dict[int, int]
    covered: dict[int, dict[int, Literal]]


def rigid_part(t: Trace, c: EncodedCumulative) -> Resource:
    rigid = [i for i in range(len(c.starts)) if c.c.is_rigid(i)]
    tasks = {i: Task(t.f.true, c.lengths[i].offset, c.heights[i].offset) for i in rigid}
    covered = {j: {i: c.loads[j].running[i] for i in rigid} for j in rigid}
    return Resource(c, tasks, {j: c.loads[j].row for j in rigid}, covered)


@final
class Moment:
    """By `row`, the tasks that are `running` fit the capacity."""

    def __init__(self, t: Trace, r: Resource, time: int, earlier: "Moment | None") -> None:
        f, c, tasks = t.f, r.c, r.tasks
        begun = {i: c.starts[i].at_most(time) for i in tasks}
        unfinished = {i: c.starts[i].at_least(time + 1 - tasks[i].length) for i in tasks}
        running = {i: f.all_of([tasks[i].present, begun[i], unfinished[i]]) for i in tasks}
        self.unfinished: Final[dict[int, Literal]] = unfinished
        self.running: Final[dict[int, Literal]] = running
        live, room = [i for i in tasks if running[i] is not f.false], c.capacity.form()
        for i in live:
            room.add(running[i], -tasks[i].height)
        starting = {j: c.starts[j].at_least(time) for j in live}
        first, cases = f.last, dict[int, Parts]()
        for j in [j for j in live if starting[j] is not f.false]:
            ends = [
                bound_row(c.starts[j], starting[j], False),
                bound_row(c.starts[j], begun[j], True),
            ]
            cases[j] = [(r.rows[j], 1)]
            for i in live:
                own = [
                    bound_row(c.starts[i], begun[i], True),
                    bound_row(c.starts[i], unfinished[i], False),
                ]
                flags, covered = [c.begun[j][i], c.unfinished[j][i]], r.covered[j][i]
                sums = [[(flags[k].opposite.meaning, 1), (ends[k], 1), (own[k], 1)] for k in (0, 1)]
                rows = [t.pol(sums[0]), t.pol([*sums[1], cancel(c.lengths[i], -1)])]
                rows += meanings(*dict.fromkeys([running[i], covered, c.loads[j].running[i]]))
                nogood = [starting[j], begun[j], running[i], covered.opposite]
                cases[j].append((t.lemma(nogood, rows), tasks[i].height))
        last, negation = f.last, t.suppose_not(room)
        parts = [(negation, 1), (c.loads[0].row if earlier is None else earlier.row, 1)]
        for j in live:
            before = f.false if earlier is None else earlier.running[j]
            if before is not f.true:
                rows = [t.pol([(negation, 1), *cases[j]])] if j in cases else []
                if earlier is not None:
                    rows.append(
                        t.pol(
                            [
                                (unfinished[j].meaning, 1),
                                (earlier.unfinished[j].opposite.meaning, 1),
                            ]
                        )
                    )
                lemma = t.lemma([running[j], before.opposite], rows + meanings(running[j], before))
                parts.append((lemma, tasks[j].height))
        self.row: Final[int] = t.conclude_by([t.pol(parts)])
        t.delete(list(range(first + 1, last + 1)))
