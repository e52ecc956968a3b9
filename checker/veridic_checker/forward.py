"""The forward pass over a trimmed proof.

Every nogood and row that it accepts is respected by each solution that is better than the best `s`
step, and that no `x` or `p` step excludes. After an Order step, that is true only of those best
solutions that have the least score.
"""

from math import ceil
from typing import Final

from mypy_extensions import i64

from veridic_checker.domains import Atom, Domains, Variable
from veridic_checker.rules.base import Rule
from veridic_checker.rules.choice import make_rules
from veridic_checker.rules.clause import NogoodRule
from veridic_checker.rules.linear import Row, SumRule
from veridic_checker.solutions import Solutions
from veridic_model.kernel.atoms import atom
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Linear, View
from veridic_model.kernel.inequalities import Inequality, of_nogood, row_of
from veridic_model.runtime.errors import ConclusionError, NotAClause, ProofError
from veridic_model.runtime.pacing import tick
from veridic_model.source.intervals import Rational
from veridic_model.source.model import Model
from veridic_model.source.rays import Ray, ray_fault
from veridic_prooflog import implications
from veridic_prooflog.derivations import (
    Derivation,
    extend,
    read_definition,
    read_derivation,
    sums,
)
from veridic_prooflog.framing import FORMAT_VERSION, Claim, parse_claim
from veridic_prooflog.implications import Implication, read_implication
from veridic_prooflog.scanner import (
    BLANK,
    BREAK,
    CONCLUSION,
    DELETION,
    EXCLUSION,
    IMPLICATION,
    INFERENCE,
    NOGOOD,
    SOLUTION,
    Scanner,
    is_definition,
    is_derivation,
    is_solution,
    is_step,
    is_symmetry,
)
from veridic_prooflog.symmetries import Symmetries, read_break, read_order


class Checker:
    def __init__(
        self, name: str, model: Model, kernel: Kernel, version: int = FORMAT_VERSION
    ) -> None:
        self.claim: Claim | None = None  # set once the conclusion is accepted
        self.solutions = Solutions(model, kernel)
        self.line = 0  # the number of the last line read
        self._name: Final = name
        self._model: Final = model
        self._kernel: Final = kernel
        self._version: Final = version
        self._domains: Final = Domains(kernel)
        self._scanner: Final = Scanner(len(kernel.domains))
        self._count: Final = len(kernel.constraints)
        self._rules: Final[dict[int, list[Rule]]] = {}  # by id, made when first needed
        self._rows: Final[dict[tuple[int, int], Inequality]] = {}  # the kernel's, likewise
        # A nogood or a row. A skimmed step stays a line.
        self._steps: Final[dict[int, list[Atom] | Inequality | bytes]] = {}
        self._definitions: Final[dict[int, list[Inequality]]] = {}
        self._implied: Final[dict[int, KernelConstraint]] = {}
        self._defining: Final[list[bytes]] = []
        self._order: tuple[int, Inequality] | None = None  # its id, and its score
        self._symmetries: Symmetries | None = None
        self._step = 0

    def check(self, lines: list[bytes]) -> None:
        """Takes the next lines, and raises ProofError at the first that does not follow."""
        self._read(lines, True)

    def skim(self, lines: list[bytes]) -> None:
        """The same, but takes on trust the nogoods and rows, which another process checks."""
        self._read(lines, False)

    def skimmed(self) -> list[bytes]:
        """The definitions and implications, and the skimmed steps that are not yet deleted."""
        return self._defining + [line for line in self._steps.values() if isinstance(line, bytes)]

    def _read(self, lines: list[bytes], checking: bool) -> None:
        try:
            for line in lines:
                self.line += 1
                self._step = 0
                tick(len(line) >> 2)
                self._take(line, checking)
        except ProofError as error:
            raise error.at(f"{self._name}:{self.line}", self._step) from None

    def _take(self, line: bytes, checking: bool) -> None:
        scanner = self._scanner
        kind = scanner.begin(line)
        if kind == BLANK:
            return
        if self.claim is not None:
            raise ConclusionError("a line follows the conclusion")
        if kind == CONCLUSION:
            self.claim = self._concluded(parse_claim(line))
        elif kind == DELETION:
            for step in scanner.numbers():
                self._steps.pop(step, None)
                self._rules.pop(step, None)
        elif self._has_step(kind):
            self._step = step = int(scanner.number())
            if self._is_constraint(step) or step in self._steps or step in self._definitions:
                raise ProofError("its id is taken")
            if is_definition(kind):
                self._definitions[step] = self._define(kind)
                self._defining.append(line)
            elif kind == IMPLICATION:
                implied = self._imply(read_implication(scanner), checking)
                if isinstance(implied, Inequality):
                    self._steps[step] = implied
                else:
                    self._implied[step] = implied
                self._defining.append(line)
            elif is_symmetry(kind):
                self._steps[step] = self._break(checking) if kind == BREAK else self._set_order()
                self._defining.append(line)
            elif checking or is_solution(kind):
                stated = self._stated(scanner, kind, True)
                self._steps[step] = stated if checking else line
            else:
                self._steps[step] = line
        else:
            raise ProofError("unknown kind of line")

    def _has_step(self, kind: i64) -> bool:
        if self._version == 1:
            return kind in (NOGOOD, INFERENCE, SOLUTION, EXCLUSION)
        return is_step(kind) and (
            self._version > 2 or not (kind == IMPLICATION or is_symmetry(kind))
        )

    def _stated(self, scanner: Scanner, kind: i64, checking: bool) -> list[Atom] | Inequality:
        """What the rest of the scanner's line states."""
        domains = self._domains
        if is_solution(kind):
            found = self.solutions.take(kind, scanner.integers())
            scanner.finish()
            return found if isinstance(found, Inequality) else self.atoms(found)
        if is_derivation(kind):
            derivation = read_derivation(scanner, kind, domains.initial)
            if checking:
                self._check_derivation(derivation)
            return derivation.claim
        constraint = int(scanner.number()) if kind == INFERENCE else 0
        nogood = domains.read_atoms(scanner)
        if checking and kind == INFERENCE:
            self.check_inference(constraint, nogood, scanner.name(), scanner.numbers())
        elif checking and not self._refutes(nogood, scanner.numbers()):
            raise ProofError("the nogood does not follow from its antecedents")
        return nogood

    def _earlier(self, step: int) -> list[Atom] | Inequality:
        found = self._steps.get(step)
        if found is None:
            raise ProofError(f"its antecedent {step} is not an earlier step, or was deleted")
        if isinstance(found, bytes):
            scanner = Scanner(len(self._domains.initial))
            kind = scanner.begin(found)
            scanner.number()
            found = self._steps[step] = self._stated(scanner, kind, False)
        return found

    def _is_constraint(self, step: int) -> bool:
        return step <= self._count or step in self._implied

    def _constraint(self, step: int) -> KernelConstraint:
        if step in self._implied:
            return self._implied[step]
        if not 0 < step <= self._count:
            raise ProofError(f"there is no constraint {step}")
        if step in self._kernel.misread:
            raise ProofError(self._kernel.misread[step])
        return self._kernel.constraints[step - 1]

    def _rules_of(self, step: int) -> list[Rule]:
        rules = self._rules.get(step)
        if rules is None:
            rules = self._rules[step] = self._new_rules(step)
        return rules

    def _new_rules(self, step: int) -> list[Rule]:
        if self._is_constraint(step):
            return make_rules(self._domains, self._constraint(step), self._definitions)
        return [SumRule(self._domains, self._definitions.get(step) or [self._row(step, 0)])]

    def _nogood(self, step: int) -> list[Atom]:
        found = self._rules_of(step)[0] if step <= self._count else self._earlier(step)
        if isinstance(found, NogoodRule):
            return found.nogood
        if not isinstance(found, list):
            raise NotAClause(f"its antecedent {step} is a constraint, but not a clause")
        return found

    def _row(self, step: int, part: int) -> Inequality:
        initial, row = self._domains.initial, self._rows.get((step, part))
        if step in self._definitions:
            row = self._definitions[step][part] if part in (0, 1) else None
        elif not self._is_constraint(step) and part == 0:
            found = self._earlier(step)
            if isinstance(found, Inequality):
                return found
            row = of_nogood([atom(a.variable.index, a.relation, a.value) for a in found], initial)
        elif self._is_constraint(step) and row is None:
            row = row_of(self._constraint(step), part, initial)
            if row is not None:
                self._rows[step, part] = row
        if row is None:
            raise ProofError(f"{step} has no such row")
        return row

    def atoms(self, packed: list[int]) -> list[Atom]:
        return [self._domains.atom(one) for one in packed]

    def check_inference(
        self, constraint: int, nogood: list[Atom], name: bytes, witness: list[int]
    ) -> None:
        for rule in self._rules_of(constraint):
            if not name or name == rule.name:
                if self._domains.assume_only(nogood) and not rule.is_violated(witness):
                    source = f"step {constraint}"
                    if constraint <= self._count:
                        source = self._model.describe(self._constraint(constraint).origin)
                    raise ProofError(f"the inference does not follow from {source}")
                return
        raise ProofError(f"constraint {constraint} has no rule {name[:30].decode()!r}")

    def _refutes(self, assumed: list[Atom], antecedents: list[int]) -> bool:
        """Whether a conflict follows. If not, the domains are left as propagation made them."""
        refuted = not self._domains.assume_only(assumed)
        for step in antecedents:
            antecedent = self._nogood(step)
            tick(len(antecedent))
            refuted = refuted or self._propagates_to_conflict(antecedent)
        return refuted

    def _propagates_to_conflict(self, antecedent: list[Atom]) -> bool:
        free: Atom | None = None
        for one in antecedent:
            if not one.holds():
                if free is not None:
                    return False
                free = one
        if free is not None:
            self._domains.restrict(free.variable, free.relation ^ 1, free.value)
        return free is None

    def _define(self, kind: i64) -> list[Inequality]:
        d = self._domains
        step = read_definition(self._scanner, kind, d.initial)
        row, domain = step.row, step.domain
        lo, hi = -row.negated().most(d.initial) - row.bound, row.most(d.initial) - row.bound
        if not step.truth and (domain.lo > lo or domain.hi < hi):
            raise ProofError("the variable's domain does not cover the sum")
        extend(d.initial, self._scanner, step)
        d.variables.extend([d.variables[0]] * (step.variable - len(d.variables)))
        d.variables.append(Variable(step.variable, domain))
        return step.rows()

    def _imply(self, step: Implication, checking: bool) -> KernelConstraint | Inequality:
        domains, sources = self._domains.initial, step.sources
        if step.rule == b"clique":
            return self._clique(step)
        if self._kernel.exact:
            raise ProofError("an exact kernel has no such rule of implication")
        found: KernelConstraint | Inequality
        if step.rule == b"apart":
            premises, found = implications.apart(step, domains)
        elif step.rule == b"capacity":
            premises, found = implications.capacity(step, domains)
        elif step.rule in implications.OF_CONSTRAINT and sources:
            rule = implications.OF_CONSTRAINT[step.rule]
            premises, found = rule(step, self._constraint(sources[0]), domains)
            sources = sources[1:]
        else:
            raise ProofError("it names no rule of implication")
        if len(sources) != len(premises):
            raise ProofError("it needs an id for each of its premises")
        for k, used in enumerate(sources if checking else []):
            if not implications.follows(premises[k], self._row(used, 0), domains):
                raise ProofError(f"its premise {k} does not follow from {used}")
        return found

    def _clique(self, step: Implication) -> KernelConstraint:
        xs = step.numbers
        if 2 * len(step.sources) != len(xs) * (len(xs) - 1):
            raise ProofError("it needs one constraint for each pair of its variables")
        for k, (i, j) in enumerate(implications.pairs(len(xs))):
            c = self._constraint(step.sources[k])
            if not (
                isinstance(c, Linear) and c.is_disequality() and set(c.scope) == {xs[i], xs[j]}
            ):
                raise ProofError(f"{step.sources[k]} does not say that {xs[i]} and {xs[j]} differ")
        return implications.clique(step, self._domains.initial)

    def _set_order(self) -> Inequality:
        """As a row, the step says nothing."""
        if self._order is not None or self._kernel.exact or self._model.rules.earlier:
            raise ProofError("only a bounded kernel of lowering 3 takes an order, and only one")
        self._order = self._step, read_order(self._scanner, self._kernel.domains)
        return Inequality(0)

    def _break(self, checking: bool) -> Inequality:
        s, order = read_break(self._scanner, self._kernel.domains)
        if self._order is None or self._order[0] != order:
            raise ProofError(f"{order} is not the id of the order")
        if checking:
            self._symmetries = self._symmetries or Symmetries(self._kernel)
            self._symmetries.matching(s, self._order[1])
        return s.row(self._order[1])

    def _check_derivation(self, step: Derivation) -> None:
        d = self._domains
        facts: list[list[Inequality]] = []
        for c in step.combinations:
            if min([c.negation, c.side, *[fact[0] for fact in c.facts]]) < 0:
                raise ProofError("a multiplier is negative")
            facts.append([self._row(used, k).unguarded(d.initial) for _, used, k in c.facts])
        rows = [Row(d, total) for total in sums(step, facts) or [step.claim.negated()]]
        for case in step.cases():
            if not self._refutes(self.atoms(step.claim.guards + case), step.antecedents):
                if not all(row.is_violated() for row in rows):
                    raise ProofError("the inequality does not follow")

    def _concluded(self, claim: Claim) -> Claim:
        found, cost = self.solutions, self._kernel.cost
        bound, misread = found.as_cost(claim.bound), self._model.misread_objective
        if misread and (claim.objective is not None or bound is not None):
            raise ConclusionError(f"the proof rests on a misreading of the objective: {misread}")
        if (claim.status in ("SAT", "OPTIMUM", "UNBOUNDED")) != (found.best is not None):
            raise ConclusionError(
                f"the conclusion {claim.status} does not fit the solutions logged"
            )
        if found.as_cost(claim.objective) != found.cost:
            raise ConclusionError("the conclusion's objective is not that of the best solution")
        if claim.status == "OPTIMUM" and (bound is None or bound != found.cost):
            raise ConclusionError("the conclusion OPTIMUM needs a bound that equals its objective")
        if claim.status == "UNBOUNDED":
            self._require_ray(found.best or [], claim.ray)
        count = found.count(claim.projected)
        if claim.solutions is not None and not 0 < claim.solutions == count:
            raise ConclusionError(f"the conclusion miscounts {count} solutions")
        if self._order is not None and found.count(True):
            raise ConclusionError("solutions cannot be counted in a proof that breaks symmetry")
        if claim.projected and self._model.format != "flatzinc":
            raise ConclusionError("the conclusion counts outputs, which only FlatZinc has")
        if claim.status == "UNSAT" or claim.solutions is not None:
            self._require_refuted([], claim.by)
        if bound is not None:
            if cost is None or (found.cost is not None and bound > found.cost):
                raise ConclusionError(
                    "the conclusion's bound is beyond a solution, or has no objective"
                )
            self._require_refuted([self._cheaper(cost, bound)], claim.by)
        return claim

    def _require_ray(self, values: list[int], ray: Ray) -> None:
        if self._model.rules.earlier:
            raise ConclusionError("an earlier lowering has no conclusion UNBOUNDED")
        if fault := ray_fault(self._model, values, ray):
            raise ConclusionError(f"the conclusion's ray is none: {fault}")

    def _cheaper(self, cost: View, bound: Rational) -> int:
        """An atom that holds wherever the cost is less than `bound`."""
        return cost.at_most(self._kernel.first_below(ceil(bound)))

    def _require_refuted(self, assumed: list[int], by: int) -> None:
        if self._model.narrowed and not self._kernel.exact:
            raise ConclusionError(
                "a variable is unbounded, so the conclusion can only be a solution"
            )
        if 0 in self._kernel.misread:
            raise ConclusionError(self._kernel.misread[0])
        self._step = by
        if not self._refutes(self.atoms(assumed), [by] if by else []):
            raise ConclusionError("the conclusion does not follow")
