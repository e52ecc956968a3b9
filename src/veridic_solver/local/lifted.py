"""Walksat on lifted clauses. It keeps the true atoms, and no ground clause."""

from math import log
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.local.moves import Chooser
from veridic_solver.local.subsearch import Ground, Predicate, Subsearch
from veridic_solver.options import Settings


@final
class LiftedWalksat:
    """It starts from the predicates' own assignment, and changes that."""

    def __init__(self, clauses: list[Subsearch], settings: Settings, random: Random) -> None:
        self.flips = 0
        self._clauses: Final = clauses
        self._most: Final = settings.flips
        self._random: Final = random
        self._chooser: Final = Chooser(settings, 0, random)
        self._numbers: Final[dict[tuple[Predicate, Ground], int]] = {}

    def run(self) -> bool:
        """Whether it has come to a solution."""
        while (clause := self._violated()) is not None:
            pairs = [(one.predicate, clause.found[k]) for k, one in enumerate(clause.literals)]
            moves = [move for move in dict.fromkeys(pairs) if move[0].has(move[1])]
            if not moves or self.flips >= self._most:
                return False
            numbers = [self._numbers.setdefault(move, len(self._numbers)) for move in moves]
            self._chooser.widen(len(self._numbers))
            counts = vec[i64]([self._effect(predicate, atom) for predicate, atom in moves])
            predicate, atom = moves[self._chooser.choose(vec[i64](numbers), counts)]
            predicate.flip(atom)
            self.flips += 1
        return True

    def _violated(self) -> Subsearch | None:
        """The clauses come in a random order, in which a larger one tends to be earlier."""
        keys = [-log(self._random.fraction()) / clause.size for clause in self._clauses]
        for k in sorted(range(len(keys)), key=keys.__getitem__):
            if self._clauses[k].find():
                return self._clauses[k]
        return None

    def _effect(self, predicate: Predicate, atom: Ground) -> i64:
        """What a flip breaks is what flipping back would make."""
        if self._chooser.by_breaks:
            predicate.flip(atom)
        count = sum([int(clause.count(predicate, atom)) for clause in self._clauses])
        if self._chooser.by_breaks:
            predicate.flip(atom)
        return count
