"""A solver with a bug to hunt: it reads `ge` as `gt`. Usage: careless.py MODEL [PROOF]"""

import subprocess
import sys
import tempfile
from pathlib import Path

import veridic

model = Path(sys.argv[1])
with tempfile.TemporaryDirectory() as folder:
    misread, proof = Path(folder, "misread.xml"), Path(folder, "misread.pbp")
    misread.write_text(model.read_text().replace(" ge(", " gt("))
    subprocess.run([sys.executable, "-m", "veridic", "solve", misread, "--proof", proof])
    steps = proof.read_text().splitlines(keepends=True)[5:]

if sys.argv[2:]:
    # The proof is offered as one of the model as it was written, so it takes that header.
    target = Path(sys.argv[2])
    veridic.solve(model, proof=target)
    target.write_text("".join(target.read_text().splitlines(keepends=True)[:5] + steps))
