"""The document behind a CNF, WCNF or OPB model."""

import hashlib
from typing import Final, final

from veridic_model.runtime.files import as_bytes
from veridic_model.source.model import Model


@final
class RowDocument:
    """A file of one row for each constraint, after `fixed` rows that always stay."""

    def __init__(self, model: Model) -> None:
        self.model: Final = model
        self.fixed: Final[list[str]] = []
        self.rows: Final[list[str]] = []
        self.top = "h"

    def digest(self) -> str:
        head = f"{self.model.format} {len(self.model.names)} {self.top}"
        return hashlib.sha256(as_bytes("\n".join([head, *self.fixed, *self.rows]))).hexdigest()
