"""Each rule of the lowering keeps exactly the solutions that brute force over `holds` finds."""

from itertools import product

import pytest
from hypothesis import given

import veridic
from support.commands import rngs
from support.oracle import assert_agreement, solutions, write
from veridic.generators import xcsp3
from veridic.generators.flatzinc import BUILTINS, GLOBALS, random_flatzinc
from veridic.generators.xcsp3 import Drawer, instance, random_xcsp3, tag
from veridic_model.formats.flatzinc import builtins
from veridic_model.formats.xcsp3.constraints import READERS
from veridic_model.kernel.atoms import TRUE, atom, is_met, normalised, variable_of
from veridic_model.lowering.lower import lower
from veridic_model.source.domain import of_values, span
from veridic_model.source.expressions import ARITY
from veridic_solver.presolve.bounds import read_bounded


def assert_same_solutions(path):
    """A solution met twice would show an auxiliary variable that the others do not settle."""
    listed = []
    veridic.solve(path, all=True, on_solution=lambda s, _: listed.append(tuple(s.values())))
    assert sorted(listed) == sorted(solutions(read_bounded(path)))


def test_the_generators_cover_the_languages():
    assert set(xcsp3.KINDS) == set(READERS)
    assert set(xcsp3.OPERATORS) == set(ARITY) - {"set"}
    assert set(GLOBALS) == set(builtins.GLOBAL_ARITY)


@pytest.mark.parametrize("kind", xcsp3.KINDS)
@given(rngs)
def test_constraint(tmp_path, kind, rng):
    assert_same_solutions(write(tmp_path / "m.xml", random_xcsp3(rng, [kind])))


@pytest.mark.parametrize("operator", xcsp3.OPERATORS)
@given(rngs)
def test_operator(tmp_path, operator, rng):
    d = Drawer(rng, 300)
    text = d.apply(operator, rng.randint(0, 1))
    context = "{}" if operator not in xcsp3.NUMERIC else f"eq({{}},{d.scalar()})"
    context = rng.choice((context, f"not({context})", f"or({context},{d.truth(0)})"))
    if rng.random() < 0.5:  # a wide variable, so that the expression is not tabulated
        d.domains = {"x0": d.domains["x0"]} | {x: v[:2] for x, v in d.domains.items() if x != "x0"}
        context = f"or({context},gt(add({','.join(d.domains)},{','.join(['0'] * 70)}),99))"
    assert_same_solutions(
        write(tmp_path / "m.xml", d.text([tag("intension", context.format(text))]))
    )


@pytest.mark.parametrize("objective", xcsp3.OBJECTIVES)
@given(rngs)
def test_objective(tmp_path, objective, rng):
    d = Drawer(rng, 60)
    assert_agreement(write(tmp_path / "m.xml", d.text([d.sum()], d.objective(objective))))


@pytest.mark.parametrize("name", [*BUILTINS, *GLOBALS])
@given(rngs)
def test_builtin(tmp_path, name, rng):
    assert_same_solutions(write(tmp_path / "m.fzn", random_flatzinc(rng, [name])))


@pytest.mark.parametrize("element", ["allDifferent", "nValues"])
def test_wide_domains_are_compared_in_pairs(tmp_path, element):
    rest = tag("condition", "(eq,3)") if element == "nValues" else ""
    constraints = [tag(element, tag("list", "x y z"), rest), tag("intension", "le(add(x,y,z),4)")]
    path = write(tmp_path / "m.xml", instance(dict.fromkeys("xyz", "0..1000000000"), constraints))
    assert len(lower(read_bounded(path)).constraints) < 40
    assert veridic.certify(path, all=True).solutions == 12


@given(rngs)
def test_a_normalised_nogood_forbids_the_same_whatever_its_length(rng):
    domains = [span(0, 0), *[of_values(rng.sample(range(-3, 4), k)) for k in (1, 2, 4)]]
    for _ in range(50):
        atoms = [atom(rng.randrange(4), rng.randrange(4), rng.randint(-3, 3)) for _ in range(3)]
        del atoms[: rng.randrange(3)]
        nogood = normalised(atoms, domains)
        assert nogood == normalised(atoms + [TRUE] * 20, domains)
        for values in product(*[domain.values() for domain in domains]):
            met = [all(is_met(a, values[variable_of(a)]) for a in x) for x in (atoms, nogood or [])]
            assert met[0] == (nogood is not None and met[1])
