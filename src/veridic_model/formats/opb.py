"""Reads OPB: linear rows, and products of literals. With soft rows, that is WBO."""

import re
from pathlib import Path
from typing import Final, final

from veridic_model.formats.rows import RowDocument
from veridic_model.formats.tokens import tokens_of
from veridic_model.runtime.errors import AmbiguityError, InputError, located
from veridic_model.runtime.files import lines
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import Expr, call, const
from veridic_model.source.model import Constraint, Model, parse_integer
from veridic_model.source.relations import Intension, PseudoBoolean, Relation
from veridic_model.source.versions import Rules

_OPB_TOKEN: Final = re.compile(r"min:|max:|soft:|[<>]?=|;|[^\s;<>=]+|\S")
_OPB_NAME: Final = re.compile(r"[A-Za-z_][\w\[\]{}^-]*")
_GLUED: Final = re.compile(r".*-[0-9]+")

Term = tuple[int, list[Expr]]


def read_opb(path: Path, rules: Rules) -> Model:
    reader = _Opb(Model(str(path), "opb", rules))
    pending: list[str] = []
    number = start = 0
    try:
        for line in lines(path, rules.earlier):
            number += 1
            if line.lstrip().startswith("*"):
                if not pending and not reader.model.names:
                    reader.header(line)
                continue
            tokens = tokens_of(_OPB_TOKEN, line)
            tick(len(tokens) + 1)
            for token in tokens:
                start = start if pending else number
                if token == ";":
                    reader.statement(pending, start)
                    pending = []
                else:
                    pending.append(token)
        if pending:
            raise InputError("the last constraint lacks its semicolon")
        reader.finish()
    except InputError as error:
        raise located(error, f"{path}:{max(start, 1)}") from None
    return reader.model


@final
class _Opb:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self._document: Final = RowDocument(model)
        self._variables: Final[dict[str, Expr]] = {}
        self._declared = 0
        self._promised = -1
        self._is_soft = False
        self._losses: Final[list[Expr]] = []

    def header(self, line: str) -> None:
        if found := re.search(r"#constraint= *([0-9]{1,18})", line):
            self._promised = int(found.group(1))
        if found := re.search(r"#variable= *([0-9]{1,18})", line):
            self._declared = int(found.group(1))
            if self._declared > limit("variables"):
                raise exceeded("variables", "the number of variables")

    def _variable(self, name: str) -> Expr:
        if name not in self._variables:
            if not _OPB_NAME.fullmatch(name):
                raise InputError(f"expected a variable, found {name[:30]!r}")
            if re.fullmatch(r"x[0-9]+-[0-9].*", name):
                raise _glued(name)
            self._variables[name] = self.model.declare(name, BOOLEAN)
        return self._variables[name]

    def _terms(self, tokens: list[str]) -> list[Term]:
        terms: list[Term] = []
        self.model.spend(len(tokens) >> 1)
        for i, token in enumerate(tokens):
            tick(1)
            if token[0] in "+-0123456789":
                terms.append((parse_integer(token), []))
            elif not terms:
                raise InputError(f"{token[:30]!r} has no coefficient")
            elif terms[-1][1] and _GLUED.fullmatch(tokens[i - 1]):
                raise _glued(tokens[i - 1])
            elif token[0] == "~":
                terms[-1][1].append(call("not", self._variable(token[1:])))
            else:
                terms[-1][1].append(self._variable(token))
        return terms

    def statement(self, tokens: list[str], line: int) -> None:
        text = " ".join([*tokens, ";"])
        if tokens and tokens[0] == "soft:":
            self._open_soft(tokens[1:], line)
            self._document.fixed.append(text)
            return
        weight = self._weight(tokens) if tokens and tokens[0].startswith("[") else None
        if tokens and tokens[0] in ("min:", "max:"):
            if self.model.objective is not None or weight is not None:
                raise InputError("there is a second objective")
            self.model.objective, self.model.objective_line = _total(self._terms(tokens[1:])), line
            self.model.maximise = tokens[0] == "max:"
            self._document.fixed.append(text)
            return
        name = tokens.pop(0)[1:] if tokens and tokens[0].startswith("@") else None
        if len(tokens) < 2 or tokens[-2] not in (">=", "<=", "="):
            raise InputError("a constraint must end in >=, <= or = and an integer")
        terms, degree = self._terms(tokens[:-2]), parse_integer(tokens[-1])
        if any(not literals for _, literals in terms):
            raise InputError("a coefficient has no variable")
        if weight is not None:
            broken = call(
                {">=": "lt", "<=": "gt", "=": "ne"}[tokens[-2]], _total(terms), const(degree)
            )
            self.model.penalties.append((name or f"line {line}", broken))
            self._losses.append(call("mul", const(weight), broken))
            self._document.fixed.append(text)
            return
        signs = {">=": [1], "<=": [-1], "=": [1, -1]}[tokens[-2]]
        self.model.add(Constraint("row", [_row(terms, degree, s) for s in signs], line, name))
        self._document.rows.append(text)

    def _open_soft(self, tokens: list[str], line: int) -> None:
        """The weights of the broken rows must sum to less than the number, if one is given."""
        if self.model.objective is not None or self.model.constraints or len(tokens) > 1:
            raise InputError("'soft:' comes first, with at most one number")
        self.model.objective, self.model.objective_line = Expr("add", self._losses), line
        self._is_soft = True
        if tokens:
            below = call("lt", self.model.objective, const(parse_integer(tokens[0])))
            self.model.add(Constraint("top", [Intension(below)], line, None))
            self._document.rows.append("")
            self._promised += self._promised >= 0

    def _weight(self, tokens: list[str]) -> int:
        """Takes it off the tokens."""
        count = next((i + 1 for i, token in enumerate(tokens[:3]) if token.endswith("]")), 0)
        text = "".join(tokens[:count])[1:-1]
        del tokens[:count]
        if not self._is_soft or parse_integer(text) < 0:
            raise InputError("a weight cannot be negative, and needs 'soft:' before it")
        return parse_integer(text)

    def finish(self) -> None:
        rows = self.model.constraints
        if self._promised < 0 and not (rows or self._declared or self._document.fixed):
            raise InputError("the file holds no model")
        if len(rows) + len(self._losses) < self._promised:
            found = len(rows) + len(self._losses)
            raise AmbiguityError(f"the header promises {self._promised} constraints, not {found}")
        if all(re.fullmatch(r"x[1-9][0-9]*", name) for name in self._variables):
            for number in range(self._declared):
                self._variable(f"x{number + 1}")
        self.model.document, self.model.digest = self._document, self._document.digest()


def _glued(name: str) -> AmbiguityError:
    return AmbiguityError(f"{name[:30]!r} may be a name and a number: separate them, or rename it")


def _total(terms: list[Term]) -> Expr:
    products = [
        call("mul", const(c), xs[0] if len(xs) == 1 else Expr("and", xs)) for c, xs in terms
    ]
    return Expr("add", products)


def _row(terms: list[Term], degree: int, sign: int) -> Relation:
    if any(len(literals) > 1 for _, literals in terms):
        return Intension(call("ge" if sign > 0 else "le", _total(terms), const(degree)))
    weights: list[int] = []
    variables: list[int] = []
    for weight, literals in terms:
        negated = literals[0].op == "not"
        weights.append(-sign * weight if negated else sign * weight)
        variables.append((literals[0].args[0] if negated else literals[0]).value)
        degree -= weight if negated else 0
    return PseudoBoolean(weights, variables, sign * degree)
