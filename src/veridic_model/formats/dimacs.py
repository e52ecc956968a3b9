"""Reads DIMACS CNF, and WCNF in both syntaxes."""

from pathlib import Path
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.formats.rows import RowDocument
from veridic_model.runtime.errors import AmbiguityError, InputError, located
from veridic_model.runtime.files import lines
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import BOOLEAN
from veridic_model.source.expressions import Expr, call, const
from veridic_model.source.model import Constraint, Model, parse_integer
from veridic_model.source.relations import Clause, Intension, Relation, as_fact
from veridic_model.source.versions import Rules


def read_dimacs(path: Path, weighted: bool, rules: Rules) -> Model:
    reader = _Dimacs(Model(str(path), "wcnf" if weighted else "cnf", rules))
    number, ended = 0, False
    try:
        for line in lines(path, rules.earlier):
            number += 1
            words = line.split()
            tick(len(words) + 1)
            if not words or words[0].startswith("c"):
                continue
            if len(words) == 1 and (words[0] == "%" or (ended and words[0] == "0")):
                ended = True  # the SATLIB files end so
            elif ended:
                raise AmbiguityError("text follows the '%' that ends the file")
            else:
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
        if self._pending and self._promised < 0:
            # With no count to catch it, this line's weight would be read as a literal.
            raise AmbiguityError(f"the clause of line {self._start} lacks its closing 0")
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

    def _number(self, word: str) -> int:
        number = parse_integer(word)
        if not 0 < abs(number) <= len(self.model.names):
            if number == 0 or self._promised >= 0:
                raise InputError(f"variable {abs(number)} is not among those of the header")
            self._declare(abs(number))
        return number

    def _clause(self, words: list[str]) -> None:
        top, first = self._document.top, 1 if self._weighted else 0
        self.model.spend(len(words))
        clause = Clause(vec[i64]([self._number(words[k]) for k in range(first, len(words) - 1)]))
        if self._weighted and words[0] != "h":
            weight = parse_integer(words[0])
            if weight < 0:
                raise InputError("a weight cannot be negative")
            if not top.isdigit() or weight < int(top):
                broken = call("not", as_fact(clause))
                self._penalties.append(call("mul", const(weight), broken))
                self._document.fixed.append(" ".join(words))
                self.model.objective_line = self.model.objective_line or self._start
                return
        part: Relation = Intension(as_fact(clause)) if self.model.rules.earlier else clause
        self.model.add(Constraint("clause", [part], self._start, None))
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
