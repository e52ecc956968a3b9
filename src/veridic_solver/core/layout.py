"""Decides which atoms `x = v` get a Boolean of their own, and translates atoms to literals."""

from collections.abc import Sequence
from typing import Final, assert_never, final

from mypy_extensions import i64

from veridic_model.kernel import constraints
from veridic_model.kernel.atoms import EQ, GE, LT, TRUE, atom, canonical, value_of, variable_of
from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.pacing import tick
from veridic_solver.core.literals import MOST_VARIABLES, bound_of, literal, negation, signed_of
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import ENCODE_ATOMS, ENCODE_DISTINCT, ENCODE_DOMAIN, ENCODE_ELEMENT


@final
class Layout:
    def __init__(self, problem: Problem, encode_sources: bool, wanted: Sequence[int] = ()) -> None:
        self.problem: Final = problem
        self.kernel: Final = problem.kernel
        self.domains: Final = problem.domains
        self.meanings: Final[list[int]] = []  # of the variables after the kernel's
        self.encoded: Final = [False] * len(problem.domains)  # every value has a literal
        # By variable and value: in one dict, the packed atoms of a variable would all collide.
        self._booleans: Final[dict[int, dict[int, int]]] = {}
        for packed in wanted:
            self._want(packed)
        self._plan(encode_sources)

    def _want(self, packed: int) -> None:
        tick(2)
        packed = canonical(packed, self.domains[variable_of(packed)]) & ~1
        if not self._has_literal(packed):
            boolean = len(self.domains) + len(self.meanings)
            if boolean >= MOST_VARIABLES:
                raise UnsupportedError(
                    "the model needs more than 2^24 literals (limit 'variables')"
                )
            self._booleans.setdefault(variable_of(packed), {})[value_of(packed)] = boolean
            self.meanings.append(packed)

    def _has_literal(self, packed: int) -> bool:
        """For a canonical atom. A bound has one without a Boolean."""
        if not packed & EQ:
            return True
        own = self._booleans.get(variable_of(packed))
        return own is not None and value_of(packed) in own

    def _encode(self, variable: int) -> None:
        if not self.encoded[variable]:
            self.encoded[variable] = True
            for value in self.domains[variable].values():
                self._want(atom(variable, EQ, value))

    def _encode_if_small(self, variables: list[int]) -> None:
        small = (self.encoded[x] or self.domains[x].size <= ENCODE_DOMAIN for x in variables)
        if len(self.meanings) < ENCODE_ATOMS and all(small):
            for variable in variables:
                self._encode(variable)

    def _plan(self, encode_sources: bool) -> None:
        kernel = self.kernel
        for variable, domain in enumerate(self.domains):
            self.encoded[variable] = domain.size <= 2
        for packed in kernel.source_atoms.values():
            self._want(packed)
        equalities: list[constraints.Equal] = []
        for c in self.problem.constraints:
            if isinstance(c, constraints.Nogood):
                for packed in c.nogood:
                    if packed & EQ:
                        self._want(packed)
            elif isinstance(c, constraints.Linear):
                self._want(c.guard)
                if c.differs:
                    self._encode_if_small(c.scope)
            elif isinstance(c, constraints.Equal):
                self._want(c.guard)
                equalities.append(c)
            elif isinstance(c, constraints.AllDifferent):
                size = sum([self.domains[x].size for x in c.variables()])
                narrow = size <= ENCODE_DISTINCT and c.is_narrow(self.domains)
                for x in c.variables() if narrow else []:
                    self._encode(x)
                self._encode_if_small(c.variables())
            elif isinstance(c, constraints.Circuit):
                for view in c.successors:
                    self._want_range(view, len(c.successors))
            elif isinstance(c, constraints.Element) and c.shared:
                self._encode_if_small([c.result.variable])
            elif isinstance(c, constraints.Element):
                self._want_range(c.index, len(c.items))
                cells = len(c.items) * self.domains[c.result.variable].size
                if len(c.items) > 2 and cells <= ENCODE_ELEMENT:
                    self._encode_if_small([view.variable for view in [c.result, *c.items]])
            elif isinstance(c, constraints.Table):
                self._want_columns(c)
            elif isinstance(c, constraints.Routes):
                for packed in [packed for arcs in c.arcs for packed in arcs.values()]:
                    self._want(packed)
            elif isinstance(c, constraints.NoOverlap):
                for packed in c.present:
                    self._want(packed)
            elif isinstance(c, constraints.Comparison):
                self._want(c.guard)
            elif not isinstance(
                c,
                (
                    constraints.Maximum,
                    constraints.Product,
                    constraints.Cumulative,
                    constraints.Function,
                ),
            ):  # only bounds
                assert_never(c)
        # An equality passes holes on only if one side can get any.
        holed = {variable_of(packed) for packed in self.meanings}
        for c in equalities + equalities[::-1]:
            ends = [c.left.variable, c.right.variable]
            if ends[0] in holed or ends[1] in holed:
                self._encode_if_small(ends)
                holed.update([x for x in ends if self.encoded[x]])
        for variable in kernel.source_variables:
            wanted = encode_sources or variable in holed
            if wanted and variable > 0 and variable not in kernel.axes:
                self._encode_if_small([variable])

    def _want_range(self, view: constraints.View, count: int) -> None:
        for value in range(count):
            self._want(view.equals(value))

    def _want_columns(self, table: constraints.Table) -> None:
        for i, variable in enumerate(table.scope):
            if not self.encoded[variable]:
                for value in {row[i] for row in table.rows}:
                    if value is not None:
                        self._want(atom(variable, EQ, value))

    def literal(self, packed: int) -> i64:
        tick(2)
        variable = variable_of(packed)
        packed = canonical(packed, self.domains[variable])
        if packed & EQ:
            lit = literal(2 * self._booleans[variable][value_of(packed)], 1)
        elif packed & ~1 == TRUE:
            lit = 0
        else:
            lit = literal(2 * variable, value_of(packed))
        return negation(lit) if packed & 1 else lit

    def has_literal(self, packed: int) -> bool:
        return self._has_literal(canonical(packed, self.domains[variable_of(packed)]))

    def atom_of(self, lit: i64) -> int:
        variable, value = int(signed_of(lit) >> 1), int(bound_of(lit))
        if variable >= len(self.domains):
            return self.meanings[variable - len(self.domains)] ^ int(lit & 1)
        return atom(variable, LT, 1 - value) if lit & 1 else atom(variable, GE, value)

    def equals(self, view: constraints.View, value: int) -> i64:
        return self.literal(view.equals(value))


def signed(view: constraints.View) -> i64:
    return 2 * view.variable + (0 if view.sign > 0 else 1)
