"""Cube and conquer: once solutions stall, branch and bound keeps to the cube that it is handed."""

from typing import Final, final

from librt.vecs import extend, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import variable_of
from veridic_prooflog.framing import CUBE
from veridic_solver import parameters
from veridic_solver.core.literals import negation
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.optimise.listener import Cubes
from veridic_solver.optimise.scheduler import Method
from veridic_solver.search.branching.base import Brancher, Restarting
from veridic_solver.search.search import REFUTED


@final
class Conquering(Method):
    """It never has a turn, but asks for its cube before everyone else's."""

    def __init__(self, incumbent: Incumbent, cubes: Cubes) -> None:
        super().__init__(incumbent, 1.0, 0.0)
        self._cubes: Final = cubes
        self._atoms: list[int] | None = None

    def is_ready(self) -> bool:
        return False

    def is_active(self) -> bool:
        return self._atoms is not None

    def at_root(self) -> None:
        e, search = self.e, self.search
        patience = max(parameters.CUBE_DELAY, int(parameters.CUBE_STALL * float(e.work)))
        if e.work - self.incumbent.solved_at < patience and not self._cubes.has_begun():
            return
        while not search.exhausted and e.head == e.top:
            self._atoms, parts = self._cubes.next_cube(self._lookahead)
            for step, atoms, lbd in parts:
                search.borrow(step, atoms, lbd)
            if not parts or self.conquer(Restarting(1)) != REFUTED:
                break

    def _literals(self, atoms: list[int]) -> vec[i64]:
        layout = self.e.layout
        return vec[i64]([layout.literal(packed) for packed in atoms if layout.has_literal(packed)])

    def conquer(self, guest: Brancher | None) -> i64:
        """Searches the cube until the next restart."""
        search, atoms, wanted = self.search, self._atoms or [], self.incumbent.worthwhile()
        lits, analysis = extend(wanted[:], self._literals(atoms)), search.database.analysis
        analysis.ignored = max(len(lits) - 1, 0)
        outcome = self.descend(lits, guest)
        analysis.ignored = 0
        if outcome == REFUTED:
            stated = [self.e.layout.atom_of(lit) for lit in wanted] + atoms
            step = self.e.layout.problem.journal.nogood(stated, [int(search.last_step)])
            if search.logger is not None:
                search.logger.note(CUBE, str(step))
                search.logger.scaffold.flush()
            if not search.exhausted:
                core = [self.e.layout.atom_of(lit) for lit in search.core]
                search.borrow(search.last_step, core, 0)
            self._atoms = None
            self._cubes.on_refuted(step, stated)
        return outcome

    def _candidates(self) -> list[int]:
        """The open literals that occur most in recent, short nogoods."""
        e, scores = self.e, dict[int, float]()
        for ref in e.learned[max(len(e.learned) - parameters.CUBE_RECENT, 0) :]:
            for lit in e.arena[ref + 1 : ref + 1 + e.arena[ref]]:
                if e.is_open(lit):
                    key = int(negation(lit) if lit & 1 else lit)
                    scores[key] = scores.get(key, 0.0) + 1.0 / float(e.arena[ref])
        common, cost = e.layout.problem.common, self.incumbent.cost >> 1
        owners = {lit: variable_of(e.layout.atom_of(lit)) for lit in scores}
        shared = [lit for lit, x in owners.items() if x < common and x != cost]
        return sorted(shared, key=lambda lit: -scores[lit])[: parameters.CUBE_CANDIDATES]

    def _gain(self, lit: i64) -> int:
        """How much follows from it; 0 if that is a conflict, and the other side is all there is."""
        e = self.e
        level, top = e.level, e.top
        e.decide(lit)
        gain = e.top - top if e.propagate() else 0
        e.backtrack(level)
        return gain

    def _lookahead(self, atoms: list[int]) -> int | None:
        """Of the candidates, the one from whose two sides most follows."""
        e, consistent, best = self.e, True, list[tuple[int, int]]()
        phases = e.saved[:]
        for lit in self._literals(atoms):
            if consistent and e.is_open(lit):
                e.decide(lit)
                consistent = e.propagate()
            consistent = consistent and e.is_true(lit)
        for lit in self._candidates() if consistent else []:
            best.append((self._gain(lit) * self._gain(negation(lit)), int(lit)))
        e.backtrack(0)
        for s in range(len(phases)):
            e.saved[s] = phases[s]
        return e.layout.atom_of(max(best)[1]) if best else None
