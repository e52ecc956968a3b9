"""A memetic algorithm for the makespan. Children blend their parents' start times."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.random import Random
from veridic_solver.local.list_scheduling import ListScheduler
from veridic_solver.local.tabu import TabuSearch
from veridic_solver.parameters import PROJECT_POPULATION, SHOP_POPULATION
from veridic_solver.structure.projects import Project, Schedule


@final
class Memetic:
    """Tabu search improves the children in a shop, and justification those in a project."""

    def __init__(
        self, p: Project, scheduler: ListScheduler, first: Schedule, random: Random
    ) -> None:
        self.best = first
        self._p: Final = p
        self._scheduler: Final = scheduler
        self._random: Final = random
        self._tabu: Final = TabuSearch(p, random, first) if p.is_shop() else None
        self._size: Final = PROJECT_POPULATION if self._tabu is None else SHOP_POPULATION
        self._population: Final[list[Schedule]] = []
        self._stalled = 0  # children since the last that was kept
        if self._tabu is not None:
            self._tabu.start_from(first)

    def work(self) -> i64:
        return self._scheduler.work + (0 if self._tabu is None else self._tabu.graph.work)

    def run(self, work: i64, enough: i64) -> None:
        until, tabu = self.work() + work, self._tabu
        while self.work() < until and self.best.length > enough:
            if tabu is None:
                self.admit(self._scheduler.justified(self._child()))
            elif tabu.run(tabu.graph.work + until - self.work(), enough):
                self.best = tabu.best if tabu.best.length < self.best.length else self.best
            else:
                self.admit(tabu.best)
                tabu.start_from(self._child())

    def admit(self, new: Schedule) -> None:
        """It replaces the worst, unless one is as long already."""
        population = self._population
        self.best, self._stalled = (
            new if new.length < self.best.length else self.best,
            self._stalled + 1,
        )
        twins = [k for k, one in enumerate(population) if one.length == new.length]
        if 4 * len(twins) >= self._size:
            population[twins[self._random.index(len(twins))]] = new
        elif len(population) < self._size:
            population.append(new)
            self._stalled = 0
        else:
            worst = max([(int(one.length), k) for k, one in enumerate(population)])[1]
            if new.length < population[worst].length:
                population[worst], self._stalled = new, 0
        if self._stalled > 20 * self._size:
            population[:] = [self.best]

    def _child(self) -> Schedule:
        p, random, population = self._p, self._random, self._population
        keys, modes = self.best.starts[:], vec[i64]([-1] * p.count)
        first = min([int(start) for start in keys])
        span = max([int(start) for start in keys]) - first + 1
        self._scheduler.work += 32 * p.count
        if len(population) < self._size:
            for i in range(p.count):
                keys[i] = p.latest[i] + random.below(span // 4 + 2)
            return self._scheduler.generate(keys, modes, False) or self.best
        a, b = population[random.index(self._size)], population[random.index(self._size)]
        blend, begin = random.fraction() if random.index(2) else -1.0, first + random.below(span)
        end = begin + random.below(span)
        for i in range(p.count):
            parent = a if begin <= a.starts[i] < end or (blend >= 0.0 and random.index(2)) else b
            keys[i], modes[i] = parent.starts[i], parent.modes[i]
            if blend >= 0.0:
                keys[i] = b.starts[i] + int(blend * float(a.starts[i] - b.starts[i]))
            if random.index(p.count) < 3:
                keys[i], modes[i] = keys[i] + random.below(span // 2 + 2) - span // 4, -1
        return self._scheduler.generate(keys, modes, False) or self.best
