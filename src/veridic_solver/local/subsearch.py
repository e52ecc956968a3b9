"""Subsearch: the engine finds the violated instances of a lifted clause."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.pacing import tick
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import literal, negation
from veridic_solver.core.random import Random
from veridic_solver.core.reasons import DECISION
from veridic_solver.options import settings_of
from veridic_solver.presolve.passes import reformulate
from veridic_solver.propagators.loading import Loader

Ground = tuple[int, ...]  # a predicate's arguments


@final
class Predicate:
    """`true` is the present assignment. An atom outside the ranges is false for good."""

    def __init__(self, ranges: list[range]) -> None:
        self.ranges: Final = ranges
        self.true: Final[dict[Ground, None]] = {}

    def has(self, atom: Ground) -> bool:
        return all(value in self.ranges[k] for k, value in enumerate(atom))

    def flip(self, atom: Ground) -> None:
        if atom in self.true:
            del self.true[atom]
        else:
            self.true[atom] = None


@final
class Occurrence:
    """A literal of the clause, with the kernel variable of each argument."""

    def __init__(self, predicate: Predicate, positive: bool, arguments: list[int]) -> None:
        self.predicate: Final = predicate
        self.positive: Final = positive
        self.arguments: Final = arguments


@final
class Subsearch:
    """The kernel's solutions are the clause's instances. `size` is about how many there are.

    It branches first on the true atoms that make the negative literals false, since they are few.
    """

    def __init__(
        self, kernel: Kernel, literals: list[Occurrence], size: float, random: Random
    ) -> None:
        self.size: Final = size
        self.literals: Final = literals
        self.found: list[Ground] = []  # the atoms of the last instance
        self._e: Final = Engine(Layout(reformulate(kernel, None, settings_of({})), False))
        self._void: Final = not (Loader(self._e, "auto").load() and self._e.propagate())
        self._negative: Final = [one for one in literals if not one.positive]
        self._count: Final[i64] = len(kernel.domains)
        self._random: Final = random
        self._most: i64 = 0
        self._first = 0  # only instances in which no earlier literal has this one's atom count

    def find(self) -> bool:
        """Whether an instance is violated. If so, `found` has a random one."""
        self._most, self._first = 1, 0
        return not self._void and self._join(0) > 0

    def count(self, predicate: Predicate, atom: Ground) -> i64:
        """The violated instances in which that atom occurs."""
        total: i64 = 0
        for k, one in enumerate([] if self._void else self.literals):
            if one.predicate is predicate and one.positive != (atom in predicate.true):
                self._most, self._first = 1 << 60, k
                if self._assume(one, atom):
                    total += self._join(0)
                self._e.backtrack(0)
        return total

    def _assume(self, one: Occurrence, atom: Ground) -> bool:
        e, level = self._e, self._e.level
        for k, x in enumerate(one.arguments):
            for lit in (literal(2 * x, atom[k]), literal(2 * x + 1, -atom[k])):
                if e.is_false(lit):
                    return False
                if e.level == level and not e.is_true(lit):
                    e.decide(lit)
                e.assign(lit, DECISION)
        return e.propagate()

    def _atom(self, one: Occurrence) -> Ground | None:
        if all(self._e.is_fixed(2 * x) for x in one.arguments):
            return tuple([int(self._e.lo(2 * x)) for x in one.arguments])
        return None

    def _join(self, k: int) -> i64:
        if k == len(self._negative):
            return self._split(1)
        e, one = self._e, self._negative[k]
        fixed = self._atom(one)
        if fixed is not None:
            return self._join(k + 1) if fixed in one.predicate.true else 0
        atoms, level, total = list(one.predicate.true), e.level, i64(0)
        tick(8 * len(atoms))
        start = int(self._random.below(len(atoms))) if atoms else 0
        for atom in atoms[start:] + atoms[:start]:
            if total < self._most and self._assume(one, atom):
                total += self._join(k + 1)
            e.backtrack(level)
        return total

    def _split(self, x: i64) -> i64:
        e = self._e
        tick(32)
        atoms = [self._atom(one) for one in self.literals]
        pairs = enumerate(self.literals)
        if any(one.positive and atoms[k] in one.predicate.true for k, one in pairs):
            return 0
        while x < self._count and e.is_fixed(2 * x):
            x += 1
        if x == self._count:
            self.found = [atom for atom in atoms if atom is not None]
            own = self.literals[self._first].predicate if self.literals else None
            earlier = [atoms[k] for k in range(self._first) if self.literals[k].predicate is own]
            return i64(not earlier or atoms[self._first] not in earlier)
        level, total = e.level, i64(0)
        upper = literal(2 * x, (e.lo(2 * x) + e.hi(2 * x) >> 1) + 1)
        first = upper if self._random.below(2) else negation(upper)
        for lit in (first, negation(first)):
            if total < self._most:
                e.decide(lit)
                if e.propagate():
                    total += self._split(x)
                e.backtrack(level)
        return total
