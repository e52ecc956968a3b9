"""The document behind a CNF, WCNF or OPB model."""

import hashlib
from typing import Final, final

from veridic_model.runtime.files import as_bytes
from veridic_model.source.model import Document, Model


@final
class RowDocument(Document):
    """A file of one row for each constraint, after `fixed` rows that always stay."""

    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.fixed: Final[list[str]] = []
        self.rows: Final[list[str]] = []
        self.top = "h"

    def subset(self, keep: list[int]) -> str:
        count, kind = len(self.model.names), self.model.format
        header = {
            "cnf": [f"p cnf {count} {len(keep)}"],
            "wcnf": [f"p wcnf {count} {len(keep) + len(self.fixed)} {self.top}"],
            "opb": [f"* #variable= {count} #constraint= {len(keep)}"],
        }[kind]
        if kind == "wcnf" and not self.top.isdigit():
            header = [] if self.top else [header[0].rstrip()]
        fixed, rows = self.fixed, [self.rows[i] for i in keep]
        if self.rows[:1] == [""]:  # WBO's top is a constraint, but stands in the first fixed row
            fixed, rows = fixed if 0 in keep else ["soft: ;", *fixed[1:]], [x for x in rows if x]
            header = [f"* #variable= {count} #constraint= {len(rows)}"]
        return "\n".join([*header, *fixed, *rows, ""])

    def text(self, index: int) -> str:
        return self.rows[index] or self.fixed[0]

    def digest(self) -> str:
        head = f"{self.model.format} {len(self.model.names)} {self.top}"
        return hashlib.sha256(as_bytes("\n".join([head, *self.fixed, *self.rows]))).hexdigest()
