"""The Lean checker beside `holds`, and beside brute force."""

import subprocess
from collections import Counter
from functools import cache

import veridic
from support.oracle import FORCED, random_model, random_options, solutions, truth
from veridic_checker.lean.bridge import program_path
from veridic_checker.lean.normal_form import write_normal_form
from veridic_model.kernel.atoms import relation_of, value_of, variable_of
from veridic_model.kernel.constraints import View
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import Domain
from veridic_prooflog.framing import Header, parse_claim
from veridic_solver.presolve.bounds import read_bounded

HAS_LEAN = program_path().is_file()


def _run(model, folder, *arguments, option=()):
    with open(folder / "normal.form", "wb") as out:
        write_normal_form(model, out)
    command = [program_path(), *option, folder / "normal.form", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode in (0, 1, 2), done.stderr
    return done


def lean_claim(model, proof):
    """What it verifies, with no check of ours before it. None if it rejects or refuses."""
    done = _run(model, proof.parent, proof)
    assert (done.returncode == 0) == done.stdout.startswith("s VERIFIED ")
    return None if done.returncode else parse_claim(f"c {done.stdout[11:].strip()} by=1".encode())


def takes_bounds(model, steps, folder):
    header = Header(True, "m", "-", 0)
    header.kernel, header.prologue = "-", steps
    (folder / "bounds.pbp").write_bytes(header.text())
    said = _run(model, folder, folder / "bounds.pbp").stderr
    assert "without a conclusion" in said or "does not follow" in said, said
    return "without a conclusion" in said


def _atom(packed):
    return variable_of(packed), relation_of(packed), value_of(packed)


def _fields(c):
    """In the order of `Testing.lean`."""
    match type(c).__name__:
        case "Nogood":
            return [map(_atom, c.nogood)]
        case "Linear":
            return _atom(c.guard), zip(c.scope, c.weights, strict=True), c.bound, c.differs
        case "Equal":
            return _atom(c.guard), c.left, c.right
        case "Table":
            cells = [zip(c.scope, row, strict=True) for row in c.rows]
            return [[[cell for cell in row if cell[1] is not None] for row in cells]]
        case "Element":
            return c.index, c.items, c.result
        case "Maximum":
            return c.result, c.items
        case "Product":
            return c.left, c.right, c.result
        case "AllDifferent":
            return c.items, c.excepted
        case "Cumulative":
            return zip(c.starts, c.lengths, c.heights, strict=True), c.capacity
        case "NoOverlap":
            sides = [*zip(c.starts, c.lengths, strict=True)]
            return [[(_atom(a), [(s[k], d[k]) for s, d in sides]) for k, a in enumerate(c.present)]]
        case "Circuit":
            return [c.successors]
    arcs = [((i, j), _atom(a)) for i, own in enumerate(c.arcs) for j, a in own.items()]
    return len(c.arcs), c.depot, arcs


def _text(item):
    if isinstance(item, str):
        return item
    if isinstance(item, int):
        return str(int(item))  # also a bool
    if isinstance(item, View):
        item = item.sign, item.variable, item.offset
    return f"({' '.join(map(_text, item.intervals() if isinstance(item, Domain) else item))})"


@cache
def _steps_process():
    return subprocess.Popen(
        [program_path(), "--steps"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


def _takes(line):
    process = _steps_process()
    process.stdin.write(line + b"\n")
    process.stdin.flush()
    return {b"0\n": False, b"1\n": True}[process.stdout.readline()]


class LeanSteps:
    """Lean's checks of steps, called as the built-in `Checker` is. Only the latest can be used."""

    def __init__(self, path, model, kernel):
        constraints = [(type(c).__name__, *_fields(c)) for c in kernel.constraints]
        parts = kernel.domains, constraints, kernel.cost or (1, 0, 0)
        assert _takes(" ".join(map(_text, parts)).encode())

    def check(self, lines):
        if not all(map(_takes, lines)):
            raise ProofError("Lean rejects it")

    skim = check


def assert_claim_holds(model, found, claim):
    costs = [model.cost(list(values)) for values in found]
    sign = -1 if model.maximise else 1
    assert (claim.status != "UNSAT" or not found) and (claim.status != "SAT" or found), claim
    assert claim.objective is None or claim.objective in costs, claim
    assert claim.bound is None or all(sign * claim.bound <= sign * cost for cost in costs), claim


def agree_with_holds(rng, folder):
    """On solutions, on their neighbours, and on points outside the domains."""
    model = read_bounded(random_model(rng, folder))
    near = [range(domain.lo - 1, domain.hi + 2) for domain in model.domains]
    found, tally = [*map(list, solutions(model))], Counter()
    points = rng.sample(found, min(len(found), 10))
    points += [
        [v if rng.random() < 0.8 else rng.choice(near[x]) for x, v in enumerate(p)] for p in points
    ]
    points += [[rng.choice(domain.values()) for domain in model.domains] for _ in range(30)]
    (folder / "points").write_text("".join(f"{' '.join(map(str, p))}\n" for p in points))
    done = _run(model, folder, folder / "points", option=["--holds"])
    assert done.returncode == 0, done.stderr
    for point, line in zip(points, done.stdout.splitlines(), strict=True):
        marks, objective = line.split()
        assert (marks[0] == "1") == (point in found), point
        if all(domain.contains(point[x]) for x, domain in enumerate(model.domains)):
            assert [mark == "1" for mark in marks[1:]] == [
                c.holds(point) for c in model.constraints
            ]
        if point in found and model.objective is not None:
            assert int(objective) == model.cost(point)
        tally[f"the specification says {marks[0]}"] += 1
    return tally


def agree_with_lean(rng, folder):
    path = random_model(rng, folder)
    options = (random_options(rng) if rng.random() < 0.5 else {}) | rng.choice(({}, FORCED))
    model = read_bounded(path)
    try:
        result = veridic.certify(path, lean=True, **options)
    except veridic.UnsupportedError as error:
        assert "does not cover" in str(error)
        return Counter({f"Lean refused {str(error).rpartition('cover ')[2]}": 1})
    assert result.checkers == ("veridic", "lean"), result.error
    assert (result.status, result.objective) == truth(model, solutions(model))
    return Counter({f"Lean accepted {result.status}": 1})
