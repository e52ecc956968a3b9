"""Certifies many models on a Dask cluster. Models and bundles travel as bytes."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import copy_file, make_folder, scratch
from veridic.artifacts.inputs import as_file
from veridic.cluster.attempt import Terms, attempt
from veridic.cluster.connecting import capacity, connected, named, some_finished
from veridic.cluster.results import Results, results_in
from veridic.observer import Observer
from veridic_model.formats.reading import EXTENSIONS
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import InputError


def translated(given: Sequence[Path], output: Path) -> list[Path]:
    """A MiniZinc model is flattened here, once with each data file after it, into `output`."""
    found: list[Path] = []
    model: Path | None = None
    for path in given:
        if model is None or extension(path) not in (".dzn", ".json"):
            model = path if extension(path) == ".mzn" else None
            found.append(path)
            continue
        found = found[:-1] if found[-1] is model else found
        key = hashlib.sha256(f"{model.absolute()} {path.absolute()}".encode()).hexdigest()[:8]
        with scratch() as folder:
            target = make_folder(output / "flattened") / f"{model.stem}-{path.stem}-{key}.fzn"
            found.append(copy_file(as_file(model, folder, [path]), target))
    return found


def _models(given: Sequence[Path]) -> list[Path]:
    found: dict[str, Path] = {}
    for path in given:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        inside = (
            file for file in path.rglob("*") if extension(file) in EXTENSIONS and not file.is_dir()
        )
        for file in sorted(inside) if path.is_dir() else [path]:
            found.setdefault(os.path.abspath(file), file)
    if not found:
        raise InputError(f"{given[0]}: there is no model in this folder")
    return list(found.values())


def _unsettled(
    files: list[Path], terms: Terms, results: Results
) -> Iterator[tuple[Path, bytes, str]]:
    for file in files:
        try:
            content = file.read_bytes()
        except OSError as error:
            failure = {"verified": False, "error": f"{file}: {error.strerror}", "exit_code": 2}
            results.add(file, failure, None)
            continue
        key = hashlib.sha256(repr(terms).encode() + content).hexdigest()
        if not results.is_settled(file, key):
            yield file, content, key


def run_batch(
    given: Sequence[Path],
    folder: Path,
    terms: Terms,
    scheduler: str | None,
    jobs: int | None,
    observer: Observer,
) -> dict[str, int | str]:
    files, report, attempted = _models(given), observer.stage("certify"), 0
    with (
        results_in(folder) as results,
        connected(scheduler, jobs) as client,
        named(client) as name,
    ):
        waiting, running = _unsettled(files, terms, results), dict[Any, tuple[Path, str]]()
        places = {file: place for place, file in enumerate(files, 1)}
        while True:
            while len(running) < capacity(client) and (task := next(waiting, None)):
                file, content, key = task
                running[client.submit(attempt, str(file), content, terms, name, pure=False)] = (
                    file,
                    key,
                )
                report(max(places[file] - len(running), 0) / len(files))
            if not running:
                break
            for future in some_finished(running):
                file, key = running.pop(future)
                try:
                    record, bundle = future.result()
                except Exception as error:  # whatever the cluster raises costs this attempt alone
                    record = {"verified": False, "error": repr(error), "exit_code": 3}
                    bundle = None
                results.add(file, record | {"key": key}, bundle)
                attempted += 1
        records = [results.of(file) for file in files]
    return {
        "models": len(files),
        "attempted": attempted,
        "verified": sum(record["verified"] for record in records),
        "rejected": sum(record["exit_code"] == 1 for record in records),
        "failed": sum(record["exit_code"] > 1 for record in records),
        "output": str(folder),
    }
