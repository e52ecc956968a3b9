"""A guard protects a division: against an evaluator that shares nothing with the product."""

import operator
from itertools import product

import pytest
from hypothesis import given, settings

import veridic
from support.commands import rngs
from support.oracle import assert_agreement, write
from veridic.generators.xcsp3 import instance, tag

COMPARISONS = {name: getattr(operator, name) for name in ("lt", "le", "ge", "gt", "eq", "ne")}
FUNCTIONS = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul")},
    "div": lambda a, b: int(a / b),
    "mod": lambda a, b: a - b * int(a / b),
    "pow": lambda a, b: a**b if b >= 0 else 1 // 0,
    "max": max,
}


def number(rng, depth):
    """Its text, and a function of the values that raises where it is undefined."""
    if depth == 0 or rng.random() < 0.2:
        leaf = rng.choice(["x", "y", "z", "x", "y", "z", 0, 2])
        return str(leaf), lambda at: at.get(leaf, leaf)
    op = rng.choice([*FUNCTIONS, "div", "div", "mod", "if", "truth"])
    (a, f), (b, g) = number(rng, depth - 1), number(rng, 0 if op == "pow" else depth - 1)
    if op in FUNCTIONS:
        return f"{op}({a},{b})", lambda at: FUNCTIONS[op](f(at), g(at))
    c, test = truth(rng, depth - 1)
    return (
        (f"if({c},{a},{b})", lambda at: f(at) if test(at) else g(at)) if op == "if" else (c, test)
    )


def truth(rng, depth):
    op = rng.choice([*COMPARISONS, "in", "notin"] + ["not", "or", "and", "imp"] * 2 * (depth > 0))
    if op in ("not", "or", "and", "imp"):
        (a, f), (b, g) = truth(rng, depth - 1), truth(rng, depth - 1)
        if op == "not":
            return f"not({a})", lambda at: not f(at)
        join = {"or": operator.or_, "and": operator.and_, "imp": operator.le}[op]
        return f"{op}({a},{b})", lambda at: join(f(at), g(at))
    (a, f), (b, g) = number(rng, depth + 1), number(rng, depth)

    def compared(at):
        try:
            if op in COMPARISONS:
                return COMPARISONS[op](f(at), g(at))
            return (f(at) in (1, at["z"])) == (op == "in")
        except ZeroDivisionError:
            return False

    return f"{op}({a},{b if op in COMPARISONS else 'set(1,z)'})", compared


@pytest.mark.parametrize("padding", [0, 60], ids=["tabulated", "by operators"])
@settings(max_examples=80)
@given(rngs)
def test_a_zero_divisor_falsifies_the_nearest_comparison(tmp_path, padding, rng):
    text, holds = truth(rng, rng.randint(0, 1))
    text = f"and({text}{',1' * padding})"  # too many nodes for a table
    domains = {"x": [-2, 0, 1, 3], "y": [-1, 0, 1, 2], "z": [0, 1, 2]}
    declared = {name: " ".join(map(str, values)) for name, values in domains.items()}
    found = assert_agreement(
        write(tmp_path / "m.xml", instance(declared, [tag("intension", text)]))
    )
    every = product(*domains.values())
    assert set(found) == {xs for xs in every if holds(dict(zip("xyz", xs, strict=True)))}, text


@pytest.mark.parametrize("most", [5, 10**9])
def test_a_guard_in_the_builder(most):
    m = veridic.Model()
    x, y = m.int(1, most, "x"), m.int(0, most, "y")
    m.add((y == 0) | (x // y == 2))
    m.minimize(y)
    result = veridic.certify(m)
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 0)


def test_outside_a_comparison_it_is_no_solution(tmp_path):
    total = tag("count", tag("list", "div(x,y) x"), tag("values", "1"), tag("condition", "(ge,0)"))
    found = assert_agreement(write(tmp_path / "m.xml", instance({"x": "1", "y": "0 1"}, [total])))
    assert list(found) == [(1, 1)]
