"""Core-guided search and presolve each do what plain search cannot, and are certified."""

import pytest

import veridic
from support import problems
from support.oracle import HAS_VERIPB, write

pytestmark = pytest.mark.quick

ALONE = {"relaxation": "off", "presolve": "off", "optimise": "decreasing"}


def certified(model, folder, **options):
    result = veridic.certify(model, veripb=HAS_VERIPB, keep=folder, **ALONE | options)
    assert result.verified, result.error
    return result, (folder / "proof.trimmed.pbp").read_text().splitlines()


def test_cores_add_up_independent_losses(tmp_path):
    model = problems.independent_set(120, problems.TRIANGLES)
    for optimise in ("cores", "auto"):
        result, lines = certified(model, tmp_path, optimise=optimise)
        assert (result.status, result.objective) == ("OPTIMUM", 40)
        assert sum(line.startswith("v ") for line in lines) >= 20
    assert result.conflicts < 30_000


def test_cores_see_through_variables_that_equal_sums(tmp_path):
    xs, ones = [f"x{i}" for i in range(120)], ",".join(["1"] * 60)
    text = [f"var 0..1: {x};" for x in xs] + [f"var 0..999: {x};" for x in ("a", "b", "total")]
    text += [f"constraint int_lin_le([-1,-1],[x{a},x{b}],-1);" for a, b in problems.TRIANGLES]
    for name, part in (("a", xs[:60]), ("b", xs[60:])):
        text.append(f"constraint int_lin_eq([{ones},-1],[{','.join(part)},{name}],0);")
    text += ["constraint int_lin_eq([1,-2,-3],[total,a,b],0);", "solve minimize total;"]
    result, _ = certified(write(tmp_path / "m.fzn", "\n".join(text)), tmp_path, optimise="cores")
    assert (result.status, result.objective) == ("OPTIMUM", 200)
    assert result.conflicts < 1000


def test_cores_over_wide_domains(tmp_path):
    m = veridic.Model()
    xs = [m.int(-(10**9), 10**9) for _ in range(6)]
    for a, b in zip(xs[::2], xs[1::2], strict=True):
        m.add((a >= 10**8) | (b >= 10**8))
    m.minimize(sum(xs))
    result, _ = certified(m, tmp_path, optimise="cores")
    assert (result.status, result.objective) == ("OPTIMUM", 3 * (10**8 - 10**9))
    assert result.conflicts < 5000


def test_probing_finds_what_both_branches_imply(tmp_path):
    m = veridic.Model()
    cost = 0
    for _ in range(30):
        b, x = m.bool(), m.int(0, 9)
        m.add(b.implies(x >= 5) & (~b).implies(x >= 3))
        cost += x
    m.minimize(cost)
    assert (
        certified(m, tmp_path, presolve="on")[0].conflicts < 5 < certified(m, tmp_path)[0].conflicts
    )


@pytest.mark.parametrize(("presolve", "searches"), [("auto", False), ("off", True)])
def test_equivalent_booleans_become_one(tmp_path, presolve, searches):
    chain = [f"{sign * i} {sign * (i + 1)} 0" for i in range(1, 7) for sign in (1, -1)]
    text = "\n".join(["p cnf 7 14", *chain, "1 7 0", "2 6 0", ""])
    result, _ = certified(write(tmp_path / "m.cnf", text), tmp_path, presolve=presolve)
    assert (result.status, result.conflicts > 1) == ("UNSAT", searches)
