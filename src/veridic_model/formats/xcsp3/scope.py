"""Variables and arrays, and the lists, expressions and conditions that mention them."""

import re
from fractions import Fraction
from typing import Final, final

from veridic_model.formats.reals import parse_decimal
from veridic_model.formats.rounding import decimal, is_rounded, widen_range
from veridic_model.formats.tokens import tokens_of
from veridic_model.formats.xcsp3.guards import Guards
from veridic_model.formats.xcsp3.nodes import Node
from veridic_model.formats.xcsp3.symbols import Symbols
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import ARITY, Expr, call, const, member, size_of
from veridic_model.source.intervals import ABOVE_ALL, BELOW_ALL, Interval, at
from veridic_model.source.model import Model, parse_integer
from veridic_model.source.ranges import ENDLESS, INFINITY
from veridic_model.source.reals import REAL_ONLY, fraction

_TOKEN: Final = re.compile(r"[(),]|[^(), ]+")
_REPEAT: Final = re.compile(r"([-+]?[0-9]+|\*)x([0-9]+)")
_INDEXED: Final = re.compile(r"([^\[\]]+)((?:\[[^\[\]]*\])+)")
_NAME: Final = re.compile(r"[^\W\d][^\s()\[\]{},%]*")
_INTERVAL: Final = re.compile(r"([][])([^][,]+),([^][,]+)([][])")
# XCSP3's operators on real numbers: our names for them, and their numbers of operands.
_REAL: Final = {"fdiv": ("quot", 2), "ln": ("log", 1)} | {
    op: (op, 1) for op in ("sqrt", "exp", "sin", "cos")
}
COMPARISONS: Final = ("lt", "le", "ge", "gt", "eq", "ne")


def _cell(prefix: str, index: int) -> str:
    tick(1)
    return f"{prefix}[{index}]"


def parse_domain(words: list[str], endless: bool = False) -> Domain:
    intervals: list[tuple[int, int]] = []
    for word in words:
        tick(4)
        start, dots, end = word.partition("..")
        lo = -INFINITY if endless and dots and start == "-infinity" else _finite(start)
        hi = INFINITY if endless and end == "+infinity" else _finite(end if dots else start)
        intervals.append((lo, hi))
    return Domain(intervals)


def _finite(word: str) -> int:
    if "infinity" in word:
        raise UnsupportedError("an infinite range is supported only as a variable's domain")
    return parse_integer(word)


def _real(word: str) -> Fraction:
    top, slash, bottom = word.partition("/")
    if slash and parse_integer(bottom) < 1:
        raise InputError(f"the denominator of {word[:40]!r} is not positive")
    return Fraction(parse_integer(top), parse_integer(bottom)) if slash else parse_decimal(word)


def parse_interval(text: str) -> Interval:
    """`[a,b]`, where a bracket that faces outwards leaves its end out."""
    found = _INTERVAL.fullmatch(text.replace(" ", ""))
    if found is None:
        raise UnsupportedError(f"a real domain must be one interval, not {text[:40]!r}")
    return Interval(
        BELOW_ALL if found[2] == "-infinity" else at(_real(found[2]), int(found[1] == "]")),
        ABOVE_ALL if found[3] == "+infinity" else at(_real(found[3]), -int(found[4] == "[")),
    )


def parse_set(text: str) -> Domain:
    """`a..b`, `{a,b}` or `set(a,b)`."""
    for opening, closing in (("{", "}"), ("set(", ")")):
        if text.startswith(opening) and text.endswith(closing):
            text = text[len(opening) : -1]
    return parse_domain(text.replace(",", " ").split())


def words(text: str) -> list[str]:
    """Split at the spaces that are outside parentheses."""
    if "(" not in text:
        return text.split()
    found: list[str] = []
    depth = 0
    for word in text.split():
        if depth > 0 or (
            found and word.startswith("(") and (found[-1] in ARITY or found[-1] in _REAL)
        ):
            found[-1] += " " + word
        else:
            found.append(word)
        depth += word.count("(") - word.count(")")
    return found


def tuples(text: str) -> list[str]:
    """The insides of `(..)(..)`."""
    for mark in "()," if " " in text else "":
        text = text.replace(f" {mark}", mark).replace(f"{mark} ", mark)
        pulse()
    if text and not (text.startswith("(") and text.endswith(")")):
        raise InputError(f"expected tuples in parentheses, found {text[:30]!r}")
    return text[1:-1].split(")(") if text else []


@final
class Condition:
    def __init__(self, operator: str, operand: Expr, allowed: Domain) -> None:
        self.operator: Final = operator
        self.operand: Final = operand
        self.allowed: Final = allowed

    def on(self, value: Expr) -> Expr:
        if self.operator in COMPARISONS:
            return call(self.operator, value, self.operand)
        inside = member(value, self.allowed)
        return inside if self.operator == "in" else call("not", inside)


@final
class Scope:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self._leaves: Final[dict[str, Expr]] = {}
        self._variables: Final[set[str]] = set()
        self._shapes: Final[dict[str, list[int]]] = {}
        self._uniform: Final[dict[str, str]] = {}  # a cell of each array that has one domain
        self.symbols: Final = Symbols(model)
        self.guards: Final = Guards(model)
        self.has_rounded = False
        self.origin = 0  # the constraint being read; -1 is the objective
        self._deepest: Final = limit("nesting")

    def declare(self, node: Node) -> None:
        name = node.get("id").strip()
        if not _NAME.fullmatch(name):
            raise InputError(f"{name!r} is not a valid id")
        if name in self._variables or name in self._shapes:
            raise InputError(f"{name!r} is declared twice")
        kind = node.choice("type", ["integer", "symbolic", "real"])
        symbolic = kind == "symbolic"
        like = node.get("as")
        cells = [name]
        if node.tag == "array":
            size = re.fullmatch(r"(?:\[[0-9]{1,18}\])+", node.get("size").replace(" ", ""))
            if size is None:
                raise InputError(f"{node.get('size')!r} is not a valid size")
            self._shapes[name] = [int(n) for n in size.group()[1:-1].split("][")]
            cells = self._cells(name + "[]" * len(self._shapes[name]), "variables")
        if "[" in like and like not in self._variables:
            raise AmbiguityError(f"{like[:40]!r} is not one variable")
        plain = not (like or node.children or self.model.rules.earlier)
        if cells and (plain or like in self._uniform):
            self._uniform[name] = cells[0]
        if like:
            for cell in cells:
                own = like + cell[len(name) :] if like in self._shapes else like
                self._copy(cell, self._uniform.get(like, own))
        elif kind == "real":
            within, decimals = parse_interval(node.text()), node.text().split(",")
            for cell in cells:
                self.add_real(cell, within)
                widen_range(
                    self.model,
                    self._leaves[cell].value,
                    "/" not in decimals[0],
                    "/" not in decimals[-1],
                )
        elif node.children:
            domains = self._cell_domains(node, cells, symbolic)
            for cell in cells:
                if cell in domains:
                    self.add(cell, domains[cell], symbolic)
        else:
            domain = self._domain(node.text(), symbolic)
            for cell in cells:
                self.add(cell, domain, symbolic)

    def _copy(self, name: str, original: str) -> None:
        if original in self._variables:
            index = self._leaves[original].value
            self.add(name, self.model.domains[index], index in self.model.symbolic)
            if index in self.model.reals:
                self.model.make_real(self._leaves[name].value, self.model.ranges[index])
            if index in self.model.written:
                self.model.written[self._leaves[name].value] = self.model.written[index]
        elif not self._cells(original):
            raise InputError(f"unknown variable {original!r}")

    def add(self, name: str, domain: Domain, symbolic: bool) -> None:
        self._variables.add(name)
        self._leaves[name] = self.model.declare(name, domain)
        if symbolic:
            self.model.symbolic.add(self._leaves[name].value)

    def add_real(self, name: str, within: Interval) -> None:
        self.add(name, ENDLESS, False)
        self.model.make_real(self._leaves[name].value, within)

    def _cell_domains(self, node: Node, cells: list[str], symbolic: bool) -> dict[str, Domain]:
        domains: dict[str, Domain] = {}
        own = set(cells)
        for child in node.all("domain"):
            domain = self._domain(child.text(), symbolic)
            for word in child.get("for").split() or [""]:
                others = word == "others"
                for cell in cells if others else self._cells(word) or [word]:
                    if cell not in own or (cell in domains and not others):
                        raise InputError(f"{cell!r} is not a cell that still needs a domain")
                    domains.setdefault(cell, domain)
        return domains

    def _domain(self, text: str, symbolic: bool) -> Domain:
        if not symbolic:
            return parse_domain(text.split(), True)
        return self.symbols.declare(text.split())

    def _axes(self, word: str) -> tuple[str, list[range]]:
        match = _INDEXED.fullmatch(word)
        if match is None or match.group(1) not in self._shapes:
            return "", []
        shape, indexes = self._shapes[match.group(1)], match.group(2)[1:-1].split("][")
        if len(indexes) != len(shape):
            raise InputError(f"{word!r} needs {len(shape)} indexes")
        axes: list[range] = []
        for i, index in enumerate(indexes):
            chosen = parse_domain([index]) if index else Domain([(0, shape[i] - 1)])
            if index and (chosen.size == 0 or chosen.lo < 0 or chosen.hi >= shape[i]):
                raise InputError(f"{word!r} is outside its array")
            axes.append(range(chosen.lo, chosen.hi + 1))
        return match.group(1), axes

    def _cells(self, word: str, bounded_by: str = "expansion") -> list[str]:
        """The names that a compact list such as `x[][1..2]` stands for, defined or not."""
        name, axes = self._axes(word)
        count = 1
        for axis in axes:
            count *= len(axis)
        if count > limit(bounded_by):
            raise exceeded(bounded_by, f"the size of {word}")
        self.model.spend(count)
        if not axes or not count:
            return []
        cells = [name]
        for axis in axes:
            cells = [_cell(cell, i) for cell in cells for i in axis]
        return cells

    def cells_of(self, word: str) -> list[str]:
        """What one word of a solution's list names, undefined cells included."""
        return [word] if word in self._variables else self._cells(word) or [word]

    def expanded(self, text: str) -> list[str]:
        """One word for each item of a list."""
        found: list[str] = []
        for word in words(text):
            tick(1)
            if word in self._leaves or "(" in word:
                found.append(word)
            elif "[]" in word or (".." in word and "[" in word):
                cells = self._cells(word)
                if not cells and word.partition("[")[0] not in self._shapes:
                    raise InputError(f"unknown array {word!r}")
                found.extend([cell for cell in cells if cell in self._variables])
            elif repeat := _REPEAT.fullmatch(word):
                self.model.spend(parse_integer(repeat.group(2)))
                found.extend([repeat.group(1)] * int(repeat.group(2)))
            else:
                found.append(word)
        self.model.spend(len(found))
        return found

    def items(self, node: Node) -> list[Expr]:
        return [self.expression(word) for word in self.expanded(node.text())]

    def integers(self, node: Node, scope: list[Expr]) -> list[int]:
        """Values for the items `scope`."""
        found: list[int] = []
        for word in self.expanded(node.text()):
            self.symbols.match(word, scope[:1])
            if ".." in word:
                domain = parse_domain([word])
                self.model.spend(domain.size)
                found.extend(domain.values())
            else:
                found.append(self.integer(word))
        return found

    def integer(self, word: str) -> int:
        return self.symbols.codes[word] if word in self.symbols.codes else parse_integer(word)

    def value(self, word: str, item: Expr) -> int:
        self.symbols.match(word, [item])
        return self.integer(word)

    def item(self, node: Node) -> Expr:
        found = self.items(node)
        if len(found) != 1:
            raise InputError(f"<{node.tag}> must hold exactly one item")
        return found[0]

    def matrix(self, node: Node) -> list[list[Expr]]:
        text = node.text()
        if text.startswith("("):
            rows = [self.expression(f"set({row})", True).args for row in tuples(text)]
        else:
            axes = self._axes(text)[1]
            indexes = text[text.find("[") + 1 : -1].split("][")
            free = [len(axis) for i, axis in enumerate(axes) if not indexes[i].isdigit()]
            if len(free) != 2:
                raise InputError(f"{text[:30]!r} is not a matrix")
            cells = [self.leaf(cell) for cell in self._cells(text)]
            rows = [cells[i * free[1] : (i + 1) * free[1]] for i in range(free[0])]
        if not rows or any(len(row) != len(rows[0]) for row in rows):
            raise InputError("the rows of a matrix must be of one length")
        return rows

    def condition(self, text: str) -> Condition:
        if text.count("(") != text.count(")"):
            raise AmbiguityError(f"the condition {text[:30]!r} lacks a parenthesis")
        operator, comma, operand = text.removeprefix("(").removesuffix(")").partition(",")
        operator, operand = operator.strip(), operand.strip()
        if comma and operator in COMPARISONS:
            return Condition(operator, self.expression(operand), Domain([]))
        if comma and operator in ("in", "notin"):
            return Condition(operator, const(0), parse_set(operand))
        raise InputError(f"{text[:30]!r} is not a valid condition")

    def leaf(self, word: str) -> Expr:
        found = self._leaves.get(word)
        if word in self.symbols.codes:
            if word in self._variables:
                raise AmbiguityError(f"{word[:40]!r} is both a variable and a symbol")
            found = found or self.symbols.constant(word)
        elif found is None:
            if _NAME.match(word):
                raise InputError(f"unknown variable {word[:40]!r}")
            real = "." in word or "/" in word
            found = fraction(_real(word)) if real else const(parse_integer(word))
            if "." in word and self.model.rules.widens and is_rounded(_real(word)):
                found, self.has_rounded = decimal(_real(word)), True
            else:
                self.model.is_real |= real
        else:
            return found
        self._leaves[word] = found
        return found

    def expression(self, text: str, may_be_set: bool = False, required: bool = False) -> Expr:
        if "(" not in text:
            return self.leaf(text)
        tokens = tokens_of(_TOKEN, text)
        self.model.spend(len(tokens) >> 1)
        stack = [Expr("", [])]
        expecting, i = True, 0
        while i < len(tokens):
            token = tokens[i]
            tick(1)
            if token == ")" and len(stack) > 1 and not (expecting and stack[-1].args):
                written = stack.pop()
                done = self._completed(written)
                self.guards.note(done if done.op in REAL_ONLY else written, done)
                stack[-1].args.append(done)
                expecting = False
            elif token == "," and len(stack) > 1 and not expecting:
                expecting = True
            elif token in ("(", ")", ",") or not expecting:
                raise InputError(f"unexpected {token[:30]!r} in an expression")
            elif i + 1 < len(tokens) and tokens[i + 1] == "(":
                if len(stack) > self._deepest:
                    raise exceeded("nesting", "the depth of an expression")
                stack.append(Expr(token, []))
                i += 1
            else:
                stack[-1].args.append(self.leaf(token))
                expecting = False
            i += 1
        if len(stack) > 1:
            raise InputError("an expression lacks a closing parenthesis")
        if stack[0].args[0].op == "set" and not may_be_set:
            raise InputError("a set may stand only as the second operand of in or notin")
        return self.guards.applied(stack[0].args[0], required, self.origin)

    def _completed(self, expr: Expr) -> Expr:
        if expr.op in _REAL and len(expr.args) == _REAL[expr.op][1]:
            self.model.is_real = True
            return Expr(_REAL[expr.op][0], expr.args)
        if expr.op not in ARITY:
            raise UnsupportedError(f"the operator {expr.op[:30]!r} is not supported")
        least, most = ARITY[expr.op]
        if not least <= len(expr.args) <= most:
            raise InputError(f"{expr.op} cannot take {len(expr.args)} operands")
        tests_set = expr.op in ("in", "notin")
        for i, arg in enumerate(expr.args):
            if (arg.op == "set") != (tests_set and i == 1):
                raise InputError(
                    "a set must be, and may only be, the second operand of in or notin"
                )
        if not tests_set:
            return expr
        operand, members = expr.args[0], expr.args[1].args
        if all(x.op == "const" for x in members):
            inside = self.symbols.among(operand, members)
        else:
            self.model.spend(size_of(operand) * (len(members) - 1))  # each member gets a copy
            inside = Expr("or", [call("eq", operand, x) for x in members])
        return inside if expr.op == "in" else call("not", inside)
