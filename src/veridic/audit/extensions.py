"""A kernel with a proof's definitions and rows, in which to search for counterexamples."""

from veridic_model.kernel.atoms import GE, TRUE, atom
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Linear, Nogood
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.limits import NARROW, exceeded
from veridic_model.source.domain import BOOLEAN, Domain
from veridic_prooflog.derivations import Definition

_WORD = 1 << 61


def extended(
    base: Kernel, definitions: list[Definition], constraints: list[KernelConstraint] | None = None
) -> Kernel:
    """A copy with no cost, and with `constraints` in place of its own if they are given."""
    kernel = Kernel()
    kernel.domains, kernel.names = base.domains.copy(), base.names.copy()
    kernel.source_variables, kernel.source_atoms = base.source_variables, base.source_atoms
    kernel.source_limbs = base.source_limbs
    kernel.constraints = list(base.constraints if constraints is None else constraints)
    for definition in definitions:
        while len(kernel.domains) < definition.variable:
            _variable(kernel, kernel.domains[0])
        _variable(kernel, definition.domain)
    for definition in definitions:
        for row in definition.rows():
            post_row(kernel, row)
    return kernel


def _variable(kernel: Kernel, domain: Domain) -> int:
    if max(-domain.lo, domain.hi) > NARROW:
        raise exceeded("integer", "a defined variable")
    kernel.names.append(kernel.name(len(kernel.domains)))
    kernel.domains.append(domain)
    return len(kernel.domains) - 1


def post_row(kernel: Kernel, row: Inequality) -> None:
    """It has at most one guard. Each atom gets a Boolean."""
    terms = {x: weight for x, weight in row.variables.items() if weight}
    for packed, weight in [term for term in row.atoms.items() if term[1]]:
        flag = _variable(kernel, BOOLEAN)
        kernel.constraints += [Nogood([atom(flag, GE, 1) ^ k, packed ^ k ^ 1]) for k in (0, 1)]
        terms[flag] = weight
    guard = row.guards[0] if row.guards else TRUE
    reach = (max(-kernel.domains[x].lo, kernel.domains[x].hi, 1) for x in terms)
    if (
        abs(row.bound) + sum(abs(w) * r for w, r in zip(terms.values(), reach, strict=True))
        >= _WORD
    ):
        raise UnsupportedError("a row's arithmetic could leave 64 bits (limit 'integer')")
    if terms:
        kernel.constraints.append(
            Linear(guard, list(terms.values()), list(terms), row.bound, False)
        )
    elif row.bound < 0:
        kernel.constraints.append(Nogood([guard]))
