"""Variable orders that scan a list for the best score, and the static ones among them."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.random import Random
from veridic_solver.search.branching.base import Brancher, ValueOrder


def source_scopes(kernel: Kernel, count: int) -> list[list[int]]:
    """For each of the `count` source constraints, and last the objective, its source variables."""
    sources = set(kernel.source_variables)
    scopes: list[dict[int, None]] = [{} for _ in range(count + 1)]
    for c in kernel.constraints:
        for variable in c.variables():
            if variable in sources:
                scopes[c.origin][variable] = None
    return [list(scope) for scope in scopes]


class Scored(Brancher):
    """The greatest weight for each present value; with all weights 1, the smallest domain."""

    def __init__(self, candidates: vec[i64], values: ValueOrder) -> None:
        self.candidates: Final = candidates
        self.values: Final = values
        self.variables: Final = values.variables
        self.e: Final = values.e
        self.weights: Final = vec[float]([1.0] * values.variables.count)

    def score(self, x: i64) -> float:
        return self.weights[x] / float(self.variables.size(x))

    def choose(self) -> i64:
        e = self.e
        best, best_score = i64(0), 0.0
        e.work += len(self.candidates) >> 3
        for x in self.candidates:
            if not e.is_fixed(2 * x):
                score = self.score(x)
                if best == 0 or score > best_score:
                    best, best_score = x, score
        return best

    def decide(self) -> i64:
        x = self.choose()
        return self.values.branch(x) if x else ALWAYS


class Degree(Scored):
    """dom/deg: the weight is the number of constraints on the variable."""

    def __init__(self, candidates: vec[i64], values: ValueOrder, scopes: list[list[int]]) -> None:
        super().__init__(candidates, values)
        self.scopes: Final = [vec[i64](scope) for scope in scopes]
        for x in range(len(self.weights)):
            self.weights[x] = 0.0
        for scope in scopes:
            for variable in scope:
                self.weights[variable] += 1.0 if len(scope) > 1 else 0.0


@final
class AtRandom(Scored):
    def __init__(self, candidates: vec[i64], values: ValueOrder, random: Random) -> None:
        super().__init__(candidates, values)
        self._random: Final = random

    def score(self, x: i64) -> float:
        return self._random.fraction()
