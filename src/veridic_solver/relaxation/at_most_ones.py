"""Finds at-most-ones that a model states pair by pair, and gives each one row for its pairs."""

from veridic_solver.parameters import AT_MOST_ONE_EFFORT
from veridic_solver.relaxation.cuts.cliques import Conflicts, literals_of
from veridic_solver.relaxation.rows import Pool


def merge_pairs(pool: Pool) -> None:
    """The pairs stay in the pool, where they are never again violated."""
    conflicts, e = Conflicts(pool), pool.e
    covered: set[tuple[int, int]] = set()
    until = e.work + AT_MOST_ONE_EFFORT * len(conflicts.pairs)
    partners: dict[int, list[int]] = {}  # by the end of a pair that is in more rows
    for pair in conflicts.pairs:
        a, b = literals_of(pair)
        if len(conflicts.rows[b]) < len(conflicts.rows[a]):
            a, b = b, a
        partners.setdefault(b, []).append(a)
    for a, b in [(a, b) for b, others in partners.items() for a in others]:
        if (min(a, b), max(a, b)) in covered or e.work > until:
            continue
        clique = conflicts.grow([a, b], conflicts.common_rivals(a, b))
        if len(clique) > 2:
            covered.update([(j, k) for j in clique for k in clique if j < k])
            e.spend(len(clique) ** 2)
            pool.add(conflicts.row(clique))
