"""Builds and runs the Lean checker, and accepts only the verdict that the claim calls for."""

import hashlib
import os
import re
import shutil
from pathlib import Path

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.errors import EnvironmentFailure, ProofError, UnsupportedError
from veridic_model.runtime.outputs import replacing
from veridic_model.runtime.programs import run_program
from veridic_model.source.model import Model
from veridic_prooflog.framing import Claim

SOURCES = Path(__file__).with_name("sources")
_NAME = "veridic-lean"
_OWN_AXIOMS = {"propext", "Classical.choice", "Quot.sound"}


def source_files() -> list[Path]:
    """Relative to `SOURCES`."""
    found = [*SOURCES.glob("*.lean"), *SOURCES.glob("Veridic/**/*.lean")]
    found += [SOURCES / "lakefile.toml", SOURCES / "lean-toolchain"]
    return sorted(path.relative_to(SOURCES) for path in found)


def program_path() -> Path:
    """Its folder is named after the sources, so that each release finds its own."""
    digest = hashlib.sha256(b"".join((SOURCES / name).read_bytes() for name in source_files()))
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return home / "veridic" / f"lean-{digest.hexdigest()[:16]}" / _NAME


def install_lean(folder: Path) -> tuple[Path, list[str]]:
    """Builds in `folder`, which checks the theorem. Gives the program and the theorem's axioms."""
    lake, target = shutil.which("lake"), program_path()
    if lake is None:
        version = (SOURCES / "lean-toolchain").read_text().strip().rpartition(":v")[2]
        raise EnvironmentFailure(
            f"lake is not on the PATH; install Lean {version} with elan, or with "
            f"`micromamba create -p DIR -c conda-forge lean4={version}` and add DIR/bin to the PATH"
        )
    for name in source_files():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(SOURCES / name, folder / name)
    code, out, err = run_program([lake, "--dir", str(folder), "build"])
    said = re.search(r"'Veridic\.sound' depends on axioms: \[(.*?)\]", out, re.S)
    if code != 0 or said is None:
        cause = re.search(r"error: .*", out + err)
        raise EnvironmentFailure(f"lake could not build it: {cause[0] if cause else err[:300]}")
    axioms = said[1].replace(",", " ").split()
    if not set(axioms) <= _OWN_AXIOMS:
        raise ProofError(f"the theorem rests on axioms that are not Lean's: {', '.join(axioms)}")
    target.parent.mkdir(parents=True, exist_ok=True)
    with open(folder / ".lake" / "build" / "bin" / _NAME, "rb") as built, replacing(target) as copy:
        shutil.copyfileobj(built, copy)
        os.fchmod(copy.fileno(), 0o755)
    return target, axioms


def find_lean() -> Path:
    if not program_path().is_file():
        raise EnvironmentFailure("the Lean checker is not built; run `veridic install-lean`")
    return program_path()


def refuse_uncovered(model: Model, kernel: Kernel) -> None:
    """What the normal form cannot show. The checker names the rest itself."""
    features = {
        "real numbers": model.is_real,
        "unbounded integers": bool(model.narrowed),
        "integers beyond 2^36": bool(kernel.source_limbs or kernel.levels),
        "proofs of earlier releases": model.rules.earlier,
    }
    for feature, used in features.items():
        if used:
            raise UnsupportedError(f"{model.path}: the Lean checker does not cover {feature}")


def expected_line(claim: Claim) -> str:
    """A solution that meets the bound is an optimum, whatever the proof calls it."""
    met = claim.bound is not None and claim.bound == claim.objective
    figures = {"objective": claim.objective, "bound": claim.bound}
    shown = "".join(f" {name}={value}" for name, value in figures.items() if value is not None)
    return f"s VERIFIED {'OPTIMUM' if met else claim.status}{shown}"


def run_lean(program: Path, normal_form: Path, proof: Path, expected: str, name: str) -> None:
    """Returns only if its one verdict is `expected`. `name` is the model's, for messages."""
    code, out, err = run_program([str(program), str(normal_form.absolute()), str(proof.absolute())])
    said = " ".join(err.split())[:400]
    if code == 2 and "not covered: " in said:
        feature = said.rpartition("not covered: ")[2]
        raise UnsupportedError(f"{name}: the Lean checker does not cover {feature}")
    if code == 1 and said.startswith(str(proof.absolute())):
        cause = said.removeprefix(str(proof.absolute())).strip(": ")
        raise ProofError(f"the Lean checker rejected the trimmed proof, at line {cause}")
    if code != 0:
        raise EnvironmentFailure(f"{_NAME} ended with status {code}, and gave no verdict {said}")
    if out.splitlines() != [expected]:
        raise ProofError(f"the Lean checker did not confirm the claim: it said {out.strip()!r}")
