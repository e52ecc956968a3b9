"""Finds a block-angular structure: parts of the kernel that only a few sums link."""

from typing import Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Linear
from veridic_model.runtime.pacing import tick
from veridic_solver.parameters import BLOCK_ROUNDS, BLOCK_SCORE


def as_row(c: KernelConstraint) -> Linear | None:
    return c if isinstance(c, Linear) and c.guard == TRUE and not c.differs else None


@final
class _Components:
    def __init__(self, free: list[bool]) -> None:
        self._free: Final = free
        self._parents = list(range(len(free)))
        self._sizes = [1] * len(free)

    def copy(self) -> "_Components":
        other = _Components(self._free)
        other._parents, other._sizes = self._parents.copy(), self._sizes.copy()
        return other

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


def _best_components(kernel: Kernel) -> _Components | None:
    """Joins by the rows that link fewest. Weighs the share of those left against blocks' sizes."""
    components = _Components([domain.size > 1 for domain in kernel.domains])
    best, found = BLOCK_SCORE, None
    for c in kernel.constraints:
        if as_row(c) is None:
            components.join(c)
    linking = [(0, c) for c in kernel.constraints if as_row(c)]
    for _ in range(BLOCK_ROUNDS):
        linking = [(count, c) for _, c in linking if (count := len(components.of(c))) > 1]
        coarseness = components.coarseness()
        if not linking or coarseness >= best:
            break
        if len(linking) / len(kernel.constraints) + coarseness < best:
            best, found = len(linking) / len(kernel.constraints) + coarseness, components.copy()
        fewest = min([count for count, _ in linking])
        for count, c in linking:
            if count == fewest:
                components.join(c)
    return found


def decomposed(kernel: Kernel) -> tuple[list[list[KernelConstraint]], list[Linear]]:
    """Each block's constraints, and the linking rows. Both are empty if there is no structure."""
    if (components := _best_components(kernel)) is None:
        return [], []
    blocks, linking = dict[int, list[KernelConstraint]](), list[Linear]()
    for c in kernel.constraints:
        roots, row = components.of(c), as_row(c)
        if row is not None and len(roots) > 1:
            linking.append(row)
        elif roots:
            blocks.setdefault(min(roots), []).append(c)
    return list(blocks.values()), linking
