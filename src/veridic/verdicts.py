"""The figures of a verdict."""

from fractions import Fraction
from typing import Any

from veridic_model.runtime.budget import unstoppable
from veridic_model.source.expressions import evaluate
from veridic_model.source.model import Model
from veridic_model.source.numerals import numeral
from veridic_model.source.printing import shown_solution
from veridic_prooflog.framing import Claim


@unstoppable()
def figures(model: Model, values: list[int] | None, claim: Claim) -> dict[str, Any]:
    """The fields that every answer has, from a conclusion's numbers and its solution."""
    objective, bound = claim.objective, claim.bound
    found: dict[str, Any] = {"objective": model.stated(objective)}
    found |= {"bound": model.stated_bound(bound), "gap": relative_gap(objective, bound)}
    if model.is_real or model.objective_scale > 1:
        found["exact"] = {
            name: None if x is None else numeral(Fraction(x, model.objective_scale))
            for name, x in (("objective", objective), ("bound", bound))
        }
        reals = sorted(model.reals - model.hidden)
        found["exact"]["solution"] = values and {
            model.name(i): numeral(model.number(i, values)) for i in reals
        }
    if claim.ray:
        steps = {model.name(x): step for x, step in claim.ray.items() if x not in model.hidden}
        # JSON takes no integer of thousands of digits, but prints a fraction as text.
        found["ray"] = {x: n if n.bit_length() < 1000 else Fraction(n) for x, n in steps.items()}
    if values is not None:
        found["solution"] = shown_solution(model, values)
        found["rounded"] = rounded_names(model, values)
        found["levels"] = tuple(model.stated(evaluate(x, values)) for _, x in model.levels) or None
        found["broken"] = tuple(
            name for name, breach in model.penalties if evaluate(breach, values)
        )
    return found


def rounded_names(model: Model, values: list[int]) -> tuple[str, ...]:
    """The constraints and bounds that the solution breaks, if every number is taken as written."""
    constraints, variables = model.rounded(values)
    origins, names = model.origins, list[str]()
    for c in [model.constraints[index] for index in constraints]:
        line = origins.place(c.line)[1] if origins else c.line
        names.append(c.name or (f"line {line}" if line else c.kind))
    for name in map(model.name, variables):
        names.append(f"bounds of {origins.names.get(name, name) if origins else name}")
    return tuple(dict.fromkeys(names))


def relative_gap(
    objective: float | Fraction | None, bound: float | Fraction | None
) -> float | None:
    """None where the objective is zero and the bound is not."""
    if objective is None or bound is None or (objective == 0 != bound):
        return None
    return (
        float(min(abs(1 - Fraction(bound) / Fraction(objective)), Fraction(10**300)))
        if objective
        else 0.0
    )
