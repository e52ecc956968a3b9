"""The pool of rows. A derived one is logged when a step first cites it."""

from collections.abc import Callable
from math import sqrt
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Comparison
from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Combination, Derivation, Fact
from veridic_prooflog.scanner import CASES, SPLIT
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.relaxation.columns import Columns, signed_column

LARGEST: Final = float(1 << 60)  # a sum of magnitudes that cannot wrap
_LARGEST_PLAIN: Final = float(1 << 52)
_LARGEST_NUMBER: Final = 1 << 300
_MODULUS: Final = 2**31 - 1

Prove = Callable[[Inequality], int]  # logs the steps that show the claim, and returns the last


@final
class Row:
    """`sum of weights times columns <= bound`, with ascending columns. Made by a Pool."""

    def __init__(self, columns: vec[i64], weights: list[int], bound: int) -> None:
        self.columns: Final = columns
        self.weights: Final = weights
        self.floats: Final = vec[float]([float(weight) for weight in weights])
        self.bound = bound
        self.guard: i64 = ALWAYS  # it holds only where this literal does
        self.step = 0
        self.part = 0
        self.times = 1  # it is this multiple of what the step states
        self.is_whole = True  # it has no real column
        self.is_plain = True  # nor an unbounded one, nor a guard, and 64 bits hold its sums
        self.prove: Prove | None = None
        self.twin: Row | None = None  # bounds the same sum from the other side
        self.magnitude = 0.0  # of its terms and its bound together
        self.norm = 0.0
        self.is_cut = False
        self.in_program = False
        self.idle: i64 = 0  # solves since it last had a dual

    def activity(self, values: vec[float]) -> float:
        columns, weights, total = self.columns, self.floats, 0.0
        for i in range(len(columns)):
            total += weights[i] * values[columns[i]]
        return total

    def slack(self, values: vec[float]) -> float:
        return float(self.bound) - self.activity(values)

    def is_equation(self) -> bool:
        return self.twin is not None and self.twin.bound == -self.bound

    def weight_of(self, column: i64) -> int:
        lo, hi = i64(0), len(self.columns) - 1
        while lo < hi:
            middle = lo + hi >> 1
            lo, hi = (middle + 1, hi) if self.columns[middle] < column else (lo, middle)
        return self.weights[lo] if lo == hi and self.columns[lo] == column else 0

    def is_multiple(self, other: "Row", sign: int) -> bool:
        if len(self.columns) != len(other.columns):
            return False
        for i in range(len(self.columns)):
            if self.columns[i] != other.columns[i] or self.weights[i] != sign * other.weights[i]:
                return False
        return True

    def signature(self) -> i64:
        """The same for equal sums, and negated for opposite ones."""
        total: i64 = 0
        for i in range(len(self.columns)):
            x = self.columns[i] + 1
            scattered = (x * 48_271 % _MODULUS) * (x + 12_345) % _MODULUS
            total += i64(self.weights[i] % _MODULUS) * scattered % _MODULUS
        return total % _MODULUS


@final
class Pool:
    """`rows` holds one of each pair of twins."""

    def __init__(self, e: Engine, logger: Logger | None) -> None:
        self.e: Final = e
        self.columns: Final = Columns(e)
        self.journal: Final = e.layout.problem.journal
        self.logger: Final = logger
        self.rows: list[Row] = []
        self.guards: Final[set[int]] = set()  # their signed variables
        self.dormant: Final[set[int]] = set()  # columns that enter an LP only by pricing
        self._by_signature: Final[dict[int, Row]] = {}

    def row(self, columns: vec[i64], weights: list[int], bound: int, prove: Prove | None) -> Row:
        row, reach = Row(columns, weights, bound), self.columns.reach
        magnitude, squares = abs(float(bound)), 0.0
        for i in range(len(columns)):
            weight = abs(row.floats[i])
            if self.columns.has_axis(columns[i]):
                row.is_plain = False
                row.is_whole = row.is_whole and not self.columns.is_real(columns[i])
            magnitude += weight * reach[columns[i]]
            squares += weight * weight
        row.magnitude, row.norm = magnitude, max(sqrt(squares), 1.0)
        row.is_plain = row.is_plain and magnitude <= _LARGEST_PLAIN
        row.prove = None if self.logger is None else prove
        self.e.spend(4 + len(columns) // 4)
        return row

    def copy(self, row: Row) -> Row:
        """Without its twin."""
        new = self.row(row.columns, row.weights, row.bound, lambda _: self.cite(row, 1)[1])
        new.part, new.times, new.is_cut = row.part, row.times, row.is_cut
        return new

    def restated(self, claim: Inequality, prove: Prove | None) -> Row | None:
        """The claim has no guards. None if its numbers are too large."""
        cs = self.columns
        terms = [(int(cs.of_variable(x)), w) for x, w in claim.variables.items() if w]
        terms += [(int(cs.of_atom(packed)), w) for packed, w in claim.atoms.items() if w]
        self.e.spend(16 + 4 * len(terms))
        if max([abs(claim.bound), *[abs(w) for _, w in terms]]) > _LARGEST_NUMBER:
            return None
        terms.sort()
        row = self.row(vec[i64]([j for j, _ in terms]), [w for _, w in terms], claim.bound, prove)
        return row if row.is_plain or self.e.layout.kernel.exact else None

    def cut(self, claim: Inequality, prove: Prove) -> Row | None:
        row = self.restated(claim, prove)
        if row is not None:
            row.is_cut = True
        return row

    def compared(self, c: Comparison, step: int) -> Row | None:
        """The comparison's row, which is not strict."""
        claim, times = Inequality(c.bound.numerator), c.bound.denominator
        claim.variables.update({x: w * times for x, w in zip(c.scope, c.weights, strict=True)})
        row, guard = self.restated(claim, None), self.e.layout.literal(c.guard)
        if row is not None:
            row.step, row.times, row.guard = step, times, guard
            row.is_plain = row.is_plain and guard == ALWAYS
        return row

    def state(self, fact: Inequality, step: int, part: int) -> None:
        """Adds a row of a constraint or a step."""
        row = self.restated(fact.unguarded(self.e.layout.domains), None)
        if row is not None:
            row.step, row.part = step, part
            self.add(row)

    def derive(self, claim: Inequality, prove: Prove) -> None:
        self.add(self.restated(claim, prove))

    def add(self, row: Row | None) -> bool:
        """False if the row says nothing new."""
        if row is None or (row.is_plain and self.excess(row) <= 0):
            return False
        if row.guard != ALWAYS:
            self.guards.add(signed_of(row.guard))
            self.rows.append(row)
            return True
        key = row.signature()
        same, opposite = self._by_signature.get(key), self._by_signature.get(-key % _MODULUS)
        if same is not None and row.is_multiple(same, 1):
            if same.bound <= row.bound:
                return False
        elif opposite is not None and opposite.twin is None and not opposite.in_program:
            if row.is_multiple(opposite, -1) and not (row.is_cut or opposite.is_cut):
                opposite.twin, row.twin, self._by_signature[key] = row, opposite, row
                return True
        self._by_signature[key] = row
        self.rows.append(row)
        return True

    def take_all(self) -> list[Row]:
        """Empties the pool. Twins are listed too."""
        rows, self.rows = self.rows, []
        self._by_signature.clear()
        return [side for row in rows for side in (row, row.twin) if side is not None]

    def forget_idle_cuts(self) -> None:
        for row in self.rows:
            if row.is_cut and not row.in_program:
                self._by_signature.pop(row.signature(), None)
        self.rows = [row for row in self.rows if row.in_program or not row.is_cut]

    def excess(self, row: Row) -> i64:
        """By how much a plain row's sum can exceed the bound, at the root."""
        most = i64(-row.bound)
        for i in range(len(row.columns)):
            weight = row.weights[i]
            k = signed_column(row.columns[i], -weight)
            most -= abs(weight) * self.columns.least(k, self.e.root)
        return most

    def inequality(self, row: Row) -> Inequality:
        claim = Inequality(row.bound)
        self.e.pace(len(row.columns))
        for i in range(len(row.columns)):
            self.columns.add_to(claim, row.columns[i], row.weights[i])
        return claim

    def cite(self, row: Row, multiplier: int) -> Fact:
        if row.prove is not None:
            row.step, row.prove = row.prove(self.inequality(row)), None
        return multiplier * row.times, row.step, row.part

    def root_steps(self, lits: vec[i64]) -> list[int]:
        assert self.logger is not None
        return self.logger.facts([int(lit) for lit in lits])

    def by_combination(
        self, claim: Inequality, negation: int, facts: list[Fact], needs: vec[i64]
    ) -> int:
        step = combined(claim, negation, facts)
        step.antecedents = self.root_steps(needs)
        return self.journal.derive(step)

    def by_split(
        self, claim: Inequality, split: Inequality, sides: list[Combination], needs: vec[i64]
    ) -> int:
        step = Derivation(SPLIT, claim, self.root_steps(needs))
        step.split, step.combinations = split, sides
        return self.journal.derive(step)

    def by_cases(self, claim: Inequality, x: int, points: list[int], nogoods: list[int]) -> int:
        step = Derivation(CASES, claim, nogoods)
        step.variable, step.points = x, points
        return self.journal.derive(step)
