"""Translates a trimmed proof, which the checker has accepted, into VeriPB's rules."""

from typing import Final, final

from mypy_extensions import i64

from veridic_checker.veripb.capacities import Capacities
from veridic_checker.veripb.derivations import Antecedent, Deriver, Stated
from veridic_checker.veripb.encoding import (
    Encoded,
    EncodedAllDifferent,
    EncodedCumulative,
    EncodedLinear,
    EncodedMaximum,
    EncodedNoOverlap,
    Rows,
)
from veridic_checker.veripb.energies import derive_area, derive_energy
from veridic_checker.veripb.formula import Form, Literal
from veridic_checker.veripb.justification import Justifier
from veridic_checker.veripb.opb import Opb
from veridic_checker.veripb.scheduling import keep_apart
from veridic_checker.veripb.sequencing import derive_load, implied_no_overlap
from veridic_checker.veripb.symmetries import Breaker
from veridic_checker.veripb.tracing import Summands, Trace, bound_row
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Nogood
from veridic_model.kernel.inequalities import Inequality, cheaper_than, orders, precedence, row_of
from veridic_model.source.model import Model
from veridic_prooflog import implications
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import (
    extend,
    read_definition,
    read_derivation,
)
from veridic_prooflog.framing import Claim
from veridic_prooflog.implications import Implication, read_implication
from veridic_prooflog.scanner import (
    BREAK,
    DELETION,
    EXCLUSION,
    IMPLICATION,
    INFERENCE,
    NOGOOD,
    ORDER,
    Scanner,
    is_definition,
    is_solution,
    is_step,
)
from veridic_prooflog.symmetries import read_break, read_order


def cost_bounds(model: Model, kernel: Kernel, claim: Claim) -> tuple[int | None, int | None]:
    """What VeriPB, which minimises, should conclude. None is infinity."""
    sign = -1 if model.maximise else 1
    upper = None if claim.objective is None else sign * int(claim.objective)
    if claim.status == "UNSAT" or kernel.cost is None:
        return None, None
    least = kernel.least_cost(kernel.domain(kernel.cost).lo)
    return least if claim.bound is None else sign * int(claim.bound), upper


@final
class Translator:
    """With `solutions_only`, the other steps are left out, and only SAT is concluded."""

    def __init__(self, model: Model, kernel: Kernel, opb: Opb, solutions_only: bool) -> None:
        self._model: Final = model
        self._kernel: Final = kernel
        self._opb: Final = opb
        self._solutions_only: Final = solutions_only
        self._f: Final = opb.e.f
        self._t: Final = Trace(opb.e)
        self._justifier: Final = Justifier(opb.e, self._t)
        self._domains: Final = kernel.domains.copy()
        self._deriver: Final = Deriver(opb.e, self._t, self._justifier, self._domains)
        self._capacities: Final = Capacities(opb.e, self._t)
        self._scanner: Final = Scanner(len(kernel.domains))
        self._steps: Final[dict[int, Antecedent]] = {}
        self._facts: Final[dict[int, dict[int, Stated]]] = {}  # by id and part
        self._owned: Final[dict[int, list[int]]] = {}  # the rows that go when a step is deleted
        self._implied: Final[dict[int, tuple[KernelConstraint, Encoded]]] = {}
        self._apart: Final[dict[tuple[int, int, int], int]] = {}  # by cumulative and two tasks
        self._breaker: Breaker | None = None
        self._id = 0
        self._f.write("pseudo-Boolean proof version 3.0\n")

    def load_order(self, line: bytes) -> None:
        """Before any step."""
        self._scanner.begin(line)
        self._scanner.number()
        score = read_order(self._scanner, self._kernel.domains)
        self._breaker = Breaker(self._opb, self._kernel, self._t, score)

    def translate(self, lines: list[bytes]) -> None:
        scanner = self._scanner
        for line in lines:
            kind = scanner.begin(line)
            if kind == DELETION:
                self._delete(scanner.numbers())
            elif is_step(kind) and (is_solution(kind) or not self._solutions_only):
                self._id = int(scanner.number())
                self._take(kind)

    def _take(self, kind: i64) -> None:
        scanner, step = self._scanner, self._id
        if is_definition(kind):
            definition = read_definition(scanner, kind, self._domains)
            extend(self._domains, scanner, definition)
            self._facts[step] = dict(enumerate(self._deriver.define(definition)))
            return
        if kind == IMPLICATION:
            self._imply(read_implication(scanner))
            return
        self._owned[step] = []
        if kind == ORDER:
            self._facts[step] = {0: Stated(Inequality(0), 0)}
        elif kind == BREAK:
            assert self._breaker is not None
            stated = self._breaker.derive(read_break(scanner, self._kernel.domains)[0])
            self._facts[step] = {0: stated}
        elif kind == NOGOOD:
            self._steps[step] = self._nogood()
        elif kind == INFERENCE:
            self._steps[step] = self._inference(scanner.number())
        elif is_solution(kind):
            excluded = kind == EXCLUSION and not self._solutions_only
            self._steps[step] = self._solution([0, *scanner.numbers()], excluded)
        else:
            found = read_derivation(scanner, kind, self._domains)
            antecedents = [self._step(used) for used in found.antecedents]
            facts = [[self._fact(used, k) for _, used, k in c.facts] for c in found.combinations]
            stated, self._owned[step] = self._deriver.derive(found, antecedents, facts)
            self._facts[step] = {0: stated}

    def _imply(self, step: Implication) -> None:
        e, t, domains = self._opb.e, self._t, self._domains
        if step.rule == b"clique":
            listed = [self._opb.encoded[used - 1] for used in step.sources]
            pairs = [one for one in listed if isinstance(one, EncodedLinear)]
            clique = implications.clique(step, domains)
            self._implied[self._id] = clique, EncodedAllDifferent(e, clique, pairs)
        elif step.rule == b"apart":
            premises, c = implications.apart(step, domains)
            rows = self._premises(premises, step.sources)
            self._implied[self._id] = c, implied_no_overlap(e, t, c, rows)
        elif step.rule == b"capacity":
            premises, claim = implications.capacity(step, domains)
            row = self._capacities.derive(
                step, self._premises(premises, step.sources), e.form(claim)
            )
            self._facts[self._id] = {0: Stated(claim, row)}
        else:
            source = self._constraint(step.sources[0])
            assert source is not None
            premises, claim = implications.OF_CONSTRAINT[step.rule](step, source[0], domains)
            rows = self._premises(premises, step.sources[1:])
            row = self._implied_row(step, source[1], rows, e.form(claim))
            self._facts[self._id] = {0: Stated(claim, row)}

    def _implied_row(self, step: Implication, c: Encoded, rows: list[int], claim: Form) -> int:
        e, t = self._opb.e, self._t
        if isinstance(c, EncodedMaximum):
            some = [t.pol([(flag.meaning, 1), (rows[k], 1)]) for k, flag in enumerate(c.attains)]
            return t.by_contradiction(claim, [], [*some, c.some])
        t.begin([])
        if isinstance(c, EncodedCumulative):
            return derive_energy(e, t, c, step, rows, claim)
        assert isinstance(c, EncodedNoOverlap)
        if step.rule == b"area":
            return derive_area(e, t, c, step, rows, claim)
        listed = enumerate(step.numbers[3:])
        tasks = {i: (c.present[i], rows[2 * k + 1], rows[2 * k + 2]) for k, i in listed}
        return derive_load(e, t, c, 0, step, rows[0], tasks)

    def _premises(self, premises: list[Inequality], sources: list[int]) -> list[int]:
        """A row that states each just as it is."""
        rows: list[int] = []
        for premise, used in zip(premises, sources, strict=True):
            step = combined(premise, 1, [(1, used, 0)])
            rows.append(self._deriver.derive(step, [], [[self._fact(used, 0)]])[0].row)
        return rows

    def _delete(self, steps: list[int]) -> None:
        rows: list[int] = []
        for step in steps:
            if step in self._owned:
                rows += self._owned.pop(step)
                self._steps.pop(step, None)
                self._facts.pop(step, None)
        self._t.delete(rows)

    def _fact(self, step: int, part: int) -> Stated:
        """Made when first needed, which starts the trace afresh."""
        facts = self._facts.setdefault(step, {})
        if part not in facts:
            found = self._constraint(step)
            if found is None or isinstance(found[0], Nogood):
                facts[part] = self._deriver.of_nogood(self._step(step))
            else:
                row = row_of(found[0], part, self._domains)
                assert row is not None
                facts[part] = self._deriver.of_constraint(found[1], part, row)
        return facts[part]

    def _constraint(self, step: int) -> tuple[KernelConstraint, Encoded] | None:
        if step > len(self._opb.encoded):
            return self._implied.get(step)
        return self._kernel.constraints[step - 1], self._opb.encoded[step - 1]

    def _literals(self) -> list[Literal]:
        scanner, integers = self._scanner, self._opb.e.integers
        literals: list[Literal] = []
        while scanner.more():
            scanner.read_atom()
            literals.append(integers[scanner.variable].literal(scanner.relation, scanner.value))
        scanner.colon()
        return literals

    def _step(self, step: int) -> Antecedent:
        found = self._steps.get(step)
        if found is None:
            c, encoded = self._kernel.constraints[step - 1], self._opb.encoded[step - 1]
            assert isinstance(c, Nogood) and isinstance(encoded, Rows)
            nogood = [self._opb.e.literal(packed) for packed in c.nogood]
            found = self._steps[step] = Antecedent(nogood, encoded.rows)
        return found

    def _nogood(self) -> Antecedent:
        t, nogood = self._t, self._literals()
        t.begin(nogood)
        while not t.refuted and self._scanner.more():
            antecedent = self._step(self._scanner.number())
            t.propagate(antecedent.nogood, antecedent.rows)
        return self._stated(nogood)

    def _inference(self, constraint: int) -> Antecedent:
        t, nogood = self._t, self._literals()
        rule, witness = self._scanner.name(), self._scanner.numbers()
        fact: Stated | None = None
        source = self._constraint(constraint)
        if source is None:
            several = len(self._facts.get(constraint, {})) > 1
            fact = self._fact(constraint, witness[0] if witness and several else 0)
        elif rule == b"pair" or (not rule and isinstance(source[1], EncodedNoOverlap)):
            return self._pair(constraint, nogood, witness)
        t.begin(nogood)
        if t.refuted:
            return self._stated(nogood)
        if fact is not None:
            self._deriver.violate(fact)
            return self._stated(nogood)  # it may outlive the row that it cites
        assert source is not None
        if isinstance(source[0], Nogood):
            t.propagate(self._step(constraint).nogood, self._step(constraint).rows)
        else:
            self._justifier.justify(source[1], rule, witness)
        if len(t.hints) != 1:
            return self._stated(nogood)
        # One row that the literals violate propagates just as their clause would.
        self._owned[self._id] = t.scratch
        return Antecedent(nogood, [t.hints[0]])

    def _pair(self, constraint: int, nogood: list[Literal], witness: list[int]) -> Antecedent:
        e, t = self._opb.e, self._t
        c = (self._constraint(constraint) or (None, None))[1]
        assert isinstance(c, (EncodedCumulative, EncodedNoOverlap))
        t.begin(nogood)
        if t.refuted:
            return self._stated(nogood)
        i, j = witness[0], witness[1]
        if isinstance(c, EncodedNoOverlap):
            t.require(c.present[i])
            t.require(c.present[j])
            apart = c.apart[max(i, j)][min(i, j)]
        else:
            if (constraint, i, j) not in self._apart:
                self._apart[constraint, i, j] = keep_apart(e, t, c, i, j)
                t.begin(nogood)
            apart = self._apart[constraint, i, j]
        flags = e.orders(c.c, i, j)
        for k, (start, length, later) in enumerate(orders(c.c, i, j)):
            if witness[2 + k]:
                denial = self._facts[witness[2 + k]][1]
                for guard in denial.inequality.guards:
                    t.require(e.literal(guard))
                parts = [(denial.row, 1)]
            else:
                parts = Summands(e, precedence(start, length, later).variables, {}).cancelled(t)
            t.hint(t.add_up([(flags[k].meaning, 1), *parts]))
        t.hint(apart)
        return self._stated(nogood)

    def _stated(self, nogood: list[Literal]) -> Antecedent:
        if self._f.false in nogood:
            return Antecedent(nogood, [])
        row = self._t.rup(nogood, self._t.hints)
        self._owned[self._id] = [*self._t.scratch, row]
        return Antecedent(nogood, [row])

    def _solution(self, values: list[int], excluded: bool) -> Antecedent:
        f, e, cost = self._f, self._opb.e, self._kernel.cost
        bits = [bit for x in range(self._opb.settable) for bit in e.integers[x].bits(values[x])]
        f.write("solx" if excluded else "sol" if cost is None else "soli")
        f.write("".join([f" ~{bit.name}" if bit.negated else f" {bit.name}" for bit in bits]))
        if cost is not None:
            better, term = f.end(), e.term(cost)
            if self._breaker is not None:
                room = Form(self._kernel.cost_of(values) - 1).include(self._opb.cost(), -1)
                self._breaker.improving.append((better, room))
            if self._kernel.levels:
                self._facts[self._id] = {0: Stated(cheaper_than(self._kernel, values), better)}
                return Antecedent([f.false], [])
            reached = term.at_least(cost.value(values))
            row = self._t.pol([(better, 1), (bound_row(term, reached, False), 1)])
            return Antecedent([reached], [row])
        if not excluded:
            f.write(" ;\n")
            return Antecedent([f.false], [])
        f.end()
        nogood = [x.equals(values[x.index]) for x in e.integers[: len(values)]]
        return Antecedent(nogood, [self._t.lemma(nogood, [])])

    def _refute(self, nogood: list[Literal], by: int) -> int:
        t = self._t
        t.begin(nogood)
        if by and not t.refuted:
            t.propagate(self._step(by).nogood, self._step(by).rows)
        return sum(self._stated(nogood).rows)

    def conclude(self, claim: Claim) -> None:
        f, cost = self._f, self._kernel.cost
        lower, upper = cost_bounds(self._model, self._kernel, claim)
        if claim.status == "UNSAT" or (claim.solutions is not None and not self._solutions_only):
            row = self._refute([], claim.by)
            refuted = f"UNSAT : {row}" if cost is None else f"BOUNDS INF : {row} INF"
            conclusion = refuted if claim.status == "UNSAT" else "SAT"
        elif cost is None or lower is None:
            conclusion = "SAT" if claim.status == "SAT" else "NONE"
        else:
            term = self._opb.e.term(cost)
            reached = term.at_least(self._kernel.first_below(lower) + 1)
            unit = self._refute([reached.opposite], claim.by)
            parts = [
                (bound_row(self._opb.e.term(view), f.true if k else reached, False), weight)
                for k, (weight, view) in enumerate(self._kernel.weighted_costs())
            ]
            row = self._t.by_contradiction(Form(-lower).include(self._opb.cost()), parts, [unit])
            conclusion = f"BOUNDS {lower} : {row} {'INF' if upper is None else upper}"
        f.write(f"output NONE ;\nconclusion {conclusion} ;\nend pseudo-Boolean proof ;\n")
        f.flush()
