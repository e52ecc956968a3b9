"""Kernels that nearly state an Imply rule's premises, and forged steps about them."""

from collections import Counter
from itertools import permutations

from support.derivations import assert_veripb_accepts
from support.kernels import assignments, holds
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import GE, LT, TRUE, atom
from veridic_model.kernel.constraints import Cumulative, Kernel, Linear, Maximum, NoOverlap, View
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.errors import ProofError
from veridic_model.source.domain import of_values, span
from veridic_model.source.model import Model
from veridic_prooflog.composing import atoms_text, numbers_text


class Premises:
    """Each row becomes a kernel constraint, which now and then is a little too weak."""

    def __init__(self, rng, flaws):
        self.rng, self.flaws, self.kernel = rng, flaws, Kernel()

    def variable(self, values):
        self.kernel.domains.append(of_values(values))
        self.kernel.names.append(f"x{len(self.kernel.names)}")
        self.kernel.source_variables.append(len(self.kernel.domains) - 1)
        return len(self.kernel.domains) - 1

    def number(self, least, width):
        values = range(least, least + width)
        return self.variable([v for v in values if v == least or self.rng.random() < 0.85])

    def atom(self):
        return atom(self.variable([0, 1]), self.rng.choice((GE, GE, LT)), 1)

    def row(self, guard, terms, bound, atoms=()):
        row = Inequality(bound + (self.rng.random() < self.flaws))
        for x, weight in terms:
            row.add_variable(x, weight)
        for packed in atoms:
            row.add_atom(packed, 1, self.kernel.domains)
        guard ^= guard != TRUE and self.rng.random() < self.flaws
        weights = list(row.variables.values())
        self.kernel.constraints.append(
            Linear(guard, weights, list(row.variables), row.bound, False)
        )


def _apart(rng, p, far):
    tasks = [(p.number(far + rng.randint(0, 1), 5), rng.randint(1, 2)) for _ in range(3)]
    atoms = []
    for i, (x, length) in enumerate(tasks):
        for y, other in tasks[:i]:
            atoms.append(p.atom())
            p.row(atoms[-1], [(x, 1), (y, -1)], -length)
            p.row(atoms[-1] ^ 1, [(y, 1), (x, -1)], -other)
    return [n for task in tasks for n in task], atoms, ["energy 0 0 1 2", "pair 0 1 0 0"]


def _load(rng, p, far):
    starts = [p.number(far + rng.randint(-1, 0), 4) for _ in range(3)]
    end, offset = p.number(far + 1, 5), rng.randint(-1, 1)
    lengths = [rng.randint(1, 2) for _ in starts]
    present = [rng.choice((TRUE, p.atom(), p.atom())) for _ in range(2)]
    present.append(rng.choice((TRUE, present[0], present[0] ^ 1)))
    views = [[View(1, x, 0) for x in starts]], [[View(1, 0, n) for n in lengths]]
    p.kernel.constraints.append(NoOverlap(*views, present))
    p.row(TRUE, [(end, -1)], offset - far)
    tasks = rng.sample(range(3), rng.randint(2, 3))
    for i in tasks:
        p.row(present[i], [(starts[i], -1)], -far)
        p.row(present[i], [(starts[i], 1), (end, -1)], offset - lengths[i])
    return [far, end, offset, *tasks], [], ["sum"]


def _capacity(rng, p, far):
    limit, ends = rng.randint(2, 4), rng.sample([*permutations(range(3), 2), (0, 0)], 4)
    stops = [(p.number(far + k, 4), -far - k, rng.randint(0, 2)) for k in rng.choices((0, 1), k=3)]
    atoms = [p.atom() for _ in range(3)]
    atoms.append(rng.choice((p.atom(), p.atom(), atoms[0], atoms[0] ^ 1)))
    for k, (x, offset, demand) in enumerate(stops):
        p.row(TRUE, [(x, -1)], offset - demand)
        p.row(TRUE, [(x, 1)], limit - offset)
        for side in range(2):
            p.row(TRUE, [], 1, [a for a, arc in zip(atoms, ends, strict=True) if arc[side] == k])
    for packed, (i, j) in zip(atoms, ends, strict=True):
        p.row(
            packed, [(stops[i][0], 1), (stops[j][0], -1)], stops[j][1] - stops[i][1] - stops[j][2]
        )
    return [limit, *[n for group in (*stops, *ends) for n in group]], atoms, ["sum"]


def _attained(rng, p, far):
    xs = [p.number(far + rng.randint(-1, 0), 4) for _ in range(3)]
    sign = rng.choice((1, -1))
    result, *items = [View(sign, x, rng.randint(-1, 1)) for x in (xs[0], *rng.choices(xs, k=3))]
    p.kernel.constraints.append(Maximum(result, items))
    atoms = [p.atom(), p.atom()]
    atoms.append(rng.choice((p.atom(), atoms[0], atoms[0] ^ 1, atom(xs[1], GE, far + 1))))
    for packed, item in zip(atoms, items, strict=True):
        terms = [(item.variable, sign), (result.variable, -sign)]
        p.row(packed ^ 1, terms, result.offset - item.offset - 1)
    return [], atoms, ["sum"]


def _side(rng, p, least):
    """A length or a height, which now and then is a variable."""
    return View(1, p.number(least, 2), 0) if rng.random() < 0.15 else View(1, 0, least)


def _start(rng, p, far, width):
    x = p.number(far + rng.randint(-1, 0), width)
    return View(1, x, 0) if rng.random() < 0.8 else View(-1, x, 2 * far + 1)


def _within(rng, p, far, tasks):
    """Premises for a window, whose three numbers it returns."""
    end, offset = (p.number(far + 1, 4), rng.randint(-1, 1)) if rng.random() < 0.7 else (0, far + 3)
    first = far + rng.choice((0, 0, -3, 1))
    p.row(TRUE, [(end, -1)], offset - first)
    for present, start, length in tasks:
        p.row(present, [(start.variable, -start.sign)], start.offset - first)
        p.row(present, [(start.variable, start.sign), (end, -1)], offset - length - start.offset)
    return [first, end, offset]


def _area(rng, p, far):
    along, present = rng.randrange(2), [rng.choice((TRUE, p.atom()))]
    present += [rng.choice((TRUE, present[0], present[0] ^ 1)), rng.choice((TRUE, p.atom()))]
    starts = [[_start(rng, p, far, 2 + (k == along)) for _ in present] for k in range(2)]
    sizes = [[rng.randint(1, 2) for _ in present] for _ in range(2)]
    sides = [[_side(rng, p, n) for n in own] for own in sizes]
    p.kernel.constraints.append(NoOverlap(starts, sides, present))
    boxes = rng.sample(range(3), rng.randint(2, 3))
    window = _within(rng, p, far, [(present[i], starts[along][i], sizes[along][i]) for i in boxes])
    return [*window, along, *boxes], [], ["sum"]


def _energy(rng, p, far):
    starts, sizes = [_start(rng, p, far, 3) for _ in range(3)], rng.choices((1, 2, 3), k=3)
    heights = [View(1, p.variable([0, n]), 0) for n in rng.choices((1, 2, 3), k=2)]
    heights.append(_side(rng, p, 2))
    c = Cumulative(
        starts,
        [_side(rng, p, n) for n in sizes],
        heights,
        _side(rng, p, rng.randint(2, 4)),
        span(far - 1, far + rng.choice((6, 6, 10**4))),  # a long horizon has another encoding
    )
    p.kernel.constraints.append(c)
    tasks = rng.sample(range(3), rng.randint(2, 3))
    atoms = [
        TRUE if i == 2 else rng.choice((atom(heights[i].variable, GE, 1), p.atom())) for i in tasks
    ]
    window = _within(rng, p, far, [(atoms[k], starts[i], sizes[i]) for k, i in enumerate(tasks)])
    least = [rng.randint(1, 2) for _ in tasks]
    for packed, i, n in zip(atoms, tasks, least, strict=True):
        p.row(packed, [(heights[i].variable, -1)], heights[i].offset - n)
    most = far + rng.choice((3, 4, 9))
    p.row(TRUE, [(window[1], 1)], most - window[2])
    return (
        [*window, most, *[n for pair in zip(tasks, least, strict=True) for n in pair]],
        atoms,
        ["sum"],
    )


RULES = {"apart": _apart, "load": _load, "capacity": _capacity, "attained": _attained}
RULES |= {"area": _area, "energy": _energy}


def accepts(checker, line):
    try:
        checker.check([line.encode()])
    except ProofError:
        return False
    return True


def imply_at_random(rng, folder, rule=None, veripb=True, by=Checker):
    """What is accepted rules out no solution, and VeriPB accepts it."""
    rule, p = rule or rng.choice(list(RULES)), Premises(rng, rng.choice((0, 0, 0.08)))
    numbers, atoms, uses = RULES[rule](rng, p, rng.choice((0, -3, 10**9)))
    kernel, sources = p.kernel, list(range(1, len(p.kernel.constraints) + 1))
    if forged := rng.random() < 0.5:
        changed = rng.choice((numbers, numbers, sources)) or sources
        changed[rng.randrange(len(changed))] += rng.choice((-1, 1))
    lines = [f"m 99 {rule}{numbers_text(numbers)} :{atoms_text(atoms)} :{numbers_text(sources)}"]
    checker = by("", Model("", "xcsp3"), kernel)
    if not accepts(checker, lines[0]):
        assert forged or p.flaws, lines
        return Counter({f"{rule} rejected": 1})
    every = list(assignments(kernel))
    solutions = [v for v in every if all(holds(c, v) for c in kernel.constraints)]
    for values in solutions + rng.sample(every, min(len(every), 30)):
        fixed = " ".join(f"{x}={values[x]}" for x in kernel.source_variables)
        line = f"i {100 + len(lines)} 99 {fixed} : {rng.choice(uses)}"
        if accepts(checker, line):
            assert not all(holds(c, values) for c in kernel.constraints), [*lines, line]
            lines.append(line)
    if veripb:
        assert_veripb_accepts(kernel, lines, folder)
    return Counter({f"{rule} accepted": 1, f"{rule} used": int(len(lines) > 1)})
