"""Overload checking for a machine, at the root."""

from typing import Final, final

from veridic_solver.core.engine import Engine
from veridic_solver.presolve.machines import Machine


@final
class Window:
    """At the root, these tasks start at `release` or later, and end by `deadline`."""

    def __init__(self, machine: Machine, tasks: list[int], release: int, deadline: int) -> None:
        self.machine: Final = machine
        self.tasks: Final = tasks
        self.release: Final = release
        self.deadline: Final = deadline


def overloaded(e: Engine, machine: Machine) -> list[Window]:
    """For each release, the first deadline that the tasks between them cannot keep."""
    lengths, found = machine.lengths, list[Window]()
    releases = [int(e.lo(2 * x)) for x in machine.starts]
    deadlines = [int(e.hi(2 * x)) + lengths[i] for i, x in enumerate(machine.starts)]
    order = sorted(range(len(lengths)), key=deadlines.__getitem__)
    for release in set(releases):
        e.spend(1 + (len(order) >> 3))
        tasks, end = list[int](), release
        for i in order:
            if releases[i] >= release:
                tasks.append(i)
                end += lengths[i]
                if end > deadlines[i]:
                    needed = _needed(tasks, lengths, end - deadlines[i] - 1)
                    found.append(Window(machine, needed, release, deadlines[i]))
                    break
    return found


def _needed(tasks: list[int], lengths: list[int], spare: int) -> list[int]:
    """Without the shortest, as far as their lengths are to spare."""
    tasks = sorted(tasks, key=lengths.__getitem__, reverse=True)
    while lengths[tasks[-1]] <= spare:
        spare -= lengths[tasks.pop()]
    return tasks
