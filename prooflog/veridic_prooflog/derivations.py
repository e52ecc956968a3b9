"""The Define and Derive steps: what they hold, and how they are read."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import (
    FALSE,
    GE,
    MOST_VARIABLES,
    TRUE,
    atom,
)
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, Domain, span
from veridic_prooflog.scanner import CASES, DEFINE_TRUTH, SPLIT, Scanner

_LESS: Final = 60
_EQUALS: Final = 61

Fact = tuple[int, int, int]  # a multiplier, an id, and the number of one of its rows


@final
class Definition:
    """`variable` is the sum of the terms of `row`; if `truth`, it is whether `row` holds."""

    def __init__(self, variable: int, domain: Domain, row: Inequality, truth: bool) -> None:
        self.variable: Final = variable
        self.domain: Final = domain
        self.row: Final = row
        self.truth: Final = truth

    def rows(self) -> list[Inequality]:
        """What it states. For a sum, `row.bound` is minus its constant."""
        first, second = Inequality(0), self.row.negated()
        first.include(self.row, 1)
        if self.truth:
            first.guards = [atom(self.variable, GE, 1)]
            second.guards = [first.guards[0] ^ 1]
        else:
            second.bound += 1
            first.add_variable(self.variable, -1)
            second.add_variable(self.variable, 1)
        return [first, second]


@final
class Combination:
    """Multipliers for the negated claim, for one side of the split, and for facts."""

    def __init__(self, negation: int, side: int, facts: list[Fact]) -> None:
        self.negation: Final = negation
        self.side: Final = side
        self.facts: Final = facts


@final
class Derivation:
    """Under its guards, and what the nogoods `antecedents` then propagate, `claim` holds.

    COMBINATION has one combination. SPLIT has one for `split`, and one for its negation. CASES has
    none: the claim holds in each of the ranges into which `points` cut `variable`.
    """

    def __init__(self, kind: i64, claim: Inequality, antecedents: list[int]) -> None:
        self.kind: Final = kind
        self.claim: Final = claim
        self.antecedents = antecedents
        self.split = Inequality(0)
        self.combinations: list[Combination] = []
        self.variable = 0
        self.points: list[int] = []

    def cases(self) -> list[list[int]]:
        """The atoms that each case assumes. Between them, they cover every value."""
        starts = [TRUE, *[atom(self.variable, GE, point) for point in self.points], FALSE]
        return [[starts[k], starts[k + 1] ^ 1] for k in range(len(starts) - 1)]

    def uses(self) -> list[int]:
        return self.antecedents + [fact[1] for c in self.combinations for fact in c.facts]


def _read_row(scanner: Scanner, domains: list[Domain], bounded: bool) -> Inequality:
    row = Inequality(0)
    while not scanner.take(_LESS) if bounded else scanner.more():
        tick(1)
        weight = scanner.integer()
        if scanner.read_variable():
            scanner.read_relation()
            row.add_atom(scanner.packed(), weight, domains)
        else:
            row.add_variable(scanner.variable, weight)
    if bounded:
        if not scanner.take(_EQUALS):
            raise ProofError("an inequality needs '<='")
        row.bound += scanner.integer()
    return row


def read_definition(scanner: Scanner, kind: i64, domains: list[Domain]) -> Definition:
    variable, truth = scanner.number(), kind == DEFINE_TRUTH
    domain = BOOLEAN if truth else span(scanner.integer(), scanner.integer())
    scanner.colon()
    row = _read_row(scanner, domains, truth)
    scanner.finish()
    if variable >= MOST_VARIABLES:
        raise ProofError("its variable's number is 2^24 or more")
    return Definition(variable, domain, row, truth)


def extend(domains: list[Domain], scanner: Scanner, definition: Definition) -> None:
    """Adds the fresh variable. A number that is passed over becomes the constant zero."""
    if definition.variable < len(domains):
        raise ProofError(f"the variable {definition.variable} is not fresh")
    domains.extend([domains[0]] * (definition.variable - len(domains)))
    domains.append(definition.domain)
    scanner.variables = len(domains)


def read_derivation(scanner: Scanner, kind: i64, domains: list[Domain]) -> Derivation:
    guards = scanner.atoms()
    claim = _read_row(scanner, domains, True)
    claim.guards = guards
    scanner.colon()
    step = Derivation(kind, claim, [])
    while scanner.more():
        step.antecedents.append(scanner.number())
    if kind == CASES:
        scanner.colon()
        if scanner.read_variable():
            raise ProofError("the cases must be those of a variable")
        step.variable, step.points = scanner.variable, scanner.integers()
    elif kind == SPLIT:
        scanner.colon()
        step.split = _read_row(scanner, domains, True)
    for _ in range(0 if kind == CASES else 2 if kind == SPLIT else 1):
        scanner.colon()
        c = Combination(scanner.integer(), scanner.integer() if kind == SPLIT else 0, [])
        while scanner.more():
            c.facts.append((scanner.integer(), int(scanner.number()), scanner.integer()))
        step.combinations.append(c)
    scanner.finish()
    return step


def sums(step: Derivation, facts: list[list[Inequality]]) -> list[Inequality]:
    """What each combination adds up to, given its facts without guards."""
    totals: list[Inequality] = []
    for k, c in enumerate(step.combinations):
        total = Inequality(0)
        total.include(step.claim.negated(), c.negation)
        total.include(step.split.negated() if k else step.split, c.side)
        for i, fact in enumerate(c.facts):
            total.include(facts[k][i], fact[0])
        totals.append(total)
    return totals
