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
from veridic_solver.core.vectors import grown, zeros
from veridic_solver.parameters import WATCH_LISTS, WATCH_LISTS_EACH

# A reference points at the size; the literals follow it, and these fields precede it.
RESUME: Final = 1  # where the search for a watch last ended
PROOF_ID: Final = 2  # 0: follows from the domains; -1: an inference that is not yet logged
ORIGIN: Final = 3  # the kernel constraint's id, or minus the serial number of a learned nogood
LBD: Final = 4  # 0: never removed
ACTIVITY: Final = 5  # -1: removed
HEADER: Final = 5

# A watch list: where it starts in `watches`, then these. Binary nogoods come first.
LONG: Final = 1  # where the others start
END: Final = 2
_LIMIT: Final = 3
LIST: Final = 4


class Clauses(Trail):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        count: i64 = len(self.initial)
        wide: i64 = len([domain for domain in layout.domains if domain.hi - domain.lo > 4])
        most = min(max(WATCH_LISTS // (2 * wide + 1), 4), WATCH_LISTS_EACH)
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
        self.lists: Final = zeros(LIST * lists)
        self.watches = zeros(4096)  # pairs: a blocker, and a reference
        self.watches_top: i64 = 0
        self.arena = zeros(4096)
        self.arena_top: i64 = 0
        self.learned = vec[i64]()
        self._pending = zeros(1024)  # the watches that a visit has yet to look into
        self._touched: i64 = 0  # kept only so that the compiler leaves the reads in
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
            self.arena = grown(self.arena, ref + count + 1)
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
                self._watch(lits[i], negation(lits[1 - i]), ref, count == 2 and exact)
        return ref

    def _watch(self, lit: i64, blocker: i64, ref: i64, binary: bool) -> None:
        at, lists = LIST * self.list_of(lit), self.lists
        if lists[at + END] == lists[at + _LIMIT]:
            self._widen(at)
        place, watches = lists[at + END], self.watches
        lists[at + END] = place + 2
        if binary:
            first = lists[at + LONG]
            watches[place], watches[place + 1] = watches[first], watches[first + 1]
            place, lists[at + LONG] = first, first + 2
        watches[place], watches[place + 1] = blocker, ref

    def unwatch(self, lit: i64, ref: i64) -> None:
        at, lists, watches = LIST * self.list_of(lit), self.lists, self.watches
        place = lists[at + END] - 2
        while watches[place + 1] != ref:
            place -= 2
        for part in range(i64(LONG if place < lists[at + LONG] else END), END + 1):
            last = lists[at + part] = lists[at + part] - 2
            watches[place], watches[place + 1], place = watches[last], watches[last + 1], last

    def rewatch(self, lit: i64, blocker: i64, ref: i64) -> None:
        """For a binary nogood."""
        self._watch(lit, blocker, ref, self.rows[2 * signed_of(lit) + 1] == 0)

    def _widen(self, at: i64) -> None:
        lists, new = self.lists, self.watches_top
        start, size = lists[at], lists[at + END] - lists[at]
        self.watches_top = new + max(2 * size, 4)
        if self.watches_top > len(self.watches):
            self.watches = grown(self.watches, self.watches_top)
        watches = self.watches
        for i in range(size):
            watches[new + i] = watches[start + i]
        lists[at], lists[at + LONG] = new, lists[at + LONG] - start + new
        lists[at + END], lists[at + _LIMIT] = new + size, self.watches_top

    def visit(self, at: i64, s: i64) -> bool:
        """Go through the long nogoods in a list of `s`, whose literals may just have come true.

        The first pass sifts them by their blockers without a branch, which would be mispredicted.
        The second reads from each that is left, so that their cache misses overlap.
        """
        bounds, watches, arena = self.bounds, self.watches, self.arena
        lists, rows = self.lists, self.rows
        start, end = lists[at + LONG], lists[at + END]
        if len(self._pending) < end - start:
            self._pending = zeros(2 * (end - start))
        pending, count = self._pending, i64(0)
        for i in range(start, end, 2):
            blocker = watches[i]
            pending[count] = i
            count += i64(bounds[signed_of(blocker)] < blocker)
        touched: i64 = 0
        for n in range(count):
            touched ^= arena[watches[pending[n] + 1] + 1]
        self._touched = touched
        sound = True
        while count > 0 and sound:
            count -= 1
            i = pending[count]
            ref = watches[i + 1]
            other, mine = arena[ref + 1], arena[ref + 2]
            swap = (other ^ mine) & -i64(signed_of(other) == s)  # again without a branch
            other, mine = other ^ swap, mine ^ swap
            blocker = negation(other)
            watches[i] = blocker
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
                    arena[ref + 1], arena[ref + 2] = other, lit
                    arena[k], arena[ref - RESUME] = mine, k - ref
                    # `_watch`, written out: the call would cost a tenth of the time.
                    row = 2 * signed_of(lit)
                    to = LIST * (rows[row] + (bound_of(lit) >> rows[row + 1]))
                    if lists[to + END] == lists[to + _LIMIT]:
                        self._widen(to)
                        watches = self.watches
                    k = lists[to + END]
                    watches[k], watches[k + 1], lists[to + END] = blocker, ref, k + 2
                    end -= 2
                    watches[i], watches[i + 1] = watches[end], watches[end + 1]
                else:
                    sound = self.assign(blocker, by_clause(ref))
        lists[at + END] = end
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
        lists = self.lists
        for at in range(0, len(lists), LIST):
            kept, middle = lists[at], lists[at + LONG]
            for i in range(kept, lists[at + END], 2):
                ref = watches[i + 1]
                if ref >= first:
                    ref = arena[ref - RESUME]
                if ref:
                    watches[kept], watches[kept + 1] = watches[i], ref
                    kept += 2
                elif i < middle:
                    lists[at + LONG] -= 2
            lists[at + END] = kept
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
