"""The rules of lowerings 1 and 2 that chose encodings. The solver now does that."""

from itertools import combinations
from typing import Final, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.constraints import View
from veridic_model.lowering.automata import post_automaton
from veridic_model.lowering.builder import Builder
from veridic_model.lowering.earlier.cliques import recover_cliques
from veridic_model.lowering.earlier.diagrams import Diagrams
from veridic_model.lowering.earlier.lookups import SHORT, Lookups, element
from veridic_model.lowering.earlier.tables import post_supports
from veridic_model.lowering.sums import Sum
from veridic_model.lowering.terms import Terms
from veridic_model.source.expressions import Constants, Expr
from veridic_model.source.model import Model
from veridic_model.source.relations import Extension, NoOverlap, Row

_MOST_PAIRED: Final = 128  # tasks


@final
class EarlierTerms(Terms):
    def __init__(self, model: Model, builder: Builder) -> None:
        super().__init__(model, builder)
        self._lookups: Final = Lookups(builder, model.rules.shares_lists)
        self._diagrams: Final = Diagrams()

    def finish(self) -> None:
        recover_cliques(self.b)

    def extension(self, r: Extension) -> None:
        diagram = self._diagrams.of(r) if self.rules.shares_lists else None
        if diagram is None:
            super().extension(r)
        else:
            post_automaton(self.b, diagram, self.views(r.scope))

    def supports(self, scope: list[View], rows: list[Row]) -> None:
        post_supports(self.b, scope, rows)

    def lookup(self, index: Sum, listed: Constants, result: Sum | None) -> Sum:
        return self._lookups.entry(index, listed, result)

    def element(self, index: Sum, items: list[Expr], result: Sum | None) -> Sum:
        if len(items) >= SHORT and all(x.op == "const" for x in items):
            return self.lookup(index, self._lookups.listed([x.value for x in items]), result)
        return element(self.b, index, self.numbers(items), result)

    def power(self, exponent: Sum, powers: list[Sum]) -> Sum:
        return element(self.b, exponent, powers)

    def no_overlap(self, r: NoOverlap, origins: list[list[Sum]], lengths: list[list[Sum]]) -> None:
        post_no_overlap(self.b, origins, lengths, r.zero_ignored)

    def cumulative(
        self, origins: list[Sum], lengths: list[Sum], heights: list[Sum], capacity: Sum
    ) -> None:
        b = self.b
        super().cumulative(origins, lengths, heights, capacity)
        tasks = [i for i in range(len(origins)) if b.hi(lengths[i]) > 0 and b.hi(heights[i]) > 0]
        if len(tasks) <= _MOST_PAIRED:
            solid = [i for i in tasks if b.lo(lengths[i]) > 0]
            for i, j in combinations(solid, 2):
                if b.lo(heights[i]) + b.lo(heights[j]) > b.hi(capacity):
                    _post_apart(b, origins[i].minus(origins[j]), lengths[i], lengths[j])


def post_no_overlap(
    b: Builder, origins: list[list[Sum]], lengths: list[list[Sum]], zero_ignored: bool
) -> None:
    b.spend(len(origins) ** 2 // 2)
    empty = [b.any_of([b.is_zero(x) for x in box]) if zero_ignored else FALSE for box in lengths]
    for i, box in enumerate(origins):
        for j in range(i):
            overlaps: list[Sum] = []
            for k, origin in enumerate(box):
                overlaps.append(origins[j][k].plus(lengths[j][k]).minus(origin))
                overlaps.append(origin.plus(lengths[i][k]).minus(origins[j][k]))
            if len(box) == 1 and empty[i] == FALSE and empty[j] == FALSE:
                b.post_either(overlaps[0], overlaps[1])
            else:
                b.clause([empty[i], empty[j], *[b.is_le(overlap) for overlap in overlaps]])


def _post_apart(b: Builder, lead: Sum, own: Sum, other: Sum) -> None:
    """Two tasks that cannot run at once get a precedence Boolean, which learns well."""
    key = ("apart", lead.key(), own.key(), other.key())
    if key not in b.atoms:  # several resources may keep one pair apart
        b.atoms[key] = TRUE
        b.post_either(lead.plus(own), other.minus(lead))
