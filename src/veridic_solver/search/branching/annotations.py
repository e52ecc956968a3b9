"""Follows a model's own search annotations and warm start."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import GE, LT, atom, value_of, variable_of
from veridic_model.source.model import Model, Phase
from veridic_solver.core.layout import Layout
from veridic_solver.core.literals import ALWAYS, NEVER
from veridic_solver.core.random import Random
from veridic_solver.search.branching.base import Brancher, InOrder, ValueOrder, Variables
from veridic_solver.search.branching.scored import Degree, Scored, source_scopes
from veridic_solver.search.branching.values import Central, Greatest, Outside, RandomValue, Split
from veridic_solver.search.branching.weighting import WeightedDegree

_BY_DEGREE: Final = ("dom_w_deg", "occurrence", "most_constrained")
_BY_DOMAIN: Final = ("smallest", "largest", "anti_first_fail", "max_regret")


@final
class ByDomain(Scored):
    def __init__(self, candidates: vec[i64], values: ValueOrder, choice: str) -> None:
        super().__init__(candidates, values)
        self._choice: Final[i64] = _BY_DOMAIN.index(choice)

    def score(self, x: i64) -> float:
        if self._choice < 2:
            return float(self.e.hi(2 * x) if self._choice else -self.e.lo(2 * x))
        if self._choice == 2:
            return float(self.variables.size(x))
        values = self.variables.values(x, 1 << 12)
        return float(values[1] - values[0]) if len(values) == self.variables.size(x) else 1.0


@final
class ByOccurrence(Degree):
    def __init__(
        self, candidates: vec[i64], values: ValueOrder, scopes: list[list[int]], size_first: bool
    ) -> None:
        super().__init__(candidates, values, scopes)
        self._size_weight: Final = float(len(scopes)) if size_first else 0.0

    def score(self, x: i64) -> float:
        return self.weights[x] - self._size_weight * float(self.variables.size(x))


@final
class Literals(Brancher):
    """The first open literal of a list."""

    def __init__(self, variables: Variables, lits: vec[i64]) -> None:
        self._e: Final = variables.e
        self._lits: Final = lits
        self._cursor: Final = variables.e.new_cell(0)

    def decide(self) -> i64:
        e, at = self._e, self._e.cells[self._cursor]
        while at < len(self._lits) and not e.is_open(self._lits[at]):
            at += 1
        e.write(self._cursor, at)
        return self._lits[at] if at < len(self._lits) else ALWAYS


def _value_order(choice: str, variables: Variables, random: Random) -> ValueOrder:
    kind = choice.partition("domain_")[2]
    order = ValueOrder(variables)
    if kind == "max":
        order = Greatest(variables)
    elif kind in ("median", "middle"):
        order = Central(variables, kind == "median")
    elif kind in ("split", "reverse_split", "interval", "split_random"):
        order = Split(variables, kind == "reverse_split")
    elif kind == "random":
        order = RandomValue(variables, random)
    return Outside(order) if choice.startswith("outdomain") else order


def _phase(phase: Phase, model: Model, variables: Variables, random: Random) -> list[Brancher]:
    layout = variables.e.layout
    values = _value_order(phase.value_choice, variables, random)
    sources, choice = layout.kernel.source_variables, phase.variable_choice
    named = [i for i in phase.variables if sources[i] not in layout.kernel.axes]
    plain = vec[i64]([sources[i] for i in named if sources[i] > 0])
    found: list[Brancher] = []
    if choice in _BY_DEGREE:
        scopes = source_scopes(layout.kernel, len(model.constraints))
        if choice == "dom_w_deg":
            found.append(WeightedDegree(plain, values, scopes))
        else:
            found.append(ByOccurrence(plain, values, scopes, choice == "most_constrained"))
    elif choice in _BY_DOMAIN:
        found.append(ByDomain(plain, values, choice))
    elif choice == "first_fail":
        found.append(Scored(plain, values))
    return [*found, InOrder(plain, values)]


def annotated(model: Model, variables: Variables, random: Random) -> list[Brancher]:
    return [step for phase in model.phases for step in _phase(phase, model, variables, random)]


def giving(values: dict[int, int], layout: Layout) -> vec[i64]:
    """The literals that give source variables these values, where those are possible."""
    lits: list[i64] = []
    for index, value in values.items():
        for packed in layout.kernel.giving(index, value):
            x, own = variable_of(packed), value_of(packed)
            sides = [atom(x, GE, own), atom(x, LT, own + 1)]
            atoms = [packed] if index in layout.kernel.source_atoms else sides
            lits.extend([layout.literal(one) for one in atoms])
    return vec[i64]([lit for lit in lits if lit != NEVER])
