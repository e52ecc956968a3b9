"""The rule by which a Boolean that only names an atom becomes that atom."""

from veridic_model.lowering.expressions import is_atomic
from veridic_model.runtime.limits import NARROW
from veridic_model.source.expressions import PREDICATES, Expr, variables_in
from veridic_model.source.model import Model
from veridic_model.source.relations import Intension


def _is_flag(model: Model, expr: Expr) -> bool:
    if expr.op != "var":
        return False
    domain = model.domains[expr.value]
    return domain.lo == 0 and domain.hi == 1


def find_aliases(model: Model, exact: bool) -> list[tuple[int, Expr, int]]:
    """Triples of variable, atomic expression and constraint; each after those it depends on."""
    named: dict[int, tuple[Expr, int, int]] = {}
    root: dict[int, int] = {}
    for index, constraint in enumerate(model.constraints):
        part = constraint.parts[0] if len(constraint.parts) == 1 else None
        if not isinstance(part, Intension) or part.expr.op not in ("eq", "iff"):
            continue
        if len(part.expr.args) != 2:
            continue
        flag, meaning = part.expr.args[0], part.expr.args[1]
        if not _is_flag(model, flag) or flag.value in named or not is_atomic(meaning):
            continue
        if meaning.op in PREDICATES or _is_flag(model, meaning):
            for operand in variables_in(meaning):
                domain = model.domains[operand]
                if exact and operand in model.ranges:
                    continue
                if max(-domain.lo, domain.hi) <= NARROW and _find(root, operand) != flag.value:
                    named[flag.value] = (meaning, index, operand)
                    root[flag.value] = operand
    ordered: list[tuple[int, Expr, int]] = []
    for start in list(named):
        chain: list[tuple[int, Expr, int]] = []
        variable = start
        while variable in named:
            meaning, index, operand = named.pop(variable)
            chain.append((variable, meaning, index))
            variable = operand
        ordered.extend(reversed(chain))
    return ordered


def _find(root: dict[int, int], variable: int) -> int:
    while variable in root:
        root[variable] = root.get(root[variable], root[variable])
        variable = root[variable]
    return variable
