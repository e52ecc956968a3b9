"""The Imply step: how it is read, and what each of its rules needs and concludes."""

from typing import NamedTuple

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import (
    AllDifferent,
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


def load(
    step: Implication, c: KernelConstraint, domains: list[Domain]
) -> tuple[list[Inequality], Inequality]:
    """Those tasks of a machine that are present lie in a window, so their lengths fit it."""
    tasks = step.numbers[3:]
    if not isinstance(c, NoOverlap) or len(c.starts) != 1:
        raise ProofError("its first id is not that of a no-overlap of tasks")
    if not tasks or len(set(tasks)) < len(tasks) or min(tasks) < 0 or max(tasks) >= len(c.present):
        raise ProofError("it needs distinct tasks of that no-overlap")
    first, last = View(1, 0, step.numbers[0]), _view(step.numbers[1], step.numbers[2], domains)
    premises, row = [_gap(TRUE, first, 0, last)], precedence(first, View(1, 0, 0), last)
    for i in tasks:
        start, length, present = c.starts[0][i], c.lengths[0][i], c.present[i]
        least = domains[length.variable].mapped(length.sign, length.offset).lo
        if least <= 0:
            raise ProofError("a task's length need not be positive")
        premises += [_gap(present, first, 0, start), _gap(present, start, least, last)]
        row.add_atom(present, least, domains)
    return premises, row


def attained(
    step: Implication, c: KernelConstraint, domains: list[Domain]
) -> tuple[list[Inequality], Inequality]:
    """Each item is below the maximum unless its atom holds, so one of the atoms does."""
    if not isinstance(c, Maximum) or len(step.atoms) != len(c.items) or step.numbers:
        raise ProofError("it needs a maximum, an atom for each item, and no numbers")
    row = Inequality(-1)
    for packed in step.atoms:
        row.add_atom(packed, -1, domains)
    return [_gap(step.atoms[k] ^ 1, item, 1, c.result) for k, item in enumerate(c.items)], row


def stops_of(step: Implication) -> tuple[int, list[list[int]], list[list[int]]]:
    """For `capacity`: the limit; each stop's variable, offset and demand; and each arc's ends."""
    end = len(step.numbers) - 2 * len(step.atoms)
    if end < 1 or step.numbers[0] <= 0:
        raise ProofError("it needs a positive limit, and two ends for each atom")
    return step.numbers[0], _groups(step.numbers[1:end], 3), _groups(step.numbers[end:], 2)


def capacity(step: Implication, domains: list[Domain]) -> tuple[list[Inequality], Inequality]:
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
