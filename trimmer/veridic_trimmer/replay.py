"""Finds again the inferences of the kernel constraints that a scaffold names as antecedents.

The global constraints are not replayed: the solver logs their inferences.
"""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import (
    Element,
    Equal,
    KernelConstraint,
    Linear,
    Maximum,
    Product,
    View,
)
from veridic_solver.propagators.product import capped, largest_factor
from veridic_trimmer.derivation import Derivation
from veridic_trimmer.literals import ALWAYS, bound_of, negation


def _side(view: View) -> i64:
    return 4 * view.variable + (0 if view.sign > 0 else 1)


class Replay:
    def __init__(self, d: Derivation, constraint: i64) -> None:
        self.d: Final = d
        self.state: Final = d.state
        self.constraint: Final = constraint

    def run(self) -> None:
        pass

    def forbid(self, first: i64, second: i64, third: i64) -> None:
        d = self.d
        d.begin()
        d.add(first)
        d.add(second)
        d.add(third)
        d.infer(self.constraint)

    def edge(self, guard: i64, a: i64, b: i64, k: i64) -> None:
        """If `guard` holds, the sides `a` and `b` sum to at most `k`."""
        state = self.state
        if state.lo(a) + state.lo(b) > k or state.holds(guard):
            for _ in range(i64(2)):
                if state.lo(a) + state.hi(b) > k:
                    premise = state.at_least(a, state.lo(a))
                    self.forbid(guard, premise, state.at_least(b, k + 1 - state.lo(a)))
                a, b = b, a


@final
class _Sum(Replay):
    def __init__(self, d: Derivation, constraint: i64, c: Linear) -> None:
        super().__init__(d, constraint)
        self._ref: Final[i64] = len(d.sums)
        slack: i64 = c.bound
        terms = vec[i64]()
        for i, x in enumerate(c.scope):
            weight, side = i64(abs(c.weights[i])), i64(4 * x + (c.weights[i] < 0))
            slack -= weight * bound_of(d.state.initial[side])
            terms = append(append(terms, weight), side)
        d.sums = extend(d.sums, vec[i64]([len(c.scope), d.state.of_atom(c.guard), slack]))
        d.sums = extend(d.sums, terms)

    def run(self) -> None:
        self.d.apply_sum(self.constraint, self._ref)


@final
class _Differs(Replay):
    def __init__(self, d: Derivation, constraint: i64, c: Linear) -> None:
        super().__init__(d, constraint)
        self._guard: Final = d.state.of_atom(c.guard)
        self._sides: Final = vec[i64]([4 * x for x in c.scope])
        self._weights: Final = vec[i64](c.weights)
        self._bound: Final[i64] = c.bound

    def run(self) -> None:
        d, state, sides, rest = self.d, self.state, self._sides, self._bound
        free: i64 = -1
        for i in range(len(sides)):
            if state.lo(sides[i]) == state.hi(sides[i]):
                rest -= self._weights[i] * state.lo(sides[i])
            elif free >= 0:
                return
            else:
                free = i
        if (rest if free < 0 else rest % self._weights[free]) == 0:
            d.begin()
            d.add(self._guard)
            for i in range(len(sides)):
                value = rest // self._weights[i] if i == free else state.lo(sides[i])
                d.add(state.equals(sides[i], value))
            d.infer(self.constraint)


@final
class _Equal(Replay):
    def __init__(self, d: Derivation, constraint: i64, c: Equal) -> None:
        super().__init__(d, constraint)
        self._guard: Final = d.state.of_atom(c.guard)
        self._left: Final = _side(c.left)
        self._right: Final = _side(c.right)
        self._gap: Final[i64] = c.right.offset - c.left.offset

    def run(self) -> None:
        self.edge(self._guard, self._left, self._right ^ 1, self._gap)
        self.edge(self._guard, self._right, self._left ^ 1, -self._gap)


class _Selection(Replay):
    """The result equals one of the items whose selector is not false."""

    def __init__(
        self, d: Derivation, constraint: i64, result: View, items: list[View], selectors: vec[i64]
    ) -> None:
        super().__init__(d, constraint)
        self.result: Final = _side(result)
        self.items: Final = vec[i64]([_side(item) for item in items])
        self.offsets: Final = vec[i64]([item.offset - result.offset for item in items])
        self.selectors: Final = selectors

    def cap(self, flip: i64) -> None:
        """Bound the result from above by its best item; with `flip` 1, from below."""
        state, sign = self.state, 1 - 2 * flip
        best, wanted = state.lo(self.result ^ flip) - 1, state.hi(self.result ^ flip)
        for i in range(len(self.items)):
            top = state.hi(self.items[i] ^ flip) + sign * self.offsets[i]
            if top > best and not state.holds(negation(self.selectors[i])):
                if top >= wanted:
                    return
                best = top
        self.unreached(flip, best + 1)

    def unreached(self, flip: i64, value: i64) -> None:
        """The result cannot reach `value` unless an item does."""
        d, state, sign = self.d, self.state, 1 - 2 * flip
        d.begin()
        d.add(state.at_least(self.result ^ flip, value))
        for i in range(len(self.items)):
            low = state.at_least(self.items[i] ^ flip ^ 1, sign * self.offsets[i] + 1 - value)
            off = negation(self.selectors[i])
            d.add(off if off == ALWAYS or (state.holds(off) and not state.holds(low)) else low)
        d.infer(self.constraint)


@final
class _Element(_Selection):
    def run(self) -> None:
        for i in range(len(self.items)):
            if not self.state.holds(negation(self.selectors[i])):
                self.edge(self.selectors[i], self.items[i], self.result ^ 1, -self.offsets[i])
                self.edge(self.selectors[i], self.result, self.items[i] ^ 1, self.offsets[i])
        self.cap(0)
        self.cap(1)


@final
class _Maximum(_Selection):
    def run(self) -> None:
        for i in range(len(self.items)):
            self.edge(ALWAYS, self.items[i], self.result ^ 1, -self.offsets[i])
        self.cap(0)
        self.unreached(0, self.state.lo(self.result))


@final
class _Product(Replay):
    def __init__(self, d: Derivation, constraint: i64, c: Product) -> None:
        super().__init__(d, constraint)
        self._x: Final[i64] = 4 * c.left
        self._y: Final[i64] = 4 * c.right
        self._z: Final[i64] = 4 * c.result

    def _too_large(self, x: i64, a: i64, y: i64, b: i64) -> None:
        state = self.state
        other = ALWAYS if x == y else state.at_least(y, b)
        self.forbid(state.at_least(x, a), other, state.at_least(self._z + 1, 1 - capped(a, b)))

    def _too_small(self, x: i64, a: i64, y: i64, b: i64) -> None:
        state = self.state
        other = ALWAYS if x == y else state.at_least(y + 1, -b)
        self.forbid(state.at_least(x + 1, -a), other, state.at_least(self._z, capped(a, b) + 1))

    def run(self) -> None:
        state, x, y, z = self.state, self._x, self._y, self._z
        self._too_large(x, state.lo(x), y, state.lo(y))
        self._too_small(x, state.hi(x), y, state.hi(y))
        for _ in range(i64(2)):
            if capped(state.hi(x), state.hi(x) if x == y else state.lo(y)) > state.hi(z):
                a = largest_factor(state.hi(z), state.lo(y), x == y) + 1
                self._too_large(x, a, y, a if x == y else state.lo(y))
            most = state.lo(x) if x == y else state.hi(y)
            if state.hi(y) > 0 and capped(state.lo(x), most) < state.lo(z):
                a = largest_factor(state.lo(z) - 1, state.hi(y), x == y)
                self._too_small(x, a, y, a if x == y else state.hi(y))
            x, y = y, x


def make_replay(d: Derivation, constraint: i64, c: KernelConstraint) -> Replay:
    if isinstance(c, Linear):
        return _Differs(d, constraint, c) if c.differs else _Sum(d, constraint, c)
    if isinstance(c, Equal):
        return _Equal(d, constraint, c)
    if isinstance(c, Element):
        selectors = [
            d.state.equals(_side(c.index), i - c.index.offset) for i in range(len(c.items))
        ]
        return _Element(d, constraint, c.result, c.items, vec[i64](selectors))
    if isinstance(c, Maximum):
        return _Maximum(d, constraint, c.result, c.items, vec[i64]([ALWAYS] * len(c.items)))
    if isinstance(c, Product):
        return _Product(d, constraint, c)
    return Replay(d, constraint)
