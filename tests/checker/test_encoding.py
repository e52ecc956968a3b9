"""The exported formula has the model's solutions and objective values, as CP-SAT finds them."""

import subprocess
from collections import Counter

from hypothesis import given, settings

import veridic
from support.commands import needs_module, needs_veripb, rngs, stock_veripb
from support.oracle import random_model, solutions, write
from veridic.generators.xcsp3 import KINDS, random_xcsp3
from veridic_checker.veripb.opb import is_native
from veridic_model.kernel.atoms import is_met, variable_of
from veridic_model.lowering.lower import lower
from veridic_solver.presolve.bounds import read_bounded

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
    model = read_bounded(path)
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
        expected[
            frozenset(true & named), None if cost is None else sign * model.cost(list(values))
        ] += 1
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


@needs_veripb
def test_comments_tie_the_formula_to_the_model(here):
    m = veridic.Model()
    x, y = m.int(2, 5, "a name ;\n1 v1 >= 9"), m.bool("flag")
    m.add(x + 3 * y >= 7, "enough\nof it")
    m.add(x + y <= 4)
    veridic.solve(m.save("m.xml"), proof="p.pbp")
    expected = veridic.export("p.pbp", "e").veripb
    lines = (here / "e.opb").read_text().splitlines()
    assert '* variable "a name ;\\n1 v1 >= 9" = v1 = 1 v1b0 2 v1b1 +2' in lines
    places = [c.line for c in read_bounded(here / "m.xml").constraints]
    blocks = [k for k, line in enumerate(lines) if line.startswith("* from row")]
    assert [int(lines[k].split()[-1]) for k in blocks] == places
    for k in blocks:
        assert lines[k].split()[3] == f"{sum(line[0] != '*' for line in lines[:k]) + 1}:"
    subprocess.run(["veripb", "-e", "kernel.pbp", "e.opb", "e.pbp"], check=True)
    assert stock_veripb("e.opb", "kernel.pbp") == expected
