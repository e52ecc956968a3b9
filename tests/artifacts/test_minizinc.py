"""FlatZinc's conventions, and the real `minizinc` program with Veridic and with Gecode."""

import json
import os
import random
import re
import subprocess

import pytest

import veridic
from support.commands import FAULTS, ask, needs_minizinc, run
from support.oracle import HAS_VERIPB, write
from veridic.generators.flatzinc import BUILTINS, random_flatzinc

PAIR = """var 1..3: x :: output_var;
var {1,3,7}: y;
var bool: b :: output_var;
var set of 1..2: s :: output_var = {2};
array [1..2] of var int: both :: output_array([1..2]) = [x, y];
constraint int_lt_reif(x, y, b);
"""


def printed(here, solve, *flags):
    return run("solve", write(here / "m.fzn", f"{PAIR}solve {solve};\n"), *flags).stdout


def test_output_and_flags(here):
    one = "x = 1;\nb = false;\ns = {2};\nboth = array1d(1..2, [1, 1]);\n----------\n"
    assert printed(here, "satisfy", "-r", 5, "-t", 60_000, "-p", 1, "-v") == one
    every = printed(here, "satisfy", "-a")
    assert (every.count("-" * 10), every.endswith("-\n==========\n")) == (9, True)
    assert printed(here, "satisfy", "-n", 2).split("\n")[4::5] == ["-" * 10] * 2
    assert printed(here, "maximize y").count("-" * 10) == 1
    assert printed(here, "maximize y", "-i").count("-" * 10) > 1
    *_, closing, last = printed(here, "maximize y", "-s").splitlines()
    assert (closing.startswith("%%%mzn-stat: "), last) == (True, "%%%mzn-stat-end")


@pytest.mark.parametrize(
    ("search", "found"),
    [
        ("int_search(both, input_order, indomain_max, complete)", "[3, 7]"),
        ("int_search(both, input_order, indomain_median, complete)", "[2, 3]"),
        ("int_search([y], input_order, indomain_reverse_split, complete)", "[1, 7]"),
        ("bool_search([b], input_order, indomain_max, complete)", "[1, 3]"),
        ("seq_search([bool_search([b], input_order, indomain_min, complete), {}])", "[3, 3]"),
        ("warm_start(both, [2, 7])", "[2, 7]"),
    ],
)
def test_search_annotations_are_followed(here, search, found):
    inner = "int_search([y], first_fail, indomain_max, complete)"
    assert found in printed(here, f":: {search.format(inner)} satisfy")


def test_free_search_goes_beyond_the_annotation(here):
    lines = [f"var 1..9: x{i};" for i in range(7)]
    lines += [
        f"constraint int_lin_ne([1,-1],[x{i},x{j}],{k});"
        for i in range(7)
        for j in range(i)
        for k in (-1, 0, 1)
    ]
    search = f"int_search([{','.join(f'x{i}' for i in range(7))}],largest,indomain_median,complete)"
    write(here / "m.fzn", "\n".join([*lines, f"solve :: {search} satisfy;"]))
    fixed, free = (ask("solve", "m.fzn", "--restart-base", 5, *f) for f in ((), ("-f",)))
    assert fixed["status"] == free["status"] == "UNSAT"
    assert fixed["conflicts"] != free["conflicts"]


def test_floats_are_exact(here):
    write(here / "m.fzn", "var 0.1..1.5: price :: output_var;\nsolve minimize price;\n")
    answer = ask("certify", "m.fzn")
    assert (answer["status"], answer["exact"]["objective"]) == ("OPTIMUM", "1/10")


def test_an_unbounded_variable_is_never_narrowed_silently(here):
    head = "var int: gain :: output_var;\nvar 1..5: x;\n"
    write(here / "m.fzn", f"{head}constraint int_times(x, x, gain);\nsolve maximize gain;\n")
    assert ask("certify", "m.fzn")["status"] == "OPTIMUM"
    write(here / "m.fzn", f"{head}constraint int_le(x, gain);\nsolve maximize gain;\n")
    answer = ask("certify", "m.fzn")
    assert (answer["status"], answer["verified"], answer["bound"]) == ("UNBOUNDED", True, None)
    assert "=====UNBOUNDED=====" in run("solve", "m.fzn").stdout


@pytest.fixture
def minizinc(here):
    environment = os.environ | {"HOME": str(here)}
    run("install-minizinc", env=environment)

    def call(*arguments):
        done = subprocess.run(["minizinc", *arguments], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return call


@needs_minizinc
def test_one_flag_leaves_a_proof_that_checks(here, minizinc):
    assert "==========" in minizinc("--solver", "veridic", "project.mzn", "--proof", "out.pbp")
    assert "veridic_cumulative" in (here / "out.pbp.fzn").read_text()
    assert ask("check", "out.pbp")["objective"] == 10


@needs_minizinc
def test_certify_flattens_a_model_with_its_data(here):
    write(here / "m.mzn", "int: n;\nvar 1..n: x;\nsolve maximize x;\n")
    assert ask("certify", "m.mzn", write(here / "d.dzn", "n = 7;"))["objective"] == 7
    assert "m.mzn" in ask("certify", "m.mzn", code=2)["error"]


GLOBALS = {
    "all_different": "all_different([x[2], x[3] + 1, x[4], 2])",
    "cumulative": "cumulative(array1d(x), [2, 0, 1, abs(x[2])], [1, 2, abs(x[3]), 1], 2)",
    "disjunctive": "disjunctive(array1d(x), [2, 0, 1, abs(x[2])])",
    "disjunctive_strict": "disjunctive_strict(array1d(x), [2, 0, 1, 1])",
    "table": "table([x[2], x[3], x[2]], [| -1, 0, -1 | 2, 5, 2 | 1, 1, 2 |])",
    "circuit": "circuit(x)",
    "subcircuit": "subcircuit(x)",
    "inverse": "inverse(array1d(2..3, [x[2], x[3]]), array1d(-1..0, [x[4], x[5]]))",
    "regular": "regular(x, 2, 3, [| 1, 2, 0 | 2, 1, 2 |], 1, {2})",
    "maximum": "x[5] = max(x[2..4])",
}


def by_both_libraries(here, minizinc, declared, call):
    """All solutions: ours, with a proof in `out.pbp`, and Gecode's by the standard library."""
    write(here / "m.mzn", f'include "globals.mzn";\n{declared}\nconstraint {call};\n')
    ours = minizinc("--solver", "veridic", "-a", "m.mzn", "--proof", "out.pbp")
    return ours, minizinc("--solver", "gecode", "-G", "std", "-a", "m.mzn")


@needs_minizinc
@pytest.mark.parametrize("name", GLOBALS)
def test_the_library_agrees_with_the_standard_one(here, minizinc, name):
    ours, theirs = by_both_libraries(here, minizinc, "array[2..5] of var -1..5: x;", GLOBALS[name])
    assert set(ours.splitlines()) == set(theirs.splitlines())
    assert veridic.check("out.pbp").solutions == ours.count("-" * 10) > 0
    assert f"_{name}(" in (here / "out.pbp.fzn").read_text()


OPTIONAL = [
    "disjunctive([s, t, x], [2, 0, abs(y)])",
    "disjunctive([s, t, x], [2, 1, 3])",
    "disjunctive_strict([s, t, s], [2, y, 0])",
    "cumulative([s, t, x], [2, 1, 2], [1, 1, 1], 1)",
    "cumulative([s, t, x], [2, abs(x), 3], [1, 2, abs(y)], y)",
    "cumulative([x, y, 1], [2, 1, 2], [bool2int(occurs(s)), 1, bool2int(x > y)], 1)",
]


@needs_minizinc
@pytest.mark.parametrize("call", OPTIONAL)
def test_optional_tasks_agree_with_the_standard_library(here, minizinc, call):
    declared = "var opt -1..2: s; var opt 0..3: t; var -1..3: x; var -1..2: y;"
    ours, theirs = by_both_libraries(here, minizinc, declared, call)
    assert set(f"\n{ours}".split("-" * 10)) == set(f"\n{theirs}".split("-" * 10))
    assert veridic.check("out.pbp").solutions >= ours.count("-" * 10) > 0
    whole = "cumulative" if call.endswith("y)") else "disjunctive_strict_opt"
    assert f"constraint veridic_{whole}(" in (here / "out.pbp.fzn").read_text()


# Gecode has no `int_pow`, so it gets the specification's definition.
POWER = r"""predicate power(var int: x, var int: y, var int: z) = exists(k in 0..5)(
  let { var int: p = product([x | i in 1..k]) } in y = k /\ z = p \/ y = -k /\ z = 1 div p);
"""


def solution_set(text):
    def plain(value):
        if not isinstance(value, dict):
            return value
        runs = [x if isinstance(x, list) else [x, x] for x in value["set"]]
        return frozenset(v for lo, hi in runs for v in range(lo, hi + 1))

    blocks = text.split("-" * 10)[:-1]
    return {
        frozenset((k, plain(v)) for k, v in json.loads(block).items() if k != "holds")
        for block in blocks
    }


@needs_minizinc
@pytest.mark.parametrize("name", BUILTINS)
def test_builtins_agree_with_gecode(here, minizinc, name):
    """The seeds are fixed, since MiniZinc has faults of its own on some arguments."""
    for seed in range(6):
        assert_gecode_agrees(here, minizinc, name, random_flatzinc(random.Random(seed), [name]))


def half_reified(call):
    """MiniZinc's own notation for it, since Gecode lacks most of these builtins."""
    name, arguments, control = call.groups()
    whole = f"{name}_reif" if f"{name}_reif" in BUILTINS else name
    return f"{whole}({arguments},holds) /\\ ({control} -> holds);\nvar bool: holds;"


def assert_gecode_agrees(here, minizinc, name, text):
    ours = run("solve", write(here / "m.fzn", text), "-a").stdout
    if "[]" in text and name.endswith(("imum", "element")):  # which MiniZinc refuses
        assert ours == "=====UNSATISFIABLE=====\n"
        return
    text = re.sub(r"(\w+)_imp\((.*),(\w+)\);", half_reified, text)
    # Gecode orders sets in its own way, and MiniZinc's decomposition as the specification does.
    head = 'include "nosets.mzn";\n' * name.startswith(("set_le", "set_lt"))
    # MiniZinc calls a model unsatisfiable if it merges two sets that can only be empty.
    text = re.sub(r"set_eq\((.*)\)", r"set_subset(\1) /\\ set_superset(\1)", text)
    write(
        here / "m.mzn",
        head + POWER + text.replace(" :: output_var", "").replace("int_pow", "power"),
    )
    theirs = minizinc("--solver", "gecode", "-a", "--output-mode", "json", "m.mzn")
    assert read_solutions(ours) == solution_set(theirs), text


def read_solutions(text):
    def plain(word):
        return frozenset(json.loads(f"[{word[1:-1]}]")) if word[0] == "{" else json.loads(word)

    blocks = [block.replace(";", "").strip().splitlines() for block in text.split("-" * 10)[:-1]]
    pairs = [[line.split(" = ") for line in block] for block in blocks]
    return {frozenset((name, plain(word)) for name, word in block) for block in pairs}


HIDDEN = "var 1..2: a; var 1..2: b;\nconstraint let {{ var 1..{}: h }} in h >= a /\\ h >= b;\n"


@needs_minizinc
@pytest.mark.parametrize("most", [3, 10**9])
def test_a_count_is_over_the_users_variables(here, most):
    write(here / "m.mzn", HIDDEN.format(most))
    answer = ask("certify", "m.mzn", "--all", "--bundle", "b.zip", *["--veripb"] * HAS_VERIPB)
    assert (answer["solutions"], answer["counted"]) == (4, "outputs")
    assert answer["veripb_steps"] == ("solutions" if HAS_VERIPB else None)
    assert veridic.check("b.zip", model="m.mzn").solutions == 4
    assert len(set(run("solve", "m.mzn", "-n", 3).stdout.split("----------\n")[:-1])) == 3


@needs_minizinc
def test_a_bound_that_minizinc_rounded_loses_no_solution(minizinc):
    text = minizinc("--solver", "veridic", FAULTS / "average.mzn", "--output-objective")
    assert "_objective = 6;\n----------\n==========" in text


@needs_minizinc
def test_a_repair_may_drop_what_flattening_would_make_a_domain(here):
    lines = ["var 0..9: x; var 0..9: y;", "x <= 2;", "x + y >= 13;", "x - y >= 4;", "x * y >= 30;"]
    write(here / "m.mzn", "\nconstraint ".join(lines))
    found = veridic.repair("m.mzn")
    assert (found.verified, [member["line"] for member in found.dropped]) == (True, [2])
    assert 2 in [member["line"] for member in veridic.core("m.mzn", minimal=True).core]
