"""The base class of table propagators: each value's rows, and lazy explanations."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, atom
from veridic_model.kernel.constraints import Table
from veridic_solver.core.engine import MEDIUM, Engine, Groups, Propagator
from veridic_solver.core.literals import NEVER, negation, signed_of
from veridic_solver.core.vectors import zeros

BITS: Final = 63
ALL_ONES: Final = (1 << BITS) - 1


def _lowest_bit(word: i64) -> i64:
    place: i64 = 0
    for k in range(i64(5), -1, -1):
        width = i64(word & (1 << (1 << k)) - 1 == 0) << k
        word, place = word >> width, place + width
    return place


class TablePropagator(Propagator):
    """Each column has a run of slots: one for the star, then one for each value in it.

    A slot's rows are a bit set in `masks` or, if `listed`, a run of `members`.
    """

    def __init__(self, e: Engine, constraint: i64, c: Table, listed: bool) -> None:
        super().__init__(e, constraint, MEDIUM)
        self.rule = b"table"
        arity: i64 = len(c.scope)
        cells, starts, absent = zeros(len(c.rows) * arity), vec[i64]([0]), vec[i64]()
        for column, variable in enumerate(c.scope):
            slots: dict[int | None, int] = {None: len(absent)}
            absent = append(absent, NEVER)
            for r, row in enumerate(c.rows):
                e.pace(2)
                value = row[column]
                if value is not None and value not in slots:
                    slots[value] = len(absent)
                    absent = append(absent, e.layout.literal(atom(variable, EQ, value) ^ 1))
                cells[r * arity + column] = slots[value]
            starts = append(starts, len(absent))
        words: i64 = (len(c.rows) + BITS - 1) // BITS
        masks = zeros(0 if listed else len(absent) * words)
        members = Groups(2, len(absent))
        for at in range(len(cells)):
            if listed:
                members.add(cells[at], at // arity, 0)
            else:
                masks[cells[at] * words + at // arity // BITS] |= 1 << (at // arity % BITS)
        members.group()
        self.listed: Final = listed
        self.members: Final = members
        self.cited_in: Final = zeros(len(absent))  # the explanation that last used each slot
        self.explanations: i64 = 0
        self.arity: Final = arity
        self.row_count: Final[i64] = len(c.rows)
        self.words: Final = words
        self.cells: Final = cells
        self.starts: Final = starts
        self.absent: Final = absent
        self.masks: Final = masks
        self.scratch: Final = zeros(words)
        self.busy: Final = zeros(words)  # the words of `scratch` that are not zero
        self.fixed: Final = zeros(arity)  # in an explanation, the slot that each column has taken
        self.brief = len(absent) * words <= 256

    def effort(self) -> i64:
        """About what a call costs, besides looking at each value."""
        return 0 if self.listed else self.row_count

    def attach(self, e: Engine) -> None:
        e.register(self)
        e.efforts[self.index] += self.effort()
        for lit in self.absent:
            if lit != NEVER:
                e.wake_on(self, lit)

    def first_absent(self, e: Engine, row: i64) -> i64:
        """The first column in which the row's value is gone; the arity if there is none."""
        column: i64 = 0
        first = row * self.arity
        while column < self.arity and not e.is_true(self.absent[self.cells[first + column]]):
            column += 1
        return column

    def fail(self, e: Engine) -> bool:
        return e.assign(NEVER, self.reason(len(self.absent)))

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        """Kill every row that allows the slot `data`: by fixed columns first, then by values."""
        masks, rows, busy, words = self.masks, self.scratch, self.busy, self.words
        starts, absent = self.starts, self.absent
        own: i64 = 0
        while own < self.arity and starts[own + 1] <= data:
            own += 1
        if self.listed:
            self._explain_listed(e, data, own, at)
            return
        count: i64 = 0
        for w in range(words):
            if own < self.arity:
                rows[w] = masks[data * words + w] | masks[starts[own] * words + w]
            else:
                rows[w] = ALL_ONES >> max((w + 1) * BITS - self.row_count, 0)
            if rows[w]:
                busy[count] = w
                count += 1
        fixed, root, bounds = self.fixed, e.root, e.bounds
        for column in range(self.arity):
            fixed[column] = 0
            for slot in range(starts[column] + 1, starts[column + 1] if column != own else 0):
                lit = absent[slot]
                if root[signed_of(lit)] >= lit:
                    if e.held_before(lit, at):
                        count = self._kill(e, lit, count, slot, -1)
                elif bounds[signed_of(negation(lit))] >= negation(lit):
                    fixed[column] = slot
        for column in range(self.arity):
            lit = negation(absent[fixed[column]])
            if fixed[column] and e.held_before(lit, at):
                count = self._kill(e, lit, count, fixed[column], starts[column])
        while count > 0:
            w = busy[count - 1]
            slot = self._killer(e, w * BITS + _lowest_bit(rows[w]), own, at)
            if slot == 0:
                return
            count = self._kill(e, absent[slot], count, slot, -1)

    def _kill(self, e: Engine, lit: i64, count: i64, slot: i64, star: i64) -> i64:
        """Emits `lit` if it kills a row: one with the slot or, given a star, one with neither.

        Returns how many words of `scratch` are still busy.
        """
        masks, rows, busy, words = self.masks, self.scratch, self.busy, self.words
        killed: i64 = 0
        for k in range(count - 1, -1, -1):
            w = busy[k]
            mask = masks[slot * words + w]
            if star >= 0:
                mask = ~(mask | masks[star * words + w])
            killed |= rows[w] & mask
            rows[w] &= ~mask
            if rows[w] == 0:
                count -= 1
                busy[k] = busy[count]
        if killed:
            e.emit(lit)
        return count

    def _killer(self, e: Engine, row: i64, own: i64, at: i64) -> i64:
        """The slot of the row that went first."""
        best, earliest = i64(0), at
        for column in range(self.arity):
            slot = self.cells[row * self.arity + column]
            if column != own and e.is_true(self.absent[slot]):
                position = e.position(self.absent[slot])
                if position < earliest:
                    best, earliest = slot, position
        return best

    def _explain_listed(self, e: Engine, slot: i64, own: i64, at: i64) -> None:
        self.explanations += 1
        if own == self.arity:
            for row in range(self.row_count):
                self._cite_killer(e, row, own, at)
            return
        starts, members = self.members.starts, self.members.words
        for one in (slot, self.starts[own]):
            for k in range(starts[one], starts[one + 1], 2):
                self._cite_killer(e, members[k], own, at)

    def _cite_killer(self, e: Engine, row: i64, own: i64, at: i64) -> None:
        """Unless one of its values is cited already."""
        for column in range(self.arity):
            if self.cited_in[self.cells[row * self.arity + column]] == self.explanations:
                return
        best = self._killer(e, row, own, at)
        self.cited_in[best] = self.explanations
        e.emit(self.absent[best])

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def prune_unsupported(self, e: Engine, stamps: vec[i64], stamp: i64) -> bool:
        """Remove the value of each slot that does not bear `stamp`, unless the star does."""
        for column in range(self.arity):
            if stamps[self.starts[column]] != stamp:
                for slot in range(self.starts[column] + 1, self.starts[column + 1]):
                    if stamps[slot] != stamp and not e.assign(self.absent[slot], self.reason(slot)):
                        return False
        return True
