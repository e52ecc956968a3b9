"""Enumerates all solutions."""

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, relation_of, variable_of
from veridic_prooflog.scanner import EXCLUSION, PROJECTION
from veridic_prooflog.solutions import nogood_of
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.search.search import SOLVED, UNLIMITED


def find_all(incumbent: Incumbent) -> None:
    """Excludes whole solutions, which VeriPB can follow, until two share their outputs."""
    search, layout = incumbent.search, incumbent.search.e.layout
    shown, seen, kind = incumbent.model.shown(), set[tuple[int, ...]](), EXCLUSION
    while search.solve(vec[i64](), UNLIMITED) == SOLVED:
        values, new = search.solution(), True
        if incumbent.projected:
            source = layout.kernel.project(values)
            outputs = tuple([source[i] for i in shown])
            new = outputs not in seen
            seen.add(outputs)
            kind = kind if new else PROJECTION
        step = incumbent.log(kind, values)
        if new:
            incumbent.announce(values)
        nogood, bounds = vec[i64](), search.e.bounds
        for packed in nogood_of(kind, values, layout.kernel, shown):
            s = 2 * variable_of(packed)
            if relation_of(packed) == EQ:
                nogood = append(append(nogood, bounds[s]), bounds[s + 1])
            else:
                nogood = append(nogood, layout.literal(packed))
        search.exclude(nogood, step)
