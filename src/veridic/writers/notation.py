"""Expressions and constraints in ordinary notation, with the user's names."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar, assert_never

from veridic_model.source import relations as source
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import PREDICATES, Expr, Lookup, call, const
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model, as_amount

_T = TypeVar("_T")
_MOST_ITEMS = 12
_DEEPEST = 12
_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(8)  # from the loosest
_INFIX = {
    "or": ("or", _OR),
    "xor": ("xor", _OR),
    "and": ("and", _AND),
    "iff": ("exactly when", _IF),
    "eq": ("=", _COMPARISON),
    "ne": ("≠", _COMPARISON),
    "le": ("≤", _COMPARISON),
    "lt": ("<", _COMPARISON),
    "ge": ("≥", _COMPARISON),
    "gt": (">", _COMPARISON),
    "mul": ("·", _PRODUCT),
    "quot": ("/", _PRODUCT),
    "div": ("div", _PRODUCT),
    "mod": ("mod", _PRODUCT),
    "pow": ("^", _PRODUCT),
}


def name_of(model: Model, x: int) -> str:
    name = model.name(x)
    return str(model.origins.names.get(name, name)) if model.origins else name


def number_text(value: Rational | float) -> str:
    shown = as_amount(value) if isinstance(value, Fraction) else value
    return str(shown).replace("-", "\N{MINUS SIGN}")


def _listed(items: Sequence[_T], text: Callable[[_T], str], between: str = ", ") -> str:
    if len(items) <= _MOST_ITEMS:
        return between.join(map(text, items))
    hidden = f"… ({len(items) - _MOST_ITEMS + 1:,} more)"
    return between.join([*map(text, items[: _MOST_ITEMS - 2]), hidden, text(items[-1])])


def _constant(e: Expr) -> Rational | None:
    if e.op == "quot" and e.args[0].op == e.args[1].op == "const" and e.args[1].value:
        return Fraction(e.args[0].value, e.args[1].value)
    return e.value if e.op == "const" else None


def terms_of(e: Expr) -> list[tuple[Rational, Expr]]:
    """Weights and terms whose products add up to `e`. Its constant comes last, as a weight of 1."""
    found, pending = list[tuple[Rational, Expr]](), list[tuple[Rational, Expr]]([(1, e)])
    offset: Rational = 0
    while pending:
        weight, x = pending.pop()
        factors = [_constant(one) for one in x.args] if x.op == "mul" else []
        if (value := _constant(x)) is not None:
            offset += weight * value
        elif x.op in ("add", "sub", "neg"):
            signs = {"add": [1] * len(x.args), "sub": [1, -1], "neg": [-1]}[x.op]
            pending += [(weight * s, one) for s, one in zip(signs, x.args, strict=True)][::-1]
        elif factors.count(None) < len(factors):
            rest = [one for one, factor in zip(x.args, factors, strict=True) if factor is None]
            for factor in factors:
                weight *= 1 if factor is None else factor
            pending.append((weight, Expr("mul", rest) if rest[1:] else [*rest, const(1)][0]))
        elif weight:
            found.append((weight, x))
    return found + [(offset, const(1))] * bool(offset or not found)


def _values(domain: Domain) -> str:
    def span(ends: tuple[int, int]) -> str:
        return " to ".join(map(number_text, sorted(set(ends))))

    return _listed(list(domain.intervals()), span)


class Notation:
    def __init__(self, model: Model) -> None:
        self._model, self._depth = model, 0

    @cached_property
    def wishes(self) -> dict[int, str]:
        """By the variable that is true if it is broken, a soft constraint's name."""
        return {flag.value: name for name, flag in self._model.penalties if flag.op == "var"}

    def expr(self, e: Expr, least: int = _IF) -> str:
        """In brackets, if it binds less tightly than `least`."""
        self._depth += 1
        text, binding = ("…", _ATOM) if self._depth > _DEEPEST else self._bare(e)
        self._depth -= 1
        return text if binding >= least else f"({text})"

    def _all(self, xs: Sequence[Expr]) -> str:
        return _listed(xs, self.expr)

    def _term(self, term: tuple[Rational, Expr]) -> str:
        weight, x = term
        sign, size = "\N{MINUS SIGN}" if weight < 0 else "+", number_text(max(weight, -weight))
        if x.op == "const":
            return f"{sign} {size}"
        return f"{sign} {f'{size} · ' * (abs(weight) != 1)}{self.expr(x, _PRODUCT)}"

    def _bare(self, e: Expr) -> tuple[str, int]:
        op, xs = e.op, e.args
        if op == "var" and e.value in self.wishes and self._model.format == "xcsp3":
            return f"broken({self.wishes[e.value]})", _ATOM
        if op in ("var", "real"):
            return name_of(self._model, e.value), _ATOM
        if (value := _constant(e)) is not None:
            return number_text(value), _ATOM
        if op in ("reals", "guard") or (op in ("and", "or") and len(xs) == 1):
            return self._bare(xs[0])
        if op in ("add", "sub", "neg") or (
            op == "mul" and any(_constant(x) is not None for x in xs)
        ):
            terms = terms_of(e)
            if len(terms) == 1 and terms[0][0] == 1:
                return self._bare(terms[0][1])
            text = _listed(terms, self._term, " ").removeprefix("+ ").replace(" … (", " + … (", 1)
            return text[0] + text[2:] if terms[0][0] < 0 else text, _SUM
        if op == "ne" and len(xs) > 2:
            return f"all differ: {self._all(xs)}", _IF
        if op in _INFIX and xs:
            word, binding = _INFIX[op]
            return _listed(xs, lambda x: self.expr(x, binding + 1), f" {word} "), binding
        if op == "not":
            return f"not {self.expr(xs[0], _ATOM if xs[0].op in PREDICATES else _SUM)}", _NOT
        if op in ("imp", "if", "case"):
            words = zip(("if", "then", "else"), xs, strict=False)
            return " ".join(f"{word} {self.expr(x, _OR)}" for word, x in words), _IF
        if op == "in":
            return f"{self.expr(xs[0], _SUM)} is in {{{_values(e.domain)}}}", _COMPARISON
        if op in ("abs", "dist"):
            return f"|{self.expr(xs[0] if op == 'abs' else call('sub', *xs))}|", _ATOM
        if op == "sqr":
            return f"{self.expr(xs[0], _ATOM)}²", _ATOM
        if op in ("element", "lookup"):
            items = (
                _listed(e.constants.values, number_text)
                if isinstance(e, Lookup)
                else self._all(xs[1:])
            )
            return f"item number {self.expr(xs[0], _ATOM)} of [{items}]", _SUM
        if op == "nvalues":
            return f"the number of different values in [{self._all(xs)}]{_except(e.domain)}", _SUM
        return {"and": "true", "or": "false"}.get(op, f"{op}({self._all(xs)})"), _ATOM

    def _tasks(self, starts: list[Expr], lengths: list[Expr], more: Callable[[int], str]) -> str:
        def task(k: int) -> str:
            return f"{self.expr(starts[k], _ATOM)} for {self.expr(lengths[k], _ATOM)}{more(k)}"

        return _listed(range(len(starts)), task, "; ")

    def relation(self, r: source.Relation) -> str:
        if isinstance(r, source.Intension | source.Clause | source.PseudoBoolean):
            return self.expr(source.as_fact(r))
        if isinstance(r, source.Extension):
            rows = _listed(r.rows, lambda row: f"({_listed(row, _cell)})")
            return f"({self._all(r.scope)}) is {'one' if r.supports else 'none'} of {rows}"
        if isinstance(r, source.Distinct):
            return f"all differ{_except(r.excepted)}: {self._all(r.scope)}"
        if isinstance(r, source.DistinctLists):
            spared = f", except {r.excepted}" * bool(r.excepted)
            return f"all differ{spared}: {_listed(r.lists, lambda row: f'({self._all(row)})')}"
        if isinstance(r, source.Automaton):
            return f"the sequence {self._all(r.scope)} follows a pattern of {len(r.arcs)} steps"
        if isinstance(r, source.Lex):
            order = "comes before" if r.strict else "comes no later than"
            return f"({self._all(r.smaller)}) {order} ({self._all(r.larger)}) in dictionary order"
        if isinstance(r, source.Precedence):
            values = f"{_listed(r.chain, number_text)}{' all' * r.covered}"
            return f"the values {values} first occur in that order in {self._all(r.scope)}"
        if isinstance(r, source.Channel):
            return f"[{self._all(r.backward)}] points back along [{self._all(r.forward)}]"
        if isinstance(r, source.NoOverlap) and any(len(box) > 1 for box in r.origins):
            corners = _listed(r.origins, lambda box: f"({self._all(box)})")
            return f"no two boxes overlap, whose corners are {corners}"
        if isinstance(r, source.NoOverlap):
            present = [f" if {self.expr(x, _ATOM)}" * (x.op != "const") for x in r.present]
            sides = [[box[0] for box in side] for side in (r.origins, r.lengths)]
            tasks = self._tasks(sides[0], sides[1], lambda k: present[k] if present else "")
            return f"one at a time: {tasks}"
        if isinstance(r, source.Cumulative):
            tasks = self._tasks(r.origins, r.lengths, lambda k: f" takes {self.expr(r.heights[k])}")
            return f"at most {self.expr(r.capacity, _ATOM)} is in use at any time: {tasks}"
        if isinstance(r, source.Circuit):
            return f"these lead round one tour: {self._all(r.successors)}"
        if isinstance(r, source.Routes):
            shape = "routes from a depot" if r.depot else "one tour"
            return f"these legs form {shape}: {self._all([x for _, _, x in r.arcs])}"
        assert_never(r)

    def constraint(self, index: int) -> str:
        return _listed(self._model.constraints[index].parts, self.relation, "; and ") or "true"


def _cell(value: Any) -> str:
    return "any" if value is None else number_text(value)


def _except(domain: Domain) -> str:
    return f", except for {_values(domain)}" if domain.size else ""
