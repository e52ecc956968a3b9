"""Nogoods in one arena, each watched by two of its literals.

A signed variable has a row of watch lists, each for a run of 2^shift values.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import NEVER, bound_of, literal, negation, signed_of
from veridic_solver.core.problem import SPARE
from veridic_solver.core.reasons import BY_CLAUSE, by_clause, clause_of, kind_of
from veridic_solver.core.trail import ENTRY, REASON, Trail
from veridic_solver.core.vectors import doubled, zeros

# A reference points at the size; the literals follow it, and these fields precede it.
RESUME: Final = 1  # where the search for a watch last ended
PROOF_ID: Final = 2  # 0: follows from the domains; -1: an inference that is not yet logged
ORIGIN: Final = 3  # the kernel constraint's id, or minus the serial number of a learned nogood
LBD: Final = 4  # 0: never removed
ACTIVITY: Final = 5  # -1: removed
HEADER: Final = 5

_ALL_LISTS: Final = 1 << 19
_LISTS_PER_VARIABLE: Final = 256


class Clauses(Trail):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        count: i64 = len(self.initial)
        wide: i64 = len([domain for domain in layout.domains if domain.hi - domain.lo > 4])
        most = min(max(_ALL_LISTS // (2 * wide + 1), 4), _LISTS_PER_VARIABLE)
        most = 4 if layout.problem.refuted else most
        rows = zeros(2 * count)
        lists: i64 = 0
        for s in range(count):
            first, final = bound_of(self.initial[s]) + 1, -bound_of(self.initial[s ^ 1])
            shift: i64 = 0
            while (final >> shift) - (first >> shift) >= most:
                shift += 1
            rows[2 * s], rows[2 * s + 1] = lists - (first >> shift), shift
            lists += (final >> shift) - (first >> shift) + 1
        self.rows: Final = rows
        self.list_count: Final = lists
        self.lists: Final = zeros(3 * lists)  # start, end and limit within `watches`
        self.watches = zeros(4096)  # pairs: a blocker, and a reference with a "binary" bit
        self.watches_top: i64 = 0
        self.arena = zeros(4096)
        self.arena_top: i64 = 0
        self.learned = vec[i64]()
        self._slots: Final = zeros(count)  # keeps a nogood to one literal on each signed variable

    def widen(self, x: i64, most: i64) -> None:
        """Gives a spare variable, which nothing has used, the range from 0 to `most`."""
        s = 2 * x + 1
        self.initial[s] = self.root[s] = self.bounds[s] = literal(s, -most)
        for side, first, was in ((s - 1, i64(1), i64(1)), (s, 1 - most, 1 - SPARE.hi)):
            shift: i64 = 0
            while (first + most - 1 >> shift) - (first >> shift) >= SPARE.hi:
                shift += 1
            self.rows[2 * side] += was - (first >> shift)
            self.rows[2 * side + 1] = shift

    def list_of(self, lit: i64) -> i64:
        at = 2 * signed_of(lit)
        return self.rows[at] + (bound_of(lit) >> self.rows[at + 1])

    def store(self, lits: vec[i64], count: i64, proof_id: i64, origin: i64, lbd: i64) -> i64:
        ref = self.arena_top + HEADER
        if ref + count >= len(self.arena):
            self.arena = doubled(self.arena, ref + count + 1)
        arena = self.arena
        arena[ref], arena[ref - RESUME], arena[ref - PROOF_ID] = count, 3, proof_id
        arena[ref - ORIGIN], arena[ref - LBD], arena[ref - ACTIVITY] = origin, lbd, 0
        for i in range(count):
            arena[ref + 1 + i] = lits[i]
        self.arena_top = ref + count + 1
        if origin < 0:
            self.learned = append(self.learned, ref)
        if count > 1:
            for i in range(i64(2)):
                exact = self.rows[2 * signed_of(lits[i]) + 1] == 0
                self._watch(lits[i], negation(lits[1 - i]), 2 * ref + i64(count == 2 and exact))
        return ref

    def _watch(self, lit: i64, blocker: i64, word: i64) -> None:
        at = 3 * self.list_of(lit)
        if self.lists[at + 1] == self.lists[at + 2]:
            self._widen(at)
        end, watches = self.lists[at + 1], self.watches
        watches[end], watches[end + 1] = blocker, word
        self.lists[at + 1] = end + 2

    def _widen(self, at: i64) -> None:
        start, new = self.lists[at], self.watches_top
        size = self.lists[at + 1] - start
        self.watches_top = new + max(2 * size, 4)
        if self.watches_top > len(self.watches):
            self.watches = doubled(self.watches, self.watches_top)
        watches = self.watches
        for i in range(size):
            watches[new + i] = watches[start + i]
        self.lists[at], self.lists[at + 1], self.lists[at + 2] = new, new + size, self.watches_top

    def visit(self, at: i64, s: i64) -> bool:
        """Go through one watch list of `s`, whose literals may just have come true."""
        bounds, watches, arena = self.bounds, self.watches, self.arena
        lists, rows = self.lists, self.rows
        i, end = lists[at], lists[at + 1]
        kept = i
        sound = True
        while i < end:
            blocker, word = watches[i], watches[i + 1]
            i += 2
            if bounds[signed_of(blocker)] < blocker and sound:
                ref = word >> 1
                if word & 1:
                    sound = self.assign(blocker, by_clause(ref))
                else:
                    other, mine = arena[ref + 1], arena[ref + 2]
                    if signed_of(other) == s:
                        other, mine = mine, other
                        arena[ref + 1], arena[ref + 2] = other, mine
                    blocker = negation(other)
                    if bounds[signed_of(blocker)] < blocker and bounds[s] >= mine:
                        stop, resume = ref + arena[ref] + 1, ref + arena[ref - RESUME]
                        k, lit = resume, mine
                        while k < stop:
                            lit = arena[k]
                            if bounds[signed_of(lit)] < lit:
                                break
                            k += 1
                        if k >= stop:
                            k = ref + 3
                            while k < resume:
                                lit = arena[k]
                                if bounds[signed_of(lit)] < lit:
                                    break
                                k += 1
                        if bounds[signed_of(lit)] < lit:
                            arena[ref + 2], arena[k], arena[ref - RESUME] = lit, mine, k - ref
                            # `_watch`, written out: the call would cost a tenth of the time.
                            row = 2 * signed_of(lit)
                            to = 3 * (rows[row] + (bound_of(lit) >> rows[row + 1]))
                            if lists[to + 1] == lists[to + 2]:
                                self._widen(to)
                                watches = self.watches
                            k = lists[to + 1]
                            watches[k], watches[k + 1], lists[to + 1] = blocker, word, k + 2
                            continue
                        sound = self.assign(blocker, by_clause(ref))
            watches[kept], watches[kept + 1] = blocker, word
            kept += 2
        lists[at + 1] = kept
        return sound

    def impose(self, lits: vec[i64], proof_id: i64, origin: i64) -> bool:
        """Add a nogood of the model, before any propagation."""
        count: i64 = 0
        for i in range(len(lits)):
            lit = lits[i]
            if self.initial[signed_of(negation(lit))] >= negation(lit):
                return True
            if self.initial[signed_of(lit)] < lit:
                k = self._slots[signed_of(lit)]
                if k < count and signed_of(lits[k]) == signed_of(lit):
                    lits[k] = max(lit, lits[k])
                else:
                    self._slots[signed_of(lit)], lits[count] = count, lit
                    count += 1
        ref = self.store(lits, count, proof_id, origin, 0)
        return count > 1 or self.assign(negation(lits[0]) if count else NEVER, by_clause(ref))

    def locked(self) -> set[int]:
        """The nogoods that are the reason of some trail entry."""
        trail = self.trail
        reasons = [trail[p + REASON] for p in range(i64(ENTRY), self.top, ENTRY)]
        return {int(clause_of(reason)) for reason in reasons if kind_of(reason) == BY_CLAUSE}

    def collect(self) -> None:
        """Close the gaps that removed nogoods leave. Learned ones lie after all others."""
        if len(self.learned) == 0:
            return
        arena, watches, trail, first = self.arena, self.watches, self.trail, self.learned[0]
        top = first - HEADER
        for ref in self.learned:
            arena[ref - RESUME] = 0
            if arena[ref - ACTIVITY] >= 0:
                arena[ref - RESUME] = top + HEADER
                top += HEADER + arena[ref] + 1
        for at in range(0, len(self.lists), 3):
            kept = self.lists[at]
            for i in range(kept, self.lists[at + 1], 2):
                word = watches[i + 1]
                if word >> 1 >= first:
                    word = 2 * arena[(word >> 1) - RESUME] + (word & 1)
                if word > 1:
                    watches[kept], watches[kept + 1] = watches[i], word
                    kept += 2
            self.lists[at + 1] = kept
        for p in range(i64(ENTRY), self.top, ENTRY):
            reason = trail[p + REASON]
            if kind_of(reason) == BY_CLAUSE and clause_of(reason) >= first:
                trail[p + REASON] = by_clause(arena[clause_of(reason) - RESUME])
        survivors = vec[i64]()
        for ref in self.learned:
            new = arena[ref - RESUME]
            if new:
                arena[ref - RESUME] = 3
                for k in range(i64(-HEADER), arena[ref] + 1):
                    arena[new + k] = arena[ref + k]
                survivors = append(survivors, new)
        self.learned, self.arena_top = survivors, top
