"""DRAT and LRAT: runs forward to the contradiction, then justifies backward what that needs."""

from collections.abc import Callable
from pathlib import Path
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, LT
from veridic_model.runtime.errors import ConclusionError
from veridic_model.runtime.pacing import tick
from veridic_prooflog.scanner import NOGOOD
from veridic_prooflog.writer import Text
from veridic_solver.core.vectors import zeros
from veridic_trimmer.importers.faults import BadStep
from veridic_trimmer.importers.formula import CORE, ID, LEMMA, LINE, LIVE
from veridic_trimmer.importers.refuters import Refuter
from veridic_trimmer.output import Epoch


@final
class Clausal:
    def __init__(self, proof: Path, refuter: Refuter, epoch: Epoch) -> None:
        self.kept = 0
        self._proof: Final = proof
        self._f: Final = refuter.f
        self._refuter: Final = refuter
        self._epoch: Final = epoch
        self._text: Final = Text()
        self._units: Final = zeros(refuter.f.variables)  # the ids of the root's facts in use
        self._heights = vec[i64]()  # of the trail, before each event

    def forward(self, check_all: bool) -> i64:
        """Returns the first clause that is false at the root."""
        f, refuter = self._f, self._refuter
        for ref in f.given:
            tick(8)
            if conflict := refuter.add(ref):
                return conflict
        for ref in f.events:
            tick(8)
            self._heights = append(self._heights, refuter.top)
            if ref > 0 and check_all and f.arena[ref - LEMMA]:
                self._derivation(ref)
            f.arena[abs(ref) - LIVE] = i64(ref > 0)
            if ref < 0:
                refuter.retract(-ref)
            elif conflict := refuter.add(ref):
                return conflict
        raise ConclusionError("the proof ends without a contradiction", None, str(self._proof))

    def backward(self, conflict: i64, report: Callable[[float], None]) -> i64:
        """Gives the epoch every step that is needed, and returns the id of the empty nogood."""
        f, refuter, last = self._f, self._refuter, self._f.new_id()
        refuter.explain(conflict, 0)
        self._write(last, vec[i64](), refuter.used, vec[i64]())
        for k in range(len(self._heights) - 1, -1, -1):
            tick(8)
            if k & 1023 == 0:
                report(1.0 - float(k) / float(len(self._heights)))
            ref = f.events[k]
            f.arena[abs(ref) - LIVE] = i64(ref < 0)
            if ref < 0:
                refuter.restore(-ref)
                continue
            self._state_units(self._heights[k])
            refuter.retract(ref)
            if f.arena[ref - CORE] and f.arena[ref - LEMMA]:
                self._justify(ref)
        self._state_units(0)
        for ref, line in f.inferences.items():
            if f.arena[ref - CORE]:
                self._epoch.prepend(line.encode())
        self._epoch.close()
        return last

    def _state_units(self, height: i64) -> None:
        refuter = self._refuter
        while refuter.top > height:
            lit = refuter.trail[refuter.top - 1]
            if self._units[lit >> 1]:
                refuter.explain(refuter.reasons[lit >> 1], lit >> 1)
                self._write(self._units[lit >> 1], vec[i64]([lit]), refuter.used, vec[i64]())
                self._units[lit >> 1] = 0
            refuter.undo(refuter.top - 1)

    def _derivation(self, ref: i64) -> list[tuple[vec[i64], vec[i64]]]:
        """The lemma, and after it the cases that it rests on; each with what it uses."""
        f, refuter, lits = self._f, self._refuter, self._f.literals(ref)
        if refuter.refutes(lits, ref):
            return [(lits, refuter.used)]
        for lit in lits:
            split: i64 = f.cases.get(lit ^ 1, 0)
            if split:
                steps = [(lits, vec[i64]([split]))]
                for case in f.literals(split):
                    wider = append(lits[:], case ^ 1)
                    if case != lit and refuter.refutes(wider, ref):
                        steps.append((wider, refuter.used))
                if len(steps) == f.arena[split]:
                    return steps
        at = f.arena[ref - LEMMA]
        cause = "the clause follows neither by unit propagation nor by RAT"
        raise BadStep(cause).at(f"{self._proof}:{f.lemmas[at + LINE]}", f.lemmas[at])

    def _justify(self, ref: i64) -> None:
        steps = self._derivation(ref)
        cases = vec[i64]([self._f.new_id() for _ in range(len(steps) - 1)])
        self._write(self._f.arena[ref - ID], steps[0][0], steps[0][1], cases)
        for k in range(len(cases)):
            self._epoch.delete(cases[k])
            self._write(cases[k], steps[k + 1][0], steps[k + 1][1], vec[i64]())
        self.kept += 1

    def _write(self, step: i64, lits: vec[i64], used: vec[i64], cases: vec[i64]) -> None:
        f, text, arena = self._f, self._text, self._f.arena
        text.begin(NOGOOD, step)
        for lit in lits:
            text.atom(lit >> 1, GE if lit & 1 else LT, 1)
        text.colon()
        for case in cases:
            text.number(case)
        for one in used:
            if one < 0 and self._units[-one] == 0:
                self._units[-one] = f.new_id()
                self._epoch.delete(self._units[-one])
            elif one > 0 and not arena[one - CORE]:
                self._refuter.mark(one)
                if arena[one - LEMMA]:
                    self._epoch.delete(arena[one - ID])
            text.number(self._units[-one] if one < 0 else arena[one - ID])
        text.end()
        self._epoch.prepend(text.take())
