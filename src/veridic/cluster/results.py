"""A batch's folder: `results.jsonl`, which is also its memory, `results.csv`, and the bundles."""

import csv
import fcntl
import hashlib
import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import make_folder
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.runtime.outputs import replacing, write_text

Record = dict[str, Any]
COLUMNS = (
    *("file", "status", "objective", "bound", "solutions", "conflicts"),
    *("verified", "bundle", "seconds", "exit_code", "error"),
)


def _cell(value: object) -> object:
    """A spreadsheet must not take text for a formula."""
    if isinstance(value, str):
        value = value.encode(errors="backslashreplace").decode()
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return str(value).lower() if isinstance(value, bool) else value


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / "results.jsonl"
        self.records: dict[str, Record] = {}
        with suppress(FileNotFoundError):
            for line in self.path.read_bytes().splitlines():
                with suppress(ValueError, KeyError, TypeError):  # a killed run leaves half a line
                    record = json.loads(line)
                    self.records[os.path.abspath(record["file"])] = record

    def of(self, file: Path) -> Record:
        return self.records.get(os.path.abspath(file), {})

    def is_settled(self, file: Path, key: str) -> bool:
        """A failure of the environment is worth another attempt."""
        record = self.of(file)
        if record.get("key") != key or record.get("exit_code") == 3:
            return False
        return not record.get("bundle") or (self.folder / record["bundle"]).is_file()

    def add(self, file: Path, record: Record, bundle: bytes | None) -> None:
        name = None
        if bundle is not None:
            unique = hashlib.sha256(os.fsencode(file.absolute())).hexdigest()[:8]
            name = f"{file.name[:50]}.{unique}.zip"
            with replacing(self.folder / name) as stream:
                stream.write(bundle)
        record = {"file": str(file), "status": "UNKNOWN"} | record | {"bundle": name}
        self.records[os.path.abspath(file)] = record
        with open(self.path, "a") as log:
            log.write(json.dumps(record) + "\n")

    def rewrite(self) -> None:
        records = sorted(self.records.values(), key=lambda record: record["file"])
        write_text(self.path, "".join(json.dumps(record) + "\n" for record in records))
        text = io.StringIO()
        rows = ([_cell(record.get(column)) for column in COLUMNS] for record in records)
        csv.writer(text).writerows([COLUMNS, *rows])
        write_text(self.folder / "results.csv", text.getvalue())


@contextmanager
def results_in(folder: Path) -> Iterator[Results]:
    lock = os.open(make_folder(folder), os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise EnvironmentFailure(f"{folder}: another batch is writing here") from None
        results = Results(folder)
        results.rewrite()
        try:
            yield results
        finally:
            results.rewrite()
    finally:
        os.close(lock)
