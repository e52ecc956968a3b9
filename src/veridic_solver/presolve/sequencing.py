"""Derives from a machine's pairwise orders that its tasks need the sum of their lengths.

The lemma for tasks i and j over a set S says: if i is before j, then j starts later by at least
i's length, plus that of each task of S between them. A task k is between them by `[k<j] - [k<i]`,
which is linear. S grows by one task at a time, as in Floyd and Warshall's algorithm, so n tasks
take about n^3 / 3 steps, however long the horizon is. The two ends of the window count as tasks.
"""

from typing import Final, final

from veridic_model.kernel.atoms import FALSE, TRUE
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Combination, Derivation
from veridic_prooflog.scanner import SPLIT
from veridic_solver.core.logger import Logger
from veridic_solver.presolve.windows import Window

_OPENING: Final = -1
_CLOSING: Final = -2


@final
class Sequencing:
    def __init__(self, logger: Logger, window: Window) -> None:
        problem, machine = logger.e.layout.problem, window.machine
        ranges = [problem.domains[machine.starts[i]] for i in window.tasks]
        ends = [window.release, window.deadline, *[end for d in ranges for end in (d.lo, d.hi)]]
        self._logger: Final = logger
        self._problem: Final = problem
        self._machine: Final = machine
        self._window: Final = window
        # No lemma can be violated by more, so this outweighs their guards.
        self._large: Final = max(ends) - min(ends) + 2 * sum(machine.lengths)
        self._lemmas: Final[dict[tuple[int, int], int]] = {}  # their latest steps

    def refute(self) -> int:
        """The window is too short for its tasks. Returns the step of the empty nogood."""
        tasks, lemmas, journal = self._window.tasks, self._lemmas, self._problem.journal
        for count in range(len(tasks)):
            for i in [*tasks[count:], _OPENING]:
                for j in [*tasks[count:], _CLOSING]:
                    if i != j and max(i, j) >= 0:
                        tick(16 + 4 * count)
                        step = self._grown(i, j, count) if count else self._first(i, j)
                        lemmas[i, j] = journal.derive(step)
        facts = [(1, lemmas[_OPENING, tasks[-1]], 0), (1, lemmas[tasks[-1], _CLOSING], 0)]
        return journal.infer(journal.derive(combined(Inequality(-1), 0, facts)), [], "sum", [])

    def _before(self, i: int, j: int) -> int:
        if min(i, j) < 0:
            return TRUE if i == _OPENING or j == _CLOSING else FALSE
        return self._machine.orders[i][j].guard

    def _add_between(self, row: Inequality, i: int, k: int, j: int, weight: int) -> None:
        row.add_atom(self._before(k, j), weight, self._problem.domains)
        row.add_atom(self._before(k, i), -weight, self._problem.domains)

    def _claim(self, i: int, j: int, count: int) -> Inequality:
        """Over the first `count` tasks."""
        window, starts, lengths = self._window, self._machine.starts, self._machine.lengths
        row = Inequality(-window.release if i == _OPENING else -lengths[i])
        row.bound += window.deadline if j == _CLOSING else 0
        row.guards = [self._before(i, j)] if min(i, j) >= 0 else []
        for k, sign in ((i, 1), (j, -1)):
            row.add_variable(starts[k] if k >= 0 else 0, sign)
        for k in window.tasks[:count]:
            self._add_between(row, i, k, j, lengths[k])
        return row

    def _first(self, i: int, j: int) -> Derivation:
        if min(i, j) >= 0:
            order = self._machine.orders[i][j]
            step = combined(self._claim(i, j, 0), 1, [(1, order.step, 0)])
            step.antecedents = order.nogoods
            return step
        step = combined(self._claim(i, j, 0), 1, [])
        side = 2 * self._machine.starts[max(i, j)] + (j == _CLOSING)
        step.antecedents = self._logger.facts([self._logger.e.root[side]])
        return step

    def _grown(self, i: int, j: int, count: int) -> Derivation:
        """The new task is not between the two, or the lemmas on either side of it add up."""
        k, lemmas = self._window.tasks[count - 1], self._lemmas
        step = Derivation(SPLIT, self._claim(i, j, count), [])
        self._add_between(step.split, i, k, j, 1)
        step.combinations = [
            Combination(1, self._machine.lengths[k], [(1, lemmas[i, j], 0)]),
            Combination(1, self._large, [(1, lemmas[i, k], 0), (1, lemmas[k, j], 0)]),
        ]
        return step
