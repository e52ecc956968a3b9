"""Gives each constraint its linear rows."""

from typing import Final, assert_never, final

from librt.vecs import extend

from veridic_model.kernel import constraints
from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Circuit, Routes
from veridic_model.kernel.inequalities import Inequality, row_of
from veridic_model.source.domain import union
from veridic_solver.core.layout import signed
from veridic_solver.parameters import LP_ATOMS, LP_SQUARE_VALUES, LP_TABLE_CELLS
from veridic_solver.relaxation.cuts.support import Support
from veridic_solver.relaxation.encodings import Keyed, link, root_bounds, root_range, value_named
from veridic_solver.relaxation.rows import Pool
from veridic_solver.structure.fleets import Fleet


@final
class Linearisation:
    """Made at the root. Fills the pool with everything but the rows that define the objective."""

    def __init__(self, pool: Pool, skipped: set[int], fleet: Fleet | None) -> None:
        self.pool: Final = pool
        self._circuits: Final[list[tuple[int, Circuit | Routes]]] = []  # each with its id
        self._fleet: Final = fleet
        self._permutations: Final[dict[object, int]] = {}  # all-differents, by their items
        self._e: Final = pool.e
        self._domains: Final = pool.e.layout.domains
        self._keyed: Final[dict[tuple[int, int], Keyed]] = {}
        self._tables: Final[list[tuple[int, constraints.Table]]] = []
        self._clauses: Final[list[tuple[int, constraints.Nogood]]] = []
        problem, axes = pool.e.layout.problem, pool.e.layout.kernel.axes
        for index, c in enumerate(problem.constraints):
            if problem.steps[index] in skipped:
                continue
            if isinstance(c, constraints.Comparison):
                pool.add(pool.compared(c, problem.steps[index]))
            elif not (axes and any(x in axes for x in c.variables())):
                self._post(problem.steps[index], c)
        for step, table in self._tables:
            self._table(step, table)
        self._post_clauses()
        self.tours: Final[list[Support]] = []
        for step, c in self._circuits:
            permutation = (
                self._permutations.get(_key_of(c.successors), 0) if isinstance(c, Circuit) else 0
            )
            self.tours.append(Support(pool, step, c, permutation))
        self._link()

    def _state(self, step: int, c: constraints.KernelConstraint, parts: list[int]) -> None:
        for part in parts:
            row = row_of(c, part, self._domains)
            if row is not None and not self._is_void(row.guards):
                self.pool.state(row, step, part)

    def _is_big_m(self, guard: int) -> bool:
        """Rows under a precedence Boolean or an arc are many, and hardly ever raise the bound."""
        ordering = variable_of(guard) >= len(self._e.layout.kernel.domains)
        return ordering or (self._fleet is not None and len(self._fleet.arcs.of_atom(guard)) > 0)

    def _is_void(self, atoms: list[int]) -> bool:
        return any(self._e.is_false(self._e.layout.literal(packed)) for packed in atoms)

    def _post(self, step: int, c: constraints.KernelConstraint) -> None:
        if isinstance(c, constraints.Nogood):
            if len(c.nogood) > 1 and not self._is_void(c.nogood):
                ordering = max(c.variables()) >= len(self._e.layout.kernel.domains)
                if not ordering and variable_of(c.nogood[-1]) not in self._e.layout.problem.aliases:
                    self._clauses.append((step, c))
        elif isinstance(c, constraints.Linear):
            self._state(step, c, [] if self._is_big_m(c.guard) else [0])
        elif isinstance(c, (constraints.Equal, constraints.Product)):
            self._state(step, c, [0, 1])
            if isinstance(c, constraints.Product) and c.left == c.right:
                self._square(step, c)
        elif isinstance(c, constraints.Table):
            self._tables.append((step, c))
        elif isinstance(c, constraints.Maximum):
            self._state(step, c, list(range(len(c.items))))
        elif isinstance(c, constraints.Element):
            self._element(step, c)
        elif isinstance(c, constraints.AllDifferent):
            values = union([self._e.layout.kernel.domain(item) for item in c.items])
            if values.size <= LP_ATOMS and all(self._e.layout.encoded[x] for x in c.variables()):
                self._state(step, c, values.values())
                if c.excepted.size == 0:
                    self._permutations[_key_of(c.items)] = step
        elif isinstance(c, (constraints.Circuit, constraints.Routes)):
            if isinstance(c, Routes) or len(c.successors) <= LP_ATOMS:
                self._circuits.append((step, c))
        elif not isinstance(
            c,
            (
                constraints.Cumulative,
                constraints.NoOverlap,
                constraints.Comparison,
                constraints.Function,
            ),
        ):
            assert_never(c)

    def _square(self, step: int, c: constraints.Product) -> None:
        """It lies on or above the line through any two adjacent points."""
        pool, x, (lo, hi) = self.pool, c.left, root_range(self._e, c.left)
        values, lemmas = list(range(lo, hi + 1 if hi - lo < LP_SQUARE_VALUES else 0)), list[int]()
        needs = root_bounds(self._e, x)

        def prove(claim: Inequality) -> int:
            for v in [] if lemmas else values:
                lemmas.append(pool.journal.infer(step, [atom(x, GE, v), atom(c.result, LT, v * v)]))
            return pool.by_cases(claim, x, values[1:], pool.root_steps(needs) + lemmas)

        for a in values[:-1] if x != c.result else []:
            claim = Inequality(a * (a + 1))
            claim.add_variable(x, 2 * a + 1)
            claim.add_variable(c.result, -1)
            pool.derive(claim, prove)

    def _table(self, step: int, c: constraints.Table) -> None:
        """A column that is a number in the LP lies within what each value of another allows."""
        targets = [k for k, x in enumerate(c.scope) if self.pool.columns.has_variable(x)]
        if len(c.rows) * len(c.scope) * len(targets) > LP_TABLE_CELLS or any(
            None in row for row in c.rows
        ):
            return
        for k, x in enumerate(c.scope):
            groups = c.rows_by_value(k) if self._e.layout.encoded[x] else {}
            for j in [j for j in targets if j != k and groups]:
                keyed, y = self._keyed_by(x, c.scope[j]), c.scope[j]
                self._e.spend(len(c.rows) >> 1)
                for value, rows in groups.items():
                    found = [c.rows[r][j] or 0 for r in rows]
                    for implied in (atom(y, GE, min(found)), atom(y, LT, max(found) + 1)):
                        keyed.note(value or 0, implied)
                        keyed.inferences.append((step, [atom(x, EQ, value or 0), implied ^ 1]))

    def _element(self, step: int, c: constraints.Element) -> None:
        """Besides two guarded rows for each item, the result lies within that item's bounds."""
        e, result = self._e, c.result
        along = self._fleet is not None and self._fleet.arcs.node_of(c.index.variable) >= 0
        if len(c.items) > LP_ATOMS or (c.shared and not along) or (along and not c.shared):
            return
        self._state(step, c, [k for k in range(2 * len(c.items)) if c.items[k >> 1].variable])
        if result.variable in (0, c.index.variable) or not c.index.variable:
            return
        keyed = self._keyed_by(c.index.variable, result.variable)
        self.pool.columns.of_variable(result.variable)
        for i, item in enumerate(c.items):
            if item.variable in (result.variable, c.index.variable):
                continue
            chosen = c.index.equals(i)
            keyed.needs = extend(keyed.needs, root_bounds(e, item.variable))
            for own, other in ((item, result), (item.negated(), result.negated())):
                least = int(e.lo(signed(own))) + own.offset
                keyed.note(value_of(chosen), other.at_least(least))
                nogood = [chosen, own.at_least(least), other.at_most(least - 1)]
                keyed.inferences.append((step, nogood))

    def _keyed_by(self, key: int, target: int) -> Keyed:
        if (key, target) not in self._keyed:
            self._keyed[key, target] = Keyed(key, target)
        return self._keyed[key, target]

    def _note_implication(self, step: int, cause: int, implied: int) -> None:
        x, y = variable_of(cause), variable_of(implied)
        value = value_named(cause, self._domains[x])
        if value is not None and x != y and self.pool.columns.has_variable(y):
            if relation_of(implied) != NE and max(self._domains[x].size, self._domains[y].size) > 2:
                keyed = self._keyed_by(x, y)
                keyed.note(value, implied)
                keyed.steps.append(step)

    def _post_clauses(self) -> None:
        for step, c in self._clauses:
            self._e.spend(4)
            if len(c.nogood) == 2:
                self._note_implication(step, c.nogood[0], c.nogood[1] ^ 1)
                self._note_implication(step, c.nogood[1], c.nogood[0] ^ 1)
        functions = {pair for pair, keyed in self._keyed.items() if keyed.add_rows(self.pool)}
        for step, c in self._clauses:
            scope = sorted(set(c.variables()))
            keyed = len(scope) == 2 and functions & {(scope[0], scope[1]), (scope[1], scope[0])}
            if len(scope) > 1 and not keyed:  # a hole in one domain cuts nothing off
                self._state(step, c, [0])

    def _link(self) -> None:
        columns = self.pool.columns
        atoms: dict[int, list[int]] = {}
        for j in range(columns.count):
            if columns.is_atom(j):
                atoms.setdefault(variable_of(columns.terms[j]), []).append(columns.terms[j])
        for x, own in atoms.items():
            link(self.pool, x, own)


def _key_of(views: list[constraints.View]) -> object:
    return tuple([(view.sign, view.variable, view.offset) for view in views])
