"""Propagation to a fixpoint, backtracking, and the explanation of any trail entry."""

from typing import Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.pacing import tick
from veridic_solver.core import reasons
from veridic_solver.core.clauses import END, LIST, LONG, ORIGIN
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import (
    ALWAYS,
    ANY_CHANGE,
    bound_of,
    literal,
    negation,
    opposite,
    signed_of,
    weakened,
)
from veridic_solver.core.trail import ENTRY, OLD, PREVIOUS
from veridic_solver.core.values import Values
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import PULSE_INTERVAL

FAST: Final = 0
MEDIUM: Final = 1
SLOW: Final = 2
_IDLE: Final = -2
_END: Final = -1
_EDGE: Final = 5  # guard, a, b, k, constraint: if the guard holds, a + b <= k
_PATIENCE: Final = 256 * ENTRY


class Propagator:
    """Enforces one constraint, whose id in proofs is `constraint`. The contract:

    - Call `e.register`, and subscribe to every change that could let `propagate` do more. It runs
      once at the start. It need not reach a fixpoint, since its own changes wake it too.
    - Set literals with `e.assign(lit, self.reason(data))`, and return False as soon as that does.
      Once every variable of the constraint is fixed, fail unless it holds.
    - Keep what depends on the branch in the engine's cells: nothing announces a backtrack.
    - `explain` is called later, perhaps never, with that `data`. Under its premises and the
      negated conclusion, one rule of the checker must see the constraint violated.
    """

    def __init__(self, e: "Engine", constraint: i64, priority: i64) -> None:
        self.constraint: Final = constraint
        self.index: Final[i64] = len(e.propagators)
        self.rule = b""  # the checker's, for the inferences that are logged
        self.brief = True  # whether minimisation can afford its explanations
        self.tailored = True  # whether they imply only the part of a literal that is needed
        self.retired = False  # a sum that another has replaced
        self.rest: i64 = 0  # so many of its next turns are skipped, except at the root
        e.priorities = append(e.priorities, priority)
        e.efforts = append(e.efforts, 1)

    def reason(self, data: i64) -> i64:
        return reasons.by_propagator(self.index, data)

    def propagate(self, e: "Engine") -> bool:
        raise NotImplementedError

    def explain(self, e: "Engine", data: i64, need: i64, at: i64) -> None:
        """Emit literals that held before position `at` and imply `need`."""
        raise NotImplementedError

    def step(self, e: "Engine", data: i64) -> i64:
        """The antecedent from which the trimmer finds the inference again; 0 to log it."""
        return self.constraint

    def cited(self, e: "Engine", data: i64) -> i64:
        """What a logged inference follows from. This may log a Derive step first."""
        return self.constraint

    def rule_of(self, e: "Engine", data: i64) -> bytes:
        return self.rule

    def witness(self, e: "Engine", data: i64) -> vec[i64]:
        return vec[i64]()


class Gate:
    def admits(self, e: "Engine", index: i64) -> bool:
        """Whether that propagator may run now. If not, the gate has it woken when it may."""
        raise NotImplementedError


@final
class Groups:
    """Records of a fixed width, grouped by signed variable. New ones count after `group`."""

    def __init__(self, width: i64, count: i64) -> None:
        self.width: Final = width
        self.starts = zeros(count + 2)
        self.words = vec[i64]()
        self.fresh = vec[i64]()
        self._owners = vec[i64]()

    def add(self, signed: i64, first: i64, second: i64) -> None:
        tick(1)
        self._owners = append(self._owners, signed)
        self.fresh = append(append(self.fresh, first), second)

    def ungroup(self, propagators: vec[Propagator], shift: i64) -> None:
        """Makes the records new again, but for those of retired propagators."""
        for s in range(len(self.starts) - 2):
            for at in range(self.starts[s], self.starts[s + 1], 2):
                if not propagators[self.words[at] >> shift].retired:
                    self.add(s, self.words[at], self.words[at + 1])

    def group(self) -> None:
        starts, fresh, width = zeros(len(self.starts)), self.fresh, self.width
        for s in self._owners:
            starts[s + 2] += width
        for s in range(2, len(starts)):
            starts[s] += starts[s - 1]
        words = zeros(len(fresh))
        for i in range(len(self._owners)):
            s = self._owners[i]
            for k in range(width):
                words[starts[s + 1] + k] = fresh[i * width + k]
            starts[s + 1] += width
        self.starts, self.words, self.fresh, self._owners = starts, words, vec[i64](), vec[i64]()


@final
class Engine(Values):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.layout: Final = layout
        self.propagators = vec[Propagator]()
        self.priorities = vec[i64]()
        self.efforts = vec[i64]()  # by propagator: about what a call costs, to pace the pulses
        self.backtracks: i64 = 0
        self.diving = True  # the search has had no conflict and no restart
        self.slacks = vec[i64]()  # by propagator: a sum's slack, then the slack that wakes it
        self.head: i64 = ENTRY
        self.watchdog: Propagator | None = None  # is run now and then within a long propagation
        self.relaxation: Propagator | None = None  # is run at each fixpoint
        self.gate: Gate | None = None
        self.rounds: i64 = 0  # propagations so far
        self.began: i64 = ENTRY  # where the present one did
        self._watch_at: i64 = _PATIENCE
        self.kept: i64 = ENTRY  # the lowest top since an observer last reset this
        self.work: i64 = 0  # a clock that is the same in every run; a unit is about 100 ns
        self._until_pulse: i64 = PULSE_INTERVAL
        self._wakes: Final = Groups(2, len(self.bounds))
        self._sums: Final = Groups(2, len(self.bounds))
        self._edges: Final = Groups(_EDGE, len(self.bounds))
        self._next = vec[i64]()  # the queues, as linked lists
        self._ends: Final = vec[i64]([_END] * 6)

    def enrol(self, propagator: Propagator) -> None:
        """For one that is never queued."""
        self.propagators = append(self.propagators, propagator)
        self._next = append(self._next, _IDLE)
        self.slacks = append(append(self.slacks, 0), 0)

    def register(self, propagator: Propagator) -> None:
        self.enrol(propagator)
        self._enqueue(propagator.index)

    def wake_on(self, propagator: Propagator, lit: i64) -> None:
        self.efforts[propagator.index] += 1
        if self.initial[signed_of(lit)] < lit:
            self._wakes.add(signed_of(lit), propagator.index, lit)

    def wake_on_bound(self, propagator: Propagator, signed: i64) -> None:
        """Wake whenever the lower bound of `signed` rises."""
        self.efforts[propagator.index] += 1
        self._wakes.add(signed, propagator.index, ANY_CHANGE)

    def wake_on_bounds(self, propagator: Propagator, signed: i64) -> None:
        self.wake_on_bound(propagator, signed)
        self.wake_on_bound(propagator, signed ^ 1)

    def count_in(self, propagator: Propagator, signed: i64, weight: i64) -> None:
        self.efforts[propagator.index] += 1
        self._sums.add(signed, 2 * propagator.index, weight)

    def add_edge(self, guard: i64, a: i64, b: i64, k: i64, constraint: i64) -> None:
        edges = self._edges
        for side in range(i64(3 if guard else 2)):
            edges.add(a if side == 0 else b if side == 1 else signed_of(guard), guard, a)
            edges.fresh = append(append(append(edges.fresh, b), k), constraint)

    def start(self) -> bool:
        """End the loading, and look at every edge once."""
        self._wakes.group()
        self._sums.group()
        self._edges.group()
        self._relax_in_order()
        return self._relax(0, len(self._edges.words))

    def regroup(self) -> None:
        """At the root's fixpoint: starts the propagators made since, and stops the retired."""
        if len(self._wakes.fresh):
            self._wakes.ungroup(self.propagators, 0)
            self._wakes.group()
        self._sums.ungroup(self.propagators, 1)
        self._sums.group()
        self.spend(len(self._sums.words) + len(self.bounds) >> 3)

    def _relax_in_order(self) -> None:
        """Follows the unguarded edges topologically, so that a chain is settled in one pass."""
        edges, starts = self._edges.words, self._edges.starts
        cursors, finished, path = starts[:], vec[i64](), vec[i64]()
        for first in range(len(self.bounds)):
            if cursors[first] == starts[first] < starts[first + 1]:
                path = append(path, first)
            while len(path):
                self.pace(1)
                s = path[-1]
                at = cursors[s]
                if at == starts[s + 1]:
                    path, s = pop(path)
                    finished = append(finished, s)
                    continue
                cursors[s] = at + _EDGE
                target = (edges[at + 1] + edges[at + 2] - s) ^ 1
                if edges[at] == ALWAYS and cursors[target] == starts[target] < starts[target + 1]:
                    path = append(path, target)
        for k in range(len(finished) - 1, -1, -1):
            s = finished[k]
            for at in range(starts[s], starts[s + 1], _EDGE):
                if edges[at] == ALWAYS:
                    target = (edges[at + 1] + edges[at + 2] - s) ^ 1
                    pushed = literal(target, self.lo(s) - edges[at + 3])
                    if target >> 1 != s >> 1 and self.is_open(pushed):
                        side = reasons.LOWERED_B if s == edges[at + 1] else reasons.LOWERED_A
                        self.push(pushed, reasons.by_edge(at, side))

    def sweep(self, propagators: list[Propagator]) -> bool:
        """Runs each in turn, where the queue's own order would take a round for each link."""
        for propagator in propagators:
            if not (self._follow_trail() and propagator.propagate(self)):
                return False
        return True

    def edge(self, reason: i64) -> vec[i64]:
        """Its guard, a, b and k."""
        return self._edges.words[reasons.edge_of(reason) : reasons.edge_of(reason) + 4]

    def _enqueue(self, index: i64) -> None:
        following = self._next
        if following[index] == _IDLE:
            at = 2 * self.priorities[index]
            following[index] = _END
            if self._ends[at] == _END:
                self._ends[at] = index
            else:
                following[self._ends[at + 1]] = index
            self._ends[at + 1] = index

    def _dequeue(self) -> i64:
        for at in range(i64(0), 6, 2):
            index = self._ends[at]
            if index != _END:
                self._ends[at] = self._next[index]
                self._next[index] = _IDLE
                return index
        return _END

    def propagate(self) -> bool:
        """Draws the consequences of the trail's new entries, the cheapest first.

        True at a fixpoint. False on a conflict: `failed` could not be set for `failed_reason`, and
        the caller must backtrack before propagating again.
        """
        self.began, self._watch_at = self.head, self.top + _PATIENCE
        self.rounds += 1
        while self._follow_trail():
            index = self._dequeue()
            if index == _END:
                if self.relaxation is None:
                    return True
                if not self.relaxation.propagate(self):
                    break
                if self.head == self.top:
                    return True
                continue
            if self.gate is not None and not self.gate.admits(self, index):
                continue
            propagator = self.propagators[index]
            if propagator.rest > 0 and self.level > 0:
                propagator.rest -= 1
                self.work += 1
                continue
            self.work += 1 + (self.efforts[index] >> 3 if self.slacks[2 * index + 1] == 0 else 0)
            self.pace(self.efforts[index])
            if not propagator.propagate(self):
                break
        return False

    def spend(self, work: i64) -> None:
        """Like `pace`, for work that counts towards a method's share."""
        self.work += work
        self.pace(8 * work)

    def pace(self, effort: i64) -> None:
        """Counts small operations, and may raise Stopped."""
        self._until_pulse -= effort
        if self._until_pulse < 0:
            self._until_pulse = PULSE_INTERVAL
            pulse()

    def _follow_trail(self) -> bool:
        rows, lists, slacks, bounds = self.rows, self.lists, self.slacks, self.bounds
        sum_starts, sums = self._sums.starts, self._sums.words
        wake_starts, wakes = self._wakes.starts, self._wakes.words
        edge_starts, ladders, first_boolean = self._edges.starts, self.ladders, self.first_boolean
        while self.head < self.top:
            if self.head >= self._watch_at and self.watchdog is not None:
                self._watch_at = 2 * self.top - self.began
                if not self.watchdog.propagate(self):
                    return False
            self.pace(8)
            lit, old = self.trail[self.head], self.trail[self.head + OLD]
            self.head += ENTRY
            s, now, was = signed_of(lit), bound_of(lit), bound_of(old)
            words = sum_starts[s + 1] - sum_starts[s]
            for i in range(sum_starts[s], sum_starts[s + 1], 2):
                at = sums[i]
                slack = slacks[at] - sums[i + 1] * (now - was)
                slacks[at] = slack
                if slack < slacks[at + 1]:
                    self._enqueue(at >> 1)
            if s >= first_boolean:
                if not self.follow_boolean(s):
                    return False
            elif ladders[2 * s] and not self.follow_bound(old, lit):
                return False
            base, shift = rows[2 * s], rows[2 * s + 1]
            first, last = base + (was + 1 >> shift), base + (now >> shift)
            for at in range(LIST * first, LIST * last + 1, LIST):
                start, middle, end = lists[at], lists[at + LONG], lists[at + END]
                words += 2 * (end - start)
                for i in range(start, middle, 2):
                    implied = self.watches[i]
                    if bounds[signed_of(implied)] < implied:
                        if not self.assign(implied, reasons.by_clause(self.watches[i + 1])):
                            return False
                if middle < end and not self.visit(at, s):
                    return False
            if bounds[s] == lit:  # otherwise a later entry does the rest
                for i in range(wake_starts[s], wake_starts[s + 1], 2):
                    if lit >= wakes[i + 1]:
                        self._enqueue(wakes[i])
                start, end = edge_starts[s], edge_starts[s + 1]
                words += end - start >> 1
                if start < end and not self._relax(start, end):
                    return False
            self.work += 1 + (words >> 5)
        return True

    def _relax(self, start: i64, end: i64) -> bool:
        edges, bounds = self._edges.words, self.bounds
        for at in range(start, end, _EDGE):
            guard = edges[at]
            off = negation(guard)
            if bounds[signed_of(off)] >= off:
                continue
            a, b, k = edges[at + 1], edges[at + 2], edges[at + 3]
            a_lo, b_lo = bound_of(bounds[a]), bound_of(bounds[b])
            if a_lo + b_lo > k:
                if not self.assign(off, reasons.by_edge(at, reasons.REFUTED_GUARD)):
                    return False
            elif bounds[signed_of(guard)] >= guard:
                if a_lo - k > bound_of(bounds[b ^ 1]):
                    self.push(literal(b ^ 1, a_lo - k), reasons.by_edge(at, reasons.LOWERED_B))
                if b_lo - k > bound_of(bounds[a ^ 1]):
                    if not self.assign(
                        literal(a ^ 1, b_lo - k), reasons.by_edge(at, reasons.LOWERED_A)
                    ):
                        return False
        return True

    def backtrack(self, level: i64) -> None:
        """Undoes everything after `level`, saving phases. What is left is at its fixpoint."""
        if level >= self.level:
            return
        trail, bounds, saved, slacks = self.trail, self.bounds, self.saved, self.slacks
        sum_starts, sums = self._sums.starts, self._sums.words
        stop = self.levels[4 * level]
        for p in range(self.top - ENTRY, stop - 1, -ENTRY):
            lit, old = trail[p], trail[p + OLD]
            s = signed_of(lit)
            bounds[s] = old
            self.last[s] = trail[p + PREVIOUS]
            if saved[s] < lit:
                saved[s], saved[s ^ 1] = lit, opposite(lit)
            if p < self.head:
                for i in range(sum_starts[s], sum_starts[s + 1], 2):
                    slacks[sums[i]] += sums[i + 1] * (bound_of(lit) - bound_of(old))
        undo, cells = self.undo, self.cells
        for at in range(self.undo_top - 2, self.levels[4 * level + 1] - 1, -2):
            cells[undo[at]] = undo[at + 1]
        self.backtracks += 1
        self.undo_top, self.records_top = self.levels[4 * level + 1], self.levels[4 * level + 2]
        self.top, self.head, self.level, self.kept = stop, stop, level, min(self.kept, stop)
        while self._dequeue() != _END:
            pass

    def propagator_of(self, reason: i64) -> Propagator:
        return self.propagators[reasons.index_of(reason)]

    def constraint_of(self, reason: i64) -> i64:
        """The kernel constraint behind `reason`; minus its serial number for a learned nogood."""
        if reasons.kind_of(reason) == reasons.BY_CLAUSE:
            return self.arena[reasons.clause_of(reason) - ORIGIN]
        if reasons.kind_of(reason) == reasons.BY_EDGE:
            return self._edges.words[reasons.edge_of(reason) + 4]
        return (
            self.propagator_of(reason).constraint
            if reasons.kind_of(reason) == reasons.BY_PROPAGATOR
            else 0
        )

    def is_brief(self, reason: i64) -> bool:
        """Whether it has an explanation, and one that costs little."""
        if reasons.kind_of(reason) == reasons.BY_PROPAGATOR:
            return self.propagator_of(reason).brief
        return reasons.kind_of(reason) != reasons.BY_FACT

    def consult(self, reason: i64, need: i64, at: i64) -> None:
        """Like `explain`, but on the clock, unlike what only the logger asks for."""
        start = self.out_top
        self.explain(reason, need, at)
        self.work += 1 + (self.out_top - start >> 2)
        if reasons.kind_of(reason) == reasons.BY_PROPAGATOR:
            self.work += self.efforts[reasons.index_of(reason)] >> 5

    def explain(self, reason: i64, need: i64, at: i64) -> None:
        """Appends to `out` literals that held before position `at`, and imply `need`."""
        kind = reasons.kind_of(reason)
        if kind == reasons.BY_CLAUSE:
            arena, ref, skipped = self.arena, reasons.clause_of(reason), signed_of(need) ^ 1
            out, top = self.room(arena[ref]), self.out_top
            for k in range(ref + 1, ref + arena[ref] + 1):
                lit = arena[k]
                if signed_of(lit) != skipped:
                    out[top] = lit
                    top += 1
            self.out_top = top
        elif kind == reasons.BY_DOMAIN:
            self.explain_domain(reason, need)
        elif kind == reasons.BY_EDGE:
            self._explain_edge(reasons.edge_of(reason), reasons.role_of(reason), need, at)
        elif kind == reasons.BY_PROPAGATOR:
            self.pace(self.efforts[reasons.index_of(reason)])
            self.propagator_of(reason).explain(self, reasons.data_of(reason), need, at)

    def _explain_edge(self, edge: i64, role: i64, need: i64, at: i64) -> None:
        edges = self._edges.words
        a, b, k = edges[edge + 1], edges[edge + 2], edges[edge + 3]
        if role != reasons.REFUTED_GUARD:
            self.emit(edges[edge])
            self.emit(literal(a if role == reasons.LOWERED_B else b, k + bound_of(need)))
            return
        a_lit, b_lit = self.bound_before(a, at), self.bound_before(b, at)
        if self.last[a] < self.last[b]:
            a_lit, b_lit = b_lit, a_lit
        spare = bound_of(a_lit) + bound_of(b_lit) - k - 1
        given = min(spare, max(bound_of(a_lit) - bound_of(self.root[signed_of(a_lit)]), 0))
        self.emit(weakened(a_lit, given))
        self.emit(weakened(b_lit, spare - given))
