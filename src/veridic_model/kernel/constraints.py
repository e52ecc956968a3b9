"""The kernel's constraint kinds."""

from fractions import Fraction
from typing import Final, final

from mypy_extensions import mypyc_attr

from veridic_model.kernel.atoms import (
    EQ,
    GE,
    LT,
    TRUE,
    atom,
    canonical,
    is_met,
    spelled,
    variable_of,
)
from veridic_model.kernel.axes import Axis
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, span
from veridic_model.source.relations import Row

# A cumulative with at most this many task-by-time cells is encoded with a row per time point.
TIME_INDEX_CELLS: Final = 20_000
_SPARSE_VALUES: Final = 512  # in one column


@final
class View:
    """`sign * variable + offset`, where `sign` is 1 or -1. Over variable 0 it is a constant."""

    def __init__(self, sign: int, variable: int, offset: int) -> None:
        self.sign: Final = sign
        self.variable: Final = variable
        self.offset: Final = offset

    def at_least(self, value: int) -> int:
        if self.sign > 0:
            return atom(self.variable, GE, value - self.offset)
        return atom(self.variable, LT, self.offset - value + 1)

    def at_most(self, value: int) -> int:
        return self.at_least(value + 1) ^ 1

    def equals(self, value: int) -> int:
        return atom(self.variable, EQ, self.sign * (value - self.offset))

    def value(self, values: list[int]) -> int:
        return self.sign * values[self.variable] + self.offset

    def negated(self) -> "View":
        return View(-self.sign, self.variable, -self.offset)


@mypyc_attr(acyclic=True)
class Constrained:
    """`origin` is the source constraint that this one was lowered from; -1 is the objective."""

    def __init__(self) -> None:
        self.origin = -1

    def variables(self) -> list[int]:
        raise NotImplementedError


@final
@mypyc_attr(acyclic=True)
class Nogood(Constrained):
    """Not all of `nogood` hold."""

    def __init__(self, nogood: list[int]) -> None:
        super().__init__()
        self.nogood: Final = nogood

    def variables(self) -> list[int]:
        return [variable_of(packed) for packed in self.nogood]


@final
class Linear(Constrained):
    """If `guard` holds, the weighted sum is at most `bound`, or differs from it."""

    def __init__(
        self, guard: int, weights: list[int], scope: list[int], bound: int, differs: bool
    ) -> None:
        super().__init__()
        self.guard: Final = guard
        self.weights: Final = weights
        self.scope: Final = scope
        self.bound: Final = bound
        self.differs: Final = differs

    def is_disequality(self) -> bool:
        """Whether it says just `x != y`."""
        plain = self.differs and self.guard == TRUE and self.bound == 0
        return plain and sorted(self.weights) == [-1, 1]

    def variables(self) -> list[int]:
        return [variable_of(self.guard), *self.scope]


@final
class Equal(Constrained):
    """If `guard` holds, the two views are equal."""

    def __init__(self, guard: int, left: View, right: View) -> None:
        super().__init__()
        self.guard: Final = guard
        self.left: Final = left
        self.right: Final = right

    def variables(self) -> list[int]:
        return [variable_of(self.guard), self.left.variable, self.right.variable]


@final
class Table(Constrained):
    """The distinct variables of `scope` match some row. Rows hold only values of the domains."""

    def __init__(self, scope: list[int], rows: list[Row]) -> None:
        super().__init__()
        self.scope: Final = scope
        self.rows: Final = rows

    def rows_by_value(self, column: int) -> dict[int | None, list[int]]:
        found: dict[int | None, list[int]] = {}
        for r, row in enumerate(self.rows):
            tick(1)
            found.setdefault(row[column], []).append(r)
        return found

    def is_sparse(self) -> bool:
        """Whether a bit set of rows for each value would be mostly zeros, and large."""
        if len(self.rows) < _SPARSE_VALUES:
            return False
        tick(len(self.rows) * len(self.scope))
        columns = range(len(self.scope))
        return any(len({row[k] for row in self.rows}) > _SPARSE_VALUES for k in columns)

    def variables(self) -> list[int]:
        return self.scope


@final
class Element(Constrained):
    """`result = items[index]`, counting from zero. If `shared`, the items are a list of constants
    that other constraints have too.
    """

    def __init__(self, index: View, items: list[View], result: View, shared: bool = False) -> None:
        super().__init__()
        self.index: Final = index
        self.items: Final = items
        self.result: Final = result
        self.shared: Final = shared

    def variables(self) -> list[int]:
        items = [] if self.shared else self.items
        return [view.variable for view in [self.index, self.result, *items]]


@final
class Maximum(Constrained):
    def __init__(self, result: View, items: list[View]) -> None:
        super().__init__()
        self.result: Final = result
        self.items: Final = items

    def variables(self) -> list[int]:
        return [view.variable for view in [self.result, *self.items]]


@final
class Product(Constrained):
    """`result = left * right`, over variables that cannot be negative."""

    def __init__(self, left: int, right: int, result: int) -> None:
        super().__init__()
        self.left: Final = left
        self.right: Final = right
        self.result: Final = result

    def variables(self) -> list[int]:
        return [self.left, self.right, self.result]


@final
class AllDifferent(Constrained):
    def __init__(self, items: list[View], excepted: Domain) -> None:
        super().__init__()
        self.items: Final = items
        self.excepted: Final = excepted

    def is_narrow(self, domains: list[Domain]) -> bool:
        """Whether an atom for every value is cheap, next to a constraint for every pair."""
        values, count = sum([domains[item.variable].size for item in self.items]), len(self.items)
        return count > 2 and values <= max(20 * count**2, 256 * count)

    def variables(self) -> list[int]:
        return [view.variable for view in self.items]


@final
class Cumulative(Constrained):
    """Heights are views of sign 1 that cannot be negative. Tasks run within `first..last`."""

    def __init__(
        self,
        starts: list[View],
        lengths: list[View],
        heights: list[View],
        capacity: View,
        horizon: Domain,
    ) -> None:
        super().__init__()
        self.starts: Final = starts
        self.lengths: Final = lengths
        self.heights: Final = heights
        self.capacity: Final = capacity
        self.first: Final[int] = horizon.lo
        self.last: Final[int] = horizon.hi
        self.time_indexed: Final[bool] = horizon.size * len(starts) <= TIME_INDEX_CELLS

    def is_rigid(self, task: int) -> bool:
        """Whether the task counts in windows longer than one time point."""
        return self.lengths[task].variable == 0 and self.heights[task].variable == 0

    def variables(self) -> list[int]:
        views = [*self.starts, *self.lengths, *self.heights, self.capacity]
        return [view.variable for view in views]


@final
class NoOverlap(Constrained):
    """Of two boxes that are `present`, one ends before the other starts, in some dimension.

    `starts` and `lengths` have a list for each dimension, with a view for each box.
    """

    def __init__(
        self, starts: list[list[View]], lengths: list[list[View]], present: list[int]
    ) -> None:
        super().__init__()
        self.starts: Final = starts
        self.lengths: Final = lengths
        self.present: Final = present

    def variables(self) -> list[int]:
        views = [view for side in self.starts + self.lengths for view in side]
        return [view.variable for view in views] + [variable_of(x) for x in self.present]


@final
class Circuit(Constrained):
    """A permutation, whose nodes that are not their own successor form at most one cycle."""

    def __init__(self, successors: list[View]) -> None:
        super().__init__()
        self.successors: Final = successors

    def variables(self) -> list[int]:
        return [view.variable for view in self.successors]


@final
class Routes(Constrained):
    """`arcs[i][j]` is an atom for the arc from i to j. One leaves each node, and one enters it.

    Those that are not loops form at most one cycle. With a `depot`, node 0 may have any number of
    arcs, though no loop, and every cycle must pass it.
    """

    def __init__(self, arcs: list[dict[int, int]], depot: bool) -> None:
        super().__init__()
        self.arcs: Final = arcs
        self.depot: Final = depot

    def variables(self) -> list[int]:
        return [variable_of(packed) for leaving in self.arcs for packed in leaving.values()]


def arcs_of(c: Circuit | Routes) -> list[dict[int, int]]:
    if isinstance(c, Routes):
        return c.arcs
    tick(len(c.successors) ** 2)
    return [{j: x.equals(j) for j in range(len(c.successors))} for x in c.successors]


@final
class Comparison(Constrained):
    """If `guard` holds, a sum of values is at most `bound`, or if `strict` is less.

    The value of a variable with an axis is the number itself, not its index.
    """

    def __init__(
        self, guard: int, weights: list[int], scope: list[int], bound: Fraction, strict: bool
    ) -> None:
        super().__init__()
        self.guard: Final = guard
        self.weights: Final = weights
        self.scope: Final = scope
        self.bound: Final = bound
        self.strict: Final = strict

    def variables(self) -> list[int]:
        return [variable_of(self.guard), *self.scope]


@final
class Function(Constrained):
    """The value of `result` is `mul` of two values, or `exp`, `sin` or `cos` of one."""

    def __init__(self, name: str, operands: list[int], result: int) -> None:
        super().__init__()
        self.name: Final = name
        self.operands: Final = operands
        self.result: Final = result

    def variables(self) -> list[int]:
        return [*self.operands, self.result]


# Whoever dispatches on this ends in `assert_never`, so mypy lists the places for a new kind.
KernelConstraint = (
    Nogood
    | Linear
    | Equal
    | Table
    | Element
    | Maximum
    | Product
    | AllDifferent
    | Cumulative
    | NoOverlap
    | Circuit
    | Routes
    | Comparison
    | Function
)


@final
class Kernel:
    """In proofs, `constraints[i]` has the id `i + 1`."""

    def __init__(self) -> None:
        self.domains: list[Domain] = [span(0, 0)]
        self.names: list[str] = ["0"]
        self.constraints: list[KernelConstraint] = []
        # Each source variable is a kernel variable or, where that is -1, the truth of an atom.
        self.source_variables: list[int] = []
        self.source_atoms: dict[int, int] = {}
        # A wide one is a constant plus weighted limbs, of which `source_variables` has the first.
        self.source_limbs: dict[int, tuple[int, list[tuple[int, int]]]] = {}
        # If `exact`, real and unbounded variables have axes, and a solution is source values.
        self.exact = False
        self.axes: dict[int, Axis] = {}
        self.definitions: list[int] = []  # the source constraints that `source_atoms` stand for
        self.further_origins: dict[int, list[int]] = {}  # by index, if lowered from several
        self.misread: dict[int, str] = {}  # by id, why no step may use it; 0 is the cost
        self.cost: View | None = None  # to minimise: the objective, negated if it is maximised
        # If one variable cannot hold the cost: its levels or limbs, each with its weight.
        # `cost` is then the first.
        self.levels: list[tuple[int, View]] = []

    def is_linear_program(self) -> bool:
        """Whether every variable is real, and every constraint a closed row."""
        reals = [x for x, axis in self.axes.items() if not axis.integral]
        own = 0 if self.cost is None else self.cost.variable
        plain = all(isinstance(c, Comparison) and not c.strict for c in self.constraints)
        return plain and len({0, own, *reals}) == len(self.domains)

    def weighted_costs(self) -> list[tuple[int, View]]:
        return self.levels or ([] if self.cost is None else [(1, self.cost)])

    def cost_of(self, values: list[int]) -> int:
        return sum([weight * view.value(values) for weight, view in self.weighted_costs()])

    def least_cost(self, first: int) -> int:
        """Where `cost` has the value `first`."""
        (weight, _), *rest = self.weighted_costs()
        return weight * first + sum([w * self.domain(view).lo for w, view in rest])

    def first_below(self, bound: int) -> int:
        """The greatest value of `cost` at which the whole cost can be less than `bound`."""
        return (bound - 1 - self.least_cost(0)) // self.weighted_costs()[0][0]

    def domain(self, view: View) -> Domain:
        return self.domains[view.variable].mapped(view.sign, view.offset)

    def project(self, values: list[int]) -> list[int]:
        """The source variables' values, given those of the kernel's."""
        projected = [values[max(variable, 0)] for variable in self.source_variables]
        for index, (base, limbs) in self.source_limbs.items():
            projected[index] = base + sum([weight * values[x] for weight, x in limbs])
        for index, packed in self.source_atoms.items():
            projected[index] = 1 if is_met(packed, values[variable_of(packed)]) else 0
        return projected

    def is_plain(self, index: int) -> bool:
        """Whether that source variable is one kernel variable, which holds its value."""
        x = self.source_variables[index]
        return x > 0 and index not in self.source_limbs and x not in self.axes

    def taking(self, index: int, value: int) -> int:
        """For a plain source variable, the canonical atom."""
        x = self.source_variables[index]
        return canonical(atom(x, EQ, value), self.domains[x])

    def giving(self, index: int, value: int) -> list[int]:
        """The atoms by which that source variable has this value of its domain."""
        if index in self.source_atoms:
            return [self.source_atoms[index] ^ (0 if value else 1)]
        base, limbs = self.source_limbs.get(index, (0, [(1, self.source_variables[index])]))
        atoms, rest = list[int](), value - base
        for weight, x in limbs:
            atoms.append(atom(x, EQ, rest // weight))
            rest %= weight
        return atoms

    def name(self, variable: int) -> str:
        return self.names[variable] if variable < len(self.names) else f"#{variable}"

    def spell(self, packed: int) -> str:
        return spelled(packed, self.name(variable_of(packed)))
