"""Comments in the `.opb` that map its variables and rows to the model."""

import json
from collections.abc import Iterator

from veridic_checker.veripb.integers import Integer
from veridic_model.kernel.atoms import spelled, variable_of
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.pacing import tick
from veridic_model.source.model import Model


def variable_comments(model: Model, kernel: Kernel, integers: list[Integer]) -> Iterator[str]:
    """Names are JSON strings, so that none can end its comment."""
    yield "* vNgK is vN >= K, and vNeK is vN = K. A vN that is not listed is auxiliary.\n"
    for index, x in enumerate(kernel.source_variables):
        tick(16)
        name = json.dumps(model.name(index))
        if index in model.declared:
            own = model.domains[index]
            yield f"* assumed: {name} is in {own.lo}..{own.hi}, by the built-in checker or a box\n"
        if x < 0:
            packed = kernel.source_atoms[index]
            yield f"* variable {name} = 1 if {spelled(packed, f'v{variable_of(packed)}')}, else 0\n"
        elif index in kernel.source_limbs:
            base, limbs = kernel.source_limbs[index]
            yield f"* variable {name} = {''.join([f'{w} v{y} + ' for w, y in limbs])}{base}\n"
        else:
            form = integers[x].form
            yield f"* variable {name} = v{x} = {form.spelled()}{form.constant:+}\n"


def source_comment(model: Model, origin: int, first: int) -> str:
    """For the rows from `first` on."""
    if origin < 0:
        return f"* from row {first}: the objective, line {model.objective_line}\n"
    c = model.constraints[origin]
    name = "" if c.name is None else f" {json.dumps(c.name)}"
    return f"* from row {first}: {json.dumps(c.kind)[1:-1]}{name}, line {c.line}\n"
