"""Logs learned nogoods with their antecedents. Nothing here changes the search."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64, u8

from veridic_model.kernel.atoms import EQ, GE, LT, NE, atom, value_of, variable_of
from veridic_prooflog.scanner import DELETION, INFERENCE, NOGOOD
from veridic_solver.core import reasons
from veridic_solver.core.clauses import ORIGIN, PROOF_ID
from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import bound_of, negation, signed_of
from veridic_solver.core.scaffold import Scaffold
from veridic_solver.core.trail import REASON, STEP
from veridic_solver.core.vectors import grown, zeros
from veridic_solver.parameters import INFERENCE_CACHE, STRENGTHEN_FACTS

# Given a kernel constraint's id, the atoms of a nogood, its rule and its witness.
Inspector = Callable[[int, list[int], bytes, list[int]], None]

_LOW_BITS: Final = (1 << 31) - 1


@final
class Logger:
    def __init__(self, e: Engine, scaffold: Scaffold, inspector: Inspector | None) -> None:
        self.e: Final = e
        self.scaffold: Final = scaffold
        self.text: Final = scaffold.text
        self._inspector: Final = inspector
        self._kernel_count: Final[i64] = len(e.layout.domains)
        self._meanings: Final = zeros(2 * len(e.layout.meanings))
        for i, packed in enumerate(e.layout.meanings):
            self._meanings[2 * i], self._meanings[2 * i + 1] = variable_of(packed), value_of(packed)
        self._used = zeros(1024)  # antecedents, in the order of their use in the analysis
        self._used_top: i64 = 0
        self._facts = zeros(1024)  # signed variables whose root bounds were used
        self._facts_top: i64 = 0
        self._stamps: Final = zeros(len(e.bounds))
        self._stamp: i64 = 1
        self._reversed: i64 = 0
        self.releasing = False  # whether the scaffold is told of the steps that are cited no more
        self._released = vec[i64]()
        self._cache: Final = zeros(2 * INFERENCE_CACHE)  # the hash and id of recent inferences
        self._strengthened = vec[i64]()  # triples: an id, a key, and the id without facts

    def _is_fact(self, lit: i64) -> bool:
        return self.e.root[signed_of(lit)] >= lit > self.e.initial[signed_of(lit)]

    def use_facts(self, start: i64) -> None:
        """Those of `out[start:]` that hold at the root."""
        out = self.e.out
        for i in range(start, self.e.out_top):
            s = signed_of(out[i])
            if self._is_fact(out[i]) and self._stamps[s] != self._stamp:
                self._stamps[s] = self._stamp
                if self._facts_top == len(self._facts):
                    self._facts = grown(self._facts, 0)
                self._facts[self._facts_top] = s
                self._facts_top += 1

    def use(self, reason: i64, lit: i64, need: i64, start: i64) -> None:
        """`lit` was set for `reason`, and `out[start:]` explains the part `need` of it."""
        step, out, facts = self._antecedent(reason, lit, need, start), self.e.out, i64(0)
        for i in range(start, self.e.out_top):
            facts += i64(self._is_fact(out[i]))
        shorter = 0 if facts < STRENGTHEN_FACTS else self._shorter(step, reason, lit, need, start)
        if facts and not shorter:
            self.use_facts(start)
        if step:
            if self._used_top == len(self._used):
                self._used = grown(self._used, 0)
            self._used[self._used_top] = shorter or step
            self._used_top += 1

    def _shorter(self, step: i64, reason: i64, lit: i64, need: i64, start: i64) -> i64:
        """A nogood that is used again gets a step without its facts, which saves citing them."""
        e, kind = self.e, reasons.kind_of(reason)
        if kind == reasons.BY_CLAUSE and step:
            ref = reasons.clause_of(reason)
            lits = e.arena[ref + 1 : ref + 1 + e.arena[ref]]
        elif kind == reasons.BY_PROPAGATOR and not self._replayed(reason):
            tailored = e.propagator_of(reason).tailored
            lits = append(e.out[start : e.out_top], negation(need if tailored else lit))
        else:
            return 0
        if len(self._strengthened) == 0:  # most short runs never need it
            self._strengthened = zeros(3 * INFERENCE_CACHE)
        known, at, key = self._strengthened, 3 * (step % INFERENCE_CACHE), i64(0)
        for one in lits:  # facts are only ever added, so each new one changes the key
            key += 0 if self._is_fact(one) else (one & _LOW_BITS) + 1
        if known[at] != step or known[at + 1] != key:
            if known[at + 2]:
                self.release(known[at + 2])
            known[at], known[at + 1], known[at + 2] = step, key, 0
        elif not known[at + 2]:
            cited = self.facts([int(one) for one in lits if self._is_fact(one)])
            rest = [e.layout.atom_of(one) for one in lits if e.root[signed_of(one)] < one]
            known[at + 2] = e.layout.problem.journal.nogood(rest, [*cited, step])
        return known[at + 2]

    def turn(self) -> None:
        """What was used so far came last to first; from here on it comes first to last."""
        self._reversed = self._used_top

    def nogood(self, lits: vec[i64], count: i64) -> i64:
        e, text = self.e, self.text
        facts, used = self._facts, self._used
        for i in range(self._facts_top):
            facts[i] = self.fact(e.root_last[facts[i]])
        step = self.scaffold.begin(NOGOOD)
        for i in range(count):
            self._write(lits[i])
        text.colon()
        for i in range(self._facts_top):
            text.number(facts[i])
        for i in range(self._reversed, self._used_top):
            text.number(used[i])
        for i in range(self._reversed - 1, -1, -1):
            text.number(used[i])
        text.end()
        self._used_top = self._facts_top = self._reversed = 0
        self._stamp += 1
        return step

    def fact(self, position: i64) -> i64:
        """The step that states the root entry at `position`; logged now if it has none."""
        e = self.e
        trail = e.trail
        if trail[position + STEP]:
            return trail[position + STEP]
        pending = [position]
        while pending:
            p = pending[-1]
            e.pace(32)
            if trail[p + STEP]:
                pending.pop()
                continue
            start, waiting = e.out_top, len(pending)
            e.explain(trail[p + REASON], trail[p], p)
            premises = vec[i64]()
            for i in range(start, e.out_top):
                q = e.position(e.out[i])
                if q and not trail[q + STEP]:
                    pending.append(q)
                elif q:
                    premises = append(premises, trail[q + STEP])
            if len(pending) == waiting:
                trail[p + STEP] = self._state(p, premises, start)
            e.out_top = start
        return trail[position + STEP]

    def facts(self, lits: list[int]) -> list[int]:
        """The steps that state literals which hold at the root."""
        return [int(self.fact(self.e.position(lit))) for lit in lits if self.e.position(lit)]

    def _state(self, p: i64, premises: vec[i64], start: i64) -> i64:
        lit, reason = self.e.trail[p], self.e.trail[p + REASON]
        cause = self._antecedent(reason, lit, lit, start)
        if reasons.kind_of(reason) == reasons.BY_FACT:
            return cause
        step = self.scaffold.begin(NOGOOD)
        self._write(negation(lit))
        self.text.colon()
        for premise in premises:
            self.text.number(premise)
        if cause:
            self.text.number(cause)
        self.text.end()
        return step

    def _antecedent(self, reason: i64, lit: i64, need: i64, start: i64) -> i64:
        e, kind = self.e, reasons.kind_of(reason)
        if kind == reasons.BY_CLAUSE:
            arena, ref = e.arena, reasons.clause_of(reason)
            if arena[ref - PROOF_ID] < 0:
                origin = arena[ref - ORIGIN]
                lits = arena[ref + 1 : ref + 1 + arena[ref]]
                witness = e.layout.problem.journal.witnesses.get(origin, vec[i64]())
                arena[ref - PROOF_ID] = self._inference(origin, lits, b"", witness)
            return arena[ref - PROOF_ID]
        if kind == reasons.BY_DOMAIN:
            return 0
        if kind == reasons.BY_FACT:
            return reasons.step_of(reason)
        if kind == reasons.BY_EDGE:
            step = e.constraint_of(reason)
        else:
            step = self._replayed(reason)
        if step == 0:
            tailored = e.propagator_of(reason).tailored
            return self._shared_inference(reason, need if tailored else lit, start)
        if self._inspector is not None and step == e.constraint_of(reason):
            self._inspect(step, self._true_nogood(need, start), b"", vec[i64]())
        return step

    def _replayed(self, reason: i64) -> i64:
        """The antecedent for a propagator's reason; 0 if its inference must be logged."""
        return self.e.propagator_of(reason).step(self.e, reasons.data_of(reason))

    def _true_nogood(self, lit: i64, start: i64) -> vec[i64]:
        """Without the premises that do not hold, so that an inspector sees the gap they leave."""
        held = vec[i64]([p for p in self.e.out[start : self.e.out_top] if self.e.is_true(p)])
        return append(held, negation(lit))

    def _shared_inference(self, reason: i64, lit: i64, start: i64) -> i64:
        e = self.e
        out, propagator = e.out, e.propagator_of(reason)
        # Two hashes of 31 bits, so that compiled and interpreted arithmetic agree.
        first, second = propagator.index, i64(0)
        for i in range(start - 1, e.out_top):
            word = lit if i < start else out[i]
            low, high = word & _LOW_BITS, word >> 31 & _LOW_BITS  # between them, the whole literal
            first = (first ^ first >> 15) + (low + high * 40_503_337 & _LOW_BITS)
            second = (second ^ second >> 13) + (high + low * 81_006_674 & _LOW_BITS)
            first, second = first * 1_540_483_477 & _LOW_BITS, second * 668_265_263 & _LOW_BITS
        key, slot = (first << 31 | second) + 1, 2 * (first >> 16)
        if self._cache[slot] != key:
            lits = append(out[start : e.out_top], negation(lit))
            if self._inspector is not None:
                lits = self._true_nogood(lit, start)
            witness = propagator.witness(e, reasons.data_of(reason))
            rule = propagator.rule_of(e, reasons.data_of(reason))
            cited = propagator.cited(e, reasons.data_of(reason))
            if self._cache[slot]:
                self.release(self._cache[slot + 1])
            self._cache[slot] = key
            self._cache[slot + 1] = self._inference(cited, lits, rule, witness)
        return self._cache[slot + 1]

    def _inference(self, constraint: i64, lits: vec[i64], rule: bytes, witness: vec[i64]) -> i64:
        journal = self.e.layout.problem.journal
        if constraint in journal.cases:
            return journal.infer(constraint, [self.e.layout.atom_of(lit) for lit in lits])
        if self._inspector is not None:
            self._inspect(constraint, lits, rule, witness)
        step = self.scaffold.begin(INFERENCE)
        self.text.number(constraint)
        for lit in lits:
            if self.e.initial[signed_of(lit)] < lit:
                self._write(lit)
        self.text.colon()
        if rule:
            self.text.out.append(32)
            self.text.out.write(rule)
        for number in witness:
            self.text.number(number)
        self.text.end()
        return step

    def _inspect(self, constraint: i64, lits: vec[i64], rule: bytes, witness: vec[i64]) -> None:
        atoms: list[int] = []
        for lit in lits:
            variable, relation, value = self._atom(lit)
            atoms.append(atom(int(variable), int(relation), int(value)))
        if self._inspector is not None:
            self._inspector(constraint, atoms, rule, [int(number) for number in witness])

    def _atom(self, lit: i64) -> tuple[i64, i64, i64]:
        variable = signed_of(lit) >> 1
        if variable >= self._kernel_count:
            at = 2 * (variable - self._kernel_count)
            return self._meanings[at], i64(NE if lit & 1 else EQ), self._meanings[at + 1]
        if lit & 1:
            return variable, i64(LT), 1 - bound_of(lit)
        return variable, i64(GE), bound_of(lit)

    def _write(self, lit: i64) -> None:
        variable, relation, value = self._atom(lit)
        self.text.atom(variable, relation, value)

    def release(self, step: i64) -> None:
        if self.releasing:
            self._released = append(self._released, step)

    def delete_released(self) -> None:
        """Between two nogoods."""
        if len(self._released):
            self.text.out.append(u8(DELETION))
            for step in self._released:
                self.text.number(step)
            self.text.end()
            self._released = vec[i64]()

    def note(self, mark: bytes, text: str) -> None:
        self.text.out.write(mark + f" {text}\n".encode())

    def solution(self, kind: i64, values: list[int]) -> i64:
        step = self.scaffold.begin(kind)
        for value in values[1:]:
            self.text.number(value)
        self.text.end()
        self.scaffold.flush()
        return step
