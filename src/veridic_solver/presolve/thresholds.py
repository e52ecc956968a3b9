"""Replaces a small group of clauses by one linear row, if they are a threshold function.

The 2006 workshop's paper shows that such a function is unate, and that its variables can be
ordered by strength. Its recursion then lacks a way to make the weights of two halves agree. The LP
finds the weights instead, and they are tested exactly on every assignment.
"""

from collections import Counter
from fractions import Fraction
from math import lcm

from veridic_model.kernel.atoms import TRUE, variable_of
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_prooflog.derivations import Combination, Derivation
from veridic_prooflog.scanner import COMBINATION, SPLIT
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import THRESHOLD_ATOMS, THRESHOLD_CLAUSES, THRESHOLD_OCCURRENCES


def threshold(nogoods: list[int], count: int) -> tuple[list[int], int] | None:
    """Weights, and a bound that a set of atoms exceeds just if it covers one of these masks."""
    tick(len(nogoods) << count)
    bad = [any(point & mask == mask for mask in nogoods) for point in range(1 << count)]
    if not _is_ordered(bad, count):
        return None
    from veridic_solver.relaxation.simplex import INFINITY, OPTIMAL, Simplex

    lp, bits = Simplex(), [1 << k for k in range(count)]
    lp.add_columns([1.0] * (count + 1), [0.0] * (count + 1), [INFINITY] * (count + 1), ([], [], []))
    for point, exceeds in enumerate(bad):
        if all(bad[point ^ bit] != exceeds for bit in bits if bool(point & bit) == exceeds):
            columns = [k for k in range(count) if point >> k & 1]
            lower, upper = (1.0, INFINITY) if exceeds else (-INFINITY, 0.0)
            lp.add_rows([lower], [upper], [0], [*columns, count], [1.0] * len(columns) + [-1.0])
    if lp.run(INFINITY, 10_000) != OPTIMAL:
        return None
    exact = [Fraction(value).limit_denominator(64) for value in lp.values()]
    scale = lcm(*[value.denominator for value in exact])
    *weights, bound = [int(value * scale) for value in exact]
    for point, exceeds in enumerate(bad):
        if (sum([w for k, w in enumerate(weights) if point >> k & 1]) > bound) != exceeds:
            return None
    return weights, bound


def _is_ordered(bad: list[bool], count: int) -> bool:
    """Whether, of each two atoms, one is nowhere weaker than the other."""
    for i in range(count):
        for j in range(i):
            pair = 1 << i | 1 << j
            gains = {bad[p] - bad[p ^ pair] for p in range(len(bad)) if p & pair == 1 << i}
            if 1 in gains and -1 in gains:
                return False
    return True


def replace_thresholds(problem: Problem) -> None:
    """Grows a set of atoms from each clause, by the atom that most other clauses lack alone."""
    nogoods: dict[int, set[int]] = {}
    holders: dict[int, list[int]] = {}
    for index, c in enumerate(problem.constraints):
        if isinstance(c, Nogood) and 1 < len(c.nogood) < THRESHOLD_ATOMS:
            domains = [problem.domains[x] for x in set(c.variables())]
            if len(domains) == len(c.nogood) and all(d.hi - d.lo == 1 for d in domains):
                nogoods[index] = set(c.nogood)
                for packed in c.nogood:
                    holders.setdefault(packed, []).append(index)
    replaced: set[int] = set()
    for seed in list(nogoods):
        groups = _groups(nogoods[seed].copy(), nogoods, holders) if seed in nogoods else []
        for atoms, members in reversed(groups):
            masks = [sum([1 << atoms.index(packed) for packed in nogoods[i]]) for i in members]
            found = threshold(masks, len(atoms))
            if found is not None:
                _post(problem, atoms, found[0], found[1], [problem.steps[i] for i in members])
                replaced.update(members)
                for index in members:
                    del nogoods[index]
                break
    problem.drop(replaced)


def _groups(
    atoms: set[int], nogoods: dict[int, set[int]], holders: dict[int, list[int]]
) -> list[tuple[list[int], list[int]]]:
    found: list[tuple[list[int], list[int]]] = []
    while True:
        held = {i for packed in atoms for i in holders[packed][:THRESHOLD_OCCURRENCES]}
        near = {i for i in held if i in nogoods}
        tick(32 * len(near))
        lacking = [(i, nogoods[i] - atoms) for i in sorted(near)]
        members = [i for i, rest in lacking if not rest]
        if len(members) >= THRESHOLD_CLAUSES:
            found.append((sorted(atoms), members))
        variables = {variable_of(packed) for packed in atoms}
        single = [min(rest) for _, rest in lacking if len(rest) == 1]
        votes = Counter([packed for packed in single if variable_of(packed) not in variables])
        if not votes or len(atoms) == THRESHOLD_ATOMS:
            return found
        atoms.add(votes.most_common(1)[0][0])


def _post(
    problem: Problem, atoms: list[int], weights: list[int], bound: int, clauses: list[int]
) -> None:
    row = Inequality(bound)
    for k, packed in enumerate(atoms):
        row.add_atom(packed, weights[k], problem.domains)
    terms = sorted([(-weights[k], packed) for k, packed in enumerate(atoms) if weights[k]])
    step = _derive(problem, row, [(-w, packed) for w, packed in terms], [], bound, clauses)
    scope = [x for x, weight in row.variables.items() if weight]
    problem.add(Linear(TRUE, [row.variables[x] for x in scope], scope, row.bound, False), step)


def _derive(
    problem: Problem,
    row: Inequality,
    terms: list[tuple[int, int]],
    guards: list[int],
    room: int,
    clauses: list[int],
) -> int:
    """The row under the guards, by a split on the next term. `room` is what they leave of it."""
    claim = Inequality(0)
    claim.include(row, 1)
    claim.guards = guards
    if room < 0 or sum([weight for weight, _ in terms]) <= room:
        step = Derivation(COMBINATION, claim, clauses if room < 0 else [])
        step.combinations.append(Combination(1, 0, []))
        return problem.journal.derive(step)
    (weight, packed), step = terms[0], Derivation(SPLIT, claim, [])
    step.split.add_atom(packed, 1, problem.domains)
    excess = row.most(problem.domains) - row.bound
    for guard, left in ((packed ^ 1, room), (packed, room - weight)):
        case = _derive(problem, row, terms[1:], [*guards, guard], left, clauses)
        step.combinations.append(Combination(1, excess, [(1, case, 0)]))
    return problem.journal.derive(step)
