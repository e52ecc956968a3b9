"""Backtracking and forward checking, as weaker consistencies than the propagators' own."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.engine import FAST, Engine, Gate
from veridic_solver.core.literals import ALWAYS, literal, negation, signed_of
from veridic_solver.propagators.recorded import Recording


@final
class Assigned(Gate):
    """Opens once all of a source constraint's variables are fixed.

    With `forward`, it also opens for the rest of a propagation in which one of them became so.
    """

    def __init__(self, e: Engine, forward: bool) -> None:
        kernel, problem = e.layout.kernel, e.layout.problem
        sources, scopes = set(kernel.source_variables) - {0}, dict[int, set[int]]()
        for c in kernel.constraints:
            scopes.setdefault(c.origin, set()).update(sources.intersection(c.variables()))
        self._forward: Final = forward
        self._scopes: Final[list[vec[i64]]] = []  # by propagator
        self._cells = vec[i64]()  # how many were fixed, and after it the propagation that saw that
        for propagator in e.propagators:
            origin = problem.origin_of(propagator.constraint) if propagator.constraint else -1
            scope = vec[i64](sorted(scopes[origin]) if origin >= 0 else [])
            self._scopes.append(scope)
            self._cells = append(self._cells, e.new_cell(0))
            e.new_cell(0)
            for x in scope:
                e.wake_on_bounds(propagator, 2 * x)

    def admits(self, e: Engine, index: i64) -> bool:
        if index >= len(self._scopes):
            return True
        fixed, cell = i64(0), self._cells[index]
        e.pace(len(self._scopes[index]))
        for x in self._scopes[index]:
            fixed += i64(e.is_fixed(2 * x))
        if self._forward and fixed > e.cells[cell]:
            e.write(cell, fixed)
            e.write(cell + 1, e.began)
        return fixed == len(self._scopes[index]) or e.cells[cell + 1] == e.began


@final
class Forbidden(Recording):
    """A nogood that a gate can hold back. `step` states it; if that is -1, it is an inference."""

    def __init__(
        self, e: Engine, constraint: i64, lits: vec[i64], step: i64, witness: vec[i64]
    ) -> None:
        super().__init__(e, constraint, FAST)
        strongest = {int(signed_of(lit)): lit for lit in sorted([int(lit) for lit in lits])}
        self._lits: Final = vec[i64](list(strongest.values()))
        self._step: Final[i64] = max(step, 0)
        self._witness: Final = witness
        e.register(self)
        for lit in self._lits:
            e.wake_on(self, lit)

    def propagate(self, e: Engine) -> bool:
        free = vec[i64]([lit for lit in self._lits if not e.is_true(lit)])
        if len(free) > 1 or (len(free) == 1 and e.is_false(free[0])):
            return True
        record = self.begin(e)
        for lit in self._lits:
            if e.is_true(lit):
                e.record(lit)
        self.end_premises(e, record)
        return e.assign(negation(free[0] if len(free) else ALWAYS), self.end(e, record))

    def step(self, e: Engine, data: i64) -> i64:
        return self._step

    def witness(self, e: Engine, data: i64) -> vec[i64]:
        return self._witness


@final
class Edge(Recording):
    """`guard -> a + b <= k`, where a gate can hold it back."""

    def __init__(self, e: Engine, constraint: i64, guard: i64, a: i64, b: i64, k: i64) -> None:
        super().__init__(e, constraint, FAST)
        self._edge: Final = (guard, a, b, k)
        e.register(self)
        e.wake_on(self, guard)
        e.wake_on_bound(self, a)
        e.wake_on_bound(self, b)

    def propagate(self, e: Engine) -> bool:
        guard, a, b, k = self._edge
        if e.lo(a) + e.lo(b) > k:
            return self._set(e, negation(guard), e.bounds[a], e.bounds[b])
        return not e.is_true(guard) or (
            self._set(e, literal(b ^ 1, e.lo(a) - k), guard, e.bounds[a])
            and self._set(e, literal(a ^ 1, e.lo(b) - k), guard, e.bounds[b])
        )

    def _set(self, e: Engine, lit: i64, first: i64, second: i64) -> bool:
        if e.is_true(lit):
            return True
        record = self.begin(e)
        e.record(first)
        e.record(second)
        self.end_premises(e, record)
        return e.assign(lit, self.end(e, record))

    def step(self, e: Engine, data: i64) -> i64:
        return self.constraint
