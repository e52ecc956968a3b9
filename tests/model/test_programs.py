"""MPS and LP files mean to Veridic what they mean to HiGHS."""

import subprocess
import sys
from fractions import Fraction
from itertools import product

import highspy
import pytest
from hypothesis import given, settings

import veridic
from support.commands import ask, rngs, run
from support.damage import accepted
from support.integer_programs import as_lp, as_mps, random_program
from support.oracle import GENERATORS, solutions, write
from veridic.writers.choice import subset
from veridic_solver.presolve.bounds import read_bounded

MPS = """NAME
ROWS
 N  cost
 G  need
COLUMNS
    M         'MARKER'                 'INTORG'
    x         cost               0.1   need               0.3
    y         cost              0.25   need               0.7
    M         'MARKER'                 'INTEND'
RHS
    RHS       need               2.1   cost               1.5
BOUNDS
 UP BOUND     x                    9
 UP BOUND     y                    9
ENDATA
"""
LP = "min\n 0.1 x + 0.25 y - 1.5\nst\n need: 0.3 x + 0.7 y >= 2.1\n"
LP += "bounds\n x <= 9\n y <= 9\ngen\n x y\nend\n"


def as_highs_reads(path):
    """Each solution by name, with its objective; None if HiGHS refuses the file or doubts it."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) != highspy.HighsStatus.kOk:
        return None
    lp = highs.getLp()
    matrix, ranges = lp.a_matrix_, []
    assert len(lp.integrality_) == lp.num_col_
    for lo, hi, kind in zip(lp.col_lower_, lp.col_upper_, lp.integrality_, strict=True):
        assert kind != highspy.HighsVarType.kContinuous
        zero = [0] * (kind != highspy.HighsVarType.kInteger)
        ranges.append({*zero, *[v for v in range(-40, 41) if lo <= v <= hi]})
    columns = [
        list(zip(matrix.index_[a:b], matrix.value_[a:b], strict=True))
        for a, b in zip(matrix.start_, matrix.start_[1:], strict=False)
    ]
    found, names, costs = {}, lp.col_names_, list(lp.col_cost_)
    sides = list(zip(lp.row_lower_, lp.row_upper_, strict=True))
    for values in product(*ranges):
        totals = [0.0] * len(sides)
        for column, value in zip(columns, values, strict=True):
            for row, weight in column:
                totals[row] += weight * value
        if all(lo - 1e-7 <= t <= hi + 1e-7 for t, (lo, hi) in zip(totals, sides, strict=True)):
            cost = lp.offset_ + sum(c * v for c, v in zip(costs, values, strict=True))
            found[frozenset(zip(names, values, strict=True))] = round(cost, 6)
    return found, lp.sense_ == highspy.ObjSense.kMaximize


def meaning(model):
    found = solutions(model).items()
    named = {frozenset(model.named(list(values)).items()): round(v or 0, 6) for values, v in found}
    return named, model.maximise


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@settings(max_examples=60)
@given(rngs)
def test_against_highs(tmp_path, suffix, rng):
    path = write(tmp_path / f"m{suffix}", GENERATORS[suffix](rng))
    model = read_bounded(path)
    assert meaning(model) == as_highs_reads(path)
    keep = [i for i in range(len(model.constraints)) if rng.random() < 0.7]
    part = read_bounded(write(tmp_path / "part", subset(model, keep)))
    model.constraints = [model.constraints[i] for i in keep]
    assert (part.format, meaning(part)) == (model.format, meaning(model))


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@settings(max_examples=25)
@given(rngs)
def test_damage_is_refused_or_read_as_highs_reads_it(tmp_path, suffix, rng):
    path = tmp_path / f"m{suffix}"
    for changed, model in accepted(rng, path, GENERATORS[suffix](rng), 20):
        if all(domain.size < 9 for domain in model.domains) and not model.bounding:
            assert as_highs_reads(path) in (None, meaning(model)), changed


@given(rngs)
def test_names_with_spaces_need_the_fixed_columns(tmp_path, rng):
    program = random_program(rng, ("a {}", "b{} c"))
    spaced = read_bounded(write(tmp_path / "m.mps", as_mps(rng, program, fixed=True)))
    plain = program._replace(columns=[(c[0].replace(" ", ""), *c[1:]) for c in program.columns])
    assert spaced.names == [column[0] for column in program.columns]
    assert solutions(spaced) == solutions(read_bounded(write(tmp_path / "m.lp", as_lp(rng, plain))))


@pytest.mark.parametrize(("name", "text"), [("m.mps", MPS), ("m.lp", LP), ("mps", MPS), ("lp", LP)])
def test_decimals_are_exact_and_reported_in_the_files_scale(here, name, text):
    assert 7 * Fraction(0.3) < Fraction(2.1)  # in floating point, x = 7 would not be enough
    write(here / name, text)
    result = ask("certify", name, "--bundle", "b.zip")
    assert (result["objective"], result["bound"], result["solution"]) == (
        -0.8,
        -0.8,
        {"x": 7, "y": 0},
    )
    assert ask("check", "b.zip")["objective"] == -0.8
    alone = subprocess.run([sys.executable, "-m", "veridic_checker", "b.zip"], capture_output=True)
    assert alone.stdout == b"VERIFIED OPTIMUM objective=-0.8 bound=-0.8\n"
    said = run("solve", name).stdout
    assert said.endswith("o -0.8\ns OPTIMUM FOUND\nv x=7 y=0\n")
    claims = {said: "confirmed", "o -0.75\ns OPTIMUM FOUND\n": "refuted", "o -0.801\n": "refuted"}
    for claim, verdict in claims.items():
        write(here / "claim", claim)
        assert ask("audit", name, "--claim", "claim", code=None)["verdict"] == verdict


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("ENDATA\n", "", 14, "ends before ENDATA"),
        ("ENDATA\n", "ENDATA\n UP BOUND x 1\n", 16, "out of place"),
        ("ENDATA", "SETS\n x x 1\nENDATA", 15, "not a section"),
        ("ENDATA", " UP BOUND     x                    3\nENDATA", 15, "two different bounds"),
        ("UP BOUND     y", "UP OTHER     y", 14, "second set"),
        ("y                    9", "y                   -9", 8, "state the lower bound"),
        ("0.7\n", "0.7\n    x         need                 1\n", 9, "not together"),
        ("need               0.3", "cost               0.3", 7, "twice"),
        ("need               2.1", "want               2.1", 11, "no row 'want'"),
        (" 0.3\n", "1e30\n", 7, "infinite"),
        ("end\n", "", 9, "ends before 'end'"),
        ("+ 0.7 y", "0.7 y", 4, "expected <=, >= or ="),
        ("2.1\n", "2.1 x\n", 4, "the row's end"),
        ("0.25 y", "[ x * y ]", 2, "/ 2"),
        ("gen\n", "user cuts\n", 8, "not supported"),
        ("gen\n", "bin\n", 2, "beyond 0 and 1"),
    ],
)
def test_refusals(tmp_path, old, new, line, cause):
    name, text = ("m.mps", MPS) if old in MPS else ("m.lp", LP)
    with pytest.raises(veridic.InputError, match=f"{name}:{line}: .*{cause}"):
        read_bounded(write(tmp_path / name, text.replace(old, new, 1)))


def test_a_column_with_no_upper_bound(tmp_path):
    endless = LP.replace(" x <= 9\n", "")
    result = veridic.certify(write(tmp_path / "m.lp", endless))
    assert (result.status, result.objective, result.bound) == ("OPTIMUM", -0.8, -0.8)
    bounded = veridic.certify(
        write(tmp_path / "m.lp", endless.replace("bounds", " x + y <= 50\nbounds"))
    )
    assert (bounded.status, bounded.objective) == ("OPTIMUM", -0.8)
