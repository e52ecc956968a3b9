"""Increasing nogoods (Lee et al., 2016): all those of one restart, as one shared sequence.

Only the nogoods before the second decision that does not hold can propagate. So a sequence watches
the first two such decisions, alpha and beta, and the refuted decisions between them.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.literals import signed_of
from veridic_solver.core.trail import ENTRY
from veridic_solver.search.learning.chronological import Chronological, Refuted
from veridic_solver.search.nogoods.database import Database

_POSITIVE: Final = -1
_NONE: Final = 1 << 40  # as alpha: the sequence has nothing more to say on this branch


@final
class IncreasingNogoods(Chronological):
    """A sequence has pairs: a decision and -1, or a refuted decision and its nogood's step."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.sequences: Final[list[vec[i64]]] = []
        self.visits: i64 = 0
        self._decisions = vec[i64]()
        self._cells = vec[i64]()  # by sequence: that of alpha, and after it how far it watches
        self._fresh: Final[list[int]] = []
        self._seen: Final = database.e.new_cell(ENTRY)
        # By signed variable: a stack of sequences, and the cell of its height.
        self._watchers: Final[dict[int, tuple[list[int], int]]] = {}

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
            self._fresh.append(len(self.sequences))
            self.sequences.append(sequence)
            self._cells = append(self._cells, self.e.new_cell(0))
            self.e.new_cell(0)

    def propagate(self) -> bool:
        e = self.e
        while e.propagate():
            woken, top = dict.fromkeys(self._fresh), e.top
            if e.level == 0:
                self._fresh.clear()
            for p in range(e.cells[self._seen], top, ENTRY):
                watchers = self._watchers.get(signed_of(e.trail[p]))
                if watchers is not None:
                    woken.update(dict.fromkeys(watchers[0][: e.cells[watchers[1]]]))
            e.write(self._seen, top)
            if not all(self._filter(index) for index in woken):
                break
            if e.top == top:
                return True
        return False

    def _watch(self, lit: i64, index: int) -> None:
        e = self.e
        if signed_of(lit) not in self._watchers:
            self._watchers[signed_of(lit)] = ([], e.new_cell(0))
        stack, height = self._watchers[signed_of(lit)]
        stack[e.cells[height] :] = [index]
        e.write(height, len(stack))

    def _filter(self, index: int) -> bool:
        e, sequence, cell = self.e, self.sequences[index], self._cells[index]
        alpha: i64 = -1
        self.visits += 1
        e.pace(32)
        for at in range(e.cells[cell], len(sequence), 2):
            lit, positive = sequence[at], sequence[at + 1] == _POSITIVE
            if positive and e.is_false(lit) and alpha < 0:
                break
            if at >= e.cells[cell + 1]:
                self._watch(lit, index)
                e.write(cell + 1, at + 2)
            if positive and not e.is_true(lit):
                if alpha >= 0:
                    break
                alpha = at
            elif not positive and alpha >= 0 and e.is_true(lit):
                e.write(cell, _NONE)
                return self._refute(sequence, at, alpha)
            elif not positive and alpha < 0 and not e.is_false(lit):
                if not self._refute(sequence, at, at):
                    return False
        e.write(cell, _NONE if alpha < 0 else alpha)
        return True

    def _refute(self, sequence: vec[i64], end: i64, target: i64) -> bool:
        nogood = vec[i64]([sequence[target]])
        for at in range(0, end + 1, 2):
            if at != target and (at == end or sequence[at + 1] == _POSITIVE):
                nogood = append(nogood, sequence[at])
        return self.refutations.refute(self.e, nogood, sequence[end + 1])
