"""Whether a packing's items fit their bins if they may be split: a flow, as in Régin (1996)."""

from typing import Final, final

from veridic_model.kernel.inequalities import Inequality
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Fact
from veridic_solver.core.engine import Engine
from veridic_solver.core.logger import Logger
from veridic_solver.presolve.packings import Packing


@final
class Flow:
    """At the root. It leaves out the items that can take a value which has no bin."""

    def __init__(self, e: Engine, packing: Packing) -> None:
        self._e: Final = e
        self._packing: Final = packing
        self._choices: Final[dict[int, list[int]]] = {}  # by item
        self._shares: Final[dict[int, dict[int, int]]] = {v: {} for v in packing.bins}  # by bin
        self._rooms: Final = {v: one.room(e) for v, one in packing.bins.items()}
        # The last search: the item by which it came to each bin, and the bin before each item.
        self._parents: dict[int, int] = {}
        self._sources: dict[int, int] = {}

    def is_overfull(self) -> bool:
        e, packing = self._e, self._packing
        for x, left in packing.sizes.items():
            if choices := packing.choices(e, x):
                self._choices[x] = choices
                while left:
                    end = self._explore(x)
                    if end is None:
                        return True
                    left -= self._augment(x, end, min(left, self._rooms[end]))
        return False

    def _explore(self, first: int) -> int | None:
        """A bin with room, to which the item leads by displacing others."""
        self._parents, self._sources, queue = {}, {first: 0}, [first]
        for x in queue:
            self._e.spend(1 + len(self._choices[x]) // 2)
            for v in self._choices[x]:
                if v not in self._parents:
                    self._parents[v] = x
                    if self._rooms[v] > 0:
                        return v
                    for y, share in self._shares[v].items():
                        if share and y not in self._sources:
                            self._sources[y] = v
                            queue.append(y)
        return None

    def _augment(self, first: int, end: int, most: int) -> int:
        path = [end]
        while self._parents[path[-1]] != first:
            x = self._parents[path[-1]]
            path.append(self._sources[x])
            most = min(most, self._shares[path[-1]][x])
        self._rooms[end] -= most
        for v in path:
            x = self._parents[v]
            self._shares[v][x] = self._shares[v].get(x, 0) + most
            if x != first:
                self._shares[self._sources[x]][x] -= most
        return most

    def refute(self, logger: Logger) -> int:
        """The items that the last search reached need more than its bins hold."""
        packing, facts, needs = self._packing, list[Fact](), list[int]()
        for v in self._parents:
            facts.append((1, packing.bins[v].step, 0))
            needs += [self._e.root[s] for s in packing.bins[v].others]
        for x in self._sources:
            facts += packing.placed(logger, x, packing.sizes[x])
        step, journal = combined(Inequality(-1), 0, facts), self._e.layout.problem.journal
        step.antecedents = logger.facts(needs)
        return journal.infer(journal.derive(step), [], "sum", [])
