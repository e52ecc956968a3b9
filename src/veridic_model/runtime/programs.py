"""Runs an external program within the budget."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import EnvironmentFailure

_SET_PARENT_DEATH_SIGNAL = 1


def _bound_to_parent() -> Callable[[], object] | None:
    """On Linux, what makes a new process die with this one, even if this one is killed."""
    if sys.platform != "linux":
        return None
    import ctypes

    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))


def run_program(command: list[str], source: IO[bytes] | None = None) -> tuple[int, str, str]:
    """The exit status and both outputs. When the budget ends, the program and its children go."""
    import subprocess

    try:
        process = subprocess.Popen(
            command,
            stdin=source or subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
            preexec_fn=_bound_to_parent(),
        )
    except OSError as error:
        raise EnvironmentFailure(f"{command[0]} cannot be run: {error.strerror}") from None
    with process:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    out, err = process.communicate(timeout=0.05)
                    return process.returncode, out, err
                pulse()
        finally:
            # Once the program is reaped, its number may be someone else's.
            if process.returncode is None:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
