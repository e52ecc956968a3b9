"""Detects slow convergence round a cycle of linear rows, and stops it by adding the rows up."""

from math import gcd
from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import KernelConstraint
from veridic_model.kernel.inequalities import Inequality, row_of
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Fact
from veridic_solver.core.engine import FAST, Engine
from veridic_solver.core.literals import ALWAYS, NEVER, bound_of, literal, signed_of, weakened
from veridic_solver.core.reasons import BY_EDGE, BY_PROPAGATOR, kind_of
from veridic_solver.core.trail import ENTRY, PREVIOUS, REASON
from veridic_solver.parameters import CYCLE_STARTS
from veridic_solver.propagators.linear import AtMost
from veridic_solver.propagators.recorded import Recording
from veridic_solver.propagators.selection import Greatest

_RECENT: Final = 64 * ENTRY
_LARGEST_FACTOR: Final = 1 << 40


@final
class _Total:
    """A sum of the rows behind some reasons: the signed variables sum to at most `bound`."""

    def __init__(self) -> None:
        self.weights: dict[int, int] = {}
        self.bound = 0
        self.guards: Final[dict[int, None]] = {}
        self.reasons: dict[tuple[int, int], int] = {}  # a reason and its row, or -1: its multiplier

    def add(self, s: int, weight: int) -> None:
        weight += self.weights.pop(s, 0) - self.weights.pop(s ^ 1, 0)
        if weight and s > 1:
            self.weights[s if weight > 0 else s ^ 1] = abs(weight)

    def eliminate(self, s: int, other: "_Total") -> None:
        tick(len(self.weights) + len(other.weights))
        divisor = gcd(self.weights[s], other.weights[s ^ 1])
        own, factor = other.weights[s ^ 1] // divisor, self.weights[s] // divisor
        if own > 1:
            self.weights = {x: own * weight for x, weight in self.weights.items()}
            self.reasons = {x: own * weight for x, weight in self.reasons.items()}
        for x, weight in other.weights.items():
            self.add(x, factor * weight)
        for reason in other.reasons:
            self.reasons[reason] = self.reasons.get(reason, 0) + factor
        self.bound = own * self.bound + factor * other.bound
        self.guards.update(other.guards)

    def inequality(self) -> Inequality:
        row = Inequality(self.bound)
        for s, weight in self.weights.items():
            row.add_variable(s >> 1, -weight if s & 1 else weight)
        return row


def _attained(e: Engine, source: Greatest, reason: i64) -> _Total | None:
    """The result is at most the only item that can reach it."""
    row, count, level = _Total(), len(source.items), e.lo(source.result)
    reaching = [i for i in range(count) if e.hi(source.items[i]) + source.offsets[i] >= level]
    if len(reaching) != 1:
        return None
    tops = [e.hi(source.items[i]) + source.offsets[i] for i in range(count) if i != reaching[0]]
    least = bound_of(e.initial[source.result])
    level = max([int(least), *[int(top) + 1 for top in tops]])
    row.add(source.result, 1)
    row.add(source.items[reaching[0]] ^ 1, 1)
    row.bound, row.guards[literal(source.result, level)] = source.offsets[reaching[0]], None
    for i in range(count):
        if i != reaching[0]:
            row.guards[literal(source.items[i] ^ 1, source.offsets[i] + 1 - level)] = None
    row.reasons[reason, reaching[0] + count * int(level - least + 1)] = 1
    return row


def _row_behind(e: Engine, reason: i64) -> _Total | None:
    row = _Total()
    if kind_of(reason) == BY_EDGE:
        guard, a, b, row.bound = [int(word) for word in e.edge(reason)]
        row.add(a, 1)
        row.add(b, 1)
    else:
        source = e.propagator_of(reason) if kind_of(reason) == BY_PROPAGATOR else None
        if isinstance(source, Greatest):
            return _attained(e, source, reason)
        if not isinstance(source, AtMost):
            return None
        guard, row.bound = source.guard, source.bound
        for at in range(0, len(source.terms), 3):
            row.add(source.terms[at + 2], source.terms[at + 1])
    row.reasons[reason, -1], row.guards[guard] = 1, None
    return row if e.is_true(guard) else None


@final
class Cycles(Recording):
    """The engine's watchdog. It is called with propagation under way, and only ever fails."""

    def __init__(self, e: Engine) -> None:
        super().__init__(e, 0, FAST)
        self.rule = b"sum"
        self._total = _Total()
        e.register(self)
        e.watchdog = self

    def propagate(self, e: Engine) -> bool:
        trail = e.trail
        for p in range(e.top - ENTRY, max(e.top - _RECENT, e.began), -ENTRY):
            earlier = trail[p + PREVIOUS]
            if earlier >= e.began and trail[earlier + PREVIOUS] >= e.began:
                for start in self._cycle_behind(e, p)[:CYCLE_STARTS]:
                    if self._adds_up_to_conflict(e, start):
                        return self._fail(e)
                break
        return True

    def _latest(self, e: Engine, row: _Total, before: i64, own: i64) -> i64:
        """The last entry of this propagation, before that one, to have raised a term of the row."""
        latest: i64 = 0
        for s in row.weights:
            p = e.last[s]
            while p >= before:
                e.pace(1)
                p = e.trail[p + PREVIOUS]
            if p >= e.began and s != int(own ^ 1):
                latest = max(latest, p)
        return latest

    def _cycle_behind(self, e: Engine, p: i64) -> list[int]:
        """Goes from cause to cause until a variable repeats. The entries of that round, if any."""
        path: list[int] = []
        places: dict[int, int] = {}
        while p and (row := _row_behind(e, e.trail[p + REASON])) is not None:
            s = signed_of(e.trail[p])
            if s in places:
                return path[places[s] :]
            places[s] = len(path)
            path.append(p)
            p = self._latest(e, row, p, s)
        return []

    def _adds_up_to_conflict(self, e: Engine, p: i64) -> bool:
        own, total = signed_of(e.trail[p]), _row_behind(e, e.trail[p + REASON])
        if total is None:
            return False
        seen: set[int] = set()
        while sum([w * int(e.lo(s)) for s, w in total.weights.items()]) <= total.bound:
            p = self._latest(e, total, p, own)
            s, row = signed_of(e.trail[p]), _row_behind(e, e.trail[p + REASON]) if p else None
            if row is None or int(s ^ 1) not in row.weights or s in seen:
                return False
            seen.add(s)
            total.eliminate(s, row)
            if total.weights and max(total.weights.values()) > _LARGEST_FACTOR:
                return False
        self._total = total
        return True

    def _fail(self, e: Engine) -> bool:
        total, record = self._total, self.begin(e)
        spare = sum([w * int(e.lo(s)) for s, w in total.weights.items()]) - total.bound - 1
        for s, weight in total.weights.items():
            given = min(spare // weight, int(e.lo(s) - bound_of(e.root[s])))
            spare -= given * weight
            e.record(weakened(e.bounds[s], given))
        for guard in total.guards:
            e.record(guard)
        self.end_premises(e, record)
        return e.assign(NEVER, self.end(e, record))

    def cited(self, e: Engine, data: i64) -> i64:
        """A conflict is analysed at once, so the sum is still the last one."""
        total, problem = self._total, e.layout.problem
        claim, facts = total.inequality(), list[Fact]()
        claim.guards = [e.layout.atom_of(guard) for guard in total.guards if guard != ALWAYS]
        for (reason, part), factor in total.reasons.items():
            step = int(e.constraint_of(reason))
            if part < 0 and not problem.is_derived(step):  # a derived step has only the row 0
                part = _part_behind(e, reason, problem.kernel.constraints[step - 1])
            facts.append((factor, step, max(part, 0)))
        return problem.journal.derive(combined(claim, 1, facts))


def _part_behind(e: Engine, reason: i64, c: KernelConstraint) -> int:
    """Which of the constraint's rows an edge is."""
    wanted, part = _row_behind(e, reason), 0
    assert wanted is not None
    terms = wanted.inequality().variables
    while (row := row_of(c, part, e.layout.domains)) is not None:
        guard = e.layout.literal(row.guards[0]) if row.guards else ALWAYS
        own = {x: weight for x, weight in row.variables.items() if weight}
        if own == terms and row.bound == wanted.bound and guard in wanted.guards:
            return part
        part += 1
    raise ProofError("solver fault: an edge is no row of its constraint")
