"""Local search on a lifted formula, and the proofs that its answer violates no instance."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import prod
from pathlib import Path

from veridic.artifacts.folders import make_folder, scratch
from veridic.explanations import LiftedResult
from veridic.modelling.lifted import Clause, Lifted
from veridic.observer import Observer
from veridic.pipeline.certifying import Outputs, certify_file
from veridic.pipeline.searching import Request
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.source.ranges import range_of
from veridic_model.source.relations import Intension
from veridic_solver.core.random import Random
from veridic_solver.local.lifted import LiftedWalksat
from veridic_solver.local.subsearch import Occurrence, Predicate, Subsearch
from veridic_solver.options import idle_options, settings_of
from veridic_solver.presolve.bounds import read_bounded


def walk_and_certify(
    formula: Lifted, request: Request, veripb: bool, keep: Path | None
) -> LiftedResult:
    """The time limit ends the search. `keep` gets a bundle for each clause."""
    settings, chance, walker = settings_of(request.options), Random(request.seed), None
    if settings.search == "complete":
        raise InputError("a lifted formula is never grounded, so it needs local search")
    warning = "; ".join(idle_options(request.options, settings, False)) or None
    predicates = {name: Predicate(ranges) for name, ranges in formula._predicates.items()}
    with scratch() as folder:
        path, solved = folder / "instances.xml", False
        with suppress(Stopped), budget(request.time_limit):
            clauses = [_subsearch(one, predicates, path, chance) for one in formula._clauses]
            walker = LiftedWalksat(clauses, settings, chance)
            solved = walker.run()
        pulse()
        result = LiftedResult(
            status="UNKNOWN", verified=False, flips=walker.flips if walker else 0, warning=warning
        )
        if not solved:
            return result
        true = {name: tuple(sorted(predicate.true)) for name, predicate in predicates.items()}
        for k, clause in enumerate(formula._clauses, 1):
            outputs = Outputs(veripb, None, keep and make_folder(keep) / f"clause-{k}.zip")
            model = clause.counterexamples(true).save(path)
            verdict = certify_file(model, (), Request(), outputs, Observer())[0]
            if not (verdict.verified and verdict.status == "UNSAT"):
                error = f"{clause.name}: {verdict.error or f'it is violated at {verdict.solution}'}"
                return replace(result, error=error)
    return replace(result, status="SAT", verified=True, solution=true)


def _subsearch(
    clause: Clause, predicates: Mapping[str, Predicate], path: Path, chance: Random
) -> Subsearch:
    """Each argument gets a variable, over the range that a first reading shows it to need."""
    arguments = [argument for literal in clause.literals for argument in literal.arguments]
    trial, model = clause.instances.__copy__(), clause.instances.__copy__()
    trial.add([argument == 0 for argument in arguments])
    read = read_bounded(trial.save(path))
    for c, argument in zip(
        read.constraints[len(read.constraints) - len(arguments) :], arguments, strict=True
    ):
        equation = c.parts[0]
        assert isinstance(equation, Intension)
        lo, hi = range_of(equation.expr.args[0], read.domains, {})
        model.add(model.int(lo, hi + 2) == argument)  # a Boolean could be lowered to a mere atom
    kernel = lower(read_bounded(model.save(path)))
    own = iter(kernel.source_variables[len(kernel.source_variables) - len(arguments) :])
    literals = [
        Occurrence(predicates[one.predicate], one.positive, [next(own) for _ in one.arguments])
        for one in clause.literals
    ]
    return Subsearch(kernel, literals, float(max(prod(map(len, clause.ranges)), 1)), chance)
