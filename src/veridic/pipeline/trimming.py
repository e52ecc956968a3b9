"""Trims a scaffold. A proof that is trimmed already loads no trimmer."""

import threading
from functools import partial
from pathlib import Path

from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.proofs import Opened
from veridic.results import TrimResult
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.processes import in_fork
from veridic_prooflog.framing import read_header


def trim_to(o: Opened, output: Path) -> TrimResult:
    from veridic_trimmer.trim import trim_proof

    refuse_overwrite(output, o.path, Path(o.model.path))
    report = o.observer.stage("trim")
    if o.foreign is not None:
        done = o.foreign.trim(output, report)
    else:
        done = trim_proof(o.path, o.header, o.model, o.kernel, output, o.jobs, report)
    return TrimResult(nogoods=done.nogoods, kept=done.kept, output=str(output))


def trimmed(o: Opened, output: Path | None = None, fresh: bool = False) -> Opened:
    """The trimmer is not trusted, so the result has a model and a kernel that it never touched.

    They are read anew, unless they are `fresh` from their bytes and a fork can do the trimming.
    """
    if o.header.trimmed:
        return o
    output = output or o.folder / "trimmed.pbp"
    if fresh and o.foreign is None and o.jobs == 1 and threading.active_count() == 1:
        in_fork(partial(trim_to, o, output))
        header = o.header.of_trimmed(o.header.model)
        header.length = read_header(output).length
        return o._replace(path=output, header=header)
    trim_to(o, output)
    return o.reloaded(output)


def in_scaffold(o: Opened, error: ProofError) -> ProofError:
    """A fault that was found in the trimmed proof, placed in the file that the user named."""
    from veridic_trimmer.steps import steps

    if o.foreign is not None:  # the importer has tested the steps, so the fault is our own
        return ProofError(f"as it was imported, {error.cause}", None, str(o.path))
    found = steps(o.path, o.header, o.kernel)
    line = next((f":{step.line}" for step in found if step.id == error.step), "")
    return error.at(f"{o.path}{line}")
