"""Finds a block-angular structure: parts of the kernel that only a few sums link."""

from typing import Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Linear
from veridic_model.runtime.pacing import tick
from veridic_solver.parameters import BLOCK_ROW_TERMS, BLOCK_SCORE


def as_row(c: KernelConstraint) -> Linear | None:
    return c if isinstance(c, Linear) and c.guard == TRUE and not c.differs else None


@final
class _Components:
    def __init__(self, kernel: Kernel) -> None:
        self._free: Final = [domain.size > 1 for domain in kernel.domains]
        self._parents: Final = list(range(len(kernel.domains)))
        self._sizes: Final = [1] * len(kernel.domains)

    def _find(self, x: int) -> int:
        parents = self._parents
        while parents[x] != x:
            parents[x] = parents[parents[x]]
            x = parents[x]
        return x

    def of(self, c: KernelConstraint) -> set[int]:
        variables = c.variables()
        tick(len(variables))
        return {self._find(x) for x in variables if self._free[x]}

    def join(self, c: KernelConstraint) -> None:
        roots = self.of(c)
        first = min(roots, default=0)
        for x in roots - {first}:
            self._parents[x] = first
            self._sizes[first] += self._sizes[x]

    def coarseness(self) -> float:
        """The chance that two variables lie in one component."""
        sizes = [self._sizes[x] for x, parent in enumerate(self._parents) if parent == x]
        return sum([size * size for size in sizes]) / len(self._parents) ** 2


def _joined(kernel: Kernel, longest: int) -> _Components:
    """By every constraint but the rows of more terms than that."""
    found = _Components(kernel)
    for c in kernel.constraints:
        if as_row(c) is None or len(c.variables()) <= longest + 1:  # with its guard
            found.join(c)
    return found


def _best_length(kernel: Kernel) -> int:
    """Weighs the share of linking rows against the blocks' sizes. -1 if no choice is good."""
    components, best, length = _joined(kernel, 0), BLOCK_SCORE, -1
    linking = [row for c in kernel.constraints if (row := as_row(c))]
    while linking and components.coarseness() < best:
        linking = [row for row in linking if len(components.of(row)) > 1]
        shortest = min([len(row.scope) for row in linking], default=BLOCK_ROW_TERMS + 1)
        score = len(linking) / len(kernel.constraints) + components.coarseness()
        if linking and score < best:
            best, length = score, shortest - 1
        if shortest > BLOCK_ROW_TERMS:
            break
        for row in linking:
            if len(row.scope) == shortest:
                components.join(row)
    return length


def decomposed(kernel: Kernel) -> tuple[list[list[KernelConstraint]], list[Linear]]:
    """Each block's constraints, and the linking rows. Both are empty if there is no structure."""
    if (longest := _best_length(kernel)) < 0:
        return [], []
    components = _joined(kernel, longest)
    blocks, linking = dict[int, list[KernelConstraint]](), list[Linear]()
    for c in kernel.constraints:
        roots, row = components.of(c), as_row(c)
        if row is not None and len(roots) > 1:
            linking.append(row)
        elif roots:
            blocks.setdefault(min(roots), []).append(c)
    return list(blocks.values()), linking
