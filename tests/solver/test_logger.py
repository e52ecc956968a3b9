"""What the logger writes beside the learned nogoods."""

from collections import Counter
from itertools import combinations

import pytest

import veridic
from support.oracle import HAS_VERIPB


@pytest.mark.parametrize("padding", [3, 8])
def test_a_clause_that_is_used_again_has_its_facts_cited_no_more(tmp_path, padding):
    """Pigeons, whose clauses all have some more literals, which units make false."""
    holes, idle = 6, list(range(1, padding + 1))
    seats = [[padding + 1 + p * holes + h for h in range(holes)] for p in range(holes + 1)]
    pairs = [[-p[h], -q[h]] for p, q in combinations(seats, 2) for h in range(holes)]
    clauses = [[-x] for x in idle] + [clause + idle for clause in seats + pairs]
    lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
    model, proof = tmp_path / "m.cnf", tmp_path / "m.pbp"
    model.write_text("\n".join([f"p cnf {seats[-1][-1]} {len(clauses)}", *lines]))
    found = veridic.solve(model, proof=proof, presolve="off", symmetry="off")
    steps = [
        line.split(":")[1].split() for line in proof.read_text().splitlines() if line[0] == "n"
    ]
    uses = max(Counter(cited[0] for cited in steps if cited).values())  # facts are listed first
    assert found.status == "UNSAT" and uses <= 2 * len(clauses) < found.conflicts
    assert veridic.check(proof, veripb=HAS_VERIPB).verified
