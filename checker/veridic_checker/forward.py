"""The forward pass over a trimmed proof.

Every nogood that it accepts is respected by each solution that is better than the best `s` step,
and that is not an `x` step.
"""

from typing import Final, final

from mypy_extensions import i64

from veridic_checker.domains import Atom, Domains
from veridic_checker.rules import ClauseRule, Rule, make_rule
from veridic_model.kernel.atoms import EQ, FALSE
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim, parse_claim
from veridic_prooflog.scanner import (
    BLANK,
    CONCLUSION,
    DELETION,
    EXCLUSION,
    INFERENCE,
    NOGOOD,
    SOLUTION,
    Scanner,
)


@final
class Checker:
    def __init__(self, name: str, model: Model, kernel: Kernel) -> None:
        self.claim: Claim | None = None  # set once the conclusion is accepted
        self.solution: list[int] | None = None  # the best one's source values
        self.line = 0  # the number of the last line read
        self._name: Final = name
        self._model: Final = model
        self._kernel: Final = kernel
        self._domains: Final = Domains(kernel)
        self._scanner: Final = Scanner(len(kernel.domains))
        self._rules: Final[list[Rule | None]] = [None] * len(kernel.constraints)
        self._steps: Final[dict[int, list[Atom] | bytes]] = {}  # a skimmed step stays a line
        self._step = 0
        self._best: int | None = None  # as a cost
        self._excluded: Final[set[tuple[int, ...]]] = set()

    def check(self, lines: list[bytes]) -> None:
        self._read(lines, True)

    def skim(self, lines: list[bytes]) -> None:
        """Take on trust the nogoods and inferences of lines that another process checks."""
        self._read(lines, False)

    def skimmed(self) -> list[bytes]:
        """The skimmed steps that are not yet deleted."""
        return [line for line in self._steps.values() if isinstance(line, bytes)]

    def _read(self, lines: list[bytes], checking: bool) -> None:
        try:
            for line in lines:
                self.line += 1
                self._step = 0
                if self.line & 1023 == 0:
                    pulse()
                self._take(line, checking)
        except ProofError as error:
            step = f" step {self._step}:" if self._step else ""
            raise ProofError(f"{self._name}:{self.line}:{step} {error}", self._step) from None

    def _take(self, line: bytes, checking: bool) -> None:
        scanner = self._scanner
        kind = scanner.begin(line)
        if kind == BLANK:
            return
        if self.claim is not None:
            raise ProofError("a line follows the conclusion")
        if kind == CONCLUSION:
            self.claim = self._concluded(parse_claim(line))
        elif kind == DELETION:
            for step in scanner.numbers():
                self._steps.pop(step, None)
        elif kind == NOGOOD or kind == INFERENCE or kind == SOLUTION or kind == EXCLUSION:
            self._step = step = int(scanner.number())
            if step <= len(self._rules) or step in self._steps:
                raise ProofError("its id is taken")
            if checking or kind == SOLUTION or kind == EXCLUSION:
                nogood = self._checked(kind)
                self._steps[step] = nogood if checking else line
            else:
                self._steps[step] = line
        else:
            raise ProofError("unknown kind of line")

    def _checked(self, kind: i64) -> list[Atom]:
        scanner, domains = self._scanner, self._domains
        if kind == NOGOOD:
            nogood = domains.read_atoms(scanner)
            self._check_nogood(nogood)
            return nogood
        if kind != INFERENCE:
            return self._check_solution([0, *scanner.numbers()], kind == EXCLUSION)
        constraint = int(scanner.number())
        nogood = domains.read_atoms(scanner)
        self.check_inference(constraint, nogood, scanner.numbers())
        return nogood

    def _rule(self, constraint: int) -> Rule:
        if not 1 <= constraint <= len(self._rules):
            raise ProofError(f"there is no constraint {constraint}")
        rule = self._rules[constraint - 1]
        if rule is None:
            rule = make_rule(self._domains, self._kernel.constraints[constraint - 1])
            self._rules[constraint - 1] = rule
        return rule

    def atoms(self, packed: list[int]) -> list[Atom]:
        return [self._domains.atom(one) for one in packed]

    def check_inference(self, constraint: int, nogood: list[Atom], witness: list[int]) -> None:
        rule = self._rule(constraint)
        if self._domains.assume_only(nogood) and not rule.is_violated(witness):
            source = self._model.describe(self._kernel.constraints[constraint - 1].origin)
            raise ProofError(f"the inference does not follow from {source}")

    def _nogood(self, step: int) -> list[Atom]:
        if step <= len(self._rules):
            rule = self._rule(step)
            if not isinstance(rule, ClauseRule):
                raise ProofError(f"its antecedent {step} is a constraint, but not a clause")
            return rule.nogood
        found = self._steps.get(step)
        if found is None:
            raise ProofError(f"its antecedent {step} is not an earlier step, or was deleted")
        if isinstance(found, bytes):
            found = self._steps[step] = self._parsed(found)
        return found

    def _parsed(self, line: bytes) -> list[Atom]:
        scanner = Scanner(len(self._kernel.domains))
        kind = scanner.begin(line)
        scanner.number()
        if kind == SOLUTION or kind == EXCLUSION:
            return self._check_solution([0, *scanner.numbers()], kind == EXCLUSION)
        if kind == INFERENCE:
            scanner.number()
        return self._domains.read_atoms(scanner)

    def _check_nogood(self, nogood: list[Atom]) -> None:
        scanner, domains = self._scanner, self._domains
        refuted = not domains.assume_only(nogood)
        while scanner.more():
            antecedent = self._nogood(int(scanner.number()))
            refuted = refuted or self._propagates_to_conflict(antecedent)
        scanner.finish()
        if not refuted:
            raise ProofError("the nogood does not follow from its antecedents")

    def _propagates_to_conflict(self, antecedent: list[Atom]) -> bool:
        free: Atom | None = None
        for atom in antecedent:
            if not atom.holds():
                if free is not None:
                    return False
                free = atom
        if free is not None:
            self._domains.restrict(free.variable, free.relation ^ 1, free.value)
        return free is None

    def _check_solution(self, values: list[int], excluded: bool) -> list[Atom]:
        """The nogood that the solution brings."""
        model, kernel, cost = self._model, self._kernel, self._kernel.cost
        if len(values) != len(kernel.domains):
            raise ProofError(f"it has {len(values) - 1} values, not {len(kernel.domains) - 1}")
        source = kernel.project(values)
        faults = model.faults(source)
        if faults:
            raise ProofError(f"it is not a solution: {faults[0]}")
        if not all(domain.contains(values[x]) for x, domain in enumerate(kernel.domains)):
            raise ProofError("an auxiliary variable is outside its domain")
        if cost is None:
            self.solution = self.solution or source
            if not excluded:
                return self.atoms([FALSE])
            self._excluded.add(tuple(source))
            return [x.atom(EQ, values[i]) for i, x in enumerate(self._domains.variables)]
        reached = cost.value(values)
        if excluded or self._as_cost(model.cost(source)) != reached:
            raise ProofError("it misstates the objective, or is an `x` step of an optimisation")
        if self._best is None or reached < self._best:
            self._best, self.solution = reached, source
        return self.atoms([cost.at_least(reached)])

    def _as_cost(self, objective: int | None) -> int | None:
        return -objective if objective is not None and self._model.maximise else objective

    def _concluded(self, claim: Claim) -> Claim:
        cost, bound = self._kernel.cost, self._as_cost(claim.bound)
        if (claim.status in ("SAT", "OPTIMUM")) != (self.solution is not None):
            raise ProofError(f"the conclusion {claim.status} does not fit the solutions logged")
        if self._as_cost(claim.objective) != self._best:
            raise ProofError("the conclusion's objective is not that of the best solution")
        if claim.status == "OPTIMUM" and (bound is None or bound != self._best):
            raise ProofError("the conclusion OPTIMUM needs a bound that equals its objective")
        if claim.solutions is not None and not 0 < claim.solutions == len(self._excluded):
            raise ProofError(f"the conclusion miscounts {len(self._excluded)} solutions")
        if claim.status == "UNSAT" or claim.solutions is not None:
            self._require_refuted([], claim.by)
        if bound is not None:
            if cost is None or (self._best is not None and bound > self._best):
                raise ProofError("the conclusion's bound is beyond a solution, or has no objective")
            self._require_refuted([cost.at_most(bound - 1)], claim.by)
        return claim

    def _require_refuted(self, assumed: list[int], by: int) -> None:
        if self._model.narrowed:
            raise ProofError("a variable is unbounded, so the conclusion can only be a solution")
        self._step = by
        nogood = self._nogood(by) if by else self.atoms([FALSE])
        if self._domains.assume_only(self.atoms(assumed)):
            if not all(atom.holds() for atom in nogood):
                raise ProofError("the conclusion does not follow")
