"""Equivalent-literal substitution, in nogoods and rows."""

from veridic_model.kernel.atoms import GE, TRUE, atom, normalised, variable_of
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.kernel.inequalities import Inequality, of_nogood, row_of
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Derivation, Fact
from veridic_prooflog.scanner import CASES
from veridic_solver.core.problem import Problem
from veridic_solver.propagators.linear import fits_linear, linear_of

_Edge = tuple[int, int, int]  # an equivalent atom; the ids by which it follows, and leads back
_Roots = dict[int, tuple[int, int]]  # by atom: its representative, and the id by which it follows


def _edges(problem: Problem) -> dict[int, list[_Edge]]:
    """By atom. One end of each is a Boolean."""
    domains, seen = problem.domains, dict[tuple[int, int], int]()
    edges: dict[int, list[_Edge]] = {}
    for index, c in enumerate(problem.constraints):
        tick(1)
        if not isinstance(c, Nogood) or len(c.nogood) != 2:
            continue
        a, b = min(c.nogood), max(c.nogood)
        x, y = variable_of(a), variable_of(b)
        if x != y and min(domains[x].size, domains[y].size) == 2:
            seen[a, b], other = index, seen.get((min(a ^ 1, b ^ 1), max(a ^ 1, b ^ 1)), -1)
            if other >= 0:
                own, opposite = problem.steps[index], problem.steps[other]
                for one, two in ((a, b), (b, a)):
                    edges.setdefault(one, []).append((two ^ 1, own, opposite))
                    edges.setdefault(one ^ 1, []).append((two, opposite, own))
    return edges


def _ranked(problem: Problem, atoms: list[int]) -> list[int]:
    """An integer's atoms first, and then the Booleans that most other constraints have.

    Two values with a hole between them come last, since no row keeps those.
    """
    ranks = [(int(d.has_holes) if d.size == 2 else -1) << 40 for d in problem.domains]
    for c in problem.constraints:
        for x in [] if isinstance(c, Nogood) else c.variables():
            ranks[x] -= 1
    return [a for _, _, a in sorted([(ranks[variable_of(a)], variable_of(a), a) for a in atoms])]


def _representatives(problem: Problem, edges: dict[int, list[_Edge]], order: list[int]) -> _Roots:
    found: _Roots = {}
    for root in order:
        if root in found:
            continue
        found[root], found[root ^ 1], queue = (root, 0), (root ^ 1, 0), [root]
        for one in queue:
            for two, follows, leads in edges[one]:
                tick(8)
                if two not in found:
                    queue.append(two)
                    for sign, step in ((0, follows), (1, leads)):
                        earlier = found[one ^ sign][1]
                        if earlier:
                            nogood = [root ^ sign, two ^ sign ^ 1]
                            step = problem.journal.nogood(nogood, [earlier, step])
                        found[two ^ sign] = (root ^ sign, step)
    return found


def _affine(problem: Problem, raising: int) -> tuple[Inequality, int]:
    """With its id, the row by which a variable of two values rises across the hole with an atom."""
    x = variable_of(raising)
    domain = problem.domains[x]
    row = Inequality(domain.hi if raising & 1 else -domain.lo)
    row.add_variable(x, 1 if raising & 1 else -1)
    row.add_atom(raising, domain.hi - domain.lo, problem.domains)
    step = Derivation(CASES, row, [])
    step.variable, step.points = x, [domain.hi]
    return row, problem.journal.derive(step)


def _substitute_in_row(
    problem: Problem, index: int, c: Linear, roots: _Roots, booleans: dict[int, int]
) -> None:
    """A term of two values gives way to its class's first Boolean, as a Linear holds no atoms."""
    domains, terms = problem.domains, list[tuple[int, int, int]]()
    tick(len(c.scope))
    for i, x in enumerate(c.scope):
        raising = atom(x, GE, domains[x].hi) ^ (c.weights[i] < 0)
        if domains[x].size == 2 and raising in roots:
            other = booleans.get(roots[raising][0], raising)
            if other != raising:
                terms.append((abs(c.weights[i]), raising, other))
    guard, leads = roots.get(c.guard, (c.guard, 0))
    row = row_of(c, 0, domains) if terms or leads else None
    if row is None:
        return
    facts: list[Fact] = [(1, problem.steps[index], 0)]
    for weight, raising, other in terms:
        domain = domains[variable_of(raising)]
        rise = weight * (domain.hi - domain.lo)
        if domain.has_holes:
            relation, step = _affine(problem, raising)
            row.include(relation, weight)
            facts.append((weight, step, 0))
        for packed in (raising, other ^ 1):
            root, step = roots[packed]
            if step:
                row.include(of_nogood([root, packed ^ 1], domains), rise)
                facts.append((rise, step, 0))
    row.guards = [] if guard == TRUE else [guard]
    restated = linear_of(row)
    if len(restated.scope) > 1 and fits_linear(row, domains):
        derivation = combined(row, 1, facts)
        derivation.antecedents = [leads] if leads else []
        problem.replace(index, restated, problem.journal.derive(derivation))


def substitute_equivalences(problem: Problem) -> None:
    """Each atom that is replaced stays tied to its representative."""
    edges = _edges(problem)
    if not edges:
        return
    order = _ranked(problem, list(edges))
    roots, void = _representatives(problem, edges, order), set[int]()
    booleans: dict[int, int] = {}  # by representative
    for packed in order:
        domain = problem.domains[variable_of(packed)]
        if domain.hi - domain.lo == 1:
            booleans.setdefault(roots[packed][0], packed)
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Linear):
            _substitute_in_row(problem, index, c, roots, booleans)
        elif isinstance(c, Nogood):
            tick(len(c.nogood))
            steps = [roots[a][1] for a in c.nogood if a in roots and roots[a][1]]
            if not steps:
                continue
            renamed = [roots[a][0] if a in roots else a for a in c.nogood]
            atoms = normalised(renamed, problem.domains)
            if atoms is None or len({packed | 1 for packed in atoms}) < len(atoms):
                void.add(index)
            else:
                step = problem.journal.nogood(atoms, [*steps, problem.steps[index]])
                problem.replace(index, Nogood(atoms), step)
    problem.drop(void)
    replaced = {variable_of(packed) for packed, (_, step) in roots.items() if step}
    problem.aliases = {x for x in replaced if problem.domains[x].size == 2}
    for c in problem.constraints:
        if not isinstance(c, Nogood):
            problem.aliases.difference_update(c.variables())
    for packed, (root, step) in roots.items():
        if step:
            problem.add(Nogood([root, packed ^ 1]), step)
