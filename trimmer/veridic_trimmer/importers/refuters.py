"""Unit propagation that finds a lemma's antecedents: by watches for DRAT, and by hints for LRAT."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.vectors import grown, zeros
from veridic_trimmer.importers.formula import CORE, ENTRY, HINTS, LEMMA, Formula


class Refuter:
    """The trail holds the root's literals. `used` has references, and `-x` for the root's `x`."""

    def __init__(self, f: Formula) -> None:
        self.f: Final = f
        self.true: Final = zeros(2 * f.variables)  # by literal, one more than its trail position
        self.reasons: Final = zeros(f.variables)
        self.trail: Final = zeros(f.variables)
        self.top: i64 = 0
        self.used = vec[i64]()
        self._seen: Final = zeros(f.variables)
        self._stamp: i64 = 0

    def add(self, ref: i64) -> i64:
        """Returns a clause that is false at the root from now on, or 0."""
        return 0 if self.f.arena[ref] else ref

    def retract(self, ref: i64) -> None:
        """What the clause has propagated at the root stays, as it does in other checkers."""

    def restore(self, ref: i64) -> None:
        """Undoes `retract`."""

    def mark(self, ref: i64) -> None:
        self.f.arena[ref - CORE] = 1

    def propagate(self, head: i64, lemma: i64) -> i64:
        """From that trail position on. Returns a false clause, or 0."""
        raise NotImplementedError

    def assign(self, lit: i64, reason: i64) -> None:
        self.trail[self.top], self.reasons[lit >> 1] = lit, reason
        self.top += 1
        self.true[lit] = self.top

    def undo(self, top: i64) -> None:
        true, trail = self.true, self.trail
        for k in range(top, self.top):
            true[trail[k]] = 0
        self.top = top

    def refutes(self, lits: vec[i64], lemma: i64) -> bool:
        """Whether the clause `lits` follows, at the point of that lemma. If so, sets `used`."""
        root, true = self.top, self.true
        self._stamp += 1
        for lit in lits:
            if true[lit]:
                self.used = vec[i64]([-(lit >> 1)]) if true[lit] <= root else vec[i64]()
                self.undo(root)
                return True
            self._seen[lit >> 1] = self._stamp
            if not true[lit ^ 1]:
                self.assign(lit ^ 1, 0)
        conflict = self.propagate(root, lemma)
        if conflict:
            self._trace(conflict, root)
        self.undo(root)
        return conflict != 0

    def explain(self, ref: i64, variable: i64) -> None:
        """Sets `used` for a clause of which the root has falsified all but that variable."""
        self._stamp += 1
        self._seen[variable] = self._stamp
        self._trace(ref, self.top)

    def _trace(self, ref: i64, root: i64) -> None:
        arena, seen, stamp = self.f.arena, self._seen, self._stamp
        used, chain, p = vec[i64](), vec[i64](), self.top
        while ref:
            chain = append(chain, ref)
            for k in range(ref + 1, ref + 1 + arena[ref]):
                x = arena[k] >> 1
                if seen[x] != stamp:
                    seen[x] = stamp
                    if self.true[arena[k] ^ 1] <= root:
                        used = append(used, -x)
            ref = 0
            while ref == 0 and p > root:
                p -= 1
                if seen[self.trail[p] >> 1] == stamp:
                    ref = self.reasons[self.trail[p] >> 1]
        for k in range(len(chain) - 1, -1, -1):
            used = append(used, chain[k])
        self.used = used


@final
class ByHints(Refuter):
    def propagate(self, head: i64, lemma: i64) -> i64:
        f = self.f
        at = f.arena[lemma - LEMMA] + HINTS
        hints = f.hints[f.lemmas[at] : f.lemmas[at + ENTRY]]
        conflict = self._follow(hints)
        if conflict:
            return conflict
        for lit in f.literals(lemma):
            for ref in f.defining.get(lit >> 1, []):
                hints = append(hints, ref)
        while conflict == 0 and head < self.top:
            head, conflict = self.top, self._follow(hints)
        return conflict

    def _follow(self, hints: vec[i64]) -> i64:
        arena, true = self.f.arena, self.true
        tick(4 * len(hints))
        for ref in hints:
            free = count = i64(0)
            for k in range(ref + 1, ref + 1 + arena[ref]):
                if not true[arena[k] ^ 1]:
                    free, count = arena[k], count + 1
            if count == 0:
                return ref
            if count == 1 and not true[free]:
                self.assign(free, ref)
        return 0


@final
class ByWatches(Refuter):
    """Core first (Heule, Hunt and Wetzler, 2013): a literal has a list for each kind of clause."""

    def __init__(self, f: Formula) -> None:
        super().__init__(f)
        self._lists: Final = zeros(12 * f.variables)  # start, end and limit within `_watches`
        self._watches = zeros(4096)  # pairs of a blocker and a reference
        self._taken: i64 = 0
        self._watched: Final[set[int]] = set()

    def _watch(self, at: i64, blocker: i64, ref: i64) -> None:
        lists = self._lists
        if lists[at + 1] == lists[at + 2]:
            start, size, new = lists[at], lists[at + 1] - lists[at], self._taken
            self._taken = new + max(2 * size, 4)
            if self._taken > len(self._watches):
                self._watches = grown(self._watches, self._taken)
            for k in range(size):
                self._watches[new + k] = self._watches[start + k]
            lists[at], lists[at + 1], lists[at + 2] = new, new + size, self._taken
        self._watches[lists[at + 1]], self._watches[lists[at + 1] + 1] = blocker, ref
        lists[at + 1] += 2

    def _attach(self, ref: i64) -> None:
        arena = self.f.arena
        self._watched.add(ref)
        for k in range(i64(1), 3):
            self._watch(6 * arena[ref + k] + 3 * arena[ref - CORE], arena[ref + 3 - k], ref)

    def retract(self, ref: i64) -> None:
        if ref in self._watched:
            self._watched.remove(ref)
            arena, lists, watches = self.f.arena, self._lists, self._watches
            for k in range(i64(1), 3):
                at = 6 * arena[ref + k] + 3 * arena[ref - CORE]
                end = lists[at + 1] - 2
                i = end
                while watches[i + 1] != ref:
                    i -= 2
                watches[i], watches[i + 1], lists[at + 1] = watches[end], watches[end + 1], end

    def restore(self, ref: i64) -> None:
        """Watches the literals that became false last, or not at all."""
        arena, true = self.f.arena, self.true
        if arena[ref] > 1 and ref not in self._watched:
            for first in range(ref + 1, ref + 3):
                for k in range(first + 1, ref + 1 + arena[ref]):
                    since, other = true[arena[first] ^ 1], true[arena[k] ^ 1]
                    if since and (other == 0 or other > since):
                        arena[first], arena[k] = arena[k], arena[first]
            self._attach(ref)

    def add(self, ref: i64) -> i64:
        arena, true, head = self.f.arena, self.true, self.top
        self.restore(ref)
        if arena[ref] == 0 or true[arena[ref + 1] ^ 1]:
            return ref
        if not true[arena[ref + 1]] and (arena[ref] == 1 or true[arena[ref + 2] ^ 1]):
            self.assign(arena[ref + 1], ref)
        return self.propagate(head, 0)

    def mark(self, ref: i64) -> None:
        watched = ref in self._watched
        self.retract(ref)
        self.f.arena[ref - CORE] = 1
        if watched:
            self._attach(ref)

    def propagate(self, head: i64, lemma: i64) -> i64:
        rest, conflict = head, i64(0)
        while conflict == 0 and rest < self.top:
            if head < self.top:
                conflict = self._visit(self.trail[head] ^ 1, 3)
                head += 1
            else:
                conflict = self._visit(self.trail[rest] ^ 1, 0)
                rest += 1
        return conflict

    def _visit(self, false: i64, kind: i64) -> i64:
        arena, true, lists, watches = self.f.arena, self.true, self._lists, self._watches
        at = 6 * false + kind
        kept, end, conflict = lists[at], lists[at + 1], i64(0)
        tick(end - kept >> 3)
        for i in range(kept, end, 2):
            blocker, ref = watches[i], watches[i + 1]
            if not true[blocker] and conflict == 0:
                blocker = arena[ref + 1] ^ arena[ref + 2] ^ false
                if not true[blocker]:
                    k, stop = ref + 3, ref + 1 + arena[ref]
                    while k < stop and true[arena[k] ^ 1]:
                        k += 1
                    if k < stop:
                        lit = arena[k]
                        arena[ref + 1], arena[ref + 2], arena[k] = blocker, lit, false
                        self._watch(6 * lit + kind, blocker, ref)
                        watches = self._watches
                        continue
                    if true[blocker ^ 1]:
                        conflict = ref
                    else:
                        self.assign(blocker, ref)
            watches[kept], watches[kept + 1] = blocker, ref
            kept += 2
        lists[at + 1] = kept
        return conflict
