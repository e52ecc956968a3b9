"""Symmetric and nearly symmetric models, and forged Break steps."""

from collections import Counter
from itertools import combinations, permutations

import veridic
from support.derivations import assert_veripb_accepts
from support.implications import accepts
from support.kernels import KINDS, assignments, holds, random_atom, random_kernel
from support.oracle import HAS_VERIPB, assert_agreement, write
from veridic_checker.forward import Checker
from veridic_model.kernel.atoms import EQ, atom, is_met, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Cumulative,
    Element,
    Equal,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Table,
    View,
)
from veridic_model.source.domain import EMPTY, of_values, span
from veridic_model.source.model import Model
from veridic_prooflog.composing import numbers_text, order_text


class _Renaming:
    """It renames whatever it meets, rightly or not, and now and then slips by one."""

    def __init__(self, rng, images, value, swapped):
        self.rng, self.images, self.value, self.swapped = rng, images, value, swapped
        self.slips = rng.choice((0, 0, 0.1))

    def slip(self):
        return int(self.rng.random() < self.slips)

    def of(self, x, value):
        swaps = x in self.swapped and value in (self.value, self.value + 1)
        return 2 * self.value + 1 - value if swaps else value

    def atom(self, packed):
        x, relation, value = variable_of(packed), relation_of(packed), value_of(packed)
        value = self.of(x, value) if relation & EQ else value
        return atom(self.images.get(x, x), relation ^ self.slip(), value)

    def views(self, views, order=None):
        found = [
            View(v.sign, self.images.get(v.variable, v.variable), v.offset + self.slip())
            for v in views
        ]
        return [found[k] for k in order or range(len(found))]

    def shuffled(self, items):
        return self.rng.sample(range(len(items)), len(items))

    def constraint(self, c):
        images, views = self.images, self.views
        if isinstance(c, Nogood):
            return Nogood([self.atom(packed) for packed in c.nogood])
        if isinstance(c, Linear):
            scope = [images.get(x, x) for x in c.scope]
            scope = (
                scope[::-1]
                if self.slip() or (sorted(c.weights), c.bound, c.differs) == ([-1, 1], 0, True)
                else scope
            )
            return Linear(
                self.atom(c.guard),
                c.weights,
                scope,
                c.bound + self.slip(),
                c.differs ^ bool(self.slip()),
            )
        if isinstance(c, Equal):
            return Equal(self.atom(c.guard), *views([c.left, c.right], self.shuffled("lr")))
        if isinstance(c, Table):
            rows = [
                tuple(v if v is None else self.of(x, v) for x, v in zip(c.scope, row, strict=True))[
                    ::-1
                ]
                for row in c.rows
            ]
            return Table(
                [images.get(x, x) for x in c.scope][::-1], rows[self.slip() :][::-1] or rows
            )
        if isinstance(c, Element):
            at, count = c.index, len(c.items)
            order = [
                at.sign * self.of(at.variable, at.sign * (k - at.offset)) + at.offset
                for k in range(count)
            ]
            order = order if sorted(order) == list(range(count)) and not self.slip() else None
            return Element(*views([at]), views(c.items, order), *views([c.result]), c.shared)
        if isinstance(c, Maximum):
            return Maximum(*views([c.result]), views(c.items, self.shuffled(c.items)))
        if isinstance(c, Product):
            return Product(*[images.get(x, x) for x in c.variables()][:: 1 - 2 * self.slip()])
        if isinstance(c, AllDifferent):
            order = None if c.excepted.size else self.shuffled(c.items)
            return AllDifferent(
                views(c.items, order), of_values([1]) if self.slip() else c.excepted
            )
        if isinstance(c, Cumulative):
            order = self.shuffled(c.starts)
            sides = [views(side, order) for side in (c.starts, c.lengths, c.heights)]
            return Cumulative(*sides, *views([c.capacity]), span(c.first, c.last))
        if isinstance(c, NoOverlap):
            order = self.shuffled(c.present)
            sides = [[views(side, order) for side in part] for part in (c.starts, c.lengths)]
            return NoOverlap(*sides, [self.atom(c.present[k]) for k in order])
        return Circuit(views(c.successors)) if isinstance(c, Circuit) else c


def _about_equality(rng, kernel, xs):
    """Constraints that a swap of values may keep."""
    domain, (x, y, z) = kernel.domains[1], rng.sample(xs, 3)
    views = [View(1, one, 0) for one in (x, y, z)]
    guard = rng.choice((0, atom(z, EQ | rng.randrange(2), rng.choice(domain.values()))))
    return rng.choice(
        (
            Linear(guard, [1, -1], [x, y], 0, True),
            Linear(0, [1, -1], [x, y], 0, True),
            Equal(guard, *views[:2]),
            AllDifferent(views[: rng.randint(2, 3)], EMPTY),
            Nogood(
                [atom(one, EQ | rng.randrange(2), rng.choice(domain.values())) for one in (x, y)]
            ),
            Element(
                View(1, x, -domain.lo),
                rng.choices(views[1:], k=domain.hi - domain.lo + 1),
                views[1],
            ),
        )
    )


def _with_maximum(rng, kernel, xs):
    """Now and then it lacks one of the things that would let it fall."""
    domain, m, flaw = kernel.domains[1], len(kernel.domains), rng.randrange(14)
    kernel.domains.append(span(domain.lo + 2 * (flaw == 0) - 1, domain.hi - (flaw == 1)))
    kernel.names.append("m")
    kernel.source_variables = [*xs, m]
    items = [View(-1 if flaw == 2 else 1, x, int(flaw == 3 and x == 1)) for x in xs[flaw == 4 :]]
    kernel.constraints.append(Maximum(View(1, m, int(flaw == 5)), items))
    kernel.constraints += [Nogood([atom(m, EQ, domain.lo + 1) ^ 1])] * (flaw == 6)
    kernel.cost = View(-1 if flaw == 7 else 1, 1 if flaw == 8 else m, 0)


def _nearly_symmetric(rng, kind):
    kernel = random_kernel(rng, "clause" if kind == "equality" else kind)
    xs, domain = kernel.source_variables, max(kernel.domains, key=lambda d: d.size)
    for x in xs:
        kernel.domains[x] = domain if rng.random() < 0.98 else span(domain.lo, domain.hi + 1)
    if kind == "equality":
        kernel.constraints = [_about_equality(rng, kernel, xs) for _ in range(rng.randint(1, 3))]
    for c in kernel.constraints:
        if isinstance(c, Table):
            c.rows[:] = [
                row for row in c.rows if all(v is None or domain.contains(v) for v in row)
            ] or [(None,) * len(c.scope)]
    pair = rng.sample(xs, 2) if kind != "equality" or rng.random() < 0.5 else []
    swapped = xs if kind == "equality" or rng.random() < 0.25 else []
    swapped = rng.sample(xs, 2) if rng.random() < 0.1 else swapped
    value = rng.randint(domain.lo - (rng.random() < 0.1), min(domain.hi, 4) - 1 + (domain.size < 2))
    renaming = _Renaming(rng, dict(zip(pair, pair[::-1], strict=True)), value, set(swapped))
    kernel.constraints += [renaming.constraint(c) for c in kernel.constraints]
    if kind == "equality" and rng.random() < 0.6:
        _with_maximum(rng, kernel, xs)
    elif rng.random() < 0.2:
        kernel.cost = View(rng.choice((1, -1)), rng.choice(xs), 0)
    return kernel, renaming


def break_at_random(rng, folder, kind=None, veripb=True, by=Checker):
    """What is accepted keeps a best solution that is first in the order, and VeriPB accepts it."""
    kind = kind or rng.choice([*KINDS, *["equality"] * 8])
    kernel, r = _nearly_symmetric(rng, kind)
    xs, values = kernel.source_variables, kernel.domains[1].clipped(-9, 9).values()
    terms = [(0, atom(x, EQ, v)) for x in xs[:3] for v in values]
    if rng.random() < (0.25 if r.swapped else 0.8):
        terms = [rng.choice(((x, 0), (0, random_atom(rng, kernel)))) for x in rng.choices(xs, k=4)]
    elif rng.random() < 0.2:
        terms = [(0, atom(xs[-1], EQ, values[-1])), *terms][:: rng.choice((1, -1))]
    pairs = [n for pair in r.images.items() for n in pair]
    swap = numbers_text([r.value, *r.swapped] if r.swapped else [])
    lines = [f"o 98{order_text(terms)}", f"y 99{numbers_text(pairs)} :{swap} : 98"]
    checker = by("", Model("", "xcsp3"), kernel)
    if not all(accepts(checker, line) for line in lines):
        return Counter({"Break rejected": 1})
    found = [v for v in assignments(kernel) if all(holds(c, v) for c in kernel.constraints)]

    falls = kernel.names[-1] == "m"

    def rank(v):
        places = [v[x] if x else not is_met(a, v[variable_of(a)]) for x, a in terms]
        return kernel.cost.value(v) if kernel.cost else 0, *places

    for v in found:
        fixed = " ".join(f"{x}={v[x]}" for x in xs)
        line = f"i {100 + len(lines)} 99 {fixed} : sum"
        if accepts(checker, line):  # then its image is a solution, and comes before it
            image = [r.of(x, v[r.images.get(x, x)]) for x in range(len(v))]
            twins = [w for w in found if w[: len(v) - falls] == image[: len(v) - falls]]
            assert any(rank(w) < rank(v) for w in twins), [*lines, line]
            lines.append(line)
    if veripb:
        assert_veripb_accepts(kernel, lines[:8], folder)
    return Counter({f"Break of {kind}": 1, "Break used": int(len(lines) > 2)})


def _colours(rng, m, flaw):
    low = rng.choice((0, 1, -2, 10**9))
    high = low + rng.choice((2, 3))
    xs = [m.int(low, high + (flaw and k == 1), f"x{k}") for k in range(rng.randint(4, 5))]
    for x, y in combinations(xs, 2):
        if rng.random() < 0.55:
            m.add(x != y)
    if rng.random() < 0.4:
        m.all_different(rng.sample(xs, 3))
    if rng.random() < 0.4:
        m.add((xs[0] == xs[1]) | (xs[2] == xs[3]))
    for value in range(low, high + 1) if rng.random() < 0.4 else ():
        m.add(sum((k + 1) * (x == value) for k, x in enumerate(xs)) <= 6 - (flaw and value == low))
    if rng.random() < 0.7:
        rng.choice((m.minimize, m.minimize, m.maximize))(m.max(xs[flaw:]))


def _bins(rng, m, flaw):
    sizes, room = rng.choices((2, 3, 3, 4), k=3), rng.randint(3, 7)
    inside, used = m.bools((3, 3), "in"), m.bools(3, "used")
    for row in inside:
        m.add(sum(row) == 1)
    for b, opened in enumerate(used):
        m.add(
            sum(s * row[b] for s, row in zip(sizes, inside, strict=True))
            <= (room + flaw * b) * opened
        )
    if rng.random() < 0.7:
        m.minimize(sum(used))


def _tasks(rng, m, flaw):
    starts, end = m.ints(3, 0, 3, "s"), m.int(0, 6, "end")
    lengths, kind = [2, 2, rng.randint(1, 2) + flaw], rng.randrange(3)
    if kind == 0:
        m.cumulative(starts, lengths, [1, 1, rng.randint(1, 2)], 2)
    elif kind == 1:
        m.no_overlap(starts, lengths)
    else:
        on = m.bools((2, 2), "on")
        for k in range(2):
            m.add(sum(on[k]) == 1)
            m.no_overlap(
                [m.interval(starts[i], lengths[i], on[i][k]) for i in range(2)]
                + [m.interval(starts[2], 1)]
            )
    for start, length in zip(starts, lengths, strict=True):
        m.add(start + length <= end)
    m.minimize(end)


def _rows(rng, m, flaw):
    grid, allowed = m.ints((3, 2), -1, 1, "g"), rng.sample(list(permutations((-1, 0, 1, 1), 2)), 5)
    kind = rng.randrange(4)
    for k, (x, y) in enumerate(grid):
        if kind == 0:
            m.table([x, y], allowed[flaw and k == 0 :])
        elif kind == 1:
            m.add((x + 1) * (y + 1) != allowed[0][0] + 1)
        elif kind == 2:
            m.add(m.max([x, y]) >= allowed[0][0])
        else:
            m.element([1, -1, 0], x + 1, y)
    m.add(sum(x for x, _ in grid) == rng.randint(-1, 2))
    if rng.random() < 0.5:
        m.all_different([y for _, y in grid])
    if rng.random() < 0.5:
        m.maximize(sum((1 + flaw * k) * y for k, (_, y) in enumerate(grid)))


def _pigeons(rng, folder, flaw):
    birds, holes = rng.randint(2, 4), 3
    names = [[i * holes + j + 1 for j in range(holes)] for i in range(birds)]
    pairs = [(a[j], b[j]) for j in range(holes) for a, b in combinations(names, 2)][flaw:]
    if rng.random() < 0.5:
        clauses = names + [[-a, -b] for a, b in pairs]
        lines = [
            f"p cnf {birds * holes} {len(clauses)}",
            *[" ".join(map(str, [*c, 0])) for c in clauses],
        ]
        return write(folder / "model.cnf", "\n".join(lines) + "\n")
    rows = [(row, rng.randint(1, 3)) for row in names]
    lines = [f"min: {' '.join(f'+1 x{x}' for row in names for x in row)} ;"] * (rng.random() < 0.5)
    lines += [f"{' '.join(f'+{k} x{x}' for x in row)} >= {rng.randint(1, k)} ;" for row, k in rows]
    lines += [f"-1 x{a} -1 x{b} >= -1 ;" for a, b in pairs]
    return write(folder / "model.opb", "\n".join(lines) + "\n")


def agree_on_symmetry(rng, folder, lean=False):
    """With brute force, on the optimum or the count. VeriPB accepts the proof."""
    make, flaw = (
        rng.choice((_colours, _colours, _bins, _tasks, _rows, _pigeons)),
        int(rng.random() < 0.3),
    )
    if make is _pigeons:
        path = _pigeons(rng, folder, flaw)
    else:
        m = veridic.Model()
        make(rng, m, flaw)
        path = m.save(folder / "model.xml")
    options = {
        "presolve": rng.choice(("auto", "off")),
        "optimise": rng.choice(("auto", "decreasing")),
    }
    count = rng.random() < 0.3 and not lean
    assert_agreement(path, count, keep=folder / "kept", symmetry="on", lean=lean, **options)
    kinds = [
        b"\ny " in (folder / "kept" / name).read_bytes()
        for name in ("proof.pbp", "proof.trimmed.pbp")
    ]
    return Counter(
        {f"broken{make.__name__.replace('_', ' ')}": int(kinds[0]), "Break needed": int(kinds[1])}
    )


def mycielski(steps):
    """A model to colour that graph, which has no triangle and needs `steps + 2` colours."""
    count, edges = 2, [(0, 1)]
    for _ in range(steps):
        edges += [(a, count + b) for x, y in edges for a, b in ((x, y), (y, x))]
        edges, count = edges + [(count + x, 2 * count) for x in range(count)], 2 * count + 1
    m = veridic.Model()
    colours = m.ints(count, 1, 10, "c")
    for x, y in edges:
        m.add(colours[x] != colours[y], f"edge {x} {y}")
    m.minimize(m.max(colours))
    return m


def packing(sizes, room, count, booleans):
    m = veridic.Model()
    if booleans:
        inside, used = m.bools((len(sizes), count)), m.bools(count)
        for row in inside:
            m.add(sum(row) == 1)
        for b, opened in enumerate(used):
            m.add(
                sum(size * row[b] for size, row in zip(sizes, inside, strict=True)) <= room * opened
            )
        m.minimize(sum(used))
    else:
        homes = m.ints(len(sizes), 1, count)
        for b in range(1, count + 1):
            m.add(sum(size * (x == b) for size, x in zip(sizes, homes, strict=True)) <= room)
        m.minimize(m.max(homes))
    return m


def _fewest_bins(sizes, room, loads=()):
    if not sizes:
        return len(loads)
    ways = {
        tuple(sorted([*loads[:k], load + sizes[0], *loads[k + 1 :]]))
        for k, load in enumerate([*loads, 0])
    }
    return min(_fewest_bins(sizes[1:], room, way) for way in ways if way[-1] <= room)


def agree_on_packing(rng, folder):
    """With brute force. The bounds are found at once, and VeriPB accepts them."""
    room, scale = rng.randint(7, 30), rng.choice((1, 1, 10**8))
    sizes = [
        rng.randint(room // rng.choice((3, 5)), room * 3 // 4) for _ in range(rng.randint(4, 8))
    ]
    best, booleans = _fewest_bins(sizes, room), rng.random() < 0.6
    count = max(best + rng.randint(-1, 2), 3)
    m = packing(
        [size * scale + (scale > 1) for size in sizes],
        room * scale + 9 * (scale > 1),
        count,
        booleans,
    )
    result = veridic.certify(
        m, veripb=HAS_VERIPB, presolve="on", keep=folder, symmetry=rng.choice(("on", "off"))
    )
    assert result.verified and result.objective == (best if best <= count else None), result
    return Counter(
        {"packings": 1, "rounded bins": int(b"\nt " in (folder / "proof.trimmed.pbp").read_bytes())}
    )
