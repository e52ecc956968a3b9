"""Random kernel constraints, and what each means, written apart from the product."""

from itertools import combinations, product

from veridic_model.kernel.atoms import GE, LT, TRUE, atom, is_met, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Cumulative,
    Element,
    Equal,
    Kernel,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
)
from veridic_model.source.domain import Domain, of_values, span

KINDS = (
    *("clause", "at most", "differs", "equal", "table", "element", "maximum", "product"),
    *("all-different", "cumulative", "no-overlap", "circuit", "routes"),
    "wide all-different",
)


def random_atom(rng, kernel):
    x = rng.randrange(1, len(kernel.domains))
    return atom(x, rng.randrange(4), rng.randint(kernel.domains[x].lo, kernel.domains[x].hi))


def random_routes(rng):
    """Over four nodes, with the rows for their degrees. Some arcs share a variable."""
    kernel, depot = Kernel(), rng.random() < 0.5
    xs = kernel.source_variables = list(range(1, 10))
    kernel.domains += [span(0, 1)] * len(xs)
    kernel.names += [f"x{x}" for x in xs]
    pairs = [(i, j) for i in range(4) for j in range(4) if (i, j) != (0, 0) or not depot]
    paired = [(0, 1), (1, 0), (2, 3), (3, 2)] * (rng.random() < 0.7)
    arcs = [{} for _ in range(4)]
    for k, (i, j) in enumerate(dict.fromkeys(paired + rng.sample(pairs, rng.randint(5, 8)))):
        arcs[i][j] = atom(xs[k] if k < len(xs) else rng.choice(xs), rng.choice((GE, GE, LT)), 1)
    for i in range(depot, 4):
        for atoms in (list(arcs[i].values()), [own[i] for own in arcs if i in own]):
            kernel.constraints.append(Nogood([a ^ 1 for a in atoms]))
            kernel.constraints += [Nogood(list(two)) for two in combinations(atoms, 2)]
    kernel.constraints.append(Routes(arcs, depot))
    return kernel


def random_kernel(rng, kind):
    """The last of its constraints is of that kind."""
    if kind == "routes":
        return random_routes(rng)
    kernel, count = (
        Kernel(),
        4 if kind.endswith(("circuit", "all-different")) else rng.randint(3, 4),
    )
    for x in range(count):
        low = rng.randint(0 if kind in ("product", "cumulative") else -2, 1)
        low, width = (0, 4) if kind == "circuit" else (low, rng.randint(2, 5))
        values = [v for v in range(low, low + width) if rng.random() < 0.85]
        kernel.domains.append(of_values(values or [low]))
        kernel.names.append(f"x{x + 1}")
    xs = kernel.source_variables = list(range(1, count + 1))

    def view(x=None):
        return View(rng.choice((1, 1, -1)), x or rng.choice([0, *xs, *xs]), rng.randint(-1, 1))

    def size():
        return View(1, 0, rng.randint(1, 3)) if rng.random() < 0.8 else View(1, rng.choice(xs), 0)

    guard = rng.choice((TRUE, random_atom(rng, kernel)))
    scope = rng.sample(xs, rng.randint(2, count))
    if kind == "clause":
        c = Nogood([random_atom(rng, kernel) for _ in scope])
    elif kind in ("at most", "differs"):
        weights = [rng.choice((-3, -2, -1, -1, 1, 1, 2)) for _ in scope]
        c = Linear(guard, weights, scope, rng.randint(-3, 3), kind == "differs")
    elif kind == "equal":
        c = Equal(guard, view(scope[0]), view(scope[1]))
    elif kind == "table":
        stars = rng.choice((0, 0.15))
        columns = [kernel.domains[x].values() for x in scope]
        rows = [
            tuple(None if rng.random() < stars else rng.choice(values) for values in columns)
            for _ in range(rng.choice((2, 6, 20, 120)))
        ]
        c = Table(scope, list(dict.fromkeys(rows)))
    elif kind == "element":
        shared = rng.random() < 0.4
        items = [View(1, 0, rng.randint(-2, 3)) if shared else view() for _ in range(3)]
        c = Element(view(), items, view(), shared)
        kernel.constraints += [Nogood([c.index.at_most(-1)]), Nogood([c.index.at_least(3)])]
    elif kind == "maximum":
        c = Maximum(view(), [view() for _ in scope])
    elif kind == "product":
        c = Product(*rng.choices(xs[:-1], k=2), xs[-1])
    elif kind.endswith("all-different"):
        if kind != "all-different":  # too wide for a literal on each value
            kernel.domains[1] = Domain([*kernel.domains[1].intervals(), (10, 1100)])
            kernel.constraints.append(Nogood([atom(1, GE, 11)]))
        items = [View(1, x, 0) if rng.random() < 0.7 else view() for x in xs]
        c = AllDifferent(items, of_values(rng.choice(([], [], [], [], [], [0], [-1, 0, 2]))))
    elif kind == "cumulative":
        starts = [View(1, x, 0) if rng.random() < 0.8 else view() for x in xs]
        capacity = View(1, 0, rng.randint(2, 4)) if rng.random() < 0.7 else View(1, xs[0], 1)
        horizon = span(-7, rng.choice((12, 12, 10**6)))
        c = Cumulative(starts, [size() for _ in xs], [size() for _ in xs], capacity, horizon)
    elif kind == "no-overlap":
        boxes, sides = range(rng.randint(2, count)), range(rng.choice((1, 1, 2)))
        starts = [
            [View(1, xs[i], 0) if rng.random() < 0.7 else view() for i in boxes] for _ in sides
        ]
        present = [TRUE if rng.random() < 0.7 else random_atom(rng, kernel) for _ in boxes]
        c = NoOverlap(starts, [[size() for _ in boxes] for _ in sides], present)
    else:
        c = Circuit([View(1, x, 0) for x in xs])
        kernel.constraints.append(AllDifferent(c.successors, of_values([])))
    kernel.constraints.append(c)
    return kernel


def all_hold(atoms, values):
    return all(is_met(packed, values[variable_of(packed)]) for packed in atoms)


def assignments(kernel):
    """A wide domain's greater values are ruled out."""
    narrowed = [d.clipped(d.lo, 10) if d.size > 1000 else d for d in kernel.domains]
    return map(list, product(*(domain.values() for domain in narrowed)))


def _cycles(after):
    found = set()
    for first in range(len(after)):
        path = [first]
        while 0 <= after[path[-1]] < len(after) and after[path[-1]] not in path:
            path.append(after[path[-1]])
        if len(path) > 1 and after[path[-1]] == first:
            found.add(frozenset(path))
    return found


def holds(c, values):
    def of(views):
        return [view.value(values) for view in views]

    if isinstance(c, Nogood):
        return not all_hold(c.nogood, values)
    if isinstance(c, Linear | Equal) and not all_hold([c.guard], values):
        return True
    if isinstance(c, Linear):
        total = sum(w * values[x] for w, x in zip(c.weights, c.scope, strict=True))
        return total != c.bound if c.differs else total <= c.bound
    if isinstance(c, Equal):
        return c.left.value(values) == c.right.value(values)
    if isinstance(c, Table):
        return any(
            all(cell in (None, values[x]) for cell, x in zip(row, c.scope, strict=True))
            for row in c.rows
        )
    if isinstance(c, Element):
        return (c.index.value(values), c.result.value(values)) in enumerate(of(c.items))
    if isinstance(c, Maximum):
        return max(of(c.items)) == c.result.value(values)
    if isinstance(c, Product):
        return values[c.left] * values[c.right] == values[c.result]
    if isinstance(c, AllDifferent):
        counted = [value for value in of(c.items) if not c.excepted.contains(value)]
        return len(set(counted)) == len(counted)
    if isinstance(c, Cumulative):
        tasks = list(zip(of(c.starts), of(c.lengths), of(c.heights), strict=True))
        loads = (sum(h for s, d, h in tasks if s <= t < s + d) for t, _, _ in tasks)
        return max([0, *loads]) <= c.capacity.value(values)
    if isinstance(c, NoOverlap):
        sides = list(zip(map(of, c.starts), map(of, c.lengths), strict=True))
        boxes = [i for i, packed in enumerate(c.present) if all_hold([packed], values)]
        return all(
            any(at[i] + n[i] <= at[j] or at[j] + n[j] <= at[i] for at, n in sides)
            for i, j in combinations(boxes, 2)
        )
    if isinstance(c, Routes):
        taken = [[j for j, a in own.items() if all_hold([a], values)] for own in c.arcs]
        after = [own[0] if len(own) == 1 else -1 for own in taken]
        entered = [j for own in taken for j in own]
        if any(after[i] < 0 or entered.count(i) != 1 for i in range(c.depot, len(after))):
            return False
        return not _cycles([-1, *after[1:]]) if c.depot else len(_cycles(after)) < 2
    moving = {i for i, j in enumerate(of(c.successors)) if i != j}
    return all(cycle == moving for cycle in _cycles(of(c.successors)))
