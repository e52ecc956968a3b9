"""Pseudo-Boolean literals, linear forms and rows. A form as a row says that it is not negative."""

from typing import IO, Final, final

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_prooflog.writer import Text

_BLOCK: Final = 1 << 18


@final
class Literal:
    """`meaning` is the id of the row by which it implies what it stands for; 0 if there is none.

    If it stands for an atom, then `variable`, `relation` and `value` say which.
    """

    def __init__(self, name: str, positive: "Literal | None" = None) -> None:
        self.name: Final = name
        self.negated: Final[bool] = positive is not None
        self.denial: Final[bytes] = (f" 1 {name}" if positive else f" 1 ~{name}").encode()
        self.meaning = 0
        self.conjunction = False
        self.variable = -1
        self.relation = 0
        self.value = 0
        self.stamp = 0
        self.opposite: Literal = positive or self


def fresh(name: str) -> Literal:
    positive = Literal(name)
    positive.opposite = Literal(name, positive)
    return positive


@final
class Form:
    def __init__(self, constant: int = 0) -> None:
        self.terms: Final[dict[Literal, int]] = {}
        self.constant = constant

    def add(self, literal: Literal, weight: int) -> "Form":
        """The literal without a name is the constant 1."""
        if literal.negated:
            self.constant += weight
            literal, weight = literal.opposite, -weight
        if literal.name:
            self.terms[literal] = self.terms.get(literal, 0) + weight
        else:
            self.constant += weight
        return self

    def include(self, other: "Form", factor: int = 1) -> "Form":
        tick(len(other.terms))
        for literal, weight in other.terms.items():
            self.terms[literal] = self.terms.get(literal, 0) + weight * factor
        self.constant += other.constant * factor
        return self

    def least(self) -> int:
        return self.constant + sum([weight for weight in self.terms.values() if weight < 0])

    def most(self) -> int:
        return self.constant + sum([weight for weight in self.terms.values() if weight > 0])

    def spelled(self) -> str:
        return "".join([f"{c} {literal.name} " for literal, c in self.terms.items() if c])

    def row(self) -> str:
        return f"{self.spelled()}>= {-self.constant}"


def guarded(guards: list[Literal], form: Form) -> Form:
    """What says that the guards together imply `form`, with the least big-M."""
    result, big = Form().include(form), max(-form.least(), 0)
    for guard in guards:
        result.add(guard.opposite, big)
    return result


@final
class Flag:
    """A literal, and what it implies if it is true and if it is false."""

    def __init__(self, literal: Literal, if_true: Form, if_false: Form) -> None:
        self.literal: Final = literal
        self.if_true: Final = if_true
        self.if_false: Final = if_false

    def rows(self) -> list[tuple[int, Form]]:
        sides = ((self.literal, self.if_true), (self.literal.opposite, self.if_false))
        return [(side.meaning, guarded([side], form)) for side, form in sides]


@final
class Ledger:
    """What a formula defines and requires, by its owner. A proof that breaks symmetry needs it."""

    def __init__(self) -> None:
        self.owner = -1
        self.flags: Final[list[tuple[int, Flag]]] = []
        self.rows: Final[dict[int, list[tuple[int, Form]]]] = {}
        self.gates: Final[dict[int, list[tuple[Literal, Form, Form]]]] = {}  # switch, value, bits


@final
class Formula:
    """Numbers and writes the rows of the `.opb`, and after them the steps of the proof."""

    def __init__(self, stream: IO[bytes], prefix: str, ledger: Ledger | None = None) -> None:
        self.ledger = ledger
        self.text: Final = Text()
        self.prefix: Final = prefix
        self.true: Final = fresh("")
        self.false: Final[Literal] = self.true.opposite
        self.last = 0
        self._stream = stream
        self._in_proof = False
        self._opened = False
        self._flags = 0
        self._room = limit("encoding")

    def flush(self) -> None:
        pulse()
        size = self._stream.write(self.text.take())
        if not self._in_proof:
            self._room -= size
            if self._room < 0:
                raise exceeded("encoding", "the size of the .opb file")

    def open_with(self, objective: str) -> None:
        """The rows made so far wait for this line, which must come first."""
        self._stream.write(objective.encode())
        self._opened = True

    def begin_proof(self, stream: IO[bytes]) -> None:
        self.flush()
        self._stream, self._in_proof = stream, True

    def write(self, text: str) -> None:
        self.text.out.write(text.encode())

    def end(self) -> int:
        """End a row or a step, and return its id."""
        self.text.out.write(b" ;\n")
        tick(8)
        if len(self.text.out) > _BLOCK and self._opened:
            self.flush()
        self.last += 1
        return self.last

    def require(self, form: Form) -> int:
        self.write(form.row())
        if self.ledger is not None:
            self.ledger.rows.setdefault(self.ledger.owner, []).append((self.last + 1, form))
        return self.end()

    def imply(self, guards: list[Literal], form: Form) -> int:
        return 0 if self.false in guards else self.require(guarded(guards, form))

    def write_denial(self, nogood: list[Literal]) -> None:
        for literal in nogood:
            if literal is not self.true:
                self.text.out.write(literal.denial)
        self.text.out.write(b" >= 1")

    def forbid(self, nogood: list[Literal]) -> int:
        if self.false in nogood:
            return 0
        self.write_denial(nogood)
        return self.end()

    def own(self, owner: int) -> None:
        if self.ledger is not None:
            self.ledger.owner = owner

    def note(self, literal: Literal, if_true: Form, if_false: Form) -> None:
        if self.ledger is not None:
            self.ledger.flags.append((self.ledger.owner, Flag(literal, if_true, if_false)))

    def define(self, literal: Literal, if_true: Form, if_false: Form) -> Literal:
        self.note(literal, if_true, if_false)
        for side, form in ((literal, if_true), (literal.opposite, if_false)):
            row = guarded([side], form).row()
            witness = 1 if side.negated else 0
            self.write(f"red {row} : {literal.name} -> {witness}" if self._in_proof else row)
            side.meaning = self.end()
        return literal

    def new_name(self, kind: str) -> str:
        self._flags += 1
        return f"{self.prefix}{kind}{self._flags}"

    def flag(self, form: Form, name: str = "") -> Literal:
        """A literal that holds exactly when `form` is not negative."""
        return self.define(fresh(name or self.new_name("f")), form, Form(-1).include(form, -1))

    def all_of(self, literals: list[Literal], name: str = "") -> Literal:
        left = [literal for literal in literals if literal is not self.true]
        if self.false in left:
            return self.false
        if len(left) < 2:
            return left[0] if left else self.true
        form = Form(-len(left))
        for literal in left:
            form.add(literal, 1)
        flag = self.flag(form, name)
        flag.conjunction = True
        return flag
