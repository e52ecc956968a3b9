"""Restates RAT steps with definitions (Kiesl, Rebola-Pardo and Heule, 2018).

For the lemma `p or R`, a new variable takes the place of the pivot's: it is true if `p` is, or if
`R` is false. The lemma is then true, and each clause on the old variable follows for the new one.
"""

from collections.abc import Iterator
from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.pacing import tick
from veridic_trimmer.importers.formula import ENTRY, LEMMA, LIVE, Formula
from veridic_trimmer.importers.records import Record
from veridic_trimmer.importers.refuters import Refuter


@final
class Unrestated(Formula):
    """The proof as it stands, whose new variables mean nothing."""

    def read(self, records: Iterator[Record]) -> None:
        for record in records:
            for number in record.literals:
                if abs(number) not in self.ours:
                    self.ours[abs(number)], self.variables = self.variables, self.variables + 1
            self.take(record)
            if record.is_last():
                break
        self.close()


def _is_rat(refuter: Refuter, ref: i64, pivot: i64, others: list[int]) -> bool:
    f = refuter.f
    for other in others:
        rest = vec[i64]([lit for lit in f.literals(other) if lit != pivot ^ 1])
        if f.arena[other - LIVE] and not refuter.refutes(extend(f.literals(ref), rest), ref):
            return False
    return True


def pivots(refuter: Refuter) -> dict[int, int]:
    """By the number of each lemma that is RAT but not RUP: the place of its pivot."""
    f, found, uses = refuter.f, dict[int, int](), dict[int, list[int]]()
    stale = False  # the root has a literal that only a deleted clause gave it, and a RAT step flips
    for ref in extend(f.given[:], f.events):
        tick(8)
        if ref < 0:
            f.arena[-ref - LIVE] = 0
            refuter.retract(-ref)
            continue
        at, lits = f.arena[ref - LEMMA], f.literals(ref)
        if at and len(lits) and (stale or not refuter.refutes(lits, ref)):
            for k in range(len(lits)):
                if stale or _is_rat(refuter, ref, lits[k], uses.get(lits[k] ^ 1, [])):
                    found[at // ENTRY], stale = k, stale or refuter.true[lits[k] ^ 1] > 0
                    break
        for lit in lits:
            uses.setdefault(lit, []).append(ref)
        f.arena[ref - LIVE] = 1
        if not stale and refuter.add(ref):
            break
    return found


@final
class Restated(Formula):
    """`rats` is what `pivots` gives."""

    def __init__(self, kernel: Kernel, hinted: bool, rats: dict[int, int]) -> None:
        super().__init__(kernel, hinted)
        self._rats: Final = rats
        self._numbers: Final[dict[int, int]] = {}  # by clause that is live, its id in LRAT
        self._uses: Final[dict[int, list[int]]] = {}  # by variable
        for index, c in enumerate(kernel.constraints):
            self._note(self.given[index], c.origin + 1)

    def _note(self, ref: i64, number: i64) -> None:
        self._numbers[ref] = number
        for lit in self.literals(ref):
            self._uses.setdefault(lit >> 1, []).append(ref)

    def delete(self, ref: i64) -> None:
        self._numbers.pop(ref, 0)
        super().delete(ref)

    def read(self, records: Iterator[Record]) -> None:
        count = 0
        for record in records:
            count += not record.deletion
            own = (
                self._rename(record, self._rats[count])
                if not record.deletion and count in self._rats
                else []
            )
            self.take(record)
            if not record.deletion:
                self._note(self.events[-1], record.id)
            for ref in own:
                self.delete(ref)
            if record.is_last():
                break
        self.close()

    def _grouped(self, record: Record) -> dict[int, vec[i64]]:
        """In LRAT: the hints for the resolvent with each clause, and under 0 those for all."""
        groups, number = {0: vec[i64]()}, 0
        for hint in record.hints:
            if hint < 0:
                number, groups[-hint] = -hint, vec[i64]()
            elif hint in self.known:
                groups[number] = append(groups[number], self.known[hint])
        return groups

    def _rename(self, record: Record, place: int) -> list[int]:
        """Returns the clauses of the definitions, which are needed until the lemma has come."""
        lits, own = self.translated(record.literals), list[int]()
        pivot, start = lits[place], len(self.given)
        variable = next(abs(n) for n in record.literals if self.ours[abs(n)] == pivot >> 1)
        rest = self.define(vec[i64]([lit for lit in lits if lit != pivot]), 0, own)
        new = self.define(vec[i64]([pivot, rest ^ 1]), pivot & 1, own)
        self.events, self.given = extend(self.events, self.given[start:]), self.given[:start]
        self.defining[new >> 1], groups = own, self._grouped(record)
        old = [ref for ref in dict.fromkeys(self._uses.pop(pivot >> 1, [])) if ref in self._numbers]
        for ref in old:
            number, was = self._numbers[ref], self.literals(ref)
            now = vec[i64]([lit ^ pivot ^ new if lit >> 1 == pivot >> 1 else lit for lit in was])
            hints = extend(extend(vec[i64]([ref]), groups[0]), groups.get(number, vec[i64]()))
            self.unlink(was)
            self._note(self.add_lemma(now, record, hints, number), number)
        for ref in old:
            self.delete(ref)
        self.ours[variable] = new >> 1
        return own
