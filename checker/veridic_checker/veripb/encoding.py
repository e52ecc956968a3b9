"""The pseudo-Boolean encoding of each kernel constraint. New variables are functions of old."""

from typing import Final, assert_never, final

from veridic_checker.veripb.formula import Form, Formula, Literal, fresh
from veridic_checker.veripb.integers import Gate, Integer, Term, auxiliary
from veridic_model.kernel.atoms import TRUE, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Comparison,
    Cumulative,
    Element,
    Equal,
    Function,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
    arcs_of,
)
from veridic_model.kernel.inequalities import Inequality, orders
from veridic_model.kernel.sums import of_view
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain


@final
class Encoder:
    def __init__(self, f: Formula, domains: list[Domain]) -> None:
        self.f: Final = f
        self.domains: Final = domains  # the kernel's
        self.integers: Final[list[Integer]] = []
        # Flags by what they mean, so that a symmetry can find the image of each.
        self.sums: Final[dict[frozenset[tuple[int, int]], Literal]] = {}
        self.pairs: Final[dict[frozenset[Literal], Literal]] = {}

    def literal(self, packed: int) -> Literal:
        return self.integers[variable_of(packed)].literal(relation_of(packed), value_of(packed))

    def term(self, view: View) -> Term:
        return Term(view.sign, self.integers[view.variable], view.offset)

    def terms(self, views: list[View]) -> list[Term]:
        return [self.term(view) for view in views]

    def form(self, row: Inequality) -> Form:
        """The room that the sum leaves, whatever the guards."""
        room = Form(row.bound)
        for x, weight in row.variables.items():
            room.include(self.integers[x].form, -weight)
        for packed, weight in row.atoms.items():
            room.add(self.literal(packed), -weight)
        return room

    def follows(self, late: Term, early: Term, gap: Term) -> Literal:
        """`late >= early + gap`; the resources of one project share these."""
        weights: dict[int, int] = {}
        for term, sign in ((late, 1), (early, -1), (gap, -1)):
            x = term.integer
            index, weight = (0, x.domain.lo) if x.domain.size == 1 else (x.index, 1)
            weights[index] = weights.get(index, 0) + sign * term.sign * weight
            weights[0] = weights.get(0, 0) + sign * term.offset
        key = frozenset([item for item in weights.items() if item[1]])
        if key not in self.sums:
            self.sums[key] = self.f.flag(late.minus(early).include(gap.form(), -1))
        return self.sums[key]

    def both(self, one: Literal, other: Literal) -> Literal:
        key = frozenset([one, other])
        if key not in self.pairs:
            self.pairs[key] = self.f.all_of([one, other])
        return self.pairs[key]

    def orders(self, c: NoOverlap | Cumulative, i: int, j: int) -> list[Literal]:
        """A flag for each way in which the two tasks can lie apart."""
        return [
            self.follows(self.term(later), self.term(start), self.term(length))
            for start, length, later in orders(c, i, j)
        ]


@final
class Rows:
    """A constraint that unit propagation on these rows enforces."""

    def __init__(self, rows: list[int], forms: list[Form]) -> None:
        self.rows: Final = [row for row in rows if row]
        self.forms: Final = forms  # what they say, if they are the user's own


@final
class EncodedLinear:
    def __init__(self, e: Encoder, c: Linear, stated: bool, more: list[Literal]) -> None:
        """`more` are further guards."""
        self.guard: Final = e.literal(c.guard)
        self.weights: Final = c.weights
        self.terms: Final = [Term(1, e.integers[x], 0) for x in c.scope]
        self.scope: Final = c.scope
        self.above: Literal | None = None  # for a disequality: the sum exceeds the bound
        room = Form(c.bound)
        for i, term in enumerate(self.terms):
            room.include(term.integer.form, -c.weights[i])
        guards = [self.guard, *more]
        if c.differs:
            self.above = e.f.flag(Form(-1).include(room, -1))
            guards.append(self.above.opposite)
            room.constant -= 1
        self.row: Final[int] = e.f.imply(guards, room) if stated else 0


@final
class EncodedEqual:
    def __init__(self, f: Formula, guard: Literal, left: Term, right: Term) -> None:
        self.guard: Final = guard
        self.left: Final = left
        self.right: Final = right
        self.left_reaches: Final = f.imply([guard], left.minus(right))
        self.right_reaches: Final = f.imply([guard], right.minus(left))


@final
class EncodedElement:
    def __init__(self, e: Encoder, c: Element) -> None:
        index, result = e.term(c.index), e.term(c.result)
        self.index: Final = index
        self.cases: Final = [
            EncodedEqual(e.f, index.equals(i), item, result)
            for i, item in enumerate(e.terms(c.items))
        ]
        self.outside: Final = [index.at_most(-1), index.at_least(len(c.items))]
        self.inside: Final = [e.f.forbid([literal]) for literal in self.outside]


@final
class EncodedMaximum:
    def __init__(self, e: Encoder, c: Maximum) -> None:
        self.result: Final = e.term(c.result)
        self.items: Final = e.terms(c.items)
        self.covers: Final = [e.f.require(self.result.minus(item)) for item in self.items]
        zero = Term(1, e.integers[0], 0)
        self.attains: Final = [e.follows(item, self.result, zero) for item in self.items]
        self.some: Final = e.f.forbid([flag.opposite for flag in self.attains])


@final
class EncodedProduct:
    """With `x = lo + sum of c * bit`, the product is `lo * y + sum of c * (bit * y)`."""

    def __init__(self, e: Encoder, c: Product) -> None:
        self.x: Final = Term(1, e.integers[c.left], 0)
        self.y: Final = Term(1, e.integers[c.right], 0)
        self.z: Final = Term(1, e.integers[c.result], 0)
        x, y = self.x.form(), self.y.form()
        self.weights: Final = list(x.terms.values())
        self.gates: Final = [Gate(e.f, bit, y) for bit in x.terms]
        excess = self.z.form().include(y, -x.constant)
        for i, gate in enumerate(self.gates):
            excess.include(gate.form, -self.weights[i])
        self.at_least: Final = e.f.require(excess)
        self.at_most: Final = e.f.require(Form().include(excess, -1))


@final
class EncodedTable:
    def __init__(self, e: Encoder, c: Table) -> None:
        f = e.f
        self.table: Final = c
        selectors = [fresh(f.new_name("t")) for _ in c.rows]
        # By column and value: the literal, and the row by which the selectors imply it.
        self.cells: Final[list[dict[int, tuple[Literal, int]]]] = []
        # In a sparse table, also the row by which a value needs one of its selectors.
        self.supports: Final[list[dict[int, int]]] = []
        sparse = c.is_sparse()
        matches = [[selector.opposite] for selector in selectors]
        for column, x in enumerate(c.scope):
            users: dict[int, Form] = {}
            for r, row in enumerate(c.rows):
                tick(4)
                value = row[column]
                if value is not None:
                    users.setdefault(value, Form()).add(selectors[r], -1)
                    matches[r].append(e.integers[x].equals(value))
            self.cells.append({})
            self.supports.append({})
            starless = sparse and all(row[column] is not None for row in c.rows)
            for value, form in users.items():
                literal = e.integers[x].equals(value)
                if starless:
                    self.supports[-1][value] = f.imply([literal], Form(-1).include(form, -1))
                self.cells[-1][value] = (literal, f.imply([literal.opposite], form))
        for nogood in matches:
            f.forbid(nogood)
            if f.ledger is not None:
                met = Form(1 - len(nogood))
                for literal in nogood[1:]:
                    met.add(literal, 1)
                f.note(nogood[0].opposite, met, met)
        self.some: Final = f.forbid([selector.opposite for selector in selectors])


@final
class EncodedAllDifferent:
    """A row for each value, or `pairs`: the disequality of each item and earlier item.

    An implied one is given those, and a wide one makes them.
    """

    def __init__(self, e: Encoder, c: AllDifferent, pairs: list[EncodedLinear]) -> None:
        self.items: Final = e.terms(c.items)
        self.pairs: Final = pairs
        self.excepted: Final = c.excepted.intervals()
        self.spared: Final[list[list[Literal]]] = []  # by item and excepted interval
        wide = not pairs and not c.is_narrow(e.domains)
        for i, x in enumerate(self.items if wide else []):
            self.spared.append(
                [e.f.all_of([x.at_least(a), x.at_most(b)]) for a, b in self.excepted]
            )
            for other in c.items[:i]:
                gap = of_view(c.items[i]).minus(of_view(other))
                row = Linear(TRUE, list(gap.terms.values()), list(gap.terms), -gap.constant, True)
                pairs.append(EncodedLinear(e, row, True, [one.opposite for one in self.spared[i]]))
        takers: dict[int, Form] = {}
        for item in [] if pairs else self.items:
            for value in item.domain().values():
                tick(1)
                if not c.excepted.contains(value):
                    takers.setdefault(value, Form(1)).add(item.equals(value), -1)
        self.at_most_one: Final = {value: e.f.require(form) for value, form in takers.items()}


@final
class Load:
    """At one moment, the heights of the tasks that are `running` fit the capacity."""

    def __init__(
        self,
        f: Formula,
        running: list[Literal],
        heights: list[Term],
        capacity: Term,
        gates: dict[object, Gate],
    ) -> None:
        self.running: Final = running
        self.gates: Final[dict[int, Gate]] = {}
        room = capacity.form()
        for i, height in enumerate(heights):
            if height.is_constant():
                room.add(running[i], -height.offset)
            elif running[i] is not f.false:
                key = running[i], height.key()
                self.gates[i] = gates[key] = gates.get(key) or Gate(f, running[i], height.form())
                room.include(self.gates[i].form, -1)
        self.row: Final = f.require(room)


@final
class EncodedCumulative:
    """A load for each time point, or over a long horizon for the start of each task.

    A task is running at a moment if it has begun and is unfinished.
    """

    def __init__(self, e: Encoder, c: Cumulative) -> None:
        self.c: Final = c
        self.starts: Final = e.terms(c.starts)
        self.lengths: Final = e.terms(c.lengths)
        self.heights: Final = e.terms(c.heights)
        self.capacity: Final = e.term(c.capacity)
        self.begun: Final[list[list[Literal]]] = []  # by moment and task
        self.unfinished: Final[list[list[Literal]]] = []
        self.loads: Final[list[Load]] = []
        f, one, tasks = e.f, Term(1, e.integers[0], 1), range(len(c.starts))
        gates: dict[object, Gate] = {}
        for k in range(c.last - c.first + 1 if c.time_indexed else len(c.starts)):
            if c.time_indexed:
                begun = [start.at_most(c.first + k) for start in self.starts]
                unfinished = [self._outlasts(e, i, c.first + k) for i in tasks]
            else:
                now = self.starts[k]
                begun = [e.follows(start, now, one).opposite for start in self.starts]
                unfinished = [
                    e.follows(now, self.starts[i], self.lengths[i]).opposite for i in tasks
                ]
            running = [e.both(begun[i], unfinished[i]) for i in tasks]
            self.begun.append(begun)
            self.unfinished.append(unfinished)
            self.loads.append(Load(f, running, self.heights, self.capacity, gates))

    def _outlasts(self, e: Encoder, i: int, time: int) -> Literal:
        start, length = self.starts[i], self.lengths[i]
        if length.is_constant():
            return start.at_least(time + 1 - length.offset)
        shortfall = Term(-length.sign, length.integer, -length.offset)
        return e.follows(start, Term(1, e.integers[0], time + 1), shortfall)


@final
class EncodedNoOverlap:
    def __init__(self, e: Encoder, c: NoOverlap, stated: bool) -> None:
        self.c: Final = c
        self.present: Final = [e.literal(packed) for packed in c.present]
        self.apart: Final[list[list[int]]] = [[] for _ in c.present]  # by box and earlier box
        for i, rows in enumerate(self.apart if stated else []):
            for j in range(i):
                overlap = [flag.opposite for flag in e.orders(c, i, j)]
                rows.append(e.f.forbid([self.present[i], self.present[j], *overlap]))


@final
class EncodedCircuit:
    """Positions rise by one along each arc, and fall by the tour's length into its first node.

    Arcs into a depot are free. Routes also have a row by which some arc leaves each other node.
    """

    def __init__(self, e: Encoder, c: Circuit | Routes) -> None:
        f, depot = e.f, isinstance(c, Routes) and c.depot
        self.successors: Final = e.terms(c.successors) if isinstance(c, Circuit) else []
        self.arcs: Final = [{j: e.literal(a) for j, a in own.items()} for own in arcs_of(c)]
        stays = [own.setdefault(i, f.false) for i, own in enumerate(self.arcs)]
        count = len(stays)
        self.leaving: Final = [
            0 if depot and i == 0 else f.forbid([arc.opposite for arc in own.values()])
            for i, own in enumerate([] if self.successors else self.arcs)
        ]
        length = Form(count)
        for literal in stays:
            length.add(literal, -1)
        self.positions: Final = [auxiliary(f, count - 1) for _ in stays]
        positions = [position.form for position in self.positions]
        self.unvisited: Final[list[int]] = []  # by node, the row that then puts it at 0
        self.falls: Final[list[Gate]] = []
        for i, position in enumerate(positions):
            first = f.all_of([stays[i].opposite, *stays[:i]])
            self.falls.append(Gate(f, first, length))
            f.imply([first], Form().include(position, -1))
            self.unvisited.append(f.imply([stays[i]], Form().include(position, -1)))
        self.rises: Final[dict[tuple[int, int], tuple[int, int]]] = {}  # at least, and at most
        for i in range(count):
            for j, arc in self.arcs[i].items():
                if i != j and arc is not f.false and not (depot and j == 0):
                    rise = Form(-1).include(positions[j]).include(positions[i], -1)
                    rise.include(self.falls[j].form)
                    self.rises[i, j] = (
                        f.imply([arc], rise),
                        f.imply([arc], Form().include(rise, -1)),
                    )


Encoded = (
    Rows
    | EncodedLinear
    | EncodedEqual
    | EncodedElement
    | EncodedMaximum
    | EncodedProduct
    | EncodedTable
    | EncodedAllDifferent
    | EncodedCumulative
    | EncodedNoOverlap
    | EncodedCircuit
)


def encode(e: Encoder, c: KernelConstraint) -> Encoded:
    if isinstance(c, Nogood):
        return Rows([e.f.forbid([e.literal(packed) for packed in c.nogood])], [])
    if isinstance(c, Linear):
        return EncodedLinear(e, c, True, [])
    if isinstance(c, Equal):
        return EncodedEqual(e.f, e.literal(c.guard), e.term(c.left), e.term(c.right))
    if isinstance(c, Element):
        return EncodedElement(e, c)
    if isinstance(c, Maximum):
        return EncodedMaximum(e, c)
    if isinstance(c, Product):
        return EncodedProduct(e, c)
    if isinstance(c, Table):
        return EncodedTable(e, c)
    if isinstance(c, AllDifferent):
        return EncodedAllDifferent(e, c, [])
    if isinstance(c, Cumulative):
        return EncodedCumulative(e, c)
    if isinstance(c, NoOverlap):
        return EncodedNoOverlap(e, c, True)
    if isinstance(c, (Circuit, Routes)):
        return EncodedCircuit(e, c)
    if isinstance(c, (Comparison, Function)):
        raise AssertionError("an exact kernel has no finite encoding")
    assert_never(c)
