"""Derives a cumulative's row for one time from its rows for the tasks' starts, by induction.

If a task starts then, its row covers all that run. If none does, they all ran just before.
"""

from typing import Final, final

from veridic_checker.veripb.encoding import EncodedCumulative
from veridic_checker.veripb.formula import Literal
from veridic_checker.veripb.tracing import Parts, Trace, bound_row


def _meanings(*flags: Literal) -> list[int]:
    return [
        row for flag in flags if flag.conjunction for row in (flag.meaning, flag.opposite.meaning)
    ]


@final
class Moment:
    """By `row`, the rigid tasks that are `running` fit the capacity."""

    def __init__(self, t: Trace, c: EncodedCumulative, time: int, earlier: "Moment | None") -> None:
        f, rigid = t.f, [i for i in range(len(c.starts)) if c.c.is_rigid(i)]
        begun = {i: c.starts[i].at_most(time) for i in rigid}
        unfinished = {i: c.starts[i].at_least(time + 1 - c.lengths[i].offset) for i in rigid}
        running = {i: f.all_of([begun[i], unfinished[i]]) for i in rigid}
        self.unfinished: Final[dict[int, Literal]] = unfinished
        self.running: Final[dict[int, Literal]] = running
        live, room = [i for i in rigid if running[i] is not f.false], c.capacity.form()
        for i in live:
            room.add(running[i], -c.heights[i].offset)
        starting = {j: c.starts[j].at_least(time) for j in live}
        first, cases = f.last, dict[int, Parts]()
        for j in [j for j in live if starting[j] is not f.false]:
            ends = [
                bound_row(c.starts[j], starting[j], False),
                bound_row(c.starts[j], begun[j], True),
            ]
            cases[j] = [(c.loads[j].row, 1)]
            for i in live:
                own = [
                    bound_row(c.starts[i], begun[i], True),
                    bound_row(c.starts[i], unfinished[i], False),
                ]
                flags, covered = [c.begun[j][i], c.unfinished[j][i]], c.loads[j].running[i]
                rows = [
                    t.pol([(flags[k].opposite.meaning, 1), (ends[k], 1), (own[k], 1)])
                    for k in (0, 1)
                ]
                nogood = [starting[j], begun[j], running[i], covered.opposite]
                cases[j].append(
                    (t.lemma(nogood, rows + _meanings(running[i], covered)), c.heights[i].offset)
                )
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
                lemma = t.lemma([running[j], before.opposite], rows + _meanings(running[j], before))
                parts.append((lemma, c.heights[j].offset))
        self.row: Final[int] = t.conclude_by([t.pol(parts)])
        t.delete(list(range(first + 1, last + 1)))
