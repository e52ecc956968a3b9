"""SMT-LIB is read as its standard and Z3 have it, or refused."""

import re

import pytest
from hypothesis import given, settings

import veridic
from support.arithmetic import random_formula, z3_says
from support.commands import ask, needs_module, rngs, run
from support.oracle import write

HEAD = "(declare-const x Int)(declare-const y Int)(declare-const r Real)\n"


def status(folder, text):
    result = veridic.certify(write(folder / "m.smt2", text), time_limit=60)
    assert result.verified, result.error
    return result.status


@pytest.mark.parametrize(
    ("fact", "expected"),
    [
        ("(distinct (div (- 7) 2) (- 4))", "UNSAT"),
        ("(distinct (div (- 7) (- 2)) 4)", "UNSAT"),
        ("(distinct (div 7 (- 2)) (- 3))", "UNSAT"),
        ("(distinct (mod (- 7) (- 2)) 1)", "UNSAT"),
        ("(< (mod x 3) 0)", "UNSAT"),
        ("(and (= (div x 0) 5) (= (mod x 0) (- 9)) (= (/ r 0.0) 1.5))", "SAT"),
        ("(and (= x y) (distinct (div x 0) (div y 0)))", "UNSAT"),
        ("(and (= y 0) (distinct (/ r y) (/ r 0.0)))", "UNSAT"),
        ("(distinct (+ 0.1 0.2) 0.3)", "UNSAT"),
        ("(let ((x y) (y x)) (and (< x y) (let ((x 1)) (> x y))))", "SAT"),
        ("(and (< x y) (let ((x y) (y x)) (< x y)))", "UNSAT"),
        ("(=> true true false)", "UNSAT"),
        ("(=> false true false)", "SAT"),
        ("(< 0 x 1)", "UNSAT"),
        ("(distinct (- 10 3 2) (div 40 4 2) )", "UNSAT"),
        ("(and (! (< |x| 0) :named low) (not low))", "UNSAT"),
        ("(and (< 0 r) (< r 0.000000000000000000000000000001))", "SAT"),
    ],
)
def test_meanings(tmp_path, fact, expected):
    assert status(tmp_path, f"{HEAD}(assert {fact})(check-sat)") == expected


def test_a_definition_sees_no_later_binding(tmp_path):
    text = "(define-fun f ((a Int)) Bool (< a x))(assert (= x 0))(assert (let ((x 9)) (f 5)))"
    assert status(tmp_path, f"{HEAD}{text}(check-sat)") == "UNSAT"


def test_names_that_double_a_term_stay_small(tmp_path):
    lets = "".join(f"(let ((t{k + 1} (+ t{k} t{k}))) " for k in range(3000))
    text = f"(declare-const t0 Real)(assert (> t0 0)) (assert {lets}(< t60 0){')' * 3000})"
    assert status(tmp_path, text + "(check-sat)") == "UNSAT"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(set-logic QF_BV)", "logic QF_BV"),
        ("(declare-fun f (Int) Int)", "uninterpreted"),
        ("(declare-const b (_ BitVec 8))", "sort"),
        ("(declare-const x Bool)", "twice"),
        ("(push 1)", "command push"),
        ("(check-sat)(check-sat)", "after check-sat"),
        ("(check-sat)(assert false)", "after check-sat"),
        ("(exit)", "follows exit"),
        ("(assert (forall ((z Int)) true))", "'forall'"),
        ("(assert ((_ divisible 2) x))", "indexed"),
        ("(assert (= #x0f x))", "bit vectors"),
        ("(assert x)", "sort Bool"),
        ("(assert (= x true))", "sorts"),
        ("(assert (= (mod r 2) 0))", "sorts"),
        ("(assert (< x -1))", "unknown symbol"),
        ("(assert (< r 1e3))", "number"),
        ("(assert true false)", "2 items"),
        ("(set-info :source x (assert false))", "at most one value"),
        ("(assert (< x 1)", "closing parenthesis"),
        ("(assert true))", "unexpected"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(veridic.InputError, match=rf"m.smt2:2: .*{cause}"):
        veridic.solve(write(tmp_path / "m.smt2", f"{HEAD}{text} (check-sat)"))


@needs_module("z3")
@settings(max_examples=150)
@given(rngs)
def test_damage_is_refused_or_read_as_z3_reads_it(tmp_path, rng):
    tokens = re.findall(r"[()]|[^\s()]+", random_formula(rng, "QF_LRA"))
    k = rng.randrange(len(tokens) - 1)
    tokens[k : k + 2] = rng.choice(
        ([tokens[k + 1]], [tokens[k] + tokens[k + 1]], [tokens[k], *tokens[k : k + 2]])
    )
    text = " ".join(tokens).replace("( check-sat )", "(check-sat)")
    try:
        result = veridic.solve(write(tmp_path / "m.smt2", text), time_limit=1)
    except veridic.InputError:
        return
    assert result.status in ("UNKNOWN", z3_says(text))


def test_the_answer_is_smtlib_and_can_be_audited(here):
    write(
        here / "m.smt2",
        "(declare-const |a b| Int)(declare-const p Bool)"
        "(assert (and p (< |a b| (- 3))))(check-sat)",
    )
    said = run("solve", "m.smt2").stdout
    assert said.startswith("sat\n(\n  (define-fun |a b| () Int (- ")
    assert ask("audit", "m.smt2", "--claim", write(here / "out", said))["verdict"] == "confirmed"
    for wrong in ("unsat\n", said.replace("true", "false")):
        assert (
            ask("audit", "m.smt2", "--claim", write(here / "out", wrong), code=1)["verdict"]
            == "refuted"
        )


def test_a_core_names_assertions(here):
    facts = "(assert (! (< r 1) :named low))\n(assert (> x 0))\n(assert (! (>= r 1) :named high))"
    write(here / "m.smt2", f"{HEAD}{facts}\n(check-sat)")
    assert [one["id"] for one in ask("core", "m.smt2", "--minimal")["core"]] == ["low", "high"]


def test_inferences_whose_bounds_agree_in_the_low_bits_are_told_apart(tmp_path):
    """An unbounded variable's least index is 1 modulo 2^31."""
    text = """
    (declare-const x0 Int) (declare-const x1 Int) (declare-const x2 Int) (declare-const x3 Int)
    (declare-const y Int) (declare-const p Bool)
    (assert (and (not (= 16 x3))
                 (ite p (<= 3 (* (* (* 2 y) (* 2 y)) (abs x2))) (> x3 (- (* (- 6) x3))))))
    (assert (=> (or (< (* x2 x3) (* x2 x2)) (>= (* x2 x2) 0)) (= (+ x3 x3) 0)))
    (assert (= x2 (* (+ (- 1) (* 5 x0)) (ite (= x2 (* 3 x2)) y x2)) x2))
    (assert (distinct x1 (* y y) (+ 1 (* 4 y) (- 2))))
    (check-sat)
    """
    result = veridic.certify(write(tmp_path / "m.smt2", text), seed=7)
    assert (result.status, result.verified) == ("UNSAT", True)


def test_backtracking_alone_does_not_hold_the_arithmetic_back(tmp_path):
    text = """
    (declare-const x Real) (declare-const y Real) (declare-const p Bool)
    (assert (ite p (distinct (* 4.0 y) 0.0) (<= (+ y x) 1.0))) (assert (or p (< (+ x y) y)))
    (assert (> (ite (distinct y x) (* 6.0 x) y) (+ x 1.0))) (check-sat)
    """
    result = veridic.certify(write(tmp_path / "m.smt2", text), consistency="bt")
    assert (result.status, result.verified) == ("SAT", True)
    assert "--consistency has no effect" in result.warning
