"""Runs Walksat on the nogoods, and learns the rest of the model lazily."""

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import FALSE, TRUE, canonical, variable_of
from veridic_model.kernel.constraints import Nogood
from veridic_solver.core.literals import literal
from veridic_solver.core.random import Random
from veridic_solver.local.moves import Chooser
from veridic_solver.local.walksat import Walksat
from veridic_solver.optimise.incumbent import Incumbent
from veridic_solver.options import Settings
from veridic_solver.search.search import SOLVED, UNLIMITED


def local_search(incumbent: Incumbent, settings: Settings, seed: int) -> None:
    """When no nogood is violated, the engine extends the values to a solution, or adds a nogood.

    Returns with a solution, or with the flips used up, or if no solution can be left.
    """
    search, kernel, random = incumbent.search, incumbent.kernel, Random(seed + 1)
    domains, layout = kernel.domains, search.e.layout
    values = [d.ceiling(d.lo + random.below(d.hi - d.lo + 1)) for d in domains]
    for index, value in incumbent.model.hints.items():
        x = kernel.source_variables[index]
        values[x] = value if x > 0 and domains[x].contains(value) else values[x]
    walker = Walksat(domains, values, Chooser(settings, len(domains), random), random)
    clauses = [c for c in layout.problem.constraints if isinstance(c, Nogood)]
    nogoods = [c.nogood for c in clauses if max([0, *c.variables()]) < len(domains)]
    while not search.exhausted and not incumbent.is_satisfied():
        for nogood in nogoods:
            atoms = {canonical(packed, domains[variable_of(packed)]) for packed in nogood} - {TRUE}
            if not atoms:
                return
            if FALSE not in atoms:
                walker.add(sorted(atoms))
        while len(walker.violated) and incumbent.flips < settings.flips:
            walker.flip()
            incumbent.flips += 1
        if len(walker.violated):
            return
        assumed = vec[i64]()
        for x in search.variables.sources:
            assumed = append(assumed, literal(2 * x, walker.values[x]))
            assumed = append(assumed, literal(2 * x + 1, -walker.values[x]))
        if search.solve(assumed, UNLIMITED) == SOLVED:
            found, nogoods = search.solution(), []
            search.stay_near_solution()
            incumbent.improve(found)
            incumbent.report_progress()
        else:
            nogoods = [[layout.atom_of(lit) for lit in search.core]]
