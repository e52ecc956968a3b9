"""CNF, WCNF and OPB, with VeriPB reading the user's own file."""

import random
import re
from itertools import product

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.boolean_models import pigeonhole, three_sat
from support.commands import ask, needs_veripb, rngs, run, stock_veripb
from support.oracle import assert_agreement, write
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import parse_integer

KNAPSACK = """* #variable= 5 #constraint= 2
min: -10 x1 -13 x2 -7 x3 -8 x4 -4 x5 ;
-5 x1 -6 x2 -4 x3 -4 x4 -3 x5 >= -13 ;
+1 x1 +1 ~x2 +1 x5 = 1 ;
"""
OLD_WCNF = "p wcnf 3 5 100\n100 1 2 0\n100 -1 3 0\n4 -1 0\n3 -2 0\n2 -3 0\n"
NEW_WCNF = "c soft and hard\nh 1 2 0\nh -1 3 0\n4 -1 0\n3 -2 0\n2 -3 0\n"


@needs_veripb
@pytest.mark.parametrize(
    ("name", "text", "verdict"),
    [
        ("holes.cnf", pigeonhole(6), "UNSATISFIABLE"),
        ("dense.cnf", three_sat(random.Random(1), 90, 5), "UNSATISFIABLE"),
        ("sparse.cnf", three_sat(random.Random(1), 90, 3), "SATISFIABLE"),
        ("knapsack.opb", KNAPSACK, "BOUNDS -25 <= obj <= -25"),
    ],
    ids=lambda value: value[:14],
)
def test_the_proof_is_about_the_original_file(here, name, text, verdict):
    run("solve", write(here / name, text), "--proof", "out.pbp")
    run("export", "out.pbp", "--output", "stock")
    assert stock_veripb(name, "stock.pbp") == f"s VERIFIED {verdict}"
    assert ask("check", "out.pbp", "--veripb")["veripb"] == f"s VERIFIED {verdict}"


@needs_veripb
@pytest.mark.parametrize("text", [OLD_WCNF, NEW_WCNF])
def test_weighted_maxsat(here, text):
    lines = run("certify", write(here / "m.wcnf", text), "--veripb").stdout.splitlines()
    assert lines[-4:-1] == ["o 3", "s OPTIMUM FOUND", "v 010"]
    assert "by the built-in checker and VeriPB" in lines[-1]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("p cnf 2 2\n1 0\n-1 -2 0\n", "v 1 -2 0"),
        (OLD_WCNF, "v 010"),
        (NEW_WCNF, "v 010"),
        (KNAPSACK, "v -x1 x2 -x3 x4 x5"),
        ("var 3..3: x :: output_var;\nsolve satisfy;\n", "-" * 10),
    ],
)
def test_the_content_tells_the_format(here, text, last):
    assert run("solve", write(here / "model.txt", text)).stdout.splitlines()[-1] == last
    assert run("solve", "-", "--proof", "out.pbp", input=text).stdout.splitlines()[-1] == last
    assert ask("check", "out.pbp")["verified"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.opb", "", "holds no model"),
        ("m.opb", "".join(KNAPSACK.splitlines(keepends=True)[:3]), "promises 2 constraints"),
        ("m.opb", KNAPSACK.rstrip("; \n"), "lacks its semicolon"),
        ("m.cnf", "p cnf 2 2\n1 0\n", "promises 2 clauses"),
        ("m.wcnf", NEW_WCNF[:-3], "lacks its closing 0"),
    ],
    ids=range(5),
)
def test_a_file_that_was_cut_short_is_not_solved(here, name, text, cause):
    assert cause in ask("solve", write(here / name, text), code=2)["error"]


@given(rngs)
def test_clauses_mean_what_dimacs_says(tmp_path, rng):
    literals = [n for x in range(1, 6) for n in (x, -x)]
    clauses = [rng.choices(literals, k=rng.choice((1, 2, 3, 3, 9))) for _ in range(6)]
    words = [str(n) + rng.choice("  \n") for clause in clauses for n in [*clause, 0]]
    found = assert_agreement(write(tmp_path / "m.cnf", "p cnf 5 6\n" + "".join(words)))
    assert sorted(map(tuple, found)) == [
        bits
        for bits in product((0, 1), repeat=5)
        if all(any((n > 0) == bits[abs(n) - 1] for n in clause) for clause in clauses)
    ]


@given(st.text("-+0123456789_ .x٣²", max_size=6) | st.integers(-(10**99), 10**99).map(str))
@example("")
@example("-")
@example("-007")
@example("-" + "9" * 100)
def test_an_integer_is_a_sign_and_ascii_digits(text):
    if re.fullmatch("[-+]?[0-9]+", text):
        assert parse_integer(text) == int(text)
    else:
        with pytest.raises(InputError, match="expected an integer"):
            parse_integer(text)


def test_an_integer_of_101_digits_is_refused():
    with pytest.raises(InputError, match="'integer'"):
        parse_integer("1" * 101)
