"""Bugs planted in a copy of the solver: nothing wrong is verified, and `audit` finds them."""

import shutil
from typing import NamedTuple

import pytest

import veridic
from support import problems
from support.commands import ROOT, ask, interpreted, run
from support.oracle import write


def squares():
    m = veridic.Model()
    x, y, z = m.int(0, 200, "x"), m.int(0, 200, "y"), m.int(0, 40_000, "z")
    m.add(x * y == z, "area")
    m.add(z <= 1000)
    m.add(y >= 7)
    m.maximize(x)
    return m


def ladder():
    m = veridic.Model()
    x, y = m.int(0, 20, "x"), m.int(0, 20, "y")
    m.add(x + 3 <= y, "rung")
    m.maximize(x)
    return m


class Bug(NamedTuple):
    """`guilty` starts the id of the constraint to blame, if the bug belongs to one."""

    file: str
    right: str
    wrong: str
    model: veridic.Model
    guilty: str | None = None


BUGS = {
    "a sum's bound off by one": Bug(
        "propagators/linear.py",
        "self.bound: Final[i64] = c.bound\n        self.brief",
        "self.bound: Final[i64] = c.bound - (self.constraint == 1)\n        self.brief",
        problems.exact_fit(),
        "weight",
    ),
    "a product's bound off by one": Bug(
        "propagators/product.py", "else most // other", "else most // other - 1", squares(), "area"
    ),
    "a difference's bound off by one": Bug(
        "propagators/loading.py",
        "gap = larger.offset - smaller.offset",
        "gap = larger.offset - smaller.offset - 1",
        ladder(),
        "rung",
    ),
    "a resource's capacity off by one": Bug(
        "propagators/cumulative.py",
        "self.heights[i] > capacity and self.loads[k] > 0",
        "self.heights[i] >= capacity and self.loads[k] > 0",
        problems.project(14),
        "resource",
    ),
    "a literal dropped from an explanation": Bug(
        "propagators/distinct.py",
        "e.emit(self.lits[data // len(self.lits)])",
        "pass",
        problems.golomb(7),
        "distances",
    ),
    "too eager minimisation": Bug(
        "core/analysis.py",
        "e.out_top = start\n                return False",
        "e.out_top = start\n                return True",
        problems.knapsack(16),
    ),
    "a wrong objective cut": Bug(
        "optimise/incumbent.py", "1 + cost.offset", "4 + cost.offset", problems.golomb(6)
    ),
    "a literal dropped from a nogood": Bug(
        "core/analysis.py",
        "self.size = size\n",
        "self.size = size = min(size, 2)\n",
        problems.knapsack(14),
    ),
}


def planted(here, bug):
    """The environment of the faulty solver."""
    shutil.copytree(ROOT / "src" / "veridic_solver", here / "faulty" / "veridic_solver")
    source = here / "faulty" / "veridic_solver" / bug.file
    assert source.read_text().count(bug.right) == 1
    write(source, source.read_text().replace(bug.right, bug.wrong))
    bug.model.save("m.xml")
    return interpreted(here / "faulty")


@pytest.mark.parametrize("name", BUGS)
def test_a_wrong_answer_is_rejected_and_traced(here, name):
    bug, right = BUGS[name], veridic.solve(BUGS[name].model)
    faulty = planted(here, bug)

    def is_wrong(seed):
        said = ask("solve", "m.xml", "--proof", "out.pbp", "--seed", seed, env=faulty)
        return (said["status"], said["objective"]) != (right.status, right.objective)

    seed = next(filter(is_wrong, range(10)))
    # The trimmer replays the solver's propagators, so it may share the bug.
    assert ask("certify", "m.xml", "--seed", seed, code=1, env=faulty)["verified"] is False
    assert ask("check", "out.pbp", code=1)["verified"] is False

    audit = ask("audit", "out.pbp", code=1)
    line = (here / "out.pbp").read_text().splitlines()[audit["line"] - 1]
    assert int(line.split()[1]) == audit["step"]
    if bug.guilty:
        assert any((c["id"] or "").startswith(bug.guilty) for c in audit["constraints"])

    write(here / "known.txt", run("solve", "m.xml").stdout)
    cut = ask("audit", "out.pbp", "--solution", "known.txt", code=1)
    assert (cut["kind"], cut["assignment"]) == ("false", right.solution)
    assert cut["step"] >= audit["step"]


@pytest.mark.parametrize("name", [name for name, bug in BUGS.items() if bug.guilty])
def test_self_check_stops_at_the_first_bad_explanation(here, name):
    faulty = planted(here, BUGS[name])
    error = ask("solve", "m.xml", "--self-check", code=1, env=faulty)["error"]
    assert error.startswith("self-check:")
    assert BUGS[name].guilty in error
    assert ask("solve", "m.xml", "--self-check")["status"] == "OPTIMUM"


def test_a_false_step_is_told_from_a_badly_justified_one(here):
    veridic.solve(ladder().save("m.xml"), proof="out.pbp")
    head = (here / "out.pbp").read_text().splitlines()[:5]

    def audited(*steps, code=1):
        write(here / "out.pbp", "\n".join([*head, *steps]))
        return ask("audit", "out.pbp", code=code)

    false = audited("n 2 1>=17 : 1", "n 3 1>=19 : 2", "n 4 1>=20 :", "c UNKNOWN bound=18 by=3")
    assert (false["kind"], false["step"], false["assignment"]) == ("false", 2, {"x": 17, "y": 20})
    assert (false["dependents"], false["conclusion_depends"]) == ([3], True)
    assert [(c["id"], c["line"]) for c in false["constraints"]] == [("rung", 7)]
    assert audited("i 2 1 1>=18 :", "n 3 : 2", "c UNSAT by=3")["step"] == 3
    assert audited("l 2 : 1 1 <= 17 : : 1", "c UNKNOWN")["kind"] == "unjustified"
    cut = audited("v 2 3 0 40 : 1 1 1 2", "l 3 : 1 3 <= 36 : : 1", "c UNKNOWN")
    assert (cut["kind"], cut["inequality"]) == ("false", "+1 #3 <= 36")
    assert cut["assignment"] == {"x": 17, "y": 20}
    # A scaffold need not list its antecedents, for `audit` no more than for `check`.
    assert audited("n 2 1>=18 :", "c UNKNOWN bound=17 by=2", code=0)["verdict"] == "sound"
    assert ask("check", "out.pbp")["verified"]
    assert audited("n 2 1>=18 : 1", "c UNKNOWN bound=17 by=2", code=0)["verdict"] == "sound"
