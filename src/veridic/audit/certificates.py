"""A checked proof with its model, which a result keeps so that it can write its report."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from veridic.artifacts.folders import name_for_copy, scratch
from veridic.artifacts.guarding import refuse_overwrite
from veridic.artifacts.proofs import Opened, opened
from veridic.observer import Observer
from veridic.pipeline.checking import find_programs
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.files import chunks
from veridic_model.runtime.limits import current_limits, limited
from veridic_model.runtime.outputs import write_text
from veridic_prooflog.bundles import file_digest

_IN_MEMORY = 1 << 22  # bytes


class KeptCertificate:
    """Its bytes are in a file without a name, which goes when the result does."""

    def __init__(self, short: Opened, bundle: Path | None) -> None:
        self._spool, self._limits = tempfile.SpooledTemporaryFile(_IN_MEMORY), current_limits()
        weakref.finalize(self, self._spool.close)
        self._name, self._source = name_for_copy(short.model), Path(short.model.path).absolute()
        self._size = sum(map(self._spool.write, chunks(Path(short.model.path))))
        for chunk in chunks(short.path):
            self._spool.write(chunk)
        self._bundle = (
            (bundle.absolute(), file_digest(bundle)) if bundle and bundle.is_file() else None
        )

    @contextmanager
    def _opened(self) -> Iterator[Opened]:
        with limited(self._limits), scratch() as folder:
            self._spool.seek(0)
            model, proof = folder / self._name, folder / "proof.pbp"
            model.write_bytes(self._spool.read(self._size))
            with open(proof, "wb") as copy:
                shutil.copyfileobj(self._spool, copy)
            with opened(proof, model, Observer()) as o:
                yield o

    def _rendered(self, checkers: tuple[str, ...], named: Path | None, bundle: Path | None) -> str:
        from veridic.audit.report import Wanted, render

        programs = find_programs("veripb" in checkers, "lean" in checkers)
        with self._opened() as o:
            page, verdict = render(
                o, named, Wanted(programs, bundle=bundle), name=self._source.name
            )
        if verdict.error:
            raise ProofError(verdict.error)
        return page

    def page(self, checkers: tuple[str, ...]) -> str:
        return self._rendered(checkers, None, None)

    def write_report(self, path: Any, checkers: tuple[str, ...]) -> Path:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected a path, not {path!r}")
        target, (named, digest) = Path(path), self._bundle or (None, None)
        refuse_overwrite(target, self._source, named)
        is_there = named is not None and named.is_file() and file_digest(named) == digest
        bundle = None if is_there else target.with_name(f"{target.name}.zip")
        write_text(target, self._rendered(checkers, bundle or named, bundle))
        return target
