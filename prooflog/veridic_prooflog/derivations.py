"""The Define, Derive and Imply steps: what they hold, and their text after the id."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.atoms import (
    FALSE,
    GE,
    MOST_VARIABLES,
    SYMBOLS,
    TRUE,
    atom,
    relation_of,
    value_of,
    variable_of,
)
from veridic_model.kernel.constraints import AllDifferent, View
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN, EMPTY, Domain, span
from veridic_prooflog.scanner import CASES, COMBINATION, DEFINE_SUM, DEFINE_TRUTH, SPLIT, Scanner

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

    def kind(self) -> i64:
        return DEFINE_TRUTH if self.truth else DEFINE_SUM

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

    def text(self) -> str:
        if self.truth:
            return f" {self.variable} :{_row_text(self.row)}"
        head = f" {self.variable} {self.domain.lo} {self.domain.hi}"
        return f"{head} :{_terms_text(self.row)}" + (
            f" {-self.row.bound} 0>=0" * bool(self.row.bound)
        )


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

    def text(self) -> str:
        sections = [
            atoms_text(self.claim.guards),
            _row_text(self.claim),
            numbers_text(self.antecedents),
        ]
        if self.kind == CASES:
            sections.append(numbers_text([self.variable, *self.points]))
        elif self.kind == SPLIT:
            sections.append(_row_text(self.split))
        for c in self.combinations:
            own = [c.negation, c.side] if self.kind == SPLIT else [c.negation]
            sections.append(
                numbers_text(own) + "".join([f" {m} {step} {k}" for m, step, k in c.facts])
            )
        return " :".join(sections)


@final
class Implication:
    """An Imply step. By its one rule, `clique`, the variables are all different.

    `sources` has the id of `x != y` for each variable and each earlier one.
    """

    def __init__(self, variables: list[int], sources: list[int]) -> None:
        self.variables: Final = variables
        self.sources: Final = sources

    def pairs(self) -> list[tuple[int, int]]:
        return [(x, y) for i, x in enumerate(self.variables) for y in self.variables[:i]]

    def constraint(self) -> AllDifferent:
        return AllDifferent([View(1, x, 0) for x in self.variables], EMPTY)

    def text(self) -> str:
        return f" clique{numbers_text(self.variables)} :{numbers_text(self.sources)}"


def read_implication(scanner: Scanner) -> Implication:
    if scanner.name() != b"clique":
        raise ProofError("it names no rule of implication")
    variables = scanner.integers()
    scanner.colon()
    step = Implication(variables, scanner.numbers())
    if not 0 < 2 * len(step.sources) == len(variables) * (len(variables) - 1):
        raise ProofError("it needs one constraint for each pair of its variables")
    return step


def numbers_text(numbers: list[int]) -> str:
    return "".join([f" {number}" for number in numbers])


def _atom_text(packed: int) -> str:
    return f" {variable_of(packed)}{SYMBOLS[relation_of(packed)]}{value_of(packed)}"


def atoms_text(atoms: list[int]) -> str:
    return "".join([_atom_text(packed) for packed in atoms])


def _terms_text(row: Inequality) -> str:
    variables = "".join([f" {w} {x}" for x, w in row.variables.items() if w])
    return variables + "".join([f" {w}{_atom_text(a)}" for a, w in row.atoms.items() if w])


def _row_text(row: Inequality) -> str:
    return f"{_terms_text(row)} <= {row.bound}"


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


def cited(line: bytes, kind: i64) -> list[int]:
    """The ids that a Derive step's line lists, its antecedents first, without reading its rows."""
    scanner, sections = Scanner(0), line.split(b":")
    found: list[int] = []
    for k in range(2, 3 if kind == CASES else len(sections)):
        if k != 3 or kind != SPLIT:
            scanner.resume(sections[k] if k < len(sections) else b"", 0)
            numbers = scanner.integers()
            found += numbers if k == 2 else numbers[3 if kind == SPLIT else 2 :: 3]
    return found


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


def combined(claim: Inequality, negation: int, facts: list[Fact]) -> Derivation:
    step = Derivation(COMBINATION, claim, [])
    step.combinations.append(Combination(negation, 0, facts))
    return step
