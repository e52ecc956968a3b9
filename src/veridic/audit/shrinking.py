"""Delta debugging (Zeller and Hildebrandt, 2002) over a model's constraints."""

import shlex
from pathlib import Path
from typing import Any

from veridic.audit.questions import reference
from veridic.audit.settling import settle
from veridic.dialects.choice import parse_output
from veridic.observer import Observer
from veridic_model.formats.reading import read_model
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.runtime.processes import run_program
from veridic_model.source.model import Model


def _command(solver: str, trial: Path) -> list[str]:
    try:
        words = shlex.split(solver)
    except ValueError as error:
        raise InputError(f"the solver's command is malformed: {error}") from None
    if not any("{}" in word for word in words):
        raise InputError("the solver's command needs {} where the model's path goes")
    return [word.replace("{}", str(trial)) for word in words]


def shrink_model(
    model: Model, solver: str, trial: Path, time_limit: float, observer: Observer
) -> tuple[str, dict[str, Any]]:
    """The smallest model found, as text, and the report on it."""
    command, runs = _command(solver, trial), 0

    def judged(keep: list[int]) -> dict[str, Any]:
        nonlocal runs
        runs += 1
        write_text(trial, model.document.subset(keep))
        try:
            with budget(time_limit):
                output = run_program(command)[1]
        except Stopped:
            pulse()
            return {"verdict": "undecided", "reason": "the solver ran out of time"}
        smaller = read_model(trial)
        try:
            return settle(smaller, parse_output(output, "its output", smaller), time_limit)
        except InputError as error:
            return {"verdict": "undecided", "reason": str(error)}

    kept, parts, report = list(range(len(model.constraints))), 2, observer.stage("shrink")
    last = judged(kept)
    if last["verdict"] != "refuted":
        raise InputError(f"{model.path}: the solver's answer is not refuted: {last['reason']}")
    while kept:
        report(1 - len(kept) / len(model.constraints))
        parts = min(parts, len(kept))
        cuts = [len(kept) * k // parts for k in range(parts + 1)]
        for k in range(parts):
            rest = kept[: cuts[k]] + kept[cuts[k + 1] :]
            if (verdict := judged(rest))["verdict"] == "refuted":
                kept, last, parts = rest, verdict, max(parts - 1, 2)
                break
        else:
            if parts == len(kept):
                break
            parts *= 2
    fields = {"before": len(model.constraints), "after": len(kept), "runs": runs}
    said = {"claim": last["claim"], "reason": last["reason"]}
    constraints = [reference(model, index) for index in kept]
    return model.document.subset(kept), fields | said | {"constraints": constraints}
