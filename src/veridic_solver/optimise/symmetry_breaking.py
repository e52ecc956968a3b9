"""Schedules symmetry detection and breaking."""

from typing import Final, final

from veridic_model.kernel.constraints import Table
from veridic_solver import parameters
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.scheduler import NEVER_AGAIN, Method
from veridic_solver.search.search import UNLIMITED
from veridic_solver.symmetry.generators import Generators
from veridic_solver.symmetry.leaders import LexLeaders


@final
class SymmetryBreaking(Method):
    """Breaking hinders the search for solutions, so it waits until they stall, unless `forced`."""

    def __init__(self, incumbent: Incumbent, forced: bool) -> None:
        tables = [c for c in incumbent.kernel.constraints if isinstance(c, Table)]
        size = incumbent.search.e.layout.problem.size() + sum([len(c.rows) for c in tables])
        delay = parameters.SYMMETRY_DELAY + parameters.SYMMETRY_DELAY_EACH * size
        super().__init__(incumbent, parameters.SYMMETRY_SHARE, -2.7 if forced else float(delay))
        self._forced: Final = forced
        self._generators: Generators | None = None

    def is_ready(self) -> bool:
        work, incumbent = self.e.work, self.incumbent
        part = parameters.SYMMETRY_STALL * self.search.remoteness()
        stalled = work - incumbent.solved_at >= int(part * float(work))
        stalled = stalled and (work > parameters.SYMMETRY_LED_DELAY or not incumbent.is_led)
        return self._forced or (stalled and self.search.takes_guests())

    def run(self) -> None:
        incumbent = self.incumbent
        generators = self._generators = self._generators or Generators(self.e)
        if not generators.run(UNLIMITED if self._forced else parameters.SYMMETRY_SLICE):
            return
        self.spent, self._generators = NEVER_AGAIN, None
        leaders = LexLeaders(self.e, generators) if generators.found else None
        if leaders is None or leaders.is_empty():
            return
        incumbent.leaders, values = leaders, dict(enumerate(incumbent.best or []))
        if not (self.search.aliases.reattach() and self.e.propagate()):
            self.search.fail()
        elif leaders.sort(values):
            incumbent.guide = [values[x] for x in range(len(values))]
            self.search.lean_to(incumbent.guide)
