"""Refutes an overfull all-different before each of its values is given a literal."""

from bisect import bisect_right
from heapq import heappop, heappush

from veridic_model.kernel.constraints import AllDifferent
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, union
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import PIGEONHOLE_LITERALS


def _ranks(domains: list[Domain]) -> list[tuple[int, int]]:
    """Each domain's bounds, as positions among the values that any of them has."""
    values, before = union(domains), [0]
    for start, end in values.intervals():
        before.append(before[-1] + end - start + 1)

    def rank(value: int) -> int:
        k = bisect_right(values.starts, value) - 1
        return before[k] + value - values.starts[k]

    return [(rank(domain.lo), rank(domain.hi)) for domain in domains]


def _overfull(ranges: list[tuple[int, int]]) -> list[int]:
    """Ranges that outnumber their values, if any do. Each value goes to the most urgent range."""
    waiting = sorted([(lo, hi, i) for i, (lo, hi) in enumerate(ranges)], reverse=True)
    ready: list[tuple[int, int]] = []
    run: list[int] = []  # those that took the values just before `value`
    value = 0
    while waiting or ready:
        tick(8)
        if not ready:
            value, run = waiting[-1][0], []
        while waiting and waiting[-1][0] <= value:
            _, hi, i = waiting.pop()
            heappush(ready, (hi, i))
        hi, i = heappop(ready)
        if hi < value:
            crowd = [i]
            while run and ranges[run[-1]][1] <= hi:
                crowd.append(run.pop())
            return crowd
        run.append(i)
        value += 1
    return []


def refute_pigeonholes(problem: Problem) -> None:
    for index, c in enumerate(problem.constraints):
        if isinstance(c, AllDifferent) and c.excepted.size == 0:
            domains = [problem.kernel.domain(item) for item in c.items]
            if sum([domain.size for domain in domains]) > PIGEONHOLE_LITERALS:
                crowd = _overfull(_ranks(domains))
                if crowd:
                    problem.refute(problem.journal.infer(problem.steps[index], [], "hall", crowd))
                    return
