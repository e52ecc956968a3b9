"""Random small XCSP3 models, with negative values, holes and repeated variables."""

from collections.abc import Iterable, Mapping, Sequence
from random import Random

Word = int | str

OBJECTIVES = ("expression", "sum", "product", "minimum", "maximum", "nValues", "lex")
NUMERIC = {
    **dict.fromkeys(("neg", "abs", "sqr"), (1,)),
    **dict.fromkeys(("sub", "div", "mod", "dist"), (2,)),
    **dict.fromkeys(("add", "mul", "min", "max"), (2, 3)),
    "pow": (2,),
    "if": (3,),
}
RELATIONAL = {**dict.fromkeys(("lt", "le", "ge", "gt"), (2,)), "eq": (2, 2, 3), "ne": (2, 2, 3)}
LOGICAL = {"not": (1,), "imp": (2,), **dict.fromkeys(("and", "or", "xor", "iff"), (2, 3))}
OPERATORS = (*NUMERIC, *RELATIONAL, *LOGICAL, "in", "notin")


def tag(name: str, *parts: object, **attributes: object) -> str:
    spelled = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{spelled}> {' '.join(map(str, parts))} </{name}>"


def tuples(rows: Iterable[Iterable[object]]) -> str:
    return "".join(f"({','.join(map(str, row))})" for row in rows)


def instance(
    domains: Mapping[str, str], constraints: Iterable[str], objective: str | None = None
) -> str:
    """One constraint to a line, after four lines and one for each variable."""
    return "\n".join(
        [
            f'<instance format="XCSP3" type="{"COP" if objective else "CSP"}">',
            "<variables>",
            *(f'<var id="{name}"> {values} </var>' for name, values in domains.items()),
            "</variables>",
            "<constraints>",
            *constraints,
            "</constraints>",
            *([tag("objectives", objective)] if objective else []),
            "</instance>\n",
        ]
    )


class Drawer:
    """Each method named after an XCSP3 element draws one such constraint."""

    def __init__(self, rng: Random, assignments: int = 500) -> None:
        self.rng, size = rng, 1
        self.domains: dict[str, list[int]] = {}
        natural = rng.random() < 0.5
        while len(self.domains) < 7:
            low = 0 if natural else rng.randint(-3, 2)
            values = [v for v in range(low, low + rng.choice((2, 3, 4, 4, 5, 7))) if self.often()]
            values = [3 * v for v in values] if rng.random() < 0.05 else values
            size *= max(len(values), 1)
            if size > assignments and len(self.domains) > 1:
                break
            self.domains[f"x{len(self.domains)}"] = values or [low]

    def often(self) -> bool:
        return self.rng.random() < 0.85

    def maybe(self, *parts: str) -> str:
        return self.rng.choice(("", "".join(parts)))

    def integer(self) -> int:
        return self.rng.randint(-2, 4)

    def integers(self, count: int, low: int = -2, high: int = 4) -> list[int]:
        return [self.rng.randint(low, high) for _ in range(count)]

    def variable(self) -> str:
        return self.rng.choice(list(self.domains))

    def variables(self, count: int | None = None) -> list[str]:
        count = count or self.rng.randint(min(len(self.domains), 2), len(self.domains))
        if count <= len(self.domains) and self.often():
            return self.rng.sample(list(self.domains), count)
        return [self.variable() for _ in range(count)]

    def scalar(self) -> Word:
        return self.variable() if self.rng.random() < 0.6 else self.integer()

    def items(self) -> list[Word]:
        return [x if self.often() else self.number(1) for x in self.variables()]

    def sizes(self, count: int) -> list[Word]:
        natural = [x for x, values in self.domains.items() if values[0] >= 0]
        return [
            self.rng.randint(0, 3) if self.often() or not natural else self.rng.choice(natural)
            for _ in range(count)
        ]

    def apply(self, operator: str, depth: int) -> str:
        if operator in ("in", "notin"):
            members = ",".join(map(str, self.integers(self.rng.randint(1, 4))))
            return f"{operator}({self.number(depth)},set({members}))"
        if operator == "pow":
            return f"pow({self.scalar()},min({self.scalar()},3))"
        count = self.rng.choice({**NUMERIC, **RELATIONAL, **LOGICAL}[operator])
        operands = [self.truth(depth) if operator in LOGICAL else self.number(depth)]
        operands = [self.truth(depth)] if operator == "if" else operands
        for _ in range(count - 1):
            operands.append(self.truth(depth) if operator in LOGICAL else self.number(depth))
        return f"{operator}({','.join(map(str, operands))})"

    def number(self, depth: int) -> Word:
        if depth <= 0 or self.rng.random() < 0.3:
            return self.variable() if self.rng.random() < 0.75 else self.integer()
        if not self.often():
            return self.truth(depth - 1)
        return self.apply(self.rng.choice([*NUMERIC, "add", "sub"]), depth - 1)

    def truth(self, depth: int) -> str:
        choices = [*RELATIONAL, "in", "notin", *(LOGICAL if depth > 0 else ())]
        return self.apply(self.rng.choice(choices), depth - 1)

    def test(self) -> str:
        operator = self.rng.choice(("lt", "le", "le", "ge", "gt", "eq", "ne", "in", "notin"))
        if "in" not in operator:
            return f"({operator},{self.scalar()})"
        low, high = sorted(self.integers(2))
        return f"({operator},{self.rng.choice((f'{low}..{high}', f'{{{low},{high}}}'))})"

    def condition(self) -> str:
        return tag("condition", self.test())

    def order(self) -> str:
        return tag("operator", self.rng.choice(("lt", "le", "ge", "gt")))

    def start(self) -> dict[str, int]:
        return {} if self.often() else {"startIndex": self.rng.randint(-1, 2)}

    def rank(self) -> dict[str, str]:
        return {"rank": self.rng.choice(("any", "first", "last"))}

    def lists(self) -> list[list[str]]:
        width = self.rng.randint(1, 3)
        return [self.variables(width) for _ in range(self.rng.randint(2, 3))]

    def list_of_lists(self) -> list[str]:
        return [tag("list", *row) for row in self.lists()]

    def intension(self) -> str:
        return tag("intension", self.truth(self.rng.randint(1, 3)))

    def extension(self) -> str:
        xs, stars = self.variables(), self.rng.choice((0, 0, 0.2))
        count = self.rng.choice((0, 3, 8, 20, 40, 90))
        cells = ["*", "1..3", "{0,2}", "≠1", "≤2", "≥c0", "∁{1,3}", "≠c0"]
        hybrid = not self.often() and len(xs) > 1

        def cell(x: str) -> Word:
            if hybrid and self.rng.random() < 0.6:
                return self.rng.choice(cells)
            if self.rng.random() < stars:
                return "*"
            return self.rng.choice(self.domains[x]) if self.often() else self.integer()

        rows = tuples([cell(x) for x in xs] for _ in range(min(count, 4) if hybrid else count))
        kind = "supports" if hybrid or self.rng.random() < 0.7 else "conflicts"
        marks = {"type": "hybrid-2"} if hybrid else {}
        return tag("extension", tag("list", *xs), tag(kind, rows), **marks)

    def regular(self) -> str:
        arcs = [(f"q{a}", v, f"q{self.rng.randrange(3)}") for a in range(3) for v in range(-1, 4)]
        arcs = self.rng.sample(arcs, 12) + [("q0", self.integer(), "q1")]
        ends = tag("start", "q0"), tag("final", *self.rng.sample(("q0", "q1", "q2"), 2))
        return tag(
            "regular", tag("list", *self.variables()), tag("transitions", tuples(arcs)), *ends
        )

    def mdd(self) -> str:
        xs = self.variables()
        layers = [["r"], *([f"a{i}", f"b{i}"] for i in range(1, len(xs))), ["t"]]
        arcs = [
            (tail, self.rng.choice(self.domains[x]), head)
            for i, x in enumerate(xs)
            for tail in layers[i]
            for head in layers[i + 1]
        ]
        return tag("mdd", tag("list", *xs), tag("transitions", tuples(arcs)))

    def allDifferent(self) -> str:
        excepted = self.maybe(tag("except", *self.integers(self.rng.randint(1, 2))))
        if self.often():
            return tag("allDifferent", tag("list", *self.items()), excepted)
        rows = self.lists()
        if self.rng.random() < 0.5:
            return tag("allDifferent", tag("matrix", tuples(rows)), excepted)
        excepted = self.maybe(tag("except", tuples([self.integers(len(rows[0]), 0, 1)])))
        return tag("allDifferent", *(tag("list", *row) for row in rows), excepted)

    def allEqual(self) -> str:
        return tag("allEqual", tag("list", *self.items()), self.maybe(tag("except", 0)))

    def ordered(self) -> str:
        xs = self.variables()
        lengths = self.maybe(tag("lengths", *(self.scalar() for _ in xs[1:])))
        return tag("ordered", tag("list", *xs), lengths, self.order())

    def lex(self) -> str:
        lists = self.list_of_lists() if self.often() else [tag("matrix", tuples(self.lists()))]
        return tag("lex", *lists, self.order())

    def precedence(self) -> str:
        covered = self.rng.choice(("true", "false"))
        values = tag("values", *self.rng.sample(range(-1, 4), 2), covered=covered)
        return tag("precedence", tag("list", *self.variables()), self.maybe(values))

    def sum(self) -> str:
        xs = self.items()
        coeffs = [self.integer() if self.often() else self.variable() for _ in xs]
        return tag("sum", tag("list", *xs), self.maybe(tag("coeffs", *coeffs)), self.condition())

    def count(self) -> str:
        values = tag("values", *(self.scalar() for _ in range(self.rng.randint(1, 2))))
        return tag("count", tag("list", *self.items()), values, self.condition())

    def nValues(self) -> str:
        excepted = self.maybe(tag("except", self.integer()))
        return tag("nValues", tag("list", *self.items()), excepted, self.condition())

    def cardinality(self) -> str:
        counted = [self.scalar() for _ in range(self.rng.randint(1, 3))]
        occurs = [self.rng.choice((self.variable(), 1, "0..2", "1..3")) for _ in counted]
        values = tag("values", *counted, closed="false" if self.often() else "true")
        return tag("cardinality", tag("list", *self.variables()), values, tag("occurs", *occurs))

    def maximum(self, name: str = "maximum") -> str:
        index = "" if self.often() else tag("index", self.variable(), **self.rank())
        return tag(name, tag("list", *self.items()), index, self.condition())

    def minimum(self) -> str:
        return self.maximum("minimum")

    def maximumArg(self, name: str = "maximumArg") -> str:
        return tag(name, tag("list", *self.items()), self.condition(), **self.rank())

    def minimumArg(self) -> str:
        return self.maximumArg("minimumArg")

    def element(self) -> str:
        wanted = tag("value", self.scalar()) if self.often() else self.condition()
        if not self.often():
            at = tag("index", *self.variables(2))
            return tag("element", tag("matrix", tuples(self.lists())), at, wanted)
        xs = [self.scalar() for _ in range(4)] if self.often() else self.integers(4)
        index = tag("index", self.variable()) if self.often() else ""
        flags = [x for x, values in self.domains.items() if set(values) <= {0, 1}]
        if flags and not self.often():
            members = tag("list", *self.variables()), tag("value", self.scalar())
            return tag("element", *members, reifiedBy=self.rng.choice(flags))
        return tag("element", tag("list", *xs, **self.start()), index, wanted)

    def channel(self) -> str:
        first = tag("list", *self.variables(self.rng.randint(1, 3)), **self.start())
        second = tag("list", *self.variables(3), **self.start())
        return tag("channel", first, self.rng.choice(("", second, tag("value", self.variable()))))

    def noOverlap(self) -> str:
        count, ignored = self.rng.randint(2, 4), self.rng.choice(("true", "false"))
        origins, lengths = self.variables(count), self.sizes(count)
        if not self.often():
            origins = [tuples((x, self.variable()) for x in origins)]
            lengths = [tuples(zip(lengths, self.sizes(count), strict=True))]
        parts = tag("origins", *origins), tag("lengths", *lengths)
        return tag("noOverlap", *parts, zeroIgnored=ignored)

    def cumulative(self) -> str:
        xs = self.variables()
        lengths = self.sizes(len(xs))
        if not self.often():  # a horizon too long for a row at each time point
            lengths[0] = 30_000
        ends = "" if self.often() else tag("ends", *self.variables(len(xs)))
        limit = self.rng.randint(1, 4) if self.often() else self.variable()
        return tag(
            "cumulative",
            *(tag("origins", *xs), tag("lengths", *lengths), ends),
            tag("heights", *self.sizes(len(xs))),
            tag("condition", f"({self.rng.choice(('le', 'le', 'lt'))},{limit})"),
        )

    def binPacking(self) -> str:
        xs = self.variables()
        loads = tag("loads", *self.variables(3))
        rest = (self.condition(), tag("limits", *self.integers(3, 1, 6)), loads)
        sizes = tag("sizes", *self.integers(len(xs), 0, 3))
        return tag("binPacking", tag("list", *xs), sizes, self.rng.choice(rest))

    def knapsack(self) -> str:
        xs = self.variables()
        weights, profits = (
            tag(name, *self.integers(len(xs), 0)) for name in ("weights", "profits")
        )
        return tag(
            "knapsack", tag("list", *xs), weights, self.condition(), profits, self.condition()
        )

    def flow(self) -> str:
        xs = self.variables()
        arcs = [(1, 3), *(self.integers(2, 1, 3) for _ in xs[1:])]
        out, via = self.integers(2, -1, 2)
        balance = tag("balance", out, via, self.rng.choice((-out - via, self.variable())))
        cost = self.maybe(tag("weights", *self.integers(len(xs))), self.condition())
        return tag("flow", tag("list", *xs), balance, tag("arcs", tuples(arcs)), cost)

    def circuit(self) -> str:
        size = "" if self.often() else tag("size", self.scalar())
        xs = list(self.domains) if self.often() else self.variables()
        return tag("circuit", tag("list", *xs, **self.start()), size)

    def clause(self) -> str:
        flags = [x for x, values in self.domains.items() if set(values) <= {0, 1}]
        return tag("clause", *(x if self.often() else f"not({x})" for x in flags))

    def instantiation(self) -> str:
        xs = self.variables(2)
        values = [self.rng.choice([*self.domains[x], "*"]) for x in xs]
        return tag("instantiation", tag("list", *xs), tag("values", *values))

    def objective(self, kind: str) -> str:
        sense = self.rng.choice(("minimize", "maximize"))
        if kind == "expression":
            return tag(sense, self.number(2))
        xs = self.variables()
        coeffs = "" if kind == "lex" else self.maybe(tag("coeffs", *self.integers(len(xs))))
        if kind == "nValues" and not coeffs:
            coeffs = self.maybe(tag("except", self.integer()))
        return tag(sense, tag("list", *xs), coeffs, type=kind)

    def text(self, constraints: Iterable[str], objective: str | None = None) -> str:
        domains = {x: " ".join(map(str, values)) for x, values in self.domains.items()}
        return instance(domains, constraints, objective)


KINDS = (
    *("intension", "extension", "regular", "mdd", "allDifferent", "allEqual", "ordered", "lex"),
    *("precedence", "sum", "count", "nValues", "cardinality", "minimum", "maximum", "minimumArg"),
    *("maximumArg", "element", "channel", "noOverlap", "cumulative", "binPacking", "knapsack"),
    *("flow", "circuit", "clause", "instantiation"),
)
_PROPAGATED = ("intension", "extension", "allDifferent", "sum", "element", "cumulative")


def random_xcsp3(
    rng: Random, kinds: Sequence[str] | None = None, objective: str | None = None
) -> str:
    d = Drawer(rng, rng.choice((60, 300, 1100)))
    if kinds is None:
        kinds = rng.choices(KINDS + _PROPAGATED * 3, k=rng.randint(1, 3))
        objective = rng.choice(OBJECTIVES) if rng.random() < 0.5 else None
    return d.text([getattr(d, kind)() for kind in kinds], objective and d.objective(objective))
