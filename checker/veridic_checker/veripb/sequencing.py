"""The cutting-planes steps by which tasks that lie apart need the sum of their lengths.

The lemma for i and j over a set S says: if i is before j, then j starts later by at least i's
length, plus that of each task of S between them. S grows by one task at a time, as in Floyd and
Warshall's algorithm, so n tasks take about n^3 / 3 steps, however long the horizon is. The two ends
of the window count as tasks.
"""

from itertools import permutations
from typing import Final, final

from veridic_checker.veripb.encoding import EncodedNoOverlap, Encoder
from veridic_checker.veripb.formula import Form, Literal, guarded
from veridic_checker.veripb.integers import Term
from veridic_checker.veripb.tracing import Trace, bound, cancel
from veridic_model.kernel.constraints import NoOverlap
from veridic_model.runtime.pacing import tick
from veridic_prooflog.implications import Implication

_OPENING: Final = -1
_CLOSING: Final = -2


def implied_no_overlap(e: Encoder, t: Trace, c: NoOverlap, rows: list[int]) -> EncodedNoOverlap:
    """Each pair has two rows with opposite guards, and each guard implies its order's flag."""
    encoded, given = EncodedNoOverlap(e, c, False), iter(rows)
    for i, apart in enumerate(encoded.apart):
        for j in range(i):
            overlap = [flag.opposite for flag in e.orders(c, i, j)]
            apart.append(
                t.lemma(overlap, [t.pol([(x.meaning, 1), (next(given), 1)]) for x in overlap])
            )
    return encoded


def justify_energy(
    e: Encoder, t: Trace, c: EncodedNoOverlap, witness: list[int], lemmas: dict[object, int]
) -> None:
    along, boxes = witness[0], sorted(witness[1:])
    premises = [c.present[i] for i in boxes]
    for literal in premises:
        t.require(literal)
    for k, side in enumerate(c.c.starts):
        for i, j in permutations(boxes if k != along else [], 2):
            start, length, later = e.terms([side[i], c.c.lengths[k][i], side[j]])
            flag = e.follows(later, start, length)
            parts = [cancel(later, 1), cancel(start, -1), cancel(length, -1)]
            t.hint(t.add_up([(flag.meaning, 1), *parts]))
            premises.append(flag.opposite)
    starts = {i: e.term(c.c.starts[along][i]) for i in boxes}
    lengths = {i: e.term(c.c.lengths[along][i]) for i in boxes}
    for i in boxes:
        premises += [bound(starts[i], False), bound(starts[i], True), bound(lengths[i], False)]
    key = (c, along, *boxes, *premises)
    if key not in lemmas:
        given = e.f.all_of(list(dict.fromkeys(premises)))
        meaning = [given.meaning, given.opposite.meaning] if given.conjunction else []
        lemmas[key] = t.lemma(premises, [*meaning, _too_long(e, t, c, starts, lengths, given)])
    t.hint(lemmas[key])


def _too_long(
    e: Encoder,
    t: Trace,
    c: EncodedNoOverlap,
    starts: dict[int, Term],
    lengths: dict[int, Term],
    given: Literal,
) -> int:
    """A row that conflicts with the literal `given`, which implies the premises."""
    lemmas = _Lemmas(e, t, c, starts, lengths, dict.fromkeys(starts, e.f.true))
    lemmas.at[_OPENING] = Form(min([start.lo() for start in starts.values()]))
    lemmas.at[_CLOSING] = Form(max([starts[i].hi() + lengths[i].lo() for i in starts]))
    for i, start in starts.items():
        lemmas.gaps[_OPENING, i] = t.pol([cancel(start, -1)])
        lemmas.gaps[i, _CLOSING] = t.pol([cancel(start, 1)])
    *others, last = starts
    lemmas.eliminate(others, given)
    return t.pol([(lemmas.gaps[_OPENING, last], 1), (lemmas.gaps[last, _CLOSING], 1)])


def derive_load(
    e: Encoder,
    t: Trace,
    c: EncodedNoOverlap,
    along: int,
    step: Implication,
    room: int,
    tasks: dict[int, tuple[Literal, int, int]],
) -> int:
    """The row by which the tasks fit the step's window, whose ends `room` puts in order.

    Each has a literal, and the rows by which that keeps it within either end.
    """
    first, x, offset = step.numbers[:3]
    live = [i for i in tasks if tasks[i][0] is not e.f.false]
    starts = {i: e.term(c.c.starts[along][i]) for i in live}
    lengths = {i: e.term(c.c.lengths[along][i]) for i in live}
    lemmas = _Lemmas(e, t, c, starts, lengths, {i: tasks[i][0] for i in live})
    lemmas.at[_OPENING], lemmas.at[_CLOSING] = Form(first), Term(1, e.integers[x], offset).form()
    lemmas.gaps[_OPENING, _CLOSING] = room
    for i in live:
        _, lemmas.gaps[_OPENING, i], lemmas.gaps[i, _CLOSING] = tasks[i]
    lemmas.eliminate(live, e.f.true)
    return lemmas.gaps[_OPENING, _CLOSING]


@final
class _Lemmas:
    """`gaps` has the latest row for each two tasks. One that is not `present` lies nowhere."""

    def __init__(
        self,
        e: Encoder,
        t: Trace,
        c: EncodedNoOverlap,
        starts: dict[int, Term],
        lengths: dict[int, Term],
        present: dict[int, Literal],
    ) -> None:
        self._t: Final = t
        self._c: Final = c
        self._present: Final = present
        self._least: Final = {i: length.lo() for i, length in lengths.items()}
        self._orders: Final[dict[tuple[int, int], Literal]] = {}
        self._before: Final[dict[tuple[int, int], Literal]] = {}  # and the first is present
        self.at: Final = {i: start.form() for i, start in starts.items()}
        self.gaps: Final[dict[tuple[int, int], int]] = {}
        for i in starts:
            self._before[i, _OPENING], self._before[i, _CLOSING] = e.f.false, present[i]
        for i, j in permutations(starts, 2):
            flag = self._orders[i, j] = e.follows(starts[j], starts[i], lengths[i])
            self._before[i, j] = e.f.all_of([present[i], flag])
            self.gaps[i, j] = t.pol([(flag.meaning, 1), cancel(lengths[i], -1)], False)

    def eliminate(self, tasks: list[int], given: Literal) -> None:
        t, gaps, before, least, true = self._t, self.gaps, self._before, self._least, self._t.f.true
        made: set[int] = set()
        for count, k in enumerate(tasks, 1):
            old = [row for row in gaps.values() if row in made]
            for i, j in [pair for pair in gaps if k not in pair]:
                tick(8 * count)
                room = Form(-least.get(i, 0)).include(self.at[j]).include(self.at[i], -1)
                for m in tasks[:count]:
                    room.add(before[m, j], -least[m]).add(before[m, i], least[m])
                guards = [given, self._present.get(i, true), self._present.get(j, true)]
                narrow = t.suppose_not(guarded([*guards, self._orders.get((i, j), true)], room))
                between = t.pol([(narrow, 1), (gaps[i, j], 1)])  # so k lies between them
                total = t.pol([(narrow, 1), (gaps[i, k], 1), (gaps[k, j], 1)])
                rows = [narrow, between, self._c.apart[max(i, k)][min(i, k)] if i >= 0 else 0]
                for flag in [
                    flag for flag in (given, before[k, j], before[k, i]) if flag.conjunction
                ]:
                    rows += [flag.meaning, flag.opposite.meaning]
                gaps[i, j] = t.conclude_by([*rows, total])
                made.add(gaps[i, j])
            for pair in [pair for pair in gaps if k in pair]:
                del gaps[pair]
            t.delete(old)
