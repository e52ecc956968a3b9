"""Readers for DIMACS CNF, WCNF (both syntaxes) and OPB."""

import hashlib
import re
from pathlib import Path
from typing import Final, final

from veridic_model.runtime.errors import InputError, UnsupportedError, located
from veridic_model.runtime.files import lines
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import Expr, call, const, var
from veridic_model.source.model import Constraint, Document, Model, parse_integer
from veridic_model.source.relations import Intension, PseudoBoolean, Relation

_OPB_TOKEN: Final = re.compile(r"min:|max:|[<>]?=|;|[^\s;<>=]+|\S")
_OPB_NAME: Final = re.compile(r"[A-Za-z_][\w\[\]{}^-]*")

Term = tuple[int, list[Expr]]


@final
class RowDocument(Document):
    """A file of one row for each constraint, after `fixed` rows that always stay."""

    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.fixed: Final[list[str]] = []
        self.rows: Final[list[str]] = []
        self.top = "h"

    def subset(self, keep: list[int]) -> str:
        count, kind = len(self.model.names), self.model.format
        header = {
            "cnf": [f"p cnf {count} {len(keep)}"],
            "wcnf": [f"p wcnf {count} {len(keep) + len(self.fixed)} {self.top}"],
            "opb": [f"* #variable= {count} #constraint= {len(keep)}"],
        }[kind]
        if kind == "wcnf" and not self.top.isdigit():
            header = [] if self.top else [header[0].rstrip()]
        return "\n".join([*header, *self.fixed, *[self.rows[i] for i in keep], ""])

    def digest(self) -> str:
        head = f"{self.model.format} {len(self.model.names)} {self.top}"
        return hashlib.sha256("\n".join([head, *self.fixed, *self.rows]).encode()).hexdigest()


def read_dimacs(path: Path, weighted: bool) -> Model:
    reader = _Dimacs(Model(str(path), "wcnf" if weighted else "cnf"))
    number = 0
    try:
        for line in lines(path):
            number += 1
            words = line.split()
            if words == ["%"]:  # the SATLIB files end so
                break
            if words and not words[0].startswith("c"):
                reader.line(words, number)
        reader.finish()
    except InputError as error:
        raise located(error, f"{path}:{max(number, 1)}") from None
    return reader.model


@final
class _Dimacs:
    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self._document: Final = RowDocument(model)
        self._weighted: Final = model.format == "wcnf"
        self._literals: Final[dict[str, Expr]] = {}
        self._penalties: Final[list[Expr]] = []
        self._pending: list[str] = []
        self._start = 0
        self._promised = -1

    def _declare(self, count: int) -> None:
        if count > limit("variables"):
            raise exceeded("variables", "the number of variables")
        while len(self.model.names) < count:
            self.model.declare(f"x{len(self.model.names) + 1}", BOOLEAN)

    def line(self, words: list[str], number: int) -> None:
        if words[0] == "p":
            self._header(words)
            return
        if self._promised < 0 and not self._weighted:
            raise InputError("the header 'p cnf VARIABLES CLAUSES' is missing")
        for word in words:
            if not self._pending:
                self._start = number
            self._pending.append(word)
            if word == "0" and (len(self._pending) > 1 or not self._weighted):
                self._clause(self._pending)
                self._pending = []

    def _header(self, words: list[str]) -> None:
        if self._promised >= 0 or self._document.rows or self._document.fixed or self._pending:
            raise InputError("the header must come first, and once")
        if words[1:2] != [self.model.format] or not 4 <= len(words) <= 4 + self._weighted:
            raise InputError(f"expected 'p {self.model.format} VARIABLES CLAUSES'")
        numbers = [parse_integer(word) for word in words[2:]]
        if min(numbers) < 0:
            raise InputError("the header holds a negative number")
        self._declare(numbers[0])
        self._promised = numbers[1]
        self._document.top = str(numbers[2]) if len(numbers) == 3 else ""

    def _literal(self, word: str) -> Expr:
        found = self._literals.get(word)
        if found is None:
            number = parse_integer(word)
            if number == 0 or (self._promised >= 0 and abs(number) > len(self.model.names)):
                raise InputError(f"variable {abs(number)} is not among those of the header")
            self._declare(abs(number))
            found = var(number - 1) if number > 0 else call("not", var(-number - 1))
            self._literals[word] = found
        return found

    def _clause(self, words: list[str]) -> None:
        top = self._document.top
        self.model.spend(len(words))
        clause = Expr("or", [self._literal(word) for word in words[int(self._weighted) : -1]])
        if self._weighted and words[0] != "h":
            weight = parse_integer(words[0])
            if weight < 0:
                raise InputError("a weight cannot be negative")
            if not top.isdigit() or weight < int(top):
                self._penalties.append(call("mul", const(weight), call("not", clause)))
                self._document.fixed.append(" ".join(words))
                self.model.objective_line = self.model.objective_line or self._start
                return
        self.model.add(Constraint("clause", [Intension(clause)], self._start, None))
        self._document.rows.append(" ".join(words))

    def finish(self) -> None:
        found = len(self._document.rows) + len(self._penalties)
        if self._pending:
            raise InputError("the last clause lacks its closing 0")
        if self._promised < 0 and not self._weighted:
            raise InputError("the header 'p cnf VARIABLES CLAUSES' is missing")
        if self._promised not in (-1, found):
            raise InputError(f"the header promises {self._promised} clauses, but there are {found}")
        if self._weighted:
            self.model.objective = Expr("add", self._penalties)
        self.model.document, self.model.digest = self._document, self._document.digest()


def read_opb(path: Path) -> Model:
    reader = _Opb(Model(str(path), "opb"))
    pending: list[str] = []
    number = start = 0
    try:
        for line in lines(path):
            number += 1
            if line.lstrip().startswith("*"):
                if not pending and not reader.model.names:
                    reader.header(line)
                continue
            tokens: list[str] = _OPB_TOKEN.findall(line)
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
            self._variables[name] = self.model.declare(name, BOOLEAN)
        return self._variables[name]

    def _terms(self, tokens: list[str]) -> list[Term]:
        terms: list[Term] = []
        self.model.spend(len(tokens) >> 1)
        for token in tokens:
            if token[0] in "+-0123456789":
                terms.append((parse_integer(token), []))
            elif not terms:
                raise InputError(f"{token[:30]!r} has no coefficient")
            elif token[0] == "~":
                terms[-1][1].append(call("not", self._variable(token[1:])))
            else:
                terms[-1][1].append(self._variable(token))
        return terms

    def statement(self, tokens: list[str], line: int) -> None:
        text = " ".join([*tokens, ";"])
        if tokens and (tokens[0] == "soft:" or tokens[0].startswith("[")):
            raise UnsupportedError("soft constraints (WBO) are not supported")
        if tokens and tokens[0] in ("min:", "max:"):
            if self.model.objective is not None:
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
        signs = {">=": [1], "<=": [-1], "=": [1, -1]}[tokens[-2]]
        self.model.add(Constraint("row", [_row(terms, degree, s) for s in signs], line, name))
        self._document.rows.append(text)

    def finish(self) -> None:
        rows = self.model.constraints
        if self._promised < 0 and not (rows or self._declared or self._document.fixed):
            raise InputError("the file holds no model")
        if sum([len(row.parts) for row in rows]) < self._promised:  # some count `=` twice
            raise InputError(f"the header promises {self._promised} constraints, not {len(rows)}")
        if all(re.fullmatch(r"x[1-9][0-9]*", name) for name in self._variables):
            for number in range(self._declared):
                self._variable(f"x{number + 1}")
        self.model.document, self.model.digest = self._document, self._document.digest()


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
