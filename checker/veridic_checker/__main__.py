"""`python -m veridic_checker PROOF`: the checker alone, with no solver, trimmer or command line."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from veridic_checker.check import check_proof
from veridic_model.runtime.errors import EnvironmentFailure, InputError, VeridicError
from veridic_model.runtime.limits import limited
from veridic_model.source.model import Amount, parse_integer
from veridic_prooflog.bundles import Bundle, model_for, unpacked
from veridic_prooflog.framing import is_bundle, parse_claim, read_header
from veridic_prooflog.loading import load_model


class Verdict(NamedTuple):
    """A claim, with the objective in the model's own scale."""

    status: str
    objective: Amount | None
    bound: Amount | None
    solutions: int | None
    projected: bool


def _checked(proof: Path, model: Path | None, bundle: Bundle | None = None) -> Verdict:
    header = read_header(proof)
    if not header.trimmed:
        raise InputError(f"{proof}: this is a scaffold; `veridic trim` makes it checkable")
    source, kernel = load_model(
        proof, header, model_for(bundle, header, model) if bundle else model
    )
    found = check_proof(proof, header, source, kernel)
    claim = parse_claim(found.conclusion)
    if bundle is not None:
        bundle.confirm(source, claim, found.solution)
    objective, bound = source.stated(claim.objective), source.stated_bound(claim.bound)
    return Verdict(claim.status, objective, bound, claim.solutions, claim.projected)


def verified(proof: Path, model: Path | None) -> Verdict:
    if not is_bundle(proof):
        return _checked(proof, model)
    with tempfile.TemporaryDirectory() as folder, unpacked(proof, Path(folder)) as bundle:
        return _checked(bundle.proof, model, bundle)


def main() -> int:
    parser = argparse.ArgumentParser("python -m veridic_checker")
    parser.add_argument("proof", type=Path, help="a trimmed proof, or a bundle")
    parser.add_argument("--model", type=Path, help="the model, if not where the proof says")
    parser.add_argument("--limit", action="append", default=[], metavar="NAME=N")
    given = parser.parse_args()
    try:
        changes = [one.partition("=") for one in given.limit]
        with limited({name: parse_integer(value) for name, _, value in changes}):
            claim = verified(given.proof, given.model)
    except VeridicError as error:
        print(ascii(str(error))[1:-1], file=sys.stderr)
        print("REJECTED" if error.exit_code == 1 else "NOTHING CHECKED")
        return error.exit_code
    except (Exception, KeyboardInterrupt) as error:  # Python's own status, 1, would mean rejected
        print("out of memory" if isinstance(error, MemoryError) else ascii(error), file=sys.stderr)
        print("NOTHING CHECKED")
        return EnvironmentFailure.exit_code
    names = ("objective", "bound", "outputs" if claim.projected else "solutions")
    figures = [f"{name}={x}" for name, x in zip(names, claim[1:4], strict=True) if x is not None]
    empty = claim.status == "UNKNOWN" and claim.bound is None
    print("NOTHING CLAIMED" if empty else " ".join(["VERIFIED", claim.status, *figures]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
