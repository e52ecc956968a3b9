"""The LP propagator: solves the relaxation at the root and in the tree."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Comparison
from veridic_solver.core.engine import SLOW, Engine, Propagator
from veridic_solver.core.literals import ALWAYS, signed_of
from veridic_solver.core.objective import Objective
from veridic_solver.core.random import Random
from veridic_solver.core.trail import ENTRY
from veridic_solver.parameters import (
    BASIS_DISTANCE,
    CUT_GAIN,
    CUT_PATIENCE,
    CUT_ROUNDS,
    IPM_ITERATIONS,
    LP_REBUILD_FIXED,
    LP_TIDY_INTERVAL,
    LP_WIDE,
    NODE_ITERATIONS,
    NODE_PASSES,
    ROOT_ITERATIONS,
)
from veridic_solver.relaxation.at_most_ones import merge_pairs
from veridic_solver.relaxation.cuts.routing import RoutingCuts
from veridic_solver.relaxation.cuts.selection import Separation
from veridic_solver.relaxation.duals import Duals
from veridic_solver.relaxation.linearisation import Linearisation
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Pool, Row
from veridic_solver.relaxation.simplex import FAILED, INFEASIBLE, INFINITY, OPTIMAL, UNFINISHED
from veridic_solver.relaxation.surrogate import Surrogate
from veridic_solver.relaxation.tightening import simplified, without_fixed
from veridic_solver.structure.fleets import Fleet


@final
class Relaxation(Propagator):
    """It runs at each fixpoint below the root, once its fixings are made.

    While `solved`, the program's values are optimal for the present node.
    """

    def __init__(
        self,
        pool: Pool,
        duals: Callable[[Pool], Duals],
        cost: i64,
        random: Random,
        fleet: Fleet | None,
    ) -> None:
        """At the root's fixpoint, with an empty pool. `cost` is a signed variable, or 0."""
        super().__init__(pool.e, 0, SLOW)
        e = pool.e
        e.enrol(self)
        self.pool: Final = pool
        column = pool.columns.of_variable(cost >> 1) if cost > 1 else -1
        self._cost: Final[i64] = max(2 * column + (cost & 1), -1)
        self._objective, skipped = _objective_row(pool, cost)
        self._tours: Final = [
            RoutingCuts(tour, fleet if fleet and fleet.step == tour.step else None, random)
            for tour in Linearisation(pool, skipped, fleet).tours
        ]
        for x in e.layout.kernel.axes:
            pool.columns.of_variable(x)
        merge_pairs(pool)
        self._duals: Final = duals(pool)
        self._random: Final = random
        self._separation: Separation | None = None
        self._basis: tuple[object, list[Row]] | None = None  # the root's last, with its rows
        self._rooted_at: i64 = 0  # the program's iterations when it last worked on the root
        self._uncapped = False
        self.interior = False  # whether the interior point method may yet take over the root
        self._kept = 0  # fixed columns that rows with guards keep in the program
        self.program = self._whole = self._rebuilt()
        self._localising = False
        self._localised: Final = e.new_cell(0)  # whether a local program is good here
        self.solved = False
        self.solves: i64 = 0
        self.conflicts: i64 = 0  # that it found
        self.root_value = -INFINITY
        self.root_values = vec[float]()  # empty until the root is first solved
        self.root_penalties = vec[float]()
        self._fixings = vec[i64]()  # literals that the search decides first
        self._fixed: Final = e.new_cell(0)
        self._root_rows: list[Row] = []
        self._root_duals = vec[float]()
        self._applied_at = 0.0  # the ceiling for which those were last applied
        self._seen: i64 = 0
        self._backtracks: i64 = -1
        self._due: i64 = 0  # the work at which a root that still lacks rows is next propagated
        self._rounds = 0
        self._weak_rounds = 0
        self._uncut = 0.0  # the root's value before any cut
        self._before = 0.0  # and before the last round
        self._root_failed = False
        self._stuck = False  # the last solve ended with no solution

    def _rebuilt(self) -> Program:
        """A program over the rows as the root's bounds let them be restated."""
        pool, active = self.pool, list[Row]()
        pool.dormant.difference_update(
            [j for j in pool.dormant if not pool.columns.width(j, pool.e.root)]
        )
        for tour in self._tours:
            tour.support.forget_fixed()
        for row in pool.rows:
            if row.twin is not None:
                row.twin.in_program = row.in_program
        wide = not self._tours and LP_WIDE * len(pool.rows) <= pool.columns.count
        self.interior = self.interior or wide
        for row in pool.take_all():
            # Without all of its rows, a program with unbounded columns may have no optimum.
            wanted = row.in_program or ((wide or pool.e.layout.kernel.exact) and not row.is_cut)
            paired = row.twin is not None
            row.in_program = False
            new = without_fixed(pool, row, -1) if paired else simplified(pool, row)
            if new is row and paired:  # an older step may still need it with its twin
                new = pool.copy(row)
            if pool.add(new) and wanted and pool.rows[-1] is new:
                active.append(new)
        if self._objective is not None:
            self._objective = without_fixed(pool, self._objective, self._cost >> 1)
        program = Program(pool, self._cost, self._objective, False)
        program.add(active)
        self._separation = self._basis = None
        self._kept = len([j for j in program.integers if not pool.columns.width(j, pool.e.root)])
        self._uncapped = pool.e.layout.kernel.exact and program.ceiling() == INFINITY
        return program

    def apply(self, program: Program, status: i64, postponed: bool = False) -> bool:
        """Propagates the ray or the duals of its last solve. False leaves a conflict."""
        if status == FAILED or (self._cost < 0 and status != INFEASIBLE):
            return True
        e, with_objective = self.pool.e, status != INFEASIBLE
        duals = program.simplex.duals() if with_objective else program.simplex.ray()
        factor = 1.0 / program.cost_scale if with_objective else 1.0
        rows, multipliers = program.sides(duals, factor)
        if with_objective and program.objective is not None:
            rows.append(program.objective)
            multipliers = append(multipliers, 1.0 / program.worth)
        if with_objective and e.level == 0 and program.value >= self.root_value - TOLERANCE:
            self._root_rows, self._root_duals = rows, multipliers
            self.root_value, self._applied_at = program.value, program.ceiling()
        consistent = postponed or self._duals.apply(rows, multipliers, self._cost)
        self.conflicts += i64(not consistent)
        return consistent

    def _missing_rows(self) -> list[Row]:
        rows = self.program.violated()
        for tour in [] if rows else self._tours:
            rows += [cut for cut in tour.separate(self.program) if self.pool.add(cut)]
        return rows

    def _optimise(self, iterations: i64, passes: i64) -> bool:
        """Solves, and adds the rows that are violated. False leaves the engine with a conflict."""
        program, e = self.program, self.pool.e
        status = program.solve(iterations)
        missing: list[Row] = []
        while status == OPTIMAL and program.value <= program.ceiling(0.01):
            missing, passes = self._missing_rows(), passes - 1
            if not missing or passes <= 0:
                break
            program.add(missing)
            missing, status = [], program.solve(iterations)
        self.solves += 1
        self._seen, self._backtracks = e.top, e.backtracks
        self.solved = status == OPTIMAL and not (missing and e.level == 0)
        self._stuck = status != OPTIMAL and status != UNFINISHED
        # Each sum of duals at the root is logged, and with it all the cuts that it uses.
        separating = len(missing) > 0 and e.level == 0 and len(self._tours) > 0
        consistent = self.apply(program, status, separating and e.work < self._due)
        if separating:
            self._due = self._due if e.work < self._due else e.work + (e.work >> 2)
            program.drop_idle(CUT_PATIENCE)
            self.pool.forget_idle_cuts()
        if self.solved and consistent and self.solves % LP_TIDY_INTERVAL == 0 and not program.local:
            program.drop_idle(LP_TIDY_INTERVAL)
        program.add(missing)
        return consistent

    def is_current(self) -> bool:
        """Whether the last solution lies within the present bounds."""
        e, columns, values = self.pool.e, self.pool.columns, self.program.values
        guards = self.pool.guards
        if not self.solved or self._backtracks != e.backtracks:
            return False
        for p in range(self._seen, e.top, ENTRY):
            s = signed_of(e.trail[p])
            j = columns.first[s >> 1]
            if guards and int(s) in guards:
                return False
            while j >= 0:
                least = float(columns.least(2 * j + (s & 1), e.bounds))
                value = -values[j] if s & 1 else values[j]
                if j == self._cost >> 1:
                    if self.program.value > self.program.ceiling(0.01):
                        return False
                elif value < least - TOLERANCE and not columns.is_real(j):
                    if self.program.places[j] != -1:
                        return False
                    values[j] = float(columns.least(2 * j, e.bounds))
                j = columns.following[j]
        self._seen = e.top
        return True

    def fix_first(self, lits: vec[i64]) -> None:
        """At the root. Once these are decided, a smaller program serves."""
        self._fixings, self.solved = lits[:], self.solved and not self.program.local
        self.program, self._localising = self._whole, len(lits) > 0
        self.pool.e.write(self._fixed, 0)

    def fix_next(self, lits: vec[i64]) -> None:
        self._fixings = extend(self._fixings, lits)

    def next_fixing(self) -> i64:
        e, fixings = self.pool.e, self._fixings
        at = e.cells[self._fixed]
        while at < len(fixings) and not e.is_open(fixings[at]):
            at += 1
        if at != e.cells[self._fixed]:
            e.write(self._fixed, at)
        return fixings[at] if at < len(fixings) else ALWAYS

    def _local(self, rows: list[Row]) -> Program:
        program = Program(self.pool, self._cost, self._objective, True)
        program.add(rows)
        return program

    def sub_mip(self, fixings: vec[i64]) -> vec[float]:
        """At the root: by column, a better solution with those of the literals that propagate."""
        e, previous = self.pool.e, self.pool.e.relaxation
        e.relaxation = None
        for lit in fixings:
            if e.is_open(lit):
                e.decide(lit)
                if not e.propagate():
                    e.backtrack(e.level - 1)
        found = self._local([row for row in self.pool.rows if not row.is_cut]).search()
        e.backtrack(0)
        e.relaxation = previous
        return found

    def propagate(self, e: Engine) -> bool:
        if e.level == 0 or self.next_fixing() != ALWAYS:
            return True
        if self._localising and not e.cells[self._localised]:
            e.write(self._localised, 1)
            self.program, self.solved = self._local(self._whole.rows), False
        return self.is_current() or self._optimise(NODE_ITERATIONS, NODE_PASSES)

    def fix_by_reduced_costs(self) -> bool:
        """At the root: its duals prune more once the cost must be lower."""
        if not self._root_rows or self.program.ceiling() == self._applied_at:
            return True
        self._applied_at = self.program.ceiling()
        return self._duals.apply(self._root_rows, self._root_duals, self._cost)

    def surrogate(self) -> Surrogate | None:
        """At the root's fixpoint, by its best duals."""
        if not self._root_rows or self._cost < 0 or self.pool.e.layout.kernel.exact:
            return None
        row = self._duals.surrogate(self._root_rows, self._root_duals)
        return Surrogate(self._duals, row, self._cost) if row.slack >= 0 else None

    def _is_mostly_stale(self) -> bool:
        if self._uncapped and self.program.ceiling() < INFINITY:  # reals have got their bounds
            return True
        members = extend(self.program.members[:], self.program.dormant)
        columns, e = self.pool.columns, self.pool.e
        fixed = len(
            [j for j in members if columns.width(j, e.root) == 0 and not columns.is_real(j)]
        )
        count = len(self.program.integers) + len(self.program.dormant)
        return float(fixed - self._kept) > LP_REBUILD_FIXED * float(count) + 1.0

    def solve_root(self, until: i64, cutting: bool) -> bool:
        """At the root's fixpoint, until that work is done. False leaves a conflict."""
        e = self.pool.e
        while True:
            if self._is_mostly_stale():
                self.pool.forget_idle_cuts()
                self.program = self._whole = self._rebuilt()
                self._weak_rounds = min(self._weak_rounds, CUT_PATIENCE - 2)
            if not self.is_current():
                self._return_to_root()
                slow = len(self.root_values) == 0 and self.program.iterations > IPM_ITERATIONS
                if slow and self.interior:
                    self.interior = False
                    self.program.start_from_interior()
                if not (self._optimise(ROOT_ITERATIONS, 1) and e.propagate()):
                    return False
                if self.solved:
                    self.root_values = self.program.values[:]
                    self.root_penalties = self.program.penalties()
                    self._basis = self.program.simplex.saved(), self.program.rows.copy()
                self._rooted_at = self.program.iterations
                self._root_failed = self._stuck
                if self._stuck or (e.work > until and not self.is_current()):
                    return True
            elif cutting and any([tour.define_edges() for tour in self._tours]):
                self.solved = False
                if not e.propagate():
                    return False
            elif not cutting or e.work > until or not self.wants_cuts():
                return True
            else:
                self._cut()

    def _return_to_root(self) -> None:
        """From a deep node's basis, a degenerate root can take as long as from none."""
        program = self.program
        if self._basis is not None and program.iterations > self._rooted_at + BASIS_DISTANCE:
            places = {row: i for i, row in enumerate(self._basis[1])}
            program.simplex.restore(self._basis[0], [places.get(row, -1) for row in program.rows])
            self.pool.e.spend(1000 + 10 * (len(program.rows) + len(program.members)))

    def is_rooted(self) -> bool:
        """Whether the root has been solved, and its last solve did not fail."""
        return len(self.root_values) > 0 and not self._root_failed

    def is_uncut(self) -> bool:
        return self._rounds == 0

    def wants_cuts(self) -> bool:
        return self._weak_rounds < CUT_PATIENCE and self._rounds < CUT_ROUNDS

    def _cut(self) -> None:
        program, value = self.program, self.program.value
        if self._separation is None:
            self._separation = Separation(program, self._random)
        self._uncut = value if self._rounds == 0 else self._uncut
        gap = max(min(program.ceiling() - value, 2.0 * (value - self._uncut)), 1e-3)
        gained = self._rounds == 0 or value - self._before > CUT_GAIN * gap
        self._weak_rounds = 0 if gained else self._weak_rounds + 1
        self._rounds, self._before = self._rounds + 1, value
        chosen = self._separation.cuts() if self.wants_cuts() else []
        program.drop_idle(2)
        program.add(chosen)
        self._weak_rounds = self._weak_rounds if chosen else CUT_PATIENCE
        self.solved = False


def _objective_row(pool: Pool, cost: i64) -> tuple[Row | None, set[int]]:
    """The row by which a sum bounds the cost, and the constraints that it stands for."""
    problem, x = pool.e.layout.problem, int(cost >> 1)
    if problem.kernel.exact:
        stated = zip(problem.steps, problem.constraints, strict=True)
        uses = [(step, c) for step, c in stated if isinstance(c, Comparison) and x in c.scope]
        lower = [pool.compared(c, step) for step, c in uses if c.weights[c.scope.index(x)] < 0]
        defined = x not in problem.kernel.source_variables and len(lower) == 1
        return (lower[0], {step for step, _ in uses}) if defined else (None, set())
    objective = Objective(problem, cost, 1) if cost > 1 else None
    if objective is None or not objective.is_sum() or objective.is_bounded_otherwise():
        return None, set()
    row = pool.restated(objective.row, None)
    if row is None:
        return None, set()
    _, row.step, row.part = objective.facts[0]
    return row, objective.defining
