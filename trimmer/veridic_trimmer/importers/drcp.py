"""Restates a DRCP proof as a scaffold, and tests each step against what it lists."""

from typing import Final, final

from veridic_model.kernel.atoms import EQ, LT, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import ConclusionError, ProofError
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim
from veridic_solver.core.journal import Journal
from veridic_solver.core.problem import Problem
from veridic_solver.core.scaffold import Scaffold
from veridic_trimmer.importers.drcp_text import DrcpText, Line
from veridic_trimmer.importers.elaboration import Elaborator
from veridic_trimmer.importers.faults import BadStep
from veridic_trimmer.importers.listed import Listed
from veridic_trimmer.importers.scopes import Scopes

# Conflicts that may make up for a propagator of the other solver's that is stronger than ours.
_FOR_A_NOGOOD: Final = 100
_FOR_AN_INFERENCE: Final = 100_000
_MOST_ENGINES: Final = 256


@final
class Drcp:
    def __init__(self, text: DrcpText, model: Model, kernel: Kernel, scaffold: Scaffold) -> None:
        self.nogoods: Final[list[int]] = []  # our ids for its nogoods
        self._text: Final = text
        self._model: Final = model
        self._kernel: Final = kernel
        self._scaffold: Final = scaffold
        self._journal: Final = Journal(kernel, scaffold)
        self._listed: Final = Listed(kernel)
        self._scopes: Final = Scopes(model, kernel)
        self._ours: Final[dict[int, int]] = {}  # by the proof's id
        self._equalities: list[int] | None = None
        self._whole: Elaborator | None = None
        self._untold: Final[list[tuple[list[int], int]]] = []  # what `_whole` has yet to learn
        self._own: Final[dict[int, list[int]]] = {}  # by source constraint, its scope
        self._engines: Final[dict[int, Elaborator]] = {}  # likewise
        self._units: Final[list[int]] = []  # the nogoods on one variable or none
        self._hinted = False

    def restate(self) -> Claim:
        """Raises BadStep at the first step that does not follow as it says."""
        claim: Claim | None = None
        for line in self._text.lines():
            try:
                if claim is not None:
                    raise ConclusionError("a line follows the conclusion")
                if line.kind == b"c":
                    claim = self._conclusion(line)
                else:
                    self._take(line)
            except ProofError as error:
                raise error.at(f"{self._text.proof}:{line.number}", line.id) from None
        if claim is None:
            raise ConclusionError("the proof has no conclusion", None, str(self._text.proof))
        return claim

    def _take(self, line: Line) -> None:
        if line.id in self._ours:
            raise ProofError("its id is taken")
        if line.kind == b"i":
            step = self._inference(line)
        elif line.hints:
            self._hinted = True
            step = self._by_hints(line.atoms, [self._earlier(hint) for hint in line.hints])
        else:
            step = self._by_all(line.atoms)
        if step == 0:
            basis = "the steps that it lists" if line.hints else "the steps before it"
            raise BadStep(f"the nogood does not follow from {basis}")
        if self._listed.has(step):  # one step of ours may be strong enough for several
            step = self._journal.nogood(line.atoms, [step])
        self._ours[line.id] = step
        self._listed.store(step, line.atoms)
        if line.kind == b"n":
            self.nogoods.append(step)
            if len({variable_of(packed) for packed in line.atoms} - {0}) < 2:
                self._units.append(step)

    def _earlier(self, step: int) -> int:
        if step not in self._ours:
            raise BadStep(f"its antecedent {step} is not an earlier step")
        return self._ours[step]

    def _by_hints(self, atoms: list[int], antecedents: list[int]) -> int:
        if not self._listed.follows(atoms, antecedents):
            return 0
        step = self._journal.nogood(atoms, antecedents)
        self._untold.append((atoms, step))
        return step

    def _by_all(self, atoms: list[int]) -> int:
        if self._whole is None:
            self._whole = self._engine(Problem(self._kernel, self._scaffold))
        for known, step in self._untold:
            self._whole.tell(known, step)
        self._untold.clear()
        return self._whole.derive(atoms, _FOR_A_NOGOOD)

    def _engine(self, problem: Problem) -> Elaborator:
        if self._equalities is None:
            ahead = DrcpText(self._text.proof, self._model, self._kernel)
            self._equalities = ahead.equalities()
        return Elaborator(self._model, problem, self._scaffold, self._equalities)

    def _inference(self, line: Line) -> int:
        sources, atoms = self._text.sources, line.atoms
        basis = "the initial domains"
        if line.tag > len(sources):
            step, basis = self._by_hints(atoms, [self._earlier(line.tag)]), f"step {line.tag}"
        elif line.tag > 0:
            step = self._by_constraint(atoms, sources[line.tag - 1])
            basis = self._model.describe(sources[line.tag - 1])
        elif line.label == b"initial_domain":
            step = self._by_hints(atoms, self._scopes.of(-1, [variable_of(a) for a in atoms]))
        else:
            step, basis = self._by_all(atoms), "the model"
        if step == 0:
            raise BadStep(f"the inference does not follow from {basis}")
        return step

    def _by_constraint(self, atoms: list[int], source: int) -> int:
        if source not in self._own:
            self._own[source] = self._scopes.of(source, [])
        scope = self._own[source]
        step = self._by_hints(atoms, scope)
        if step:
            return step
        if source not in self._engines:
            if len(self._engines) == _MOST_ENGINES:
                del self._engines[next(iter(self._engines))]
            problem = Problem(self._kernel, self._scaffold)
            problem.drop(set(range(len(problem.constraints))) - {one - 1 for one in scope})
            self._engines[source] = self._engine(problem)
        step = self._engines[source].derive(atoms, _FOR_AN_INFERENCE)
        if step:
            self._untold.append((atoms, step))
        return step

    def _conclusion(self, line: Line) -> Claim:
        claim, cost = Claim("UNKNOWN" if line.codes else "UNSAT"), self._kernel.cost
        if line.codes:
            if cost is None:
                raise ConclusionError("the conclusion is a bound, but the model has no objective")
            least = self._least_cost(line.atoms[0])
            claim.bound = -least if self._model.maximise else least
        claim.by = self._by_hints(line.atoms, self._units)
        if claim.by == 0 and not self._hinted:
            claim.by = self._by_all(line.atoms)
        if claim.by == 0:
            raise ConclusionError("the conclusion does not follow")
        return claim

    def _least_cost(self, refuted: int) -> int:
        """What the cost must reach, if that atom cannot hold."""
        cost = self._kernel.cost
        assert cost is not None
        domain = self._kernel.domain(cost)
        if variable_of(refuted) == cost.variable and not refuted & EQ:
            value = value_of(refuted)
            if (relation_of(refuted) == LT) == (cost.sign > 0):
                return (value if cost.sign > 0 else 1 - value) + cost.offset
        if variable_of(refuted) == 0 or domain.size == 1:
            return domain.lo
        raise ConclusionError("the conclusion is no bound on the objective")
