"""Turns another solver's proof into a trimmed one of ours, or lists its steps as they stand."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from veridic_model.kernel.atoms import GE, atom
from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import InputError, ProofError
from veridic_model.runtime.outputs import replacing
from veridic_model.source.model import Model
from veridic_prooflog.framing import TRIMMED, Claim, read_header
from veridic_solver.core.scaffold import Scaffold, header_for
from veridic_trimmer.importers.clausal import Clausal
from veridic_trimmer.importers.drcp import Drcp
from veridic_trimmer.importers.drcp_text import DrcpText
from veridic_trimmer.importers.faults import BadStep, ForeignStep
from veridic_trimmer.importers.formula import ENTRY, Formula
from veridic_trimmer.importers.rat import Restated, Unrestated, pivots
from veridic_trimmer.importers.recognition import Format, text_format
from veridic_trimmer.importers.records import Record, records
from veridic_trimmer.importers.refuters import ByHints, ByWatches, Refuter
from veridic_trimmer.output import Epoch
from veridic_trimmer.trim import Trimming, trim_proof, unspool


class Foreign:
    def __init__(self, proof: Path, kind: Format, model: Model, kernel: Kernel) -> None:
        if kind != "DRCP" and model.format != "cnf":
            raise InputError(f"{proof}: a {kind} proof is about a CNF, and {model.path} is none")
        if kind in ("DRAT", "LRAT"):
            kind = text_format(proof, len(model.names), len(model.constraints))
        self.proof, self.kind, self.model, self.kernel = proof, kind, model, kernel

    def trim(
        self, output: Path, report: Callable[[float], None], check_all: bool = False
    ) -> Trimming:
        """Writes `output` whole, or raises ProofError in the proof's own numbering.

        Without `check_all`, DRAT and LRAT lemmas that the contradiction does not need go unchecked.
        """
        if self.kind == "DRCP":
            return self._trim_drcp(output, report)
        try:
            return self._trim_clausal(output, report, check_all)
        except ProofError:
            # One stream of numbers can have the shape of both, and is valid if either reading is.
            likelier = self.kind
            if likelier in ("DRAT", "LRAT"):
                self.kind = "DRAT" if likelier == "LRAT" else "LRAT"
                with suppress(InputError, ProofError):
                    return self._trim_clausal(output, report, check_all)
                self.kind = likelier
            raise

    def _trim_clausal(
        self, output: Path, report: Callable[[float], None], check_all: bool
    ) -> Trimming:
        """Most proofs have no RAT step but for definitions, which take one pass."""
        hinted = "LRAT" in self.kind
        try:
            return self._trim_formula(Formula(self.kernel, hinted), output, report, check_all)
        except BadStep:
            rats = pivots(self._refuter(Unrestated(self.kernel, hinted)))
            if not rats:
                raise
        return self._trim_formula(Restated(self.kernel, hinted, rats), output, report, check_all)

    def _refuter(self, formula: Formula) -> Refuter:
        formula.read(self._records())
        return (ByHints if "LRAT" in self.kind else ByWatches)(formula)

    def _trim_formula(
        self, formula: Formula, output: Path, report: Callable[[float], None], check_all: bool
    ) -> Trimming:
        with tempfile.TemporaryFile() as spool:
            epoch, claim = Epoch(spool, 0, 1), Claim("UNSAT")
            clausal = Clausal(self.proof, self._refuter(formula), epoch)
            claim.by = clausal.backward(clausal.forward(check_all), report)
            trimming = Trimming(len(formula.lemmas) // ENTRY - 2, clausal.kept)
            spool.flush()
            with replacing(output) as stream:
                stream.write(header_for(self.model, self.kernel, output, True).text())
                stream.write(TRIMMED + b" %d %d\n" % trimming)
                stream.writelines(line.encode() for line in formula.definitions)
                unspool(spool, epoch.sizes, stream)
                stream.write(claim.text())
        return trimming

    def _records(self) -> Iterator[Record]:
        return records(self.proof, "LRAT" in self.kind, "binary" in self.kind)

    def _trim_drcp(self, output: Path, report: Callable[[float], None]) -> Trimming:
        model, kernel = self.model, self.kernel
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "imported.pbp")
            scaffold = Scaffold(path, header_for(model, kernel, path, False))
            try:
                drcp = Drcp(DrcpText(self.proof, model, kernel), model, kernel, scaffold)
                scaffold.conclude(drcp.restate())
            finally:
                scaffold.close()
            header = read_header(path)
            return trim_proof(path, header, model, kernel, output, 1, report, counted=drcp.nogoods)

    def steps(self) -> Iterator[ForeignStep]:
        """Unchecked. A DRCP conclusion is the step 0."""
        if self.kind == "DRCP":
            yield from self._drcp_steps()
            return
        ours, given = self.kernel.source_variables, len(self.model.constraints)
        for record in self._records():
            if not record.deletion:
                lits, hints = list(record.literals), [abs(hint) for hint in record.hints]
                atoms = None
                if all(abs(lit) <= len(ours) for lit in lits):
                    atoms = [atom(ours[abs(lit) - 1], GE, 1) ^ (lit > 0) for lit in lits]
                spelled = [f"x{abs(lit)} = {int(lit < 0)}" for lit in lits]
                sources = [hint - 1 for hint in hints if hint <= given]
                yield ForeignStep(record.id, record.line, atoms, spelled, hints, sources)

    def _drcp_steps(self) -> Iterator[ForeignStep]:
        text, last = DrcpText(self.proof, self.model, self.kernel), 0
        for line in text.lines():
            tagged = text.sources[line.tag - 1 : line.tag]
            uses = line.hints or ([last] if line.kind == b"c" else [] if tagged else [line.tag])
            spelled, last = [text.spell(code) for code in line.codes], line.id
            yield ForeignStep(line.id, line.number, line.atoms, spelled, uses, tagged)
