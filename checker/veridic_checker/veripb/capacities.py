"""The cutting-planes steps for a rounded capacity cut.

An arc's flow is its tail's load if it is taken, and otherwise 0. A stop's load is at least its
demand and what flows in, and at most what flows out, or the limit if no arc leaves. So the flows
cancel in the sum over all stops.
"""

from typing import Final, final

from veridic_checker.veripb.encoding import Encoder
from veridic_checker.veripb.formula import Form, Literal
from veridic_checker.veripb.integers import Integer
from veridic_checker.veripb.tracing import Parts, Trace
from veridic_prooflog.implications import Implication, stops_of


@final
class Flow:
    """`bits` is how far the variable is above `least` if the arc is taken, and otherwise 0."""

    def __init__(self, t: Trace, arc: Literal, x: Integer) -> None:
        self.bits: Final = Form()
        self.least: Final = x.form.least()
        parts: list[Parts] = [[], [], []]
        for literal, weight in x.form.terms.items():
            bit = literal if weight > 0 else literal.opposite
            both = t.f.all_of([arc, bit])
            self.bits.add(both, abs(weight))
            meaning = [both.meaning, both.opposite.meaning] if both.conjunction else []
            nogoods = [both, bit.opposite], [both.opposite, bit, arc], [both, arc.opposite]
            for k, nogood in enumerate(nogoods):
                parts[k].append(
                    (0 if t.f.false in nogood else t.lemma(nogood, meaning), abs(weight))
                )
        self.within: Final = t.pol(parts[0], False)
        self.reaches: Final = t.pol(parts[1], False)
        self.vanishes: Final = t.pol(parts[2], False)


@final
class Capacities:
    def __init__(self, e: Encoder, t: Trace) -> None:
        self._e: Final = e
        self._t: Final = t
        self._flows: Final[dict[tuple[Literal, int], Flow]] = {}

    def derive(self, step: Implication, rows: list[int], claim: Form) -> int:
        """`rows` state the rule's premises."""
        e, t = self._e, self._t
        limit, stops, ends = stops_of(step)
        arcs, flows = [e.literal(packed) for packed in step.atoms], list[Flow]()
        sides = [list[int]() for _ in range(2 * len(stops))]  # the arcs that leave, and enter
        rooms: list[Form] = []
        for x, offset, demand in stops:
            rooms.append(Form(limit - offset).include(e.integers[x].form, -1))
            rooms.append(Form(offset - demand).include(e.integers[x].form))
        for k, (i, j) in enumerate(ends):
            x, offset, _ = stops[i]
            if (arcs[k], x) not in self._flows:
                self._flows[arcs[k], x] = Flow(t, arcs[k], e.integers[x])
            flows.append(self._flows[arcs[k], x])
            sides[2 * i].append(k)
            sides[2 * j + 1].append(k)
            rooms[2 * i].include(flows[k].bits).add(arcs[k], flows[k].least + offset - limit)
            rooms[2 * j + 1].include(flows[k].bits, -1).add(arcs[k], -flows[k].least - offset)
        parts: Parts = []
        for side, own in enumerate(sides):
            entering, at = side & 1, 4 * (side >> 1)
            negation, absent = t.suppose_not(rooms[side]), list[int]()
            for k in [k for k in own if arcs[k] is not t.f.false]:
                case = [(flows[k].within if entering else flows[k].reaches, 1), (negation, 1)]
                if entering:
                    case += [(rows[4 * len(stops) + k], 1)]
                    case += [(flows[other].vanishes, 1) for other in own if other != k]
                absent.append(t.lemma([arcs[k]], [rows[at + 2 + entering], t.pol(case)]))
            rest = [(flows[k].vanishes, entering) for k in own]
            last = t.pol([(negation, 1), (rows[at + 1 - entering], 1), *rest])
            parts.append((t.conclude_by([*absent, last]), 1))
        negation = t.suppose_not(claim)
        return t.conclude_by([t.pol([(negation, limit), *parts])])
