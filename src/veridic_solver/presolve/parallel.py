"""Parallel rows: adds up those that cancel, and keeps the tightest of the others."""

from typing import Final

from mypy_extensions import i64

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Linear
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_solver.core.problem import Problem

_MODULUS: Final = 2**31 - 1


def _signature(c: Linear) -> int:
    """The same for equal sums, whatever the order of their terms, and negated for opposite ones."""
    total: i64 = 0
    tick(len(c.scope))
    for i, variable in enumerate(c.scope):
        x, weight = i64(variable), i64(c.weights[i])
        scattered = (x * 48_271 % _MODULUS) * (x + 12_345) % _MODULUS
        total += (weight % _MODULUS * scattered) % _MODULUS
    return total % _MODULUS


def _is_multiple(c: Linear, other: Linear, sign: int) -> bool:
    terms = {x: sign * other.weights[i] for i, x in enumerate(other.scope)}
    return terms == {x: c.weights[i] for i, x in enumerate(c.scope)}


def merge_parallel_rows(problem: Problem) -> None:
    """The lowering has divided each row by its common divisor."""
    tightest: dict[tuple[int, int], int] = {}  # by guard and signature
    rows: dict[int, Linear] = {}
    dropped: set[int] = set()
    for index, c in enumerate(problem.constraints):
        if not isinstance(c, Linear) or c.differs:
            continue
        key, rows[index] = _signature(c), c
        opposite = tightest.get((TRUE, -key % _MODULUS), -1)
        same = tightest.setdefault((c.guard, key), index)
        if c.guard == TRUE and opposite >= 0 and c.bound + rows[opposite].bound < 0:
            if _is_multiple(c, rows[opposite], -1):
                facts = [(1, problem.steps[index], 0), (1, problem.steps[opposite], 0)]
                total = problem.journal.derive(combined(Inequality(-1), 0, facts))
                problem.refute(problem.journal.infer(total, [], "sum", []))
                return
        if same != index and _is_multiple(c, rows[same], 1):
            tightest[c.guard, key] = index if c.bound < rows[same].bound else same
            dropped.add(same + index - tightest[c.guard, key])
    problem.drop(dropped)
