"""`python -m veridic_checker PROOF`: the checker alone, with no solver, trimmer or command line."""

import argparse
import sys
import tempfile
from pathlib import Path

from veridic_checker.check import check_proof
from veridic_model.runtime.errors import InputError, VeridicError
from veridic_model.runtime.limits import limited
from veridic_model.source.model import parse_integer
from veridic_prooflog.bundles import require_model, unpacked
from veridic_prooflog.framing import Claim, is_bundle, parse_claim, read_header
from veridic_prooflog.loading import load_model


def _checked(proof: Path, model: Path | None) -> tuple[Claim, object]:
    header = read_header(proof)
    if not header.trimmed:
        raise InputError(f"{proof}: this is a scaffold; `veridic trim` makes it checkable")
    source, kernel = load_model(proof, header, model)
    found = check_proof(proof, header, source, kernel)
    solution = None if found.solution is None else source.named(found.solution)
    return parse_claim(found.conclusion), solution


def verified(proof: Path, model: Path | None) -> Claim:
    if not is_bundle(proof):
        return _checked(proof, model)[0]
    with tempfile.TemporaryDirectory() as folder, unpacked(proof, Path(folder)) as bundle:
        require_model(bundle, read_header(bundle.proof), model)
        claim, solution = _checked(bundle.proof, bundle.model)
        bundle.confirm(claim, solution)
        return claim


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
    claim.by = 0
    empty = claim.status == "UNKNOWN" and claim.bound is None
    print("NOTHING CLAIMED" if empty else f"VERIFIED {claim.text()[2:].decode().strip()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
