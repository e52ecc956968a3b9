"""The checker's domains and rules against brute force."""

import pytest
from hypothesis import given, settings

from support.commands import rngs
from support.inferences import WITNESSES, named
from support.kernels import KINDS, all_hold, assignments, holds, random_atom, random_kernel
from veridic_checker.domains import Domains
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, atom, is_met, variable_of
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import Domain
from veridic_model.source.model import Model

pytestmark = pytest.mark.quick


def accepts(checker, kernel, nogood, witness):
    try:
        checker.check_inference(len(kernel.constraints), checker.atoms(nogood), *named(witness))
    except ProofError:
        return False
    return True


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(rngs)
def test_no_false_inference_is_accepted(kind, rng):
    kernel = random_kernel(rng, kind)
    checker = Checker("", Model("", "xcsp3"), kernel)
    parts = kernel.constraints if kind in ("circuit", "routes") else kernel.constraints[-1:]
    allowed = [values for values in assignments(kernel) if all(holds(c, values) for c in parts)]
    for values in rng.choices(allowed, k=10) if allowed else []:
        fixed = [atom(x, EQ, value) for x, value in enumerate(values) if rng.random() < 0.5]
        atoms = [random_atom(rng, kernel) for _ in range(rng.randrange(8))]
        nogood = fixed + [a if all_hold([a], values) else a ^ 1 for a in atoms]
        junk = [rng.choices(range(-2, 6), k=rng.randrange(5)) for _ in range(10)]
        for witness in WITNESSES[kind] + junk if kind in WITNESSES else [[]]:
            assert not accepts(checker, kernel, nogood, witness)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(rngs)
def test_every_violation_by_a_full_assignment_is_seen(kind, rng):
    kernel = random_kernel(rng, kind)
    checker = Checker("", Model("", "xcsp3"), kernel)
    broken = [values for values in assignments(kernel) if not holds(kernel.constraints[-1], values)]
    if kind == "routes":  # other constraints see to the degrees
        broken = [v for v in broken if all(holds(c, v) for c in kernel.constraints[:-1])]
    for values in rng.choices(broken, k=5) if broken else []:
        nogood = [atom(x, EQ, value) for x, value in enumerate(values)]
        assert any(accepts(checker, kernel, nogood, w) for w in WITNESSES.get(kind, [[]]))


@settings(max_examples=150)
@given(rngs)
def test_domains_hold_exactly_the_values_that_the_atoms_allow(rng):
    kernel = random_kernel(rng, "clause")
    far = rng.choice((4, 509, 510, 511, 512, 2000))  # around the end of the table of atoms
    kernel.domains[1] = Domain([(-1, 1), (far - 1, far + 2)])
    domains = Domains(kernel)
    near = [v + k for domain in kernel.domains for v in domain.values() for k in (-1, 0, 0, 1)]

    def drawn():
        return atom(rng.choice((1, 1, 2)), rng.choice((0, 1, 2, 3, 3, 3)), rng.choice(near))

    for _ in range(12):
        atoms = [drawn() for _ in range(rng.randrange(7))]
        left = [
            [v for v in domain.values() if all(is_met(a, v) for a in atoms if variable_of(a) == x)]
            for x, domain in enumerate(kernel.domains)
        ]
        assert domains.assume_only([domains.atom(a) for a in atoms]) == all(left)
        for asked in [drawn() for _ in range(20)] if all(left) else []:
            x, values = domains.variables[variable_of(asked)], left[variable_of(asked)]
            assert domains.atom(asked).holds() == all(is_met(asked, v) for v in values)
            assert (x.lo, x.hi) == (values[0], values[-1])
