"""A damaged model is refused, or means to Veridic what it means to an independent reader."""

import re
import subprocess
from itertools import product

import pytest
from hypothesis import given, settings

import veridic
from support import peers
from support.commands import needs_module, needs_program, needs_veripb, rngs
from support.damage import accepted
from support.oracle import solutions, write
from veridic.generators.boolean import random_cnf, random_opb, random_wcnf
from veridic.generators.xcsp3 import instance, tag
from veridic_solver.presolve.bounds import read_bounded


@needs_module("pysat")
@pytest.mark.parametrize("suffix", [".cnf", ".wcnf"])
@settings(max_examples=60)
@given(rngs)
def test_dimacs_against_pysat(tmp_path, suffix, rng):
    from pysat.formula import CNF, WCNF

    text = random_cnf(rng) if suffix == ".cnf" else random_wcnf(rng, 4)
    for changed, model in accepted(rng, tmp_path / f"m{suffix}", text, 25):
        if len(model.names) > 10 or re.search(r"^ *\d+ +0 *$|^p wcnf +\d+ +\d+ *$", changed, re.M):
            continue  # PySAT has no empty soft clause, and no header without a top weight
        theirs = (CNF if suffix == ".cnf" else WCNF)(from_string=changed)
        soft = [] if suffix == ".cnf" else list(zip(theirs.wght, theirs.soft, strict=True))
        expected = {}
        for values in product((0, 1), repeat=len(model.names)):
            true = {i if value else -i for i, value in enumerate(values, 1)}
            if all(true & set(c) for c in (theirs.clauses if suffix == ".cnf" else theirs.hard)):
                expected[values] = sum(w for w, c in soft if not true & set(c))
        assert {k: cost or 0 for k, cost in solutions(model).items()} == expected, changed


@needs_veripb
@settings(max_examples=25)
@given(rngs)
def test_opb_against_veripb(tmp_path, rng):
    """On the file itself, VeriPB accepts the solutions or the optimum, and that no more exist."""
    text = random_opb(rng)
    for changed, model in accepted(rng, tmp_path / "m.opb", text, 12):
        if len(model.names) <= 6:
            result = veridic.certify(tmp_path / "m.opb", all=True, veripb=True)
            assert result.verified, (changed, result.error)
            unusual = re.search(r"x\d+ +~?x|[:\d] +[-+]\d+ +[-+;]|: +[-+]\d+ +[-+;]", changed)
            assert result.veripb_formula == "file" or unusual, changed


def random_flatzinc(rng):
    a, b = rng.randint(0, 3), rng.randint(1, 3)
    lines = [
        "predicate p ( var int : a , array [ int ] of int : b ) ;",
        f"array [ 1 .. 3 ] of int : w = [ {a} , -1 , {b} ] ;",
        *(f"var {rng.randint(-1, 1)} .. 3 : {name} :: output_var ;" for name in "xyz"),
        "var bool : r :: output_var ;",
        f"constraint int_lin_le ( w , [ x , y , z ] , {a + b} ) :: domain ;",
        "constraint int_ne_reif ( x , w [ 3 ] , r ) ;",
        "constraint array_int_element ( y , w , z ) ;" * (rng.random() < 0.5),
        "solve :: int_search ( [ x ] , input_order , indomain_min , complete ) satisfy ;",
    ]
    return "".join(f"{line}\n" for line in lines if line)


@needs_program("fzn-gecode", "apt-get install minizinc")
@settings(max_examples=15)
@given(rngs)
def test_flatzinc_against_gecode(tmp_path, rng):
    text, path = random_flatzinc(rng), tmp_path / "m.fzn"
    whole = solutions(read_bounded(write(path, text)))
    for changed, model in accepted(rng, path, text, 40):
        done = subprocess.run(["fzn-gecode", "-a", path], capture_output=True, text=True)
        ours = solutions(model)
        if done.returncode:  # then the damage must have cost no meaning
            assert ours == whole, changed
        else:
            shown = {tuple(values[x] for x in model.shown()) for values in ours}
            assert done.stdout.count("-" * 10) == len(shown), changed


def ace_count(path):
    said = re.sub(r"\x1b\[[0-9;]*m", "", peers.ace(path, "-s=all"))
    count = re.search(r"d +FOUND SOLUTIONS +(\d+)", said)
    return int(count[1]) if count else 0 if "UNSATISFIABLE" in said else None


@peers.needs_peers
@settings(max_examples=2)
@given(rngs)
def test_xcsp3_against_ace(tmp_path, rng):
    rows = "".join(
        f"({a},{b})" for a, b in sorted(rng.sample(list(product(range(4), repeat=2)), 6))
    )
    constraints = [
        tag("sum", tag("list", "x y z"), tag("coeffs", "1 2 -1"), tag("condition", "(le,4)")),
        tag("extension", tag("list", "x z"), tag("conflicts", rows)),
        tag("group", tag("intension", "ne(%0,add(%1,1))"), tag("args", "x y"), tag("args", "y z")),
    ]
    text, path = instance(dict.fromkeys("xyz", "0 1 2 3"), constraints), tmp_path / "m.xml"
    whole = solutions(read_bounded(write(path, text)))
    assert ace_count(path) == len(whole)
    for changed, model in accepted(rng, path, text, 40, r"(?<=[ (,>])[-%\w]+(?=[ ),<])|[(),]"):
        ours = solutions(model)
        if ours != whole:  # ACE fails on a tuple outside the domains, which is no doubtful text
            assert ace_count(path) in (len(ours), None), changed
