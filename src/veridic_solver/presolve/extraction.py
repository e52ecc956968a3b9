"""Some constraints as a kernel of their own, whose solutions a small engine can list."""

from veridic_model.kernel.atoms import atom, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Element,
    Equal,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    Product,
    Table,
    View,
)
from veridic_solver.core.engine import Engine
from veridic_solver.core.layout import Layout
from veridic_solver.core.problem import Problem
from veridic_solver.presolve.tables import decompose_tables
from veridic_solver.propagators.loading import Loader


def is_extractable(c: KernelConstraint) -> bool:
    return isinstance(c, (Nogood, Linear, Equal, Maximum, Element, Product, Table, AllDifferent))


def _renumbered(c: KernelConstraint, numbers: dict[int, int]) -> KernelConstraint:
    def of(packed: int) -> int:
        return atom(numbers[variable_of(packed)], relation_of(packed), value_of(packed))

    def view(x: View) -> View:
        return View(x.sign, numbers[x.variable], x.offset)

    if isinstance(c, Linear):
        return Linear(of(c.guard), c.weights, [numbers[x] for x in c.scope], c.bound, c.differs)
    if isinstance(c, Equal):
        return Equal(of(c.guard), view(c.left), view(c.right))
    if isinstance(c, Maximum):
        return Maximum(view(c.result), [view(x) for x in c.items])
    if isinstance(c, Element):
        return Element(view(c.index), [view(x) for x in c.items], view(c.result), c.shared)
    if isinstance(c, Product):
        return Product(numbers[c.left], numbers[c.right], numbers[c.result])
    if isinstance(c, Table):
        return Table([numbers[x] for x in c.scope], c.rows)
    if isinstance(c, AllDifferent):
        return AllDifferent([view(x) for x in c.items], c.excepted)
    assert isinstance(c, Nogood)
    return Nogood([of(packed) for packed in c.nogood])


def extracted(kernel: Kernel, members: list[KernelConstraint], first: list[int]) -> Kernel:
    """Its variables are numbered from 1: those of `first`, and then any others."""
    own = Kernel()
    order = dict.fromkeys([0, *first, *[x for c in members for x in c.variables()]])
    numbers = {x: k for k, x in enumerate(order)}
    own.domains = [kernel.domains[x] for x in order]
    own.constraints = [_renumbered(c, numbers) for c in members]
    return own


def engine_for(own: Kernel) -> Engine | None:
    """At its root's fixpoint, unless that has a conflict."""
    problem = Problem(own)
    decompose_tables(problem)
    e = Engine(Layout(problem, False))
    return e if Loader(e, "auto").load() and e.propagate() else None
