"""Global inverse consistency (Bessiere, Fargier and Lecoutre, 2013)."""

from bisect import bisect_left
from collections.abc import Callable

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT, atom
from veridic_solver.parameters import GIC_VALUES
from veridic_solver.search.search import SOLVED, UNLIMITED, Search


def enforce_inverse_consistency(search: Search) -> None:
    kernel = search.e.layout.kernel
    narrow = [x for x in kernel.source_variables if x > 0 and kernel.domains[x].size <= GIC_VALUES]
    find_witnesses(search, narrow, [], lambda values: None)


def find_witnesses(
    search: Search, variables: list[int], atoms: list[int], found: Callable[[list[int]], None]
) -> None:
    """Gives `found` a solution for each value and atom that has one, and forbids the rest."""
    layout, seen = search.e.layout, {x: list[int]() for x in variables}

    def has_solution(assumed: list[int]) -> bool:
        outcome = search.solve(vec[i64]([layout.literal(packed) for packed in assumed]), UNLIMITED)
        if outcome == SOLVED:
            values = search.solution()
            search.stay_near_solution()
            for x, own in seen.items():
                place = bisect_left(own, values[x])
                own[place : place + (own[place : place + 1] == [values[x]])] = [values[x]]
            found(values)
        elif not search.exhausted:
            search.forbid(search.core, search.last_step)
        return outcome == SOLVED

    if not has_solution([]):
        return
    for x, own in seen.items():
        domain = layout.domains[x]
        value = domain.lo
        while value <= domain.hi:
            place = bisect_left(own, value)
            end = own[place] if place < len(own) else domain.hi + 1
            if end == value:
                value = domain.ceiling(value + 1)
            elif layout.encoded[x]:
                has_solution([atom(x, EQ, value)])
                value = domain.ceiling(value + 1)
            elif not has_solution([atom(x, GE, value), atom(x, LT, end)]):
                value = end
    for packed in atoms:
        has_solution([packed])
