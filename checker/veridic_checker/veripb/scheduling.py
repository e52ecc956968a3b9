"""The cutting-planes steps that show an overloaded resource."""

from veridic_checker.veripb.encoding import EncodedCumulative
from veridic_checker.veripb.formula import Literal
from veridic_checker.veripb.tracing import Parts, Trace, bound, cancel


def justify_window(
    t: Trace, c: EncodedCumulative, begin: int, end: int, lemmas: dict[object, int]
) -> None:
    if end > begin + 1:
        _window(t, c, max(begin, c.c.first), min(end, c.c.last + 1))
        return
    tasks = [
        i
        for i, start in enumerate(c.starts)
        if start.hi() <= begin < start.lo() + c.lengths[i].lo() and c.heights[i].lo() > 0
    ]
    if c.c.time_indexed:
        _time_point(t, c, begin - c.c.first, tasks)
    else:
        justify_overlap(t, c, tasks, lemmas)


def justify_overlap(
    t: Trace, c: EncodedCumulative, tasks: list[int], lemmas: dict[object, int]
) -> None:
    for j in tasks:
        for i in tasks:
            ends = [cancel(c.starts[i], -1), cancel(c.lengths[i], -1), cancel(c.starts[j], 1)]
            parts = ends[1:2] if i == j else ends
            t.hint(t.add_up([(c.unfinished[j][i].opposite.meaning, 1), *parts]))
    sizes = [bound(c.capacity, True), *[bound(c.heights[i], False) for i in tasks]]
    key = (c, *tasks, *sizes)
    if key not in lemmas:
        lemmas[key] = _cannot_all_overlap(t, c, tasks, sizes)
    t.hint(lemmas[key])


def _overload(t: Trace, c: EncodedCumulative, moment: int, tasks: list[int]) -> list[int]:
    """Rows that conflict once the tasks have begun and are unfinished at the moment."""
    load = c.loads[moment]
    parts = [(load.row, 1), cancel(c.capacity, 1)]
    for i in tasks:
        if i in load.gates:
            parts.extend([(load.gates[i].reaches, 1), cancel(c.heights[i], -1)])
    return [*[_starts_running(load.running[i]) for i in tasks], t.add_up(parts)]


def _starts_running(running: Literal) -> int:
    return running.opposite.meaning if running.conjunction else 0


def _time_point(t: Trace, c: EncodedCumulative, moment: int, tasks: list[int]) -> None:
    for i in tasks:
        t.require(c.begun[moment][i])
        unfinished = c.unfinished[moment][i]
        if c.lengths[i].is_constant():
            t.require(unfinished)
        else:
            ends = [cancel(c.starts[i], -1), cancel(c.lengths[i], -1)]
            t.hint(t.add_up([(unfinished.opposite.meaning, 1), *ends]))
    for row in _overload(t, c, moment, tasks):
        t.hint(row)


def _window(t: Trace, c: EncodedCumulative, begin: int, end: int) -> None:
    """Summed over the window, a task's rows telescope to its length."""
    moments = range(begin - c.c.first, end - c.c.first)
    parts: Parts = [(c.loads[k].row, 1) for k in moments]
    parts.append(cancel(c.capacity, end - begin))
    for i, start in enumerate(c.starts):
        length = c.lengths[i].lo()
        if c.c.is_rigid(i) and begin <= start.lo() and start.hi() + length <= end:
            parts.extend(
                [(_starts_running(c.loads[k].running[i]), c.heights[i].lo()) for k in moments]
            )
            for back in range(length):
                t.require(start.at_least(begin - back))
                t.require(start.at_most(end - back - 1))
    t.hint(t.add_up(parts))


def _cannot_all_overlap(
    t: Trace, c: EncodedCumulative, tasks: list[int], sizes: list[Literal]
) -> int:
    """If they did, each would have a later one. Taking them away in turn leaves one with none."""
    overlap = sizes + [c.unfinished[j][i] for j in tasks for i in tasks]
    left = tasks.copy()

    def no_later(j: int) -> list[Literal]:
        return overlap + [c.begun[j][i] for i in left if i != j]

    def later(i: int, j: int) -> tuple[int, int]:
        return c.begun[j][i].opposite.meaning, 1

    has_later = {
        j: t.lemma(no_later(j), [later(j, j)[0], *_overload(t, c, j, tasks)]) for j in tasks
    }
    while len(left) > 1:
        k = left.pop()
        for j in left:
            rows = [has_later[j], t.add_up([later(j, k), later(k, j)])]
            for i in left:
                if i != j:
                    rows.append(t.add_up([later(i, k), later(k, j), (c.begun[j][i].meaning, 1)]))
            t.scratch.append(has_later[j])
            has_later[j] = t.lemma(no_later(j), [*rows, has_later[k]])
        t.scratch.append(has_later[k])
    return has_later[left[0]]
