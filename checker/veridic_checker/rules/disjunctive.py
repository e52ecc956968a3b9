"""The rules for tasks that cannot overlap."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule, are_positions
from veridic_checker.rules.linear import Row
from veridic_model.kernel.constraints import Cumulative, NoOverlap, View
from veridic_model.kernel.inequalities import Inequality, orders, precedence
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain


@final
class PairRule(Rule):
    """The witness is the two tasks, and what rules out each of their orders.

    That is 0 for the bounds, or the id of a definition whose Boolean is false.
    """

    def __init__(
        self, d: Domains, c: NoOverlap | Cumulative, definitions: dict[int, list[Inequality]]
    ) -> None:
        super().__init__(b"pair")
        self._d: Final = d
        self._c: Final = c
        self._definitions: Final = definitions

    def is_violated(self, witness: list[int]) -> bool:
        if len(witness) < 2 or not self._exclude_each_other(witness[0], witness[1]):
            return False
        rows = [precedence(a, n, b) for a, n, b in orders(self._c, witness[0], witness[1])]
        return len(witness) == 2 + len(rows) and all(
            self._is_ruled_out(row, witness[2 + k]) for k, row in enumerate(rows)
        )

    def _exclude_each_other(self, i: int, j: int) -> bool:
        d, c = self._d, self._c
        if isinstance(c, NoOverlap):
            return are_positions([i, j], len(c.present)) and all(
                d.atom(c.present[k]).holds() for k in (i, j)
            )
        if not are_positions([i, j], len(c.starts)):
            return False
        # By the initial domains, so that one lemma serves VeriPB for the pair.
        shortest = min([self._initial(c.lengths[k]).lo for k in (i, j)])
        load = sum([self._initial(c.heights[k]).lo for k in (i, j)])
        return shortest > 0 and load > max(self._initial(c.capacity).hi, 0)

    def _initial(self, view: View) -> Domain:
        return self._d.initial[view.variable].mapped(view.sign, view.offset)

    def _is_ruled_out(self, order: Inequality, step: int) -> bool:
        if step not in self._definitions:
            return step == 0 and Row(self._d, order).is_violated()
        denial = self._definitions[step][1]
        order.include(denial, 1)
        weights = [*order.variables.values(), *order.atoms.values()]
        held = all(self._d.atom(guard).holds() for guard in denial.guards)
        return held and not any(weights) and order.bound < 0


@final
class EnergyRule(Rule):
    """The witness is a dimension, and boxes of which each two overlap in every other dimension.

    So they lie apart along that one, and need the sum of their lengths.
    """

    def __init__(self, d: Domains, c: NoOverlap) -> None:
        super().__init__(b"energy")
        self._starts: Final = [[d.term(view) for view in side] for side in c.starts]
        self._lengths: Final = [[d.term(view) for view in side] for side in c.lengths]
        self._present: Final = [d.atom(packed) for packed in c.present]

    def is_violated(self, witness: list[int]) -> bool:
        boxes = witness[1:]
        if not boxes or not 0 <= witness[0] < len(self._starts):
            return False
        if not are_positions(boxes, len(self._present)):
            return False
        for k, starts in enumerate(self._starts):
            for i in boxes if k != witness[0] else []:
                tick(len(boxes))
                end = starts[i].lo() + self._lengths[k][i].lo()
                if any(starts[j].hi() >= end for j in boxes if j != i):
                    return False
        starts, lengths = self._starts[witness[0]], self._lengths[witness[0]]
        if not all(self._present[i].holds() and lengths[i].lo() > 0 for i in boxes):
            return False
        end = max([starts[i].hi() + lengths[i].lo() for i in boxes])
        return sum([lengths[i].lo() for i in boxes]) > end - min([starts[i].lo() for i in boxes])
