"""The folder of a `fuzz` run: a log of its trials, and a bug report for each cause."""

import hashlib
import json
import os
import shlex
import shutil
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import make_folder, suffix_of
from veridic.audit.claims import audit_claim
from veridic.audit.questions import answer
from veridic.audit.shrinking import Shrinker
from veridic.dialects.choice import parse_output
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_solver.presolve.bounds import read_bounded

_SETTINGS, _TRIALS, _FINDING, _BUNDLE = (
    "fuzz.json",
    "trials.jsonl",
    "finding.json",
    "certificate.zip",
)
_TITLES = {"wrong": "A wrong answer", "crash": "A crash", "hang": "A hang"}


class Findings:
    """Several processes may share it. A line of the log, and a report, appear whole or not."""

    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        self.folder = make_folder(folder)
        stored, text = folder / _SETTINGS, json.dumps(settings, indent=2) + "\n"
        if stored.exists() and stored.read_text(errors="replace") != text:
            raise InputError(f"{stored}: this folder is from a run with other settings")
        write_text(stored, text)

    def trials(self) -> list[dict[str, Any]]:
        found = []
        with suppress(FileNotFoundError), open(self.folder / _TRIALS, "rb") as log:
            for line in log:
                with suppress(
                    ValueError, TypeError, KeyError
                ):  # a killed run may leave half a line
                    row = json.loads(line)
                    found.append({key: row[key] for key in ("seed", "outcome", "cause", "finding")})
        return found

    def note(
        self, seed: int, outcome: str, cause: str | None = None, name: str | None = None
    ) -> None:
        row = {"seed": seed, "outcome": outcome, "cause": cause, "finding": name}
        with open(self.folder / _TRIALS, "ab", buffering=0) as log:
            log.write(json.dumps(row).encode() + b"\n")

    def with_cause(self, cause: str) -> str | None:
        names = (row["finding"] for row in self.trials() if row["cause"] == cause)
        return next((name for name in names if name and (self.folder / name).is_dir()), None)

    def report(self, seed: int, cause: str, original: str, shrunk: Shrinker) -> tuple[str, bool]:
        """The name of that cause's report, and whether it is new."""
        name = f"{shrunk.outcome.kind}-{hashlib.sha256(cause.encode()).hexdigest()[:8]}"
        if (self.folder / name).exists():
            return name, False
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=self.folder))
        try:
            _write_report(draft, seed, cause, original, shrunk)
            draft.chmod(self.folder.stat().st_mode)
            with suppress(OSError):  # another process was first
                os.rename(draft, self.folder / name)
            return name, not draft.exists()
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def summary(self) -> dict[str, Any]:
        trials = self.trials()
        counts, findings = Counter(row["finding"] for row in trials), []
        for path in sorted(self.folder.glob(f"[!.]*/{_FINDING}")):
            with suppress(ValueError):
                more = {"folder": str(path.parent), "models": max(counts[path.parent.name], 1)}
                findings.append(json.loads(path.read_bytes()) | more)
        outcomes = dict(sorted(Counter(row["outcome"] for row in trials).items()))
        return {"models": len(trials), "outcomes": outcomes, "findings": findings}


def _write_report(folder: Path, seed: int, cause: str, original: str, shrunk: Shrinker) -> None:
    suffix, outcome, limit = (
        suffix_of(shrunk.model.format),
        shrunk.outcome,
        shrunk.suspect.time_limit,
    )
    command = shlex.join(shrunk.suspect.command(f"model{suffix}"))
    write_text(folder / f"model{suffix}", shrunk.text)
    model, bundle = read_bounded(folder / f"model{suffix}"), folder / _BUNDLE
    if outcome.kind == "wrong":
        audit_claim(model, parse_output(outcome.stdout, "its output", model), limit, bundle)
    truth = answer(model, None, limit, None if bundle.exists() else bundle).verdict
    fields = {"fault": outcome.kind, "cause": cause, "claim": outcome.claim}
    fields["reason"] = outcome.reason
    stated = truth.status + f", objective {truth.objective}" * (truth.objective is not None)
    values = " ".join(f"{x}={v}" for x, v in (outcome.solution or truth.solution or {}).items())
    page = [f"# {_TITLES[outcome.kind]}", "The model:", shrunk.text, "The command:", command]
    page += ["What is wrong:", f"{fields['reason']}\nThe solver's status: {outcome.claim}"]
    page += ["The checked answer:", f"{stated}\n{values}"]
    page[2::2] = ["\n".join(f"    {line}" for line in part.splitlines()) for part in page[2::2]]
    page.append(
        f"`veridic check {_BUNDLE}` checks it again. `original{suffix}` is the unshrunk model."
    )
    for name, text in {
        f"original{suffix}": original,
        "command.txt": command + "\n",
        "stdout.txt": outcome.stdout,
        "stderr.txt": outcome.stderr,
        "README.md": "\n\n".join(page) + "\n",
        _FINDING: json.dumps(fields | {"seed": seed}, indent=2) + "\n",
    }.items():
        write_text(folder / name, text)
