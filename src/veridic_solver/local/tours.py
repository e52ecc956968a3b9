"""The interface of a local search on routes."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.structure.fleets import Fleet


class TourSearch:
    """`best` lists the nodes in their order. It is empty until there is a solution."""

    def __init__(self, fleet: Fleet) -> None:
        self.best = vec[i64]()
        self.best_cost: i64 = fleet.forbidden >> 3
        self.work: i64 = 0

    def step(self) -> None:
        raise NotImplementedError

    def variants(self) -> list[vec[i64]]:
        """The best tour, and others that cost the same and that side constraints may ask for."""
        return [self.best, vec[i64]([self.best[-1 - k] for k in range(len(self.best))])]
