"""Chooses the order, and posts a lex-leader constraint for each generator."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import (
    EQ,
    GE,
    LT,
    NE,
    TRUE,
    atom,
    canonical,
    is_met,
    relation_of,
    value_of,
    variable_of,
)
from veridic_model.kernel.constraints import AllDifferent, Linear
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import Domain
from veridic_prooflog.symmetries import Substitution, Symmetries, score_of
from veridic_solver.core.engine import Engine
from veridic_solver.parameters import LEX_LENGTH, ORDER_TERMS
from veridic_solver.propagators.lex import Lex
from veridic_solver.symmetry.generators import Generators

Term = tuple[int, int]  # a variable, or else 0 and an atom


def _tightness(e: Engine) -> list[float]:
    """By variable, its part in the constraints."""
    found = [0.0] * len(e.layout.kernel.domains)
    for c in e.layout.kernel.constraints:
        scope = c.scope if isinstance(c, Linear) else c.variables()
        sizes = [abs(w) for w in c.weights] if isinstance(c, Linear) else [1] * len(scope)
        total = float(sum(sizes))
        e.spend(1 + len(scope) // 2)
        for i, x in enumerate(scope):
            found[x] += float(sizes[i]) / total
    return found


def _by_adjacency(e: Engine, xs: list[int]) -> list[int]:
    """A largest clique, and then always the variable that differs from most of those before it."""
    near, clique = {x: list[int]() for x in xs}, list[int]()
    for c in e.layout.problem.constraints:
        if isinstance(c, Linear) and c.is_disequality() and all(x in near for x in c.scope):
            near[c.scope[0]].append(c.scope[1])
            near[c.scope[1]].append(c.scope[0])
        elif isinstance(c, AllDifferent) and len(c.items) > len(clique):
            clique = c.variables() if all(x in near for x in c.variables()) else clique
    counts, found = {x: len(xs) * (x in clique) for x in xs}, list[int]()
    while counts and len(found) < ORDER_TERMS // 3:
        e.spend(len(counts) // 2)
        found.append(max(counts, key=counts.__getitem__))
        del counts[found[-1]]
        for y in near[found[-1]]:
            if y in counts:
                counts[y] += 1
    return found


def _order(e: Engine, generators: Generators) -> list[Term]:
    """The tightest orbits come first, and narrow domains before wide ones."""
    domains, orbits, tightness = e.layout.kernel.domains, generators.orbits, _tightness(e)
    moved = {x for s in generators.found for x in s.moved if not e.is_fixed(2 * x)}
    swapped = {x for s in generators.found for x in s.swapped}
    sources = set(e.layout.kernel.source_variables)
    ranks = [
        (domains[x].size > 2, -tightness[orbits.find(x)], int(orbits.find(x)), x)
        for x in moved & sources
    ]
    xs = [rank[3] for rank in sorted(ranks)]
    terms, room = list[Term](), ORDER_TERMS
    for x in _by_adjacency(e, [x for x in xs if x in swapped and e.layout.encoded[x]]):
        values = domains[x].clipped(domains[x].lo, e.hi(2 * x)).values()
        room -= len(values)
        terms += [(0, atom(x, EQ, value)) for value in values if room >= 0]
    for x in [x for x in xs if x not in swapped]:
        room -= (domains[x].hi - domains[x].lo).bit_length()
        if room >= 0:
            terms.append((0, atom(x, EQ, domains[x].hi)) if domains[x].size == 2 else (x, TRUE))
    return terms


def _positions(
    s: Substitution, terms: list[Term], domains: list[Domain]
) -> list[tuple[Term, Term]]:
    """Pairs, of which the first sides come first. The second half of a swap adds nothing."""
    found, seen = list[tuple[Term, Term]](), set[Term]()
    for x, packed in terms:
        if (x or variable_of(packed)) in s.moved and len(found) < LEX_LENGTH:
            own = (x, canonical(packed, domains[variable_of(packed)]))
            image = (s.image(x), s.atom(packed))
            if own != image and own not in seen:
                found.append((own, image) if x else (image, own))
                seen.add(image)
    return found


@final
class LexLeaders:
    """Made at the root's fixpoint."""

    def __init__(self, e: Engine, generators: Generators) -> None:
        self._e: Final = e
        self._posted: Final[list[tuple[Substitution, list[tuple[Term, Term]]]]] = []
        kernel, journal = e.layout.kernel, e.layout.problem.journal
        order, terms = e.layout.problem.order or (0, _order(e, generators))
        score, symmetries = score_of(terms, kernel.domains), Symmetries(kernel)
        for s in generators.found:
            positions = _positions(s, terms, kernel.domains)
            atoms = [packed for pair in positions for _, packed in pair]
            if not positions or not all(e.layout.has_literal(packed) for packed in atoms):
                continue
            try:
                e.spend(len(terms) + 20 * len(symmetries.matching(s, score)))
            except ProofError:  # the graph does not say all that matters
                continue
            order = order or journal.order(terms)
            Lex(e, journal.break_symmetry(s, order), positions)
            self._posted.append((s, positions))
            e.layout.problem.aliases.difference_update(s.moved)
        e.regroup()

    def is_empty(self) -> bool:
        return not self._posted

    def sort(self, values: dict[int, int]) -> bool:
        """Applies each generator whose constraint these violate, until none does, as far as they
        tell. False if there was none.
        """
        changed = False
        for _ in self._posted:
            settled = True
            for s, positions in self._posted:
                if _is_violated(positions, values):
                    old = {x: values.pop(x) for x in s.moved if x in values}
                    for x, value in old.items():
                        values[s.image(x)] = s.new_value(s.image(x), value)
                    self._e.spend(2 * len(old))
                    settled = False
            self._e.spend(4 * len(self._posted))
            if settled:
                break
            changed = True
        return changed

    def arranged(self, lits: vec[i64]) -> vec[i64]:
        """The values that these give to the kernel's variables, sorted."""
        layout, values = self._e.layout, dict[int, int]()
        for lit in lits:
            packed = layout.atom_of(lit)
            x, relation = variable_of(packed), relation_of(packed)
            if relation == LT:
                values.setdefault(x, layout.domains[x].floor(value_of(packed) - 1))
            elif relation != NE:
                values[x] = value_of(packed)
        values = {x: value for x, value in values.items() if 0 < x < len(layout.kernel.domains)}
        if not self.sort(values):
            return lits
        atoms = [atom(x, side, value + side) for x, value in values.items() for side in (GE, LT)]
        return vec[i64]([layout.literal(packed) for packed in atoms])


def _is_violated(positions: list[tuple[Term, Term]], values: dict[int, int]) -> bool:
    for (x, one), (y, other) in positions:
        a, b = values.get(x or variable_of(one)), values.get(y or variable_of(other))
        if a is not None and b is not None:
            a, b = (a, b) if x else (int(is_met(one, a)), int(is_met(other, b)))
            if a != b:
                return a > b
    return False
