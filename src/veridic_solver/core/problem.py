"""The solver's working copy of the kernel, which presolve extends and simplifies."""

from typing import Final, final

from veridic_model.kernel.atoms import normalised
from veridic_model.kernel.constraints import Kernel, KernelConstraint, Linear, Nogood, NoOverlap
from veridic_model.kernel.inequalities import Inequality
from veridic_model.source.domain import Domain, span
from veridic_solver.core.journal import Journal
from veridic_solver.core.scaffold import Scaffold

NO_ORIGIN: Final = -2  # of a constraint that was derived
SPARE: Final = span(0, 4)


@final
class Problem:
    """`steps[i]` is the id, in proofs, of the constraint or step that justifies `constraints[i]`.

    A derived Nogood carries a nogood's id, and a derived Linear that of a Derive step.
    """

    def __init__(self, kernel: Kernel, scaffold: Scaffold | None = None) -> None:
        self.kernel: Final = kernel
        self.journal: Final = Journal(kernel, scaffold)
        self.domains: Final = kernel.domains.copy()
        self.constraints = kernel.constraints.copy()
        listed = enumerate(kernel.constraints, 1)
        self.machines: Final = [(k, c) for k, c in listed if isinstance(c, NoOverlap)]  # with ids
        self.attained: Final[set[int]] = set()  # the ids of the maxima whose items have Booleans
        self.refuted = False
        self.order: tuple[int, list[tuple[int, int]]] | None = None  # of an earlier run: id, terms
        self.aliases: set[int] = set()  # Booleans that only the ties to their representatives have
        self._spare = len(kernel.domains)  # the next variable that a Define step may take
        self.common = len(kernel.domains)  # the variables that a portfolio's searches share
        self.flagged: Final[list[Inequality]] = []  # by variable, after the kernel's
        self._origins: Final[dict[int, int]] = {}  # of the steps that stand in for a constraint
        self.steps = list(range(1, len(kernel.constraints) + 1))

    def add(self, constraint: KernelConstraint, step: int) -> None:
        constraint.origin = NO_ORIGIN
        self.constraints.append(constraint)
        self.steps.append(step)

    def add_for(self, origin: int, constraint: KernelConstraint, step: int) -> None:
        """It stands in for a part of that source constraint. The trimmer replays such a row."""
        constraint.origin = self._origins[step] = origin
        self.constraints.append(constraint)
        self.steps.append(step)

    def add_lemma(self, index: int, atoms: list[int]) -> None:
        """A nogood that the first rule of that constraint accepts."""
        nogood = normalised(atoms, self.domains)
        if nogood is not None:
            self.add(Nogood(nogood), self.journal.defer(self.steps[index], nogood))
            self.constraints[-1].origin = self.constraints[index].origin

    def add_flag(self, row: Inequality, domain: Domain) -> int:
        """A variable for a Define step to make the truth of `row`, before any is set aside."""
        self.domains.append(domain)
        self.flagged.append(row)
        self.common = self._spare = len(self.domains)
        return self.common - 1

    def with_flags(self, values: list[int]) -> list[int]:
        """Extends a solution of the kernel."""
        return values + [int(row.total(values) <= row.bound) for row in self.flagged]

    def replace(self, index: int, constraint: KernelConstraint, step: int) -> None:
        constraint.origin = self._origins[step] = self.constraints[index].origin
        self.constraints[index], self.steps[index] = constraint, step

    def set_aside(self, count: int) -> None:
        """Variables for Define steps, which the engine must know of from its start."""
        self.domains.extend([SPARE] * count)

    def pass_over(self, count: int) -> None:
        """The variables below that number are an earlier run's."""
        self.domains.extend([self.domains[0]] * (count - len(self.domains)))
        self._spare = len(self.domains)

    def spares(self, most: int) -> range:
        """The next ones."""
        return range(self._spare, min(self._spare + most, len(self.domains)))

    def has_spare(self) -> bool:
        return self._spare < len(self.domains)

    def take_spare(self, domain: Domain) -> int:
        self.domains[self._spare] = domain
        self._spare += 1
        return self._spare - 1

    def size(self) -> int:
        """About how many terms its constraints have."""
        return sum([len(c.scope) if isinstance(c, Linear) else 4 for c in self.constraints])

    def drop(self, indexes: set[int]) -> None:
        """The others imply these."""
        if indexes:
            self.constraints = [c for i, c in enumerate(self.constraints) if i not in indexes]
            self.steps = [step for i, step in enumerate(self.steps) if i not in indexes]

    def refute(self, step: int) -> None:
        """That step is the empty nogood, so nothing else matters."""
        self.constraints, self.steps, self.refuted = [], [], True
        self.add(Nogood([]), step)

    def is_derived(self, step: int) -> bool:
        return step > len(self.kernel.constraints)

    def is_replayed(self, step: int) -> bool:
        """Whether a nogood may list this row, and leave the inference to the trimmer."""
        return not self.is_derived(step) or step in self._origins

    def origin_of(self, step: int) -> int:
        """The source constraint behind an id; -1 is the objective."""
        if self.is_derived(step):
            return self._origins.get(step, NO_ORIGIN)
        return self.kernel.constraints[step - 1].origin
