"""Checks a proof's prologue of bound steps."""

from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.limits import NARROW
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import span
from veridic_model.source.expressions import Expr, call, const, variables_in
from veridic_model.source.model import BoundStep, Model
from veridic_model.source.ranges import FINITE, INFINITY, Range, range_of
from veridic_model.source.relations import (
    Automaton,
    Channel,
    Circuit,
    Extension,
    Intension,
    PseudoBoolean,
    Relation,
    as_fact,
)

Facts = dict[int, list[Expr]]  # by constraint


def _among(x: Expr, values: list[int]) -> Expr:
    return Expr("in", [x], 0, span(min([0, *values]), max([0, *values])))


def _implied(r: Relation) -> list[Expr]:
    if isinstance(r, Intension):
        return r.expr.args if r.expr.op == "and" else [r.expr]
    if isinstance(r, PseudoBoolean):
        return [as_fact(r)]
    if isinstance(r, Extension) and r.supports:
        tick(len(r.rows) * len(r.scope))
        starless = [i for i in range(len(r.scope)) if all(row[i] is not None for row in r.rows)]
        return [_among(r.scope[i], [row[i] or 0 for row in r.rows]) for i in starless]
    if isinstance(r, Automaton):
        return [_among(x, [arc[1] for arc in r.arcs]) for x in r.scope]
    if isinstance(r, Circuit):
        return [_among(x, [len(r.successors)]) for x in r.successors]
    if isinstance(r, Channel):
        both = r.forward + r.backward if len(r.forward) == len(r.backward) else r.forward
        return [_among(x, [len(r.backward)]) for x in both]
    return []


def facts_of(model: Model, constraint: int, known: Facts) -> list[Expr]:
    """Expressions that are true wherever the constraint holds."""
    if constraint not in known:
        known[constraint] = [x for r in model.constraints[constraint].parts for x in _implied(r)]
    return known[constraint]


def as_range(fact: Expr) -> tuple[Expr, int, int]:
    """An expression, and the range in which the fact keeps it. Most facts give no range."""
    if fact.op == "in":
        return fact.args[0], fact.domain.lo, fact.domain.hi
    if fact.op not in ("eq", "le", "lt", "ge", "gt"):
        return const(0), 0, 0
    lo = {"eq": 0, "ge": 0, "gt": 1}.get(fact.op, -INFINITY)
    hi = {"eq": 0, "le": 0, "lt": -1}.get(fact.op, INFINITY)
    return call("sub", fact.args[0], fact.args[1]), lo, hi


def _terms(expr: Expr) -> list[Expr]:
    if expr.op == "sub":
        return _terms(expr.args[0]) + [call("neg", x) for x in _terms(expr.args[1])]
    return [x for arg in expr.args for x in _terms(arg)] if expr.op == "add" else [expr]


def _is_undefined(model: Model, expr: Expr, ranges: dict[int, Range]) -> bool:
    """Whether an index misses its list."""
    if expr.op in ("element", "lookup"):
        lo, hi = range_of(expr.args[0], model.domains, ranges, True)
        last = len(expr.args) - 2 + expr.value
        return hi < 0 or lo > last or _is_undefined(model, expr.args[0], ranges)
    strict = expr.op in ("add", "sub", "mul", "neg", "abs", "min", "max")
    return strict and any(_is_undefined(model, arg, ranges) for arg in expr.args)


def check_bounds(model: Model, fact: Expr, step: BoundStep, ranges: dict[int, Range]) -> None:
    """Beyond each bound, interval arithmetic must find the fact false."""
    total, lo, hi = as_range(fact)
    terms, places = _terms(total), dict[int, list[int]]()
    before = [range_of(term, model.domains, ranges, True) for term in terms]
    for k, term in enumerate(terms):
        for x in set(variables_in(term)):
            places.setdefault(x, []).append(k)
    whole = sum([r[0] for r in before]), sum([r[1] for r in before])
    for x, sign, value in step.bounds:
        own, (least, most), undefined = ranges[x], whole, False
        ranges[x] = (
            (own[0], min(own[1], value - 1)) if sign > 0 else (max(own[0], 1 - value), own[1])
        )
        for k in places.get(x, []):
            now = range_of(terms[k], model.domains, ranges, True)
            least, most = least + now[0] - before[k][0], most + now[1] - before[k][1]
            undefined = undefined or _is_undefined(model, terms[k], ranges)
        ranges[x] = own
        if not (undefined or least > hi or most < lo):
            place = model.describe(step.constraint)
            raise ProofError(f"a bound on {model.name(x)} does not follow from {place}")


def tighten(ranges: dict[int, Range], step: BoundStep) -> None:
    for x, sign, value in step.bounds:
        lo, hi = ranges[x]
        ranges[x] = (max(lo, value), hi) if sign > 0 else (lo, min(hi, -value))


def wide_ranges(model: Model) -> dict[int, Range]:
    return {
        x: (domain.lo, domain.hi)
        for x, domain in enumerate(model.domains)
        if domain.size and max(-domain.lo, domain.hi) > NARROW and x not in model.reals
    }


def apply_bounds(model: Model, prologue: list[BoundStep]) -> None:
    """Once, before lowering. Raises ProofError at a step that does not follow."""
    ranges, known = wide_ranges(model), Facts()
    if model.rules.earlier and not prologue:
        from veridic_model.lowering.earlier.bounds import infer_bounds

        infer_bounds(model, ranges)
        return
    for step in prologue:
        if model.rules.earlier or not (
            0 <= step.constraint < len(model.constraints)
            and 0 <= step.fact < len(facts_of(model, step.constraint, known))
            and all(x in ranges and abs(value) <= FINITE for x, _, value in step.bounds)
        ):
            raise ProofError("a bound step names no fact or no wide variable, or is past 2^200")
        check_bounds(model, known[step.constraint][step.fact], step, ranges)
        tighten(ranges, step)
    model.set_domains(ranges, NARROW)
    needed, used = {x for x in ranges if x not in model.ranges}, set[int]()
    for step in reversed(prologue):
        if any(x in needed for x, _, _ in step.bounds):
            used.add(step.constraint)
            needed.update(variables_in(known[step.constraint][step.fact]))
    model.prologue, model.bounding = prologue, sorted(used)
