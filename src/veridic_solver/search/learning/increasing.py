"""Increasing nogoods (Lee et al., 2016): all those of one restart, as one shared sequence."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.search.learning.chronological import Chronological, Refuted
from veridic_solver.search.nogoods.database import Database

_POSITIVE: Final = -1


@final
class IncreasingNogoods(Chronological):
    """A sequence has pairs: a decision and -1, or a refuted decision and its nogood's step."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.sequences: Final[list[vec[i64]]] = []
        self._decisions = vec[i64]()

    def restart(self) -> None:
        self._decisions = vec[i64]([self.e.decision(k + 1) for k in range(self.e.level)])
        self.trim_branch()
        super().restart()

    def keep(self, refutations: list[Refuted]) -> None:
        sequence = vec[i64]()
        level: i64 = 0
        for refuted in refutations:
            while level < refuted.level:
                sequence = append(append(sequence, self._decisions[level]), _POSITIVE)
                level += 1
            sequence = append(append(sequence, refuted.nogood[0]), refuted.step)
        if refutations:
            self.sequences.append(sequence)

    def propagate(self) -> bool:
        e = self.e
        while e.propagate():
            top = e.top
            if not all(self._filter(sequence) for sequence in self.sequences):
                break
            if e.top == top:
                return True
        return False

    def _filter(self, sequence: vec[i64]) -> bool:
        """Only the nogoods before the second decision that does not hold can propagate."""
        e = self.e
        alpha: i64 = -1
        for at in range(0, len(sequence), 2):
            lit = sequence[at]
            if sequence[at + 1] == _POSITIVE:
                if e.is_false(lit) or (alpha >= 0 and not e.is_true(lit)):
                    break
                if not e.is_true(lit):
                    alpha = at
            elif alpha >= 0 and e.is_true(lit):
                return self._refute(sequence, at, alpha)
            elif alpha < 0 and not e.is_false(lit) and not self._refute(sequence, at, at):
                return False
        return True

    def _refute(self, sequence: vec[i64], end: i64, target: i64) -> bool:
        nogood = vec[i64]([sequence[target]])
        for at in range(0, end + 1, 2):
            if at != target and (at == end or sequence[at + 1] == _POSITIVE):
                nogood = append(nogood, sequence[at])
        return self.refutations.refute(self.e, nogood, sequence[end + 1])
