"""The builder's tasks, and the constraints on them."""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations, permutations, product
from typing import Any, cast

from veridic.modelling.collections import aligned, keys_of, members
from veridic.modelling.expressions import Expression, Operand, as_expression, integer, range_of
from veridic.modelling.globals import GlobalConstraints
from veridic.modelling.intervals import Alternatives, Interval, apart, as_intervals
from veridic.modelling.labels import Axis, labelled, numbers_on, square
from veridic_model.runtime.errors import InputError
from veridic_model.source.intervals import point

Periods = Iterable[tuple[int, int]]


def _merged(closed: Periods) -> list[tuple[int, int]]:
    periods, found = [[*map(integer, members(one))] for one in members(closed)], list[list[int]]()
    for row, period in enumerate(periods):
        if len(period) != 2 or period[0] > period[1]:
            raise InputError(f"row {row} of the closed periods is not a start and an end: {period}")
    for first, last in sorted(period for period in periods if period[0] < period[1]):
        if found and first <= found[-1][1]:
            found[-1][1] = max(found[-1][1], last)
        else:
            found.append([first, last])
    return [(first, last) for first, last in found]


def _if_present(tasks: Iterable[Interval], *cases: Expression) -> Expression:
    absent = [~task.present for task in tasks if task.present is not None]
    return Expression("or", [*absent, *cases]) if absent or len(cases) > 1 else cases[0]


class Scheduling(GlobalConstraints):
    def interval(self, start: Operand, length: Operand, present: Operand | None = None) -> Interval:
        """A task for `no_overlap`, `no_overlap_2d` and `cumulative`, which ignore it if absent."""
        flag = None if present is None else as_expression(present)
        if flag is not None and not flag._boolean:
            raise InputError(f"'present' must be true or false, not {flag}")
        return Interval(as_expression(start), as_expression(length), flag)

    def alternatives(
        self, start: Operand, lengths: Mapping[Any, Operand], name: str | None = None
    ) -> Alternatives:
        """A task on one of several machines. `lengths` is a dict or a Series by machine."""
        machines, task = keys_of(lengths), name or as_expression(start)._label
        if not machines:
            raise InputError(f"the task {task!r} needs a length for at least one machine, by name")
        axis = labelled(machines)
        sizes = numbers_on([axis], members(lengths), f"the length of {task}")
        chosen: list[Any] = [None]
        if len(machines) > 1:
            chosen = self._helper_array(axis, [(0, 1)], f"on[{task}]")
            self._require(Expression("add", chosen) == 1, f"one machine[{task}]")
        parts = [self.interval(start, *pair) for pair in zip(sizes, chosen, strict=True)]
        length = Expression("add", [part._if_present(part.length) for part in parts])
        return Alternatives(
            as_expression(start), length, on=dict(zip(machines, parts, strict=True))
        )

    def calendar(self, tasks: Iterable[Interval], closed: Periods, name: str | None = None) -> None:
        """No task runs in a `closed` period, which is from its start until just before its end."""
        periods = _merged(closed)
        for task in as_intervals(tasks, None):
            for first, last in periods:
                sides = task.end <= first, task.start >= last
                self._require(_if_present([task], *sides), name)

    def paused(self, task: Interval, closed: Periods, name: str | None = None) -> Interval:
        """The task, lengthened by each `closed` period in which it pauses. It starts in none."""
        periods, lost = _merged(closed), 0
        before = [(task.start >= last) * (last - first) for first, last in periods]
        done, pauses = (
            task.end - Expression("add", [0, *before]),
            list[Expression](),
        )  # working time
        for first, last in periods:
            self._require(_if_present([task], task.start < first, task.start >= last), name)
            pauses.append(((task.start < first) & (done > first - lost)) * (last - first))
            lost += last - first
        return Interval(task.start, Expression("add", [task.length, *pauses]), task.present)

    def no_overlap(
        self,
        starts: Iterable[Operand] | Iterable[Interval],
        lengths: Iterable[Operand] | None = None,
        name: str | None = None,
        *,
        strict: bool = False,
        setups: Any = None,
        kinds: Iterable[Any] | None = None,
    ) -> None:
        """Of intervals, or starts and lengths. If `strict`, a task of no length counts too.

        `setups[a][b]` is the least time between task `a` and a task `b` that comes next. With a
        kind for each task in `kinds`, the matrix is by those. With set-ups, every task counts.
        """
        keys, tasks = keys_of(starts), as_intervals(starts, lengths)
        self._keep_apart([(task,) for task in tasks], name, strict)
        if setups is None and kinds is not None:
            raise InputError("kinds need set-up times")
        if setups is not None and tasks:
            axis, times = square(setups, "the set-up time")
            if kinds is not None:
                by_task = dict(zip(keys_of(kinds) or [], members(kinds), strict=False))
                if keys and by_task and (missing := [key for key in keys if key not in by_task]):
                    raise InputError(f"the task {missing[0]!r} has no kind")
                keys = [by_task[key] for key in keys] if keys and by_task else members(kinds)
            if kinds is None and not (keys and axis.places):
                keys = [*range(axis.size)]
            if keys is None or len(keys) != len(tasks):
                raise InputError(f"the set-up times are not for these {len(tasks)} tasks")
            places = [axis.position(key) for key in keys]
            self._set_up(tasks, [[times[a * axis.size + b] for b in places] for a in places], name)

    def _set_up(self, tasks: list[Interval], gaps: list[list[int]], name: str | None) -> None:
        """Pairs will do, unless a task between two others can make their set-up shorter."""
        every, least = range(len(tasks)), [range_of(task.length).lo for task in tasks]
        if min(map(min, gaps)) < 0:
            raise InputError("a set-up time cannot be negative")
        shortest = [int(end.value) if end >= point(1).lo else 0 for end in least]
        kinds = {
            (tuple(gaps[i]), tuple(row[i] for row in gaps)): i
            for i in sorted(every, key=lambda i: -shortest[i])
        }.values()
        triangle = all(
            gaps[a][c] <= gaps[a][b] + shortest[b] + gaps[b][c]
            for a, b, c in product(kinds, repeat=3)
        )

        def ahead(a: int, b: int) -> Expression:
            return tasks[a].end + gaps[a][b] <= tasks[b].start

        if triangle and all(shortest):
            for a, b in combinations(every, 2):
                self._require(_if_present([tasks[a], tasks[b]], ahead(a, b), ahead(b, a)), name)
            return
        count = len(tasks)  # two more nodes close the circuit, even with no task present
        after = self._helper_array(
            Axis(count + 1), [(0, count + 1)], f"next on {name or 'machine'}"
        )
        self._post("circuit", name, list=self._text(*after, count))
        for a, task in enumerate(tasks):
            self._require((after[a] != a) == (1 if task.present is None else task.present), name)
        for a, b in permutations(every, 2):
            self._require((after[a] == b).implies(ahead(a, b)), name)

    def no_overlap_2d(
        self,
        xs: Iterable[Interval],
        ys: Iterable[Interval],
        name: str | None = None,
        *,
        strict: bool = False,
    ) -> None:
        """Each pair of intervals is a rectangle, which is present if both are."""
        across, up = as_intervals(xs, None), as_intervals(aligned(xs, ys), None)
        if len(across) != len(up):
            raise InputError("each rectangle needs two intervals")
        self._keep_apart(list(zip(across, up, strict=True)), name, strict)

    def _keep_apart(
        self, boxes: list[tuple[Interval, ...]], name: str | None, strict: bool
    ) -> None:
        sides = [side for box in boxes for side in box]
        if strict and any(side.present is not None for side in sides):
            if any(range_of(side.length).contains(0) for side in sides):
                self._require(Expression("and", [1, *apart(boxes)]), name)
                return
            strict = False  # only an absent task has no length

        def listed(part: Callable[[Interval], Expression]) -> str:
            cells = [",".join(self._text(part(side)) for side in box) for box in boxes]
            return " ".join(cells) if len(boxes[0]) == 1 else "".join(f"({cell})" for cell in cells)

        if boxes:
            origins, lengths = listed(lambda x: x.start), listed(lambda x: x._if_present(x.length))
            flag = "false" if strict else None
            self._post("noOverlap", name, flag, origins=origins, lengths=lengths)

    def cumulative(
        self,
        starts: Iterable[Operand] | Iterable[Interval],
        lengths: Iterable[Operand] | None = None,
        heights: Iterable[Operand] | Operand | None = None,
        capacity: Operand | None = None,
        name: str | None = None,
    ) -> None:
        """The heights of the tasks that run at one time sum to at most the capacity.

        Intervals need no lengths: `cumulative(intervals, heights, capacity)`.
        """
        if capacity is None:
            lengths, heights, capacity = None, lengths, cast(Operand, heights)
        elif lengths is not None and heights is None:
            lengths, heights = None, lengths
        tasks, demands = (
            as_intervals(starts, lengths),
            aligned(starts, heights) if isinstance(heights, Iterable) else None,
        )
        if demands is None or capacity is None or len(demands) != len(tasks):
            raise InputError("a cumulative needs a height for each task, and a capacity")
        self._post(
            "cumulative",
            name,
            origins=self._text(*(task.start for task in tasks)),
            lengths=self._text(*(task.length for task in tasks)),
            heights=self._text(*map(Interval._if_present, tasks, demands)),
            condition=f"(le,{self._text(capacity)})",
        )
