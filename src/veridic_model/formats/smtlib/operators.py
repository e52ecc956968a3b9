"""The sorts and meanings of SMT-LIB's operators."""

from functools import reduce
from typing import Final, NamedTuple, final

from veridic_model.formats.reals import parse_decimal, typed_parts
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import Expr, Undecided, Undefined, call, const, variables_in
from veridic_model.source.intervals import EVERYTHING
from veridic_model.source.model import Constraint, Model
from veridic_model.source.ranges import ENDLESS
from veridic_model.source.reals import Typing, enclosure, fraction
from veridic_model.source.relations import Intension

SORTS: Final = ("Bool", "Int", "Real")
_CHAINS: Final = {"=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_UNARY: Final = ("not", "abs", "to_real", "to_int", "is_int", "exp", "log", "sin", "cos")
_FOLDED: Final = ("and", "or", "+", "*", "-")  # these may have one operand
OPERATORS: Final = frozenset(
    (*_CHAINS, *_UNARY, *_FOLDED, "xor", "=>", "distinct", "ite", "/", "div", "mod")
)
_LARGEST: Final = 200  # nodes of a term that may be copied


class Term(NamedTuple):
    """`size` is about how many nodes it has, with every use of a name written out."""

    expr: Expr
    sort: str
    size: int = 1


@final
class Operators:
    """`line` is that of the present command."""

    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.line = 1
        self._free: Final[dict[str, list[tuple[Expr, Expr, Expr]]]] = {}

    def declare(self, name: str, sort: str) -> Term:
        if sort == "Real":
            return Term(self.model.declare_real(name, EVERYTHING), sort)
        return Term(self.model.declare(name, BOOLEAN if sort == "Bool" else ENDLESS), sort)

    def state(self, kind: str, facts: list[Expr], name: str | None = None) -> None:
        parts = typed_parts(self.model, [Intension(fact) for fact in facts])
        self.model.add(Constraint(kind, parts, self.line, name))

    def _hidden(self, sort: str) -> Term:
        self.model.hidden.add(len(self.model.names))
        return self.declare(f"|{len(self.model.names)}", sort)  # no symbol has a bar in it

    def shared(self, term: Term) -> Term:
        """One that can be copied. A large one gets a variable, lest names blow it up."""
        if term.size <= _LARGEST:
            return term
        own = self._hidden(term.sort)
        self.state("definition", [call("eq", own.expr, term.expr)])
        return own

    def applied(self, name: str, xs: list[Term]) -> Term:
        least = 3 if name == "ite" else 1 if name in _UNARY or name in _FOLDED else 2
        if len(xs) < least or (len(xs) > least and (name in _UNARY or name in ("ite", "mod"))):
            raise InputError(f"{name} cannot take {len(xs)} operands")
        if name in ("/", "div", "mod", "log", "to_int", "is_int") or (
            name in _CHAINS and len(xs) > 2
        ):
            xs = [self.shared(x) for x in xs]
        size, args = 1 + sum([x.size for x in xs]), [x.expr for x in xs]
        if name == "ite":
            _common_sort(name, xs[:1], ("Bool",))
            return Term(Expr("if", args), _common_sort(name, xs[1:], SORTS), size)
        if name in ("not", "and", "or", "xor", "=>"):
            _common_sort(name, xs, ("Bool",))
            denied = [call("not", x) for x in args[:-1]]
            return Term(
                Expr("or", denied + args[-1:]) if name == "=>" else Expr(name, args), "Bool", size
            )
        sort = _common_sort(name, xs, SORTS if name in ("=", "distinct") else SORTS[1:])
        if name == "distinct":
            return Term(Expr("ne", args), "Bool", size * len(xs))
        if name in _CHAINS:
            op = "iff" if sort == "Bool" else _CHAINS[name]
            links = [call(op, args[i - 1], args[i]) for i in range(1, len(args))]
            return Term(links[0] if len(links) == 1 else Expr("and", links), "Bool", size)
        if name in ("div", "mod"):
            _common_sort(name, xs, ("Int",))
        if name in ("/", "div", "mod"):
            return reduce(lambda x, y: self._divided(name, self.shared(x), y), xs)
        if name in ("to_int", "is_int"):
            whole = self._floor(args[0])
            return (
                whole if name == "to_int" else Term(call("eq", whole.expr, args[0]), "Bool", size)
            )
        if name == "log":
            return self._partial(
                name, xs[0], call("gt", args[0], const(0)), call(name, args[0]), "Real"
            )
        if name == "-":
            found = call("neg", args[0]) if len(xs) == 1 else call("sub", args[0], _sum(args[1:]))
            return Term(
                const(-args[0].value) if size == 2 and args[0].op == "const" else found, sort, size
            )
        if name in ("+", "*", "abs"):
            return Term(Expr({"+": "add", "*": "mul"}.get(name, name), args), sort, size)
        return Term(args[0] if name == "to_real" else Expr(name, args), "Real", size)

    def _floor(self, x: Expr) -> Term:
        if self.model.rules.earlier:
            raise UnsupportedError("an earlier lowering has no to_int")
        whole = self._hidden("Int")
        above = call("add", whole.expr, const(1))
        self.state("definition", [call("le", whole.expr, x), call("lt", x, above)])
        return whole

    def _divided(self, name: str, left: Term, right: Term) -> Term:
        """An integer remainder is never negative."""
        x, y = left.expr, right.expr
        value = call("quot", x, y)
        if name != "/":
            rest = call("mod", x, y)
            short = call("lt", rest, const(0))
            step = (
                call("abs", y)
                if name == "mod"
                else call("if", call("lt", y, const(0)), const(1), const(-1))
            )
            value = call("add", call(name, x, y), call("if", short, step, const(0)))
        sort, size = (
            "Real" if name == "/" else "Int",
            (left.size + right.size) * (1 if name == "/" else 4),
        )
        if _is_never_zero(y):
            return Term(value, sort, size)
        found = self._partial(name, left, call("ne", y, const(0)), value, sort)
        return Term(found.expr, sort, found.size + 2 * size)

    def _partial(self, name: str, x: Term, defined: Expr, value: Expr, sort: str) -> Term:
        """Where it is not defined, the standard has it be some function of `x`."""
        free, earlier = self._hidden(sort).expr, self._free.setdefault(name, [])
        self.model.spend(len(earlier) * x.size)
        facts = [
            call("or", defined, also, call("ne", x.expr, y), call("eq", free, other))
            for y, also, other in earlier
        ]
        if facts:
            self.state("definition", facts)
        earlier.append((x.expr, defined, free))
        return Term(call("case", defined, value, free), sort, 2 * x.size + 4)


def _sum(args: list[Expr]) -> Expr:
    return args[0] if len(args) == 1 else Expr("add", args)


def _is_never_zero(y: Expr) -> bool:
    if variables_in(y):
        return False
    try:
        return not enclosure(Typing(set()).typed(y)[0], []).contains(0)
    except (Undefined, Undecided):
        return False


def _common_sort(name: str, xs: list[Term], allowed: tuple[str, ...]) -> str:
    """An integer counts as a real, beside one."""
    sorts = {x.sort for x in xs}
    if not sorts.issubset(allowed) or ("Bool" in sorts and len(sorts) > 1):
        raise InputError(f"{name} cannot take operands of the sorts {' '.join(sorted(sorts))}")
    return max(sorts)


def constant_named(word: str) -> Term | None:
    if word in ("true", "false"):
        return Term(const(1 if word == "true" else 0), "Bool")
    if word[0] == "#":
        raise UnsupportedError("bit vectors are not supported")
    if not word[0].isdigit():
        return None
    whole, dot, rest = word.partition(".")
    if not (whole + rest).isdigit() or (dot and not rest):
        raise InputError(f"expected a number, found {word[:40]!r}")
    value = parse_decimal(word)
    return Term(fraction(value), "Real", 3) if dot else Term(const(value.numerator), "Int")
