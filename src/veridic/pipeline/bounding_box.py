"""Exports a solution over unbounded integers to VeriPB, within a bounding box."""

from pathlib import Path

from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.searching import Relay, Request, run_search
from veridic.pipeline.trimming import trimmed
from veridic_checker.check import Checked, check_proof
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import UnsupportedError
from veridic_prooflog.framing import parse_claim, read_header
from veridic_solver.presolve.bounds import read_bounded


def in_box(o: Opened, found: Checked) -> tuple[Opened, Checked]:
    """A checked proof of the same solution, about the kernel that has a finite encoding."""
    model, values = o.model, found.solution
    if model.is_real:
        raise UnsupportedError(f"{model.path}: VeriPB cannot express a proof about real numbers")
    if values is None or parse_claim(found.conclusion).status != "SAT":
        raise UnsupportedError(
            f"{model.path}: VeriPB cannot check this refutation: the variable "
            f"{model.name(model.narrowed[0])} is unbounded, so the model has no finite encoding"
        )
    for x in model.narrowed:
        if not model.domains[x].contains(values[x]):
            raise UnsupportedError(
                f"{model.path}: VeriPB cannot check this solution: {model.name(x)} = {values[x]} "
                "is outside the box that the finite encoding has for it"
            )
    own = read_bounded(Path(model.path), model.rules)  # the solver gets no object of a checker's
    proof, kernel, own.hints = o.folder / "box.pbp", lower(own), dict(enumerate(values))
    run_search(own, kernel, Request(proof=proof), Relay(own, Observer(), 1))
    scaffold = o._replace(path=proof, header=read_header(proof), model=own, kernel=kernel)
    short = trimmed(scaffold, o.folder / "box.trimmed.pbp")
    return short, check_proof(short.path, short.header, short.model, short.kernel)
