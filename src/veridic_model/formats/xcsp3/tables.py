"""Reads `extension`, ordinary, starred and hybrid, and the automata `regular` and `mdd`."""

import re
from typing import Final

from veridic_model.formats.xcsp3.nodes import Node
from veridic_model.formats.xcsp3.scope import Scope, parse_domain, parse_set, tuples
from veridic_model.runtime.errors import AmbiguityError, InputError
from veridic_model.runtime.pacing import tick
from veridic_model.source.expressions import Expr, call, const, member
from veridic_model.source.model import parse_integer
from veridic_model.source.relations import Automaton, Extension, Intension, Relation, Row

_SIGNS: Final = {
    "=": "eq",
    "≠": "ne",
    "≤": "le",
    "≥": "ge",
    "<": "lt",
    ">": "gt",
    "\ufe64": "lt",
    "\ufe65": "gt",
}
_CELL: Final = re.compile(r"∁?\{[^{}]*\}|[^,]+")


def read_extension(s: Scope, node: Node) -> list[Relation]:
    hybrid = node.choice("type", ["", "hybrid-1", "hybrid-2", "hybrid", "smart"])
    scope = s.items(node.one("list"))
    supports = node.find("supports") is not None
    table = node.one("supports" if supports else "conflicts")
    text = table.text()
    if len(scope) == 1 and not text.startswith("("):
        if s.symbols.is_symbolic(scope[0]):
            matches = s.symbols.among(scope[0], s.items(table))
        else:
            matches = member(scope[0], parse_domain(text.split()))
    elif hybrid or "{" in text or ".." in text:
        matches = Expr("or", [const(0), *[_hybrid_row(s, scope, row) for row in tuples(text)]])
    else:
        if table.parsed is None:
            table.parsed = _rows(s, text)
        rows: list[Row] = table.parsed
        if rows and len(rows[0]) != len(scope):
            raise InputError(f"tuples of {len(rows[0])} values for {len(scope)} variables")
        for row in tuples(text) if s.symbols.codes else []:
            for k, cell in enumerate(row.split(",")):
                s.symbols.match(cell, [] if cell == "*" else [scope[k]])
        return [Extension(scope, rows, supports)]
    return [Intension(matches if supports else call("not", matches))]


def _rows(s: Scope, text: str) -> list[Row]:
    known: dict[str, int | None] = {"*": None}
    rows: list[Row] = []
    for row in tuples(text):
        cells = row.split(",")
        for cell in cells:
            if cell not in known:
                known[cell] = s.integer(cell)
        if rows and len(cells) != len(rows[0]):
            raise InputError(f"the tuple ({row[:30]}) differs in length from the first")
        rows.append(tuple([known[cell] for cell in cells]))
        s.model.spend(1)
        tick(len(cells))
    return rows


def _hybrid_row(s: Scope, scope: list[Expr], row: str) -> Expr:
    cells: list[str] = _CELL.findall(row)
    if len(cells) != len(scope):
        raise InputError(f"the tuple ({row[:30]}) does not have {len(scope)} values")
    if ",".join(cells) != row:
        raise AmbiguityError(f"the tuple ({row[:30]}) has a comma too many or too few")
    s.model.spend(len(cells))
    tests = [_hybrid_cell(scope, scope[i], cell) for i, cell in enumerate(cells) if cell != "*"]
    return Expr("and", [const(1), *tests])


def _hybrid_cell(scope: list[Expr], x: Expr, cell: str) -> Expr:
    if cell.startswith("∁"):
        return call("not", member(x, parse_set(cell[1:])))
    if cell.startswith("{") or ".." in cell:
        return member(x, parse_set(cell))
    terms: list[Expr] = []
    for term in re.split(r"(?<=[0-9])(?=[-+])", cell[1:] if cell[0] in _SIGNS else cell):
        column = re.fullmatch(r"([-+]?)[c%]([0-9]{1,9})", term)
        if column is None:
            terms.append(const(parse_integer(term)))
        elif int(column.group(2)) < len(scope):
            other = scope[int(column.group(2))]
            terms.append(call("neg", other) if column.group(1) == "-" else other)
        else:
            raise InputError(f"{cell!r} names a column that the table lacks")
    return call(_SIGNS.get(cell[0], "eq"), x, terms[0] if len(terms) == 1 else Expr("add", terms))


def _state(word: str) -> str:
    if not word or any(mark in word for mark in " (),"):
        raise AmbiguityError(f"{word[:30]!r} is not the name of a state")
    return word


def _arcs(s: Scope, node: Node, scope: list[Expr]) -> list[tuple[str, int, str]]:
    if node.parsed is None:
        found: list[tuple[str, int, str]] = []
        for row in tuples(node.text()):
            cells = row.split(",")
            if len(cells) != 3:
                raise InputError(f"({row[:30]}) is not a transition")
            found.append((_state(cells[0]), s.integer(cells[1]), _state(cells[2])))
            s.model.spend(1)
        node.parsed = found
    for row in tuples(node.text()) if s.symbols.codes else []:
        s.symbols.match(row.split(",")[1], scope[:1])
    arcs: list[tuple[str, int, str]] = node.parsed
    return arcs


def read_regular(s: Scope, node: Node) -> list[Relation]:
    xs, start = s.items(node.one("list")), _state(node.one("start").text())
    accepting = {_state(word) for word in node.one("final").text().split()}
    return [Automaton(xs, _arcs(s, node.one("transitions"), xs), start, accepting)]


def read_mdd(s: Scope, node: Node) -> list[Relation]:
    xs = s.items(node.one("list"))
    arcs = _arcs(s, node.one("transitions"), xs)
    tails, heads = {arc[0] for arc in arcs}, {arc[2] for arc in arcs}
    if len(tails - heads) != 1 or len(heads - tails) != 1:
        raise InputError("an MDD needs exactly one root and one terminal")
    return [Automaton(xs, arcs, min(tails - heads), heads - tails)]
