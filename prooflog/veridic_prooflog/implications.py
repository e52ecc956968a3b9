"""The Imply step: how it is read, and what each of its rules needs and concludes."""

from typing import Final, NamedTuple

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import (
    AllDifferent,
    Cumulative,
    KernelConstraint,
    Maximum,
    NoOverlap,
    View,
)
from veridic_model.kernel.inequalities import Inequality, orders, precedence
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY, Domain
from veridic_prooflog.scanner import Scanner

Implied = tuple[list[Inequality], Inequality]  # a rule's premises, and the row that it implies


class Implication(NamedTuple):
    rule: bytes
    numbers: list[int]
    atoms: list[int]
    sources: list[int]


def read_implication(scanner: Scanner) -> Implication:
    rule, numbers = scanner.name(), scanner.integers()
    scanner.colon()
    return Implication(rule, numbers, scanner.atoms(), scanner.numbers())


def pairs(count: int) -> list[tuple[int, int]]:
    tick(count * count)
    return [(i, j) for i in range(count) for j in range(i)]


def _groups(numbers: list[int], size: int) -> list[list[int]]:
    if len(numbers) % size:
        raise ProofError("its numbers do not fill whole groups")
    return [numbers[k : k + size] for k in range(0, len(numbers), size)]


def _view(variable: int, offset: int, domains: list[Domain]) -> View:
    if not 0 <= variable < len(domains):
        raise ProofError("it names a variable that does not exist")
    return View(1, variable, offset)


def _gap(guard: int, early: View, gap: int, late: View) -> Inequality:
    row = precedence(early, View(1, 0, gap), late)
    row.guards = [guard]
    return row


def clique(step: Implication, domains: list[Domain]) -> AllDifferent:
    return AllDifferent([_view(x, 0, domains) for x in step.numbers], EMPTY)


def apart(step: Implication, domains: list[Domain]) -> tuple[list[Inequality], NoOverlap]:
    """For each two tasks, an atom gives one order and its negation the other."""
    tasks, premises = _groups(step.numbers, 2), list[Inequality]()
    starts, lengths = [_view(x, 0, domains) for x, _ in tasks], [View(1, 0, n) for _, n in tasks]
    c = NoOverlap([starts], [lengths], [TRUE] * len(tasks))
    if len(tasks) * (len(tasks) - 1) != 2 * len(step.atoms):
        raise ProofError("it needs an atom for each pair of its tasks")
    for k, (i, j) in enumerate(pairs(len(tasks))):
        for side, (start, length, later) in enumerate(orders(c, i, j)):
            premises.append(_gap(step.atoms[k] ^ side, start, length.offset, later))
    return premises, c


def _least(view: View, domains: list[Domain]) -> int:
    return domains[view.variable].mapped(view.sign, view.offset).lo


def _require_tasks(tasks: list[int], count: int) -> None:
    if not tasks or len(set(tasks)) < len(tasks) or min(tasks) < 0 or max(tasks) >= count:
        raise ProofError("it needs distinct tasks of that constraint")


def _fitted(
    step: Implication, tasks: list[tuple[int, View, View, int]], limit: int, domains: list[Domain]
) -> Implied:
    """Tasks that are present lie in a window, so their energy fits it under the limit.

    Each has an atom, a start, a length and a height.
    """
    first, last = View(1, 0, step.numbers[0]), _view(step.numbers[1], step.numbers[2], domains)
    premises, row = [_gap(TRUE, first, 0, last)], Inequality(0)
    row.include(premises[0], limit)
    for present, start, length, height in tasks:
        least = _least(length, domains)
        if least <= 0 or height <= 0:
            raise ProofError("a task's length or height need not be positive")
        premises += [_gap(present, first, 0, start), _gap(present, start, least, last)]
        row.add_atom(present, least * height, domains)
    return premises, row


def load(step: Implication, c: KernelConstraint, domains: list[Domain]) -> Implied:
    """For a machine."""
    if not isinstance(c, NoOverlap) or len(c.starts) != 1:
        raise ProofError("its first id is not that of a no-overlap of tasks")
    _require_tasks(step.numbers[3:], len(c.present))
    tasks = [(c.present[i], c.starts[0][i], c.lengths[0][i], 1) for i in step.numbers[3:]]
    return _fitted(step, tasks, 1, domains)


def breadth(c: NoOverlap, k: int, boxes: list[int], domains: list[Domain]) -> tuple[int, int]:
    """In that dimension, the boxes' least start, and their greatest end by their least lengths."""
    starts = [domains[x.variable].mapped(x.sign, x.offset) for x in c.starts[k]]
    end = max([starts[i].hi + _least(c.lengths[k][i], domains) for i in boxes])
    return min([starts[i].lo for i in boxes]), end


def area(step: Implication, c: KernelConstraint, domains: list[Domain]) -> Implied:
    """For rectangles. The window is in one dimension, and their breadth in the other."""
    if not isinstance(c, NoOverlap) or len(c.starts) != 2 or step.numbers[3:4] not in ([0], [1]):
        raise ProofError("it needs a no-overlap of rectangles, and one of its dimensions")
    k, boxes = step.numbers[3], step.numbers[4:]
    _require_tasks(boxes, len(c.present))
    heights = [_least(x, domains) for x in c.lengths[1 - k]]
    tasks = [(c.present[i], c.starts[k][i], c.lengths[k][i], heights[i]) for i in boxes]
    low, high = breadth(c, 1 - k, boxes, domains)
    return _fitted(step, tasks, high - low, domains)


def energy(step: Implication, c: KernelConstraint, domains: list[Domain]) -> Implied:
    """For a cumulative. Each task has at least its listed height if its atom holds."""
    if not isinstance(c, Cumulative) or len(step.numbers) != 4 + 2 * len(step.atoms):
        raise ProofError("it needs a cumulative, and a task and a height for each atom")
    _require_tasks(step.numbers[4::2], len(c.starts))
    listed = list(zip(step.atoms, step.numbers[4::2], step.numbers[5::2], strict=True))
    tasks = [(packed, c.starts[i], c.lengths[i], height) for packed, i, height in listed]
    most = domains[c.capacity.variable].mapped(c.capacity.sign, c.capacity.offset).hi
    premises, row = _fitted(step, tasks, max(most, 0), domains)
    premises += [_gap(packed, View(1, 0, height), 0, c.heights[i]) for packed, i, height in listed]
    # This one only spares VeriPB the later times.
    last = _view(step.numbers[1], step.numbers[2], domains)
    return [*premises, _gap(TRUE, last, 0, View(1, 0, step.numbers[3]))], row


def attained(step: Implication, c: KernelConstraint, domains: list[Domain]) -> Implied:
    """Each item is below the maximum unless its atom holds, so one of the atoms does."""
    if not isinstance(c, Maximum) or len(step.atoms) != len(c.items) or step.numbers:
        raise ProofError("it needs a maximum, an atom for each item, and no numbers")
    row = Inequality(-1)
    for packed in step.atoms:
        row.add_atom(packed, -1, domains)
    return [_gap(step.atoms[k] ^ 1, item, 1, c.result) for k, item in enumerate(c.items)], row


# The rules whose first id is that of a constraint.
OF_CONSTRAINT: Final = {b"load": load, b"area": area, b"energy": energy, b"attained": attained}


def stops_of(step: Implication) -> tuple[int, list[list[int]], list[list[int]]]:
    """For `capacity`: the limit; each stop's variable, offset and demand; and each arc's ends."""
    end = len(step.numbers) - 2 * len(step.atoms)
    if end < 1 or step.numbers[0] <= 0:
        raise ProofError("it needs a positive limit, and two ends for each atom")
    return step.numbers[0], _groups(step.numbers[1:end], 3), _groups(step.numbers[end:], 2)


def capacity(step: Implication, domains: list[Domain]) -> Implied:
    """The arcs that hold join stops into paths. Each path's demands fit the limit."""
    limit, stops, arcs = stops_of(step)
    loads, demands = [_view(x, k, domains) for x, k, _ in stops], [d for _, _, d in stops]
    premises, row = list[Inequality](), Inequality(len(stops) + -sum(demands) // limit)
    for i, own in enumerate(loads):
        premises += [
            _gap(TRUE, View(1, 0, demands[i]), 0, own),
            _gap(TRUE, own, 0, View(1, 0, limit)),
        ]
        premises += [Inequality(1), Inequality(1)]  # the arcs that leave it, and those that enter
    for k, (i, j) in enumerate(arcs):
        if min(i, j) < 0 or max(i, j) >= len(stops):
            raise ProofError("an arc's end is not one of its stops")
        premises.append(_gap(step.atoms[k], loads[i], demands[j], loads[j]))
        for counting in (premises[4 * i + 2], premises[4 * j + 3], row):
            counting.add_atom(step.atoms[k], 1, domains)
    return premises, row


def follows(premise: Inequality, row: Inequality, domains: list[Domain]) -> bool:
    """From the row, with each term that does not cancel at its worst."""
    rest = Inequality(0)
    rest.include(premise, 1)
    rest.include(row, -1)
    return set(row.guards) <= set(premise.guards) and rest.most(domains) <= rest.bound
