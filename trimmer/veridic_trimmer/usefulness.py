"""The nogood log, and its join with a trimmed proof under the thesis's four weightings."""

import csv
import io
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import lines
from veridic_model.runtime.outputs import write_text
from veridic_solver.options import METRICS
from veridic_solver.search.nogoods.metrics import Measures

LOG_COLUMNS = ("step", "born", *METRICS, "propagations", "conflicts")
WEIGHTINGS = ("unweighted", "conflict", "proof", "useful_proof")

Record = dict[str, float]


def write_records(path: Path, columns: Iterable[str], records: Iterable[Record]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: f"{value:.12g}" for key, value in row.items()} for row in records)
    write_text(path, text.getvalue())


def write_log(path: Path, nogoods: Iterable[Measures]) -> None:
    records = (
        {"step": m.step, "born": m.born, "propagations": m.propagations, "conflicts": m.conflicts}
        | m.values
        for m in nogoods
    )
    write_records(path, LOG_COLUMNS, records)


def read_log(path: Path) -> list[Record]:
    reader = csv.DictReader(line for line in lines(path) if line.strip())
    try:
        records = [{column: float(row[column]) for column in LOG_COLUMNS} for row in reader]
        if set(LOG_COLUMNS) <= set(reader.fieldnames or ()) and all(
            abs(value) < 1e300 for record in records for value in record.values()
        ):
            return records
    except (KeyError, TypeError, ValueError, csv.Error):
        pass
    raise InputError(f"{path}:{max(reader.line_num, 1)}: not a row of a nogood log")


def weighted(log: list[Record], uses: Counter[int]) -> list[Record]:
    """Each nogood's propagations: all, those in conflicts, those in the proof, and those again if
    they are more than the average nogood of the proof has."""
    counts = [uses[int(record["step"])] for record in log]
    average = sum(counts) / max(sum(count > 0 for count in counts), 1)
    return [
        record
        | {"unweighted": record["propagations"], "conflict": record["conflicts"]}
        | {"proof": count, "useful_proof": count if count > average else 0}
        for record, count in zip(log, counts, strict=True)
    ]
