"""Rows that tie a variable to its atoms, and to what each value of another variable implies."""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, LT, atom, relation_of, value_of
from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import Domain
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import bound_of, negation
from veridic_solver.parameters import LP_ATOMS, LP_BOUND_ATOMS
from veridic_solver.relaxation.rows import Pool, Row


def value_named(packed: int, domain: Domain) -> int | None:
    """The one value at which the atom holds."""
    value = value_of(packed)
    if relation_of(packed) == LT:
        return domain.lo if value <= domain.ceiling(domain.lo + 1) else None
    only = relation_of(packed) == EQ or (relation_of(packed) == GE and value == domain.hi)
    return value if only else None


def root_bounds(e: Engine, x: int) -> vec[i64]:
    return vec[i64]([e.root[2 * x], e.root[2 * x + 1]])


def root_range(e: Engine, x: int) -> tuple[int, int]:
    return int(bound_of(e.root[2 * x])), -int(bound_of(e.root[2 * x + 1]))


def root_values(e: Engine, x: int) -> list[int] | None:
    """The values within the root's bounds, if they are few and each has a literal."""
    lo, hi = root_range(e, x)
    domain = e.layout.domains[x].clipped(lo, hi)
    if domain.size > LP_ATOMS:
        return None
    values = domain.values()
    return values if all(e.layout.has_literal(atom(x, EQ, v)) for v in values) else None


def _by_cases(pool: Pool, claim: Inequality, x: int, points: list[int], sign: int) -> None:
    """Adds the claim, times the sign. It holds in each case of `x`."""
    row, needs = Inequality(0), root_bounds(pool.e, x)
    row.include(claim, sign)
    pool.derive(row, lambda stated: pool.by_cases(stated, x, points, pool.root_steps(needs)))


def _weighted(e: Engine, x: int, weights: dict[int, int], bound: int) -> Inequality:
    row = Inequality(bound)
    for value, weight in weights.items():
        row.add_atom(atom(x, EQ, value), weight, e.layout.domains)
    return row


def _around(values: list[int]) -> list[int]:
    return sorted({*values, *[value + 1 for value in values]})


def at_most_one_value(pool: Pool, x: int, values: list[int]) -> Row:
    claim, points = _weighted(pool.e, x, dict.fromkeys(values, 1), 1), _around(values)
    row = pool.restated(claim, lambda stated: pool.by_cases(stated, x, points, []))
    assert row is not None
    return row


def link(pool: Pool, x: int, atoms: list[int]) -> None:
    """`atoms` are the columns on `x`. With an atom for each value, `x` is their weighted sum."""
    e, (lo, hi) = pool.e, root_range(pool.e, x)
    domain = e.layout.domains[x]
    equal = sorted([value_of(a) for a in atoms if a & EQ and lo <= value_of(a) <= hi])
    steps = sorted([value_of(a) for a in atoms if not a & EQ and lo < value_of(a) <= hi])
    values = root_values(e, x) if 2 * len(equal) + 4 > domain.clipped(lo, hi).size else None
    numeric = pool.columns.has_variable(x)
    if values is not None and equal:
        points = [*values, hi + 1]
        claims = [_weighted(e, x, dict.fromkeys(values, 1), 1)]
        if numeric:
            claims.append(_weighted(e, x, {v: v - lo for v in values}, -lo))
            claims[-1].add_variable(x, -1)
        for step in steps:
            above = [v for v in values if v >= step]
            claims.append(_weighted(e, x, dict.fromkeys(above, 1), 0))
            claims[-1].add_atom(atom(x, GE, step), -1, e.layout.domains)
        for claim in claims:
            for sign in (1, -1):
                _by_cases(pool, claim, x, points, sign)
        return
    if 1 < len(equal) <= LP_ATOMS:
        pool.add(at_most_one_value(pool, x, equal))
    for k in range(1, len(steps)):
        order = Inequality(0)
        order.atoms.update({atom(x, GE, steps[k]): 1, atom(x, GE, steps[k - 1]): -1})
        _by_cases(pool, order, x, steps[k - 1 : k + 1], 1)
    if numeric:
        _bound_by_atoms(pool, x, equal[:LP_ATOMS], steps[:LP_BOUND_ATOMS])


def _bound_by_atoms(pool: Pool, x: int, equal: list[int], steps: list[int]) -> None:
    e, (lo, hi) = pool.e, root_range(pool.e, x)
    for sign, end in ((1, lo), (-1, hi)):
        if equal:
            claim = _weighted(e, x, {v: v - end for v in equal}, -end)
            claim.add_variable(x, -1)
            _by_cases(pool, claim, x, _around(equal), sign)
        if steps:
            levels = [lo, *steps] if sign > 0 else [*[step - 1 for step in steps], hi]
            claim = Inequality(-levels[0])
            claim.add_variable(x, -1)
            for k, step in enumerate(steps):
                claim.atoms[atom(x, GE, step)] = levels[k + 1] - levels[k]
            _by_cases(pool, claim, x, steps, sign)


@final
class Keyed:
    """The bounds that each value of `key` gives `target`, as for an element of constants."""

    def __init__(self, key: int, target: int) -> None:
        self.key: Final = key
        self.target: Final = target
        self.least: Final[dict[int, int]] = {}  # by value of the key
        self.most: Final[dict[int, int]] = {}
        self.steps: Final[list[int]] = []  # the nogoods that say so
        self.inferences: Final[list[tuple[int, list[int]]]] = []  # more of them, not yet logged
        self.needs = vec[i64]()

    def note(self, value: int, implied: int) -> None:
        """`implied` is an atom on the target."""
        relation, bound = relation_of(implied), value_of(implied)
        if relation == GE or relation == EQ:
            self.least[value] = max(bound, self.least.get(value, bound))
        if relation == LT or relation == EQ:
            bound -= int(relation == LT)
            self.most[value] = min(bound, self.most.get(value, bound))

    def _nogoods(self, pool: Pool) -> list[int]:
        while self.inferences:
            constraint, nogood = self.inferences.pop()
            self.steps.append(pool.journal.infer(constraint, nogood))
        return pool.root_steps(self.needs) + self.steps

    def add_rows(self, pool: Pool) -> bool:
        """Whether they make the target a function of the key."""
        e, x = pool.e, self.key
        lo, hi = root_range(e, self.target)
        self.needs = extend(extend(self.needs, root_bounds(e, x)), root_bounds(e, self.target))
        every = root_values(e, x)
        values: list[int] = []
        for value in sorted({*self.least, *self.most}) if every is None else every:
            lit = e.layout.literal(atom(x, EQ, value))
            if e.is_false(lit):
                self.needs = append(self.needs, negation(lit))
            else:
                values.append(value)
        settled = (self.least.get(v, lo) == self.most.get(v, hi) for v in values)
        exact = every is not None and all(settled)
        points = _around(values)
        for sign, end, bounds in ((1, lo, self.least), (-1, hi, self.most)):
            base = lo if exact else end
            gaps = {v: sign * (bounds.get(v, end) - base) for v in values}
            claim = _weighted(e, x, {v: g for v, g in gaps.items() if g > 0 or exact}, -sign * base)
            claim.add_variable(self.target, -sign)
            pool.derive(claim, lambda stated: pool.by_cases(stated, x, points, self._nogoods(pool)))
        return exact
