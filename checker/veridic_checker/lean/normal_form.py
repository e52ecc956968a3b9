"""Writes a source model in the normal form that the Lean checker reads. It lowers nothing."""

from typing import IO, Final, assert_never, final

from veridic_model.runtime.errors import UnsupportedError
from veridic_model.runtime.pacing import tick
from veridic_model.source import relations as source
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import Expr, Lookup, const
from veridic_model.source.model import Model
from veridic_model.source.ranges import INFINITY

MARK: Final = "veridic normal form 1"


def _list(items: list[str]) -> str:
    return f"({' '.join(items)})"


def _numbers(values: list[int]) -> str:
    return _list([str(value) for value in values])


def _domain(domain: Domain) -> str:
    return _list([f"({lo} {hi})" for lo, hi in domain.intervals()])


def _truth(value: bool) -> str:
    return "true" if value else "false"


def _variable(model: Model, index: int) -> str:
    """As the file declares it, whatever bounds have been found since."""
    domain = model.declared.get(index, model.domains[index])
    below, above = domain.lo > -INFINITY, domain.hi < INFINITY
    if below and above:
        return f"within {_domain(domain)}"
    if domain.has_holes:
        raise UnsupportedError(f"{model.path}: the Lean checker does not cover unbounded holes")
    return f"at-least {domain.lo}" if below else f"at-most {domain.hi}" if above else "integer"


@final
class _Writer:
    def __init__(self, out: IO[bytes]) -> None:
        self._out: Final = out
        # The lists that several constraints may share, numbered by their identity.
        self._constants: Final[dict[int, int]] = {}
        self._tables: Final[dict[int, int]] = {}

    def line(self, text: str) -> None:
        self._out.write(f"{text}\n".encode())

    def expr(self, e: Expr) -> str:
        tick(1)
        if e.op == "var" or e.op == "const":
            return f"x{e.value}" if e.op == "var" else str(e.value)
        head = [e.op, _domain(e.domain)] if e.op in ("in", "nvalues") else [e.op]
        if isinstance(e, Lookup):
            if id(e.constants) not in self._constants:
                self._constants[id(e.constants)] = len(self._constants)
                self.line(f"constants {_numbers(e.constants.values)[1:-1]}")
            head.append(str(self._constants[id(e.constants)]))
        return _list(head + [self.expr(arg) for arg in e.args])

    def _exprs(self, exprs: list[Expr]) -> str:
        return _list([self.expr(e) for e in exprs])

    def _table(self, rows: list[source.Row]) -> int:
        if id(rows) not in self._tables:
            self._tables[id(rows)] = len(self._tables)
            tick(len(rows))
            cells = [_list(["*" if cell is None else str(cell) for cell in row]) for row in rows]
            self.line(f"rows {' '.join(cells)}")
        return self._tables[id(rows)]

    def _automaton(self, r: source.Automaton) -> str:
        states = {r.start: 0}
        for tail, _, head in r.arcs:
            states.setdefault(tail, len(states))
            states.setdefault(head, len(states))
        arcs = _list([f"({states[tail]} {label} {states[head]})" for tail, label, head in r.arcs])
        final = _numbers([number for state, number in states.items() if state in r.accepting])
        return f"automaton {self._exprs(r.scope)} {arcs} 0 {final}"

    def _boxes(self, r: source.NoOverlap) -> str:
        boxes = list[str]()
        for i, origin in enumerate(r.origins):
            sides = [self._exprs([start, r.lengths[i][k]]) for k, start in enumerate(origin)]
            boxes.append(f"({self.expr(r.present[i] if r.present else const(1))} {_list(sides)})")
        return _list(boxes)

    def relation(self, r: source.Relation) -> str:
        if isinstance(r, source.Intension):
            return f"intension {self.expr(r.expr)}"
        if isinstance(r, source.Clause):
            return "clause " + _list([f"(x{abs(int(n)) - 1} {int(n > 0)})" for n in r.literals])
        if isinstance(r, source.PseudoBoolean):
            terms = _list([f"(x{x} {r.weights[i]})" for i, x in enumerate(r.variables)])
            return f"linear {terms} {r.degree}"
        if isinstance(r, source.Extension):
            return f"table {self._exprs(r.scope)} {self._table(r.rows)} {_truth(r.supports)}"
        if isinstance(r, source.Distinct):
            return f"distinct {self._exprs(r.scope)} {_domain(r.excepted)}"
        if isinstance(r, source.DistinctLists):
            lists = _list([self._exprs(one) for one in r.lists])
            return f"distinct-lists {lists} {_list([_numbers(row) for row in r.excepted])}"
        if isinstance(r, source.Automaton):
            return self._automaton(r)
        if isinstance(r, source.Lex):
            return f"lex {self._exprs(r.smaller)} {self._exprs(r.larger)} {_truth(r.strict)}"
        if isinstance(r, source.Precedence):
            return f"precedence {self._exprs(r.scope)} {_numbers(r.chain)} {_truth(r.covered)}"
        if isinstance(r, source.Channel):
            return f"channel {self._exprs(r.forward)} {self._exprs(r.backward)}"
        if isinstance(r, source.NoOverlap):
            return f"no-overlap {self._boxes(r)} {_truth(r.zero_ignored)}"
        if isinstance(r, source.Cumulative):
            tasks = [self._exprs([x, r.lengths[i], r.heights[i]]) for i, x in enumerate(r.origins)]
            return f"cumulative {_list(tasks)} {self.expr(r.capacity)}"
        if isinstance(r, source.Circuit):
            return f"circuit {self._exprs(r.successors)}"
        if isinstance(r, source.Routes):
            arcs = _list([f"({tail} {head} {self.expr(x)})" for tail, head, x in r.arcs])
            return f"routes {r.count} {_truth(r.depot)} {arcs}"
        assert_never(r)


def write_normal_form(model: Model, out: IO[bytes]) -> None:
    if model.is_real:
        raise UnsupportedError(f"{model.path}: the Lean checker does not cover real numbers")
    writer = _Writer(out)
    writer.line(MARK)
    for index in range(len(model.names)):
        writer.line(_variable(model, index))
    for constraint in model.constraints:
        writer.line(f"require{''.join([f' ({writer.relation(r)})' for r in constraint.parts])}")
    if model.objective is not None:
        flags = f"{_truth(model.maximise)} {_truth(model.format == 'opb')}"
        writer.line(f"objective {writer.expr(model.objective)} {flags}")
