"""The clause database of a DRAT or LRAT proof.

A literal is `2x`, or `2x + 1` for the negation, over our variable `x`. A variable that the proof
makes up is defined: its first literal is true just if one of the lemmas that bring it in needs it.
That makes those lemmas true, and leaves of RAT on that variable a split into cases.
"""

from collections.abc import Iterator
from typing import Final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, atom, variable_of
from veridic_model.kernel.constraints import Kernel, Nogood
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import atoms_text
from veridic_trimmer.importers.records import Record

# A reference points at a clause's size. Its literals follow, and these fields precede it.
ID: Final = 1  # in our proof
CORE: Final = 2  # whether the conclusion needs it
LIVE: Final = 3  # whether the proof has it at this point
LEMMA: Final = 4  # its place in `lemmas`; 0 if it is given or defined
_NEXT: Final = 5  # the one before it with the same key
_HEADER: Final = 5

# An entry of `lemmas`: the foreign id, then these.
LINE: Final = 1
HINTS: Final = 2  # where they start in `hints`; the next entry says where they end
ENTRY: Final = 3


def denial(lit: int) -> int:
    """The atom that holds when the literal is false."""
    return atom(lit >> 1, GE, 1) ^ (lit & 1 ^ 1)


class Formula:
    def __init__(self, kernel: Kernel, hinted: bool) -> None:
        self.arena = vec[i64]()
        self.events = vec[i64]()  # a reference for a clause that comes, and minus one that goes
        self.lemmas = vec[i64]([0] * ENTRY)
        self.hints = vec[i64]()  # references
        self.given = vec[i64]()  # the formula's clauses, and those of the definitions
        self.variables: i64 = len(kernel.domains)
        self.last_id: i64 = len(kernel.constraints)
        self.definitions: Final[list[str]] = []
        self.inferences: Final[dict[int, str]] = {}  # by reference, for a definition's clause
        self.defining: Final[dict[int, list[int]]] = {}  # by defined variable, those references
        self.cases: Final[dict[int, int]] = {}  # by literal, the clause that says when it holds
        self._hinted: Final = hinted
        self.ours: Final[dict[int, int]] = {}  # by the proof's variable
        self.known: Final[dict[int, int]] = {}  # by id in LRAT, and by a hash in DRAT
        numbers = {x: index + 1 for index, x in enumerate(kernel.source_variables)}
        for index, c in enumerate(kernel.constraints):
            assert isinstance(c, Nogood)
            tick(len(c.nogood) + 1)
            for x in map(variable_of, c.nogood):
                self.ours[numbers[x]] = x
            lits = vec[i64]([2 * variable_of(packed) + (packed & 1 ^ 1) for packed in c.nogood])
            self.given = append(self.given, self._store(lits, index + 1))
            self._remember(self.given[-1], c.origin + 1)

    def new_id(self) -> i64:
        self.last_id += 1
        return self.last_id

    def literals(self, ref: i64) -> vec[i64]:
        return self.arena[ref + 1 : ref + 1 + self.arena[ref]]

    def _store(self, lits: vec[i64], step: i64) -> i64:
        ref = len(self.arena) + _HEADER
        self.arena = extend(extend(self.arena, vec[i64]([0, 0, 1, 0, step, len(lits)])), lits)
        return ref

    def _remember(self, ref: i64, number: i64) -> None:
        key = number if self._hinted else _hashed(self.literals(ref))
        self.arena[ref - _NEXT] = self.known.get(key, 0)
        self.known[key] = ref

    def read(self, records: Iterator[Record]) -> None:
        """Up to the first empty clause."""
        run: list[Record] = []  # from the lemma on that brought in a variable
        for record in records:
            if run and not self._continues(record, abs(run[0].literals[0])):
                self._bring_in(run)
                run = []
            fresh = len(record.literals) > 0 and abs(record.literals[0]) not in self.ours
            if run or (fresh and not record.deletion):
                run.append(record)
                continue
            self.take(record)
            if record.is_last():
                break
        if run:
            self._bring_in(run)
        self.close()

    def close(self) -> None:
        self.lemmas = extend(self.lemmas, vec[i64]([0, 0, len(self.hints)]))

    def _continues(self, record: Record, variable: i64) -> bool:
        unknown = {int(abs(lit)) for lit in record.literals if abs(lit) not in self.ours}
        return record.deletion or unknown == {int(variable)}

    def _bring_in(self, run: list[Record]) -> None:
        pivot, needs, own = run[0].literals[0], vec[i64](), list[int]()
        for record in run:
            rest = vec[i64]([lit for lit in record.literals if abs(lit) != abs(pivot)])
            if not record.deletion and not any(lit == -pivot for lit in record.literals):
                lits = self.translated(rest)
                need = lits[0] if len(lits) == 1 else self.define(lits, 0, own)
                needs = append(needs, need ^ 1)
        defined = self.define(needs, i64(pivot < 0), own)
        self.ours[abs(pivot)], self.defining[defined >> 1] = defined >> 1, own
        self.cases[defined] = own[-1]
        for record in run:
            self.take(record)

    def define(self, lits: vec[i64], sign: i64, own: list[int]) -> i64:
        """A new literal of that sign, which is true just if one of `lits` is."""
        new, step, lits = 2 * self.variables + sign, self.new_id(), _distinct(lits)
        self.variables += 1
        terms = "".join([f" {2 * sign - 1}{atoms_text([denial(lit ^ 1)])}" for lit in lits])
        self.definitions.append(f"b {step} {new >> 1} :{terms} <= {sign - 1}\n")
        clauses = [[int(new), int(lit ^ 1)] for lit in lits]
        clauses.append([int(new ^ 1), *[int(lit) for lit in lits]])
        for clause in clauses:
            ref = self._store(vec[i64](clause), self.new_id())
            atoms = atoms_text([denial(lit) for lit in clause])
            self.inferences[ref] = f"i {self.last_id} {step}{atoms} : sum {clause[0] & 1 ^ 1}\n"
            self.given = append(self.given, ref)
            own.append(ref)
        return new

    def translated(self, numbers: vec[i64]) -> vec[i64]:
        lits = vec[i64]()
        for number in numbers:
            x: i64 = self.ours.get(abs(number), 0)
            if x == 0:  # it is no pivot here, so any meaning will do
                x = self.ours[abs(number)] = self.define(vec[i64](), 0, []) >> 1
            lits = append(lits, 2 * x + i64(number < 0))
        return _distinct(lits)

    def take(self, record: Record) -> None:
        lits = self.translated(record.literals)
        if record.deletion and self._hinted:
            for number in record.hints:
                self.delete(self.known.pop(number, 0))
        elif record.deletion:
            self.delete(self.unlink(lits))
        else:
            hints = [self.known[abs(n)] for n in record.hints if abs(n) in self.known]
            self.add_lemma(lits, record, vec[i64](hints), record.id)

    def add_lemma(self, lits: vec[i64], record: Record, hints: vec[i64], number: i64) -> i64:
        """Errors speak of the record. In LRAT, later hints name it by that number."""
        ref = self._store(lits, self.new_id())
        self.arena[ref - LEMMA], self.arena[ref - LIVE] = len(self.lemmas), 0
        self.lemmas = extend(self.lemmas, vec[i64]([record.id, record.line, len(self.hints)]))
        self.hints, self.events = extend(self.hints, hints), append(self.events, ref)
        self._remember(ref, number)
        return ref

    def delete(self, ref: i64) -> None:
        if ref:
            self.events = append(self.events, -ref)

    def unlink(self, lits: vec[i64]) -> i64:
        """The latest clause with the hash of these literals; 0 if there is none."""
        if self._hinted:
            return 0
        key = _hashed(lits)
        ref: i64 = self.known.pop(key, 0)
        if ref and self.arena[ref - _NEXT]:
            self.known[key] = self.arena[ref - _NEXT]
        return ref


def _hashed(lits: vec[i64]) -> i64:
    """The same in any order. Two parts of 31 bits, so that compiled arithmetic does not wrap."""
    first = second = i64(0)
    for lit in lits:
        word = (lit + 1) * 1_540_483_477 & 0x7FFFFFFF
        word = (word ^ word >> 15) * 668_265_263 & 0x7FFFFFFF
        first, second = first + word, second + ((word ^ word >> 13) * 374_761_393 >> 20)
    return (first & 0x7FFFFFFF) << 31 | second & 0x7FFFFFFF


def _distinct(lits: vec[i64]) -> vec[i64]:
    if len(lits) > 48:
        return vec[i64](list(dict.fromkeys([int(lit) for lit in lits])))
    count: i64 = 0
    for lit in lits:
        k: i64 = 0
        while k < count and lits[k] != lit:
            k += 1
        if k == count:
            lits[count] = lit
            count += 1
    return lits if count == len(lits) else lits[:count]
