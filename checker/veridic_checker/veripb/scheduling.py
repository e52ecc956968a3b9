"""The cutting-planes steps that show an overloaded resource."""

from veridic_checker.veripb.encoding import EncodedCumulative, Encoder
from veridic_checker.veripb.formula import Literal
from veridic_checker.veripb.moments import Moment, rigid_part
from veridic_checker.veripb.tracing import Parts, Trace, bound, bound_row, cancel
from veridic_model.runtime.limits import exceeded, limit


def justify_window(
    t: Trace,
    c: EncodedCumulative,
    witness: list[int],
    lemmas: dict[object, int],
    moments: dict[object, list[Moment]],
) -> None:
    begin, end = witness
    if end > begin + 1:
        _window(t, c, max(begin, c.c.first), min(end, c.c.last + 1), moments)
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


def keep_apart(e: Encoder, t: Trace, c: EncodedCumulative, i: int, j: int) -> int:
    """The lemma that one of two tall tasks precedes the other. This starts the trace afresh."""
    overlap = [flag.opposite for flag in e.orders(c.c, i, j)]
    if not c.c.time_indexed:
        t.begin([])
        lasting = [(c.unfinished[k][k].opposite.meaning, c.lengths[k]) for k in (i, j)]
        rows = [t.pol([(row, 1), cancel(length, -1)]) for row, length in lasting]
        return t.lemma(overlap, [*rows, _cannot_all_overlap(t, c, [i, j], [])])
    # By induction on time: if they overlap, they have not both begun by then.
    domains, reached = [c.starts[k].domain() for k in (i, j)], 0
    for time in range(max([d.lo for d in domains]), max([d.hi for d in domains]) + 1):
        rows = [
            _starts_during(t, c, i, j, time, overlap[1]),
            _starts_during(t, c, j, i, time, overlap[0]),
        ]
        begun = [c.starts[k].at_most(time) for k in (i, j)]
        reached = t.lemma(overlap + begun, [*rows, reached])
    return reached


def _starts_during(
    t: Trace, c: EncodedCumulative, late: int, early: int, time: int, unfinished: Literal
) -> int:
    """The lemma that `late` does not start then, if `early` has begun and is `unfinished`."""
    moment, start = time - c.c.first, c.starts[late]
    nogood = [start.at_least(time), start.at_most(time), c.starts[early].at_most(time)]
    if t.f.false in nogood:
        return 0
    t.begin(nogood)
    if not t.refuted:
        ended = c.unfinished[moment][early].opposite
        constant = c.lengths[early].is_constant()
        meaning = bound_row(c.starts[early], ended, True) if constant else ended.meaning
        begins = bound_row(start, nogood[0], False)
        t.hint(t.pol([(unfinished.meaning, 1), (begins, 1), (meaning, 1)]))
        _runs(t, c, moment, late)
        for row in _overload(t, c, moment, [late, early]):
            t.hint(row)
    return t.rup([unfinished, *nogood], t.hints)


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


def _runs(t: Trace, c: EncodedCumulative, moment: int, i: int) -> None:
    t.require(c.begun[moment][i])
    unfinished = c.unfinished[moment][i]
    if c.lengths[i].is_constant():
        t.require(unfinished)
    else:
        ends = [cancel(c.starts[i], -1), cancel(c.lengths[i], -1)]
        t.hint(t.add_up([(unfinished.opposite.meaning, 1), *ends]))


def _time_point(t: Trace, c: EncodedCumulative, moment: int, tasks: list[int]) -> None:
    for i in tasks:
        _runs(t, c, moment, i)
    for row in _overload(t, c, moment, tasks):
        t.hint(row)


def _window(
    t: Trace, c: EncodedCumulative, begin: int, end: int, derived: dict[object, list[Moment]]
) -> None:
    """Summed over the window, a task's rows telescope to its length."""
    times, moments = range(begin - c.c.first, end - c.c.first), derived.setdefault(c, [])
    if not c.c.time_indexed and times.stop * len(c.starts) ** 2 > limit("encoding"):
        raise exceeded("encoding", "the number of steps for a resource's window")
    if not c.c.time_indexed and len(moments) < times.stop:
        rigid = rigid_part(t, c)
        for k in range(len(moments), times.stop):
            moments.append(Moment(t, rigid, c.c.first + k, moments[-1] if moments else None))
    parts: Parts = [(moments[k].row if moments else c.loads[k].row, 1) for k in times]
    parts.append(cancel(c.capacity, end - begin))
    for i, start in enumerate(c.starts):
        length = c.lengths[i].lo()
        if c.c.is_rigid(i) and begin <= start.lo() and start.hi() + length <= end:
            running = [moments[k].running[i] if moments else c.loads[k].running[i] for k in times]
            parts.extend([(_starts_running(one), c.heights[i].lo()) for one in running])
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
