"""The values of each variable that occur in some solution, as a product configurator needs them."""

from collections.abc import Mapping
from contextlib import suppress

from veridic.audit.questions import answer, fact, fixing, for_solver, variation
from veridic.dialects.answers import Assignment, Reader
from veridic.explanations import ValuesResult
from veridic.observer import Observer
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError, ProofError, UnsupportedError
from veridic_model.source.domain import of_values
from veridic_model.source.expressions import Expr, call, member, var
from veridic_model.source.model import Model
from veridic_solver.optimise.inverse import find_witnesses
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import prepare
from veridic_solver.options import settings_of

_MOST_LISTED = 20_000  # values of one variable


def possible_values(
    model: Model, choices: Mapping[str, object], time_limit: float | None, observer: Observer
) -> ValuesResult:
    """Each value listed has a checked solution. If `verified`, a checked proof rules out the rest.

    An objective plays no part. Of a MiniZinc model, only the output variables are listed.
    """
    model.require_integers("listing the possible values")
    chosen = _chosen(model, choices)
    question = variation(model, None, fixing(chosen))
    shown = model.shown() if model.origins and model.origins.output else range(len(model.names))
    seen, ended = {x: set[int]() for x in shown}, False
    count = 0
    observer.stage("solve")

    def witness(values: list[int]) -> None:
        nonlocal count
        count, source = count + 1, kernel.project(values)
        if faults := question.faults(source):
            raise ProofError(f"solver fault: in the solution found, {faults[0]}")
        for x, own in seen.items():
            own.add(source[x])
            if len(own) > _MOST_LISTED:
                raise UnsupportedError(f"{model.name(x)} has over {_MOST_LISTED:,} values to list")

    with suppress(Stopped), budget(time_limit):
        own = for_solver(model, lambda m: variation(m, None, fixing(chosen)))
        kernel, settings = lower(own), settings_of({"preprocess": "gic", "value-order": "random"})
        if wide := [x for x in shown if x in kernel.source_limbs]:
            raise UnsupportedError(f"{model.name(wide[0])} is too wide to have its values listed")
        search = prepare(own, kernel, settings, 0, None, Listener()).search
        search.load()
        plain = [kernel.source_variables[x] for x in shown if x not in kernel.source_atoms]
        atoms = [
            kernel.source_atoms[x] ^ k for x in shown if x in kernel.source_atoms for k in (0, 1)
        ]
        find_witnesses(search, plain, atoms, witness)
        ended = True
    pulse()
    observer.stage("check")

    def further(m: Model) -> Model:
        others = [
            call("not", member(var(x), of_values(sorted(vs)))) for x, vs in seen.items() if vs
        ]
        return variation(m, None, fixing(chosen), *([fact(Expr("or", others))] if count else []))

    verdict = answer(model, further, time_limit).verdict if ended else None
    verified = verdict is not None and verdict.verified and verdict.status == "UNSAT"
    listed = {
        model.name(x): sorted(model.symbols[v] for v in own) if x in model.symbolic else sorted(own)
        for x, own in seen.items()
    }
    status = "SAT" if count else "UNSAT" if verified else "UNKNOWN"
    return ValuesResult(status=status, verified=verified, values=listed)


def _chosen(model: Model, choices: Mapping[str, object]) -> dict[int, int]:
    reader, found = Reader(model), Assignment()
    reader.by_labels()
    for name, value in choices.items():
        word = str(value).lower() if isinstance(value, bool) else str(value)
        plain = not reader.knows(name) or word in model.symbols
        reader.assign(found, name, word if plain else {"true": "1", "false": "0"}.get(word, word))
    if found.faults:
        raise InputError(found.faults[0])
    return found.values
