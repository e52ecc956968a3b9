"""Fuzzes another solver with random small models."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

from veridic.artifacts.folders import make_folder, scratch, suffix_of
from veridic.audit.findings import Findings
from veridic.audit.shrinking import Shrinker
from veridic.audit.suspects import FAULTS, Suspect
from veridic.generators.choice import draw, require_known
from veridic.observer import Observer
from veridic_model.lowering.lower import lower
from veridic_model.runtime.budget import Stopped, budget, overtime, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.runtime.processes import in_processes
from veridic_solver.presolve.bounds import read_bounded

_SHRINKING = 0.05  # of the time limit, for one finding
_LEAST_SHRINKING = 10.0  # seconds
_GOAL = re.compile(r'<(m..imize)(?: type="(\w+)")?')


class Campaign(NamedTuple):
    """`models` counts those of earlier runs in the folder too."""

    solver: str
    format: str
    constraints: tuple[str, ...] = ()
    seed: int = 0
    models: int | None = None
    time_limit: float | None = None
    run_limit: float = 10.0
    jobs: int = 1


def fuzz_solver(
    campaign: Campaign, output: Path, observer: Observer, tell: Callable[[str], None]
) -> dict[str, Any]:
    """Goes on with the seeds that `output` has not seen. A signal ends it as the limit does."""
    require_known(campaign.format, campaign.constraints)
    suspect, limit = Suspect(campaign.solver, campaign.run_limit), campaign.time_limit
    settings = {"solver": campaign.solver, "format": campaign.format}
    findings = Findings(output, settings | {"constraints": " ".join(campaign.constraints)})
    done, report = {row["seed"] for row in findings.trials()}, observer.stage("fuzz")
    began, most = time.monotonic(), campaign.models

    def work(k: int) -> None:
        trial = _Trial(campaign, suspect, findings, make_folder(folder / str(k)), tell)
        with suppress(Stopped), budget(limit):
            for seed in islice(count(campaign.seed), k, most, campaign.jobs):
                pulse()
                if seed not in done:
                    trial.run(seed)
                spent = (time.monotonic() - began) / limit if limit else 0.0
                report(max(spent, (seed - campaign.seed) / most if most else 0.0))

    with scratch() as folder, suppress(Stopped):
        in_processes(work, campaign.jobs)
    return findings.summary() | {"output": str(output)}


class _Trial:
    def __init__(
        self,
        campaign: Campaign,
        suspect: Suspect,
        findings: Findings,
        folder: Path,
        tell: Callable[[str], None],
    ) -> None:
        self.campaign, self.suspect, self.findings, self.tell = campaign, suspect, findings, tell
        self.path = folder / f"model{suffix_of(campaign.format)}"

    def run(self, seed: int) -> None:
        text = draw(self.campaign.format, seed, self.campaign.constraints)
        write_text(self.path, text)
        try:
            model = read_bounded(self.path)
            lower(model)
        except InputError:  # we could not audit the answer
            self.findings.note(seed, "skipped")
            return
        outcome = self.suspect.judge(model)
        if outcome.kind not in FAULTS:
            self.findings.note(seed, outcome.kind)
            return
        shrinker = Shrinker(model, self.suspect, self.path.with_stem("smaller"), outcome)
        if outcome.kind != "crash":
            shrinker.drop_constraints()
        cause = _cause(shrinker)
        name = self.findings.with_cause(cause) or self._report(seed, text, shrinker)
        self.findings.note(seed, outcome.kind, cause, name)

    def _report(self, seed: int, text: str, shrinker: Shrinker) -> str:
        limit = self.campaign.time_limit
        with suppress(Stopped), budget(limit and max(limit * _SHRINKING, _LEAST_SHRINKING)):
            if shrinker.outcome.kind == "crash":
                shrinker.drop_constraints()
            shrinker.simplify()
        with overtime(self.campaign.run_limit):
            name, new = self.findings.report(seed, _cause(shrinker), text, shrinker)
        if new:
            self.tell(f"{self.findings.folder / name}: {_cause(shrinker)}")
        return name


def _cause(shrinker: Shrinker) -> str:
    """A crash is known by its complaint, and the others by what is left of the model."""
    outcome, model, text = shrinker.outcome, shrinker.model, shrinker.text
    if outcome.kind == "crash":
        return outcome.reason
    kinds = {model.constraints[index].kind for index in shrinker.kept}
    if model.format == "xcsp3":
        kinds |= set(re.findall(r"\b(div|mod|pow|if|hybrid)[(-]", text))
        kinds |= {f"{sense} {kind}".strip() for sense, kind in _GOAL.findall(text) if not kinds}
    what = "a hang" if outcome.kind == "hang" else "a wrong answer"
    return f"{what} on {', '.join(sorted(kinds)) or 'no constraint'}"
