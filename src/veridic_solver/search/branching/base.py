"""The interface of a brancher, and the variables that branchers share."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, atom, value_of, variable_of
from veridic_model.runtime.budget import pulse
from veridic_solver.core.analysis import Analysis
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import ALWAYS, bound_of, literal, negation, signed_of


class Brancher:
    def decide(self) -> i64:
        """An open literal; ALWAYS if this brancher has nothing left to decide."""
        raise NotImplementedError

    def on_conflict(self, analysis: Analysis) -> None:
        """Called while the trail still holds the conflict."""

    def on_restart(self) -> None:
        pass

    def on_solution(self) -> None:
        """Called while the trail still holds an improving solution."""

    def is_spent(self) -> bool:
        """Whether to restart now, whatever the policy says."""
        return False


@final
class Restarting(Brancher):
    """Leaves the decisions to the usual order, and restarts after so many conflicts."""

    def __init__(self, conflicts: i64) -> None:
        self._left = conflicts

    def decide(self) -> i64:
        return ALWAYS

    def on_conflict(self, analysis: Analysis) -> None:
        self._left -= 1

    def is_spent(self) -> bool:
        return self._left <= 0


class Steering:
    def steer(self, lit: i64) -> i64:
        """What to decide in place of `lit`; ALWAYS for nothing, and NEVER to leave a conflict."""
        raise NotImplementedError


@final
class Variables:
    """The kernel's variables and the defined ones, with their present values."""

    def __init__(self, e: Engine) -> None:
        layout, kernel = e.layout, e.layout.kernel
        firsts, pairs = vec[i64]([0]), vec[i64]()
        for variable, domain in enumerate(layout.domains):
            if layout.encoded[variable] and domain.size > 2:
                pulse()
                for value in domain.values():
                    pairs = append(append(pairs, value), layout.literal(atom(variable, EQ, value)))
            firsts = append(firsts, len(pairs))
        owners = list(range(len(layout.domains))) + [variable_of(a) for a in layout.meanings]
        self.e: Final = e
        self.count: Final[i64] = len(layout.domains)
        passed = layout.problem.aliases.union(kernel.axes)
        sources = [x for x in kernel.source_variables if x > 0 and x not in passed]
        self.sources: Final = vec[i64](sources)
        self.owners: Final = vec[i64](owners)  # by engine variable
        self._firsts: Final = firsts
        self._pairs: Final = pairs  # a value, and the literal for taking it

    def owner(self, lit: i64) -> i64:
        return self.owners[signed_of(lit) >> 1]

    def size(self, x: i64) -> i64:
        """Exact if every value has a literal; otherwise the width of the range."""
        bounds, pairs = self.e.bounds, self._pairs
        width = 1 - bound_of(bounds[2 * x]) - bound_of(bounds[2 * x + 1])
        if width <= 2 or self._firsts[x] == self._firsts[x + 1]:
            return width
        count: i64 = 0
        self.e.work += (self._firsts[x + 1] - self._firsts[x]) >> 5
        for at in range(self._firsts[x] + 1, self._firsts[x + 1], 2):
            off = negation(pairs[at])
            count += i64(bounds[signed_of(off)] < off)
        return max(count, 1)  # at a conflict, none may be left

    def values(self, x: i64, most: i64) -> vec[i64]:
        """The present values, ascending; just the bounds if there are more than `most`."""
        e, found = self.e, vec[i64]()
        if self.size(x) <= most:
            for at in range(self._firsts[x], self._firsts[x + 1], 2):
                if not e.is_false(self._pairs[at + 1]):
                    found = append(found, self._pairs[at])
        return found if len(found) else vec[i64]([e.lo(2 * x), e.hi(2 * x)])

    def towards(self, x: i64, value: i64) -> i64:
        """An open literal that gives the unfixed `x` the value, or takes it closer."""
        e = self.e
        if value <= e.lo(2 * x) or value >= e.hi(2 * x):
            lowest = value <= e.lo(2 * x)
            value = e.lo(2 * x) if lowest else e.hi(2 * x)
        for at in range(self._firsts[x], self._firsts[x + 1], 2):
            if self._pairs[at] == value and e.is_open(self._pairs[at + 1]):
                return self._pairs[at + 1]
        return literal(2 * x + 1, -value) if value == e.lo(2 * x) else literal(2 * x, value)


class ValueOrder:
    """The least value."""

    def __init__(self, variables: Variables) -> None:
        self.variables: Final = variables
        self.e: Final = variables.e

    def target(self, x: i64) -> i64:
        return self.e.lo(2 * x)

    def branch(self, x: i64) -> i64:
        return self.variables.towards(x, self.target(x))

    def polarity(self, lit: i64) -> i64:
        """The open literal `lit`, or its negation."""
        x, index = self.variables.owner(lit), signed_of(lit) >> 1
        value = min(max(self.target(x), self.e.lo(2 * x)), self.e.hi(2 * x))
        if index >= self.variables.count:
            equal = value_of(self.e.layout.meanings[index - self.variables.count]) == value
            return lit if equal != (lit & 1 == 1) else negation(lit)
        return lit if (-value if lit & 1 else value) >= bound_of(lit) else negation(lit)

    def on_solution(self) -> None:
        pass

    def stray(self, wanted: bool) -> None:
        """Whether to disregard the best solution for a while."""


@final
class InOrder(Brancher):
    """The first unfixed variable of a list."""

    def __init__(self, order: vec[i64], values: ValueOrder) -> None:
        self._order: Final = order
        self._values: Final = values
        self._cursor: Final = values.e.new_cell(0)

    def decide(self) -> i64:
        e, order = self._values.e, self._order
        at = e.cells[self._cursor]
        while at < len(order) and e.is_fixed(2 * order[at]):
            at += 1
        if at != e.cells[self._cursor]:
            e.write(self._cursor, at)
        return self._values.branch(order[at]) if at < len(order) else ALWAYS


class Chain(Brancher):
    """Asks each brancher in turn."""

    def __init__(self, branchers: list[Brancher]) -> None:
        self.branchers: Final = branchers

    def decide(self) -> i64:
        for brancher in self.branchers:
            lit = brancher.decide()
            if lit != ALWAYS:
                return lit
        return ALWAYS

    def on_conflict(self, analysis: Analysis) -> None:
        for brancher in self.branchers:
            brancher.on_conflict(analysis)

    def on_restart(self) -> None:
        for brancher in self.branchers:
            brancher.on_restart()

    def on_solution(self) -> None:
        for brancher in self.branchers:
            brancher.on_solution()

    def is_spent(self) -> bool:
        return any(brancher.is_spent() for brancher in self.branchers)


@final
class RoundRobin(Chain):
    """Another brancher after each restart. All of them learn from every conflict."""

    def __init__(self, branchers: list[Brancher]) -> None:
        super().__init__(branchers)
        self._turn = 0

    def decide(self) -> i64:
        return self.branchers[self._turn].decide()

    def on_restart(self) -> None:
        super().on_restart()
        self._turn = (self._turn + 1) % len(self.branchers)
