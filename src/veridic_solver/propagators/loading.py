"""Gives each kernel constraint its clauses, edges and propagators."""

from typing import Final, assert_never, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel import constraints
from veridic_model.kernel.atoms import EQ, atom
from veridic_model.kernel.constraints import View
from veridic_model.runtime.budget import pulse
from veridic_model.source.domain import EMPTY, union
from veridic_model.source.relations import Row
from veridic_solver.core.engine import Engine, Propagator
from veridic_solver.core.journal import DEFERRED
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import ALWAYS, NEVER, literal, negation
from veridic_solver.core.vectors import zeros
from veridic_solver.options import Consistency, TableMethod
from veridic_solver.parameters import (
    ELEMENT_ITEMS,
    LOOKUP_SHORT,
    MACHINE_TASKS,
    MATCHING_CELLS,
    MDD_ARITY,
    PROJECTED_BOXES,
    SWEEP_SUMS,
    TABLE_CLAUSAL_CELLS,
    TABLE_CLAUSAL_ROWS,
    VALUE_NOGOODS,
    WINDOW_CELLS,
)
from veridic_solver.propagators.circuit import Graph, NoSubtour
from veridic_solver.propagators.compact_table import CompactTable
from veridic_solver.propagators.cumulative import TimeTable
from veridic_solver.propagators.cycles import Cycles
from veridic_solver.propagators.disjunctive import Disjunctive
from veridic_solver.propagators.distinct import Apart, AtMostOne, HallIntervals
from veridic_solver.propagators.edge_finding import EdgeFinding
from veridic_solver.propagators.gating import Assigned, Edge, Forbidden
from veridic_solver.propagators.indexed import Indexed
from veridic_solver.propagators.linear import AtMost, Differs
from veridic_solver.propagators.lookup import Entries, Lookup
from veridic_solver.propagators.matching import Matching
from veridic_solver.propagators.mdd import Diagram
from veridic_solver.propagators.product import Times
from veridic_solver.propagators.reachability import Reachability
from veridic_solver.propagators.selection import Ceiling, Greatest
from veridic_solver.propagators.str1 import Str1
from veridic_solver.propagators.str2 import Str2
from veridic_solver.propagators.str3 import Str3
from veridic_solver.propagators.support_counts import SupportCounts
from veridic_solver.propagators.valid_allowed import ValidAllowed


@final
class Loader:
    def __init__(
        self, e: Engine, table_method: TableMethod, consistency: Consistency = "ac"
    ) -> None:
        self.e: Final = e
        self.layout: Final = e.layout
        self._witnesses: Final = e.layout.problem.journal.witnesses
        self._table_method: Final = table_method
        self._consistency: Final = consistency
        self._gated: Final = consistency != "ac"
        self._consistent = True
        self._lemmas: i64 = 0
        listed = [c for c in e.layout.problem.constraints if isinstance(c, constraints.Element)]
        self._items: Final = sum(
            [len(c.items) for c in listed if not c.shared and len(c.items) > LOOKUP_SHORT]
        )
        self._id: i64 = 0
        self._entries: Final[dict[int, Entries]] = {}  # by the identity of a shared list
        self._cliques: Final[dict[int, set[int]]] = {}  # by variable, the all-differents over it
        for index, c in enumerate(e.layout.problem.constraints):
            if isinstance(c, constraints.AllDifferent) and c.excepted.size == 0:
                for item in c.items:
                    if item.sign == 1 and item.offset == 0:
                        self._cliques.setdefault(item.variable, set()).add(index)

    def load(self) -> bool:
        """False if the model fails at once; the engine then holds the conflict."""
        self._gaps()
        problem = self.layout.problem
        for index, c in enumerate(problem.constraints):
            self._id = problem.steps[index]
            if index & 255 == 0:
                pulse()
            self._post(c)
        for step, boxes in [] if problem.refuted else problem.machines:
            if len(boxes.present) > 2 and all(map(self.layout.has_literal, boxes.present)):
                self._add_energy(step, boxes)
        sums: list[Propagator] = [p for p in self.e.propagators if isinstance(p, AtMost)]
        if self._gated:
            self.e.gate, sums = Assigned(self.e, self._consistency == "fc"), []
        Cycles(self.e)
        if not (self._consistent and self.e.start()):
            return False
        return len(sums) < SWEEP_SUMS or self.e.sweep(sums + sums[::-1])

    def _nogood(self, lits: vec[i64], proof_id: i64) -> None:
        self.e.pace(8 * len(lits))
        if self._gated and proof_id != 0 and len(lits) > 1:
            Forbidden(self.e, self._id, lits, proof_id, self._witnesses.get(self._id, vec[i64]()))
        else:
            self._consistent = self._consistent and self.e.impose(lits, proof_id, self._id)

    def _lemma(self, lits: vec[i64]) -> None:
        """A nogood that follows from the current constraint, logged when it is first used."""
        self._lemmas += 1
        self._nogood(lits, -1)

    def _gaps(self) -> None:
        for variable, domain in enumerate(self.layout.domains):
            s: i64 = 2 * variable
            for below, above in domain.gaps():
                self._nogood(vec[i64]([literal(s, below + 1), literal(s + 1, 1 - above)]), 0)

    def _post(self, c: constraints.KernelConstraint) -> None:
        e = self.e
        if isinstance(c, constraints.Nogood):
            proof_id = self._id
            if proof_id >= DEFERRED:
                proof_id, self._id = -1, self.layout.problem.journal.source_of(proof_id)
            self._nogood(vec[i64]([self.layout.literal(packed) for packed in c.nogood]), proof_id)
        elif isinstance(c, constraints.Linear):
            self._linear(c)
        elif isinstance(c, constraints.Equal):
            self._equal(self.layout.literal(c.guard), c.left, c.right)
        elif isinstance(c, constraints.Element):
            self._element(c)
        elif isinstance(c, constraints.Maximum):
            for item in c.items:
                self._edge(ALWAYS, item, c.result)
            if self._id in self.layout.problem.attained:
                Ceiling(e, self._id, c.result, c.items, zeros(len(c.items))).attach(e)
            else:
                Greatest(e, self._id, c.result, c.items, zeros(len(c.items))).attach(e)
        elif isinstance(c, constraints.Product):
            Times(e, self._id, c)
        elif isinstance(c, constraints.AllDifferent):
            self._distinct(c)
        elif isinstance(c, constraints.Table):
            self._table(c)
        elif isinstance(c, constraints.Cumulative):
            TimeTable(e, self._id, c)
            rigid = sum([c.is_rigid(i) for i in range(len(c.starts))])
            if rigid > 2 and (c.time_indexed or 16 * rigid * rigid < WINDOW_CELLS):
                EdgeFinding(e, self._id, c, [])
        elif isinstance(c, constraints.NoOverlap):
            Disjunctive(e, self._id, c)
        elif isinstance(c, (constraints.Circuit, constraints.Routes)):
            graph = Graph(e, c)
            for node in range(i64(graph.depot), graph.count):
                NoSubtour(e, self._id, graph, node)
            Reachability(
                e, self._id, graph, c.successors if isinstance(c, constraints.Circuit) else []
            )
        elif not isinstance(c, (constraints.Comparison, constraints.Function)):
            assert_never(c)  # those two are the arithmetic's

    def _add_energy(self, step: int, c: constraints.NoOverlap) -> None:
        """Rectangles that one line crosses lie apart along it, so their sides fit their span."""
        count, one, zero = len(c.present), View(1, 0, 1), View(1, 0, 0)
        if len(c.starts) == 1 and count >= MACHINE_TASKS:
            own = constraints.Cumulative(c.starts[0], c.lengths[0], [one] * count, one, EMPTY)
            EdgeFinding(self.e, step, own, c.present)
        for k in range(2 if len(c.starts) == 2 and count <= PROJECTED_BOXES else 0):
            own = constraints.Cumulative(c.starts[k], c.lengths[k], c.lengths[1 - k], zero, EMPTY)
            TimeTable(self.e, step, own).project(self.e, c, 1 - k)

    def _edge(self, guard: i64, smaller: View, larger: View) -> None:
        gap = larger.offset - smaller.offset
        if self._gated:
            Edge(self.e, self._id, guard, signed(smaller), signed(larger) ^ 1, gap)
        else:
            self.e.add_edge(guard, signed(smaller), signed(larger) ^ 1, gap, self._id)

    def _can_afford(self, left: View, right: View) -> bool:
        encoded = self.layout.encoded
        return encoded[left.variable] and encoded[right.variable] and self._lemmas < VALUE_NOGOODS

    def _linear(self, c: constraints.Linear) -> None:
        plain = self.layout.problem.is_replayed(self._id)
        if plain and len(c.scope) == 2 and abs(c.weights[0]) == 1 and abs(c.weights[1]) == 1:
            guard = self.layout.literal(c.guard)
            left = View(c.weights[0], c.scope[0], 0)
            right = View(-c.weights[1], c.scope[1], c.bound)
            if not c.differs:
                self._edge(guard, left, right)
                return
            if self._is_in_clique(c):
                return
            if self._can_afford(left, right):
                for value in self.layout.kernel.domain(left).values():
                    same = [self.layout.equals(left, value), self.layout.equals(right, value)]
                    self._lemma(append(vec[i64](same), guard))
                return
        if c.differs:
            Differs(self.e, self._id, c)
        else:
            AtMost(self.e, self._id, c)

    def _is_in_clique(self, c: constraints.Linear) -> bool:
        """Whether `c` says `x != y`, and an all-different over both says so too."""
        x, y = [self._cliques.get(variable, set()) for variable in c.scope]
        return c.bound == 0 and c.weights[0] != c.weights[1] and not x.isdisjoint(y)

    def _equal(self, guard: i64, left: View, right: View) -> None:
        layout = self.layout
        self._edge(guard, left, right)
        self._edge(guard, right, left)
        if self._can_afford(left, right):
            for one, other in ((left, right), (right, left)):
                for value in layout.kernel.domain(one).values():
                    here, there = layout.equals(one, value), layout.equals(other, value)
                    self._lemma(vec[i64]([here, negation(there), guard]))

    def _element(self, c: constraints.Element) -> None:
        if c.shared:
            if id(c.items) not in self._entries:
                self._entries[id(c.items)] = Entries(c.items)
            Lookup(self.e, self._id, c, self._entries[id(c.items)])
            return
        if self._items > ELEMENT_ITEMS and len(c.items) > LOOKUP_SHORT:
            Indexed(self.e, self._id, c)
            return
        selectors = vec[i64]([self.layout.equals(c.index, i) for i in range(len(c.items))])
        for i, item in enumerate(c.items):
            if selectors[i] != NEVER:
                self._equal(selectors[i], item, c.result)
        negated = [item.negated() for item in c.items]
        Ceiling(self.e, self._id, c.result, c.items, selectors).attach(self.e)
        Ceiling(self.e, self._id, c.result.negated(), negated, selectors).attach(self.e)

    def _distinct(self, c: constraints.AllDifferent) -> None:
        e, layout = self.e, self.layout
        if not all(layout.encoded[x] for x in c.variables()):
            signs = vec[i64]([signed(item) for item in c.items])
            offsets = vec[i64]([item.offset for item in c.items])
            for i in range(len(c.items)):
                Apart(e, self._id, signs, offsets, i, c.excepted)
            return
        takers: dict[int, list[int]] = {}
        bound: list[int] = []  # the items that can take no excepted value
        for i, item in enumerate(c.items):
            pulse()
            own = layout.kernel.domain(item).values()
            counted = [value for value in own if not c.excepted.contains(value)]
            for value in counted:
                takers.setdefault(value, []).append(i)
            if len(counted) == len(own):
                bound.append(i)
        for value, positions in takers.items():
            if len(positions) > 1:
                lits = vec[i64]([layout.equals(c.items[i], value) for i in positions])
                AtMostOne(e, self._id, lits, vec[i64](positions))
        if len(bound) < 3:
            return
        items = [c.items[i] for i in bound]
        values = union([layout.kernel.domain(item) for item in items]).values()
        if len(values) == len(items):
            self._witnesses[self._id] = vec[i64](bound)
            for value in values:
                self._lemma(vec[i64]([negation(layout.equals(item, value)) for item in items]))
        HallIntervals(e, self._id, items, bound, values)
        mirrored = [-value for value in reversed(values)]
        HallIntervals(e, self._id, [item.negated() for item in items], bound, mirrored)
        if len(items) * len(values) <= MATCHING_CELLS:
            Matching(e, self._id, items, bound, values)

    def _table(self, c: constraints.Table) -> None:
        method, arity = self._table_method, len(c.scope)
        clausal = method == "clauses" or (method == "auto" and len(c.rows) <= TABLE_CLAUSAL_ROWS)
        fits = len(c.rows) * arity**3 <= (TABLE_CLAUSAL_CELLS if method == "clauses" else 4096)
        if clausal and fits and all(None not in row for row in c.rows):
            posted: set[frozenset[int]] = set()
            for first in range(arity):
                columns = [(first + k) % arity for k in range(arity)]
                self._trie(c, c.rows, columns, vec[i64](), posted)
        elif method == "str1":
            Str1(self.e, self._id, c).attach(self.e)
        elif method == "str2":
            Str2(self.e, self._id, c).attach(self.e)
        elif method == "str3":
            Str3(self.e, self._id, c).attach(self.e)
        elif method == "va":
            ValidAllowed(self.e, self._id, c).attach(self.e)
        elif method == "mdd" and arity <= MDD_ARITY:
            Diagram(self.e, self._id, c).attach(self.e)
        elif method == "gcnf" or (method != "ct" and c.is_sparse()):
            SupportCounts(self.e, self._id, c).attach(self.e)
        else:
            CompactTable(self.e, self._id, c).attach(self.e)

    def _trie(
        self,
        c: constraints.Table,
        rows: list[Row],
        columns: list[int],
        prefix: vec[i64],
        posted: set[frozenset[int]],
    ) -> None:
        """Given the values `prefix`, the next column takes a value that some row continues with."""
        groups: dict[int, list[Row]] = {}
        for row in rows:
            groups.setdefault(row[columns[0]] or 0, []).append(row)
        variable = c.scope[columns[0]]
        lits = [self.layout.literal(atom(variable, EQ, value)) for value in groups]
        if len(groups) < self.layout.domains[variable].size:
            nogood = [int(lit) for lit in prefix] + [int(negation(lit)) for lit in lits]
            if frozenset(nogood) not in posted:
                posted.add(frozenset(nogood))
                self._lemma(vec[i64](nogood))
        if len(columns) > 1:
            for i, group in enumerate(groups.values()):
                self._trie(c, group, columns[1:], append(prefix[:], lits[i]), posted)
