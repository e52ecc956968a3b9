"""The neighbourhoods of LNS: which variables are freed together."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import is_met, variable_of
from veridic_model.kernel.constraints import Circuit, Routes
from veridic_model.source.model import Model
from veridic_solver.core.engine import Groups
from veridic_solver.core.literals import bound_of
from veridic_solver.core.random import Random
from veridic_solver.core.vectors import zeros
from veridic_solver.parameters import LNS_ARRAYS, LNS_SAMPLE
from veridic_solver.search.branching.base import Variables
from veridic_solver.structure.definitions import Definitions

SHAPES: Final = 6
_RUN: Final = 1
_GRAPH: Final = 2
_WINDOW: Final = 3
_CLASSES: Final = 4
_BAND: Final = 5


def families_of(model: Model, variables: Variables) -> list[vec[i64]]:
    """All that the model would branch on; and each of its first arrays or search annotations.

    Without those, the variables that no equation defines are a family too.
    """
    kernel = variables.e.layout.kernel
    groups = [phase.variables for phase in model.phases]
    whole = [i for group in groups for i in group] or list(range(len(model.names)))
    if model.format == "xcsp3":
        arrays: dict[str, list[int]] = {}
        for i in whole:
            arrays.setdefault(model.names[i].partition("[")[0], []).append(i)
        groups = list(arrays.values())
    if not model.phases:
        defined = Definitions(model).meanings
        groups.insert(0, [i for i in whole if i not in defined])
    groups = [whole, *[group for group in groups if 4 < len(group) < len(whole)][:LNS_ARRAYS]]
    chosen = [[kernel.source_variables[i] for i in group] for group in groups]
    free = set(variables.sources)
    found = [vec[i64]([x for x in group if x in free]) for group in chosen]
    return [family for family in found if len(family)] or [variables.sources]


@final
class Neighbourhoods:
    """`best` has the bounds in the best solution."""

    def __init__(self, variables: Variables, random: Random) -> None:
        self.best = vec[i64]()
        self._e: Final = variables.e
        self._random: Final = random
        self._marks: Final = zeros(variables.count)  # `_stamp`: a member; one more: freed, or seen
        self._stamp: i64 = 0
        self._uses: Groups | None = None  # by variable, where its constraints are in `_scopes`
        self._scopes = vec[i64]()
        self._pairs = vec[i64]()  # each precedence Boolean, and its two times
        self._timed: Final = zeros(variables.count)
        constraints = self._e.layout.kernel.constraints
        self._tours: Final = [c for c in constraints if isinstance(c, (Circuit, Routes))]

    def kept(self, shape: int, members: vec[i64], freed: i64) -> vec[i64]:
        """All but so many: scattered, adjacent, linked, in a band, or near or equal in value."""
        random, marks, count = self._random, self._marks, len(members)
        self._stamp += 2
        for x in members:
            marks[x] = self._stamp
        self._e.spend(count >> 1)
        if shape == _GRAPH:
            freed -= self._along_tour(freed) if self._tours else self._linked(members, freed)
        elif shape == _BAND:
            freed -= self._band(members, freed)
        elif shape == _WINDOW or shape == _CLASSES:
            members = self._by_value(members, shape == _CLASSES)
        if shape == _RUN or shape == _WINDOW or shape == _CLASSES:
            pieces = 1 + random.below(2)
            for _ in range(pieces):
                start = random.below(count)
                for k in range(start, start + (freed + pieces - 1) // pieces):
                    marks[members[k % count]] = self._stamp + 1
        else:
            for _ in range(freed):
                marks[members[random.below(count)]] = self._stamp + 1
        return vec[i64]([x for x in members if marks[x] == self._stamp])

    def by_orders(self, kept: vec[i64]) -> vec[i64]:
        """After `kept`: precedence Booleans take the place of the times that they order."""
        layout, marks, freed = self._e.layout, self._marks, self._stamp + 1
        if len(self._pairs) == 0:
            for x, row in enumerate(layout.problem.flagged, len(layout.kernel.domains)):
                if layout.domains[x].size == 2 and len(row.variables) > 1:
                    ends = sorted(row.variables, key=lambda y: -layout.domains[y].size)
                    self._pairs = append(append(append(self._pairs, x), ends[0]), ends[1])
                    self._timed[ends[0]] = self._timed[ends[1]] = 1
        found, pairs = vec[i64]([x for x in kept if not self._timed[x]]), self._pairs
        for at in range(0, len(pairs), 3):
            if marks[pairs[at + 1]] != freed and marks[pairs[at + 2]] != freed:
                found = found if self._e.is_fixed(2 * pairs[at]) else append(found, pairs[at])
        self._e.spend(len(pairs) >> 3)
        return found

    def _by_value(self, members: vec[i64], shuffled: bool) -> vec[i64]:
        salt = int(self._random.below(1 << 20)) * 2 + 1
        values = [int(bound_of(self.best[2 * x])) for x in members]
        values = [(value + 1) * salt % 65_521 for value in values] if shuffled else values
        self._e.spend(2 * len(members))
        return vec[i64]([members[k] for k in sorted(range(len(values)), key=values.__getitem__)])

    def _free(self, x: i64) -> i64:
        member = self._marks[x] == self._stamp
        self._marks[x] = self._stamp + 1
        return i64(member)

    def _along_tour(self, wanted: i64) -> i64:
        """A few stretches of a route."""
        random, freed = self._random, i64(0)
        c, pieces = self._tours[random.below(len(self._tours))], 2 + random.below(3)
        count = len(c.successors) if isinstance(c, Circuit) else len(c.arcs)
        for piece in range(1, pieces + 1 if count else 0):
            node = random.below(count)
            for _ in range(count):
                if isinstance(c, Circuit):
                    view = c.successors[node]
                    freed += self._free(view.variable)
                    node = view.sign * bound_of(self.best[2 * view.variable]) + view.offset
                else:
                    for head, packed in c.arcs[node].items():
                        x = variable_of(packed)
                        freed += self._free(x)
                        node = head if is_met(packed, bound_of(self.best[2 * x])) else node
                if freed * pieces > wanted * piece:
                    break
        return freed

    def _graph(self) -> Groups:
        if self._uses is None:
            uses, scopes = Groups(2, len(self._marks)), vec[i64]()
            for c in self._e.layout.kernel.constraints:
                start = len(scopes)
                for x in c.variables():
                    scopes = append(scopes, x) if x else scopes
                for at in range(start, len(scopes)):
                    uses.add(scopes[at], start, len(scopes))
            uses.group()
            self._e.spend(2 * len(scopes))
            self._uses, self._scopes = uses, scopes
        return self._uses

    def _band(self, members: vec[i64], wanted: i64) -> i64:
        """A run round some variables of one constraint: in a roster, some rows over some days."""
        random, uses, scopes, marks = self._random, self._graph(), self._scopes, self._marks
        x, freed = members[random.below(len(members))], i64(0)
        if uses.starts[x] == uses.starts[x + 1]:
            return 0
        use = uses.starts[x] + 2 * random.below(uses.starts[x + 1] - uses.starts[x] >> 1)
        start, size = uses.words[use], uses.words[use + 1] - uses.words[use]
        count = min(2 + (random.below(size) >> random.below(4)), wanted)
        reach = wanted // count >> 1
        for _ in range(count):
            for y in range(max(x - reach, 1), min(x + reach + 1, len(marks))):
                freed += self._free(y)
            x = scopes[start + random.below(size)]
        return freed

    def _linked(self, members: vec[i64], wanted: i64) -> i64:
        """Breadth first through some of the constraints, from one member."""
        random, uses, scopes = self._random, self._graph(), self._scopes
        queue, at = vec[i64]([members[random.below(len(members))]]), i64(0)
        freed = self._free(queue[0])
        while at < len(queue) and freed < wanted:
            first = uses.starts[queue[at]]
            count = uses.starts[queue[at] + 1] - first >> 1
            at += 1
            for k in range(min(count, LNS_SAMPLE)):
                use = first + 2 * (k if count <= LNS_SAMPLE else random.below(count))
                start, size = uses.words[use], uses.words[use + 1] - uses.words[use]
                for n in range(min(size, LNS_SAMPLE)):
                    x = scopes[start + (n if size <= LNS_SAMPLE else random.below(size))]
                    if self._marks[x] <= self._stamp and freed < wanted:
                        freed += self._free(x)
                        queue = append(queue, x)
        self._e.spend(4 * at)
        return freed
