"""Walksat over nogoods. A flip gives an atom's variable the nearest value that denies it."""

from typing import Final, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT, NE, relation_of, value_of, variable_of
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_solver.core.random import Random
from veridic_solver.local.moves import Chooser


def _holds(relation: i64, bound: i64, value: i64) -> bool:
    return (value == bound if relation & EQ else value >= bound) != (relation & 1 == 1)


@final
class Walksat:
    def __init__(
        self, domains: list[Domain], values: list[int], chooser: Chooser, random: Random
    ) -> None:
        self.values: Final = vec[i64](values)
        self.violated = vec[i64]()
        self._domains: Final = domains
        self._chooser: Final = chooser
        self._random: Final = random
        self._atoms: Final[list[vec[i64]]] = []  # by nogood: variable, relation and value
        self._uses: Final = [vec[i64]() for _ in domains]  # by variable: nogood, relation and value
        self._unmet = vec[i64]()  # by nogood, its atoms that do not hold
        self._places = vec[i64]()  # in `violated`

    def add(self, nogood: list[int]) -> None:
        """Its atoms are canonical, and it has some."""
        index, atoms, unmet = i64(len(self._atoms)), vec[i64](), i64(0)
        tick(8 * len(nogood))
        for packed in nogood:
            x, relation = i64(variable_of(packed)), i64(relation_of(packed))
            value = i64(value_of(packed))
            atoms = append(append(append(atoms, x), relation), value)
            self._uses[x] = append(append(append(self._uses[x], index), relation), value)
            unmet += i64(not _holds(relation, value, self.values[x]))
        self._atoms.append(atoms)
        self._unmet, self._places = append(self._unmet, 1), append(self._places, 0)
        self._count(index, unmet - 1)

    def _count(self, index: i64, change: i64) -> None:
        was = self._unmet[index]
        self._unmet[index] = was + change
        if was == 0:
            self.violated, last = pop(self.violated)
            if last != index:
                self.violated[self._places[index]], self._places[last] = last, self._places[index]
        elif was + change == 0:
            self._places[index] = len(self.violated)
            self.violated = append(self.violated, index)

    def flip(self) -> None:
        """Needs a violated nogood."""
        atoms = self._atoms[self.violated[self._random.below(len(self.violated))]]
        variables, targets, counts = vec[i64](), vec[i64](), vec[i64]()
        for at in range(0, len(atoms), 3):
            target = self._denying(atoms[at], atoms[at + 1], atoms[at + 2])
            variables, targets = append(variables, atoms[at]), append(targets, target)
            counts = append(counts, self._effect(atoms[at], target))
        k = self._chooser.choose(variables, counts)
        x, uses = variables[k], self._uses[variables[k]]
        for at in range(0, len(uses), 3):
            now = _holds(uses[at + 1], uses[at + 2], targets[k])
            if now != _holds(uses[at + 1], uses[at + 2], self.values[x]):
                self._count(uses[at], -1 if now else 1)
        self.values[x] = targets[k]

    def _denying(self, x: i64, relation: i64, value: i64) -> i64:
        domain = self._domains[x]
        if relation == NE or relation == LT:
            return value
        if relation == GE or self._random.below(2):
            return domain.floor(value - 1)
        return domain.ceiling(value + 1)

    def _effect(self, x: i64, target: i64) -> i64:
        """The nogoods that the move breaks, or those that it makes."""
        uses, unmet, breaks = self._uses[x], self._unmet, self._chooser.by_breaks
        count, old = i64(0), self.values[x]
        tick(len(uses) >> 1)
        for at in range(0, len(uses), 3):
            critical = unmet[uses[at]] == i64(breaks)
            if critical and _holds(uses[at + 1], uses[at + 2], target) == breaks:
                count += i64(_holds(uses[at + 1], uses[at + 2], old) != breaks)
        return count
