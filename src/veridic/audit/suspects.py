"""Runs the solver under test, and classifies its outcome."""

import re
import shlex
import signal
from pathlib import Path
from typing import Any, Literal, NamedTuple

from veridic.audit.claims import audit_claim
from veridic.audit.questions import answer
from veridic.dialects.choice import COLOURS, parse_output
from veridic_model.runtime.budget import Stopped, budget, pulse
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.programs import run_program
from veridic_model.source.model import Model

Kind = Literal["wrong", "crash", "hang", "right", "unsupported", "undecided"]
FAULTS = ("wrong", "crash", "hang")

_ANSWERING = (0, 10, 20, 30)  # exit statuses
_UNSUPPORTED = re.compile(
    r"unsupported|unimplemented|not (yet |currently )?(supported|implemented|handled)"
    r"|MODEL_INVALID|missing implementation|constraint \S+ not found",
    re.I,
)
_COMPLAINT = re.compile(r"exception|error|panicked|assert|fatal|abort|segmentation", re.I)
_PARTICULARS = re.compile(r"\S*/\S*\.(xml|fzn|w?cnf|opb|pbtxt|pb)\S*|(?<![\w:])(-?\d+|[xibs]\d+)\b")


class Outcome(NamedTuple):
    """`reason` is the same for two crashes that look alike."""

    kind: Kind
    reason: str
    claim: str = "UNKNOWN"
    stdout: str = ""
    stderr: str = ""
    solution: Any = None  # one that refutes the claim

    def is_like(self, other: "Outcome") -> bool:
        return self.kind == other.kind and (self.kind != "crash" or self.reason == other.reason)


class Suspect:
    """The command runs without a shell. Each run, and each search of ours, gets `time_limit`."""

    def __init__(self, solver: str, time_limit: float) -> None:
        try:
            self.words = shlex.split(solver)
        except ValueError as error:
            raise InputError(f"the solver's command is malformed: {error}") from None
        if not any("{}" in word for word in self.words):
            raise InputError("the solver's command needs {} where the model's path goes")
        self.time_limit, self.runs = time_limit, 0

    def command(self, path: str) -> list[str]:
        return [word.replace("{}", path) for word in self.words]

    def is_veridic(self) -> bool:
        return any(Path(word).name in ("veridic", "fzn-veridic") for word in self.words)

    def judge(self, model: Model, file: Path | None = None) -> Outcome:
        """Silence until the limit is a hang only on a model that we decide within it.

        The solver gets `file`, if the model was translated from one.
        """
        self.runs += 1
        try:
            with budget(self.time_limit):
                code, out, err = run_program(self.command(str(file or model.path)))
        except Stopped:
            pulse()
            status = answer(model, None, self.time_limit).verdict.status
            easy = status in ("UNSAT", "OPTIMUM" if model.objective else "SAT")
            return Outcome("hang" if easy else "undecided", "the solver ran out of time")
        out, err = COLOURS.sub("", out), COLOURS.sub("", err)
        try:
            found = audit_claim(model, parse_output(out, "its output", model), self.time_limit)
        except InputError as error:
            found = {"verdict": "undecided", "claim": "UNKNOWN", "reason": str(error)}
        kind: Kind = "right" if found["verdict"] == "confirmed" else "undecided"
        reason, said = found["reason"], f"{err}\n{out}"
        if _UNSUPPORTED.search(said) and (found["verdict"], code) != ("confirmed", 0):
            kind, reason = "unsupported", "the solver does not support the model"
        elif found["verdict"] == "refuted" and (code in _ANSWERING or not _COMPLAINT.search(said)):
            kind = "wrong"
        elif code not in _ANSWERING or (found["claim"] == "UNKNOWN" and _COMPLAINT.search(said)):
            kind, reason = "crash", _signature(code, said)
        return Outcome(kind, reason, found["claim"], out, err, found.get("solution"))


def _signature(code: int, said: str) -> str:
    """The complaint and the place that follows it, without what is particular to the model."""
    lines = [line.strip() for line in said.splitlines() if line.strip()]
    at = next((k for k, line in enumerate(lines) if _COMPLAINT.search(line)), len(lines))
    if lines and lines[0].startswith("Traceback"):  # Python's has the place before the complaint
        at = max(k for k, line in enumerate(lines) if k == 0 or line.startswith("File "))
        lines[at + 1 :] = [line for line in lines[at + 1 :] if re.match(r"[\w.]+(:|$)", line)]
    frames = [line for line in lines[at + 2 : at + 4] if line.startswith("at ")]  # Java's
    chosen = lines[at : at + 2] + frames or lines[-1:]
    shown = [
        re.sub(r"\S*/(\S*/\S*)", r"\1", line)
        for line in chosen
        if not line.startswith(("=====", "c ", "%"))
    ]
    ending = f"exit status {code}"
    if code < 0:
        ending = signal.strsignal(-code) or f"signal {-code}"
    return ": ".join([ending, *(_PARTICULARS.sub("_", line)[:160] for line in shown)])
