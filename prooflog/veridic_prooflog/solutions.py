"""What a solution step rules out."""

from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, FALSE, atom
from veridic_model.kernel.constraints import Kernel
from veridic_prooflog.scanner import EXCLUSION, SOLUTION


def nogood_of(kind: i64, values: list[int], kernel: Kernel, shown: list[int]) -> list[int]:
    """What a solution step rules out from then on. `shown` are the model's output variables."""
    if kind == SOLUTION:
        cost = kernel.cost
        return [FALSE if cost is None else cost.at_least(cost.value(values) + bool(kernel.levels))]
    if kind == EXCLUSION:
        return [atom(x, EQ, value) for x, value in enumerate(values)]
    source = kernel.project(values)
    return [packed for i in shown for packed in kernel.giving(i, source[i])]
