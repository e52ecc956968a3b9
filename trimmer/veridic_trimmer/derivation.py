"""Reverse unit propagation over nogoods and sums, and the analysis of its conflict."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.vectors import grown, zeros
from veridic_trimmer.literals import ALWAYS, bound_of, literal, negation, raised, side_of
from veridic_trimmer.output import Epoch
from veridic_trimmer.state import CAUSE, ENTRY, NEED, OLD, UNNEEDED, State

# An application: its kind, its antecedent, a reference, the literal refuted, the trail's top.
STORED: Final = 0
_INFERRED: Final = 1  # a nogood that a constraint's replay left in the arena
_SUMMED: Final = 2  # a sum bounded one of its terms; explained only if that is needed
_EXCEEDED: Final = 3  # a sum refuted its guard
_APPLICATION: Final = 5

# A sum: its length, then these.
_GUARD: Final = 1
_SLACK: Final = 2  # under the initial domains
_TERMS: Final = 3  # each term's weight and side
_LONG: Final = 32  # terms
_SPARSE: Final = 8  # terms for each trail entry, past which the trail is the shorter way


@final
class Derivation:
    """A nogood in `arena` is its size and its literals."""

    def __init__(self, state: State) -> None:
        self.state: Final = state
        self.arena = zeros(1 << 12)
        self.top: i64 = 1
        self.sums = vec[i64]()
        self.used = zeros(64)  # after `trace`: the antecedents, last first
        self.used_count: i64 = 0
        self.conflict: i64 = 0
        self._applications = zeros(64 * _APPLICATION)
        self._applied: i64 = _APPLICATION
        self._start: i64 = 0
        self._places: Final[dict[int, dict[int, int]]] = {}  # by long sum and side, its term
        self._changed = vec[i64]()
        self._changed_ref: i64 = -1
        self._changed_top: i64 = 0

    def reset(self) -> None:
        self.state.reset()
        self._changed_ref = -1
        self.conflict, self.used_count, self._applied = 0, 0, _APPLICATION

    def put(self, word: i64) -> None:
        if self.top == len(self.arena):
            self.arena = grown(self.arena, 0)
        self.arena[self.top] = word
        self.top += 1

    def begin(self) -> None:
        self._start = self.top
        self.put(0)

    def add(self, lit: i64) -> None:
        if lit != ALWAYS:
            self.put(lit)

    def end(self) -> i64:
        self.arena[self._start] = self.top - self._start - 1
        return self._start

    def infer(self, constraint: i64) -> None:
        """Apply the nogood just added, which follows from `constraint`."""
        applied = self._applied
        if not self.conflict:
            self.apply(_INFERRED, constraint, self.end())
        if self._applied == applied:
            self.top = self._start

    def _record(self, kind: i64, source: i64, ref: i64, lit: i64) -> i64:
        at = self._applied
        if at + _APPLICATION > len(self._applications):
            self._applications = grown(self._applications, at + _APPLICATION)
        records = self._applications
        records[at + 4] = self.state.top
        records[at + 3], records[at + 2], records[at + 1], records[at] = lit, ref, source, kind
        self._applied = at + _APPLICATION
        return at

    def apply(self, kind: i64, source: i64, ref: i64) -> None:
        arena, state = self.arena, self.state
        bounds = state.bounds
        free: i64 = ALWAYS
        for k in range(ref + 1, ref + 1 + arena[ref]):
            lit = arena[k]
            if not (state.holds(lit) if lit & 2 else bounds[side_of(lit)] >= lit):
                if free != ALWAYS:
                    return
                free = lit
        self._refute(kind, source, ref, free)

    def _refute(self, kind: i64, source: i64, ref: i64, lit: i64) -> None:
        if self.state.holds(lit):
            self.conflict = self._record(kind, source, ref, ALWAYS)
        elif not self.state.holds(negation(lit)):
            self.state.assume(negation(lit), self._record(kind, source, ref, lit))

    def _changed_terms(self, ref: i64) -> vec[i64]:
        """Where the sum's terms lie that may be above their initial bounds, in order."""
        sums, state = self.sums, self.state
        count, first = sums[ref], ref + _TERMS
        if ref == self._changed_ref and state.top == self._changed_top:
            return self._changed
        self._changed_ref, self._changed_top = ref, state.top
        if count <= _LONG or count * ENTRY <= _SPARSE * state.top:
            self._changed = vec[i64]()
            tick(count)
            for k in range(first, first + 2 * count, 2):
                if state.last[sums[k + 1]]:
                    self._changed = append(self._changed, k)
            return self._changed
        if ref not in self._places:
            self._places[ref] = {
                int(sums[k + 1]): int(k) for k in range(first, first + 2 * count, 2)
            }
        places = self._places[ref]
        sides = {int(side_of(state.trail[p])) for p in range(i64(ENTRY), state.top, ENTRY)}
        self._changed = vec[i64](sorted([places[side] for side in sides if side in places]))
        return self._changed

    def apply_sum(self, source: i64, ref: i64) -> None:
        sums, state = self.sums, self.state
        bounds, initial, slack = state.bounds, state.initial, sums[ref + _SLACK]
        end = ref + _TERMS + 2 * sums[ref]
        if sums[ref] > _LONG:
            for k in self._changed_terms(ref):
                slack -= sums[k] * (bound_of(bounds[sums[k + 1]]) - bound_of(initial[sums[k + 1]]))
        else:
            for k in range(ref + _TERMS, end, 2):
                slack -= sums[k] * (bound_of(bounds[sums[k + 1]]) - bound_of(initial[sums[k + 1]]))
        if slack < 0:
            self._refute(_EXCEEDED, source, ref, sums[ref + _GUARD])
        elif state.holds(sums[ref + _GUARD]):
            for k in range(ref + _TERMS, end, 2):
                side = sums[k + 1]
                lo = bound_of(bounds[side])
                if (-bound_of(bounds[side ^ 1]) - lo) * sums[k] > slack:
                    beyond = literal(side, lo + slack // sums[k] + 1)
                    state.assume(negation(beyond), self._record(_SUMMED, source, ref, beyond))
            tick(sums[ref])

    def trace(self, epoch: Epoch) -> None:
        """Find what the conflict really used, and give its inferences to `epoch`. Undoes bounds."""
        state = self.state
        trail = state.trail
        if len(self.used) * _APPLICATION <= self._applied:
            self.used = zeros(self._applied)
        explained = self.conflict
        self._explain(explained, ALWAYS, epoch)
        for p in range(state.top - ENTRY, 0, -ENTRY):
            cause = trail[p + CAUSE]
            if trail[p + NEED] != UNNEEDED and cause != 0 and cause != explained:
                if cause < 0:
                    state.need(trail[p + OLD])
                    trail[NEED - cause] = trail[-cause]
                else:
                    explained = cause
                    self._explain(cause, trail[p + NEED], epoch)
            state.undo_bound(p)  # or each look at an earlier bound would pass all the later ones

    def _explain(self, at: i64, need: i64, epoch: Epoch) -> None:
        records, state = self._applications, self.state
        kind, source, ref, refuted = records[at], records[at + 1], records[at + 2], records[at + 3]
        if kind == _SUMMED:
            refuted = max(refuted, negation(need))
            ref = self._explain_sum(ref, refuted, records[at + 4])
        elif kind == _EXCEEDED:
            ref = self._explain_sum(ref, ALWAYS, records[at + 4])
        arena = self.arena
        for k in range(ref + 1, ref + 1 + arena[ref]):
            if arena[k] != refuted:
                state.need(arena[k])
        if kind != STORED:
            source = epoch.inference(source, arena, ref)
        self.used[self.used_count] = source
        self.used_count += 1

    def _explain_sum(self, ref: i64, refuted: i64, position: i64) -> i64:
        """A nogood of the terms' bounds, weakened by what the sum has to spare."""
        state, sums = self.state, self.sums
        initial, spare, own = state.initial, -sums[ref + _SLACK] - 1, side_of(refuted)
        changed = self._changed_terms(ref)
        tick(len(changed))
        if refuted != ALWAYS:
            spare += self._weight(ref, own) * (bound_of(refuted) - bound_of(initial[own]))
        for k in changed:
            if sums[k + 1] != own:
                lit = state.before(sums[k + 1], position)
                spare += sums[k] * (bound_of(lit) - bound_of(initial[sums[k + 1]]))
        self.begin()
        self.add(refuted)
        for k in changed:
            if sums[k + 1] != own:
                lit, weight = state.before(sums[k + 1], position), sums[k]
                gain = bound_of(lit) - bound_of(initial[sums[k + 1]])
                given = gain if gain * weight <= spare else 0 if spare < weight else spare // weight
                spare -= given * weight
                if given < gain:
                    self.put(raised(lit, -given))
        self.add(sums[ref + _GUARD])
        return self.end()

    def _weight(self, ref: i64, side: i64) -> i64:
        k = ref + _TERMS
        if self.sums[ref] > _LONG and ref in self._places:
            k = self._places[ref][side]
        while self.sums[k + 1] != side:
            k += 2
        return self.sums[k]

    def compact(self, refs: vec[i64]) -> None:
        """Keep only the nogoods at `refs`, ascending, and replace each by its new place."""
        arena = self.arena
        top: i64 = 1
        for i in range(len(refs)):
            ref = refs[i]
            refs[i] = top
            for k in range(ref, ref + 1 + arena[ref]):
                arena[top] = arena[k]
                top += 1
        self.top = top
