"""Translates a trimmed proof, which the checker has accepted, into VeriPB's rules."""

from typing import Final, final

from veridic_checker.veripb.encoding import Rows
from veridic_checker.veripb.formula import Form, Literal
from veridic_checker.veripb.justification import Justifier
from veridic_checker.veripb.opb import Opb
from veridic_checker.veripb.tracing import Trace, bound_row
from veridic_model.kernel.constraints import Clause, Kernel
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim
from veridic_prooflog.scanner import DELETION, EXCLUSION, INFERENCE, NOGOOD, SOLUTION, Scanner


@final
class _Step:
    """`rows` propagate like the nogood. The rows `owned` go when the step is deleted."""

    def __init__(self, nogood: list[Literal], rows: list[int], owned: list[int]) -> None:
        self.nogood: Final = nogood
        self.rows: Final = rows
        self.owned: Final = owned


def cost_bounds(model: Model, kernel: Kernel, claim: Claim) -> tuple[int | None, int | None]:
    """What VeriPB, which minimises, should conclude. None is infinity."""
    sign = -1 if model.maximise else 1
    upper = None if claim.objective is None else sign * claim.objective
    if claim.status == "UNSAT" or kernel.cost is None:
        return None, None
    return kernel.domain(kernel.cost).lo if claim.bound is None else sign * claim.bound, upper


@final
class Translator:
    def __init__(self, model: Model, kernel: Kernel, opb: Opb) -> None:
        self._model: Final = model
        self._kernel: Final = kernel
        self._opb: Final = opb
        self._f: Final = opb.e.f
        self._t: Final = Trace(opb.e)
        self._justifier: Final = Justifier(self._t)
        self._scanner: Final = Scanner(len(kernel.domains))
        self._steps: Final[dict[int, _Step]] = {}
        self._f.write("pseudo-Boolean proof version 3.0\n")

    def translate(self, lines: list[bytes]) -> None:
        scanner = self._scanner
        for line in lines:
            kind = scanner.begin(line)
            if kind == DELETION:
                self._delete([step for step in scanner.numbers() if step > len(self._opb.encoded)])
            elif kind == NOGOOD:
                step = int(scanner.number())
                self._steps[step] = self._nogood()
            elif kind == INFERENCE:
                step = int(scanner.number())
                self._steps[step] = self._inference(scanner.number())
            elif kind == SOLUTION or kind == EXCLUSION:
                step = int(scanner.number())
                self._steps[step] = self._solution([0, *scanner.numbers()], kind == EXCLUSION)

    def _delete(self, steps: list[int]) -> None:
        rows = [row for step in steps if step in self._steps for row in self._steps.pop(step).owned]
        if rows:
            self._f.write("del id")
            for row in rows:
                self._f.text.number(row)
            self._f.write(" ;\n")

    def _literals(self) -> list[Literal]:
        scanner, integers = self._scanner, self._opb.e.integers
        literals: list[Literal] = []
        while scanner.more():
            scanner.read_atom()
            literals.append(integers[scanner.variable].literal(scanner.relation, scanner.value))
        scanner.colon()
        return literals

    def _step(self, step: int) -> _Step:
        found = self._steps.get(step)
        if found is None:
            c, encoded = self._kernel.constraints[step - 1], self._opb.encoded[step - 1]
            assert isinstance(c, Clause) and isinstance(encoded, Rows)
            nogood = [self._opb.e.literal(packed) for packed in c.nogood]
            found = self._steps[step] = _Step(nogood, encoded.rows, [])
        return found

    def _nogood(self) -> _Step:
        t, nogood = self._t, self._literals()
        t.begin(nogood)
        while not t.refuted and self._scanner.more():
            antecedent = self._step(self._scanner.number())
            t.propagate(antecedent.nogood, antecedent.rows)
        return self._stated(nogood)

    def _inference(self, constraint: int) -> _Step:
        t, nogood = self._t, self._literals()
        t.begin(nogood)
        if not t.refuted and isinstance(self._kernel.constraints[constraint - 1], Clause):
            t.propagate(self._step(constraint).nogood, self._step(constraint).rows)
        elif not t.refuted:
            self._justifier.justify(self._opb.encoded[constraint - 1], self._scanner.numbers())
        # One row that the literals violate propagates just as their clause would.
        return _Step(nogood, [t.hints[0]], t.scratch) if len(t.hints) == 1 else self._stated(nogood)

    def _stated(self, nogood: list[Literal]) -> _Step:
        if self._f.false in nogood:
            return _Step(nogood, [], [])
        row = self._t.rup(nogood, self._t.hints)
        return _Step(nogood, [row], [*self._t.scratch, row])

    def _solution(self, values: list[int], excluded: bool) -> _Step:
        f, e, cost = self._f, self._opb.e, self._kernel.cost
        bits = [bit for x in range(self._opb.settable) for bit in e.integers[x].bits(values[x])]
        f.write("solx" if excluded else "sol" if cost is None else "soli")
        f.write("".join([f" ~{bit.name}" if bit.negated else f" {bit.name}" for bit in bits]))
        if cost is not None:
            better, term = f.end(), e.term(cost)
            reached = term.at_least(cost.value(values))
            row = self._t.pol([(better, 1), (bound_row(term, reached, False), 1)])
            return _Step([reached], [row], [])
        if not excluded:
            f.write(" ;\n")
            return _Step([f.false], [], [])
        f.end()
        nogood = [x.equals(values[x.index]) for x in e.integers]
        return _Step(nogood, [self._t.lemma(nogood, [])], [])

    def _refute(self, nogood: list[Literal], by: int) -> int:
        t = self._t
        t.begin(nogood)
        if by and not t.refuted:
            t.propagate(self._step(by).nogood, self._step(by).rows)
        return sum(self._stated(nogood).rows)

    def conclude(self, claim: Claim) -> None:
        f, cost = self._f, self._kernel.cost
        lower, upper = cost_bounds(self._model, self._kernel, claim)
        if claim.status == "UNSAT" or claim.solutions is not None:
            row = self._refute([], claim.by)
            refuted = f"UNSAT : {row}" if cost is None else f"BOUNDS INF : {row} INF"
            conclusion = refuted if claim.status == "UNSAT" else "SAT"
        elif cost is None or lower is None:
            conclusion = "SAT" if claim.status == "SAT" else "NONE"
        else:
            term = self._opb.e.term(cost)
            reached = term.at_least(lower)
            unit = self._refute([reached.opposite], claim.by)
            parts = [(bound_row(term, reached, False), 1)]
            row = self._t.by_contradiction(Form(-lower).include(term.form()), parts, [unit])
            conclusion = f"BOUNDS {lower} : {row} {'INF' if upper is None else upper}"
        f.write(f"output NONE ;\nconclusion {conclusion} ;\nend pseudo-Boolean proof ;\n")
        f.flush()
