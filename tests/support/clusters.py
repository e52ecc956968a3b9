"""Real Dask clusters at the loopback address."""

import json
import subprocess
import sys
from contextlib import contextmanager

from support.commands import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def running_cluster(here, *first):
    """The scheduler's address and two workers, none of which sees the models' folder.

    The first worker also gets the arguments `first`.
    """
    (here / "far").mkdir()
    programs = []

    def launch(kind, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *arguments, *LOOPBACK]
        programs.append(subprocess.Popen(command, cwd=here / "far", stderr=subprocess.DEVNULL))

    try:
        card = here / "far" / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for own in (first, ()):
            launch("worker", address, "--nthreads", "1", "--no-nanny", *own)
        yield address, programs[1:]
    finally:
        for program in programs:
            program.kill()
            program.wait()
