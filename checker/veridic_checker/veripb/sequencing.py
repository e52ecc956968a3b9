"""The cutting-planes steps by which tasks that lie apart need the sum of their lengths.

The lemma for i and j over a set S says: if i is before j, then j starts later by at least i's
length, plus that of each task of S between them. S grows by one task at a time, as in Floyd and
Warshall's algorithm, so n tasks take about n^3 / 3 steps, however long the horizon is. The two ends
of the window count as tasks.
"""

from itertools import permutations
from typing import Final

from veridic_checker.veripb.encoding import EncodedNoOverlap, Encoder
from veridic_checker.veripb.formula import Form, Literal, guarded
from veridic_checker.veripb.integers import Term
from veridic_checker.veripb.tracing import Trace, bound, cancel
from veridic_model.kernel.constraints import NoOverlap
from veridic_model.runtime.pacing import tick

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
        denial = Form(-1)
        for literal in dict.fromkeys(premises):
            denial.add(literal.opposite, 1)
        given = t.suppose_not(denial)
        lemmas[key] = t.conclude_by([given, _too_long(e, t, c, starts, lengths, given)])
    t.hint(lemmas[key])


def _too_long(
    e: Encoder,
    t: Trace,
    c: EncodedNoOverlap,
    starts: dict[int, Term],
    lengths: dict[int, Term],
    given: int,
) -> int:
    """A row that conflicts with the row `given`, which states the premises."""
    tasks, least = list(starts), {i: length.lo() for i, length in lengths.items()}
    at = {i: start.form() for i, start in starts.items()}
    at[_OPENING] = Form(min([start.lo() for start in starts.values()]))
    at[_CLOSING] = Form(max([starts[i].hi() + least[i] for i in tasks]))
    before: dict[tuple[int, int], Literal] = {}
    gaps: dict[tuple[int, int], int] = {}
    for i in tasks:
        before[i, _OPENING], before[i, _CLOSING] = e.f.false, e.f.true
        gaps[_OPENING, i] = t.pol([cancel(starts[i], -1)])
        gaps[i, _CLOSING] = t.pol([cancel(starts[i], 1)])
    for i, j in permutations(tasks, 2):
        before[i, j] = e.follows(starts[j], starts[i], lengths[i])
        gaps[i, j] = t.pol([(before[i, j].meaning, 1), cancel(lengths[i], -1)], False)
    for count, k in enumerate(tasks[:-1], 1):
        for i, j in [pair for pair in gaps if not set(pair).intersection(tasks[:count])]:
            tick(8 * count)
            room = Form(-least.get(i, 0)).include(at[j]).include(at[i], -1)
            for m in tasks[:count]:
                room.add(before[m, j], -least[m]).add(before[m, i], least[m])
            narrow = t.suppose_not(guarded([before.get((i, j), e.f.true)], room))
            between = t.pol([(narrow, 1), (gaps[i, j], 1)])  # so k lies between them
            total = t.pol([(narrow, 1), (gaps[i, k], 1), (gaps[k, j], 1)])
            apart = c.apart[max(i, k)][min(i, k)] if i >= 0 else 0
            gaps[i, j] = t.conclude_by([given, narrow, between, apart, total])
    return t.pol([(gaps[_OPENING, tasks[-1]], 1), (gaps[tasks[-1], _CLOSING], 1)])
