"""Nogoods compiled into an automaton, as at the 2006 workshop, and filtered as one constraint.

A nogood is watched until the next restart, and then compiled, if the automaton stays small.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, atom, is_met, variable_of
from veridic_solver.core.clauses import LBD, ORIGIN, PROOF_ID
from veridic_solver.core.engine import SLOW, Engine
from veridic_solver.core.literals import NEVER, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import AUTOMATON_REFUSALS, AUTOMATON_STATES, AUTOMATON_VARIABLES
from veridic_solver.propagators.recorded import Recording
from veridic_solver.search.learning.diagram import ACCEPT, Automaton, Masks
from veridic_solver.search.learning.uip import Learner
from veridic_solver.search.nogoods.database import Database

_MOST_VALUES: Final = 62


@final
class Regular(Recording):
    """Keeps a value only if an accepted path has it (Pesant, 2004)."""

    def __init__(self, e: Engine) -> None:
        super().__init__(e, 0, SLOW)
        self.automaton: Final = Automaton({})
        self.brief = False
        self._order: list[int] = []
        self._absent: list[vec[i64]] = []  # by layer, a literal for each value
        self._layers = vec[i64]()  # by state
        self._starts = vec[i64]()
        self._arcs = vec[i64]()
        e.enrol(self)

    def reload(self, e: Engine) -> None:
        values, states = self.automaton.values, self.automaton.states
        self._order = sorted({x for x, _ in states[2:]})
        present = [[e.layout.literal(atom(x, EQ, v)) for v in values[x]] for x in self._order]
        self._absent = [vec[i64]([negation(lit) for lit in lits]) for lits in present]
        layers = {x: k for k, x in enumerate(self._order)}
        self._layers = vec[i64]([layers.get(x, len(layers)) for x, _ in states])
        self._starts, self._arcs = vec[i64]([0]), vec[i64]()
        for _, successors in states:
            for successor in successors:
                self._arcs = append(self._arcs, successor)
            self._starts = append(self._starts, len(self._arcs))

    def _alive(self, left: vec[i64]) -> vec[i64]:
        alive, starts, arcs = zeros(len(self._layers)), self._starts, self._arcs
        alive[ACCEPT] = 1
        for state in range(i64(2), len(alive)):
            for at in range(starts[state], starts[state + 1]):
                alive[state] |= alive[arcs[at]] & left[self._layers[state]] >> at - starts[state]
        return alive

    def propagate(self, e: Engine) -> bool:
        count, start = i64(len(self._order)), i64(self.automaton.start)
        if start == ACCEPT:
            return True
        e.spend(len(self._arcs) >> 4)
        left = zeros(count)
        for layer in range(count):
            for place in range(len(self._absent[layer])):
                left[layer] |= i64(not e.is_true(self._absent[layer][place])) << place
        alive, starts, arcs, layers = self._alive(left), self._starts, self._arcs, self._layers
        if not alive[start]:
            return self._deny(e, NEVER, left, -1)
        # `free` has, for a layer, the end of the longest stretch after it that a path passes over.
        used, free, reached = zeros(count), zeros(count + 1), zeros(len(alive))
        reached[start], free[0] = 1, layers[start]
        for state in range(start, ACCEPT, -1):
            layer = layers[state]
            for at in range(starts[state], starts[state + 1] if reached[state] else 0):
                if alive[arcs[at]] & left[layer] >> at - starts[state]:
                    reached[arcs[at]] = 1
                    used[layer] |= 1 << at - starts[state]
                    free[layer + 1] = max(free[layer + 1], layers[arcs[at]])
        for layer in range(count):
            free[layer + 1] = max(free[layer + 1], free[layer])
            for place in range(len(self._absent[layer]) if free[layer] <= layer else 0):
                if (left[layer] & ~used[layer]) >> place & 1:
                    supposed = left[:]
                    supposed[layer] = 1 << place
                    if not self._deny(e, self._absent[layer][place], supposed, layer):
                        return False
        return True

    def _deny(self, e: Engine, lit: i64, left: vec[i64], own: i64) -> bool:
        """No path is left. The premises are the absent values that alone block one."""
        e.spend(len(self._arcs) >> 4)
        alive, starts, arcs = self._alive(left), self._starts, self._arcs
        cited, reached = zeros(len(left)), zeros(len(alive))
        reached[self.automaton.start] = 1
        for state in range(i64(self.automaton.start), ACCEPT, -1):
            layer = self._layers[state]
            for at in range(starts[state], starts[state + 1] if reached[state] else 0):
                bit = 1 << at - starts[state]
                if layer == own and not left[own] & bit:
                    continue
                if alive[arcs[at]]:
                    cited[layer] |= bit
                elif not cited[layer] & bit:
                    reached[arcs[at]] = 1
        record = self.begin(e)
        for layer in range(len(left)):
            for place in range(len(self._absent[layer])):
                if cited[layer] >> place & 1:
                    e.record(self._absent[layer][place])
        self.end_premises(e, record)
        e.record(0)
        e.record(lit)
        return e.assign(lit, self.end(e, record))

    def step(self, e: Engine, data: i64) -> i64:
        end = e.records[data]
        if e.records[end] == 0:
            lits = append(e.records[data + 2 : end], negation(e.records[end + 1]))
            atoms, journal = [e.layout.atom_of(lit) for lit in lits], e.layout.problem.journal
            nogoods = self.automaton.nogoods.copy()
            covering = self.automaton.refute(self.masks(atoms), nogoods, journal)[1]
            # That one may be more general, and have too many open atoms to propagate.
            e.records[end] = journal.nogood(atoms, [covering])
        return e.records[end]

    def masks(self, atoms: list[int]) -> Masks:
        found: Masks = {}
        for packed in atoms:
            if x := variable_of(packed):
                met = [1 << k for k, v in enumerate(self.automaton.values[x]) if is_met(packed, v)]
                found[x] = found.get(x, -1) & sum(met)
        return found


@final
class Compiling(Learner):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.regular: Final = Regular(database.e)
        self._tried: i64 = 0  # the serial number of the last nogood that was offered

    def propagate(self) -> bool:
        e = self.e
        while e.propagate():
            top = e.top
            if not self.regular.propagate(e):
                break
            if e.top == top:
                return True
        return False

    def restart(self) -> None:
        super().restart()
        e, compiled, refusals = self.e, list[int](), 0
        arena, locked = e.arena, e.locked()
        fresh = [int(ref) for ref in e.learned if -arena[ref - ORIGIN] > self._tried]
        for _, ref in sorted([(int(arena[ref]), ref) for ref in fresh]):
            atoms = [e.layout.atom_of(lit) for lit in arena[ref + 1 : ref + 1 + arena[ref]]]
            if arena[ref - LBD] == 0 or ref in locked or not self._has_layers(atoms):
                continue
            nogood, step = self.regular.masks(atoms), arena[ref - PROOF_ID]
            if self.regular.automaton.exclude(nogood, step, AUTOMATON_STATES):
                compiled.append(ref)
            elif (refusals := refusals + 1) == AUTOMATON_REFUSALS:
                break
        self._tried = self.database.serial
        if compiled:
            self.regular.reload(e)
            self.database.retire(compiled)

    def _has_layers(self, atoms: list[int]) -> bool:
        layout, values = self.e.layout, self.regular.automaton.values
        new = {variable_of(packed) for packed in atoms} - values.keys()
        encoded = all(x < len(layout.kernel.domains) and layout.encoded[x] for x in new)
        small = encoded and all(layout.domains[x].size <= _MOST_VALUES for x in new)
        if len(values) + len(new) > AUTOMATON_VARIABLES or not small:
            return False
        values.update({x: layout.domains[x].values() for x in new})
        return True
