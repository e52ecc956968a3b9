"""Checks one proof on a Dask cluster. A stretch travels with the steps that are live before it."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import name_for_copy, scratch
from veridic.artifacts.proofs import Opened
from veridic.cluster.connecting import capacity, connected, some_finished
from veridic.version import VERSION
from veridic_checker.check import Checked, finished, make_checker
from veridic_model.runtime.errors import EnvironmentFailure, ProofError, VeridicError
from veridic_model.runtime.limits import current_limits, limited
from veridic_prooflog.framing import body, read_header
from veridic_prooflog.loading import load_model

_LEAST, _MOST = 1 << 20, 1 << 26  # bytes in a stretch


def check_stretch(context: dict[str, Any], live: bytes, stretch: bytes, line: int) -> None:
    """Runs on a worker."""
    if context["version"] != VERSION:
        raise EnvironmentFailure(f"a worker has Veridic {VERSION}, not {context['version']}")
    with limited(context["limits"]), scratch() as folder:
        path = folder / context["name"]
        path.write_bytes(context["model"])
        (folder / "header").write_bytes(context["header"])
        header = read_header(folder / "header")
        model, kernel = load_model(Path(context["proof"]), header, path)
        checker = make_checker(context["proof"], model, kernel, header.format)
        checker.skim(zlib.decompress(live).split(b"\n"))
        checker.line = line
        checker.check(zlib.decompress(stretch).split(b"\n"))


def _stretches(o: Opened, size: int) -> Iterator[list[bytes]]:
    lines: list[bytes] = []
    length = 0
    for batch in body(o.path, o.header):
        lines += batch
        length += sum(map(len, batch))
        if length >= size:
            yield lines
            lines, length = [], 0
    yield lines


def check_on_cluster(o: Opened, address: str) -> Checked:
    """Solutions and the conclusion are checked here; the workers check everything else."""
    context = {
        "version": VERSION,
        "limits": current_limits(),
        "name": name_for_copy(o.model),
        "model": Path(o.model.path).read_bytes(),
        "proof": str(o.path),
        "header": o.header.text(),
    }
    checker, running = make_checker(str(o.path), o.model, o.kernel, o.header.format), list[Any]()
    checker.line = o.header.length
    o.observer.stage("check")

    def wait(until: int) -> None:
        while len(running) > until:
            try:
                some_finished(running[:1])[0].result()
            except VeridicError:
                raise
            except Exception as error:
                if running[0].done():
                    raise EnvironmentFailure(f"{address}: a worker failed: {error!r}") from None
                raise
            running.pop(0)

    with connected(address) as client:
        size = min(max(o.path.stat().st_size // capacity(client), _LEAST), _MOST)
        for lines in _stretches(o, size):
            packed = [
                zlib.compress(b"\n".join(part), 1) for part in (checker.skimmed(), _steps(lines))
            ]
            running.append(client.submit(check_stretch, context, *packed, checker.line, pure=False))
            try:
                checker.skim(lines)
            except ProofError:
                wait(0)  # an earlier step may be the first fault
                raise
            wait(capacity(client))
        wait(0)
    return finished(checker, o.path)


def _steps(lines: list[bytes]) -> list[bytes]:
    """With the conclusion blanked, since a worker does not see every solution."""
    return [b"" if line.lstrip().startswith(b"c") else line for line in lines]
