"""Runs VeriPB, and accepts only the exact verdict that the claim calls for."""

import re
import shutil
from pathlib import Path

from veridic_model.runtime.errors import EnvironmentFailure, ProofError
from veridic_model.runtime.programs import run_program

_INSTALL = "install it with `cargo install veripb --locked`"


def find_veripb() -> str:
    program = shutil.which("veripb")
    if program is None:
        raise EnvironmentFailure(f"veripb is not on the PATH; {_INSTALL}")
    version = re.search(
        r"veripb (?:version )?(\d+)\.", run_program([program, "--version"])[1], re.I
    )
    if version is None or int(version.group(1)) < 3:
        raise EnvironmentFailure(f"{program} is not VeriPB 3 or later; {_INSTALL}")
    return program


def can_read(program: str, formula: Path, folder: Path) -> bool:
    """Whether VeriPB takes the formula at all, as a proof of no steps shows."""
    empty = folder / "empty.pbp"
    empty.write_text(
        "pseudo-Boolean proof version 3.0\noutput NONE ;\nconclusion NONE ;\n"
        "end pseudo-Boolean proof ;\n"
    )
    return run_program([program, str(formula.absolute()), str(empty)])[0] == 0


def run_veripb(program: str, formula: Path, derivation: Path, expected: str) -> None:
    """Returns only if VeriPB's one verdict is `expected`."""
    code, out, err = run_program([program, str(formula.absolute()), str(derivation.absolute())])
    said = " ".join(err.split())[:300]
    if code == 1 and said:
        raise ProofError(f"VeriPB rejected the proof: {said}")
    verdicts = [line.strip() for line in out.splitlines() if line.startswith("s ")]
    if code != 0 or not verdicts:
        end = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        raise EnvironmentFailure(f"veripb {end} and gave no verdict {said}".strip())
    if verdicts != [expected] or "unchecked assumptions" in out + err:
        raise ProofError(f"VeriPB did not confirm the claim: it said {verdicts[-1]!r}")
