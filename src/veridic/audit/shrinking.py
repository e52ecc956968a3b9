"""Delta debugging (Zeller and Hildebrandt, 2002) over a model's constraints, and then its text."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from veridic.artifacts.inputs import as_file
from veridic.artifacts.subsets import write_model
from veridic.audit.edits import edits
from veridic.audit.groups import reference
from veridic.audit.suspects import FAULTS, Outcome, Suspect
from veridic.observer import Observer
from veridic.writers.choice import subset, text_of
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import Model
from veridic_solver.presolve.bounds import read_bounded

_MOST_RUNS = 500  # for edits
_MOST_RUNS_OF_A_HANG = 30
_LONGEST_SHOWN = 2000  # characters of the solver's standard error


def _saved(trial: Path, text: str, original: Model) -> Model:
    write_model(trial, text, original)
    return read_bounded(as_file(trial, trial.parent))


class Shrinker:
    """At any time, the solver shows `outcome` on `text`, which has the constraints `kept`."""

    def __init__(self, model: Model, suspect: Suspect, trial: Path, outcome: Outcome) -> None:
        self.model, self.suspect, self.outcome, self._trial = model, suspect, outcome, trial
        self.kept = list(range(len(model.constraints)))
        self.text = subset(model, self.kept)
        self._stated = [text_of(model, i) for i in self.kept]  # as `text` has them now

    def _still_fails(self, text: str) -> bool:
        try:
            smaller = _saved(self._trial, text, self.model)
            lower(smaller)
        except InputError:
            return False
        # A model with nothing to decide is a fault of its own in most solvers.
        if not smaller.names or any(domain.size == 0 for domain in smaller.domains):
            return False
        outcome = self.suspect.judge(smaller, self._trial)
        if outcome.is_like(self.outcome):
            self.text, self.outcome = text, outcome
            self._stated = [text_of(smaller, i) for i in range(len(smaller.constraints))]
        return outcome.is_like(self.outcome)

    def drop_constraints(self, report: Callable[[float], None] = lambda share: None) -> None:
        parts = 2
        while kept := self.kept:
            report(1 - len(kept) / len(self.model.constraints))
            parts = min(parts, len(kept))
            cuts = [len(kept) * k // parts for k in range(parts + 1)]
            for k in range(parts):
                rest = kept[: cuts[k]] + kept[cuts[k + 1] :]
                if self._still_fails(subset(self.model, rest)):
                    self.kept, parts = rest, max(parts - 1, 2)
                    break
            else:
                if parts == len(kept):
                    break
                parts *= 2

    def _forget_dropped(self, before: list[str]) -> None:
        """An edit drops constraints that stand together, so they start at the first change."""
        pairs = enumerate(zip(before, self._stated, strict=False))
        first = next((k for k, (old, new) in pairs if old != new), len(self._stated))
        del self.kept[first : first + max(len(before) - len(self._stated), 0)]

    def simplify(self, most_runs: int = _MOST_RUNS) -> None:
        """Domains, lists, expressions and numbers."""
        last = self.suspect.runs + (
            _MOST_RUNS_OF_A_HANG if self.outcome.kind == "hang" else most_runs
        )
        tried, at, changed = {self.text}, 0, False
        while self.suspect.runs < last:
            for text in islice(edits(self.text, self.model.format), at, None):
                if self.suspect.runs >= last:
                    return
                before = self._stated
                if text not in tried and self._still_fails(text):
                    self._forget_dropped(before)
                    tried.add(text)
                    changed = True
                    break
                tried.add(text)
                at += 1
            else:
                if not changed:
                    return
                at, changed = 0, False


def shrink_model(
    model: Model, suspect: Suspect, trial: Path, observer: Observer
) -> tuple[str, dict[str, Any]]:
    """The smallest model found, as text, and the report on it."""
    own = sorted({c.kind for c in model.constraints if c.kind.startswith("veridic_")})
    if own and not suspect.is_veridic():
        raise InputError(
            f"{model.path}: {own[0]} is Veridic's own predicate, which no other solver knows; "
            "give the .mzn model, or flatten it for that solver"
        )
    everything = list(range(len(model.constraints)))
    first = suspect.judge(_saved(trial, subset(model, everything), model), trial)
    if first.kind not in FAULTS:
        said = f"; its standard error ends: {first.stderr.strip()[-300:]}" * bool(first.stderr)
        raise InputError(f"{model.path}: the solver's answer is not refuted: {first.reason}{said}")
    shrinker = Shrinker(model, suspect, trial, first)
    shrinker.drop_constraints(observer.stage("shrink"))
    observer.stage("simplify")
    shrinker.simplify()
    last = shrinker.outcome
    return shrinker.text, {
        "before": len(model.constraints),
        "after": len(shrinker.kept),
        "runs": suspect.runs,
        "fault": last.kind,
        "claim": last.claim,
        "reason": last.reason,
        "stderr": last.stderr[-_LONGEST_SHOWN:].strip() or None,
        "constraints": [reference(model, index) for index in shrinker.kept],
    }
