"""A linear program's dual values and reduced costs, from the multipliers that close its proof."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import prod
from typing import Any

from veridic.artifacts.proofs import Opened
from veridic_model.kernel.constraints import Comparison, Kernel
from veridic_model.runtime.budget import unstoppable
from veridic_model.source.expressions import Expr, variables_in
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.reals import enclosure
from veridic_model.source.relations import Intension
from veridic_prooflog.derivations import read_derivation
from veridic_prooflog.framing import Claim, body
from veridic_prooflog.scanner import Scanner


def duals_in(short: Opened, claim: Claim) -> dict[str, Any]:
    """Of a checked proof."""
    kernel = short.kernel
    if claim.status != "OPTIMUM" or not kernel.is_linear_program():
        return {}
    lines = [x for batch in body(short.path, short.header) for x in batch if x.startswith(b"l ")]
    if len(lines) != 1:
        return {}
    scanner = Scanner(len(kernel.domains))
    kind, _ = scanner.begin(lines[0]), scanner.number()
    multipliers: dict[int, int] = {}
    for factor, step, _ in read_derivation(scanner, kind, kernel.domains).combinations[0].facts:
        if step <= len(kernel.constraints):
            multipliers[step] = multipliers.get(step, 0) + factor
    return duals_of(short.model, kernel, multipliers, claim)


@unstoppable()
def duals_of(
    model: Model, kernel: Kernel, multipliers: Mapping[int, int], claim: Claim
) -> dict[str, Any]:
    """The result's fields. There are none unless the multipliers show the claim's objective."""
    if kernel.cost is None or claim.objective is None or not kernel.is_linear_program():
        return {}
    rows = [(m, kernel.constraints[step - 1]) for step, m in multipliers.items()]
    used = [(m, c) for m, c in rows if isinstance(c, Comparison)]
    total: dict[int, int] = {}
    for m, c in used:
        for x, weight in zip(c.scope, c.weights, strict=True):
            total[x] = total.get(x, 0) + m * weight
    worth, sense = -total.pop(kernel.cost.variable, 0), -1 if model.maximise else 1
    ends = [
        (w, kernel.axes[x].range.lo if w > 0 else kernel.axes[x].range.hi)
        for x, w in total.items()
        if w
    ]
    least = sum(w * end.value for w, end in ends) - sum(m * c.bound for m, c in used if c.bound)
    if worth <= 0 or any(end.far for _, end in ends) or least != worth * sense * claim.objective:
        return {}
    bottom, sources = worth * sense * model.objective_scale, kernel.source_variables
    indexes = {x: i for i, x in enumerate(sources)}
    names = [c.name or f"#{k}" for k, c in enumerate(model.constraints, 1)]
    duals: dict[str, Rational] = dict.fromkeys(names, 0)
    for m, c in [(m, c) for m, c in used if c.origin >= 0]:
        rate = _rate(model, c, indexes[c.scope[0]])
        if rate is None:
            return {}
        duals[names[c.origin]] += Fraction(-m * rate.numerator, bottom * rate.denominator)
    shown = [i for i in range(len(sources)) if i not in model.hidden]
    reduced = {
        model.name(i): (w := total.get(sources[i], 0)) and Fraction(w, bottom) for i in shown
    }
    return {"duals": _plain(duals), "reduced_costs": _plain(reduced)}


def _plain(values: Mapping[str, Rational]) -> dict[str, Rational]:
    return {name: x.numerator if x.denominator == 1 else x for name, x in values.items()}


def _rate(model: Model, row: Comparison, variable: int) -> Fraction | None:
    """How the row's bound rises with the constraint's right side. `variable` is its first."""
    parts = model.constraints[row.origin].parts
    for test in [x for part in parts if isinstance(part, Intension) for x in _tests(part.expr)]:
        weight = _weight(test.args[0], variable) - _weight(test.args[1], variable)
        if weight and test.op in ("eq", "le" if (weight > 0) == (row.weights[0] > 0) else "ge"):
            return Fraction(row.weights[0] * (test.value or 1), weight)
    return None


def _tests(expr: Expr) -> Iterator[Expr]:
    if expr.op in ("and", "reals"):
        for x in expr.args:
            yield from _tests(x)
    elif expr.op in ("le", "ge", "eq") and len(expr.args) == 2:
        yield expr


def _weight(expr: Expr, variable: int) -> Rational:
    """In a linear expression."""
    op, args = expr.op, expr.args
    if not args:
        return int(op == "real" and expr.value == variable)
    if op == "mul" and len(args) == 2 and args[0].op == "const":
        return args[0].value * _weight(args[1], variable)
    weights = [_weight(x, variable) for x in args]
    if op in ("add", "sub", "neg"):
        return sum(weights) - (0 if op == "add" else 2 * weights[-1])
    fixed = [x for x, weight in zip(args, weights, strict=True) if not weight]
    if op not in ("mul", "quot") or len(fixed) != len(args) - 1 or any(map(variables_in, fixed)):
        return 0
    factor = Fraction(prod(enclosure(x, []).lo.value for x in fixed))
    return sum(weights) * (factor if op == "mul" else 1 / factor)
