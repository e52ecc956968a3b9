"""Certifies one model of a batch, in a child process."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from veridic.artifacts.folders import scratch
from veridic.cluster.connecting import is_abandoned
from veridic_model.runtime.limits import current_limits
from veridic_solver.options import settings_of

_START_SECONDS = 10
_FLAGS = {
    "veripb": "--veripb",
    "enumerate_all": "--all",
    "free_search": "--free-search",
    "exact": "--exact",
}


class Terms(NamedTuple):
    """The arguments for `certify`, megabytes of address space, and seconds in all."""

    arguments: tuple[str, ...]
    memory: int | None
    seconds: float | None

    @staticmethod
    def of(options: Mapping[str, Any], memory: int | None, check_limit: float | None) -> "Terms":
        settings_of(
            {k: v for k, v in options.items() if k not in (*_FLAGS, "seed", "time_limit", "gap")}
        )
        arguments = [flag for name, flag in _FLAGS.items() if options[name]]
        for name, value in sorted(options.items()):
            if value is not None and name not in _FLAGS:
                arguments.append(f"--{name.replace('_', '-')}={value}")
        arguments += [f"--limit={name}={value}" for name, value in current_limits().items()]
        searching = options["time_limit"]
        if searching is None:
            return Terms(tuple(arguments), memory, None)
        checking = 10 * searching if check_limit is None else check_limit
        return Terms(tuple(arguments), memory, searching + checking + _START_SECONDS)


def _wait(process: subprocess.Popen[bytes], seconds: float | None, batch: str) -> int | None:
    """The exit status; None if the process had to be killed."""
    deadline = time.monotonic() + (float("inf") if seconds is None else seconds)
    while time.monotonic() < deadline and not is_abandoned(batch):
        with suppress(subprocess.TimeoutExpired):
            return process.wait(0.1)
    process.kill()
    return None


def attempt(
    name: str, content: bytes, terms: Terms, batch: str
) -> tuple[dict[str, Any], bytes | None]:
    """Runs on a worker. Returns the JSON of `certify`, and the bundle."""
    began = time.monotonic()
    with scratch() as folder:
        (folder / "in").mkdir()
        model, bundle = folder / "in" / Path(name).name, folder / "bundle.zip"
        model.write_bytes(content)
        command = [
            sys.executable,
            "-P",
            "-m",
            "veridic.cli.child",
            str(terms.memory or 0),
            "certify",
            str(model),
        ]
        command += ["--json", f"--bundle={bundle}", *terms.arguments]
        with (
            open(folder / "out", "wb") as out,
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=subprocess.DEVNULL,
                # A second arena would take 64 MB of the address space that is limited.
                env=os.environ | {"TMPDIR": str(folder), "MALLOC_ARENA_MAX": "1"},
            ) as process,
        ):
            ended = _wait(process, terms.seconds, batch)
        code, failure = 3, "checking took longer than its limit"
        if ended is not None:
            code = ended
            failure = f"the process ended with status {code}; it may have run out of memory"
        try:
            record = json.loads((folder / "out").read_bytes())
        except ValueError:
            record, code = {"verified": False, "error": failure}, 3
        for key in ("error", "warning"):
            if record.get(key):
                record[key] = record[key].replace(str(model), name)
        record |= {"exit_code": code, "seconds": round(time.monotonic() - began, 3)}
        return record, bundle.read_bytes() if record["verified"] else None
