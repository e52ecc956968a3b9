"""Reads XCSP3's constraints. Most are stated as plain expressions."""

from collections.abc import Callable
from typing import Final

from veridic_model.formats.xcsp3.nodes import Node
from veridic_model.formats.xcsp3.scope import Condition, Scope, parse_domain, tuples
from veridic_model.formats.xcsp3.tables import read_extension, read_mdd, read_regular
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import EMPTY, of_values, span, union
from veridic_model.source.expressions import Expr, call, const, member, minus, weighted_sum
from veridic_model.source.model import parse_integer
from veridic_model.source.relations import (
    Channel,
    Circuit,
    Cumulative,
    Distinct,
    DistinctLists,
    Intension,
    Lex,
    NoOverlap,
    Precedence,
    Relation,
)


def _facts(exprs: list[Expr]) -> list[Relation]:
    return [Intension(expr) for expr in exprs]


def _sum(terms: list[Expr]) -> Expr:
    return Expr("add", terms)


def _condition(s: Scope, node: Node) -> Condition:
    return s.condition(node.one("condition").text())


def _start(node: Node, name: str = "startIndex") -> int:
    return parse_integer(node.get(name, "0").strip())


def matching(s: Scope, node: Node, count: int) -> list[Expr]:
    items = s.items(node)
    if len(items) != count:
        raise InputError(f"<{node.tag}> has {len(items)} items, where {count} are needed")
    return items


def nonempty(s: Scope, node: Node) -> list[Expr]:
    items = s.items(node)
    if not items:
        raise InputError(f"<{node.tag}> is empty")
    return items


def _lists(s: Scope, node: Node) -> list[list[Expr]]:
    first = s.items(node.all("list")[0]) if node.all("list") else s.items(node.one("list"))
    return [first, *[matching(s, other, len(first)) for other in node.all("list")[1:]]]


def _transposed(rows: list[list[Expr]]) -> list[list[Expr]]:
    return [[row[j] for row in rows] for j in range(len(rows[0]))]


def _operator(node: Node) -> str:
    operator = node.one("operator").text()
    if operator not in ("lt", "le", "ge", "gt"):
        raise InputError(f"{operator[:30]!r} is not an ordering")
    return operator


def _intension(s: Scope, node: Node) -> list[Relation]:
    return [Intension(s.expression(node.or_self("function").text(), required=True))]


def _all_different(s: Scope, node: Node) -> list[Relation]:
    excepted, matrix = node.find("except"), node.find("matrix")
    if len(node.all("list")) > 1:
        lists = _lists(s, node)
        rows = [] if excepted is None else tuples(excepted.text())
        if any(row.count(",") + 1 != len(lists[0]) for row in rows):
            raise InputError("an excepted tuple differs in length from the lists")
        spared = [[s.value(x, lists[0][k]) for k, x in enumerate(row.split(","))] for row in rows]
        return [DistinctLists(lists, spared)]
    grid = [s.items(node.or_self("list"))] if matrix is None else s.matrix(matrix)
    values = EMPTY if excepted is None else of_values(s.integers(excepted, grid[0]))
    return [Distinct(line, values) for line in grid + ([] if matrix is None else _transposed(grid))]


def _all_equal(s: Scope, node: Node) -> list[Relation]:
    xs, excepted = s.items(node.or_self("list")), node.find("except")
    if excepted is None:
        return _facts([Expr("eq", xs)] if len(xs) > 1 else [])
    return _facts(
        [call("le", Expr("nvalues", xs, 0, of_values(s.integers(excepted, xs))), const(1))]
    )


def _ordered(s: Scope, node: Node) -> list[Relation]:
    if len(node.all("list")) > 1 or node.find("matrix") is not None:
        return _lex(s, node)
    xs, lengths, operator = nonempty(s, node.one("list")), node.find("lengths"), _operator(node)
    ends = xs[:-1]
    if lengths is not None:
        ends = [call("add", xs[i], x) for i, x in enumerate(matching(s, lengths, len(ends)))]
    return _facts([call(operator, end, xs[i + 1]) for i, end in enumerate(ends)])


def _lex(s: Scope, node: Node) -> list[Relation]:
    matrix, operator = node.find("matrix"), _operator(node)
    chains = [_lists(s, node) if matrix is None else s.matrix(matrix)]
    if matrix is not None:
        chains.append(_transposed(chains[0]))
    parts: list[Relation] = []
    for chain in chains:
        rising = chain if operator in ("lt", "le") else chain[::-1]
        for i in range(1, len(rising)):
            parts.append(Lex(rising[i - 1], rising[i], operator in ("lt", "gt")))
    return parts


def _precedence(s: Scope, node: Node) -> list[Relation]:
    xs, values = s.items(node.or_self("list")), node.find("values")
    if values is not None:
        return [Precedence(xs, s.integers(values, xs), values.flag("covered", False))]
    return [Precedence(xs, _all_values(s, xs), False)]


def _all_values(s: Scope, xs: list[Expr]) -> list[int]:
    if any(x.op not in ("var", "const") for x in xs):
        raise UnsupportedError("the list must hold variables, not expressions")
    domain = union(
        [s.model.domains[x.value] if x.op == "var" else span(x.value, x.value) for x in xs]
    )
    s.model.spend(domain.size * len(xs))
    return domain.values()


def _linear(s: Scope, node: Node) -> list[Relation]:
    xs, coeffs = s.items(node.one("list")), node.find("coeffs")
    value = _sum(xs) if coeffs is None else weighted_sum(matching(s, coeffs, len(xs)), xs)
    return _facts([_condition(s, node).on(value)])


def _is_among(s: Scope, x: Expr, values: list[Expr]) -> Expr:
    tick(4 * len(values))
    if len(values) == 1:
        return call("eq", x, values[0])
    if all(value.op == "const" for value in values):
        return s.symbols.among(x, values)
    return Expr("or", [call("eq", x, value) for value in values])


def _values(s: Scope, node: Node) -> list[Expr]:
    ranged = ".." in node.content and "[" not in node.content
    return [const(value) for value in s.integers(node, [const(0)])] if ranged else s.items(node)


def _count(s: Scope, node: Node) -> list[Relation]:
    xs, values = s.items(node.one("list")), _values(s, node.one("values"))
    s.model.spend(len(xs) * len(values))
    return _facts([_condition(s, node).on(_sum([_is_among(s, x, values) for x in xs]))])


def _n_values(s: Scope, node: Node) -> list[Relation]:
    xs, excepted = s.items(node.one("list")), node.find("except")
    spared = EMPTY if excepted is None else of_values(s.integers(excepted, xs))
    return _facts([_condition(s, node).on(Expr("nvalues", xs, 0, spared))])


def _cardinality(s: Scope, node: Node) -> list[Relation]:
    xs, values = s.items(node.one("list")), _values(s, node.one("values"))
    occurs = s.expanded(node.one("occurs").text())
    if len(occurs) != len(values):
        raise InputError(f"{len(occurs)} occurrences for {len(values)} values")
    s.model.spend(len(xs) * len(values))
    facts: list[Expr] = []
    for i, word in enumerate(occurs):
        tick(4 * len(xs))
        count = _sum([call("eq", x, values[i]) for x in xs])
        if ".." in word:
            facts.append(member(count, parse_domain([word])))
        else:
            facts.append(call("eq", count, s.expression(word)))
    if node.one("values").flag("closed", False):
        facts.extend([_is_among(s, x, values) for x in xs])
    return _facts(facts)


def _is_extreme_at(xs: list[Expr], i: int, extreme: Expr, rank: str) -> Expr:
    tick(4 if rank == "any" else 4 * len(xs))
    rivals = xs[:i] if rank == "first" else xs[i + 1 :] if rank == "last" else []
    return Expr("and", [call("eq", xs[i], extreme), *[call("ne", x, extreme) for x in rivals]])


def _position(s: Scope, xs: list[Expr], start: int, value: Expr, rank: str, at: Condition) -> Expr:
    """`at` holds for a position, the first or last if `rank` says so, where `value` occurs."""
    s.model.spend(len(xs) * (1 if rank == "any" else len(xs)))
    tests = [(at.on(const(start + i)), _is_extreme_at(xs, i, value, rank)) for i in range(len(xs))]
    if at.operator != "eq":
        return Expr("or", [call("and", chosen, holds) for chosen, holds in tests])
    in_range = member(at.operand, span(start, start + len(xs) - 1))
    return Expr("and", [in_range, *[call("imp", chosen, holds) for chosen, holds in tests]])


def _rank(node: Node) -> str:
    return node.choice("rank", ["any", "first", "last"])


def _extreme(s: Scope, node: Node) -> list[Relation]:
    xs, start, index = nonempty(s, node.one("list")), _start(node.one("list")), node.find("index")
    extreme = Expr(node.tag[:3], xs)
    if node.tag.endswith("Arg"):
        return _facts([_position(s, xs, start, extreme, _rank(node), _condition(s, node))])
    facts: list[Expr] = []
    if index is not None:
        at = Condition("eq", s.item(index), EMPTY)
        facts.append(_position(s, xs, start, extreme, _rank(index), at))
    if index is None or node.find("condition") is not None:
        facts.append(_condition(s, node).on(extreme))
    return _facts(facts)


def _element(s: Scope, node: Node) -> list[Relation]:
    value, matrix, index = node.find("value"), node.find("matrix"), node.find("index")
    test = _condition(s, node) if value is None else Condition("eq", s.item(value), EMPTY)
    if matrix is not None:
        grid, at = s.matrix(matrix), matching(s, node.one("index"), 2)
        row = minus(at[0], _start(matrix, "startRowIndex"))
        column = minus(at[1], _start(matrix, "startColIndex"))
        cell = call("add", call("mul", const(len(grid[0])), row), column)
        inside = [member(row, span(0, len(grid) - 1)), member(column, span(0, len(grid[0]) - 1))]
        return _facts([*inside, test.on(Expr("element", [cell, *[x for r in grid for x in r]]))])
    xs, start = nonempty(s, node.one("list")), _start(node.one("list"))
    if index is None:
        return _facts([Expr("or", [test.on(x) for x in xs])])
    if _rank(index) != "any" and test.operator == "eq":
        chosen = Condition("eq", s.item(index), EMPTY)
        return _facts([_position(s, xs, start, test.operand, _rank(index), chosen)])
    index.choice("rank", ["any"])
    return _facts([test.on(Expr("element", [minus(s.item(index), start), *xs]))])


def _channel(s: Scope, node: Node) -> list[Relation]:
    lists, value = node.all("list") or [node], node.find("value")
    if len(lists) > (2 if value is None else 1):
        raise InputError("too many lists")
    xs, ys = s.items(lists[0]), s.items(lists[-1])
    x_start, y_start = _start(lists[0]), _start(lists[-1])
    if value is None:
        return [Channel([minus(x, y_start) for x in xs], [minus(y, x_start) for y in ys])]
    at = s.item(value)
    ones = [
        call("iff", call("eq", x, const(1)), call("eq", at, const(x_start + i)))
        for i, x in enumerate(xs)
    ]
    return _facts([member(at, span(x_start, x_start + len(xs) - 1)), *ones])


def _no_overlap(s: Scope, node: Node) -> list[Relation]:
    origins, lengths = node.one("origins"), node.one("lengths")
    if origins.text().startswith("("):
        at, size = s.matrix(origins), s.matrix(lengths)
        if len(at) != len(size) or len(at[0]) != len(size[0]):
            raise InputError("<origins> and <lengths> differ in shape")
    else:
        at = [[x] for x in s.items(origins)]
        size = [[x] for x in matching(s, lengths, len(at))]
    return [NoOverlap(at, size, node.flag("zeroIgnored", True))]


def _cumulative(s: Scope, node: Node) -> list[Relation]:
    origins, ends, test = s.items(node.one("origins")), node.find("ends"), _condition(s, node)
    lengths = matching(s, node.one("lengths"), len(origins))
    heights = matching(s, node.one("heights"), len(origins))
    if test.operator not in ("le", "lt"):
        raise UnsupportedError(f"a condition with {test.operator!r} is not supported")
    capacity = minus(test.operand, 1 if test.operator == "lt" else 0)
    parts: list[Relation] = [Cumulative(origins, lengths, heights, capacity)]
    if ends is not None:
        for i, end in enumerate(matching(s, ends, len(origins))):
            parts.append(Intension(call("eq", call("add", origins[i], lengths[i]), end)))
    return parts


def _bin_packing(s: Scope, node: Node) -> list[Relation]:
    xs = s.items(node.one("list"))
    sizes = matching(s, node.one("sizes"), len(xs))

    def load(bin_: int) -> Expr:
        tick(8 * len(xs))
        return weighted_sum(sizes, [call("eq", x, const(bin_)) for x in xs])

    loads, limits, conditions = node.find("loads"), node.find("limits"), node.find("conditions")
    start, facts = 0, _facts([])
    if loads is not None:
        tests = [Condition("eq", x, EMPTY) for x in s.items(loads)]
        facts = _facts([call("eq", _sum([test.operand for test in tests]), _sum(sizes))])
    elif limits is not None:
        tests = [Condition("le", x, EMPTY) for x in s.items(limits)]
    elif conditions is not None:
        tests = [s.condition(f"({text})") for text in tuples(conditions.text())]
        start = _start(conditions)
    else:
        test, bins = _condition(s, node), _all_values(s, xs)
        if test.operator in ("le", "lt") and all(x.op == "const" and x.value >= 0 for x in sizes):
            return _facts([test.on(load(b)) for b in bins])
        used = [Expr("or", [call("eq", x, const(b)) for x in xs]) for b in bins]
        return _facts([call("imp", used[i], test.on(load(b))) for i, b in enumerate(bins)])
    s.model.spend(len(xs) * len(tests))
    facts += _facts([member(x, span(start, start + len(tests) - 1)) for x in xs])
    return facts + _facts([test.on(load(start + i)) for i, test in enumerate(tests)])


def _knapsack(s: Scope, node: Node) -> list[Relation]:
    xs, limit = s.items(node.one("list")), node.find("limit")
    tests = [s.condition(child.text()) for child in node.all("condition")]
    if limit is not None:
        tests.insert(0, Condition("le", s.item(limit), EMPTY))
    if len(tests) != 2:
        raise InputError("two conditions are needed")
    weights, profits = [matching(s, node.one(tag), len(xs)) for tag in ("weights", "profits")]
    return _facts([tests[0].on(weighted_sum(weights, xs)), tests[1].on(weighted_sum(profits, xs))])


def _circuit(s: Scope, node: Node) -> list[Relation]:
    holder, size = node.or_self("list"), node.find("size")
    start = _start(holder if "startIndex" in holder.attributes else node)
    xs = [minus(x, start) for x in s.items(holder)]
    visited = [call("ne", x, const(i)) for i, x in enumerate(xs)]
    facts = [Expr("or", [const(0), *visited])]
    if size is not None:
        facts.append(call("eq", _sum(visited), s.item(size)))
    return [Circuit(xs), *_facts(facts)]


def _flow(s: Scope, node: Node) -> list[Relation]:
    """What leaves each node, less what enters it, is its balance. Nodes count from the least."""
    xs, balance, weights = (
        nonempty(s, node.one("list")),
        s.items(node.one("balance")),
        node.find("weights"),
    )
    arcs = [
        [parse_integer(end) for end in arc.split(",")] for arc in tuples(node.one("arcs").text())
    ]
    if len(arcs) != len(xs) or any(len(arc) != 2 for arc in arcs):
        raise InputError("each flow needs one arc, of two nodes")
    first = min([min(arc) for arc in arcs])
    if max([max(arc) for arc in arcs]) - first + 1 != len(balance):
        raise InputError("each node, from the least to the greatest, needs one balance")
    terms: list[list[Expr]] = [[const(0)] for _ in balance]
    for i, (tail, head) in enumerate(arcs):
        terms[tail - first].append(xs[i])
        terms[head - first].append(call("neg", xs[i]))
    facts = [call("eq", _sum(terms[k]), wanted) for k, wanted in enumerate(balance)]
    if weights is not None:
        facts.append(_condition(s, node).on(weighted_sum(matching(s, weights, len(xs)), xs)))
    return _facts(facts)


def reified(s: Scope, node: Node, parts: list[Relation]) -> list[Relation]:
    """An element with no index may have `reifiedBy`: a Boolean that is whether it holds."""
    if (
        node.tag != "element"
        or node.find("index") is not None
        or "reifiedBy" not in node.attributes
    ):
        return parts
    flag, part = s.leaf(node.get("reifiedBy").strip()), parts[0]
    assert isinstance(part, Intension)
    if any("(" in child.content for child in node.children if child.tag != "condition"):
        raise UnsupportedError("a reified element must list variables, not expressions")
    return _facts([call("eq", flag, part.expr)])


def _clause(s: Scope, node: Node) -> list[Relation]:
    return _facts([Expr("or", [const(0), *s.items(node.or_self("list"))])])


def _value(s: Scope, word: str) -> Expr:
    return s.symbols.constant(word) if word in s.symbols.codes else const(parse_integer(word))


def _instantiation(s: Scope, node: Node) -> list[Relation]:
    xs, values = s.items(node.one("list")), s.expanded(node.one("values").text())
    if len(values) != len(xs):
        raise InputError(f"{len(values)} values for {len(xs)} variables")
    return _facts([call("eq", xs[i], _value(s, v)) for i, v in enumerate(values) if v != "*"])


READERS: Final[dict[str, Callable[[Scope, Node], list[Relation]]]] = {
    "intension": _intension,
    "extension": read_extension,
    "regular": read_regular,
    "mdd": read_mdd,
    "allDifferent": _all_different,
    "allEqual": _all_equal,
    "ordered": _ordered,
    "lex": _lex,
    "precedence": _precedence,
    "sum": _linear,
    "count": _count,
    "nValues": _n_values,
    "cardinality": _cardinality,
    "minimum": _extreme,
    "maximum": _extreme,
    "minimumArg": _extreme,
    "maximumArg": _extreme,
    "element": _element,
    "channel": _channel,
    "noOverlap": _no_overlap,
    "cumulative": _cumulative,
    "binPacking": _bin_packing,
    "knapsack": _knapsack,
    "flow": _flow,
    "circuit": _circuit,
    "clause": _clause,
    "instantiation": _instantiation,
}
