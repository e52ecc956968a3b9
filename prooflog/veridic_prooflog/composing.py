"""Makes the steps other than nogoods, and their text after the id. No checker uses this."""

from mypy_extensions import i64

from veridic_model.kernel.atoms import SYMBOLS, relation_of, value_of, variable_of
from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.numerals import numeral
from veridic_prooflog.derivations import Combination, Definition, Derivation, Fact
from veridic_prooflog.implications import Implication
from veridic_prooflog.scanner import CASES, COMBINATION, DEFINE_SUM, DEFINE_TRUTH, SPLIT
from veridic_prooflog.symmetries import Substitution


def combined(claim: Inequality, negation: int, facts: list[Fact]) -> Derivation:
    step = Derivation(COMBINATION, claim, [])
    step.combinations.append(Combination(negation, 0, facts))
    return step


def numbers_text(numbers: list[int]) -> str:
    return "".join([f" {numeral(number)}" for number in numbers])


def _atom_text(packed: int) -> str:
    return f" {variable_of(packed)}{SYMBOLS[relation_of(packed)]}{value_of(packed)}"


def atoms_text(atoms: list[int]) -> str:
    return "".join([_atom_text(packed) for packed in atoms])


def _terms_text(row: Inequality) -> str:
    variables = "".join([f" {w} {x}" for x, w in row.variables.items() if w])
    return variables + "".join([f" {w}{_atom_text(a)}" for a, w in row.atoms.items() if w])


def _row_text(row: Inequality) -> str:
    return f"{_terms_text(row)} <= {row.bound}"


def definition_text(step: Definition) -> tuple[i64, str]:
    """With its kind."""
    if step.truth:
        return DEFINE_TRUTH, f" {step.variable} :{_row_text(step.row)}"
    constant = f" {-step.row.bound} 0>=0" * bool(step.row.bound)
    head = f" {step.variable} {step.domain.lo} {step.domain.hi}"
    return DEFINE_SUM, f"{head} :{_terms_text(step.row)}{constant}"


def derivation_text(step: Derivation) -> str:
    claim = step.claim
    sections = [atoms_text(claim.guards), _row_text(claim), numbers_text(step.antecedents)]
    if step.kind == CASES:
        sections.append(numbers_text([step.variable, *step.points]))
    elif step.kind == SPLIT:
        sections.append(_row_text(step.split))
    for c in step.combinations:
        own = numbers_text([c.negation, c.side] if step.kind == SPLIT else [c.negation])
        sections.append(own + "".join([f" {numeral(m)} {used} {k}" for m, used, k in c.facts]))
    return " :".join(sections)


def implication_text(step: Implication) -> str:
    numbers, atoms = numbers_text(step.numbers), atoms_text(step.atoms)
    return f" {step.rule.decode()}{numbers} :{atoms} :{numbers_text(step.sources)}"


def order_text(terms: list[tuple[int, int]]) -> str:
    return "".join([f" {x}" if x else _atom_text(packed) for x, packed in terms])


def break_text(s: Substitution, order: int) -> str:
    pairs = "".join([f" {x} {y}" for x, y in s.images.items()])
    return f"{pairs} :{numbers_text([s.value, *sorted(s.swapped)] if s.swapped else [])} : {order}"
