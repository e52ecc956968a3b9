"""A model's rules and objective as a report lists them, with what a solution makes of each."""

from collections.abc import Container
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from veridic.artifacts.origins import INTRODUCED
from veridic.audit.groups import reference
from veridic.audit.legend import Legend
from veridic.writers.notation import Notation, name_of, number_text, terms_of
from veridic_model.runtime.pacing import tick
from veridic_model.source import relations as source
from veridic_model.source.expressions import (
    Expr,
    Undecided,
    Undefined,
    call,
    const,
    evaluate,
    evaluate_all,
    variables_in,
)
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.reals import enclosure, fraction

_MOST_RULES = 20_000
_MOST_TERMS = 30
_ORDERS = {"le": (1, 0), "lt": (1, 1), "ge": (-1, 0), "gt": (-1, 1)}  # a sign, and strictness


class Rule(NamedTuple):
    name: str
    text: str
    note: str
    state: str  # a class of the page
    remark: str


def _value(e: Expr, values: list[int]) -> Rational:
    return enclosure(e, values).lo.value


def _slack(e: Expr, values: list[int], whole: bool = True) -> Rational | None:
    """How far a fact that holds is from failing, if it compares numbers."""
    if e.op in ("reals", "guard"):
        return _slack(e.args[0], values, e.op == "guard")
    if e.op in _ORDERS:
        sign, strict = _ORDERS[e.op]
        return sign * (_value(e.args[1], values) - _value(e.args[0], values)) - strict * whole
    if e.op == "in":
        value = evaluate(e.args[0], values)
        return min(
            min(value - lo, hi - value) for lo, hi in e.domain.intervals() if lo <= value <= hi
        )
    holding = [x for x in e.args if evaluate(x, values)] if e.op in ("and", "or") else []
    if e.op == "imp" and evaluate(e.args[0], values):
        return _slack(e.args[1], values)
    slacks = [_slack(x, values) for x in holding]
    known = [slack for slack in slacks if slack is not None]
    if e.op == "or":
        return max(known) if known and len(known) == len(slacks) else None
    return min(known, default=None)


def _room(r: source.Relation, values: list[int]) -> Rational | None:
    if isinstance(r, source.Intension | source.Clause | source.PseudoBoolean):
        return _slack(source.as_fact(r), values)
    if not isinstance(r, source.Cumulative):
        return None
    changes, load, peak = list[tuple[int, int]](), 0, 0
    for task in zip(r.origins, r.lengths, r.heights, strict=True):
        start, length, height = evaluate_all(list(task), values)
        changes += [(start, height), (start + length, -height)] * (length > 0)
    for _, change in sorted(changes):
        load += change
        peak = max(peak, load)
    return evaluate(r.capacity, values) - peak


def _wish(model: Model, index: int, flags: Container[int]) -> tuple[Expr, Expr] | None:
    """Whether a soft constraint is broken, and its fact."""
    parts = model.constraints[index].parts
    if len(parts) == 1 and isinstance(parts[0], source.Intension) and parts[0].expr.op == "iff":
        flag, breach = parts[0].expr.args[:2]
        if flag.op == "var" and flag.value in flags and breach.op == "not":
            return flag, breach.args[0]
    return None


def rule_of(model: Model, index: int, values: list[int] | None, notation: Notation) -> Rule:
    c, wish = model.constraints[index], _wish(model, index, notation.wishes)
    own = model.origins or model.format in ("lp", "mps")  # whose text is ordinary already
    known = reference(model, index) if own else {}
    text = str(
        known.get("text") or (notation.expr(wish[1]) if wish else notation.constraint(index))
    )
    name = c.name or c.place or f"line {known.get('line', c.line)}"
    if values is None:
        return Rule(name, text, c.note, "", "a wish" if wish else "")
    if wish is not None:
        broken = evaluate(wish[0], values)
        return Rule(
            name, text, c.note, *(("broken", "wish broken") if broken else ("", "wish met"))
        )
    rooms = list[Rational]()
    with suppress(Undefined, Undecided):
        rooms = [room for part in c.parts if (room := _room(part, values)) is not None]
    if not rooms:
        return Rule(name, text, c.note, "", "holds")
    if min(rooms) == 0:
        return Rule(name, text, c.note, "tight", "tight")
    return Rule(name, text, c.note, "", f"{number_text(min(rooms))} to spare")


def families(
    model: Model, indexes: list[int], values: list[int] | None
) -> tuple[dict[str, list[Rule]], int]:
    """The rules by the name before their labels, and how many are left out."""
    found: dict[str, list[Rule]] = {}
    notation, seen = Notation(model), set[object]()
    for index in indexes[:_MOST_RULES]:
        tick(64)
        rule, name = rule_of(model, index, values, notation), model.constraints[index].name
        if model.origins and rule[:2] in seen:  # one rule of the user's, in several parts
            continue
        rule = rule._replace(state="", remark="holds" * bool(values)) if model.origins else rule
        seen.add(rule[:2])
        found.setdefault(name.partition("[")[0] if name else "Rules without a name", []).append(
            rule
        )
    return found, max(len(indexes) - _MOST_RULES, 0)


class Term(NamedTuple):
    name: str
    text: str
    value: str


def _by_array(model: Model, level: Expr) -> list[tuple[str, Expr]]:
    """The terms of a sum, gathered by the array of their first variable."""
    groups: dict[str, list[Expr]] = {}
    for weight, x in terms_of(level):
        names = [name_of(model, one).partition("[")[0] for one in variables_in(x)[:1]]
        factor = const(weight) if isinstance(weight, int) else fraction(weight)
        groups.setdefault([*names, "constant"][0], []).append(call("mul", factor, x))
    found = [(name, Expr("add", terms)) for name, terms in groups.items()]
    return found if 1 < len(found) <= _MOST_TERMS else [("", level)]


def objective_terms(model: Model, legend: Legend, values: list[int] | None) -> list[list[Term]]:
    """By level. The last of each is its total."""
    levels = [x for _, x in model.levels] or ([model.objective] if model.objective else [])
    found, notation = list[list[Term]](), Notation(model)

    def term(name: str, x: Expr, spelled: bool = True) -> Term:
        x = call("mul", fraction(Fraction(1, model.objective_scale)), x)
        value = (
            ""
            if values is None
            else number_text(Fraction(_value(x.args[1], values), model.objective_scale))
        )
        text = notation.expr(x) if spelled else ""
        return Term(name, "the model's objective" if INTRODUCED.search(text) else text, value)

    for k, level in enumerate(levels):
        names = legend.terms[k] if len(legend.terms) == len(levels) else []
        parts = level.args if level.op == "add" and len(names) > 1 else [level]
        named = [*zip(names, parts, strict=True)] if len(names) == len(parts) else []
        own = [term(*pair) for pair in named or _by_array(model, level)]
        found.append(own + [term("Total", level, False)] * (len(own) > 1))
    return found
