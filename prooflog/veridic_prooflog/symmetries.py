"""The Order and Break steps: how they are read, and what makes a substitution a symmetry.

An order is a weighted sum, the *score*. Of the best solutions, one has the least score. A symmetry
turns it into another best one, whose score is no less. That is the row of a Break step.
"""

from typing import Final, assert_never, final

from veridic_model.kernel.atoms import (
    EQ,
    NE,
    TRUE,
    atom,
    canonical,
    relation_of,
    value_of,
    variable_of,
)
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Comparison,
    Cumulative,
    Element,
    Equal,
    Function,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
)
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import ProofError, UnsupportedError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_prooflog.scanner import Scanner

ORDER_BITS: Final = 20_000  # of the score's greatest weight
_Key = tuple[object, ...]  # the same for two constraints only if they mean the same
_View = tuple[int, int, int]


def score_of(terms: list[tuple[int, int]], domains: list[Domain]) -> Inequality:
    """Lexicographic. A term is a variable, or else 0 and an atom, which comes first if true."""
    score, weight = Inequality(0), 1
    for x, packed in reversed(terms):
        tick(16)
        if x:
            score.add_variable(x, weight)
        else:
            score.add_atom(packed, -weight, domains)
        weight *= domains[x].hi - domains[x].lo + 1 if x else 2
        if weight.bit_length() > ORDER_BITS:
            raise UnsupportedError(f"an order in the proof has over {ORDER_BITS:,} bits")
    return score


def read_order(scanner: Scanner, domains: list[Domain]) -> Inequality:
    return score_of(read_terms(scanner, domains), domains)


def read_terms(scanner: Scanner, domains: list[Domain]) -> list[tuple[int, int]]:
    terms: list[tuple[int, int]] = []
    while scanner.more():
        is_atom = scanner.read_variable()
        if is_atom:
            scanner.read_relation()
        if scanner.variable >= len(domains):
            raise ProofError("an order is over the kernel's own variables")
        terms.append((0, scanner.packed()) if is_atom else (int(scanner.variable), TRUE))
    scanner.finish()
    return terms


@final
class Substitution:
    """Each variable takes the value of its image. If it is `swapped`, `value` and `value + 1` then
    change places. The methods restate what is said of the new values in terms of the old.
    """

    def __init__(
        self, images: dict[int, int], value: int, swapped: set[int], domains: list[Domain]
    ) -> None:
        self.images: Final = images
        self.value: Final = value
        self.swapped: Final = swapped
        self.moved: Final = swapped | set(images)
        self._domains: Final = domains

    def keeps_domains(self) -> bool:
        domains, a = self._domains, self.value
        if not all(0 < x < len(domains) for x in [*self.moved, *self.images.values()]):
            return False
        own = [domains[x] for x in self.swapped]
        return all(d.size > 2 and d.contains(a) and d.contains(a + 1) for d in own) and all(
            domains[x].intervals() == domains[y].intervals() for x, y in self.images.items()
        )

    def image(self, x: int) -> int:
        return self.images.get(x, x)

    def new_value(self, x: int, old: int) -> int:
        return 2 * self.value + 1 - old if x in self.swapped and 0 <= old - self.value < 2 else old

    def number(self, x: int) -> int:
        if x in self.swapped:
            raise ProofError(f"it swaps values of {x}, which is used as a number")
        return self.image(x)

    def atom(self, given: int) -> int:
        packed = canonical(given, self._domains[variable_of(given)])
        x, relation, value = variable_of(packed), relation_of(packed), value_of(packed)
        domain = self._domains[x]
        if x in self.swapped and relation < EQ and value == self.value + 1:
            if domain.lo == self.value:
                relation, value = NE - relation, self.value
            elif domain.hi == value:
                relation += EQ
            else:
                raise ProofError(f"it swaps values of {x} that an atom tells apart by their order")
        value = self.new_value(x, value) if relation >= EQ else value
        return canonical(atom(self.image(x), relation, value), domain)

    def row(self, score: Inequality) -> Inequality:
        """That the score is at most the new one."""
        row = Inequality(0)
        tick(len(score.variables) + len(score.atoms))
        for x, weight in score.variables.items():
            if x in self.moved:
                row.add_variable(x, weight)
                row.add_variable(self.number(x), -weight)
        for packed, weight in score.atoms.items():
            if variable_of(packed) in self.moved and self.atom(packed) != packed:
                row.add_atom(packed, weight, self._domains)
                row.add_atom(self.atom(packed), -weight, self._domains)
        return row

    def _numbers(self, views: list[View]) -> list[_View]:
        return [(view.sign, self.number(view.variable), view.offset) for view in views]

    def _compared(self, views: list[View]) -> list[_View]:
        """For views of which it only matters which are equal."""
        if len({(view.sign, view.offset, view.variable in self.swapped) for view in views}) > 1:
            return self._numbers(views)
        return [(view.sign, self.image(view.variable), view.offset) for view in views]

    def _element(self, c: Element) -> _Key:
        index, (result, *items) = c.index, self._compared([c.result, *c.items])
        if index.variable in self.swapped:
            i, j = [index.sign * (self.value + k) + index.offset for k in range(2)]
            if min(i, j) < 0 or max(i, j) >= len(items):
                raise ProofError("it swaps an index that is outside its list")
            items[i], items[j] = items[j], items[i]
        return "element", *self._compared([index]), result, *items

    def _table(self, c: Table) -> _Key:
        columns = sorted([(self.image(x), x, k) for k, x in enumerate(c.scope)])
        rows: set[tuple[int | None, ...]] = set()
        for row in c.rows:
            tick(len(row))
            cells = [(x, row[k]) for _, x, k in columns]
            rows.add(tuple([None if v is None else self.new_value(x, v) for x, v in cells]))
        return "table", frozenset(rows), *[image for image, _, _ in columns]

    def _tasks(self, sides: list[list[View]], present: list[int]) -> object:
        columns = [self._numbers(side) for side in sides]
        tasks = [(self.atom(x), *[one[i] for one in columns]) for i, x in enumerate(present)]
        return tuple(sorted(tasks))

    def key(self, c: KernelConstraint) -> _Key:
        if isinstance(c, Nogood):
            return "clause", frozenset([self.atom(packed) for packed in c.nogood])
        if isinstance(c, Linear):
            if c.differs and c.bound == 0 and sorted(c.weights) == [-1, 1]:
                sides = self._compared([View(1, x, 0) for x in c.scope])
                return "differ", self.atom(c.guard), *sorted(sides)
            terms = [(self.number(x), c.weights[i]) for i, x in enumerate(c.scope)]
            return "sum", self.atom(c.guard), c.differs, c.bound, *sorted(terms)
        if isinstance(c, Equal):
            return "equal", self.atom(c.guard), *sorted(self._compared([c.left, c.right]))
        if isinstance(c, Table):
            return self._table(c)
        if isinstance(c, Element):
            return self._element(c)
        if isinstance(c, Maximum):
            return "maximum", *self._numbers([c.result]), *sorted(self._numbers(c.items))
        if isinstance(c, Product):
            return "product", self.number(c.left), self.number(c.right), self.number(c.result)
        if isinstance(c, AllDifferent):
            if c.excepted.size:
                return "distinct but", tuple(c.excepted.intervals()), *self._numbers(c.items)
            return "distinct", *sorted(self._compared(c.items))
        if isinstance(c, Cumulative):
            tasks = self._tasks([c.starts, c.lengths, c.heights], [TRUE] * len(c.starts))
            return "cumulative", tasks, c.first, c.last, *self._numbers([c.capacity])
        if isinstance(c, NoOverlap):
            return "no overlap", self._tasks(c.starts + c.lengths, c.present)
        if isinstance(c, (Circuit, Routes, Comparison, Function)):
            raise ProofError("it moves a variable of a circuit, or of routes")
        assert_never(c)


def read_break(scanner: Scanner, domains: list[Domain]) -> tuple[Substitution, int]:
    """With the id of its order."""
    pairs = scanner.integers()
    scanner.colon()
    value, *swapped = scanner.integers() or [0]
    scanner.colon()
    order = int(scanner.number())
    scanner.finish()
    images = {pairs[k - 1]: pairs[k] for k in range(1, len(pairs), 2)}
    found = Substitution(images, value, set(swapped), domains)
    if 2 * len(images) != len(pairs) or not found.keeps_domains():
        raise ProofError("it does not give each variable one image with the same values")
    return found, order


@final
class Symmetries:
    """Checks substitutions against a kernel."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel: Final = kernel
        self._identity: Final = Substitution({}, 0, set(), kernel.domains)
        self._keys: Final[dict[int, _Key]] = {}  # by constraint
        self._uses: Final[list[list[int]]] = [[] for _ in kernel.domains]
        for index, c in enumerate(kernel.constraints):
            tick(8)
            for x in c.variables():
                self._uses[x].append(index)

    def matching(self, s: Substitution, score: Inequality) -> dict[int, int]:
        """For each constraint on a moved variable, the index of the one that it becomes.

        Raises ProofError unless each solution becomes one that is no worse, wherever that would
        lower the score. A Maximum that only this makes true becomes -1.
        """
        constraints, found = self._kernel.constraints, dict[int, int]()
        if any(view.variable in s.moved for _, view in self._kernel.weighted_costs()):
            raise ProofError("it moves the cost")
        touched = sorted({index for x in s.moved for index in self._uses[x]})
        for index in touched:
            if index not in self._keys:
                self._keys[index] = self._identity.key(constraints[index])
            tick(4 * len(self._keys[index]))
        known = {self._keys[index]: index for index in touched}
        for index in touched:
            c = constraints[index]
            if isinstance(c, Maximum) and self._may_fall(c, s) and self._needs_greater(s, score):
                found[index] = -1
                if c.result.variable in {*score.variables, *map(variable_of, score.atoms)}:
                    raise ProofError("it changes a maximum that is in the order")
            elif (key := s.key(c)) in known:
                found[index] = known[key]
            else:
                raise ProofError(f"it turns constraint {index + 1} into none of the kernel's")
        return found

    def _may_fall(self, c: Maximum, s: Substitution) -> bool:
        """Whether it is of just the swapped variables, and its result is free to fall by one."""
        kernel, result, items = self._kernel, c.result.variable, {x.variable for x in c.items}
        views = [c.result, *c.items]
        return (
            items == s.swapped == {s.image(x) for x in items}
            and all(view.sign == 1 and view.offset == 0 for view in views)
            and result > 0
            and result not in s.moved
            and result not in s.images.values()
            and len(self._uses[result]) == 1
            and kernel.domains[result].contains(s.value)
            and all(view.sign > 0 for _, view in kernel.weighted_costs() if view.variable == result)
        )

    def _needs_greater(self, s: Substitution, score: Inequality) -> bool:
        """Whether the row holds unless a swapped variable has the greater of the two values."""
        row, domains = s.row(score), self._kernel.domains
        for x in s.swapped:
            row.atoms.pop(canonical(atom(x, EQ, s.value + 1), domains[x]), None)
        return row.most(domains) <= row.bound
