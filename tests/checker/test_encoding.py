"""The exported formula has the model's solutions and objective values, as CP-SAT finds them."""

from collections import Counter

from hypothesis import given, settings

import veridic
from support.commands import needs_module, rngs
from support.oracle import random_model, solutions, write
from support.xcsp3_models import KINDS, random_xcsp3
from veridic_checker.veripb.opb import is_native
from veridic_model.formats.reading import read_model
from veridic_model.kernel.atoms import is_met, variable_of
from veridic_model.lowering.lower import lower

pytestmark = needs_module("ortools")


def opb_solutions(text):
    """Each solution as the names of its true variables, with its objective value."""
    from ortools.sat.python import cp_model

    model, flags, objective, found = cp_model.CpModel(), {}, None, []

    def total(words):
        value = int(words.pop()) if len(words) % 2 else 0
        for weight, literal in zip(words[::2], words[1::2], strict=True):
            name = literal.lstrip("~")
            if name not in flags:
                flags[name] = model.new_bool_var(name)
            value += int(weight) * (flags[name] if name == literal else 1 - flags[name])
        return value

    for words in (line.split()[:-1] for line in text.splitlines() if line[0] != "*"):
        if words[0] == "min:":
            objective = total(words[1:])
        else:
            model.add(total(words[:-2]) >= int(words[-1]))

    class Collector(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            true = {name for name, flag in flags.items() if self.value(flag)}
            found.append((true, None if objective is None else self.value(objective)))

    solver = cp_model.CpSolver()
    solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
    assert solver.solve(model, Collector()) in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return set(flags), found


def assert_same_solutions(path):
    model = read_model(path)
    kernel, sign = lower(model), -1 if model.maximise else 1
    veridic.solve(path, proof=path.with_name("p.pbp"))
    exported = veridic.export(path.with_name("p.pbp"), path.with_name("e"))
    with open(exported.formula) as formula:
        named, found = opb_solutions(formula.read())

    def bits(x, value):
        """The documented names: one variable for two values, otherwise binary from the least."""
        domain = kernel.domains[x]
        if domain.size == 2:
            return {kernel.names[x] if is_native(model) else f"v{x}": value == domain.hi}
        width = (domain.hi - domain.lo).bit_length()
        return {f"v{x}b{i}": (value - domain.lo) >> i & 1 for i in range(width)}

    sources = [(i, x) for i, x in enumerate(kernel.source_variables) if x > 0]
    own = {name for _, x in sources for name in bits(x, 0)}
    expected = Counter()
    for values, cost in solutions(model).items():
        true = {name for i, x in sources for name, bit in bits(x, values[i]).items() if bit}
        expected[frozenset(true & named), None if cost is None else sign * cost] += 1
        by_kernel = {x: values[i] for i, x in sources} | {0: 0}
        for i, meaning in kernel.source_atoms.items():
            assert values[i] == is_met(meaning, by_kernel[variable_of(meaning)])
    free = 2 ** len(own - named)  # bits that no row mentions
    got = Counter((frozenset(true & own), cost) for true, cost in found)
    assert {key: count * free for key, count in got.items()} == expected


@settings(max_examples=150)
@given(rngs)
def test_random_models(tmp_path, rng):
    assert_same_solutions(random_model(rng, tmp_path))


@settings(max_examples=4)
@given(rngs)
def test_every_constraint(tmp_path, rng):
    for kind in KINDS:
        assert_same_solutions(write(tmp_path / "m.xml", random_xcsp3(rng, [kind])))
