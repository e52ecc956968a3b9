"""Schedules diving with column generation, and LNS that frees whole blocks."""

from typing import TYPE_CHECKING, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver import parameters
from veridic_solver.core.literals import literal
from veridic_solver.core.random import Random
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, PrimalSearch

if TYPE_CHECKING:
    from veridic_solver.decomposition.master import Choice, Master
    from veridic_solver.decomposition.reformulation import Reformulation


@final
class ColumnGeneration(PrimalSearch):
    """The first dive frees every block. A neighbourhood grows while it holds nothing better."""

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        super().__init__(incumbent, parameters.COLUMN_SHARES)
        size = float(len(incumbent.kernel.constraints))
        self.spent = parameters.COLUMN_DELAY + parameters.COLUMN_DELAY_EACH * size
        self._random: Final = Random(seed)
        self._reformulation: Reformulation | None = None
        self._master: Master | None = None
        self._seeds: list[tuple[int, list[int]]] = []
        self._freed = parameters.COLUMN_FREED

    def _reformulate(self) -> None:
        from veridic_solver.decomposition.diagrams import TooLarge
        from veridic_solver.decomposition.reformulation import Reformulation
        from veridic_solver.structure.blocks import decomposed

        kernel, r = self.incumbent.kernel, self._reformulation
        try:
            if r is not None:
                r.add_block()
                return
            parts, linking = decomposed(kernel)
            self.e.spend(10 * len(kernel.constraints))
            coarse = 1 < len(parts) <= len(kernel.domains) // parameters.BLOCK_LEAST
            if not coarse or len(linking) > parameters.MASTER_ROWS:
                raise TooLarge
            self._reformulation = Reformulation(self.e, self.incumbent.cost, parts, linking)
        except TooLarge:
            self._reformulation, self.spent = None, NEVER_AGAIN

    def _neighbourhood(self, r: "Reformulation") -> "Master":
        from veridic_solver.decomposition.master import Master

        best, fixed, seeds = self.incumbent.best, dict[int, list[int]](), self._seeds.copy()
        for k, block in enumerate(r.blocks if best else []):
            values = [(best or [])[x] for x in block.pricing.variables]
            seeds.append((k, values))
            if self._seeds and self._random.fraction() > self._freed:
                fixed[k] = values
        return Master(r, fixed, [(k, values) for k, values in seeds if k not in fixed])

    def _literals(self, r: "Reformulation", choice: "Choice") -> vec[i64]:
        lits: list[int] = []
        for k, values in choice.items():
            for x, value in zip(r.blocks[k].pricing.variables, values, strict=True):
                lits += [literal(2 * x, value), literal(2 * x + 1, -value)]
        return vec[i64](lits)

    def run(self) -> None:
        r = self._reformulation
        if r is None or not r.is_complete():
            self._reformulate()
            return
        master = self._master = self._master or self._neighbourhood(r)
        ceiling, rooted = float(self.e.hi(self.incumbent.cost)) + 0.5, master.is_diving
        going = len(master.fixed) == len(r.blocks) or master.step()
        self._seeds = self._seeds or master.used
        if not going or (master.is_diving and master.bound > ceiling):
            growth = 1.0 / parameters.LNS_GROWTH if rooted else parameters.LNS_GROWTH
            self._master, self._freed = None, min(self._freed * growth, 1.0)
            self.propose([])
        elif len(master.fixed) == len(r.blocks):
            self._master = None
            self.propose([self._literals(r, master.fixed)])
        elif not self._seeds and master.steps % parameters.COLUMN_EARLY == 0:
            self.propose([self._literals(r, master.rounded())])
