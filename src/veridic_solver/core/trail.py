"""The bounds of all variables, and the trail of changes that lets the search go back."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.runtime.budget import Stopped, pulse
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import NEVER, bound_of, literal, negation, signed_of
from veridic_solver.core.reasons import DECISION
from veridic_solver.core.vectors import grown, zeros
from veridic_solver.parameters import TRAIL_WORDS

# A trail entry: the new bound, then these. Position 0 is never used.
OLD: Final = 1
PREVIOUS: Final = 2  # the entry that set OLD
REASON: Final = 3
LEVEL: Final = 4
NEED: Final = 5  # the weakest part of the bound that conflict analysis needs
MARK: Final = 6
STEP: Final = 7  # for a root fact, the proof step that states it
ENTRY: Final = 8

# Marks: in the nogood; resolved away; and whether it follows from the nogood's members.
MEMBER: Final = 1
RESOLVED: Final = 2
IMPLIED: Final = 3
NOT_IMPLIED: Final = 4


class TrailOverflow(Stopped):
    """Propagation did not settle within the memory set aside for it."""


class Trail:
    def __init__(self, layout: Layout) -> None:
        domains = layout.domains
        count: i64 = 2 * (len(domains) + len(layout.meanings))
        initial = zeros(count)
        for x in range(count >> 1):
            lo: i64 = domains[x].lo if x < len(domains) else 0
            hi: i64 = domains[x].hi if x < len(domains) else 1
            initial[2 * x], initial[2 * x + 1] = literal(2 * x, lo), literal(2 * x + 1, -hi)
        # By signed variable, the strongest literal that holds.
        self.initial: Final = initial
        self.root: Final = initial[:]
        self.bounds: Final = initial[:]
        self.last: Final = zeros(count)
        self.root_last: Final = zeros(count)
        self._fingers: Final = zeros(count)  # where `first_since` last ended
        self.saved: Final = zeros(count)  # phases: both bounds of a value
        self.trail = zeros(1024 * ENTRY)
        self.top: i64 = ENTRY
        self.level: i64 = 0
        self.levels = zeros(1024)  # for each: the tops of the trail, `undo` and `records`
        self.cells = vec[i64]()  # reversible integers
        self.undo = zeros(1024)
        self.undo_top: i64 = 0
        self.records = zeros(1024)  # explanations that were written down at once
        self.records_top: i64 = 0
        self.out = zeros(1024)  # the explanation being gathered
        self.out_top: i64 = 0
        self.failed: i64 = NEVER  # the literal that could not be set
        self.failed_reason: i64 = 0
        for s in range(0, count, 2):
            self.saved[s], self.saved[s + 1] = initial[s], literal(s + 1, -bound_of(initial[s]))

    def lo(self, signed: i64) -> i64:
        return bound_of(self.bounds[signed])

    def hi(self, signed: i64) -> i64:
        return -bound_of(self.bounds[signed ^ 1])

    def is_fixed(self, signed: i64) -> bool:
        return self.lo(signed) == self.hi(signed)

    def is_true(self, lit: i64) -> bool:
        return self.bounds[signed_of(lit)] >= lit

    def is_false(self, lit: i64) -> bool:
        return self.is_true(negation(lit))

    def is_open(self, lit: i64) -> bool:
        return not self.is_true(lit) and not self.is_false(lit)

    def first_since(self, signed: i64, at: i64) -> i64:
        """The earliest entry on `signed` from position `at` on, given that there is one.

        Analysis asks ever further back, so it resumes. A bound that crept would cost the square.
        """
        trail, p, finger = self.trail, self.last[signed], self._fingers[signed]
        if at <= finger < p and signed_of(trail[finger]) == signed:
            p = finger
        while trail[p + PREVIOUS] >= at:
            p = trail[p + PREVIOUS]
        self._fingers[signed] = p
        return p

    def bound_before(self, signed: i64, at: i64) -> i64:
        """The strongest literal on `signed` that held before trail position `at`."""
        if self.last[signed] < at:
            return self.bounds[signed]
        return self.trail[self.first_since(signed, at) + OLD]

    def held_before(self, lit: i64, at: i64) -> bool:
        return self.is_true(lit) and self.bound_before(signed_of(lit), at) >= lit

    def position(self, lit: i64) -> i64:
        """The entry that made `lit` true; 0 if it always was."""
        trail, p = self.trail, self.last[signed_of(lit)]
        while p != 0 and trail[p + OLD] >= lit:
            p = trail[p + PREVIOUS]
        return p

    def push(self, lit: i64, reason: i64) -> None:
        """Set a literal that is neither true nor false."""
        s, p = signed_of(lit), self.top
        if p == len(self.trail):
            self._grow()
        trail = self.trail
        trail[p + LEVEL] = self.level
        trail[p + REASON] = reason
        trail[p + PREVIOUS] = self.last[s]
        trail[p + OLD] = self.bounds[s]
        trail[p] = lit
        self.bounds[s] = lit
        self.last[s] = p
        self.top = p + ENTRY
        if self.level == 0:
            self.root[s] = lit
            self.root_last[s] = p

    def _grow(self) -> None:
        pulse()
        if len(self.trail) >= TRAIL_WORDS + ENTRY * len(self.bounds):
            raise TrailOverflow
        self.trail = grown(self.trail, 0)

    def assign(self, lit: i64, reason: i64) -> bool:
        if self.is_true(lit):
            return True
        if self.is_false(lit):
            self.failed, self.failed_reason = lit, reason
            return False
        self.push(lit, reason)
        return True

    def decide(self, lit: i64) -> None:
        at = 4 * self.level
        if at == len(self.levels):
            self.levels = grown(self.levels, 0)
        levels = self.levels
        levels[at], levels[at + 1], levels[at + 2] = self.top, self.undo_top, self.records_top
        self.level += 1
        self.push(lit, DECISION)

    def start_of(self, level: i64) -> i64:
        """The position of the decision that opens `level`."""
        return self.levels[4 * level - 4]

    def decision(self, level: i64) -> i64:
        return self.trail[self.start_of(level)]

    def new_cell(self, value: i64) -> i64:
        self.cells = append(self.cells, value)
        return len(self.cells) - 1

    def write(self, cell: i64, value: i64) -> None:
        cells = self.cells
        if self.level > 0:
            at = self.undo_top
            if at == len(self.undo):
                self.undo = grown(self.undo, 0)
            undo = self.undo
            undo[at], undo[at + 1] = cell, cells[cell]
            self.undo_top = at + 2
        cells[cell] = value

    def room(self, count: i64) -> vec[i64]:
        """`out`, with space for `count` more literals."""
        if self.out_top + count > len(self.out):
            self.out = grown(self.out, self.out_top + count)
        return self.out

    def emit(self, lit: i64) -> None:
        self.room(1)[self.out_top] = lit
        self.out_top += 1

    def record(self, word: i64) -> None:
        if self.records_top == len(self.records):
            self.records = grown(self.records, 0)
        self.records[self.records_top] = word
        self.records_top += 1
